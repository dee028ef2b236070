"""No pruning rule or big-M value may exclude a schedule that is within the cutoff."""

import itertools
import math

import numpy as np
import pytest

from linearization import ascent
from linearization.fixing import Duals, split_and_fix
from linearization.layout import plan_layout
from linearization.levels import (
    LevelEncoding,
    all_levels,
    count_levels,
    levels_of_arcs,
    wear_groups,
)
from linearization.model import build_model
from linearization.network import SINK, SOURCE, Network
from linearization.size import checked_levels
from milp.positions import pruning
from tests.oracles import brute_force, schedule_cost
from tests.samples import KINDS, awkward, on_the_floor, paper_example
from wearcore.control import Control
from wearcore.errors import SizeError
from wearcore.free_jobs import FreeJobs
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.schedule import Schedule

FEATURES = ([], ["release"], ["ready", "performance"], ["release", "ready", "performance"])


def two_machine_schedules(instance):
    """Every feasible schedule with its cost, cheapest first."""
    orders = itertools.permutations(range(instance.num_jobs))
    schedules = ((o[:cut], o[cut:]) for o in orders for cut in range(len(o) + 1))
    costs = ((schedule_cost(instance, schedule), schedule) for schedule in schedules)
    return sorted(pair for pair in costs if pair[0] < math.inf)


def assert_holds(layout, levels, ranked, cutoff):
    """Check the schedules within the cutoff: the best, the worst, and a sample between."""
    instance = layout.instance
    within = [schedule for cost, schedule in ranked if cost <= cutoff]
    for schedule in [within[0], *within[::-1][:: 1 + len(within) // 40]]:
        for k, sequence in enumerate(schedule):
            time, slowness, first = instance.ready[k], 1.0, instance.num_jobs - len(sequence)
            for index, job in enumerate(sequence):
                time = max(time, instance.release[job]) + instance.processing[job, k] * slowness
                (place,) = (p for p in layout.slots[k, first + index] if p.job == job)
                assert slowness <= (1 + place.slowdown) * (1 + 1e-12)
                assert time <= place.latest * (1 + 1e-12)
                level = levels[k].after(sequence[:index])
                assert level in levels[k].by_position[first + index]
                assert math.isclose(1 + levels[k].slowdown[level], slowness, rel_tol=1e-12)
                slowness /= 1 - instance.wear[job, k]


def pruned(instance, cutoff, bounds):
    rounds = pruning.Pruning(cutoff, Control(), lambda: None, lambda _: cutoff, bounds.append)
    return rounds.prune(plan_layout(instance, cutoff), math.inf)


def fixed_by_random_duals(instance, cutoff, seed, bounds):
    """Split by number and then by level, with duals that no LP would give."""
    rng, network = np.random.default_rng(seed), Network.of(plan_layout(instance, cutoff))
    by_number = {k: [list(range(instance.num_jobs))] for k in range(2)}
    for groups in ({}, by_number, wear_groups(network.layout)):
        on_nodes = rng.uniform(0, 1, (2, network.num_nodes)) * [[0.5], [cutoff / 5]]
        on_nodes[:, [SOURCE, SINK]] = 0
        duals = Duals(rng.uniform(-0.1, 0.4, instance.num_jobs) * cutoff, *on_nodes)
        encoding = LevelEncoding(instance, groups)
        fixed = split_and_fix(network, duals, cutoff, encoding, math.inf, lambda: None)
        network = fixed.network
        bounds.append(fixed.bound)
    layout = network.narrowed_layout()
    return layout, levels_of_arcs(layout, network.arcs, encoding, fixed.codes)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "few jobs"])
def test_every_schedule_within_the_cutoff_survives(kind, monkeypatch):
    monkeypatch.setattr(pruning, "_FEW_PLACEMENTS_PER_JOB", 0)
    monkeypatch.setattr(ascent, "_ITERATIONS", 10)
    seed = KINDS.index(kind)
    if seed % 3 == 0:  # Take the route of a large instance.
        monkeypatch.setattr(pruning, "_QUICK_LP_ARCS", 0)
        monkeypatch.setattr(pruning, "_EASY_GROWTH", 0)
    instance = on_the_floor(awkward(kind, seed, jobs=5), FEATURES[seed % 4], seed)
    ranked, bounds = two_machine_schedules(instance), []
    whole = plan_layout(instance)
    assert_holds(whole, all_levels(whole), ranked, math.inf)
    for cutoff in (ranked[0][0], ranked[len(ranked) // (20, 3)[seed % 2]][0]):
        assert_holds(*fixed_by_random_duals(instance, cutoff, seed, bounds), ranked, cutoff)
        if cutoff > 0:
            assert_holds(*pruned(instance, cutoff, bounds), ranked, cutoff)
    assert max(bounds) <= ranked[0][0]


def test_a_good_cutoff_leaves_few_placements_and_levels():
    instance, bounds = paper_example(7), []
    optimum = brute_force(instance)
    layout, levels = pruned(instance, optimum, bounds)
    assert layout.num_placements <= 3 * 7
    assert sum(len(at) for each in levels.values() for at in each.by_position.values()) < 100
    assert 0.9 * optimum < max(bounds) <= optimum


@pytest.mark.parametrize("kind", ["plain", "no wear", "twin jobs", "ineligible"])
def test_the_count_matches_the_listed_levels(kind):
    layout = plan_layout(awkward(kind, 0))
    listed = all_levels(layout).values()
    assert count_levels(layout) == sum(
        len(at) for levels in listed for at in levels.by_position.values()
    )


def test_equal_wear_gives_one_level_for_each_count():
    layout = plan_layout(Instance(np.ones((30, 1)), 0.05, np.zeros(30)))
    assert count_levels(layout) == 30 * 31 // 2
    assert len(checked_levels(layout, "levels")[0].counts) == 30


def test_a_level_code_has_room_for_more_groups_than_an_integer_has_bits():
    jobs, machine = np.arange(70), np.zeros(1, np.int64)
    encoding = LevelEncoding(generate(70, 1), {0: [[job] for job in range(70)]})
    level = encoding.add(encoding.add(encoding.empty, jobs[[69]], machine), jobs[[3]], machine)
    assert jobs[~encoding.has_room(level, jobs, machine)].tolist() == [3, 69]


@pytest.mark.parametrize(
    ("jobs", "machines", "method"),
    [(20, 5, "levels"), (75, 9, "compact"), (2000, 50, "levels"), (200, 20, "compact")],
)
def test_a_model_too_large_without_pruning_is_refused_with_the_method_to_use(
    jobs, machines, method
):
    with pytest.raises(SizeError, match=r"limit of [\d,]+: use the method columns"):
        build_model(generate(jobs, machines), method)


@pytest.mark.parametrize("seed", range(6))
def test_setting_free_jobs_aside_keeps_the_optimum(seed):
    base = awkward("everything", seed, jobs=5)
    due, weights = base.due.copy(), np.array([1, 0, 1, 2, 1])
    due[0] = 1e9
    instance = Instance(base.processing, base.wear, due, weights)
    free = FreeJobs(instance)
    assert not {0, 1} & set(free.kept)
    cost, schedule = two_machine_schedules(free.core())[0]
    assert schedule_cost(instance, free.restore(Schedule(schedule))) == pytest.approx(cost)
    assert cost == pytest.approx(brute_force(instance))
    assert free.remove(free.restore(Schedule(schedule))).sequences == schedule
