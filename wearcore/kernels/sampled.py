"""The job step for many samples of the jobs' times at once.

Only times vary. A machine's slowness, its services and its changeovers are those of the plan.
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
    set_up,
)
from wearcore.work import JOB_TIMED


class Samples(NamedTuple):
    """One plan under many samples. Their number is a power of two."""

    factor: Floats  # of the stated time, by job and sample
    finish: Floats  # by job and sample
    cost_before: Floats  # the mean, by machine and position
    time: Floats  # scratch space, by sample: of the machine that is being run
    cost: Floats  # and of its last job


def sample_plan(shop: Shop, plan: Plan, factors: Floats) -> Samples:
    """Run a plan with its jobs' times multiplied by each column of ``factors``.

    The shop must be a ``literal_shop``.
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
    """Return the mean cost of a machine's jobs."""
    return float(samples.cost_before[machine, plan.length[machine]])


@kernel
def resample(shop: Shop, plan: Plan, samples: Samples, machine: int, changed: int) -> None:
    """Bring the samples up to date, after the plan has been refreshed from ``changed`` on."""
    for position in range(_rewind(plan, samples, machine, changed), plan.length[machine]):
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
    """Return the mean cost of a sequence that is the machine's own up to position ``changed``.

    A cost above ``limit`` may be underestimated, but stays above it.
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
    """Return the work of timing one job under all the samples."""
    per_sample = 6 * JOB_TIMED if shop.pauses.shape[1] else 1
    return 30 * JOB_TIMED + len(samples.time) * per_sample // 2


@subroutine
def _rewind(plan: Plan, samples: Samples, machine: int, position: int) -> int:
    """Set the times to those after the last job before a position. Return the position there."""
    while position > 0 and job_at(plan, machine, position - 1) == SERVICE:
        position -= 1
    if position == 0:
        samples.time[:] = at_position(plan, machine, 0).time
    else:
        _copy(samples.finish[job_at(plan, machine, position - 1)], samples.time)
    return position


@subroutine
def _advance_all(shop: Shop, samples: Samples, machine: int, job: int, state: State) -> float:
    """Run a job or a service under every sample, and return its mean cost.

    The ``state`` is that at the stated times. Only its slowness and its family are used.
    """
    time = samples.time
    pauses = shop.pauses[shop.machine[machine].pauses]
    factor = samples.factor[max(0, job)]
    before = shop.machine[machine].service
    release = -np.inf
    duration = weight = due = 0.0
    if job != SERVICE:
        before, slowness = set_up(shop, machine, job, state)
        release = shop.release[job]
        duration = shop.time[machine, job] * slowness
        weight = shop.weight[job]
        due = shop.due[job]
    if len(pauses):
        for sample in range(len(time)):
            pause = next_pause(pauses, time[sample])
            work = duration * factor[sample]
            time[sample], _ = run_job(pauses, pause, time[sample], before, release, work)
    else:
        # Knowing that there are no pauses, the compiler runs several samples in one instruction.
        for sample in range(len(time)):
            work = duration * factor[sample]
            time[sample], _ = run_job(pauses[:0], 0, time[sample], before, release, work)
    cost = samples.cost
    for sample in range(len(time)):
        cost[sample] = job_cost(weight, due, time[sample])
    return _sum(cost) / len(cost)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for sample in range(len(source)):
        target[sample] = source[sample]


@inlined
def _sum(values: Floats) -> float:
    """Return the sum, and spoil ``values``. Unlike a running sum, folding is vectorised."""
    width = len(values) // 2
    while width >= 16:
        upper = values[width:]
        for sample in range(width):
            values[sample] += upper[sample]
        width //= 2
    total = 0.0
    for sample in range(2 * width):
        total += values[sample]
    return total
