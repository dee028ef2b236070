"""Local search and the incremental evaluation that it rests on."""

import itertools
import math

import numba
import pytest

from heuristics.construct import construct
from heuristics.search import search
from tests.oracles import brute_force, schedule_cost, sequence_cost
from tests.samples import KINDS, awkward
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.kernels.plan import NO_JOB, make_plan, make_shop, splice_cost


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


@pytest.mark.parametrize("kind", KINDS)
def test_finds_the_optimum_of_small_instances(kind):
    for seed in range(3):
        instance = awkward(kind, seed, 6, 1 + seed)
        value = schedule_cost(instance, searched(instance, 3000))
        assert value == pytest.approx(brute_force(instance))


def test_a_budget_and_a_seed_decide_the_outcome():
    instance = generate(100, 10)
    assert searched(instance, 300, seed=1) == searched(instance, 300, seed=1)
    assert searched(instance, 300, seed=1) != searched(instance, 300, seed=2)
