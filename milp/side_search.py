"""Local search beside a proof: in turns with it, or on a thread of its own.

A long proof may never end, so the schedule must keep improving meanwhile. The proof calls
``give_turn`` often, and the search then catches up with its share of the work, which
``milp.effort`` decides. *Work* is counted in nominal seconds, so on one thread the turns are the
same in every run.

The search is simulated annealing. It begins with a few long *coolings*, each from hot to cold, and
then *cycles* through shorter ones.
"""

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

# An overdue search plans to end within this share of the time that is left.
_FINAL_COOLING_SHARE = 0.98


class Searcher(Protocol):
    """What a proof knows of the local search that runs beside it."""

    @property
    def has_own_thread(self) -> bool:
        """Whether it is using one of the run's threads."""

    def give_turn(self, at_root: bool) -> None:
        """Give the search its turn. ``at_root`` says whether the proof has yet to branch."""


class SideSearch:
    """Gives a local search its share of a run's work, whenever the proof calls ``give_turn``.

    Unless a ``search`` is given, a new one begins from the run's best schedule at its first turn.
    Call ``close`` at the end, since the search may have a thread.
    """

    def __init__(self, run: Run, search: Search | None = None) -> None:
        self._run = run
        self._share = SearchShare(run)
        self._search = search
        self._steps = self._search_for_ever()
        self._work_in_turns = 0.0  # Only this part of the search's work counts in the run's.
        self._thread: threading.Thread | None = None
        self._thread_outcome: Future[None] = Future()
        self._thread_must_end = False
        self._last_share = 0.0
        self._has_taken_over = False

    @property
    def has_own_thread(self) -> bool:
        """Whether the search is using one of the run's threads."""
        return self._thread is not None

    def give_turn(self, at_root: bool) -> None:
        """Let the search catch up with its share of the work.

        If that share is large and the run has several threads, the search gets one of them, and
        this returns at once. ``at_root`` says whether the proof has yet to branch.
        """
        run = self._run
        if not run.options.may_search:
            return
        if run.options.threads > 1 and self._current_share(at_root) >= SearchShare.LARGE:
            self._start_thread()
            return
        self.close()
        while self._is_due(at_root):
            self._take_turn()

    def warm_up(self, most_work: float) -> None:
        """Search until the first coolings are over, or its turns have had ``most_work`` in all."""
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
        """Advance the search by one step on the caller's thread, and record the work."""
        work_before = self._run.control.work
        next(self._steps)
        self._work_in_turns += self._run.control.work - work_before

    def close(self) -> None:
        """End the search's thread, if it has one, and raise any exception that arose there."""
        if self._thread is not None:
            self._thread_must_end = True
            self._thread.join()
            self._thread = None
            self._thread_outcome.result()

    def _current_share(self, at_root: bool) -> float:
        """Return the share of all work that search should have: no limit once it has taken over."""
        if self._has_taken_over:
            return math.inf
        is_settled = self._search is not None and self._search.is_settled
        proof_work = self._run.control.work - self._work_in_turns
        self._last_share = self._share.update(proof_work, at_root, is_settled)
        return self._last_share

    def _is_due(self, at_root: bool) -> bool:
        """Return whether the search has had less than its share, and the run is still going."""
        control = self._run.control
        search_work = 0.0 if self._search is None else self._search.work
        total_work = control.work - self._work_in_turns + search_work
        return search_work < self._current_share(at_root) * total_work and not control.stopped

    def _search_for_ever(self) -> Iterator[None]:
        """Run the search through one budget after another, and yield after each of its steps."""
        run = self._run
        search = self._search or improve.new_search(run)
        self._search = search
        for work in planned_search_work(run):
            budget = Budget(seconds=work)
            steps = improve.shared_steps(
                run, search, search.run(budget), counts_work=lambda: not self.has_own_thread
            )
            for _ in steps:
                if not (search.is_cycling or self._has_taken_over):
                    self._take_over_if_overdue(budget)
                yield

    def _take_over_if_overdue(self, budget: Budget) -> None:
        """Give search all the time that is left, if its first coolings would be cut short.

        Only this goes by the clock. On one thread the proof then gets no further turn, so a proof
        that ends has not depended on the clock.
        """
        if self._last_share >= SearchShare.LARGE and is_search_overdue(self._run, budget):
            self._has_taken_over = True
            budget.end_within(_FINAL_COOLING_SHARE * self._run.control.remaining)

    def _start_thread(self) -> None:
        """Move the search to a thread of its own, unless it has one."""
        if self._thread is None:
            self._thread_must_end = False
            self._thread_outcome = Future()
            self._thread = threading.Thread(target=self._search_on_thread, daemon=True)
            self._thread.start()

    def _search_on_thread(self) -> None:
        """Search until ``close`` is called or the run stops, and keep any failure for ``close``."""
        try:
            while not (self._thread_must_end or self._run.control.stopped):
                next(self._steps)
            self._thread_outcome.set_result(None)
        except BaseException as failure:
            self._thread_outcome.set_exception(failure)
