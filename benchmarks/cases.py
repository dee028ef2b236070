"""An instance and its schedule, as studies and files of optima name them."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from wearcore.errors import InputError
from wearcore.generator import WEAR_RANGES, Cell, generate, parse_service
from wearcore.instance import OBJECTIVES, Instance, checked_objective
from wearcore.schedule import Schedule
from wearfiles.writing.instance_json import instance_json

_NUMBERS = {"spread": float, "weights": int, "releases": float, "families": int, "downtime": float}
PAPERS_OBJECTIVE = OBJECTIVES[0]


@dataclass(frozen=True)
class ShopOptions:
    """The options of ``wearsched generate`` that lead away from the paper's design."""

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
        service = parse_service(self.service)
        changeover = parse_service(self.changeover, "--changeover")
        return vars(self) | {"service": service, "changeover": changeover}

    def to_dict(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        defaults = vars(PAPERS_OPTIONS)
        return {name: value for name, value in vars(self).items() if value != defaults[name]}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "ShopOptions":
        given = (name for name in vars(PAPERS_OPTIONS) if fields.get(name, "") != "")
        options: dict[str, Any] = {name: _NUMBERS.get(name, str)(fields[name]) for name in given}
        return cls(**options)


PAPERS_OPTIONS = ShopOptions()


@dataclass(frozen=True)
class Draw:
    """All that decides one generated instance."""

    seed: int
    cell: Cell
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
        cell, keywords = self.cell, self.shop.keywords()
        drawn = generate(
            cell.n, cell.m, cell.det, cell.est, self.seed, self.replication, **keywords
        )
        return drawn.with_objective(self.objective)

    def to_dict(self) -> dict[str, Any]:
        fields = {"seed": self.seed, **vars(self.cell), "replication": self.replication}
        return fields | self.shop.to_dict() | objective_field(self.objective)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Draw":
        cell = Cell(float(fields["est"]), str(fields["det"]), int(fields["m"]), int(fields["n"]))
        shop = ShopOptions.from_dict(fields)
        return cls(int(fields["seed"]), cell, int(fields["replication"]), shop, _objective(fields))

    def __str__(self) -> str:
        fields = self.to_dict() | {"est": f"{self.cell.est:g}"}
        return ", ".join(f"{name} {value}" for name, value in fields.items())


@dataclass(frozen=True)
class InstanceFile:
    """An instance that is known by its file's name, and its objective.

    It carries its ``content``, so that no worker needs the file. A stored one has none.
    """

    name: str
    size: tuple[int, int] = field(compare=False)
    content: Instance | None = field(default=None, compare=False)
    objective: str = PAPERS_OBJECTIVE

    @classmethod
    def of(cls, name: str, instance: Instance) -> "InstanceFile":
        return cls(name, (instance.num_machines, instance.num_jobs), instance, instance.objective)

    @property
    def stem(self) -> str:
        return self.name

    def instance(self) -> Instance:
        if self.content is None:
            raise InputError("its file is missing: give --instances a folder that has it")
        return self.content

    def to_dict(self) -> dict[str, Any]:
        fields = {"instance": self.name, "m": self.size[0], "n": self.size[1]}
        return fields | objective_field(self.objective)

    def __str__(self) -> str:
        return self.name


Case: TypeAlias = Draw | InstanceFile


def case_from_dict(fields: Mapping[str, Any]) -> Case:
    if "instance" in fields:
        size = int(fields["m"]), int(fields["n"])
        return InstanceFile(str(fields["instance"]), size, objective=_objective(fields))
    return Draw.from_dict(fields)


def objective_field(objective: str) -> dict[str, str]:
    """Return what a stored file says of the objective: nothing, if it is the paper's."""
    return {} if objective == PAPERS_OBJECTIVE else {"objective": objective}


def _objective(fields: Mapping[str, Any]) -> str:
    return checked_objective(fields.get("objective") or PAPERS_OBJECTIVE)


def shared_objective(cases: Iterable[Case]) -> str:
    """Return the objective of these instances. Figures for different ones cannot be summed up."""
    examples = {case.objective: case for case in cases}
    if len(examples) > 1:
        found = ", ".join(f"{objective} for {case}" for objective, case in examples.items())
        raise InputError(f"the objectives differ ({found}): choose one with --objective")
    return next(iter(examples), PAPERS_OBJECTIVE)


def is_papers(case: Case) -> bool:
    """Return whether the instance is drawn as the paper draws its own, and has its objective."""
    is_drawn_so = isinstance(case, Draw) and case.shop == PAPERS_OPTIONS
    return is_drawn_so and case.objective == PAPERS_OBJECTIVE


def cell_order(cell: Cell) -> tuple[float, int, int, int]:
    return cell.est, list(WEAR_RANGES).index(cell.det), cell.m, cell.n


def case_order(case: Case) -> tuple[Any, ...]:
    """Return a key that sorts draws as the paper's tables do, and files by name."""
    return (cell_order(case.cell), case.replication) if isinstance(case, Draw) else (case.name,)


def checksum(instance: Instance) -> str:
    """The start of the SHA-256 of the times, wear and due dates, as little-endian doubles."""
    tables = (instance.processing.ravel(), instance.wear.ravel(), instance.due)
    return hashlib.sha256(np.concatenate(tables).astype("<f8").tobytes()).hexdigest()[:16]


def case_checksum(case: Case, instance: Instance) -> str:
    """Return ``checksum`` for the paper's design, and otherwise one of all the instance's data."""
    if is_papers(case):
        return checksum(instance)
    data = json.loads(instance_json(instance, instance.format_version))
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def schedule_text(schedule: Schedule) -> str:
    """Return job numbers from 1, with a bar between machines and s for a service: ``3 s1|2``."""
    return "|".join(
        " ".join(f"{'s' * (job in schedule.services)}{job + 1}" for job in sequence)
        for sequence in schedule
    )


def parse_schedule(text: str) -> Schedule:
    words = [jobs.split() for jobs in text.split("|")]
    services = [int(job[1:]) - 1 for jobs in words for job in jobs if job.startswith("s")]
    return Schedule([[int(job.removeprefix("s")) - 1 for job in jobs] for jobs in words], services)
