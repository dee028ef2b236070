"""First guesses at the jobs' duals, from what the jobs cost in a known schedule.

A job's *dual* is its price in a Lagrangian bound or in the master LP. A good one is about what the
optimum would fall by without the job. These are only estimates, since any duals give a valid bound.

A *service* is maintenance that restores a machine's full performance.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.objective import job_costs

# A machine suits a job if it takes at most this multiple of the time of the job's present machine.
_SUITABLE_TIME_FACTOR = 1.5


def marginal_costs(known: Evaluation, weights: Floats, due: Floats) -> Floats:
    """Return about how much weighted tardiness a schedule would save without each job.

    That is the job's own, and what its machine's later jobs would gain from its time and its wear.
    The ``weights`` and ``due`` dates stand in for the instance's.
    """
    instance = known.instance
    serviced = known.serviced
    tardiness = np.maximum(0, known.finish - due)
    savings = weights * tardiness
    # No job can start before its release, and so no later one can gain more than that leaves.
    release_slack = np.where(instance.release > 0, known.start - instance.release, np.inf)
    for machine, sequence in enumerate(known.schedule):
        jobs = np.array(sequence, np.int64)
        for position, job in enumerate(sequence):
            later = jobs[position + 1 :]
            # The job's wear lengthens the work after it, up to the next service.
            slowed_work = known.finish[later] - known.finish[job]
            if known.schedule.services:
                is_before_service = serviced[later].cumsum() == 0
                slowed_work = np.maximum.accumulate(slowed_work * is_before_service)
            duration = known.finish[job] - known.start[job]
            sooner_by = duration + instance.wear[job, machine] * slowed_work
            sooner_by = np.minimum(sooner_by, np.minimum.accumulate(release_slack[later]))
            savings[job] += weights[later] @ np.minimum(sooner_by, tardiness[later])
    return np.maximum(0, savings)


def late_job_duals(known: Evaluation) -> Floats:
    """Return first duals for the objective that counts late jobs. None exceeds its job's weight.

    A late job gets its weight, and any other the price of its time. The late jobs set that price,
    as their weight for each unit of time, since they were not quite worth running on time.
    """
    weights = known.instance.weights
    time = known.instance.processing.min(axis=1)
    is_late = known.tardiness > 0
    time_price = weights[is_late].sum() / (time[is_late].sum() or 1.0)
    return np.where(is_late, weights, np.minimum(weights, time_price * time))


def smoothed_costs(known: Evaluation, due: Floats) -> Floats:
    """Return about what each job would cost at its best finish, with a price on machine time.

    Unlike marginal costs, these are alike for jobs that are alike. That suits a relaxation in which
    jobs may repeat, since it would run any overpriced job again and again.
    """
    instance = known.instance
    every_job = range(instance.num_jobs)
    # The finishes to try are those of the known schedule.
    by_finish = np.argsort(known.finish)
    finishes = known.finish[by_finish]
    # A machine's time is priced, at each of those, at the weight of its late jobs from then on.
    late_weight = np.zeros((instance.num_machines, instance.num_jobs))
    late_weight[known.machine, every_job] = instance.weights * (known.finish > due)
    time_prices = late_weight[:, by_finish][:, ::-1].cumsum(axis=1)[:, ::-1]
    # A job pays the mean price of the machines that suit it. Slower ones say little about its cost.
    own_time = instance.processing[every_job, known.machine]
    suits = instance.processing <= _SUITABLE_TIME_FACTOR * own_time[:, None]
    machine_shares = suits / suits.sum(axis=1, keepdims=True)
    duration = own_time / known.performance.mean() + known.changeover.mean()
    time_costs = duration[:, None] * machine_shares @ time_prices
    costs = job_costs(instance.weights[:, None], due[:, None], finishes) + time_costs
    soonest = np.maximum(instance.release, instance.ready.min()) + duration
    is_possible = finishes >= np.minimum(soonest, finishes[-1])[:, None]
    least: Floats = np.where(is_possible, costs, np.inf).min(axis=1)
    return least
