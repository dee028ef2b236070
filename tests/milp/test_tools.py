"""With tools, every method times the waits correctly, and the bound is that without tools."""

import itertools

import numpy as np
import pytest

from heuristics.construct import construct
from heuristics.space import Space
from heuristics.walker import Walker
from tests.oracles import times_with_tools
from tests.samples import FLOOR_KINDS, awkward, with_tools
from tests.stored_optima import subset_dp
from wearcore.control import Control
from wearcore.instance import OBJECTIVES
from wearsched import InputError, Instance, Schedule, evaluate, solve

MOULD = Instance([[6, 6], [6, 6]], None, [6, 6], tool=["a", "a"])


def total_by_oracle(instance, schedule):
    finish, _ = times_with_tools(instance, schedule)
    return float(instance.weights @ np.maximum(0, np.array(finish) - instance.due))


def every_schedule(instance):
    """Yield each way to put the jobs in order on two machines, without services."""
    for order in itertools.permutations(range(instance.num_jobs)):
        for cut in range(instance.num_jobs + 1):
            yield Schedule([order[:cut], order[cut:]])


@pytest.mark.parametrize("kind", ["plain", "zero times", *FLOOR_KINDS])
def test_the_search_times_a_shop_with_tools_as_the_evaluator_does(kind):
    for seed, objective in enumerate(OBJECTIVES):
        instance = with_tools(awkward(kind, seed, 12, 3), seed).replace(objective=objective)
        space = Space(instance)
        walker = Walker(space, construct(instance, "TR-d"), kind, Control())
        for _ in range(6):
            walker.take_steps(20, temperature=1e9, makespan_weight=1.0)
            # A new walker has no two services in a row, which a schedule counts as one.
            timed = Walker(space, walker.schedule, kind, Control()).value
            assert timed == pytest.approx(space.evaluate_with_services(walker.schedule).value)
            before = walker.value
            walker.take_steps(40)
            assert objective == "makespan" or walker.value <= before * (1 + 1e-9)


def test_small_shops_get_their_best_plan_and_the_bound_of_the_shop_without_tools():
    waited = 0
    for seed, kind in enumerate(["plain", "weights", "floor: changeover", "floor: release"] * 2):
        instance = with_tools(awkward(kind, seed, 5, 2), seed)
        plans = [each for each in every_schedule(instance) if is_allowed(instance, each)]
        optimum = min(total_by_oracle(instance, each) for each in plans)
        result = solve(instance)
        assert result.total_tardiness == pytest.approx(optimum)
        assert result.lower_bound == pytest.approx(subset_dp(instance.without_tools()), rel=1e-6)
        waited += result.status == "feasible"
    assert 2 <= waited < 8


def is_allowed(instance, schedule):
    return all(instance.eligible[list(jobs), k].all() for k, jobs in enumerate(schedule))


def test_tr_places_its_last_job_where_it_adds_least_with_the_waits():
    for seed in range(8):
        instance = with_tools(awkward("plain", seed, 6, 2), seed)
        instance = instance.replace(due=instance.due + np.arange(6) / 1e3)
        built, last = solve(instance, "TR-d"), int(instance.due.argmax())
        rest = [[job for job in jobs if job != last] for jobs in built.schedule]
        places = (
            [*rest[:k], [*jobs[:at], last, *jobs[at:]], *rest[k + 1 :]]
            for k, jobs in enumerate(rest)
            for at in range(len(jobs) + 1)
        )
        least = min(total_by_oracle(instance, each) for each in places)
        assert built.total_tardiness == pytest.approx(least)


def test_ur_fills_no_machine_with_a_job_that_its_tool_would_make_late():
    instance = Instance([[4, 4], [3, 3], [3, 3]], None, [4, 3, 4], tool=["b", "a", "a"])
    assert solve(instance, "UR-d").evaluation.tardiness[0] == 0


def test_one_mould_cannot_run_on_two_machines_at_once():
    result = solve(MOULD)
    assert (result.total_tardiness, result.lower_bound, result.status) == (6, 0, "feasible")
    assert (result.start.name, result.start.value) == ("the plan without tools", 6)
    assert solve(MOULD.replace(copies={"a": 2})).status == "optimal"


def test_fixed_jobs_stay_first_and_a_replan_stays_near():
    for seed in range(4):
        instance = with_tools(awkward("floor: changeover", seed, 8, 3), seed)
        earlier = solve(instance, "UR-d").schedule
        fixed = Schedule(jobs[:1] for jobs in earlier)
        result = solve(instance, fixed=fixed, iterations=2_000)
        assert all(
            jobs[: len(head)] == head for jobs, head in zip(result.schedule, fixed, strict=True)
        )
        kept = solve(instance, fixed=fixed, initial=earlier, stability=1e9, iterations=2_000)
        assert (kept.moved, kept.start.name) == ((), "initial")
        assert kept.total_tardiness <= evaluate(instance, earlier).total_tardiness


def test_a_variation_is_refused_by_name():
    with pytest.raises(InputError, match="do not know tools"):
        solve(MOULD, variation=0.1)
    with pytest.raises(InputError, match="do not know tools"):
        evaluate(MOULD, [[0], [1]], variation=0.1)
