"""Local search beside a proof gets its share of the work, and its own thread changes no proof."""

import threading

import pytest

from heuristics import budget
from heuristics.walker import Walker
from milp import effort, pipeline
from milp.effort import SearchShare
from milp.improve import plain_schedule
from milp.options import Options
from milp.run import Run
from milp.side_search import SideSearch
from tests.samples import EXAMPLE_OPTIMUM, paper_example
from wearcore import control
from wearcore.generator import generate


def begun(instance, **options):
    """A run whose proof has done 20 of its 100 seconds of work."""
    run = Run(instance, Options(time_limit=100, **options))
    run.offer_schedule(plain_schedule(instance))
    run.control.add_work(20)
    return run


def test_search_gets_more_once_a_proof_is_not_quick_and_more_again_once_it_stalls():
    run = begun(paper_example())
    share = SearchShare(run)
    assert share.update(5, at_root=True, is_settled=False) == SearchShare.SMALL
    assert share.update(20, at_root=True, is_settled=False) == SearchShare.LARGE
    assert share.update(40, at_root=True, is_settled=False) == SearchShare.LARGEST
    run.offer_bound("test", run.upper_bound / 2)
    assert share.update(41, at_root=True, is_settled=False) == SearchShare.LARGE
    assert share.update(41, at_root=True, is_settled=True) == SearchShare.SMALL
    assert share.update(80, at_root=True, is_settled=True) == SearchShare.LARGE
    run.offer_bound("test", run.upper_bound * 0.999)
    assert share.update(90, at_root=True, is_settled=False) < SearchShare.SMALL


def test_a_search_that_keeps_finding_the_same_cost_gives_way():
    run = Run(paper_example(), Options(time_limit=10))
    run.offer_schedule(plain_schedule(run.instance))
    run.control.add_work(2)
    SideSearch(run).give_turn(at_root=True)
    assert run.upper_bound == pytest.approx(EXAMPLE_OPTIMUM)
    assert run.control.work == pytest.approx(2 / (1 - SearchShare.SMALL), rel=0.01)


class Clock:
    """Each reading of it is a hundredth of a second after the last."""

    def __init__(self):
        self.now = 0.0

    def perf_counter(self):
        self.now += 0.01
        return self.now


@pytest.mark.parametrize("elapsed", [0, 70])
def test_a_cooling_that_would_be_cut_short_takes_the_rest_of_the_time(elapsed, monkeypatch):
    clock, temperatures = Clock(), []
    monkeypatch.setattr(control, "time", clock)
    monkeypatch.setattr(budget, "time", clock)

    def take_steps(walker, steps, temperature, makespan_weight):
        temperatures.append(temperature)
        walker.work += 0.1

    monkeypatch.setattr(Walker, "take_steps", take_steps)
    run = begun(generate(600, 3, tightness=5))
    clock.now += elapsed
    SideSearch(run).give_turn(at_root=True)
    assert run.control.stopped == (elapsed > 0)
    if elapsed:
        assert min(temperatures) < temperatures[0] / 10


def test_a_budget_can_go_by_the_clock_from_where_it_stands(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(budget, "time", clock)
    half_used = budget.Budget(seconds=10, work_done=5)
    half_used.end_within(100)
    clock.now += 50
    assert half_used.used == pytest.approx(0.75, abs=1e-3)


def test_with_two_threads_it_searches_while_the_proof_does_nothing():
    run, found = begun(paper_example(), threads=2), threading.Event()
    offer = run.offer_schedule
    run.offer_schedule = lambda schedule: (offer(schedule), found.set())[0]
    search = SideSearch(run)
    search.give_turn(at_root=True)
    assert search.has_own_thread
    assert found.wait(60)
    search.close()
    assert (search.has_own_thread, run.control.work) == (False, 20)


def test_a_failure_on_its_thread_reaches_the_caller():
    run, failed = begun(paper_example(), threads=2), threading.Event()
    run.offer_schedule = lambda _: (failed.set(), 1 / 0)
    search = SideSearch(run)
    search.give_turn(at_root=True)
    assert failed.wait(60)
    with pytest.raises(ZeroDivisionError):
        search.close()


def test_a_proof_is_the_same_with_the_search_on_its_own_thread(monkeypatch):
    monkeypatch.setattr(effort, "_DELAYS", {})
    monkeypatch.setattr(SearchShare, "_QUICK_PROOF", 0)
    instance = generate(20, 4, "high", 2.5, 1, kind="alike")
    one, two = (pipeline.solve(instance, Options(threads=threads)) for threads in (1, 2))
    assert (one.status, two.status) == ("optimal", "optimal")
    assert one.total_tardiness == pytest.approx(two.total_tardiness, rel=1e-6)
