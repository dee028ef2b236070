"""Guards changeovers, downtime and a least performance, in every method and in the checker.

Each combination of them, with each of the shop floor's features, is compared with brute force.
"""

import numpy as np
import pytest

import wearsched
from heuristics.names import HEURISTICS
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import lateness_bounds
from milp.improve import plain_schedule
from milp.tuning import Routes
from tests import oracles
from tests.certificates import assert_certifies, verdict_on
from tests.milp.less_work import one_heuristic, search_ends_at, short_lateness_ascent
from tests.milp.test_shop_floor import BASES, assert_optimal
from tests.oracles import schedule_cost, subsets
from tests.samples import FLOOR, STOPPAGES, awkward, on_the_floor
from tests.stored_optima import brute_force, subset_dp
from wearcore.control import Control
from wearcore.services import with_forced_services
from wearsched import InputError, Instance, Schedule, evaluate, generate, solve

COMBINATIONS = [
    each for each in subsets(STOPPAGES)[1:] if not {"changeover", "shortcuts"} <= {*each}
]
every_combination = pytest.mark.parametrize("stoppages", COMBINATIONS, ids=" ".join)


@pytest.fixture(autouse=True)
def quick_start():
    with one_heuristic():
        yield


def cases(stoppages, step=1):
    for number, floor in list(enumerate(subsets(FLOOR)))[::step]:
        seed = number + 16 * COMBINATIONS.index(stoppages)
        yield on_the_floor(awkward(BASES[seed % 9], seed, 5, 1 + seed % 3), floor + stoppages, seed)


@every_combination
def test_columns_and_the_checker_equal_brute_force(stoppages, monkeypatch):
    for number, instance in enumerate(cases(stoppages)):
        optimum = subset_dp(instance)
        certificate = assert_certifies(instance, optimum, warm_start=number % 2 == 0)
        if optimum > 0:
            # A worse schedule leaves room to claim too much with the same proof.
            poor = evaluate(instance, plain_schedule(instance))
            false = poor.schedule.to_dict(instance) | {"lower_bound": optimum * (1 + 1e-6)}
            assert not verdict_on(certificate | false).valid
        monkeypatch.setattr(Routes, "SUBSET_JOBS", 25 * (number % 3 == 0))
        assert_optimal(solve(instance, warm_start=number % 2 == 1), optimum)


@every_combination
def test_search_finds_the_optimum_and_every_bound_holds(stoppages):
    for instance in cases(stoppages, step=3):
        optimum, poor = brute_force(instance), evaluate(instance, plain_schedule(instance))
        # This one is worked out on every run, so it checks the stored answers too.
        assert optimum == pytest.approx(oracles.subset_dp(instance))
        bounds = [solo_bound(instance), load_bound(instance), *lateness_bounds(poor, Control(), 9)]
        assert max(bounds) <= optimum * (1 + 1e-12) + 1e-12
        with short_lateness_ascent(), search_ends_at(optimum):
            result = solve(instance, "search", iterations=1500)
        assert result.total_tardiness == pytest.approx(optimum, 1e-6, 1e-9)


@every_combination
def test_fixed_jobs_leave_their_machines_set_up(stoppages):
    for seed, instance in enumerate(cases(stoppages, step=3)):
        rng, heads = np.random.default_rng(seed), [[] for _ in instance.machines]
        for job in rng.permutation(5)[: 1 + seed % 3]:
            heads[rng.choice(np.flatnonzero(instance.eligible[job]))].append(job)
        fixed = with_forced_services(instance, Schedule(heads))
        optimum = brute_force(instance, fixed)
        assert_certifies(instance, optimum, fixed)
        assert_optimal(solve(instance, fixed=fixed, initial=plain_schedule(instance)), optimum)


@every_combination
def test_the_heuristics_count_all_of_it_and_make_only_forced_services(stoppages):
    def forced(instance, sequences):
        return with_forced_services(instance, Schedule(sequences))

    for instance in cases(stoppages, step=3):
        for name in HEURISTICS:
            result = solve(instance, name)
            assert result.schedule == forced(instance, result.schedule)
            assert result.total_tardiness == pytest.approx(schedule_cost(instance, result.schedule))
        distinct = instance.replace(due=instance.due + np.arange(5) / 1e3)
        built, last = solve(distinct, "TR-d"), int(distinct.due.argmax())
        rest = [[job for job in jobs if job != last] for jobs in built.schedule]
        places = (
            [*rest[:k], [*jobs[:at], last, *jobs[at:]], *rest[k + 1 :]]
            for k, jobs in enumerate(rest)
            for at in range(len(jobs) + 1)
        )
        least = min(schedule_cost(distinct, forced(distinct, each)) for each in places)
        assert built.total_tardiness == pytest.approx(least)


def test_a_service_comes_first_then_the_changeover_then_the_wait():
    instance = Instance(
        [[4], [2], [3]],
        0.5,
        [0, 0, 0],
        release=[0, 0, 30],
        service=2,
        family=list("abb"),
        changeover=3,
        set_up_for=["b"],
        downtime=[[[7, 10], [11, 12], [31, 40]]],
    )
    plan = evaluate(instance, Schedule([[0, 1, 2]], [1]))
    assert plan.changeover.tolist() == [3, 3, 0]
    assert (plan.service_until[1], plan.start.tolist()) == (13, [3, 16, 30])
    assert plan.finish.tolist() == [7, 18, 45]


def test_rounding_neither_pauses_a_job_nor_forces_a_service():
    instance = Instance([[0.1], [0.2]], None, [0.3, 0.3], downtime=[[[0.3, 9]]])
    assert_certifies(instance, 0.0)
    worn = Instance([[1]] * 3, 0.3, [0] * 3, service=50, min_performance=0.49)
    assert not solve(worn).schedule.services


def test_a_job_that_costs_nothing_can_bridge_a_changeover():
    changeover = {"a": {"b": 50, "x": 0}, "b": {"a": 50, "x": 0}, "x": {"a": 0, "b": 0}}
    times = [[1, 1]] * 3
    instance = Instance(
        times,
        None,
        [0, 0, 9],
        [1, 1, 0],
        family=list("bbx"),
        changeover=changeover,
        set_up_for=["a", "a"],
    )
    certificate = assert_certifies(instance, 5.0)
    # Without that job, a proof could claim the cost of the long changeovers.
    lacking = assert_certifies(instance.subset([0, 1]), 102.0)
    proof = lacking["proof"] | {"shortcuts": True}
    forged = {"schedule": {"M1": ["1", "3"], "M2": ["2"]}, "lower_bound": 102, "proof": proof}
    assert "too low" in (reason := verdict_on(certificate | forged).reason) or "below" in reason


BAD = {
    "unknown family 'c'": {"family": "ac", "changeover": {"a": {"b": 1}, "b": {"a": 1}}},
    "unknown family 'z'": {"family": "aa", "changeover": {"a": {"b": 1}}, "set_up_for": ["z"]},
    "from 'b' to 'a' is missing": {"family": "ab", "changeover": {"a": {"b": 1}}},
    "from 'a' to 'b' is -1": {"family": "ab", "changeover": {"a": {"b": -1}, "b": {"a": 1}}},
    "need each job's family": {"changeover": 2},
    "job '2' needs a family": {"family": ["a", None], "changeover": 2},
    "2 entries for 1 machines": {"family": "ab", "changeover": [1, 2]},
    "'M1'.*from 5 to 2 ends before it begins": {"downtime": [[[5, 2]]]},
    "never works": {"downtime": [[[0, np.inf]]]},
    r"a list of \[from, to\]": {"downtime": [[1, 2]]},
    "least performance.*without a service": {"min_performance": 0.5},
    "least performance is 80": {"min_performance": 80, "service": 1},
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_data_is_refused(cause):
    given = {
        key: list(value) if isinstance(value, str) else value for key, value in BAD[cause].items()
    }
    with pytest.raises(InputError, match=cause):
        Instance([[1], [1]], 0.1, [1, 1], **given)


def test_a_pair_that_cannot_occur_may_be_missing():
    instance = Instance(
        [[1, None], [None, 1]], None, [0, 0], family=["a", "b"], changeover={"a": {}}
    )
    assert solve(instance).total_tardiness == 2


def test_a_plan_that_runs_a_machine_too_low_is_invalid_but_serves_as_a_start():
    instance = Instance([[1], [1]], 0.5, [9, 9], service=1, min_performance=0.8)
    with pytest.raises(InputError, match=r"job '2' would start .* at 50.0%, below"):
        evaluate(instance, [[0, 1]])
    assert solve(instance, initial=[[0, 1]]).schedule.services == {1}


@pytest.mark.parametrize("feature", [{"families": 2}, {"downtime": 0.2}])
def test_position_models_refuse_them_and_compare_does_not(feature):
    instance = generate(6, 2, **feature)
    with pytest.raises(InputError, match="use the method columns"):
        solve(instance, "compact")
    assert wearsched.compare(instance).to_dict()["format_version"] == 3


def test_a_tick_so_fine_that_services_overflow_hides_no_schedule():
    instance = Instance([[1], [1]], 0.5, [1, 3], service=1, min_performance=0.8)
    group = {"machines": [0], "pricing_bound": -10, "net_duals": [0, 0], "horizon": 0, "slowest": 1}
    step = {"rule": "bound", "duals": [10, 10], "groups": [group]}
    forged = {
        "schedule": {"M1": ["2", "1"]},
        "services": {"M1": ["1"]},
        "lower_bound": 2,
        "proof": {"jobs": [0, 1], "tick": 2.0**-61, "unit": 2.0**-20, "steps": [step]},
    }
    assert "below its group's" in verdict_on(assert_certifies(instance, 0.0) | forged).reason


def test_tiny_times_are_certified():
    assert_certifies(Instance([[1e-30], [2e-30]], 0.1, [0, 0]), 2e-30 + 2e-30 / 0.9)


@pytest.mark.parametrize(
    ("time", "confirmed"), [(0.8333333333334, False), (50 / 60, True), (0.75, True)]
)
def test_a_plan_that_only_rounding_fits_before_downtime_gets_a_warning(tmp_path, time, confirmed):
    instance = Instance([[time]] * 6, None, [4] * 6, downtime=[[[round(6 * time, 9), 21]]])
    result = solve(instance, certificate=tmp_path / "c.json")
    assert (wearsched.verify(tmp_path / "c.json").gap < 1e-6) == confirmed == (not result.warnings)


@pytest.mark.parametrize("origin", [0, 1.8e9])
def test_a_pause_is_as_long_on_a_clock_that_counts_from_1970(origin):
    def shop(start):
        due, down = start + np.array([3600, 5400, 9000]), start + np.array([[[2000, 3800]]])
        return Instance([[1800], [2400], [3000]], 0.05, due, ready=start, downtime=down)

    result = solve(shop(origin))
    assert result.status == "optimal"
    assert result.lower_bound <= brute_force(shop(0)) <= result.total_tardiness * (1 + 1e-9)


def test_a_fixed_job_without_a_due_date_leaves_the_certified_bound_whole():
    instance, fixed = Instance([[3], [2], [4]], 0.1, [1e100, 1, 2]), Schedule([[0, 1]])
    assert_certifies(instance, brute_force(instance, fixed), fixed)
