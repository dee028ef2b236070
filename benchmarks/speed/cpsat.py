"""OR-Tools CP-SAT through PyJobShop, for instances with whole numbers and no wear.

It gets the deadlines that the start's value allows, and that start as its hint. Changeovers are
its setup times, which suits machines that start set up for nothing. Downtime is its breaks. Those
do not pause a setup, which only eases its problem.
"""

import itertools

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
    return run_peer(instance, options, _search)


def _search(start: Evaluation, control: Control, threads: int) -> Answer:
    instance, model, hints = start.instance, Model(), []
    machines = [
        model.add_machine([(int(begin), int(end)) for begin, end in downtime])
        for downtime in instance.downtime
    ]
    for j, deadline in enumerate(_deadlines(start).tolist()):
        due = int(instance.due[j]) if needs_due_dates(instance.objective) else None
        job = model.add_job(int(instance.weights[j]), int(instance.release[j]), due_date=due)
        task = model.add_task(job, latest_end=int(deadline), allow_breaks=any(instance.downtime))
        for k, time in enumerate(instance.processing[j].tolist()):
            if k == start.machine[j]:
                begin, end = int(start.start[j]), int(start.finish[j])
                paused = end - begin - int(time)
                hints.append(ScheduledTask(len(model.modes), [k], begin, end, breaks=paused))
            if time <= deadline:
                model.add_mode(task, machines[k], int(time))
    changeovers = instance.changeovers
    for k, (i, j) in itertools.product(
        range(len(machines)), itertools.permutations(range(len(hints)), 2)
    ):
        if time := changeovers.time(k, changeovers.family[i], j):
            model.add_setup_time(machines[k], model.tasks[i], model.tasks[j], int(time))
    model.set_objective(**{_TERMS[instance.objective]: 1})
    result = model.solve(
        time_limit=control.remaining,
        display=False,
        num_workers=threads,
        initial_solution=Solution(model.data(), hints),
    )
    schedule: list[list[int]] = [[] for _ in machines]
    for j, task in sorted(enumerate(result.best.tasks), key=lambda pair: pair[1].start):
        schedule[task.resources[0]].append(j)
    claims_optimal = result.status == SolveStatus.OPTIMAL
    bound = result.lower_bound
    if instance.objective == "completion":
        # A flow time counts from the job's release.
        bound += float(instance.weights @ instance.release)
    return Answer(schedule if result.best.tasks else None, bound, claims_optimal)


def _deadlines(start: Evaluation) -> Floats:
    """Return a time for each job that it keeps in some optimal schedule, and in the start."""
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
