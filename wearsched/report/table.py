"""A table that belongs to no output format, and the functions that write numbers for its entries.

"The paper" is the one whose experiment a study repeats. Its published figures may stand beside
the study's own.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MISSING = "-"


@dataclass(frozen=True)
class Entry:
    """One figure or label of a table, as plain text.

    Attributes:
        text: What is shown.
        published: The paper's figure for the same thing, which is shown in brackets beside it.
        bold: Whether the text is emphasised.
    """

    text: str
    published: str | None = None
    bold: bool = False


@dataclass(frozen=True)
class Table:
    """A table of plain text, with no markup.

    Attributes:
        key: A short name, for the table's HTML anchor and LaTeX label.
        title: Its heading.
        note: A few sentences on how to read it.
        header: The name of each column.
        rows: The entries, row by row.
        label_columns: How many columns on the left name the row. The others hold figures.
    """

    key: str
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    label_columns: int = 1


def plain_entries(texts: Iterable[str]) -> list[Entry]:
    """Return an entry for each text, with no emphasis and no published figure."""
    return [Entry(text) for text in texts]


def format_number(value: float, places: int = 1) -> str:
    """Return the value with so many decimal places, or a dash for NaN. It never gives -0."""
    return MISSING if math.isnan(value) else f"{value:z.{places}f}"


def format_percent(share: float, places: int = 1) -> str:
    """Return a fraction as a percentage with no % sign, so that 0.125 becomes ``12.5``."""
    return format_number(100 * share, places)


def format_percent_range(low: float, high: float) -> str:
    """Return two fractions as a range of percentages, as in ``12.3 to 12.5``.

    The ends are rounded outwards, so that the range still holds every value between them. If either
    is NaN, the result is a dash.
    """
    if math.isnan(low) or math.isnan(high):
        return MISSING
    # The inner rounding keeps an error in the last bit from widening the range by a whole step.
    least = math.floor(round(1000 * low, 6)) / 10 if math.isfinite(low) else low
    most = math.ceil(round(1000 * high, 6)) / 10 if math.isfinite(high) else high
    return f"{format_number(least)} to {format_number(most)}"


def format_percent_bounds(bounds: tuple[float, float], is_exact: bool) -> str:
    """Return a fraction that lies between two bounds: as one percentage if exact, else a range."""
    low, high = bounds
    return format_percent(low) if is_exact else format_percent_range(low, high)
