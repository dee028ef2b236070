"""Local search beside a proof: its share of the work, and its own core."""

import threading

import pytest

from milp import effort, pipeline
from milp.effort import SearchShare
from milp.improve import plain_schedule
from milp.options import Options
from milp.run import Run
from milp.side_search import SideSearch
from tests.samples import EXAMPLE_OPTIMUM, paper_example
from wearcore.generator import generate


def begun(instance, **options):
    """A run whose proof has done 20 of its 100 seconds of work."""
    run = Run(instance, Options(time_limit=100, **options))
    run.offer_schedule(plain_schedule(instance))
    run.control.add_work(20)
    return run


def test_the_plan_comes_first_once_a_proof_is_not_quick_and_more_so_once_it_stalls():
    run = begun(paper_example())
    share = SearchShare(run)
    assert share.now(5, at_root=True, is_settled=False) == SearchShare.BESIDE
    assert share.now(20, at_root=True, is_settled=False) == SearchShare.PLAN_FIRST
    assert share.now(40, at_root=True, is_settled=False) == SearchShare.PLAN_ONLY
    run.offer_bound("test", run.upper_bound / 2)
    assert share.now(41, at_root=True, is_settled=False) == SearchShare.PLAN_FIRST
    assert share.now(41, at_root=True, is_settled=True) < SearchShare.BESIDE
    run.offer_bound("test", run.upper_bound * 0.999)
    assert share.now(90, at_root=True, is_settled=False) < SearchShare.BESIDE


def test_a_search_that_keeps_finding_the_same_cost_gives_way():
    run = begun(paper_example())
    SideSearch(run).attend(at_root=True)
    assert run.upper_bound == pytest.approx(EXAMPLE_OPTIMUM)
    assert 20 < run.control.work < 21


def test_with_two_threads_it_searches_while_the_proof_does_nothing():
    run, found = begun(paper_example(), threads=2), threading.Event()
    offer = run.offer_schedule
    run.offer_schedule = lambda schedule: (offer(schedule), found.set())[0]
    search = SideSearch(run)
    search.attend(at_root=True)
    assert search.has_own_thread
    assert found.wait(60)
    search.close()
    assert (search.has_own_thread, run.control.work) == (False, 20)


def test_a_failure_on_its_thread_reaches_the_caller():
    run, failed = begun(paper_example(), threads=2), threading.Event()
    run.offer_schedule = lambda _: (failed.set(), 1 / 0)
    search = SideSearch(run)
    search.attend(at_root=True)
    assert failed.wait(60)
    with pytest.raises(ZeroDivisionError):
        search.close()


def test_a_proof_is_the_same_with_the_search_on_its_own_core(monkeypatch):
    monkeypatch.setattr(effort, "_DELAYS", {})
    monkeypatch.setattr(SearchShare, "_QUICK", 0)
    instance = generate(20, 4, "high", 2.5, 1, kind="alike")
    one, two = (pipeline.solve(instance, Options(threads=threads)) for threads in (1, 2))
    assert (one.status, two.status) == ("optimal", "optimal")
    assert one.total_tardiness == pytest.approx(two.total_tardiness, rel=1e-6)
