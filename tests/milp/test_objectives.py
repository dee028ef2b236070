"""Late jobs, completion time and makespan: the solver and the checker against brute force."""

import numpy as np
import pytest

from heuristics.names import HEURISTICS
from milp.bounds.instant import load_bound, solo_bound
from milp.improve import plain_schedule
from milp.run import Run
from milp.tuning import Enumerating
from tests.certificates import assert_certifies, certify, rules_of, verdict_on
from tests.milp.less_work import search_ends_at, short_lateness_ascent
from tests.oracles import schedule_cost
from tests.samples import FLOOR_KINDS, KINDS, awkward, identical, on_the_floor, paper_example
from tests.stored_optima import brute_force, subset_dp
from wearcore.objective import with_completion_as_tardiness
from wearcore.services import with_forced_services
from wearsched import InputError, Instance, Schedule, evaluate, solve

OTHER_OBJECTIVES = ("late-jobs", "completion", "makespan")
each_objective = pytest.mark.parametrize("objective", OTHER_OBJECTIVES)


def cases(objective, kinds=(*KINDS, *FLOOR_KINDS, *FLOOR_KINDS)):
    for seed, kind in enumerate(kinds):
        yield awkward(kind, seed, 6, 1 + seed % 3).replace(objective=objective)


def assert_optimal(result, optimum):
    assert result.status == "optimal"
    assert result.value == pytest.approx(optimum, rel=1e-6, abs=1e-12)
    assert result.lower_bound <= optimum * (1 + 1e-12)


@each_objective
def test_the_solver_and_the_checker_equal_brute_force_with_each_feature(objective):
    for number, instance in enumerate(cases(objective)):
        optimum = subset_dp(instance)
        result = solve(instance, warm_start=number % 2 == 0)
        assert_optimal(result, optimum)
        assert result.value == pytest.approx(schedule_cost(instance, result.schedule))
        certificate = assert_certifies(instance, optimum, warm_start=number % 2 == 1)
        assert (certificate["format_version"], certificate["objective"]) == (3, objective)
        if optimum > 0:
            # A worse schedule leaves room to claim too much with the same proof.
            poor = plain_schedule(instance).to_dict(instance)
            false = poor | {"lower_bound": optimum * (1 + 1e-6)}
            assert not verdict_on(certificate | false).valid


@each_objective
def test_search_finds_the_optimum_and_the_instant_bounds_hold(objective):
    for instance in cases(objective, (*KINDS[::2], *FLOOR_KINDS)):
        optimum = subset_dp(instance)
        costed = with_completion_as_tardiness(instance)
        assert max(solo_bound(costed), load_bound(costed)) <= optimum * (1 + 1e-12)
        with short_lateness_ascent(), search_ends_at(optimum):
            assert solve(instance, "search", iterations=1500).value == pytest.approx(optimum)


@each_objective
def test_fixed_jobs_and_an_initial_schedule_keep_the_optimum(objective):
    for seed, instance in enumerate(cases(objective, ("weights", "no wear", *FLOOR_KINDS))):
        rng = np.random.default_rng(seed)
        heads = [[] for _ in instance.machines]
        for job in rng.permutation(instance.num_jobs)[: 1 + seed % 3]:
            heads[rng.choice(np.flatnonzero(instance.eligible[job]))].append(job)
        fixed = with_forced_services(instance, Schedule(heads))
        optimum = brute_force(instance, fixed)
        assert_certifies(instance, optimum, fixed)
        assert_optimal(solve(instance, fixed=fixed, initial=plain_schedule(instance)), optimum)


def weighted_late_jobs(seed):
    """Return a shop whose LP often splits a job, as its weights rise with its times."""
    instance = identical(seed, 9, 2, wear=0.1 * (seed % 2))
    weights = instance.processing[:, 0] + np.random.default_rng(seed).uniform(0, 2, 9)
    return instance.replace(weights=weights, objective="late-jobs")


@pytest.mark.parametrize("enumerates", [True, False])
def test_late_jobs_are_proved_by_branching_on_which_are_left_out(enumerates, monkeypatch):
    monkeypatch.setattr(Enumerating, "MOST_COLUMNS", -1)
    if not enumerates:
        for name in "enumerate_whole_gap", "partition_small_gaps":
            monkeypatch.setattr(f"milp.columns.tree.closing.Enumerator.{name}", lambda *_: None)
    rules = set()
    for seed in (9, 15, 18, 22, 32, 42):
        instance = weighted_late_jobs(seed)
        optimum = subset_dp(instance)
        assert_optimal(solve(instance, warm_start=False), optimum)
        rules |= rules_of(assert_certifies(instance, optimum, warm_start=False))
    assert "split on leaving out" in rules


@pytest.mark.parametrize("objective", ["late-jobs", "makespan"])
def test_every_bound_holds_even_if_no_better_schedule_is_ever_kept(objective, monkeypatch):
    offered = []
    offer_schedule, offer_bound = Run.offer_schedule, Run.offer_bound

    def keep_only_the_first(run, schedule):
        is_judged = run.instance.objective == objective and run.best is not None
        return evaluate(run.instance, schedule) if is_judged else offer_schedule(run, schedule)

    def record(run, source, bound):
        offered.append(bound if run.instance.objective == objective else 0)
        offer_bound(run, source, bound)

    monkeypatch.setattr(Run, "offer_schedule", keep_only_the_first)
    monkeypatch.setattr(Run, "offer_bound", record)
    for instance in cases(objective, ("weights", "no wear", "heavy wear", *FLOOR_KINDS)):
        offered.clear()
        solve(instance, warm_start=False, time_limit=0.3)
        assert max(offered) <= subset_dp(instance) * (1 + 1e-12)


def test_a_late_job_may_be_the_shortcut_that_keeps_others_on_time():
    changeover = {a: {b: 0 if a == b or "b" in a + b else 9 for b in "abc"} for a in "abc"}
    instance = Instance(
        [[1], [1], [1]], None, [1, 0, 3], family=["a", "b", "c"], changeover=changeover
    ).replace(objective="late-jobs")
    assert solve(instance, warm_start=False).schedule == Schedule([[0, 1, 2]])
    assert_certifies(instance, 1, warm_start=False)


def test_a_job_of_weight_0_that_may_be_a_shortcut_is_left_out_at_no_cost():
    for seed in (371, 375, 535):
        instance = on_the_floor(awkward("weights", seed, 7, 2), ["shortcuts"], seed)
        instance = instance.replace(objective="late-jobs")
        assert not instance.weights.all()
        assert_certifies(instance, subset_dp(instance), warm_start=False)


def test_a_partition_may_leave_out_more_jobs_than_python_has_frames():
    count = 1_100
    instance = Instance([[1]] * count, None, [0] * count, objective="late-jobs")
    _, certificate = certify(instance, time_limit=0, warm_start=False)
    zeros = [0] * count
    group = {"machines": [0], "pricing_bound": 0, "net_duals": zeros, "horizon": 1, "slowest": 1}
    steps = [
        {"rule": "enumerate", "duals": zeros, "groups": [group]},
        {"rule": "partition", "duals": zeros},
    ]
    proof = {"jobs": list(range(count)), "tick": 1, "unit": 1, "steps": steps}
    assert verdict_on(certificate | {"lower_bound": count, "proof": proof}).valid


def test_a_trial_whose_duals_are_all_0_does_not_probe_until_the_time_limit(monkeypatch):
    monkeypatch.setattr("milp.effort._DELAYS", {})
    for seed in (10, 20):
        instance = awkward("heavy wear", seed, 6, 2).replace(objective="makespan")
        assert_certifies(instance, subset_dp(instance), warm_start=False, time_limit=5)


def test_a_proof_for_one_objective_does_not_serve_another():
    instance = paper_example(6)
    _, certificate = certify(instance.replace(objective="completion"))
    for objective in "tardiness", "late-jobs", "makespan":
        assert not verdict_on(certificate | {"objective": objective}).valid
    for fault in {"objective": "profit"}, {"format_version": 2}:
        with pytest.raises(InputError, match="objective"):
            verdict_on(certificate | fault)


def test_the_makespans_of_parts_are_not_added_up():
    instance = Instance([[5, None], [None, 5], [1, 9]], None, [0, 0, 0], objective="makespan")
    _, certificate = certify(instance)
    part = certificate["proof"] | {"lower_bound": 1, "jobs": []}
    verdict = verdict_on(certificate | {"proof": certificate["proof"] | {"parts": [part]}})
    assert "do not add up" in verdict.reason


@each_objective
def test_the_heuristics_stay_as_the_paper_has_them_and_are_only_scored(objective):
    instance = paper_example()
    for name in HEURISTICS:
        result = solve(instance.replace(objective=objective), name)
        assert result.schedule == solve(instance, name).schedule
        assert result.value == pytest.approx(schedule_cost(result.instance, result.schedule))


@each_objective
def test_of_equal_plans_the_one_with_less_tardiness_is_returned(objective):
    instance = Instance([[2]] * 4, None, [1, -5, 0, -9], [1, 1, 1, 1], objective=objective)
    instance = instance.replace(due=[7, 1, 5, 3] if objective != "late-jobs" else instance.due)
    weights = [1, 2, 3, 4] if objective == "late-jobs" else instance.weights
    result = solve(instance.replace(weights=weights))
    assert result.total_tardiness == brute_force(result.instance.replace(objective="tardiness"))


def test_a_result_names_its_objective_and_keeps_the_meaning_of_tardiness():
    result = solve(paper_example(6).replace(objective="makespan"))
    stored = result.to_dict()
    assert (stored["format_version"], stored["objective"]) == (4, "makespan")
    assert stored["value"] == result.evaluation.finish.max() != stored["total_tardiness"]
    assert result.start.value >= result.start.improved_value >= result.value
    assert solve(paper_example(6)).to_dict()["format_version"] == 1


@pytest.mark.parametrize("method", ["levels", "compact"])
def test_the_position_models_take_completion_and_refuse_the_others_by_name(method):
    instance = paper_example(5).replace(objective="completion")
    assert_optimal(solve(instance, method), brute_force(instance))
    for objective in "late-jobs", "makespan":
        with pytest.raises(InputError, match=f"{method} model .* not {objective}"):
            solve(instance.replace(objective=objective), method)


def test_what_cannot_be_combined_is_refused_by_name():
    with pytest.raises(InputError, match=r"--hedge .* not makespan"):
        solve(paper_example().replace(objective="makespan"), variation=0.1, hedge=True)
    with pytest.raises(InputError, match="late-jobs needs due dates"):
        solve(Instance([[1]], None, [1e100], objective="late-jobs"))
