"""No pruning rule or big-M value may exclude a schedule that is within the cutoff."""

import itertools
import math

import numpy as np
import pytest

from linearization.layout import plan_layout
from linearization.levels import count_levels, enumerate_levels
from linearization.size import check_size
from tests.oracles import brute_force, schedule_cost
from tests.samples import KINDS, awkward, paper_example
from wearcore.errors import SizeError
from wearcore.free_jobs import FreeJobs
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.schedule import Schedule


def two_machine_schedules(instance):
    """Every feasible schedule with its cost, cheapest first."""
    orders = itertools.permutations(range(instance.num_jobs))
    schedules = ((o[:cut], o[cut:]) for o in orders for cut in range(len(o) + 1))
    costs = ((schedule_cost(instance, schedule), schedule) for schedule in schedules)
    return sorted(pair for pair in costs if pair[0] < math.inf)


def assert_holds(layout, levels, schedule):
    instance = layout.instance
    for k, sequence in enumerate(schedule):
        time, slowness, first = 0.0, 1.0, instance.num_jobs - len(sequence)
        for index, job in enumerate(sequence):
            time += instance.processing[job, k] * slowness
            (place,) = (p for p in layout.slots[k, first + index] if p.job == job)
            assert slowness <= (1 + place.slowdown) * (1 + 1e-12)
            assert time <= place.latest * (1 + 1e-12)
            level = levels[k].after(sequence[:index])
            assert level in levels[k].at[first + index]
            assert 1 + levels[k].slowdown[level] == pytest.approx(slowness, rel=1e-12)
            slowness /= 1 - instance.wear[job, k]


def all_levels(layout):
    return {k: enumerate_levels(layout, k) for k in {k for k, _ in layout.slots}}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "few jobs"])
def test_every_schedule_within_the_cutoff_survives(kind):
    for seed in range(3):
        instance = awkward(kind, seed, jobs=5)
        ranked = two_machine_schedules(instance)
        for cutoff in (ranked[0][0], ranked[len(ranked) // 8][0], math.inf):
            layout = plan_layout(instance, cutoff)
            levels = all_levels(layout)
            within = [schedule for cost, schedule in ranked if cost <= cutoff]
            for schedule in within[::-1][:: 1 + len(within) // 100]:
                assert_holds(layout, levels, schedule)


def test_the_cutoff_removes_positions_and_levels():
    layout = plan_layout(paper_example(), 57.0)
    assert len(layout.slots) < 20
    kept = sum(len(at) for levels in all_levels(layout).values() for at in levels.at.values())
    assert kept < count_levels(paper_example()) / 4


@pytest.mark.parametrize("kind", ["plain", "no wear", "twin jobs", "ineligible"])
def test_the_count_matches_the_listed_levels(kind):
    instance = awkward(kind, 0)
    listed = all_levels(plan_layout(instance)).values()
    assert count_levels(instance) == sum(len(at) for levels in listed for at in levels.at.values())


def test_equal_wear_gives_one_level_for_each_count():
    instance = Instance(np.ones((30, 1)), 0.05, np.zeros(30))
    assert count_levels(instance) == 30 * 31 // 2
    check_size(instance, "levels")


@pytest.mark.parametrize(
    ("jobs", "machines", "method"),
    [(20, 5, "levels"), (220, 1, "levels"), (2000, 50, "levels"), (200, 20, "compact")],
)
def test_a_hopeless_size_is_refused_with_the_method_to_use(jobs, machines, method):
    with pytest.raises(SizeError, match=r"limit of [\d,]+: use the method columns"):
        check_size(generate(jobs, machines), method)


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
