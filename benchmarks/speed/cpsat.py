"""OR-Tools CP-SAT through PyJobShop, for instances with whole numbers and no wear.

It gets the deadlines that the start's value allows, and that start as its hint. Changeovers are
its setup times, which suits machines that start set up for nothing. Downtime is its breaks. Those
do not pause a setup, which only eases its problem.
"""

import itertools

from pyjobshop import Model, ScheduledTask, Solution, SolveStatus

from benchmarks.speed.peer_run import Answer, run_peer
from benchmarks.speed.runner import Measurement
from linearization.cutoff import allowance
from milp.options import Options
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance


def solve(instance: Instance, options: Options) -> Measurement:
    return run_peer(instance, options, _search)


def _search(start: Evaluation, control: Control, threads: int) -> Answer:
    instance, model, hints = start.instance, Model(), []
    machines = [
        model.add_machine([(int(begin), int(end)) for begin, end in downtime])
        for downtime in instance.downtime
    ]
    deadlines = allowance(instance, start.total_tardiness).deadline.tolist()
    for j, deadline in enumerate(deadlines):
        job = model.add_job(
            int(instance.weights[j]), int(instance.release[j]), due_date=int(instance.due[j])
        )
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
    model.set_objective(weight_total_tardiness=1)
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
    return Answer(schedule if result.best.tasks else None, result.lower_bound, claims_optimal)
