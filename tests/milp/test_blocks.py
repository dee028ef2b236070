"""The makespan by blocks: pricing, enumeration and the tree, against brute force."""

import itertools

import numpy as np
import pytest

from milp.improve import plain_schedule
from milp.makespan import annealing, generation, tree
from milp.makespan import solve as makespan
from milp.makespan.annealing import BlockAnnealer
from milp.makespan.blocks import BlockKinds, Duals, suits_blocks
from milp.makespan.master import BlockMaster
from milp.makespan.pricing import Query
from milp.options import Options
from milp.run import Run
from tests.oracles import schedule_cost, subsets
from tests.samples import awkward, on_the_floor
from tests.stored_optima import subset_dp
from wearcore.control import Control
from wearsched import Instance, solve

BASES = ("heavy wear", "no wear", "zero times", "twin jobs", "everything", "identical machines")
FEATURES = subsets(("ready", "performance", "service"))


def shops(jobs, count, whole_times=False):
    for seed in range(count):
        base = awkward(BASES[seed % len(BASES)], seed, jobs, 1 + seed % 3)
        if whole_times:
            times = np.ceil(base.processing.min(axis=1, keepdims=True))
            base = base.replace(processing=np.where(base.eligible, times, np.inf))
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
        kinds = BlockKinds(instance, Control().flag)
        typical = instance.processing.min(axis=1)
        for kind, (machine, is_first) in enumerate(zip(kinds.machine, kinds.is_first, strict=True)):
            duals = 0.3 * typical * rng.uniform(0.5, 3, 5)
            priced = Duals(duals, np.full(3, 0.3), np.zeros((2, 3)))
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
                found = kinds.find(kind, priced, room, allowed, Query(0.0, 3, nodes, True))
                assert found.value.min(initial=found.limit) <= least + error
            if is_first or (found.length <= room).all():
                assert found.value.min(initial=found.limit) == pytest.approx(least, abs=error)
            for most in 2, 99:
                query = Query(least + typical.mean() / 3, most, 10**6, False)
                found = kinds.find(kind, priced, room, allowed, query)
                listed = [frozenset(row) - {-1} for row in found.jobs.tolist()]
                assert found.value == pytest.approx([values[jobs] for jobs in listed], abs=error)
                assert {jobs for jobs in values if values[jobs] < found.limit - error} <= {*listed}
            assert found.limit == query.threshold
            compared += len(listed)
    assert compared > 100


def every_choice_of_blocks(instance, kinds):
    """Return the makespan and the totals of every way to split the jobs into blocks."""
    blocks = {
        (kind, jobs): shortest_length(instance, machine, is_first, jobs)
        for kind, (machine, is_first) in enumerate(zip(kinds.machine, kinds.is_first, strict=True))
        for jobs in subsets(np.flatnonzero(instance.eligible[:, machine]).tolist())[1:]
    }

    def choices(left, chosen):
        if not left:
            yield chosen
        for kind, jobs in blocks:
            is_second_first = kinds.is_first[kind] and any(kind == other for other, _ in chosen)
            if min(left, default=None) in jobs and left >= set(jobs) and not is_second_first:
                yield from choices(left - set(jobs), [*chosen, (kind, jobs)])

    makespans, all_totals = [], []
    for chosen in choices(set(range(instance.num_jobs)), []):
        loads, totals = {}, np.zeros((2, instance.num_machines))
        for kind, jobs in chosen:
            machine = kinds.machine[kind]
            loads[machine] = loads.get(machine, kinds.idle_load[machine]) + blocks[kind, jobs]
            totals[:, machine] += not kinds.is_first[kind], kinds.whole_time[list(jobs)].sum()
        makespans.append(max(loads.values()))
        all_totals.append(totals)
    return np.array(makespans), np.array(all_totals)


def test_every_bound_within_limits_on_the_totals_holds_under_any_deadline():
    raised = 0
    for seed, instance in enumerate(shops(4, 24, whole_times=True)):
        rng = np.random.default_rng(seed)
        run = Run(instance, Options())
        run.offer_schedule(plain_schedule(instance))
        blocks = generation.BlockGeneration(run)
        makespans, totals = every_choice_of_blocks(instance, blocks.kinds)
        assert makespans.min() == pytest.approx(subset_dp(instance))
        duals = blocks.first_duals()
        for count in 1, 1, 2, 2:
            ends = totals[rng.integers(len(totals), size=count)]
            limits = blocks.widest_limits._replace(
                least_totals=ends.min(axis=0), most_totals=ends.max(axis=0)
            )
            is_within = (totals >= ends.min(axis=0)) & (totals <= ends.max(axis=0))
            least = makespans[is_within.all(axis=(1, 2))].min()
            deadline = least * rng.choice([1, 1.2, 3])
            bounds = []
            priced, _ = blocks.solve(limits, lambda at=deadline: at, duals, bounds.append)
            assert max(*bounds, priced.bound) <= least * (1 + 1e-12)
            raised += priced.bound > makespans.min() * (1 + 1e-6)
            duals = priced.duals
    assert raised > 20


@pytest.mark.parametrize(
    ("jobs", "most_enumerated", "wide_gap", "least_nodes"),
    [(7, 2_000, 0.005, 15), (6, 4, 0, 60), (5, 4, 1, 60)],
)
def test_the_tree_alone_proves_the_optimum_from_a_poor_start(
    jobs, most_enumerated, wide_gap, least_nodes, monkeypatch
):
    monkeypatch.setattr(makespan, "refute_deadlines", lambda *_: None)
    monkeypatch.setattr(generation, "_MOST_ENUMERATED", most_enumerated)
    monkeypatch.setattr(annealing, "_WIDE_GAP", wide_gap)
    monkeypatch.setattr(tree, "_EFFORT_AT_A_LEAF", 1_000)
    offered = []
    offer_bound = Run.offer_bound

    def record(run, source, bound):
        offered.append(bound)
        offer_bound(run, source, bound)

    monkeypatch.setattr(Run, "offer_bound", record)
    nodes = 0
    for instance in shops(jobs, 24, whole_times=wide_gap == 1):
        assert suits_blocks(instance)
        offered.clear()
        result, optimum = solve(instance, warm_start=False), subset_dp(instance)
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-6))
        assert max(offered) <= optimum * (1 + 1e-12)
        nodes += result.statistics.get("nodes", 0)
    assert nodes > least_nodes


def test_bisecting_the_deadline_bars_the_long_blocks_that_the_lp_mixes_in():
    # Two of three equal jobs share a machine, though the LP's mean load is one and a half jobs.
    instance = Instance([[10.5, 10.5]] * 3, 0, [0] * 3, objective="makespan")
    run = Run(instance, Options(warm_start=False))
    run.offer_schedule([[0, 1, 2], []])
    blocks = tree.BlockTree(run)
    root = tree._Node(blocks._generation.widest_limits, 0.0, blocks._generation.first_duals())
    priced, relaxation = blocks._solve(root)
    assert priced.bound == pytest.approx(15.75)
    root, _ = blocks._bisect_deadline(root._replace(bound=priced.bound), relaxation)
    assert 20.9 < root.bound <= 21


def test_annealing_knows_its_true_makespan_and_reaches_the_optimum():
    reached = 0
    for instance in shops(7, 24):
        kinds = BlockKinds(instance, Control().flag)
        prices = np.full(instance.num_machines, 1 / instance.num_machines)
        annealer = BlockAnnealer(kinds, prices, kinds.to_blocks(plain_schedule(instance)), "test")
        unit = instance.processing.min(axis=1).mean() or 1.0
        for heat in np.geomspace(1, 0.01, 20):
            annealer.take_steps(2_000, heat * unit, 0.1 / heat / unit)
            value = schedule_cost(instance, annealer.best_schedule)
            assert annealer.best_value == pytest.approx(value) or not instance.processing.all()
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


def test_blocks_stand_aside_if_one_time_is_so_short_that_its_products_would_vanish(monkeypatch):
    monkeypatch.setattr(makespan, "BlockTree", None)
    instance = Instance([[1e-250], [2], [3]], 0.5, [0] * 3, service=1, objective="makespan")
    result = solve(instance, warm_start=False)
    assert (result.status, result.value) == ("optimal", pytest.approx(subset_dp(instance)))


def test_pricing_stays_finite_on_a_machine_whose_time_the_lp_finds_free():
    count = 200
    instance = Instance([[1, 1]] * count, 0.99, [0] * count, service=3, ready=[9, 0])
    kinds = BlockKinds(instance, Control().flag)
    duals = BlockMaster(kinds, instance.ready, 1e3).solve(Control()).duals
    assert duals.prices[1] < 1e-9
    query = Query(0.0, 5, 10**6, is_pricing=True)
    found = kinds.find(1, duals, 1e3, instance.eligible[:, 1], query)
    assert found.limit < -duals.jobs.max()


@pytest.mark.parametrize("feature", ["release", "changeover", "downtime", "min_performance"])
def test_blocks_stand_aside_where_the_order_of_blocks_matters(feature):
    assert not suits_blocks(on_the_floor(awkward("plain", 1), [feature], 1))
