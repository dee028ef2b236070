"""First guesses at the jobs' duals, from what the jobs cost in a schedule."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.objective import job_costs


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


def late_job_duals(known: Evaluation) -> Floats:
    """Return about what each job's time is worth where late jobs are counted, up to its weight.

    Time is priced by the late jobs, which are those that were not quite worth it.
    """
    weights = known.instance.weights
    time = known.instance.processing.min(axis=1)
    is_late = known.tardiness > 0
    price = weights[is_late].sum() / (time[is_late].sum() or 1.0)
    return np.where(is_late, weights, np.minimum(weights, price * time))


def smoothed_costs(known: Evaluation, due: Floats) -> Floats:
    """Return about what each job would cost at its best time, on a typical machine of its own.

    Machine time is priced at the weight of the late jobs that it would delay. Unlike marginal
    costs, these are alike for jobs that are alike. That suits a relaxation in which jobs may
    repeat, since it would run any overpriced job again and again.
    """
    instance = known.instance
    by_finish = np.argsort(known.finish)
    times = known.finish[by_finish]
    late_weight = np.zeros((instance.num_machines, instance.num_jobs))
    late_weight[known.machine, range(instance.num_jobs)] = instance.weights * (known.finish > due)
    # By machine, and then by time.
    prices = late_weight[:, by_finish][:, ::-1].cumsum(axis=1)[:, ::-1]
    # Slower machines than the job's present one say little about its cost.
    own_time = instance.processing[range(instance.num_jobs), known.machine]
    suits = instance.processing <= 1.5 * own_time[:, None]
    duration = own_time / known.performance.mean() + known.changeover.mean()
    time_costs = duration[:, None] * (suits / suits.sum(axis=1, keepdims=True)) @ prices
    costs = job_costs(instance.weights[:, None], due[:, None], times) + time_costs
    soonest = np.maximum(instance.release, instance.ready.min()) + duration
    is_possible = times >= np.minimum(soonest, times[-1])[:, None]
    least: Floats = np.where(is_possible, costs, np.inf).min(axis=1)
    return least
