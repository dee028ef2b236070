"""Local search beside a proof: in turns with it, or on a thread of its own."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Protocol

from heuristics.budget import Budget
from heuristics.search import Search
from milp import improve
from milp.effort import SearchShare, is_search_overdue, planned_search_work
from milp.run import Run

_BEFORE_THE_END = 0.98  # of the time that is left


class Searcher(Protocol):
    """What a proof knows of the local search that runs beside it."""

    @property
    def has_own_thread(self) -> bool:
        """Whether it is using one of the run's threads."""

    def attend(self, at_root: bool) -> None:
        """Give it its turn."""


class SideSearch:
    """Gives a ``search`` its share of a run, whenever the proof calls ``attend``.

    By default, that is a new one from the run's best schedule when it first has a turn.
    """

    def __init__(self, run: Run, search: Search | None = None) -> None:
        self._run = run
        self._share = SearchShare(run)
        self._search = search
        self._steps = self._search_for_ever()
        self._work_in_turns = 0.0
        self._thread: threading.Thread | None = None
        self._outcome: Future[None] = Future()
        self._is_recalled = False
        self._last_share = 0.0
        self._has_taken_over = False

    @property
    def has_own_thread(self) -> bool:
        return self._thread is not None

    def attend(self, at_root: bool) -> None:
        """Search until that has had its share of the work, or start or end its thread."""
        run = self._run
        if not run.options.may_search:
            return
        if run.options.threads > 1 and self._share_now(at_root) >= SearchShare.PLAN_FIRST:
            self._start_thread()
            return
        self.close()
        while self._is_due(at_root):
            self._take_turn()

    def warm_up(self, most_work: float) -> None:
        """Search until the first coolings are over, or until search has had so much work in all."""
        if not self._run.options.may_search or self.has_own_thread:
            return
        while self._work_in_turns < most_work and not self._run.control.stopped:
            self._take_turn()
            if self._search is not None and self._search.is_cycling:
                return

    def run_alone(self) -> None:
        """Search with no proof beside it, until the run stops or the search is exhausted."""
        self._last_share = 1.0
        while not self._run.control.stopped:
            self._take_turn()
            if self._search is not None and self._search.is_exhausted:
                return

    def _take_turn(self) -> None:
        work_before = self._run.control.work
        next(self._steps)
        self._work_in_turns += self._run.control.work - work_before

    def close(self) -> None:
        """End the search's thread, if it has one."""
        if self._thread is not None:
            self._is_recalled = True
            self._thread.join()
            self._thread = None
            self._outcome.result()

    def _share_now(self, at_root: bool) -> float:
        if self._has_taken_over:
            return math.inf
        is_settled = self._search is not None and self._search.is_settled
        proof_work = self._run.control.work - self._work_in_turns
        self._last_share = self._share.now(proof_work, at_root, is_settled)
        return self._last_share

    def _is_due(self, at_root: bool) -> bool:
        control = self._run.control
        search_work = 0.0 if self._search is None else self._search.work
        total_work = control.work - self._work_in_turns + search_work
        return search_work < self._share_now(at_root) * total_work and not control.stopped

    def _search_for_ever(self) -> Iterator[None]:
        run = self._run
        self._search = search = self._search or improve.new_search(run)
        for work in planned_search_work(run):
            budget = Budget(seconds=work)
            steps = search.run(budget)
            for _ in improve.sharing_schedules(run, search, steps, lambda: not self.has_own_thread):
                if not (search.is_cycling or self._has_taken_over):
                    self._take_over_if_overdue(budget)
                yield

    def _take_over_if_overdue(self, budget: Budget) -> None:
        """Give search all the time that is left, if its first coolings would be cut short.

        Only this goes by the clock. On one thread the proof then gets no further turn, so one that
        ends has not depended on it.
        """
        if self._last_share >= SearchShare.PLAN_FIRST and is_search_overdue(self._run, budget):
            self._has_taken_over = True
            budget.end_within(_BEFORE_THE_END * self._run.control.remaining)

    def _start_thread(self) -> None:
        if self._thread is None:
            self._is_recalled = False
            self._outcome = Future()
            self._thread = threading.Thread(target=self._search_until_recalled, daemon=True)
            self._thread.start()

    def _search_until_recalled(self) -> None:
        try:
            while not (self._is_recalled or self._run.control.stopped):
                next(self._steps)
            self._outcome.set_result(None)
        except BaseException as failure:
            self._outcome.set_exception(failure)
