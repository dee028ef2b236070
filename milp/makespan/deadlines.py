"""Proving a makespan in any shop, by refuting deadlines.

Give every job one deadline as its due date. If each schedule then has some tardiness, none ends by
that deadline, which is thus *refuted*. So a *trial* of a deadline is an ordinary proof on
tardiness, which ends as soon as its bound is above 0.

A *run* collects the schedules and bounds of a solve. The makespan has one, and each trial has an
*inner* run on tardiness. *Work* is counted in nominal seconds, and not by the clock.
"""

import dataclasses
import math
from enum import Enum, auto

from milp.columns.solve import prove
from milp.effort import work_allowed
from milp.makespan.target import Target
from milp.proofs import Proof
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.objective import with_common_due_date

# A trial needs no higher bound than this share of its best schedule's tardiness.
_SUFFICIENT_SHARE = 0.01
_WORK_GROWTH = 2.5
# After the deadline that would end the run has resisted, so many earlier ones are tried.
_EASIER_TRIALS = 4


class _Outcome(Enum):
    """How a trial ended."""

    REFUTED = auto()
    OUT_OF_WORK = auto()
    UNREFUTED = auto()  # More work would not help: the deadline is met, or the proof gave up.


def refute_deadlines(run: Run, search: SideSearch) -> None:
    """Offer schedules and bounds to ``run`` until they meet. Trials get more and more work.

    Each pass tries the deadline just below the best makespan, which would end the run. If that
    resists, it raises the bound by bisection.
    """
    target = Target(run)
    work = work_allowed(run, "first trial")
    while not run.control.stopped:
        search.warm_up(work)
        best = run.best
        resisted = target.deadline
        outcome = _Trial(run, resisted, search).take(work)
        if run.best is not best:
            continue
        for _ in range(_EASIER_TRIALS):
            deadline = (run.lower_bound + min(resisted, target.deadline)) / 2
            if target.is_whole:
                deadline = math.floor(deadline)
            if run.control.stopped or not run.lower_bound <= deadline < resisted:
                break
            if _Trial(run, deadline, search).take(work / 2) is not _Outcome.REFUTED:
                resisted = deadline
        if outcome is _Outcome.UNREFUTED and run.best is best:
            return
        work *= _WORK_GROWTH


class _TrialRun(Run):
    """The solve on tardiness within one trial."""

    def offer_bound(self, source: str, bound: float) -> None:
        """Record a bound, and end the trial if it is above 0."""
        super().offer_bound(source, bound)
        if self.lower_bound > 0:
            self.control.stop("gap")


class _Trial:
    """One attempt to refute a deadline. Meanwhile, local search goes on for the makespan.

    The proof on tardiness is handed this object in place of that ``search``. So whenever the proof
    gives the search a turn, the makespan's ``run`` and the inner run can exchange schedules.
    """

    def __init__(self, run: Run, deadline: float, search: SideSearch) -> None:
        self._run = run
        self._deadline = deadline
        self._search = search
        self._inner_run: Run  # ``take`` makes it.
        # The best schedule of each run when the two last exchanged schedules.
        self._last_best: Evaluation | None = None
        self._last_inner_best: Evaluation | None = None

    def take(self, work: float) -> _Outcome:
        """Try to refute the deadline within so much work, and offer the bound that follows."""
        run = self._run
        run.count("trials")
        run.phase = "lower bound"
        with run.control.subtask(work) as control:
            inner_run = self._new_run(control, work)
            self._inner_run = inner_run
            self._share_schedules()
            try:
                prove(inner_run, self)
            finally:
                self._share_schedules()
        run.absorb(inner_run)
        proved = inner_run.proof.bound if run.options.certify else inner_run.lower_bound
        if proved > 0:
            bound = Target(run).bound_after(self._deadline)
            run.offer_proof(Proof(bound, inner_run.proof.hints))
            run.offer_bound("deadlines", bound)
            return _Outcome.REFUTED
        return _Outcome.OUT_OF_WORK if control.reason == "time limit" else _Outcome.UNREFUTED

    def _new_run(self, control: Control, work: float) -> Run:
        """Return a run on tardiness against the deadline, whose steps are sized for this work."""
        run = self._run
        time_limit = min(run.options.time_limit, 2 * work)
        options = dataclasses.replace(run.options, time_limit=time_limit, gap=1 - _SUFFICIENT_SHARE)
        instance = with_common_due_date(run.instance, self._deadline)
        return _TrialRun(instance, options, may_round_up=run.may_round_up, control=control)

    @property
    def has_own_thread(self) -> bool:
        """Whether local search is using one of the run's threads."""
        return self._search.has_own_thread

    def give_turn(self, at_root: bool) -> None:
        """Give local search its turn, and let it and the trial learn what the other has found."""
        self._search.give_turn(at_root)
        self._share_schedules()

    def _share_schedules(self) -> None:
        """Offer the run and the inner run each other's best schedule, if it is new."""
        run = self._run
        inner_run = self._inner_run
        if run.best is not None and run.best is not self._last_best:
            inner_run.offer_schedule(run.best.schedule)
        if inner_run.best is not None and inner_run.best is not self._last_inner_best:
            run.offer_schedule(inner_run.best.schedule)
        self._last_best = run.best
        self._last_inner_best = inner_run.best
