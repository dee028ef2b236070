"""Which jobs each machine runs, in which order."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from wearcore.errors import InputError
from wearcore.instance import Instance

Names: TypeAlias = Mapping[Any, Iterable[Any]]


@dataclass(frozen=True, init=False)
class Schedule:
    """For each machine, the indices (from 0) of its jobs in running order. Immutable.

    ``services`` holds the jobs just before which their machine is serviced.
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
        """Build from machine name to job names. A machine left out stays idle.

        ``services`` maps a machine's name to the jobs that it is serviced just before.
        """
        sequences, serviced = _indices(instance, names), _indices(instance, services or {})
        for machine, jobs, before in zip(instance.machines, sequences, serviced, strict=True):
            for job in sorted(set(before) - set(jobs))[:1]:
                raise InputError(
                    f"machine {machine!r} is serviced before job {instance.jobs[job]!r}, "
                    "which it does not run"
                )
        return cls(sequences, (job for jobs in serviced for job in jobs))

    def to_names(self, instance: Instance) -> dict[str, list[str]]:
        """Machine name to job names, in running order."""
        return {
            machine: [instance.jobs[job] for job in sequence]
            for machine, sequence in zip(instance.machines, self.sequences, strict=True)
        }

    def to_dict(self, instance: Instance) -> dict[str, dict[str, list[str]]]:
        """The JSON's ``schedule`` and, unless the instance is plain, its ``services``."""
        names = {"schedule": self.to_names(instance)}
        if not instance.is_plain:
            serviced = Schedule([job for job in jobs if job in self.services] for jobs in self)
            names["services"] = serviced.to_names(instance)
        return names

    def renumbered(self, index: Mapping[int, int]) -> "Schedule":
        """Only the jobs in ``index``, under their new numbers. No job is later than it was."""
        services = []
        for sequence in self.sequences if self.services else ():
            owed = False
            for job in sequence:
                # The service of a job that goes passes to the next that stays.
                owed |= job in self.services
                if owed and job in index:
                    services.append(index[job])
                    owed = False
        return Schedule(([index[job] for job in jobs if job in index] for jobs in self), services)


ScheduleLike: TypeAlias = Schedule | Mapping[Any, Any] | Iterable[Iterable[int]]


def split_names(value: Mapping[Any, Any]) -> tuple[Names, Names]:
    """Jobs and services by machine, from the object of ``--json`` or from its ``schedule``."""
    if not isinstance(value.get("schedule"), Mapping):
        return value, {}
    services = value.get("services") or {}
    if not isinstance(services, Mapping):
        raise InputError("services must map a machine's name to the jobs that follow a service")
    return value["schedule"], services


def without_gone_jobs(
    instance: Instance, value: Mapping[Any, Any]
) -> tuple[dict[str, Names], list[str]]:
    """A schedule by names without the jobs that the instance lacks, and those jobs."""
    known, gone = set(instance.jobs), []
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
    # A machine that has gone matters only if jobs are still on it.
    parts = ({key: jobs for key, jobs in part.items() if jobs} for part in (kept, serviced))
    return dict(zip(("schedule", "services"), parts, strict=True)), gone


def _job_names(machine: object, jobs: object) -> list[str]:
    if isinstance(jobs, str | bytes | Mapping) or not isinstance(jobs, Iterable):
        raise InputError(f"machine {machine!r} needs a list of job names")
    return [str(job) for job in jobs]


def _indices(instance: Instance, names: Names) -> list[list[int]]:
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
    """Convert ``value``, and check that it runs each job once, on a machine that can run it.

    A ``partial`` schedule may leave jobs out.
    """
    if isinstance(value, Mapping):
        schedule = Schedule.from_names(instance, *split_names(value))
    else:
        schedule = value if isinstance(value, Schedule) else Schedule(value)
    if len(schedule) != instance.num_machines:
        raise InputError(
            f"the schedule has {len(schedule)} sequences for {instance.num_machines} machines"
        )
    placed: dict[int, str] = {}
    for index, (machine, sequence) in enumerate(zip(instance.machines, schedule, strict=True)):
        for job in sequence:
            if not 0 <= job < instance.num_jobs:
                raise InputError(
                    f"machine {machine!r} has job index {job}, outside 0 to {instance.num_jobs - 1}"
                )
            name = instance.jobs[job]
            if job in placed:
                raise InputError(
                    f"job {name!r} is scheduled twice, on {placed[job]!r} and on {machine!r}"
                )
            if not instance.eligible[job, index]:
                raise InputError(f"job {name!r} cannot run on machine {machine!r}")
            if job in schedule.services and instance.service[index] == math.inf:
                raise InputError(
                    f"machine {machine!r} is serviced before job {name!r}, but has no service time"
                )
            placed[job] = machine
    for job in sorted(schedule.services - placed.keys())[:1]:
        raise InputError(f"a service comes before job index {job}, which is not scheduled")
    if not partial and len(placed) < instance.num_jobs:
        missing = [name for job, name in enumerate(instance.jobs) if job not in placed]
        raise InputError(f"the schedule leaves out job {some_of(missing)}")
    return schedule


def some_of(names: list[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
