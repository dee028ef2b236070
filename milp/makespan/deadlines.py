"""Proving a makespan in any shop, by refuting deadlines.

No schedule ends by a time just if, with that time as every job's due date, each has some
tardiness. So each *trial* is an ordinary proof on tardiness, which ends once its bound is above 0.
"""

import dataclasses
import math

from milp.columns.solve import prove
from milp.effort import allowed
from milp.makespan.target import Target
from milp.proofs import Proof
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.objective import with_common_due_date

# A trial seeks no more than this share of its best schedule's tardiness.
_ENOUGH = 0.01
_WORK_GROWTH = 2.5
# After the deadline that would end the run has resisted, so many easier ones are tried.
_EASIER_TRIALS = 4


def refute_deadlines(run: Run, search: SideSearch) -> None:
    """Offer schedules and bounds to ``run`` until they meet. Trials get more and more work."""
    target = Target(run)
    work = allowed(run, "first trial")
    while not run.control.stopped:
        search.warm_up(work)
        best = run.best
        resisted = target.deadline
        outcome = _Trial(run, resisted, search).take(work)
        if run.best is not best:
            continue
        for _ in range(_EASIER_TRIALS):
            deadline = (run.lower_bound + min(resisted, target.deadline)) / 2
            deadline = math.floor(deadline) if target.is_whole else deadline
            if run.control.stopped or not run.lower_bound <= deadline < resisted:
                break
            if _Trial(run, deadline, search).take(work / 2) != "refuted":
                resisted = deadline
        if outcome == "stuck" and run.best is best:
            return
        work *= _WORK_GROWTH


class _TrialRun(Run):
    """The solve of one trial, which any bound above 0 ends."""

    def offer_bound(self, source: str, bound: float) -> None:
        super().offer_bound(source, bound)
        if self.lower_bound > 0:
            self.control.stop("gap")


class _Trial:
    """One attempt to refute a deadline. Meanwhile, local search goes on for the makespan."""

    def __init__(self, run: Run, deadline: float, search: SideSearch) -> None:
        self._run = run
        self._deadline = deadline
        self._search = search
        self._shared: tuple[Evaluation | None, Evaluation | None] = None, None

    def take(self, work: float) -> str:
        """Try within so much work. Return "refuted", "out of work", or else "stuck"."""
        run = self._run
        run.count("trials")
        run.phase = "lower bound"
        with run.control.subtask(work) as control:
            self._trial = trial = self._new_run(control, work)
            self._share_schedules()
            try:
                prove(trial, self)
            finally:
                self._share_schedules()
        run.absorb(trial)
        proved = trial.proof.bound if run.options.certify else trial.lower_bound
        if proved > 0:
            bound = Target(run).bound_after(self._deadline)
            run.offer_proof(Proof(bound, trial.proof.hints))
            run.offer_bound("deadlines", bound)
            return "refuted"
        return "out of work" if control.reason == "time limit" else "stuck"

    def _new_run(self, control: Control, work: float) -> Run:
        run = self._run
        time_limit = min(run.options.time_limit, 2 * work)
        options = dataclasses.replace(run.options, time_limit=time_limit, gap=1 - _ENOUGH)
        instance = with_common_due_date(run.instance, self._deadline)
        return _TrialRun(instance, options, exact_instance=run.exact_instance, control=control)

    @property
    def has_own_thread(self) -> bool:
        """Whether local search is using one of the run's threads."""
        return self._search.has_own_thread

    def attend(self, at_root: bool) -> None:
        """Give local search its turn, and let it and the trial learn what the other has found."""
        self._search.attend(at_root)
        self._share_schedules()

    def _share_schedules(self) -> None:
        run = self._run
        trial = self._trial
        if run.best is not None and run.best is not self._shared[0]:
            trial.offer_schedule(run.best.schedule)
        if trial.best is not None and trial.best is not self._shared[1]:
            run.offer_schedule(trial.best.schedule)
        self._shared = run.best, trial.best
