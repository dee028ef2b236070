"""An instance as the kernels read it, and what one job or service does to a machine."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearcore import objective
from wearcore.arrays import Floats, Ints
from wearcore.downtime import OVERRUN
from wearcore.instance import Instance
from wearcore.kernels.jit import as_index, inlined
from wearcore.kernels.pauses import after_work, make_pauses
from wearcore.schedule import Schedule
from wearcore.work import JOB_TIMED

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


class State(NamedTuple):
    """A machine between two jobs."""

    time: float
    slowness: float
    family: int  # that it is set up for
    pause: int  # the rows of its pauses before this one are over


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
    has_changeovers: bool
    affine: bool  # no machine ever waits, pauses, changes over or is serviced
    counts_late: bool = False  # A late job costs its weight once. Plans need ``affine`` off then.

    @property
    def has_services(self) -> bool:
        return bool((self.machine["service"] < np.inf).any())

    @property
    def typical_changeover(self) -> float:
        """The mean of the changeovers that take any time, or 0."""
        direct = self.changeovers[: len(self.changeovers) // 2]
        return float(direct.sum() / max(1, np.count_nonzero(direct)))


def make_shop(instance: Instance, services: bool = True) -> Shop:
    """Return an instance's shop, whose cost is the weighted tardiness whatever its objective.

    Without ``services``, only those that can be forced remain.
    """
    machines = _make_machines(instance, services)
    calendars = list(dict.fromkeys(instance.downtime))
    machines["pauses"] = [calendars.index(downtime) for downtime in instance.downtime]
    most_pauses = max(map(len, calendars))
    changeovers = instance.changeovers
    runs_through = not changeovers and most_pauses == 0
    can_service = machines["service"] < np.inf
    if runs_through:
        # Before the first release, there is nothing to do but a service.
        service = np.where(can_service, machines["service"], 0)
        machines["ready"] = np.maximum(instance.ready, instance.release.min() - service)
    waits = instance.release.max() > machines["ready"].min()
    return Shop(
        time=instance.processing.T.copy(),
        slowdown=(1 / (1 - instance.wear)).T.copy(),
        due=instance.due.copy(),
        weight=instance.weights.copy(),
        deadline=np.full(instance.num_jobs, np.inf),
        release=instance.release.copy(),
        machine=machines,
        family=changeovers.family,
        changeovers=np.concatenate([changeovers.tables, changeovers.shortest]),
        pauses=np.array([make_pauses(downtime, most_pauses) for downtime in calendars]),
        has_shortcuts=changeovers.has_shortcuts,
        has_changeovers=bool(changeovers),
        affine=runs_through and not waits and not can_service.any(),
    )


def literal_shop(instance: Instance) -> Shop:
    """Return a shop with each machine's true ready time, and with services that cannot gain too."""
    shop = make_shop(instance)
    shop.machine["service"] = instance.service
    shop.machine["ready"] = instance.ready
    return shop._replace(affine=False)


def _make_machines(instance: Instance, services: bool) -> NDArray[Any]:
    machines = np.zeros(instance.num_machines, _MACHINE)
    machines["ready"] = instance.ready
    machines["slowness"] = 1 / instance.performance
    machines["family"] = instance.changeovers.first
    machines["changeovers"] = instance.changeovers.table
    slows = instance.wear.any(axis=0) | (instance.performance < 1)
    may_service = slows & (services | (instance.min_performance > 0))
    machines["service"] = np.where(may_service, instance.service, np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        machines["slowest"] = (1 + 2 * OVERRUN) / (instance.min_performance * slows)
    return machines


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
late_job_cost = inlined(objective.late_job_cost)
cost_slope = inlined(objective.cost_slope)
latest_finish = inlined(objective.latest_finish)


@inlined
def cost_in(shop: Shop, job: int, finish: float) -> float:
    """Return the job's cost at that finish, or a heavy penalty if it misses its deadline."""
    if finish > shop.deadline[job]:
        return float(shop.weight[job] * (_PENALTY * finish))
    if shop.counts_late:
        return late_job_cost(shop.weight[job], shop.due[job], finish)
    return job_cost(shop.weight[job], shop.due[job], finish)


@inlined
def run_job(
    pauses: Floats, pause: int, time: float, before: float, release: float, duration: float
) -> tuple[float, int]:
    """Return a job's finish on a machine that is free at ``time``, and the pause to go on from.

    Any service and changeover come first and take ``before``. Then the job waits for its release.
    """
    time, pause = after_work(pauses, pause, time, before)
    return after_work(pauses, pause, max(time, release), duration)


@inlined
def job_work(shop: Shop) -> int:
    """Return the work of timing one job in this shop."""
    if shop.affine:
        return JOB_TIMED // 2
    return JOB_TIMED * (6 if shop.pauses.shape[1] else 3)


@inlined
def calendar_of(shop: Shop, machine: int) -> int:
    """Return which of the shop's tables of pauses is a machine's."""
    return as_index(shop.machine[as_index(machine)].pauses)


@inlined
def changeover_time(shop: Shop, machine: int, source: int, target: int) -> float:
    """Return the time that a machine takes to change from one family to another."""
    table = as_index(shop.machine[machine].changeovers)
    return float(shop.changeovers[table, as_index(source), as_index(target)])


@inlined
def set_up(shop: Shop, machine: int, job: int, state: State) -> tuple[float, float]:
    """Return the work that comes before a job, and the slowness that the job then runs at.

    A job that would start too slowly gets a service first, which the sequence does not show.
    """
    own = shop.machine[machine]
    changeover = changeover_time(shop, machine, state.family, shop.family[job])
    if state.slowness > own.slowest:
        return own.service + changeover, 1.0
    return changeover, state.slowness


@inlined
def advance(shop: Shop, machine: int, job: int, state: State) -> tuple[State, float]:
    """Return the machine's state after a job or a service, and what that costs."""
    machine = as_index(machine)
    if shop.affine:
        job = as_index(job)
        finish = state.time + shop.time[machine, job] * state.slowness
        slowness = min(state.slowness * shop.slowdown[machine, job], SLOWEST)
        return State(finish, slowness, state.family, 0), cost_in(shop, job, finish)
    pauses = shop.pauses[calendar_of(shop, machine)]
    if job == SERVICE:
        finish, pause = after_work(pauses, state.pause, state.time, shop.machine[machine].service)
        return State(finish, 1.0, state.family, pause), 0.0
    job = as_index(job)
    before, slowness = set_up(shop, machine, job, state)
    duration = shop.time[machine, job] * slowness
    finish, pause = run_job(pauses, state.pause, state.time, before, shop.release[job], duration)
    slowness = min(slowness * shop.slowdown[machine, job], SLOWEST)
    return State(finish, slowness, shop.family[job], pause), cost_in(shop, job, finish)
