"""The one place that shares out a run's effort between the proof and all that helps it.

Effort is counted in *work*, and not by the clock, so that a proof is repeatable. Work is in nominal
seconds, which can be compared with the time limit: see ``wearcore.work``.

There are three kinds of rule. A *step* that runs once has a fixed share of the time limit. Local
search runs beside the proof, with a share that follows how the proof is going. Other *side tasks*
take turns with the proof, each with a share of the proof's work. A *cooling* is one pass of the
search, by simulated annealing, from hot to cold. docs/columns.md describes the steps and tasks.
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

# The most work that each step may have, as a share of the time limit.
_STEP_SHARES = {
    "construction": 0.1,  # the heuristics that build the first schedule
    "first search": 0.1,  # local search ahead of an exact method
    "first duals": 0.12,  # subgradient steps ahead of column generation
    "lateness bound": 0.075,  # that bound, for the methods without columns
    "first probe": 0.005,  # the same bound, as a quick one within column generation
    "only bound": 0.2,  # the same bound, where there are too many jobs for a proof
    "search before cores": 0.15,  # local search that shows which jobs a core needs
    "search in a core": 0.03,  # local search ahead of a core's proof
    "easy core": 0.1,  # the proof of a core that should be quick
    "root of blocks": 0.4,  # the root of a makespan's tree, before local search has a turn
    "first trial": 0.015,  # the first attempt to refute a deadline for a makespan
}
# A shop with tools is first solved without them, within this share of the time limit.
SHARE_WITHOUT_TOOLS = 0.3

# Each side task's share of the proof's work, counted from when it was first considered.
_TASK_SHARES = {
    "subsets": 0.85,  # the dynamic program over subsets of the jobs
    "repeats": 0.7,  # finer tables for the repeat bound
    "probes": 0.15,  # other quick bounds at the root
    "polish": 0.1,  # annealing rounded LP solutions
}
# The work after which each task begins. Most proofs need less, and would only be slowed by it.
_DELAYS = {
    "subsets": 0.1,
    "repeats": 0.5,
    "probes": 3.0,
    "search": 0.3,
    # Where most jobs are late, the root's LP often gives the optimum, which search can only match.
    "search at a late root": 3.0,
}

# Within a smaller relative gap than this, better schedules and bounds have less to gain.
_WIDE_GAP = 0.01
_WIDE_GAP_OF_MAKESPAN = 1e-4  # Makespans differ far less.
# However narrow the gap, a task keeps this much of its share.
_LEAST_URGENCY = 0.15

# The first budget of local search is this much of the work that it can expect in all.
_FIRST_BUDGET_MARGIN = 0.9
# These two are shares of the time limit: each later budget, and when a search can first be overdue.
_LATER_BUDGET_SHARE = 0.15
_OVERDUE_AFTER = 0.6
# Search is short of time if one full cooling needs more than this share of the time limit.
_LONG_COOLING = 0.75


def work_allowed(run: Run, step: str) -> float:
    """Return the most work that the named step may have."""
    return _STEP_SHARES[step] * run.options.time_limit


def work_for_hard_core(run: Run, others: int) -> float:
    """Return the most work for a hard proof on one part of a shop, while ``others`` parts wait.

    A *core* is the subset of a part's jobs that a proof is about. The parts share equally the
    work that local search will leave.
    """
    if others == 0:
        return math.inf
    work_left = max(run.options.time_limit - run.control.work, work_allowed(run, "easy core"))
    return (1 - SearchShare.LARGE) * work_left / (others + 1)


def planned_search_work(run: Run) -> Iterator[float]:
    """Return the endless series of budgets, in work, for local search beside a proof.

    A cooling is worth little until it ends, so each is planned to end well within the time limit.
    """
    expects_most = run.options.threads > 1 or run.instance.tools or _is_short_of_time(run)
    share = SearchShare.LARGEST if expects_most else SearchShare.LARGE
    time_limit = run.options.time_limit
    first = _FIRST_BUDGET_MARGIN * share * time_limit
    return itertools.chain([first], itertools.repeat(_LATER_BUDGET_SHARE * time_limit))


def is_search_overdue(run: Run, budget: Budget) -> bool:
    """Return whether most of the time is over, and a search would not get to its budget's end.

    That happens on a computer that is slower than the nominal one.
    """
    control = run.control
    if control.elapsed < _OVERDUE_AFTER * run.options.time_limit:
        return False
    seconds_needed = control.elapsed * (budget.seconds / max(budget.work_done, 1e-9) - 1)
    return seconds_needed > control.remaining


def _is_short_of_time(run: Run) -> bool:
    """Return whether there are so many jobs that one full cooling would take most of the time."""
    cooling_steps = Parameters.steps_per_pair * run.instance.num_jobs**2
    return cooling_steps > _LONG_COOLING * Budget(seconds=run.options.time_limit).steps_left


def _is_past_delay(run: Run, task: str) -> bool:
    """Return whether a task may begin: after its delay, or a tenth of the time limit if sooner."""
    return run.control.work >= min(_DELAYS.get(task, 0), run.options.time_limit / 10)


def _urgency(run: Run) -> float:
    """Return the factor on a task's share: 1 while the gap is wide, and less as it narrows."""
    gap = relative_gap(run.upper_bound, run.lower_bound)
    wide_gap = _WIDE_GAP_OF_MAKESPAN if is_makespan(run.instance) else _WIDE_GAP
    return min(1.0, _LEAST_URGENCY + gap / wide_gap)


class SearchShare:
    """Decides what share of all the work local search should have, by how the proof is going.

    The less likely a proof becomes, the more a good schedule is worth beside it.
    """

    # While a proof may yet be quick, or search has little to gain.
    SMALL = 0.15
    # Once a proof has not been quick, and while its bound still rises.
    LARGE = 0.55
    # Once its bound has stopped rising, or if search has far from enough time.
    LARGEST = 0.8

    # A quick proof takes less than this share of the time limit.
    _QUICK_PROOF = 0.1
    # A proof makes progress when its bound closes this share of the gap. It has stalled after
    # the work of so many quick proofs without any.
    _LEAST_PROGRESS = 0.1
    _QUICK_PROOFS_TO_STALL = 3

    def __init__(self, run: Run) -> None:
        self._run = run
        self._bound_at_progress = 0.0
        self._work_at_progress = 0.0

    def update(self, proof_work: float, at_root: bool, is_settled: bool) -> float:
        """Note any progress of the bound, and return the share that search should have.

        Args:
            proof_work: The run's work so far, without that of local search.
            at_root: Whether the proof is still at the root of its tree.
            is_settled: Whether the search keeps coming back to the same cost.
        """
        run = self._run
        assert run.best is not None
        last_bound = self._bound_at_progress
        if run.lower_bound > last_bound + self._LEAST_PROGRESS * (run.upper_bound - last_bound):
            self._bound_at_progress = run.lower_bound
            self._work_at_progress = proof_work

        most_are_late = 2 * np.count_nonzero(costs_by_job(run.best)) > run.instance.num_jobs
        task = "search at a late root" if at_root and most_are_late else "search"
        if not _is_past_delay(run, task):
            return 0.0

        quick_work = self._QUICK_PROOF * run.options.time_limit
        has_stalled = proof_work - self._work_at_progress > self._QUICK_PROOFS_TO_STALL * quick_work
        if proof_work < quick_work or _urgency(run) < 1 or (is_settled and not has_stalled):
            return self.SMALL * _urgency(run)
        if not is_settled and (has_stalled or _is_short_of_time(run)):
            return self.LARGEST
        return self.LARGE


class SideTasks:
    """Keeps account of the work of each side task of a proof, and says when one is due a turn."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._spent: dict[str, float] = defaultdict(float)
        # The proof's work when each task was first considered.
        self._first_considered: dict[str, float] = {}

    @property
    def is_gap_wide(self) -> bool:
        """Whether the gap between the best schedule and the bound is still wide."""
        return _urgency(self._run) == 1

    def is_due(self, task: str) -> bool:
        """Return whether a task is past its delay and has had no more than its share.

        The shares are of all the work but local search's. No task is due once the run has stopped.
        """
        control = self._run.control
        if not _is_past_delay(self._run, task):
            return False
        proof_work = control.work - self._spent["search"]
        share = _TASK_SHARES[task]
        if task != "subsets":  # That one is a proof of its own, however narrow the gap.
            share *= _urgency(self._run)
        work_since = proof_work - self._first_considered.setdefault(task, proof_work)
        owed = share * work_since - self._spent[task]
        return owed >= 0 and not control.stopped

    @contextmanager
    def working_on(self, task: str) -> Iterator[None]:
        """Charge the work that is done inside the block to a task."""
        work_before = self._run.control.work
        yield
        self._spent[task] += self._run.control.work - work_before

    def advance(self, task: str, steps: Iterator[object]) -> None:
        """Take a task's ``steps`` for as long as it is due and has any left."""
        exhausted = object()
        while self.is_due(task):
            with self.working_on(task):
                if next(steps, exhausted) is exhausted:
                    return
