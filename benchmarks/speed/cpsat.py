"""OR-Tools CP-SAT as a rival solver, through PyJobShop, for whole numbers and no wear.

To be fair to it, it gets our constructed *start* schedule as its hint, and the deadlines that the
start's value allows. Changeovers are its setup times, which suits machines that start set up for
nothing. Downtime is its breaks. Those do not pause a setup, which only eases its problem.
"""

import itertools
from typing import Any

import numpy as np
from pyjobshop import Model, ScheduledTask, Solution, SolveStatus

from benchmarks.speed.peer_run import Answer, run_peer
from benchmarks.speed.runner import Measurement
from linearization.cutoff import allowance
from milp.options import Options
from wearcore.arrays import Floats
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance, needs_due_dates
from wearcore.objective import with_completion_as_tardiness

# PyJobShop's own term for each objective.
_TERMS = {
    "tardiness": "weight_total_tardiness",
    "late-jobs": "weight_tardy_jobs",
    "completion": "weight_total_flow_time",
    "makespan": "weight_makespan",
}


def solve(instance: Instance, options: Options) -> Measurement:
    """Run CP-SAT on the instance, with the time limit and the threads of the options."""
    return run_peer(instance, options, _search)


def _search(start: Evaluation, control: Control, threads: int) -> Answer:
    """Return CP-SAT's schedule and bound, from this start and in the time that remains."""
    instance = start.instance
    model = Model()
    machines = [
        model.add_machine([(int(begin), int(end)) for begin, end in downtime])
        for downtime in instance.downtime
    ]
    hints = _add_jobs(model, machines, start)
    _add_changeovers(model, machines, instance)
    model.set_objective(**{_TERMS[instance.objective]: 1})
    result = model.solve(
        time_limit=control.remaining,
        display=False,
        num_workers=threads,
        initial_solution=Solution(model.data(), hints),
    )

    schedule: list[list[int]] = [[] for _ in machines]
    for job, task in sorted(enumerate(result.best.tasks), key=lambda pair: pair[1].start):
        schedule[task.resources[0]].append(job)
    bound = result.lower_bound
    if instance.objective == "completion":
        # A flow time counts from the job's release.
        bound += float(instance.weights @ instance.release)
    return Answer(
        schedule=schedule if result.best.tasks else None,
        bound=bound,
        claims_optimal=result.status == SolveStatus.OPTIMAL,
    )


def _add_jobs(model: Any, machines: list[Any], start: Evaluation) -> list[Any]:
    """Add a task for each job, with a mode for each machine on which it can keep its deadline.

    Returns the start as CP-SAT's hint, which is a ``ScheduledTask`` for each job.
    """
    instance = start.instance
    hints = []
    for job, deadline in enumerate(_deadlines(start).tolist()):
        due = int(instance.due[job]) if needs_due_dates(instance.objective) else None
        added = model.add_job(int(instance.weights[job]), int(instance.release[job]), due_date=due)
        task = model.add_task(added, latest_end=int(deadline), allow_breaks=any(instance.downtime))
        for machine, time in enumerate(instance.processing[job].tolist()):
            if machine == start.machine[job]:
                next_mode = len(model.modes)
                begin, end = int(start.start[job]), int(start.finish[job])
                paused = end - begin - int(time)
                hints.append(ScheduledTask(next_mode, [machine], begin, end, breaks=paused))
            if time <= deadline:
                model.add_mode(task, machines[machine], int(time))
    return hints


def _add_changeovers(model: Any, machines: list[Any], instance: Instance) -> None:
    """Add a setup time for each machine and ordered pair of jobs that has a changeover."""
    changeovers = instance.changeovers
    for number, machine in enumerate(machines):
        for before, after in itertools.permutations(range(instance.num_jobs), 2):
            if time := changeovers.time(number, changeovers.family[before], after):
                model.add_setup_time(machine, model.tasks[before], model.tasks[after], int(time))


def _deadlines(start: Evaluation) -> Floats:
    """Return a deadline for each job, which both the start and some optimal schedule keep."""
    instance = start.instance
    if instance.objective == "makespan":
        return np.full(instance.num_jobs, start.value)
    if instance.objective == "late-jobs":
        return np.full(instance.num_jobs, _horizon(instance))
    return allowance(with_completion_as_tardiness(instance), start.value).deadline


def _horizon(instance: Instance) -> float:
    """Return a time by which every schedule ends, if no machine waits without need."""
    pauses = (end for downtime in instance.downtime for _, end in downtime)
    work = np.where(instance.eligible, instance.processing, 0.0).sum(axis=0).max()
    changeovers = instance.num_jobs * instance.changeovers.tables.max()
    return float(max([instance.release.max(), *pauses]) + work + changeovers)
