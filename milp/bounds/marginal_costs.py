"""What each job costs in a schedule: the first guess at its prize."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation


def marginal_costs(known: Evaluation, weights: Floats, due: Floats) -> Floats:
    """The weighted tardiness against ``due`` that the schedule would save without each job."""
    tardiness = np.maximum(0, known.finish - due)
    savings = weights * tardiness
    for machine, sequence in enumerate(known.schedule):
        jobs = np.array(sequence, np.int64)
        for position, job in enumerate(sequence):
            later, level = jobs[position + 1 :], 1 - known.instance.wear[job, machine]
            finish = known.start[job] + (known.finish[later] - known.finish[job]) * level
            savings[job] += weights[later] @ (tardiness[later] - np.maximum(0, finish - due[later]))
    return np.maximum(0, savings)
