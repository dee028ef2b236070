"""Guards the limits that carry over between twins: they must keep every near-optimal schedule."""

import itertools

import numpy as np
import pytest

from milp.columns.twins import Twins
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop

JOBS = 6


def two_products(seed):
    rng = np.random.default_rng(seed)
    product = rng.integers(2, size=JOBS)
    times = rng.integers(1, 9, (2, 2))[product]
    wear = rng.uniform(0, 0.2, (2, 2))[product]
    weights = rng.integers(1, 2 + seed % 3, JOBS)
    return Instance(times, wear * (seed % 4 > 0), rng.integers(-1, 9, JOBS), weights)


def all_finishes(instance):
    times = instance.processing.tolist()
    wear = instance.wear.tolist()
    rows = []
    for order, cut in itertools.product(itertools.permutations(range(JOBS)), range(JOBS + 1)):
        finish = [0.0] * JOBS
        for machine, jobs in enumerate((order[:cut], order[cut:])):
            time, level = 0.0, 1.0
            for job in jobs:
                finish[job] = time = time + times[job][machine] / level
                level *= 1 - wear[job][machine]
        rows.append(finish)
    return np.array(rows)


@pytest.mark.parametrize("seed", range(16))
def test_limits_that_carry_over_keep_every_schedule_near_the_optimum(seed):
    instance = two_products(seed)
    twins = Twins(make_shop(instance), perturbs=seed % 2 == 0)
    finishes = all_finishes(instance)
    assert twins.weight == pytest.approx(instance.weights, rel=5e-8)
    assert (twins.weight <= instance.weights).all()
    costs = np.maximum(0, finishes - instance.due) @ twins.weight
    for error in (1e-12, 1.5):
        near = finishes[costs <= costs.min() + error / 2]
        for finish, job in itertools.product(np.unique(near, axis=0), range(JOBS)):
            assert (finish <= twins.deadlines(job, finish[job], error)).all()
            assert (finish >= twins.earliest(job, finish[job], error)).all()


def test_a_limit_carries_over_to_twins_only():
    instance = Instance([[3], [3], [3], [4]], 0.1, [1, 2, 3, 2])
    twins = Twins(make_shop(instance), perturbs=True)
    assert twins.deadlines(1, 6.5, 1e-15) == pytest.approx([6.5, 6.5, np.inf, np.inf])
    assert twins.earliest(1, 6.5, 1e-15) == pytest.approx([-np.inf, 6.5, 6.5, -np.inf])
