"""Guards release times, busy and worn machines, services and fixed jobs, in every method.

Each combination of them is compared with brute force.
"""

import numpy as np
import pytest

import wearsched
from heuristics.names import HEURISTICS
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import lateness_bounds
from milp.improve import plain_schedule
from tests.certificates import assert_certifies
from tests.milp.less_work import (
    one_heuristic,
    search_ends_at,
    short_first_search,
    short_lateness_ascent,
)
from tests.oracles import schedule_cost, subsets
from tests.samples import FLOOR, awkward, on_the_floor
from tests.stored_optima import brute_force
from wearcore.control import Control
from wearsched import InputError, Instance, Schedule, evaluate, solve

BASES = (
    *("heavy wear", "weights", "ineligible", "identical machines", "zero times"),
    *("identical, no wear", "twin jobs", "loose due dates", "everything"),
)
every_combination = pytest.mark.parametrize("features", subsets(FLOOR)[1:], ids=" ".join)


@pytest.fixture(autouse=True)
def quick_start():
    with one_heuristic(), short_first_search():
        yield


def cases(features):
    for number, base in enumerate(BASES):
        seed = number + 10 * sum(map(len, features))
        yield on_the_floor(awkward(base, seed, 5, 1 + seed % 3), features, seed)


def assert_optimal(result, optimum):
    assert result.status == "optimal"
    assert schedule_cost(result.instance, result.schedule) == pytest.approx(optimum, 1e-6, 1e-9)
    assert result.total_tardiness == pytest.approx(optimum, 1e-6, 1e-9)
    assert result.lower_bound <= optimum * (1 + 1e-12) + 1e-12


def assert_each_service_gains(result, fixed=frozenset()):
    for job in result.schedule.services - fixed:
        fewer = Schedule(result.schedule, result.schedule.services - {job})
        assert evaluate(result.instance, fewer).total_tardiness > result.total_tardiness


@every_combination
def test_each_exact_method_equals_brute_force(features):
    for number, instance in enumerate(cases(features)):
        optimum = brute_force(instance)
        assert_certifies(instance, optimum, warm_start=number % 2 == 0)
        result = solve(instance, "columns", warm_start=number % 2 == 1)
        assert_optimal(result, optimum)
        assert_each_service_gains(result)
        for method in () if instance.has_services else ("compact", "levels"):
            start = ({}, {"warm_start": False}, {"improve_start": False})[number % 3]
            with short_lateness_ascent():
                assert_optimal(solve(instance, method, **start), optimum)


@every_combination
def test_search_finds_the_optimum_and_every_bound_holds(features):
    for instance in cases(features):
        optimum, poor = brute_force(instance), evaluate(instance, plain_schedule(instance))
        bounds = [solo_bound(instance), load_bound(instance), *lateness_bounds(poor, Control(), 9)]
        assert max(bounds) <= optimum * (1 + 1e-12) + 1e-12
        with short_lateness_ascent(), search_ends_at(optimum):
            result = solve(instance, "search", iterations=600)
        assert result.total_tardiness == pytest.approx(optimum, 1e-6, 1e-9)
        assert_each_service_gains(result)


@every_combination
def test_fixed_jobs_run_first_as_given(features):
    for seed, instance in enumerate(cases(features)):
        rng, heads = np.random.default_rng(seed), [[] for _ in instance.machines]
        for job in rng.permutation(5)[: seed % 6]:
            heads[rng.choice(np.flatnonzero(instance.eligible[job]))].append(job)
        allowed = [j for k, jobs in enumerate(heads) for j in jobs if instance.service[k] < np.inf]
        fixed = Schedule(heads, allowed[::2])
        optimum = brute_force(instance, fixed)
        assert_certifies(instance, optimum, fixed)
        for method in ("columns", "TR-d", "search" if instance.has_services else "compact"):
            with short_lateness_ascent():
                result = solve(instance, method, fixed=fixed, iterations=50)
            for head, jobs in zip(fixed, result.schedule, strict=True):
                assert jobs[: len(head)] == head
                assert result.schedule.services & set(head) == fixed.services & set(head)
            assert result.lower_bound <= optimum * (1 + 1e-12) + 1e-12
            if method in ("columns", "compact"):
                assert_optimal(result, optimum)
                assert_each_service_gains(result, fixed.services)


@every_combination
def test_tr_puts_each_job_where_it_adds_least_and_makes_no_service(features):
    for instance in cases(features):
        assert not any(solve(instance, name).schedule.services for name in HEURISTICS)
        distinct = instance.replace(due=instance.due + np.arange(5) / 1e3)
        built, last = solve(distinct, "TR-d"), int(distinct.due.argmax())
        rest = [[job for job in jobs if job != last] for jobs in built.schedule]
        costs = [
            schedule_cost(distinct, [*rest[:k], [*jobs[:at], last, *jobs[at:]], *rest[k + 1 :]])
            for k, jobs in enumerate(rest)
            for at in range(len(jobs) + 1)
        ]
        assert built.total_tardiness == pytest.approx(min(costs))


def test_a_service_overlaps_the_wait_for_a_release():
    instance = Instance(
        [[4], [4]], 0.5, [9, 14], release=[0, 10], ready=1, performance=0.5, service=3
    )
    result = evaluate(instance, Schedule([[0, 1]], [0, 1]))
    assert (result.start.tolist(), result.finish.tolist()) == ([4, 11], [8, 15])
    best = solve(instance)
    assert (best.total_tardiness, best.schedule.services) == (1, {0, 1})
    assert best.to_dict()["services"] == {"M1": ["1", "2"]}


@pytest.mark.parametrize("method", ["levels", "compact"])
def test_position_models_refuse_services(method, tmp_path):
    instance = Instance([[4], [4]], 0.5, [9, 9], service=1)
    for attempt in (
        lambda: solve(instance, method),
        lambda: wearsched.compare(instance, method=method),
        lambda: wearsched.export_model(instance, tmp_path / "model.lp", method),
    ):
        with pytest.raises(InputError, match="use the method columns"):
            attempt()


@pytest.mark.parametrize("weight", [1, 0])
def test_services_make_a_long_horizon_finite(weight):
    jobs = 400
    data = np.ones((jobs, 1)), 0.9, 2 * np.arange(jobs) + 0.5, np.r_[1, np.full(jobs - 1, weight)]
    with pytest.raises(InputError, match="overflow"):
        Instance(*data)
    instance = Instance(*data, service=1)
    for method in ("search", "columns"):
        result = solve(instance, method, time_limit=0.5)
        assert result.total_tardiness == pytest.approx(0.5 * instance.weights.sum())
    with pytest.raises(InputError, match="needs more services"):
        solve(instance, "TR-d")


def test_an_initial_schedule_by_names_may_be_out_of_date():
    instance = Instance([[2, 2]] * 3, 0.5, [2, 2, 5], jobs="ABC", service=1)
    yesterday, notices = {"M1": ["gone", "A"], "M2": ["B"]}, []
    plan = {"schedule": yesterday, "services": {"M1": ["gone"], "M2": ["B"]}}
    result = solve(instance, initial=plan, notify=notices.append)
    assert (result.start.name, result.start.total_tardiness, result.total_tardiness) == (
        "initial",
        2,
        0,
    )
    assert ["'gone'" in notices[0], "'C'" in notices[1]] == [True, True]
    assert solve(instance, initial=plan, fixed={"M2": ["A"]}).schedule[1][0] == 0
    for wrong in ([[0], [1]], {"M1": ["X"]}, {"M1": ["A", "A"]}, {"M9": ["A"]}):
        with pytest.raises(InputError, match="initial schedule is invalid"):
            solve(instance, initial=wrong)


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ({"M2": ["1"]}, "job '1' cannot run on machine 'M2'"),
        ({"M1": ["9"]}, "unknown job '9'"),
        (Schedule([[0], []], [0]), "has no service time"),
        (Schedule([[0], []], [1]), "not scheduled"),
        ({"schedule": {"M1": ["1"]}, "services": {"M2": ["1"]}}, "which it does not run"),
    ],
)
def test_a_bad_fixed_schedule_is_refused(fixed, cause):
    with pytest.raises(InputError, match=f"fixed schedule is invalid: .*{cause}"):
        solve(Instance([[1, None], [1, 1]], 0.1, [1, 1], service=[None, 1]), fixed=fixed)


def test_a_machine_worn_to_nothing_leaves_the_lateness_bound_valid():
    times = [[0, None]] * 22 + [[None, 5], [None, 3], [None, 1], [1, 100]]
    instance = Instance(times, [[1 - 1e-15, 0]] * 22 + [[0, 0]] * 4, [0] * 26, service=[1, None])
    poor = evaluate(instance, [range(22), range(22, 26)])
    assert max(lateness_bounds(poor, Control(), 9)) <= solve(instance).total_tardiness == 16


def test_jobs_that_cost_nothing_still_get_the_services_that_they_need():
    instance = Instance([[1]] * 300, 0.9, [0] * 300, [100] + [0] * 299, service=1)
    assert solve(instance, fixed=[[0]]).evaluation.finish.max() < 30_000
