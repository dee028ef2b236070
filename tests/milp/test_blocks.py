"""The makespan by blocks: pricing, enumeration and the tree, against brute force."""

import itertools

import numpy as np
import pytest

from milp.improve import plain_schedule
from milp.makespan import solve as makespan
from milp.makespan.balancing import Balancer
from milp.makespan.blocks import Lanes, suits_blocks
from milp.makespan.listing import Wanted
from milp.makespan.master import BlockMaster
from milp.tuning import Blocks
from tests.oracles import schedule_cost, subset_dp, subsets
from tests.samples import awkward, on_the_floor
from wearcore.control import Control
from wearsched import Instance, solve

BASES = ("heavy wear", "no wear", "zero times", "twin jobs", "everything", "identical machines")
FEATURES = subsets(("ready", "performance", "service"))


def shops(jobs, count):
    for seed in range(count):
        base = awkward(BASES[seed % len(BASES)], seed, jobs, 1 + seed % 3)
        yield on_the_floor(base, FEATURES[-1 - seed % 8], seed).replace(objective="makespan")


def shortest_length(instance, machine, is_first, jobs):
    """Return the least time that a block takes with its service, over every order."""

    def length(order):
        time = 0.0 if is_first else instance.service[machine]
        slowness = 1 / instance.performance[machine] if is_first else 1.0
        for job in order:
            time += instance.processing[job, machine] * slowness
            slowness /= 1 - instance.wear[job, machine]
        return time

    return min(map(length, itertools.permutations(jobs)))


def test_pricing_and_enumeration_miss_no_block_even_when_they_run_out_of_work():
    compared = 0
    for seed, instance in enumerate(shops(5, 16)):
        rng = np.random.default_rng(seed)
        lanes = Lanes(instance, Control().flag)
        typical = instance.processing.min(axis=1)
        for lane, (machine, is_first) in enumerate(zip(lanes.machine, lanes.is_first, strict=True)):
            duals = 0.3 * typical * rng.uniform(0.5, 3, 5)
            room = typical.sum() * rng.uniform(0.3, 2)
            allowed = instance.eligible[:, machine] & (rng.random(5) < 0.9)
            values = {
                frozenset(jobs): 0.3 * length - duals[list(jobs)].sum()
                for jobs in subsets(np.flatnonzero(allowed).tolist())[1:]
                if (length := shortest_length(instance, machine, is_first, jobs)) <= room
            }
            least = min([0, *values.values()])
            error = 1e-9 * typical.sum()
            for nodes in 2, 10**6:
                found = lanes.find(lane, duals, 0.3, room, allowed, Wanted(0.0, 3, nodes, True))
                assert found.value.min(initial=found.limit) <= least + error
            if is_first or (found.length <= room).all():
                assert found.value.min(initial=found.limit) == pytest.approx(least, abs=error)
            for most in 2, 99:
                wanted = Wanted(least + typical.mean() / 3, most, 10**6, False)
                found = lanes.find(lane, duals, 0.3, room, allowed, wanted)
                listed = [frozenset(row) - {-1} for row in found.jobs.tolist()]
                assert found.value == pytest.approx([values[jobs] for jobs in listed], abs=error)
                assert {jobs for jobs in values if values[jobs] < found.limit - error} <= {*listed}
            assert found.limit == wanted.threshold
            compared += len(listed)
    assert compared > 100


@pytest.mark.parametrize("most_enumerated", [Blocks.MOST_ENUMERATED, 4])
def test_the_tree_alone_proves_the_optimum_from_a_poor_start(most_enumerated, monkeypatch):
    monkeypatch.setattr(makespan, "refute_deadlines", lambda *_: None)
    monkeypatch.setattr(Blocks, "MOST_ENUMERATED", most_enumerated)
    monkeypatch.setattr(Blocks, "GREAT_EFFORT", 1_000)
    nodes = 0
    for instance in shops(7, 24):
        assert suits_blocks(instance)
        result, optimum = solve(instance, warm_start=False), subset_dp(instance)
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-6))
        assert result.lower_bound <= optimum * (1 + 1e-12)
        nodes += result.statistics.get("nodes", 0)
    assert nodes > (15 if most_enumerated > 4 else 60)


def test_balancing_knows_its_true_makespan_and_reaches_the_optimum():
    reached = 0
    for instance in shops(7, 24):
        lanes = Lanes(instance, Control().flag)
        prices = np.full(instance.num_machines, 1 / instance.num_machines)
        balancer = Balancer(lanes, prices, lanes.to_blocks(plain_schedule(instance)), "test")
        unit = instance.processing.min(axis=1).mean() or 1.0
        for heat in np.geomspace(1, 0.01, 20):
            balancer.take_steps(2_000, heat * unit, 0.1 / heat / unit)
            value = schedule_cost(instance, balancer.best_schedule)
            assert balancer.best_value == pytest.approx(value) or not instance.processing.all()
        reached += value == pytest.approx(subset_dp(instance))
    assert reached >= 22


def test_a_machine_that_is_busy_past_the_makespan_does_not_raise_the_bound():
    instance = awkward("heavy wear", 0, 6, 2).replace(service=1, objective="makespan")
    alone = subset_dp(instance.on_machines([0]))
    result = solve(instance.replace(ready=[0, 1.01 * alone]), warm_start=False)
    assert (result.status, result.value) == ("optimal", pytest.approx(alone))


@pytest.mark.parametrize(("scale", "service"), [(1, 1e18), (1e170, 3e170), (1e-170, 3e-170)])
def test_extreme_times_and_services_give_no_false_bound(scale, service):
    for seed in range(3):
        base = awkward("heavy wear", seed, 7, 2)
        times = scale * base.processing
        instance = base.replace(processing=times, service=service, objective="makespan")
        result, optimum = solve(instance, warm_start=False), subset_dp(instance)
        assert (result.status, result.value / optimum) == ("optimal", pytest.approx(1, rel=1e-6))
        assert result.lower_bound <= optimum * (1 + 1e-12)


def test_pricing_stays_finite_on_a_machine_whose_time_the_lp_finds_free():
    count = 200
    instance = Instance([[1, 1]] * count, 0.99, [0] * count, service=3, ready=[9, 0])
    lanes = Lanes(instance, Control().flag)
    duals = BlockMaster(lanes, instance.ready, 1e3).solve(Control()).duals
    assert duals.prices[1] < 1e-9
    wanted = Wanted(0.0, 5, 10**6, is_pricing=True)
    found = lanes.find(1, duals.jobs, duals.prices[1], 1e3, instance.eligible[:, 1], wanted)
    assert found.limit < -duals.jobs.max()


@pytest.mark.parametrize("feature", ["release", "changeover", "downtime", "min_performance"])
def test_blocks_stand_aside_where_the_order_of_blocks_matters(feature):
    assert not suits_blocks(on_the_floor(awkward("plain", 1), [feature], 1))
