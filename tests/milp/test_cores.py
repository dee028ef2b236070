"""Guards the bounds from a shop's independent parts, and from cores: the jobs that are due first.

Neither may prove more than the whole shop's optimum, and the checker must accept both.
"""

import itertools

import numpy as np
import pytest

from milp import improve, pipeline
from milp.columns import cores
from milp.options import Options
from milp.tuning import Cores
from tests.certificates import assert_certifies
from tests.milp.less_work import one_heuristic
from tests.samples import FLOOR_KINDS, awkward
from tests.stored_optima import subset_dp
from wearcore.control import Control
from wearcore.instance import Instance

KINDS = ("plain", "weights", "identical, no wear", "everything", "shop: alike", *FLOOR_KINDS)


@pytest.fixture(autouse=True)
def quick_start():
    with one_heuristic():
        yield


def with_backlog(kind, seed, machines=2):
    """The later half of the jobs has more and more time, so that the first ones matter most."""
    instance = awkward(kind, seed, 8, machines)
    slack = np.maximum(0, instance.due.argsort().argsort() - 2)
    return instance.replace(due=instance.due + slack * instance.processing.min(axis=1).mean())


def in_two_parts(instance):
    """The even jobs may use only the first machine, and the odd ones only the others."""
    is_even = np.arange(instance.num_jobs) % 2 == 0
    is_first = np.arange(instance.num_machines) == 0
    fits = is_even[:, None] == is_first
    quickest = instance.processing.min(axis=1, keepdims=True)
    return instance.replace(
        processing=np.where(instance.eligible, instance.processing, quickest), eligible=fits
    )


@pytest.fixture
def offered(monkeypatch):
    """Lets small shops have cores, and lists the bounds from those before a schedule caps them."""
    monkeypatch.setattr(Cores, "FEW_JOBS", 0)
    bounds = []
    pass_on = cores._CoreProof.pass_on

    def record(proof, bound):
        pass_on(proof, bound)
        bounds.append(sum(part.bound for part in proof._parts))

    monkeypatch.setattr(cores._CoreProof, "pass_on", record)
    monkeypatch.setattr(improve, "replace_hopeless_start", lambda _: None)
    return bounds


@pytest.mark.parametrize("kind", KINDS)
def test_no_core_or_part_proves_more_than_the_optimum(kind, offered):
    """Some of the kinds have changeovers that break the triangle inequality."""
    solved = 0
    for seed in range(2):
        for instance in with_backlog(kind, seed), in_two_parts(with_backlog(kind, seed, 3)):
            optimum = subset_dp(instance)
            for warm_start in True, False:
                offered.clear()
                result = pipeline.solve(instance, Options(warm_start=warm_start))
                assert max(offered, default=0) <= optimum * (1 + 1e-12)
                assert result.status == "optimal"
                assert result.total_tardiness == pytest.approx(optimum, rel=1e-6, abs=1e-12)
                solved += result.statistics.get("cores", 0)
    assert solved


def test_a_certificate_needs_only_its_core(offered):
    fewer = 0
    for kind, seed in itertools.product(KINDS, range(2)):
        instance = with_backlog(kind, seed)
        offered.clear()
        proof = assert_certifies(instance, subset_dp(instance))["proof"]
        fewer += bool(offered) and 0 < len(proof["jobs"]) < instance.num_jobs - 2
    assert fewer >= 5


@pytest.mark.parametrize("kind", ["weights", "identical, no wear", "everything", *FLOOR_KINDS])
def test_a_certificate_adds_up_the_parts(kind):
    instance = in_two_parts(awkward(kind, 3, 7, 3))
    instance = instance.replace(due=instance.due / 4)
    certificate = assert_certifies(instance, subset_dp(instance))
    if not instance.changeovers.has_shortcuts:
        assert (len(certificate["proof"]["parts"]), certificate["format_version"]) == (1, 2)


def with_families(times, due, family, changeover=1, wear=None):
    return Instance([[t] for t in times], wear, due, family=list(family), changeover=changeover)


@pytest.mark.parametrize(
    ("instance", "fixed", "optimum"),
    [
        (with_families([2, 3, 1.5], [0, 0, 100], "aba"), None, 8),
        (with_families([2, 3, 1], [0, 0, 100], "aba", wear=[[0], [0], [0.1]]), None, 8),
        (with_families([1, 2, 3], [9.5, 0, 0], "aab"), [[0]], 10),
        (with_families([2, 3], [0, 0], "ab", {"a": {"b": 1, "c": 0.5}, "b": {"a": 1}}), None, 8),
        (with_families([2, 3], [0, 0], "aa", 0.5), None, 7),
        (with_families([2, 3, 2, 2, 1.5], [0, 0, 7, 9, 10.5], "aaaaa"), None, 7),
    ],
)
def test_a_certified_bound_is_rounded_up_only_where_the_checker_will(
    instance, fixed, optimum, offered
):
    """In each case, the only fraction or wear is in something that the proof leaves out."""
    assert_certifies(instance, optimum, fixed)


def test_a_bound_that_a_core_refutes_is_void_for_the_whole_shop(monkeypatch):
    runs = []

    def prove_too_much(core, search):
        runs.append(search.run)
        core.offer_bound("planted", core.upper_bound + 0.5)

    monkeypatch.setattr(cores, "prove", prove_too_much)
    offer = cores._CoreRun.offer_bound

    def offer_before_any_schedule(core, source, bound):
        best = core.best
        core.best = None
        offer(core, source, bound)
        core.offer_schedule(best.schedule)

    monkeypatch.setattr(cores._CoreRun, "offer_bound", offer_before_any_schedule)
    shop = Instance([[2, None], [3, None], [None, 4], [None, 5]], None, [0] * 4)
    with pytest.warns(RuntimeWarning, match="discarded"):
        result = pipeline.solve(shop, Options())
    assert "cores" not in runs[0]._bounds
    assert (result.total_tardiness, result.status) == (20, "feasible")


def test_a_job_that_bridges_a_changeover_is_never_left_out(offered):
    """Without the last job, the first would have to wait 50 for its changeover."""
    changeover = {"a": {"b": 50, "x": 0}, "b": {"a": 50, "x": 0}, "x": {"a": 0, "b": 0}}
    instance = Instance(
        [[1]] * 4,
        None,
        [0, 70, 80, 90],
        family=list("bbbx"),
        changeover=changeover,
        set_up_for=["a"],
    )
    result = pipeline.solve(instance, Options(warm_start=False))
    assert (result.total_tardiness, result.status, offered) == (2, "optimal", [])


def test_a_core_that_runs_out_of_work_is_tried_again(offered, monkeypatch):
    limits = iter([1e-9] * 2)
    outcomes = []
    attempt = cores._CoreProof.attempt
    monkeypatch.setattr(cores, "_work_for_core", lambda *_, **__: next(limits, np.inf))

    def recorded(proof, work):
        outcomes.append(attempt(proof, work))
        return outcomes[-1]

    monkeypatch.setattr(cores._CoreProof, "attempt", recorded)
    instance = in_two_parts(awkward("shop: alike", 2, 9, 3))
    result = pipeline.solve(instance, Options())
    assert (result.status, all(outcomes[:2]), outcomes[-1]) == ("optimal", False, True)
    assert result.total_tardiness == pytest.approx(subset_dp(instance))


def test_machines_are_in_one_part_if_a_chain_of_jobs_links_them():
    fits = [[1, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 0]]
    instance = Instance(np.ones((4, 5)), None, [1, 4, 3, 2], eligible=fits)
    parts = [(part.machines, part.jobs) for part in cores.independent_parts(instance, True)]
    assert parts == [([0], [0]), ([1, 2, 3], [3, 2, 1])]


def test_a_subtask_stops_with_its_parent_or_alone_and_its_work_counts():
    control = Control()
    with control.subtask(work_limit=1) as first:
        first.add_work(2)
        assert (first.stopped, control.stopped, control.work) == (True, False, 2)
    with control.subtask(work_limit=1) as second:
        control.stop("interrupt")
        assert (second.flag[0], second.reason, control.work) == (1, "interrupt", 2)
