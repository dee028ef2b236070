"""From a preset and the options that override it, to a study's cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from benchmarks.cases import PAPERS_OPTIONS, ShopOptions
from benchmarks.study.design import grid
from wearcore.errors import InputError
from wearcore.generator import PAPER_GRID, Cell

T = TypeVar("T")


@dataclass(frozen=True)
class Preset:
    machines: Sequence[int]
    jobs_per_machine: Sequence[int]
    method: str
    replications: int


_PRESETS = {
    "paper": Preset([c.m for c in PAPER_GRID], [c.n // c.m for c in PAPER_GRID], "auto", 50),
    "small": Preset([2, 3], [3, 4], "levels", 5),
}


def find_preset(name: str) -> Preset:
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
) -> tuple[Cell, ...]:
    if jobs and jobs_per_machine:
        raise InputError("give --jobs or --jobs-per-machine, not both")
    counts = _levels("--jobs", jobs, int, ())
    ratios = _levels("--jobs-per-machine", jobs_per_machine, int, preset.jobs_per_machine)
    sizes = [
        (m, n)
        for m in _levels("--machines", machines, int, preset.machines)
        for n in counts or [m * ratio for ratio in ratios]
    ]
    return grid(
        _levels("--tightness", tightness, float, [cell.est for cell in PAPER_GRID]),
        _levels("--wear", wear, str.lower, [cell.det for cell in PAPER_GRID]),
        sizes,
        shop,
    )


def _levels(
    option: str, given: list[str] | None, convert: Callable[[str], T], default: Sequence[T]
) -> list[T]:
    """The distinct values of an option that may be repeated, or hold a list with commas."""
    text = ",".join(given or ())
    try:
        values = [convert(part.strip()) for part in text.split(",")] if given else default
    except ValueError:
        kind = "whole numbers" if convert is int else "numbers"
        raise InputError(f"{option} needs {kind} separated by commas, not {text!r}") from None
    return list(dict.fromkeys(values))
