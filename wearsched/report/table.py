"""A table of plain text, and the wording of its figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MISSING = "-"


@dataclass(frozen=True)
class Entry:
    """``paper`` is the published figure, shown in brackets beside ours."""

    text: str
    paper: str | None = None
    bold: bool = False


@dataclass(frozen=True)
class Table:
    """The first ``labels`` columns name the row; the others hold figures."""

    key: str
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    labels: int = 1


def number(value: float, places: int = 1) -> str:
    return MISSING if math.isnan(value) else f"{value:z.{places}f}"


def percent(share: float, places: int = 1) -> str:
    return number(100 * share, places)


def percent_range(low: float, high: float) -> str:
    """Rounded outwards, so that it still holds the true value."""
    if math.isnan(low) or math.isnan(high):
        return MISSING
    least = math.floor(round(1000 * low, 6)) / 10 if math.isfinite(low) else low
    most = math.ceil(round(1000 * high, 6)) / 10 if math.isfinite(high) else high
    return f"{number(least)} to {number(most)}"


def bounded_percent(ends: tuple[float, float], proved: bool) -> str:
    """One figure if it is proved, and otherwise both ends."""
    return percent(ends[0]) if proved else percent_range(*ends)
