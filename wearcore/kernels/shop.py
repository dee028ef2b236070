"""An instance as the kernels read it, and what one job or service does to a machine."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Floats
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined
from wearcore.schedule import Schedule

# What a sequence can hold besides jobs: padding, and a service.
NO_JOB, SERVICE = -1, -2
# Only a machine that is owed a service gets this slow. Any slower, and a time of 0 could give NaN.
SLOWEST = 1e290
# Steers a search away from missed deadlines. Infinity would spoil the running sums.
_PENALTY = 1e6
_MACHINE = np.dtype([("ready", np.float64), ("slowness", np.float64), ("service", np.float64)])


class Shop(NamedTuple):
    """Tables have a row for each machine."""

    time: Floats
    slowdown: Floats  # 1 / (1 - wear)
    due: Floats
    weight: Floats
    deadline: Floats  # inf, except in the nodes of a search tree
    release: Floats
    machine: NDArray[Any]  # its service takes inf if it has none, or could never gain by one
    affine: bool  # no machine ever waits or is serviced

    @property
    def has_services(self) -> bool:
        return bool((self.machine["service"] < np.inf).any())


def make_shop(instance: Instance, services: bool = True) -> Shop:
    machine = np.zeros(instance.num_machines, _MACHINE)
    machine["slowness"] = 1 / instance.performance
    slows = instance.wear.any(axis=0) | (instance.performance < 1)
    machine["service"] = np.where(slows & services, instance.service, np.inf)
    # Before the first release, there is nothing to do but a service.
    first = instance.release.min() - np.where(machine["service"] < np.inf, machine["service"], 0)
    machine["ready"] = np.maximum(instance.ready, first)
    waits = instance.release.max() > machine["ready"].min()
    return Shop(
        instance.processing.T.copy(),
        (1 / (1 - instance.wear)).T.copy(),
        instance.due.copy(),
        instance.weights.copy(),
        np.full(instance.num_jobs, np.inf),
        instance.release.copy(),
        machine,
        not (waits or (machine["service"] < np.inf).any()),
    )


def identical_machines(shop: Shop) -> list[list[int]]:
    """The machines, grouped by equal times, wear, state and service."""
    groups: dict[bytes, list[int]] = {}
    for machine, parts in enumerate(zip(shop.time, shop.slowdown, shop.machine, strict=True)):
        groups.setdefault(b"".join(part.tobytes() for part in parts), []).append(machine)
    return list(groups.values())


def encode(shop: Shop, schedule: Schedule) -> list[list[int]]:
    """Each machine's jobs, with ``SERVICE`` before those that follow one."""
    sequences = []
    for service, jobs in zip(shop.machine["service"].tolist(), schedule, strict=True):
        sequence: list[int] = []
        for job in jobs:
            sequence += (SERVICE, job) if job in schedule.services and service < np.inf else (job,)
        sequences.append(sequence)
    return sequences


def decode(sequences: Iterable[list[int]]) -> Schedule:
    """The reverse of ``encode``. A service with no job right after it is left out."""
    rows = list(sequences)
    pairs = (pair for row in rows for pair in itertools.pairwise(row))
    services = [job for before, job in pairs if before == SERVICE and job >= 0]
    return Schedule(([job for job in row if job >= 0] for row in rows), services)


@inlined
def job_cost(shop: Shop, job: int, finish: float) -> float:
    lateness = _PENALTY * finish if finish > shop.deadline[job] else finish - shop.due[job]
    cost: float = shop.weight[job] * max(0.0, lateness)
    return cost


@inlined
def run_job(
    time: float, slowness: float, release: float, base_time: float, slowdown: float
) -> tuple[float, float]:
    """What a job does to a machine's time and slowness. Every kernel goes through this."""
    return max(time, release) + base_time * slowness, min(slowness * slowdown, SLOWEST)


@inlined
def advance(
    shop: Shop, machine: int, job: int, time: float, slowness: float
) -> tuple[float, float, float]:
    """The machine's time and slowness after a job or a service, and what that costs."""
    release = -np.inf
    if not shop.affine:
        if job == SERVICE:
            return time + shop.machine[machine].service, 1.0, 0.0
        release = shop.release[job]
    base_time, slowdown = shop.time[machine, job], shop.slowdown[machine, job]
    time, slowness = run_job(time, slowness, release, base_time, slowdown)
    return time, slowness, job_cost(shop, job, time)
