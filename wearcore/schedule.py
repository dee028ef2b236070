"""Which jobs each machine runs, in which order."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from wearcore.errors import InputError
from wearcore.instance import Instance


@dataclass(frozen=True, init=False)
class Schedule:
    """For each machine, the indices (from 0) of its jobs in running order. Immutable."""

    sequences: tuple[tuple[int, ...], ...]

    def __init__(self, sequences: Iterable[Iterable[int]]) -> None:
        try:
            indices = tuple(tuple(map(operator.index, sequence)) for sequence in sequences)
        except TypeError:
            raise InputError(
                "a schedule is a list of job indices for each machine, "
                "or a mapping from machine name to job names"
            ) from None
        object.__setattr__(self, "sequences", indices)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self.sequences)

    def __len__(self) -> int:
        return len(self.sequences)

    def __getitem__(self, machine: int) -> tuple[int, ...]:
        return self.sequences[machine]

    @classmethod
    def from_names(cls, instance: Instance, names: Mapping[Any, Iterable[Any]]) -> "Schedule":
        """Build from machine name to job names. A machine left out stays idle."""
        job_index = {name: index for index, name in enumerate(instance.jobs)}
        sequences: dict[str, list[int]] = {name: [] for name in instance.machines}
        for machine, jobs in names.items():
            if str(machine) not in sequences:
                raise InputError(f"the schedule names an unknown machine {machine!r}")
            if isinstance(jobs, str | bytes | Mapping) or not isinstance(jobs, Iterable):
                raise InputError(f"machine {machine!r} needs a list of job names")
            for job in jobs:
                if str(job) not in job_index:
                    raise InputError(f"machine {machine!r} has an unknown job {job!r}")
                sequences[str(machine)].append(job_index[str(job)])
        return cls(sequences.values())

    def to_names(self, instance: Instance) -> dict[str, list[str]]:
        """Machine name to job names, in running order."""
        return {
            machine: [instance.jobs[job] for job in sequence]
            for machine, sequence in zip(instance.machines, self.sequences, strict=True)
        }


ScheduleLike: TypeAlias = Schedule | Mapping[Any, Iterable[Any]] | Iterable[Iterable[int]]


def as_schedule(instance: Instance, value: ScheduleLike) -> Schedule:
    """Convert ``value``, and check that it runs each job once, on a machine that can run it."""
    if isinstance(value, Mapping):
        schedule = Schedule.from_names(instance, value)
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
            placed[job] = machine
    if missing := [repr(name) for job, name in enumerate(instance.jobs) if job not in placed]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(f"the schedule leaves out job {', '.join(missing[:5])}{more}")
    return schedule
