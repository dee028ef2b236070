"""A generated instance and its schedule, as studies and files of optima name them."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearcore.generator import WEAR_RANGES, Cell, generate
from wearcore.instance import Instance
from wearcore.schedule import Schedule


@dataclass(frozen=True)
class Draw:
    """All that decides one instance."""

    seed: int
    cell: Cell
    replication: int

    def instance(self) -> Instance:
        cell = self.cell
        return generate(cell.n, cell.m, cell.det, cell.est, self.seed, self.replication)

    def to_dict(self) -> dict[str, Any]:
        return {"seed": self.seed, **vars(self.cell), "replication": self.replication}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Draw":
        cell = Cell(float(fields["est"]), str(fields["det"]), int(fields["m"]), int(fields["n"]))
        return cls(int(fields["seed"]), cell, int(fields["replication"]))

    def __str__(self) -> str:
        cell = self.cell
        return (
            f"seed {self.seed}, est {cell.est:g}, det {cell.det}, m {cell.m}, n {cell.n}, "
            f"replication {self.replication}"
        )


def cell_order(cell: Cell) -> tuple[float, int, int, int]:
    return cell.est, list(WEAR_RANGES).index(cell.det), cell.m, cell.n


def checksum(instance: Instance) -> str:
    """The start of the SHA-256 of the times, wear and due dates, as little-endian doubles."""
    tables = (instance.processing.ravel(), instance.wear.ravel(), instance.due)
    return hashlib.sha256(np.concatenate(tables).astype("<f8").tobytes()).hexdigest()[:16]


def schedule_text(schedule: Schedule) -> str:
    """Job numbers from 1, as ``generate`` names them, with a bar between machines: ``3 1|2``."""
    return "|".join(" ".join(str(job + 1) for job in sequence) for sequence in schedule)


def parse_schedule(text: str) -> Schedule:
    return Schedule([[int(job) - 1 for job in jobs.split()] for jobs in text.split("|")])
