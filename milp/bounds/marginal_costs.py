"""What each job costs in a schedule: the first guess at its dual."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation


def marginal_costs(known: Evaluation, weights: Floats, due: Floats) -> Floats:
    """About the weighted tardiness against ``due`` that would be saved without each job."""
    instance, tardiness = known.instance, np.maximum(0, known.finish - due)
    savings, serviced = weights * tardiness, known.serviced
    # No job can start before its release, and so no later one can gain more than that leaves.
    leeway = np.where(instance.release > 0, known.start - instance.release, np.inf)
    for machine, sequence in enumerate(known.schedule):
        jobs = np.array(sequence, np.int64)
        for position, job in enumerate(sequence):
            later, finish = jobs[position + 1 :], known.finish[job]
            stretched = known.finish[later] - finish
            if known.schedule.services:
                stretched = np.maximum.accumulate(stretched * (serviced[later].cumsum() == 0))
            sooner = finish - known.start[job] + instance.wear[job, machine] * stretched
            sooner = np.minimum(sooner, np.minimum.accumulate(leeway[later]))
            savings[job] += weights[later] @ np.minimum(sooner, tardiness[later])
    return np.maximum(0, savings)
