"""Local search and the incremental evaluation that it rests on."""

import itertools
import math

import numba
import pytest

from heuristics.construct import construct
from heuristics.moves import take_moves
from heuristics.rebuild import rebuild
from heuristics.search import search
from heuristics.walk import Climate, make_walk
from tests.oracles import brute_force, schedule_cost, sequence_cost
from tests.samples import KINDS_AND_SHOPS, awkward
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.kernels.plan import insertion_cost, make_plan, to_schedule
from wearcore.kernels.shop import SERVICE, decode, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services


@numba.njit
def insertion(*arguments):
    return insertion_cost(*arguments)


def cost_of(instance, row):
    """Of the first machine. A row does not show the services that are forced."""
    schedule = with_forced_services(instance, decode([row] + [[]] * (instance.num_machines - 1)))
    return sequence_cost(instance, 0, schedule[0], schedule.services)


def searched(instance, iterations, seed=0):
    start = evaluate(instance, construct(instance, "UR-e", "published"))
    return list(search(start, iterations, seed, Control()))[-1]


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_incremental_costs_equal_full_evaluation(kind):
    for seed in range(4):
        instance = awkward(kind, seed, 8, 1)
        job, *sequence = range(instance.num_jobs)
        shop = make_shop(instance)
        services = sequence[1::3] * shop.has_services
        plan = make_plan(shop, Schedule([sequence] + [[]] * (instance.num_machines - 1), services))
        row = plan.jobs[0, : plan.length[0]].tolist()
        before = cost_of(instance, row)
        for position, new in itertools.product(
            range(len(row)), [job, SERVICE][: 1 + shop.has_services]
        ):
            if new == SERVICE and SERVICE in row[max(0, position - 1) : position + 1]:
                continue
            added = cost_of(instance, [*row[:position], new, *row[position:]]) - before
            place, error = (shop, plan, 0, position, new), 1e-9 * (1 + before)
            assert insertion(*place, math.inf) == pytest.approx(added, abs=error)
            assert insertion(*place, -math.inf) <= added + error


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_finds_the_optimum_of_small_instances(kind):
    for seed in range(3):
        instance = awkward(kind, seed, 6, 1 + seed)
        value = schedule_cost(instance, searched(instance, 3000))
        assert value == pytest.approx(brute_force(instance))


def test_a_budget_and_a_seed_decide_the_outcome():
    instance = generate(100, 10)
    assert searched(instance, 300, seed=1) == searched(instance, 300, seed=1)
    assert searched(instance, 300, seed=1) != searched(instance, 300, seed=2)
    small = generate(12, 3, kind="types")
    assert searched(small, 2000) == searched(small, 2000)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
@pytest.mark.parametrize("step", [take_moves, rebuild])
def test_steps_keep_a_valid_schedule_and_when_frozen_never_worsen_it(kind, step):
    instance = awkward(kind, 1, 14, 3)
    shop, flag = make_shop(instance), Control().flag
    plan = make_plan(shop, construct(instance, "UR-e"))
    walk = make_walk(instance, plan, kind)
    for _ in range(10):
        step(shop, plan, walk, 20, Climate(1e9, 1.0), flag)
        cost = schedule_cost(instance, to_schedule(plan.jobs, plan.length))
        for _ in range(20):
            step(shop, plan, walk, 3, Climate(0.0, 0.0), flag)
            before, cost = cost, schedule_cost(instance, to_schedule(plan.jobs, plan.length))
            assert cost <= before * (1 + 1e-9) + 1e-9 < math.inf
    best = schedule_cost(instance, to_schedule(walk.best.jobs, walk.best.length))
    assert best == pytest.approx(walk.least[0])
