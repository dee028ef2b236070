"""How studies and files of optima name an instance, check it, and write its schedules.

A *case* identifies an instance without storing its numbers. It is either a ``Draw``, which the
generator can repeat, or an ``InstanceFile``. A draw belongs to a *cell* of the paper's design: a
due-date tightness ``est``, a range of wear ``det``, ``m`` machines and ``n`` jobs.

A *service* is maintenance that restores a machine's full performance.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from wearcore.errors import InputError
from wearcore.generator import WEAR_RANGES, DesignCell, generate, parse_time_range
from wearcore.instance import OBJECTIVES, Instance, checked_objective
from wearcore.schedule import Schedule
from wearfiles.writing.instance_json import instance_json

PAPERS_OBJECTIVE = OBJECTIVES[0]

# The type of each of the ``ShopOptions`` that is not text.
_OPTION_TYPES = {
    "spread": float,
    "weights": int,
    "releases": float,
    "families": int,
    "downtime": float,
}
_CHECKSUM_DIGITS = 16


@dataclass(frozen=True)
class ShopOptions:
    """Holds the options of ``wearsched generate`` that depart from the paper's design."""

    kind: str = "paper"
    spread: float | None = None
    weights: int = 1
    releases: float = 0.0
    service: str | None = None
    families: int = 0
    changeover: str | None = None
    downtime: float = 0.0

    def keywords(self) -> dict[str, Any]:
        """Return the options as ``generate`` takes them."""
        service = parse_time_range(self.service)
        changeover = parse_time_range(self.changeover, "--changeover")
        return vars(self) | {"service": service, "changeover": changeover}

    def to_dict(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        defaults = vars(PAPERS_OPTIONS)
        return {name: value for name, value in vars(self).items() if value != defaults[name]}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "ShopOptions":
        """Return the options in a JSON object or a CSV row. A missing or empty one is default."""
        options: dict[str, Any] = {}
        for name in vars(PAPERS_OPTIONS):
            if fields.get(name, "") != "":
                options[name] = _OPTION_TYPES.get(name, str)(fields[name])
        return cls(**options)


PAPERS_OPTIONS = ShopOptions()


@dataclass(frozen=True)
class Draw:
    """Identifies one generated instance, by all the arguments that decide it."""

    seed: int
    cell: DesignCell
    replication: int
    shop: ShopOptions = PAPERS_OPTIONS
    objective: str = PAPERS_OBJECTIVE

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of machines and of jobs."""
        return self.cell.m, self.cell.n

    @property
    def stem(self) -> str:
        """A name for files about this instance, which is unique within a study."""
        est = repr(self.cell.est).removesuffix(".0")
        return f"est{est}-{self.cell.det}-m{self.cell.m}-n{self.cell.n}-r{self.replication}"

    def instance(self) -> Instance:
        """Generate the instance."""
        drawn = generate(
            jobs=self.cell.n,
            machines=self.cell.m,
            wear=self.cell.det,
            tightness=self.cell.est,
            seed=self.seed,
            replication=self.replication,
            **self.shop.keywords(),
        )
        return drawn.with_objective(self.objective)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that identify this draw in a stored file, without those at defaults."""
        fields = {"seed": self.seed, **vars(self.cell), "replication": self.replication}
        return fields | self.shop.to_dict() | objective_field(self.objective)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Draw":
        """Return the draw that ``to_dict`` stored. Its numbers may be text, as in a CSV row."""
        cell = DesignCell(
            float(fields["est"]), str(fields["det"]), int(fields["m"]), int(fields["n"])
        )
        shop = ShopOptions.from_dict(fields)
        return cls(
            seed=int(fields["seed"]),
            cell=cell,
            replication=int(fields["replication"]),
            shop=shop,
            objective=_stored_objective(fields),
        )

    def __str__(self) -> str:
        fields = self.to_dict() | {"est": f"{self.cell.est:g}"}
        return ", ".join(f"{name} {value}" for name, value in fields.items())


@dataclass(frozen=True)
class InstanceFile:
    """Identifies an instance by its file's name and its objective.

    It carries the instance as its ``content``, so that no worker needs the file. One that was read
    back from stored results has no content. ``size`` is the numbers of machines and of jobs.
    """

    name: str
    size: tuple[int, int] = field(compare=False)
    content: Instance | None = field(default=None, compare=False)
    objective: str = PAPERS_OBJECTIVE

    @classmethod
    def of(cls, name: str, instance: Instance) -> "InstanceFile":
        """Return the case of an instance that was read from the file with this name."""
        return cls(name, (instance.num_machines, instance.num_jobs), instance, instance.objective)

    @property
    def stem(self) -> str:
        """A name for files about this instance, which is unique within a study."""
        return self.name

    def instance(self) -> Instance:
        """Return the instance, or raise ``InputError`` if only its name is known."""
        if self.content is None:
            raise InputError("its file is missing: give --instances a folder that has it")
        return self.content

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that identify this case in a stored file."""
        fields = {"instance": self.name, "m": self.size[0], "n": self.size[1]}
        return fields | objective_field(self.objective)

    def __str__(self) -> str:
        return self.name


Case: TypeAlias = Draw | InstanceFile


def case_from_dict(fields: Mapping[str, Any]) -> Case:
    """Return the case that a stored record or row is about: a file if it names one, else a draw."""
    if "instance" in fields:
        size = int(fields["m"]), int(fields["n"])
        return InstanceFile(str(fields["instance"]), size, objective=_stored_objective(fields))
    return Draw.from_dict(fields)


def objective_field(objective: str) -> dict[str, str]:
    """Return the field that names the objective in a stored file. The paper's needs none."""
    return {} if objective == PAPERS_OBJECTIVE else {"objective": objective}


def _stored_objective(fields: Mapping[str, Any]) -> str:
    """Return the objective that a stored record or row names, which by default is the paper's."""
    return checked_objective(fields.get("objective") or PAPERS_OBJECTIVE)


def shared_objective(cases: Iterable[Case]) -> str:
    """Return the one objective of all these cases.

    Raises ``InputError`` if they differ, since their figures could not be averaged.
    """
    examples = {case.objective: case for case in cases}
    if len(examples) > 1:
        found = ", ".join(f"{objective} for {case}" for objective, case in examples.items())
        raise InputError(f"the objectives differ ({found}): choose one with --objective")
    return next(iter(examples), PAPERS_OBJECTIVE)


def is_papers(case: Case) -> bool:
    """Return whether the instance is drawn as the paper draws its own, and has its objective."""
    is_drawn_so = isinstance(case, Draw) and case.shop == PAPERS_OPTIONS
    return is_drawn_so and case.objective == PAPERS_OBJECTIVE


def cell_order(cell: DesignCell) -> tuple[float, int, int, int]:
    """Return a key that sorts cells as the paper's tables do."""
    return cell.est, list(WEAR_RANGES).index(cell.det), cell.m, cell.n


def case_order(case: Case) -> tuple[Any, ...]:
    """Return a key that sorts draws as the paper's tables do, and files by name."""
    return (cell_order(case.cell), case.replication) if isinstance(case, Draw) else (case.name,)


def checksum(instance: Instance) -> str:
    """Return a hash of the times, wear and due dates, which are all that the paper's design has.

    The numbers are written as little-endian doubles, and the hash is the first hex digits of their
    SHA-256. It ignores weights and all other data, so use ``case_checksum`` for any other instance.
    """
    tables = (instance.processing.ravel(), instance.wear.ravel(), instance.due)
    data = np.concatenate(tables).astype("<f8").tobytes()
    return hashlib.sha256(data).hexdigest()[:_CHECKSUM_DIGITS]


def case_checksum(case: Case, instance: Instance) -> str:
    """Return the hash that stored results keep, to show later that the instance is the same.

    That is ``checksum`` for the paper's design, and otherwise a hash of all the instance's data.
    """
    if is_papers(case):
        return checksum(instance)
    data = json.loads(instance_json(instance, instance.format_version))
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:_CHECKSUM_DIGITS]


def schedule_text(schedule: Schedule) -> str:
    """Return a schedule as one line of text, such as ``3 s1|2``.

    Jobs are numbered from 1, a bar separates the machines, and s marks a service before a job.
    """

    def word(job: int) -> str:
        """Return the job's number, with its mark if a service comes before it."""
        return f"s{job + 1}" if job in schedule.services else f"{job + 1}"

    return "|".join(" ".join(map(word, sequence)) for sequence in schedule)


def parse_schedule(text: str) -> Schedule:
    """Return the schedule that ``schedule_text`` wrote as this text."""
    machines = [sequence.split() for sequence in text.split("|")]
    services = [int(word[1:]) - 1 for words in machines for word in words if word.startswith("s")]
    sequences = [[int(word.removeprefix("s")) - 1 for word in words] for words in machines]
    return Schedule(sequences, services)
