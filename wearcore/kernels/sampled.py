"""The job step for many samples of the jobs' times at once.

Only times vary. A machine's slowness, its services and its changeovers are those of the plan.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined, kernel, subroutine
from wearcore.kernels.plan import Plan, state_at
from wearcore.kernels.shop import (
    SERVICE,
    Shop,
    State,
    advance,
    job_cost,
    make_shop,
    run_job,
    set_up,
)


class Samples(NamedTuple):
    """Tables have a row for each job. The number of samples is a power of two."""

    factor: Floats  # of the job's time
    finish: Floats  # in the plan
    time: Floats  # of the machine that is being run
    late: Floats


def make_samples(factor: Floats) -> Samples:
    return Samples(factor, np.zeros_like(factor), *np.zeros((2, factor.shape[1])))


def sampled_shop(instance: Instance) -> Shop:
    """It keeps every service, since a given plan may have one that cannot gain."""
    shop = make_shop(instance)
    shop.machine["service"], shop.machine["ready"] = instance.service, instance.ready
    return shop._replace(affine=False)


@subroutine
def rewind(plan: Plan, samples: Samples, machine: int, position: int) -> int:
    """Set the times to those after the last job before a position. Returns the position there."""
    while position > 0 and plan.jobs[machine, position - 1] == SERVICE:
        position -= 1
    time = samples.time
    if position == 0:
        time[:] = plan.start[machine, 0]
    else:
        _copy(samples.finish[plan.jobs[machine, position - 1]], time)
    return position


@subroutine
def advance_all(
    shop: Shop, samples: Samples, machine: int, job: int, state: State
) -> tuple[State, float]:
    """As ``advance``, with the mean cost. The ``state`` has the time at the stated times."""
    time, late, own = samples.time, samples.late, shop.machine[machine]
    pauses, factor = shop.pauses[own.pauses], samples.factor[max(0, job)]
    before, slowness, release, base, due, weight = own.service, 1.0, -np.inf, 0.0, 0.0, 0.0
    if job != SERVICE:
        before, slowness = set_up(shop, machine, job, state)
        release, base = shop.release[job], shop.time[machine, job]
        due, weight = shop.due[job], shop.weight[job]
    # Without pauses, the compiler runs several samples in one instruction.
    for s in range(0 if len(pauses) else len(time)):
        time[s] = run_job(pauses[:0], time[s], slowness, before, (release, base * factor[s], 1.0))[
            0
        ]
    for s in range(len(time) if len(pauses) else 0):
        time[s] = run_job(pauses, time[s], slowness, before, (release, base * factor[s], 1.0))[0]
    for s in range(len(time)):
        late[s] = job_cost(1.0, due, time[s])
    return advance(shop, machine, job, state)[0], weight * _sum(late) / len(late)


@kernel
def resample(shop: Shop, plan: Plan, samples: Samples, machine: int, changed: int) -> None:
    """As ``refresh``, and after it. The plan's costs become the means over the samples."""
    first = rewind(plan, samples, machine, changed)
    for position in range(first, plan.length[machine]):
        job, state = plan.jobs[machine, position], state_at(plan, machine, position)
        cost = advance_all(shop, samples, machine, job, state)[1]
        plan.cost_before[machine, position + 1] = plan.cost_before[machine, position] + cost
        if job != SERVICE:
            _copy(samples.time, samples.finish[job])


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for s in range(len(source)):
        target[s] = source[s]


@inlined
def _sum(values: Floats) -> float:
    """By folding in half, which is vectorised, as a running sum is not. It spoils ``values``."""
    width = len(values) // 2
    while width >= 16:
        upper = values[width:]
        for s in range(width):
            values[s] += upper[s]
        width //= 2
    total = 0.0
    for s in range(2 * width):
        total += values[s]
    return total
