"""An instance as the kernels read it, and what one job or service does to a machine."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore import objective
from wearcore.arrays import Floats, Ints
from wearcore.downtime import OVERRUN
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined
from wearcore.kernels.pauses import after_work, make_pauses, next_pause
from wearcore.schedule import Schedule

# What a sequence can hold besides jobs: padding, and a service.
NO_JOB, SERVICE = -1, -2
# Only a machine that is owed a service gets this slow. Any slower, and a time of 0 could give NaN.
SLOWEST = 1e290
# Steers a search away from missed deadlines. Infinity would spoil the running sums.
_PENALTY = 1e6
_MACHINE = np.dtype(
    [
        ("ready", np.float64),
        ("slowness", np.float64),
        ("service", np.float64),  # inf if it has none, or could never gain by one
        ("slowest", np.float64),  # no job starts any slower
        ("family", np.int64),  # that it is set up for
        ("changeovers", np.int64),  # its table of them, and of pauses
        ("pauses", np.int64),
    ]
)
# A machine's time and slowness, and the family that it is set up for.
State: TypeAlias = tuple[float, float, int]


class Shop(NamedTuple):
    """Tables have a row for each machine."""

    time: Floats
    slowdown: Floats  # 1 / (1 - wear)
    due: Floats
    weight: Floats
    deadline: Floats  # inf, except in the nodes of a search tree
    release: Floats
    machine: NDArray[Any]
    family: Ints
    changeovers: Floats  # tables from family to family, and then each again by the quickest ways
    pauses: Floats
    has_shortcuts: bool  # taking a job out can delay the next
    affine: bool  # no machine ever waits, pauses, changes over or is serviced

    @property
    def has_services(self) -> bool:
        return bool((self.machine["service"] < np.inf).any())


def make_shop(instance: Instance, services: bool = True) -> Shop:
    """Without ``services``, only those remain that a least performance can force."""
    machine, changeovers = np.zeros(instance.num_machines, _MACHINE), instance.changeovers
    machine["slowness"], least = 1 / instance.performance, instance.min_performance
    slows = instance.wear.any(axis=0) | (instance.performance < 1)
    machine["service"] = np.where(slows & (services | (least > 0)), instance.service, np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        machine["slowest"] = (1 + 2 * OVERRUN) / (least * slows)
    machine["family"], machine["changeovers"] = changeovers.first, changeovers.table
    downtimes = {spans: number for number, spans in enumerate(dict.fromkeys(instance.downtime))}
    machine["pauses"], longest = [*map(downtimes.get, instance.downtime)], max(map(len, downtimes))
    machine["ready"], is_steady = instance.ready, not (changeovers or longest)
    if is_steady:
        # Before the first release, there is nothing to do but a service.
        service = np.where(machine["service"] < np.inf, machine["service"], 0)
        machine["ready"] = np.maximum(instance.ready, instance.release.min() - service)
    waits = instance.release.max() > machine["ready"].min()
    return Shop(
        instance.processing.T.copy(),
        (1 / (1 - instance.wear)).T.copy(),
        instance.due.copy(),
        instance.weights.copy(),
        np.full(instance.num_jobs, np.inf),
        instance.release.copy(),
        machine,
        changeovers.family,
        np.concatenate([changeovers.tables, changeovers.shortest]),
        np.array([make_pauses(spans, longest) for spans in downtimes]),
        changeovers.has_shortcuts,
        is_steady and not (waits or (machine["service"] < np.inf).any()),
    )


def identical_machines(shop: Shop) -> list[list[int]]:
    """The machines, grouped by equal times, wear, state, service, changeovers and downtime."""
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


job_cost = inlined(objective.job_cost)
cost_slope = inlined(objective.cost_slope)
latest_finish = inlined(objective.latest_finish)


@inlined
def cost_in(shop: Shop, job: int, finish: float) -> float:
    """Return the job's cost at that finish, or a heavy penalty if it misses its deadline."""
    if finish > shop.deadline[job]:
        return float(shop.weight[job] * (_PENALTY * finish))
    return job_cost(shop.weight[job], shop.due[job], finish)


@inlined
def run_job(
    pauses: Floats, time: float, slowness: float, before: float, job: tuple[float, float, float]
) -> tuple[float, float]:
    """What a job does to a machine's time and slowness. Every kernel goes through this.

    The ``job`` is its release, base time and slowdown. Any service and changeover take ``before``.
    """
    time, pause = after_work(pauses, next_pause(pauses, time), time, before)
    time, pause = after_work(pauses, pause, max(time, job[0]), job[1] * slowness)
    return time, min(slowness * job[2], SLOWEST)


@inlined
def set_up(shop: Shop, machine: int, job: int, state: State) -> tuple[float, float]:
    """The work that comes before a job, and the slowness that the job then runs at.

    A job that would start too slowly gets a service first, which the sequence does not show.
    """
    own = shop.machine[machine]
    changeover = shop.changeovers[own.changeovers, state[2], shop.family[job]]
    return (own.service + changeover, 1.0) if state[1] > own.slowest else (changeover, state[1])


@inlined
def advance(shop: Shop, machine: int, job: int, state: State) -> tuple[State, float]:
    """The machine's state after a job or a service, and what that costs."""
    time, slowness, family = state
    if shop.affine:
        # The same step, with all that cannot apply known to the compiler.
        data = -np.inf, shop.time[machine, job], shop.slowdown[machine, job]
        time, slowness = run_job(shop.pauses[0, :0], time, slowness, -0.0, data)
        return (time, slowness, family), cost_in(shop, job, time)
    own = shop.machine[machine]
    if job == SERVICE:
        return (after_work(shop.pauses[own.pauses], 0, time, own.service)[0], 1.0, family), 0.0
    before, slowness = set_up(shop, machine, job, state)
    data = shop.release[job], shop.time[machine, job], shop.slowdown[machine, job]
    time, slowness = run_job(shop.pauses[own.pauses], time, slowness, before, data)
    return (time, slowness, shop.family[job]), cost_in(shop, job, time)
