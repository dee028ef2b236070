"""The one place that shares out a run's effort.

Effort is counted in work done, and not by the clock, so that a proof is repeatable. Work is in
nominal seconds: see ``wearcore.work``.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from heuristics.budget import Budget
from heuristics.parameters import Parameters
from milp.result import relative_gap
from milp.run import Run
from wearcore.objective import costs_by_job, is_makespan

# The most that each of these steps may have, as a share of the time limit.
_ALLOWED = {
    "construction": 0.1,
    "first search": 0.1,
    "first duals": 0.12,
    "lateness bound": 0.075,
    "first probe": 0.005,
    "search before cores": 0.15,
    "search in a core": 0.03,
    "easy core": 0.1,
    "root of blocks": 0.4,
    "first trial": 0.015,
    # With too many jobs for a proof.
    "only bound": 0.2,
}
# Each side task's share of the proof's work, counted from when it was first considered.
_SHARES = {"subsets": 0.85, "repeats": 0.7, "probes": 0.15, "polish": 0.1}
# Most proofs need less work than this, and would only be slowed by the task. Where most jobs are
# late, the root's LP often gives the optimum, which search could only match.
_DELAYS = {
    "subsets": 0.1,
    "repeats": 0.5,
    "probes": 3.0,
    "search": 0.3,
    "search at a late root": 3.0,
}
# Within a smaller gap than this, better schedules and bounds have less to gain.
_FAR_GAP = 0.01
# Makespans differ far less.
_FAR_GAP_OF_MAKESPAN = 1e-4
_LEAST_NEED = 0.15
_MOST_OF_THE_TIME = 0.6
# Of the time limit: the most for bounding a shop with tools, which is done without them.
SHARE_WITHOUT_TOOLS = 0.3


def allowed(run: Run, step: str) -> float:
    """Return the most work that a step may have."""
    return _ALLOWED[step] * run.options.time_limit


def work_for_hard_core(run: Run, others: int) -> float:
    """Return the most work that a part's last core may have, while so many other parts wait."""
    if others == 0:
        return math.inf
    left = max(run.options.time_limit - run.control.work, allowed(run, "easy core"))
    return (1 - SearchShare.PLAN_FIRST) * left / (others + 1)


def planned_search_work(run: Run) -> Iterator[float]:
    """Yield the budgets of local search beside a proof, one after the other.

    A cooling is worth little until it ends, so each is planned to end well within the time limit.
    """
    has_more = run.options.threads > 1 or run.instance.tools or _is_short_of_time(run)
    share = SearchShare.PLAN_ONLY if has_more else SearchShare.PLAN_FIRST
    limit = run.options.time_limit
    return itertools.chain([0.9 * share * limit], itertools.repeat(0.15 * limit))


def is_search_overdue(run: Run, budget: Budget) -> bool:
    """Return whether most of the time is over, and a search would not get to its budget's end.

    That happens on a computer that is slower than the nominal one.
    """
    control = run.control
    if control.elapsed < _MOST_OF_THE_TIME * run.options.time_limit:
        return False
    seconds_needed = control.elapsed * (budget.seconds / max(budget.work_done, 1e-9) - 1)
    return seconds_needed > control.remaining


def _is_short_of_time(run: Run) -> bool:
    """Return whether there are so many jobs that one full cooling would take the time limit."""
    steps = Parameters.steps_per_pair * run.instance.num_jobs**2
    return steps > 0.75 * Budget(seconds=run.options.time_limit).steps_left


def _has_begun(run: Run, task: str) -> bool:
    return run.control.work >= min(_DELAYS.get(task, 0), run.options.time_limit / 10)


def _need(run: Run) -> float:
    """Return 1 while the gap is wide, and less as it narrows."""
    gap = relative_gap(run.upper_bound, run.lower_bound)
    far_gap = _FAR_GAP_OF_MAKESPAN if is_makespan(run.instance) else _FAR_GAP
    return min(1.0, _LEAST_NEED + gap / far_gap)


class SearchShare:
    """The share of all work that local search should have, by the evidence of the run so far."""

    # While a proof may yet be quick, or search has little to gain.
    BESIDE = 0.15
    # Once a proof has not been quick, and while its bound still rises.
    PLAN_FIRST = 0.55
    # Once its bound has stopped rising, or if search has far from enough time.
    PLAN_ONLY = 0.8

    _QUICK = 0.1  # of the time limit
    _RISE = 0.1  # of the gap: a smaller rise of the bound is no progress

    def __init__(self, run: Run) -> None:
        self._run = run
        self._bound = 0.0
        self._rose_at = 0.0

    def now(self, proof_work: float, at_root: bool, is_settled: bool) -> float:
        """Return the share. The search ``is_settled`` if it keeps finding the same cost."""
        run = self._run
        assert run.best is not None
        if run.lower_bound > self._bound + self._RISE * (run.upper_bound - self._bound):
            self._bound = run.lower_bound
            self._rose_at = proof_work
        is_late = 2 * np.count_nonzero(costs_by_job(run.best)) > run.instance.num_jobs
        if not _has_begun(run, "search at a late root" if at_root and is_late else "search"):
            return 0.0
        quick = self._QUICK * run.options.time_limit
        has_stalled = proof_work - self._rose_at > 3 * quick
        if proof_work < quick or _need(run) < 1 or (is_settled and not has_stalled):
            return self.BESIDE * _need(run)
        if not is_settled and (has_stalled or _is_short_of_time(run)):
            return self.PLAN_ONLY
        return self.PLAN_FIRST


class SideTasks:
    """Says when a side task of a proof is due, and keeps the account of each."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._spent: dict[str, float] = defaultdict(float)
        self._since: dict[str, float] = {}

    @property
    def is_far(self) -> bool:
        """Whether the gap is still wide."""
        return _need(self._run) == 1

    def is_due(self, task: str) -> bool:
        """Return whether a task has had less than its share."""
        control = self._run.control
        if not _has_begun(self._run, task):
            return False
        work = control.work - self._spent["search"]
        share = _SHARES[task] * (1 if task == "subsets" else _need(self._run))
        owed = share * (work - self._since.setdefault(task, work)) - self._spent[task]
        return owed >= 0 and not control.stopped

    @contextmanager
    def working_on(self, task: str) -> Iterator[None]:
        """Charge the work that is done inside the block to a task."""
        began = self._run.control.work
        yield
        self._spent[task] += self._run.control.work - began

    def advance(self, task: str, steps: Iterator[object]) -> None:
        """Take steps while the task is due."""
        while self.is_due(task):
            with self.working_on(task):
                if next(steps, self) is self:
                    return
