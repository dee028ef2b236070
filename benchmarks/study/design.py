"""Which instances a study has, and what it runs on them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.cases import (
    PAPERS_OBJECTIVE,
    PAPERS_OPTIONS,
    Case,
    Draw,
    InstanceFile,
    ShopOptions,
    case_checksum,
    cell_order,
    objective_field,
)
from benchmarks.user_heuristics import UserHeuristic
from milp.options import Options
from wearcore.errors import InputError, SizeError
from wearcore.generator import Cell

MAX_INSTANCES = 200_000


@dataclass(frozen=True)
class Design:
    """A study's settings. ``options`` holds the seed and the variant, and the exact method's.

    It has either ``cells`` to draw, or ``files``. All of them have the ``objective``.
    """

    cells: tuple[Cell, ...]
    replications: int
    options: Options
    solves: bool = True
    takes_optima: bool = False
    heuristics: tuple[UserHeuristic, ...] = ()
    runs: int | None = None
    shop: ShopOptions = PAPERS_OPTIONS
    files: tuple[InstanceFile, ...] = ()
    objective: str = PAPERS_OBJECTIVE

    def __post_init__(self) -> None:
        if self.replications < 1:
            raise InputError(f"a study needs at least one replication, not {self.replications}")
        if (total := self.replications * len(self.cells) + len(self.files)) > MAX_INSTANCES:
            raise SizeError(f"{total:,} instances is more than the limit of {MAX_INSTANCES:,}")

    def cases(self) -> list[Case]:
        """Replication by replication, so that a study cut short is still balanced."""
        draws = (
            Draw(self.options.seed, cell, replication, self.shop, self.objective)
            for replication in range(self.replications)
            for cell in self.cells
        )
        return [*self.files, *draws]

    def checksums(self) -> dict[str, str]:
        """Return the checksum of each file's instance, by the file's name."""
        return {file.name: case_checksum(file, file.instance()) for file in self.files}

    def earlier_settings(self) -> dict[str, Any]:
        """Return ``settings`` as the formats 1 and 2 have them."""
        heuristics = {h.name: f"{h.target} {h.file_checksum}" for h in self.heuristics}
        return self.settings() | {"heuristics": heuristics}

    def settings(self) -> dict[str, Any]:
        """What must not differ within a folder. More replications or files only add to it."""
        options = self.options
        limited = self.solves and options.time_limit < math.inf
        optional: dict[str, object] = {
            "certify": options.certify,
            "runs": self.runs,
            "shop": self.shop.to_dict(),
        }
        optional |= objective_field(self.objective)
        return {
            "seed": options.seed,
            "variant": options.variant,
            "method": options.method if self.solves else None,
            "time_limit": options.time_limit if limited else None,
            "optima_from_file": self.takes_optima,
            "heuristics": {h.name: f"{h.target} {h.checksum}" for h in self.heuristics},
            "cells": [dict(vars(cell)) for cell in self.cells],
        } | {name: value for name, value in optional.items() if value}


def grid(
    tightness: Sequence[float],
    wear: Sequence[str],
    sizes: Sequence[tuple[int, int]],
    shop: ShopOptions = PAPERS_OPTIONS,
) -> tuple[Cell, ...]:
    """Every combination, in the order of the paper's tables. ``sizes`` holds (m, n)."""
    cells = {
        Cell(float(est), det, m, n)
        for est, det, (m, n) in itertools.product(tightness, wear, sizes)
    }
    for cell in cells:
        Draw(0, cell, 0, shop).instance()  # The generator refuses what it cannot draw.
    return tuple(sorted(cells, key=cell_order))
