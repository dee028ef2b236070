"""The one place that shares out a run's effort: by work done, so that a proof is repeatable."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from milp.result import relative_gap
from milp.run import Run
from milp.tuning import Routes

# Of the time limit, taken as work: the most that each step before the proof may have.
_ALLOWED = {
    "construction": 0.25,
    "first search": 0.1,
    "first duals": 0.3,
    "lateness bound": 0.075,
    "first probe": 0.005,
    # With too many jobs for a proof.
    "only bound": 0.2,
    "only search": 0.5,
}
# Of the work since it was first considered: what each side task may have beside the proof.
_SHARES = {"search": 0.2, "more search": 0.6, "subsets": 0.85, "polish": 0.1, "bound": 0.15}
# Most proofs need less work than this, and would only be slowed by the task. Where most jobs are
# late, the root's LP often gives the optimum, which search could only match.
_DELAYS = {"subsets": 0.1, "bound": 0.5, "search": 0.3, "search at a late root": 2.0}
# With long sequences, a root that is still far from closed by this share of the limit stays so.
_HOPELESS = 0.45
# Within a smaller gap, search has less to gain.
_FAR_GAP, _LEAST_NEED = 0.01, 0.15


def allowed(run: Run, step: str) -> float:
    return _ALLOWED[step] * run.options.time_limit


class SideTasks:
    """Says when a side task is due, and keeps the account of each."""

    def __init__(self, run: Run) -> None:
        self._run, self._control, self._spent = run, run.control, defaultdict[str, float](float)
        self._since: dict[str, float] = {}

    @property
    def is_far(self) -> bool:
        return self._need == 1

    @property
    def is_hopeless(self) -> bool:
        """For a root that is still far from closed."""
        instance, limit = self._run.instance, self._run.options.time_limit
        is_long = instance.num_jobs > Routes.LONG_SEQUENCE * instance.num_machines
        return is_long and self._control.work > _HOPELESS * limit

    def has_begun(self, task: str) -> bool:
        return self._control.work >= min(_DELAYS.get(task, 0), self._run.options.time_limit / 4)

    def is_due(self, task: str) -> bool:
        if not self.has_begun(task):
            return False
        work = self._control.work
        share = _SHARES[task] * (1 if task == "subsets" else self._need)
        owed = share * (work - self._since.setdefault(task, work)) - self._spent[task]
        return owed >= 0 and not self._control.stopped

    @contextmanager
    def working_on(self, task: str) -> Iterator[None]:
        began = self._control.work
        yield
        self._spent[task] += self._control.work - began

    def advance(self, task: str, steps: Iterator[object]) -> None:
        """Take steps while the task is due."""
        while self.is_due(task):
            with self.working_on(task):
                if next(steps, self) is self:
                    return

    @property
    def _need(self) -> float:
        gap = relative_gap(self._run.upper_bound, self._run.lower_bound)
        return min(1.0, _LEAST_NEED + gap / _FAR_GAP)
