"""Guards the time-indexed network: its bounds and windows must keep an optimal schedule."""

import itertools

import numpy as np
import pytest

from milp.columns.goal import Goal
from milp.columns.node import Groups
from milp.columns.pool import column_values, time_columns
from milp.columns.pricing import time_indexed
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.solve import make_root
from milp.improve import plain_schedule
from milp.options import Options
from milp.run import Run
from tests.samples import identical
from wearcore.free_jobs import FreeJobs
from wearcore.instance import Instance


def root_of(instance):
    run = Run(instance, Options())
    run.offer_schedule(plain_schedule(instance))
    goal = Goal(run, FreeJobs(instance))
    groups = Groups(goal.shop, make_root(goal))
    return groups, TimeIndexed.for_root(goal, groups)


def finishes_and_costs(instance):
    """Return the finishes and the cost of every schedule on one machine or two, a row for each."""
    orders = np.array(list(itertools.permutations(range(6))))
    times = instance.processing[orders, 0]
    finishes = []
    for cut in (0, 1, 2, 3) if instance.num_machines > 1 else (0,):
        by_position = np.hstack([times[:, :cut].cumsum(axis=1), times[:, cut:].cumsum(axis=1)])
        finishes.append(np.take_along_axis(by_position, orders.argsort(axis=1), axis=1))
    finishes = np.vstack(finishes)
    return finishes, np.maximum(0, finishes - instance.due) @ instance.weights


@pytest.mark.parametrize("seed", range(36))
def test_bounds_and_windows_keep_an_optimal_schedule(seed, monkeypatch):
    monkeypatch.setattr(time_indexed, "_CANDIDATES", (1, 2, 6)[seed % 3])
    rng = np.random.default_rng(seed)
    machines = 1 + seed % 2
    # Few distinct numbers make many ties.
    times = rng.integers(1, rng.choice([3, 12]), (6, 1)).repeat(machines, axis=1)
    due = rng.integers(-2, times[:, 0].sum() // machines, 6)
    instance = Instance(times, None, due, rng.integers(1, rng.choice([2, 4]), 6))
    groups, network = root_of(instance)
    finishes, costs = finishes_and_costs(instance)
    optimum = costs.min()
    best = finishes[costs == optimum]
    for scale in (0, 3, 10, 40):
        duals = rng.uniform(0, scale, 6)
        columns, pricing_bounds, _ = network.price_quickly(duals)
        assert network.relaxed_best_path(duals)[0] <= pricing_bounds[0] + 1e-9
        bound = groups.lagrangian_bound(duals, pricing_bounds)
        assert bound <= optimum
        least = column_values(columns, time_columns(groups, columns).cost, duals, 1).least_by_group
        # With few candidates, heads and tails let different pairs through untested.
        assert least <= pricing_bounds + 1e-9
        assert seed % 3 < 2 or least == pytest.approx(pricing_bounds, abs=1e-9)
        network = network.after_fixing(duals, optimum - bound + 1e-9)
        windows = network.windows
        assert ((windows.first <= best) & (best <= windows.last)).all(axis=1).any()


def test_only_whole_numbers_on_identical_machines_without_wear_qualify():
    plain = identical(0)
    unlike = Instance(plain.processing + np.arange(3), None, plain.due)
    instant = Instance(plain.processing * (np.arange(9) > 0)[:, None], None, plain.due)
    assert root_of(plain)[1] is not None
    for other in (
        identical(0, wear=0.1),
        identical(0, scale=0.37),
        identical(0, scale=1e6),
        unlike,
        instant,
    ):
        assert root_of(other)[1] is None
