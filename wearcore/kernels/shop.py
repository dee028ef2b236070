"""An instance as compiled kernels read it, and what one job or service does to a machine.

Kernels track a machine's *slowness*, which is 1 divided by its performance level. A job takes its
base time multiplied by the slowness, and then multiplies the slowness by its *wear factor*. A
*service* is maintenance that resets it to 1. A *sequence* is one machine's jobs in order, with
``SERVICE`` for each service.

A shop is *back to back* if no machine ever waits, pauses, changes over or is serviced. Each finish
is then linear in the machine's earlier time and slowness, which allows faster code.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearcore import objective
from wearcore.arrays import Floats, Ints
from wearcore.downtime import RELATIVE_TOLERANCE
from wearcore.instance import Instance
from wearcore.kernels.jit import as_index, inlined
from wearcore.kernels.pauses import after_work, make_pauses
from wearcore.schedule import Schedule
from wearcore.work import JOB_TIMED

# What a sequence can hold besides jobs: padding, and a service.
NO_JOB = -1
SERVICE = -2
# The slowness is capped here, since infinity times a base time of 0 would be NaN. Only a machine
# that goes without the services it needs can get this slow.
MAX_SLOWNESS = 1e290
# A job that misses its deadline costs this multiple of its weighted finish. That steers a search
# away from it, where infinity would spoil the running sums.
_DEADLINE_PENALTY = 1e6

# The record of one machine in ``Shop.machine``.
_MACHINE = np.dtype(
    [
        ("ready", np.float64),  # When it is first free.
        ("slowness", np.float64),  # Its slowness then.
        ("service", np.float64),  # Its service time. inf if it has none, or cannot gain by one.
        ("slowest", np.float64),  # Above this slowness, a service is forced before the next job.
        ("family", np.int64),  # The family that it is first set up for.
        ("changeovers", np.int64),  # The index of its table in ``Shop.changeovers``.
        ("pauses", np.int64),  # The index of its table in ``Shop.pauses``.
    ]
)


class State(NamedTuple):
    """The state of a machine between two jobs."""

    time: float  # When it is free.
    slowness: float
    family: int  # The family that it is set up for.
    pause: int  # A row of its table of pauses. All earlier rows are over.


class Shop(NamedTuple):
    """An instance's data as plain arrays. Unlike there, tables are by machine and then by job."""

    time: Floats  # The base times, with inf where a job cannot run.
    wear_factor: Floats  # The factor by which a job multiplies the slowness: 1 / (1 - wear).
    due: Floats
    weight: Floats
    deadline: Floats  # A job must finish by then. It is inf, except in the nodes of a search tree.
    release: Floats
    machine: NDArray[Any]  # A ``_MACHINE`` record for each machine.
    family: Ints  # The number of each job's family.
    # Tables of times from family to family. The first half are the direct changeovers, and the
    # second half the same tables by the quickest routes, which may pass through other jobs.
    changeovers: Floats
    pauses: Floats  # The distinct tables of downtime, as ``make_pauses`` gives them.
    has_shortcuts: bool  # Whether some route is quicker, so that removing a job can delay the next.
    has_changeovers: bool
    back_to_back: bool  # Whether to use the faster code for such shops. False is always safe.
    # Whether a late job costs its weight once. A ``Plan`` then needs ``back_to_back`` off.
    counts_late: bool = False

    @property
    def has_services(self) -> bool:
        """Whether any machine may be serviced."""
        return bool((self.machine["service"] < np.inf).any())

    @property
    def typical_changeover(self) -> float:
        """The mean of the direct changeovers that take any time, or 0 if none does."""
        direct = self.changeovers[: len(self.changeovers) // 2]
        return float(direct.sum() / max(1, np.count_nonzero(direct)))


def make_shop(instance: Instance, services: bool = True) -> Shop:
    """Return an instance as a shop, whose cost is the weighted tardiness whatever its objective.

    Tools are left out. Without ``services``, a machine keeps its service only if a least
    performance can force one.
    """
    machines = _make_machines(instance, services)
    distinct_downtime = list(dict.fromkeys(instance.downtime))
    machines["pauses"] = [distinct_downtime.index(downtime) for downtime in instance.downtime]
    most_pauses = max(map(len, distinct_downtime))
    changeovers = instance.changeovers
    never_interrupted = not changeovers and most_pauses == 0
    can_service = machines["service"] < np.inf
    if never_interrupted:
        # Before the first release there is nothing to do but a service. Moving the ready times up
        # to then changes no finish, and may show that no machine ever waits.
        service = np.where(can_service, machines["service"], 0)
        machines["ready"] = np.maximum(instance.ready, instance.release.min() - service)
    may_wait = instance.release.max() > machines["ready"].min()
    return Shop(
        time=instance.processing.T.copy(),
        wear_factor=(1 / (1 - instance.wear)).T.copy(),
        due=instance.due.copy(),
        weight=instance.weights.copy(),
        deadline=np.full(instance.num_jobs, np.inf),
        release=instance.release.copy(),
        machine=machines,
        family=changeovers.family,
        changeovers=np.concatenate([changeovers.tables, changeovers.shortest]),
        pauses=np.array([make_pauses(downtime, most_pauses) for downtime in distinct_downtime]),
        has_shortcuts=changeovers.has_shortcuts,
        has_changeovers=bool(changeovers),
        back_to_back=never_interrupted and not may_wait and not can_service.any(),
    )


def shop_as_stated(instance: Instance) -> Shop:
    """Return a shop that keeps each machine's ready time and service time exactly as stated.

    ``make_shop`` may move a ready time up, or drop a service that cannot gain. That does not suit
    code that must time any given schedule just as the evaluator does.
    """
    shop = make_shop(instance)
    shop.machine["service"] = instance.service
    shop.machine["ready"] = instance.ready
    return shop._replace(back_to_back=False)


def _make_machines(instance: Instance, services: bool) -> NDArray[Any]:
    """Return a ``_MACHINE`` record for each machine, complete but for its table of pauses."""
    machines = np.zeros(instance.num_machines, _MACHINE)
    machines["ready"] = instance.ready
    machines["slowness"] = 1 / instance.performance
    machines["family"] = instance.changeovers.initial_family
    machines["changeovers"] = instance.changeovers.machine_table
    can_be_worn = instance.wear.any(axis=0) | (instance.performance < 1)
    may_service = can_be_worn & (services | (instance.min_performance > 0))
    machines["service"] = np.where(may_service, instance.service, np.inf)
    # The tolerance is wider than the evaluator's. Without a least performance, this gives inf.
    with np.errstate(divide="ignore", over="ignore"):
        machines["slowest"] = (1 + 2 * RELATIVE_TOLERANCE) / (
            instance.min_performance * can_be_worn
        )
    return machines


def identical_machines(shop: Shop) -> list[list[int]]:
    """Return the machines in groups that are interchangeable, with each machine in one group.

    Those of a group have equal times, wear, initial state, service, changeovers and downtime.
    """
    groups: dict[bytes, list[int]] = {}
    for machine, parts in enumerate(zip(shop.time, shop.wear_factor, shop.machine, strict=True)):
        groups.setdefault(b"".join(part.tobytes() for part in parts), []).append(machine)
    return list(groups.values())


def encode(shop: Shop, schedule: Schedule) -> list[list[int]]:
    """Return a schedule as a sequence for each machine, with ``SERVICE`` before each serviced job.

    A service is left out if its machine has none in this shop.
    """
    sequences = []
    for service, jobs in zip(shop.machine["service"].tolist(), schedule, strict=True):
        sequence: list[int] = []
        for job in jobs:
            if job in schedule.services and service < np.inf:
                sequence.append(SERVICE)
            sequence.append(job)
        sequences.append(sequence)
    return sequences


def decode(sequences: Iterable[list[int]]) -> Schedule:
    """Return the schedule that has these sequences, which is the reverse of ``encode``.

    Padding is left out, and so is a service with no job right after it.
    """
    rows = list(sequences)
    pairs = (pair for row in rows for pair in itertools.pairwise(row))
    services = [job for before, job in pairs if before == SERVICE and job >= 0]
    return Schedule(([job for job in row if job >= 0] for row in rows), services)


# The cost functions, compiled for use inside kernels.
job_cost = inlined(objective.job_cost)
late_job_cost = inlined(objective.late_job_cost)
cost_slope = inlined(objective.cost_slope)
latest_finish = inlined(objective.latest_finish)


@inlined
def cost_at_finish(shop: Shop, job: int, finish: float) -> float:
    """Return the job's cost at that finish, or a heavy penalty if it misses its deadline."""
    if finish > shop.deadline[job]:
        return float(shop.weight[job] * (_DEADLINE_PENALTY * finish))
    if shop.counts_late:
        return late_job_cost(shop.weight[job], shop.due[job], finish)
    return job_cost(shop.weight[job], shop.due[job], finish)


@inlined
def run_job(
    pauses: Floats, pause: int, time: float, setup: float, release: float, duration: float
) -> tuple[float, int]:
    """Return a job's finish on a machine that is free at ``time``, and its next row of ``pauses``.

    The machine first spends ``setup`` on any service and changeover, then waits for the job's
    release, and then works for ``duration``. All rows before ``pause`` must be over by ``time``.
    """
    time, pause = after_work(pauses, pause, time, setup)
    return after_work(pauses, pause, max(time, release), duration)


@inlined
def job_work(shop: Shop) -> int:
    """Return the nominal nanoseconds that timing one job takes in this shop, to count as work."""
    if shop.back_to_back:
        return JOB_TIMED // 2
    has_downtime = shop.pauses.shape[1] > 0
    return JOB_TIMED * (6 if has_downtime else 3)


@inlined
def pause_table_of(shop: Shop, machine: int) -> int:
    """Return the index of a machine's table in ``shop.pauses``."""
    return as_index(shop.machine[as_index(machine)].pauses)


@inlined
def changeover_time(shop: Shop, machine: int, source: int, target: int) -> float:
    """Return the time that a machine takes to change from one family to another."""
    table = as_index(shop.machine[machine].changeovers)
    return float(shop.changeovers[table, as_index(source), as_index(target)])


@inlined
def setup_before(shop: Shop, machine: int, job: int, state: State) -> tuple[float, float]:
    """Return how long the setup before a job takes, and the slowness that the job then runs at.

    The setup is the changeover. If the machine has worn past ``slowest``, the slowness at its least
    allowed performance, it also includes a service. No sequence lists such a forced service.
    """
    record = shop.machine[machine]
    changeover = changeover_time(shop, machine, state.family, shop.family[job])
    if state.slowness > record.slowest:
        return record.service + changeover, 1.0
    return changeover, state.slowness


@inlined
def advance(shop: Shop, machine: int, job: int, state: State) -> tuple[State, float]:
    """Return the machine's state after it runs a job or ``SERVICE``, and the cost of that job."""
    machine = as_index(machine)
    if shop.back_to_back:
        job = as_index(job)
        finish = state.time + shop.time[machine, job] * state.slowness
        slowness = min(state.slowness * shop.wear_factor[machine, job], MAX_SLOWNESS)
        return State(finish, slowness, state.family, 0), cost_at_finish(shop, job, finish)
    pauses = shop.pauses[pause_table_of(shop, machine)]
    if job == SERVICE:
        finish, pause = after_work(pauses, state.pause, state.time, shop.machine[machine].service)
        return State(finish, 1.0, state.family, pause), 0.0
    job = as_index(job)
    setup, slowness = setup_before(shop, machine, job, state)
    duration = shop.time[machine, job] * slowness
    finish, pause = run_job(pauses, state.pause, state.time, setup, shop.release[job], duration)
    slowness = min(slowness * shop.wear_factor[machine, job], MAX_SLOWNESS)
    return State(finish, slowness, shop.family[job], pause), cost_at_finish(shop, job, finish)
