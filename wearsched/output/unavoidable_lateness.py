"""Finds the late jobs that would be late even if they ran first, so that no order saves them.

A ``Step`` is the evaluator's timing of one job, which is also the state in which it leaves its
machine. A *running* job is one that a machine is in the middle of when the plan begins.
"""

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

# Far above the rounding error by which two ways to time a job can differ.
_SLACK = 1e-9


def late_even_if_first(evaluation: Evaluation) -> Bools:
    """Return, for each job, whether it is late and would be so as the next job of any machine.

    A job that is running stays before it, and a service comes first if that helps.
    """
    instance = evaluation.instance
    at_start = _MachinesAtStart(instance)
    # This leaves out changeovers and downtime, and so rules out most machines at once.
    possible = soonest_finishes(instance) * (1 - _SLACK) <= instance.due[:, None]
    unavoidable = evaluation.tardiness > 0
    for job in np.flatnonzero(unavoidable).tolist():
        if job in at_start.running.values():  # It is first already, and cannot move.
            continue
        machines = np.flatnonzero(possible[job] & instance.eligible[job]).tolist()
        if any(at_start.is_on_time(job, machine) for machine in machines):
            unavoidable[job] = False
    return unavoidable


class _MachinesAtStart:
    """The state of each machine once it has ended any running job, and is free for another."""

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
        """Return whether the job can be on time as the machine's next, with a service or not."""
        instance = self._instance
        tool_free = self._tool_free(job, machine)
        can_be_serviced = instance.service[machine] < math.inf
        for serviced in (False, True) if can_be_serviced else (False,):
            step = run_job(instance, machine, self._steps[machine], job, serviced, tool_free)
            is_allowed = not is_too_worn(step.level, instance.min_performance[machine])
            if is_allowed and step.finish - instance.due[job] <= ROUNDING * step.finish:
                return True
        return False

    def _tool_free(self, job: int, machine: int) -> float:
        """Return when the first copy of the job's tool can come to this machine."""
        instance = self._instance
        tool = instance.tool[job] if instance.tool else None
        if tool is None or instance.mounted[machine] == tool:
            return 0.0
        held = zip(instance.mounted, self._steps, strict=True)
        freed_at = [step.finish for mounted, step in held if mounted == tool]
        is_every_copy_mounted = len(freed_at) == instance.copies.get(tool, 1)
        return min(freed_at) if is_every_copy_mounted else 0.0
