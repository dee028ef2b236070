"""Timing a plan under many random samples of the jobs' times at once, for its mean tardiness.

A *sample* multiplies each job's stated time by a factor. Only these times vary: a machine's
slowness (1 divided by its performance), its services and its changeovers are those of the plan.
A plan's sequences hold jobs, and ``SERVICE`` for each service.

A *service* is maintenance that restores a machine's full performance.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.kernels.pauses import next_pause
from wearcore.kernels.plan import Plan, at_position, job_at, state_at
from wearcore.kernels.shop import (
    SERVICE,
    Shop,
    State,
    advance,
    job_cost,
    run_job,
    setup_before,
)
from wearcore.work import JOB_TIMED

# Below this many values, folding an array in half gains nothing over a plain sum.
_LEAST_FOLDED = 16


class Samples(NamedTuple):
    """One plan's times and costs under many samples. Their number is a power of two, at least 2."""

    factor: Floats  # What the stated time is multiplied by, by job and sample.
    finish: Floats  # By job and sample.
    cost_before: Floats  # The mean cost of a machine's jobs before a position, by both of those.
    time: Floats  # Scratch space, by sample: the time of the machine that is being run.
    cost: Floats  # Scratch space, by sample: the cost of its last job.


def sample_plan(shop: Shop, plan: Plan, factors: Floats) -> Samples:
    """Return a plan's times and costs under each sample. ``factors`` is by job and sample.

    The shop must be a ``shop_as_stated``.
    """
    samples = Samples(
        factor=factors,
        finish=np.zeros_like(factors),
        cost_before=np.zeros(plan.at.shape),
        time=np.zeros(factors.shape[1]),
        cost=np.zeros(factors.shape[1]),
    )
    for machine in range(len(plan.length)):
        resample(shop, plan, samples, machine, 0)
    return samples


@inlined
def mean_cost(plan: Plan, samples: Samples, machine: int) -> float:
    """Return the cost of a machine's jobs, as a mean over the samples."""
    return float(samples.cost_before[machine, plan.length[machine]])


@kernel
def resample(shop: Shop, plan: Plan, samples: Samples, machine: int, changed: int) -> None:
    """Recompute a machine's sampled times and costs, from position ``changed`` on.

    The plan itself must already have been refreshed after the change.
    """
    first = _rewind(plan, samples, machine, changed)
    for position in range(first, plan.length[machine]):
        job = job_at(plan, machine, position)
        cost = _advance_all(shop, samples, machine, job, state_at(plan, machine, position))
        samples.cost_before[machine, position + 1] = samples.cost_before[machine, position] + cost
        if job != SERVICE:
            _copy(samples.time, samples.finish[job])


@subroutine
def mean_cost_of(
    shop: Shop,
    plan: Plan,
    samples: Samples,
    machine: int,
    sequence: Ints,
    changed: int,
    limit: float,
) -> float:
    """Return the mean cost that a machine would have if it ran ``sequence``. The plan is unchanged.

    The sequence must agree with the plan's before position ``changed``. A cost above ``limit`` may
    be underestimated, but stays above it.
    """
    first = _rewind(plan, samples, machine, changed)
    state = state_at(plan, machine, first)
    cost: float = samples.cost_before[machine, first]
    for job in sequence[first:]:
        if cost > limit:
            break
        cost += _advance_all(shop, samples, machine, job, state)
        state, _ = advance(shop, machine, job, state)
    return cost


@inlined
def sampled_job_work(shop: Shop, samples: Samples) -> int:
    """Return the nominal nanoseconds that timing one job under all the samples takes."""
    per_sample = 6 * JOB_TIMED if shop.pauses.shape[1] else 1
    return 30 * JOB_TIMED + len(samples.time) * per_sample // 2


@subroutine
def _rewind(plan: Plan, samples: Samples, machine: int, position: int) -> int:
    """Prepare to run a machine again from a position, and return the position to go on from.

    Only jobs have stored finishes, so this steps back over any services. It loads ``samples.time``
    with the finishes of the job before them, or with the machine's ready time.
    """
    while position > 0 and job_at(plan, machine, position - 1) == SERVICE:
        position -= 1
    if position == 0:
        samples.time[:] = at_position(plan, machine, 0).time
    else:
        _copy(samples.finish[job_at(plan, machine, position - 1)], samples.time)
    return position


@subroutine
def _advance_all(shop: Shop, samples: Samples, machine: int, job: int, state: State) -> float:
    """Run a job or a service under every sample, advancing ``samples.time``. Return its mean cost.

    ``state`` is the machine's at the stated times. Only its slowness and its family are used.
    """
    time = samples.time
    pauses = shop.pauses[shop.machine[machine].pauses]
    # A service is run like a job that is all setup, with no duration and no weight.
    factor = samples.factor[max(0, job)]
    setup = shop.machine[machine].service
    release = -np.inf
    duration = weight = due = 0.0
    if job != SERVICE:
        setup, slowness = setup_before(shop, machine, job, state)
        release = shop.release[job]
        duration = shop.time[machine, job] * slowness
        weight = shop.weight[job]
        due = shop.due[job]
    if len(pauses):
        for sample in range(len(time)):
            pause = next_pause(pauses, time[sample])
            work = duration * factor[sample]
            time[sample], _ = run_job(pauses, pause, time[sample], setup, release, work)
    else:
        # Knowing that there are no pauses, the compiler runs several samples in one instruction.
        for sample in range(len(time)):
            work = duration * factor[sample]
            time[sample], _ = run_job(pauses[:0], 0, time[sample], setup, release, work)
    cost = samples.cost
    for sample in range(len(time)):
        cost[sample] = job_cost(weight, due, time[sample])
    return _sum_in_place(cost) / len(cost)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    """Copy one array into another. Assigning to a slice could allocate, which a kernel cannot."""
    for sample in range(len(source)):
        target[sample] = source[sample]


@inlined
def _sum_in_place(values: Floats) -> float:
    """Return the sum of an array whose length is a power of two, overwriting it on the way.

    It adds the upper half to the lower again and again. Unlike a running sum, that is vectorised.
    """
    width = len(values) // 2
    while width >= _LEAST_FOLDED:
        upper = values[width:]
        for sample in range(width):
            values[sample] += upper[sample]
        width //= 2
    total = 0.0
    for sample in range(2 * width):
        total += values[sample]
    return total
