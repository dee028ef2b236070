"""Which late jobs would be late even if they ran first, so that no order of the jobs saves them."""

import math

import numpy as np

from wearcore.arrays import Bools
from wearcore.evaluation import (
    ROUNDING,
    Evaluation,
    Step,
    before_any_job,
    is_too_worn,
    run_job,
    soonest_finishes,
)
from wearcore.instance import Instance
from wearsched.replanning import running_jobs

_FINISH, _LEVEL = 1, 2  # of a Step
# Far above the rounding error by which two ways to time a job can differ.
_SLACK = 1e-9


def late_even_if_first(evaluation: Evaluation) -> Bools:
    """Return, for each job, whether it is late and would be so as the next job of any machine.

    A job that is running stays before it, and a service comes first if that helps.
    """
    instance = evaluation.instance
    first = _FirstPlaces(instance)
    # This leaves out changeovers and downtime, and so rules out most machines at once.
    possible = soonest_finishes(instance) * (1 - _SLACK) <= instance.due[:, None]
    hopeless = evaluation.tardiness > 0
    for job in np.flatnonzero(hopeless).tolist():
        machines = np.flatnonzero(possible[job] & instance.eligible[job]).tolist()
        if job not in first.running.values() and any(first.is_on_time(job, k) for k in machines):
            hopeless[job] = False
    return hopeless


class _FirstPlaces:
    """Each machine as it is before the first job that can be chosen."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.running = running_jobs(instance)
        self._steps: list[Step] = []
        for machine in range(instance.num_machines):
            step = before_any_job(instance, machine)
            if machine in self.running:
                step = run_job(instance, machine, step, self.running[machine], serviced=False)
            self._steps.append(step)

    def is_on_time(self, job: int, machine: int) -> bool:
        instance = self._instance
        tool_free = self._tool_free(job, machine)
        for serviced in (False, True) if instance.service[machine] < math.inf else (False,):
            step = run_job(instance, machine, self._steps[machine], job, serviced, tool_free)
            is_allowed = not is_too_worn(step[_LEVEL], instance.min_performance[machine])
            if is_allowed and step[_FINISH] - instance.due[job] <= ROUNDING * step[_FINISH]:
                return True
        return False

    def _tool_free(self, job: int, machine: int) -> float:
        """Return when the first copy of the job's tool can come to this machine."""
        instance = self._instance
        tool = instance.tool[job] if instance.tool else None
        if tool is None or instance.mounted[machine] == tool:
            return 0.0
        held = zip(instance.mounted, self._steps, strict=True)
        returns = [step[_FINISH] for mounted, step in held if mounted == tool]
        return min(returns) if len(returns) == instance.copies.get(tool, 1) else 0.0
