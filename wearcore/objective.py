"""The objectives: what a job costs when it finishes at a given time, and how such costs combine.

The solver takes its costs from here. The evaluator and the certificate checker state them again
for themselves, so that a mistake here cannot confirm itself.

All rests on weighted tardiness. A completion time is the tardiness against a due date of 0. A
makespan is at most T just if no job is tardy against T. Only the cost of a late job is another
function: a step.

The functions on single numbers are plain arithmetic, which kernels compile as they are.
"""

from typing import TypeVar

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER, Instance, missing_due_dates

Numbers = TypeVar("Numbers", float, Floats)


def job_cost(weight: float, due: float, finish: float) -> float:
    """Return the weighted tardiness of a job that finishes at ``finish``."""
    return weight * max(0.0, finish - due)


def late_job_cost(weight: float, due: float, finish: float) -> float:
    """Return what a job costs where late jobs are counted: its whole weight, or nothing."""
    return weight if finish > due else 0.0


def job_costs(weights: Floats, due: Floats, finish: Floats) -> Floats:
    """Return ``job_cost`` for arrays, which are broadcast against each other."""
    costs: Floats = weights * np.maximum(0, finish - due)
    return costs


def cost_slope(weight: float, due: float, finish: float) -> float:
    """Return the rate at which ``job_cost`` changes with the finish.

    The cost at any other time is at least what this rate predicts.
    """
    return weight if finish > due else 0.0


def latest_finish(weight: Numbers, due: Numbers, budget: Numbers | float) -> Numbers:
    """Return the latest finish at which ``job_cost`` is at most ``budget``. Weights are over 0."""
    return due + budget / weight


def counts_late_jobs(instance: Instance) -> bool:
    """Return whether a job's cost is ``late_job_cost``, which is not convex."""
    return instance.objective == "late-jobs"


def is_makespan(instance: Instance) -> bool:
    """Return whether a schedule's value is its last finish, and so is no sum of the jobs' costs."""
    return instance.objective == "makespan"


def costs_by_job(known: Evaluation) -> Floats:
    """Return what each job adds to a schedule's value. No job adds to a makespan."""
    weights = known.instance.weights
    match known.instance.objective:
        case "late-jobs":
            return weights * (known.tardiness > 0)
        case "completion":
            return weights * known.finish
        case "makespan":
            return np.zeros(len(weights))
    return weights * known.tardiness


def with_completion_as_tardiness(instance: Instance) -> Instance:
    """Return an instance whose schedules have the same values, by any objective but completion."""
    if instance.objective != "completion":
        return instance
    return instance.replace(due=np.zeros(instance.num_jobs), objective="tardiness")


def with_common_due_date(instance: Instance, time: float) -> Instance:
    """Return the instance in which just the schedules that end by ``time`` have no tardiness."""
    ones = np.ones(instance.num_jobs)
    return instance.replace(due=time * ones, weights=ones, objective="tardiness")


def check_due_dates(instance: Instance) -> None:
    """Raise ``InputError`` if late jobs are to be counted, and no job has a due date."""
    if counts_late_jobs(instance) and (instance.due >= NEVER).all():
        raise missing_due_dates(instance.objective)
