"""A schedule: which jobs each machine runs, in which order, and where it is serviced.

Inside the package, jobs and machines are indices. Users and files may give a schedule *by names*
instead: ``{machine: [job, ...]}``, or ``{"schedule": ..., "services": ...}`` with two of those.

A *service* is maintenance that restores a machine's full performance.
"""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from wearcore.errors import InputError
from wearcore.instance import Instance

# From the name of a machine to the names of jobs.
Names: TypeAlias = Mapping[Any, Iterable[Any]]


@dataclass(frozen=True, init=False)
class Schedule:
    """The order of the jobs on each machine, and the places of the services. It is immutable.

    A schedule has no times of its own: ``evaluate`` computes them. It can be indexed and iterated
    like its ``sequences``.

    Attributes:
        sequences: For each machine, the indices (from 0) of its jobs in running order.
        services: The indices of the jobs just before which their machine is serviced.
    """

    sequences: tuple[tuple[int, ...], ...]
    services: frozenset[int] = frozenset()

    def __init__(self, sequences: Iterable[Iterable[int]], services: Iterable[int] = ()) -> None:
        try:
            indices = tuple(tuple(map(operator.index, sequence)) for sequence in sequences)
        except TypeError:
            raise InputError(
                "a schedule is a list of job indices for each machine, "
                "or a mapping from machine name to job names"
            ) from None
        try:
            serviced = frozenset(map(operator.index, services))
        except TypeError:
            raise InputError("services are the indices of the jobs that follow them") from None
        object.__setattr__(self, "sequences", indices)
        object.__setattr__(self, "services", serviced)

    def __repr__(self) -> str:
        services = f", services={sorted(self.services)}" if self.services else ""
        return f"Schedule(sequences={self.sequences}{services})"

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self.sequences)

    def __len__(self) -> int:
        return len(self.sequences)

    def __getitem__(self, machine: int) -> tuple[int, ...]:
        return self.sequences[machine]

    @classmethod
    def from_names(
        cls, instance: Instance, names: Names, services: Names | None = None
    ) -> "Schedule":
        """Return the schedule that maps each machine's name to its jobs' names, in running order.

        A machine that is left out stays idle. ``services`` maps a machine's name to the jobs that
        it is serviced just before. Raises ``InputError`` for a name that the instance lacks.
        """
        sequences = _indices(instance, names)
        serviced = _indices(instance, services or {})
        for machine, jobs, serviced_jobs in zip(
            instance.machines, sequences, serviced, strict=True
        ):
            if strays := set(serviced_jobs) - set(jobs):
                raise InputError(
                    f"machine {machine!r} is serviced before job {instance.jobs[min(strays)]!r}, "
                    "which it does not run"
                )
        return cls(sequences, (job for jobs in serviced for job in jobs))

    def to_names(self, instance: Instance) -> dict[str, list[str]]:
        """Return a mapping from each machine's name to its jobs' names, in running order."""
        return {
            machine: [instance.jobs[job] for job in sequence]
            for machine, sequence in zip(instance.machines, self.sequences, strict=True)
        }

    def to_dict(self, instance: Instance) -> dict[str, dict[str, list[str]]]:
        """Return the schedule by names, under the keys ``schedule`` and ``services`` as in JSON.

        ``services`` is left out if the instance has none of the optional constraints.
        """
        names = {"schedule": self.to_names(instance)}
        if not instance.is_plain:
            serviced = Schedule([job for job in jobs if job in self.services] for jobs in self)
            names["services"] = serviced.to_names(instance)
        return names

    def renumbered(self, index: Mapping[int, int]) -> "Schedule":
        """Return the schedule of only the jobs in ``index``, which maps old indices to new ones.

        The service of a job that is dropped passes to the next job that stays on its machine, so
        that no job runs more worn than it did.
        """
        services = []
        if self.services:
            for sequence in self.sequences:
                is_service_pending = False
                for job in sequence:
                    is_service_pending |= job in self.services
                    if is_service_pending and job in index:
                        services.append(index[job])
                        is_service_pending = False
        return Schedule(([index[job] for job in jobs if job in index] for jobs in self), services)


# What users may pass as a schedule: one of ours, one by names, or lists of indices.
ScheduleLike: TypeAlias = Schedule | Mapping[Any, Any] | Iterable[Iterable[int]]


def split_names(value: Mapping[Any, Any]) -> tuple[Names, Names]:
    """Return the jobs and the services of each machine, from a schedule by names in either form."""
    if not isinstance(value.get("schedule"), Mapping):
        return value, {}
    services = value.get("services") or {}
    if not isinstance(services, Mapping):
        raise InputError("services must map a machine's name to the jobs that follow a service")
    return value["schedule"], services


def without_gone_jobs(
    instance: Instance, value: Mapping[Any, Any]
) -> tuple[dict[str, Names], list[str]]:
    """Drop from a schedule by names the jobs that the instance lacks, such as finished ones.

    Returns the remaining schedule, with the keys ``schedule`` and ``services``, and the names of
    the jobs that were dropped. Raises ``InputError`` if there were jobs, and all were dropped.
    """
    known = set(instance.jobs)
    gone = []
    sequences, services = split_names(value)
    kept: dict[Any, list[str]] = {}
    for machine, jobs in sequences.items():
        names = _job_names(machine, jobs)
        gone += [name for name in names if name not in known]
        kept[machine] = [name for name in names if name in known]
    if gone and not any(kept.values()):
        raise InputError(f"it has only unknown jobs, such as {gone[0]!r}")
    serviced = {
        machine: [name for name in _job_names(machine, jobs) if name not in gone]
        for machine, jobs in services.items()
    }
    # Idle machines are left out, so that one that the instance lacks matters only if it has jobs.
    remaining: dict[str, Names] = {
        "schedule": {machine: jobs for machine, jobs in kept.items() if jobs},
        "services": {machine: jobs for machine, jobs in serviced.items() if jobs},
    }
    return remaining, gone


def _job_names(machine: object, jobs: object) -> list[str]:
    """Return one machine's entry in a schedule by names as a list of strings."""
    if isinstance(jobs, str | bytes | Mapping) or not isinstance(jobs, Iterable):
        raise InputError(f"machine {machine!r} needs a list of job names")
    return [str(job) for job in jobs]


def _indices(instance: Instance, names: Names) -> list[list[int]]:
    """Return a list of job indices for each machine of the instance, from a mapping of names."""
    job_index = {name: index for index, name in enumerate(instance.jobs)}
    sequences: dict[str, list[int]] = {name: [] for name in instance.machines}
    for machine, jobs in names.items():
        if str(machine) not in sequences:
            raise InputError(f"the schedule names an unknown machine {machine!r}")
        for job in _job_names(machine, jobs):
            if job not in job_index:
                raise InputError(f"machine {machine!r} has an unknown job {job!r}")
            sequences[str(machine)].append(job_index[job])
    return list(sequences.values())


def as_schedule(instance: Instance, value: ScheduleLike, partial: bool = False) -> Schedule:
    """Return ``value`` as a ``Schedule``, or raise ``InputError`` if it does not fit the instance.

    It must run each job once, on a machine that can run it, and service only machines that have a
    service time. A ``partial`` schedule may leave jobs out.
    """
    if isinstance(value, Mapping):
        schedule = Schedule.from_names(instance, *split_names(value))
    else:
        schedule = value if isinstance(value, Schedule) else Schedule(value)
    if len(schedule) != instance.num_machines:
        raise InputError(
            f"the schedule has {len(schedule)} sequences for {instance.num_machines} machines"
        )
    scheduled = _checked_jobs(instance, schedule)
    if strays := schedule.services - scheduled:
        raise InputError(f"a service comes before job index {min(strays)}, which is not scheduled")
    if not partial and len(scheduled) < instance.num_jobs:
        missing = [name for job, name in enumerate(instance.jobs) if job not in scheduled]
        raise InputError(f"the schedule leaves out job {some_of(missing)}")
    return schedule


def _checked_jobs(instance: Instance, schedule: Schedule) -> set[int]:
    """Return the jobs in a schedule, or raise ``InputError`` for one that cannot be where it is."""
    machine_of: dict[int, str] = {}
    for index, (machine, sequence) in enumerate(zip(instance.machines, schedule, strict=True)):
        for job in sequence:
            if not 0 <= job < instance.num_jobs:
                raise InputError(
                    f"machine {machine!r} has job index {job}, outside 0 to {instance.num_jobs - 1}"
                )
            name = instance.jobs[job]
            if job in machine_of:
                raise InputError(
                    f"job {name!r} is scheduled twice, on {machine_of[job]!r} and on {machine!r}"
                )
            if not instance.eligible[job, index]:
                raise InputError(f"job {name!r} cannot run on machine {machine!r}")
            if job in schedule.services and instance.service[index] == math.inf:
                raise InputError(
                    f"machine {machine!r} is serviced before job {name!r}, but has no service time"
                )
            machine_of[job] = machine
    return set(machine_of)


def some_of(names: list[str], most: int = 5) -> str:
    """Return the first few names for a message, as in "'a', 'b' and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
