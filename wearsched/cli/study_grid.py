"""Chooses the cells of a study, from a preset and the options that override it.

A *cell* is one combination of the factors from which instances are drawn: the tightness of the due
dates (the paper's *est*), the wear (its *det*), the number of machines m, and of jobs n.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from benchmarks.cases import PAPERS_OPTIONS, ShopOptions
from benchmarks.study.design import grid
from wearcore.errors import InputError
from wearcore.generator import PAPER_GRID, DesignCell

T = TypeVar("T")


@dataclass(frozen=True)
class Preset:
    """A study's default sizes, exact method, and number of instances for each cell."""

    machines: Sequence[int]
    jobs_per_machine: Sequence[int]
    method: str
    replications: int


_PRESETS = {
    "paper": Preset(
        machines=[cell.m for cell in PAPER_GRID],
        jobs_per_machine=[cell.n // cell.m for cell in PAPER_GRID],
        method="auto",
        replications=50,
    ),
    "small": Preset(machines=[2, 3], jobs_per_machine=[3, 4], method="levels", replications=5),
}


def find_preset(name: str) -> Preset:
    """Return the preset of this name, in any case, or raise ``InputError``."""
    if name.lower() not in _PRESETS:
        raise InputError(f"unknown preset {name!r}: choose from {', '.join(_PRESETS)}")
    return _PRESETS[name.lower()]


def choose_cells(
    preset: Preset,
    tightness: list[str] | None,
    wear: list[str] | None,
    machines: list[str] | None,
    jobs_per_machine: list[str] | None,
    jobs: list[str] | None,
    shop: ShopOptions = PAPERS_OPTIONS,
) -> tuple[DesignCell, ...]:
    """Return a cell for every combination of the factors' values.

    Each list holds an option's texts as they were typed. Where one is None, the sizes are the
    preset's, and the tightness and the wear are the paper's.
    """
    if jobs and jobs_per_machine:
        raise InputError("give --jobs or --jobs-per-machine, not both")
    job_counts = _factor_values("--jobs", jobs, int, ())
    ratios = _factor_values("--jobs-per-machine", jobs_per_machine, int, preset.jobs_per_machine)
    sizes = [
        (m, n)
        for m in _factor_values("--machines", machines, int, preset.machines)
        for n in job_counts or [m * ratio for ratio in ratios]
    ]
    return grid(
        _factor_values("--tightness", tightness, float, [cell.est for cell in PAPER_GRID]),
        _factor_values("--wear", wear, str.lower, [cell.det for cell in PAPER_GRID]),
        sizes,
        shop,
    )


def _factor_values(
    option: str, given: list[str] | None, convert: Callable[[str], T], default: Sequence[T]
) -> list[T]:
    """Return the distinct values of an option, or those of ``default`` if it was not given.

    The option may be repeated, and each use may hold several values with commas between them.
    """
    text = ",".join(given or ())
    try:
        values = [convert(part.strip()) for part in text.split(",")] if given else default
    except ValueError:
        kind = "whole numbers" if convert is int else "numbers"
        raise InputError(f"{option} needs {kind} separated by commas, not {text!r}") from None
    return list(dict.fromkeys(values))
