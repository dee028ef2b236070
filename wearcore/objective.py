"""The objective: what a job costs when it finishes at a given time.

The solver takes its costs from here. The evaluator and the certificate checker state them again
for themselves, so that a mistake here cannot confirm itself.

The functions on single numbers are plain arithmetic, which kernels compile as they are.
"""

from typing import TypeVar

import numpy as np

from wearcore.arrays import Floats

Numbers = TypeVar("Numbers", float, Floats)

# Weighted tardiness rises at least as steeply later as it does sooner.
IS_CONVEX = True


def job_cost(weight: float, due: float, finish: float) -> float:
    """Return the cost of a job that finishes at ``finish``. It never falls with time."""
    return weight * max(0.0, finish - due)


def job_costs(weights: Floats, due: Floats, finish: Floats) -> Floats:
    """Return ``job_cost`` for arrays, which are broadcast against each other."""
    costs: Floats = weights * np.maximum(0, finish - due)
    return costs


def cost_slope(weight: float, due: float, finish: float) -> float:
    """Return the rate at which a job's cost changes with its finish.

    The cost at any other time is at least what this rate predicts.
    """
    return weight if finish > due else 0.0


def latest_finish(weight: Numbers, due: Numbers, budget: Numbers | float) -> Numbers:
    """Return the latest finish at which a job of positive weight costs at most ``budget``."""
    return due + budget / weight
