"""The objectives: what a job costs when it finishes at a given time, and how such costs combine.

The heuristics and the bounds share these functions. The evaluator and the certificate checker state
the costs again for themselves, so that a mistake here cannot confirm itself.

Three of the four objectives reduce to weighted tardiness, which is convex in the finish. A
completion time is the tardiness against a due date of 0, and a makespan is at most T exactly if no
job is late against T. Counting late jobs needs a cost of its own, which is a step.

The functions on single numbers are plain arithmetic, so that numba can compile them into kernels.
"""

from typing import TypeVar

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance, missing_due_dates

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
    """Return the rate at which ``job_cost`` rises with the finish.

    The cost is convex, so at any other finish it is at least what this rate predicts.
    """
    return weight if finish > due else 0.0


def latest_finish(weight: Numbers, due: Numbers, budget: Numbers | float) -> Numbers:
    """Return the latest finish at which ``job_cost`` is at most ``budget``, for a weight over 0."""
    return due + budget / weight


def counts_late_jobs(instance: Instance) -> bool:
    """Return whether a job's cost is ``late_job_cost``, which is not convex."""
    return instance.objective == "late-jobs"


def is_makespan(instance: Instance) -> bool:
    """Return whether a schedule's value is its last finish, and so is no sum of the jobs' costs."""
    return instance.objective == "makespan"


def costs_by_job(known: Evaluation) -> Floats:
    """Return what each job adds to a schedule's value. For a makespan, which is no sum, it is 0."""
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
    """Return an instance for ``completion`` as one for tardiness, with every job due at 0.

    Each schedule keeps its value. An instance for any other objective is returned as it is.
    """
    if instance.objective != "completion":
        return instance
    return instance.replace(due=np.zeros(instance.num_jobs), objective="tardiness")


def with_common_due_date(instance: Instance, time: float) -> Instance:
    """Return the instance for tardiness in which every job is due at ``time`` and has weight 1.

    A schedule has the value 0 there exactly if its makespan is at most ``time``.
    """
    ones = np.ones(instance.num_jobs)
    return instance.replace(due=time * ones, weights=ones, objective="tardiness")


def check_due_dates(instance: Instance) -> None:
    """Raise ``InputError`` if late jobs are to be counted, and no job has a due date."""
    if counts_late_jobs(instance) and not instance.has_due_dates:
        raise missing_due_dates(instance.objective)
