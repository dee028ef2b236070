"""The design of a study: which instances it has, and what it runs on them.

A *cell* is one combination of the paper's factors: a due-date tightness ``est``, a range of wear
``det``, ``m`` machines and ``n`` jobs. A study draws several *replications* of each cell, or else
takes its instances from files. A *case* names one instance of either kind.
"""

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
from wearcore.generator import DesignCell

MAX_INSTANCES = 200_000


@dataclass(frozen=True)
class Design:
    """Holds a study's settings. It has either ``cells`` to draw, or ``files``.

    ``options`` has the study's seed, the variant of the paper's heuristics, and the exact method's
    settings. All instances have the ``objective``.
    """

    cells: tuple[DesignCell, ...]
    replications: int
    options: Options
    solves: bool = True  # whether the exact method runs
    takes_optima: bool = False  # whether optima are read from a file
    heuristics: tuple[UserHeuristic, ...] = ()
    runs: int | None = None  # of each user's heuristic that takes a seed
    shop: ShopOptions = PAPERS_OPTIONS
    files: tuple[InstanceFile, ...] = ()
    objective: str = PAPERS_OBJECTIVE

    def __post_init__(self) -> None:
        """Refuse a study with no replications, or with too many instances."""
        if self.replications < 1:
            raise InputError(f"a study needs at least one replication, not {self.replications}")
        if (total := self.replications * len(self.cells) + len(self.files)) > MAX_INSTANCES:
            raise SizeError(f"{total:,} instances is more than the limit of {MAX_INSTANCES:,}")

    def cases(self) -> list[Case]:
        """Return every case, one replication after another, so that a partial study is balanced."""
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
        """Return ``settings`` as the formats 1 and 2 store them, with checksums of whole files."""
        heuristics = {own.name: f"{own.target} {own.file_checksum}" for own in self.heuristics}
        return self.settings() | {"heuristics": heuristics}

    def settings(self) -> dict[str, Any]:
        """Return the settings that a study's folder stores, and that must match to resume it.

        The replications and the files are not among them, since more of those only add results.
        """
        options = self.options
        has_limit = self.solves and options.time_limit < math.inf
        settings = {
            "seed": options.seed,
            "variant": options.variant,
            "method": options.method if self.solves else None,
            "time_limit": options.time_limit if has_limit else None,
            "optima_from_file": self.takes_optima,
            "heuristics": {own.name: f"{own.target} {own.checksum}" for own in self.heuristics},
            "cells": [dict(vars(cell)) for cell in self.cells],
        }
        # These are stored only if they are set, so that older releases can open a plain study.
        optional: dict[str, object] = {
            "certify": options.certify,
            "runs": self.runs,
            "shop": self.shop.to_dict(),
            **objective_field(self.objective),
        }
        return settings | {name: value for name, value in optional.items() if value}


def grid(
    tightness: Sequence[float],
    wear: Sequence[str],
    sizes: Sequence[tuple[int, int]],
    shop: ShopOptions = PAPERS_OPTIONS,
) -> tuple[DesignCell, ...]:
    """Return a cell for every combination, in the order of the paper's tables.

    ``sizes`` holds pairs of the numbers of machines and of jobs. Raises ``InputError`` for a cell
    that the generator cannot draw.
    """
    cells = {
        DesignCell(float(est), det, m, n)
        for est, det, (m, n) in itertools.product(tightness, wear, sizes)
    }
    for cell in cells:
        Draw(0, cell, 0, shop).instance()  # The generator refuses what it cannot draw.
    return tuple(sorted(cells, key=cell_order))
