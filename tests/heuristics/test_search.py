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
from tests.samples import KINDS, KINDS_AND_SHOPS, awkward
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.kernels.plan import NO_JOB, make_plan, make_shop, splice_cost, to_schedule


@numba.njit
def splice(*arguments):
    return splice_cost(*arguments)


def searched(instance, iterations, seed=0):
    start = evaluate(instance, construct(instance, "UR-e", "published"))
    return list(search(start, iterations, seed, Control()))[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_incremental_costs_equal_full_evaluation(kind):
    instance = awkward(kind, 2, 8, 1)
    job, *sequence = range(instance.num_jobs)
    shop = make_shop(instance)
    plan, before = make_plan(shop, [sequence]), sequence_cost(instance, 0, sequence)
    for position, (dropped, new) in itertools.product(
        range(len(sequence)), [(0, job), (1, job), (1, NO_JOB)]
    ):
        changed = sequence[:position] + [job] * (new == job) + sequence[position + dropped :]
        added, error = sequence_cost(instance, 0, changed) - before, 1e-9 * (1 + before)
        place = (shop, plan, 0, position, position + dropped, new)
        assert splice(*place, math.inf) == pytest.approx(added, abs=error)
        assert splice(*place, -math.inf) <= added + error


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
