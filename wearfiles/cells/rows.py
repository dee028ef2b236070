"""What every kind of table is reduced to before it is understood: numbered rows of cells."""

import json
import math
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from wearcore.errors import SizeError

MAX_ROWS = 2**20
MAX_COLUMNS = 1_000
MAX_CELLS = 8_000_000

Notify: TypeAlias = Callable[[str], None]
Cell: TypeAlias = str | float


class Percent(float):
    """A fraction that a workbook shows as a percentage."""

    __slots__ = ()


class Measured(float):
    """A number that a workbook shows with some text, which may be its ``unit``, or else as 0."""

    unit: str


class Uncalculated(float):
    """A formula's saved 0, in a workbook that may never have been calculated."""

    __slots__ = ()


class Dated(str):
    """A date and time in ISO form, which a workbook or a DataFrame holds as a date."""

    __slots__ = ()


class Broken(str):
    """A workbook cell with no usable value. The text gives the cause and the cure."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """Rows that are read on demand, once. Only text files have a ``separator``."""

    place: str
    rows: Iterator[Row]
    separator: str | None = None
    title: str = ""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)  # of those read so far
    days_from_1900: int = 0  # to the day that it counts from
    keys: Sequence[str] = ()  # in a shop file, what stands for each row's number


def check_extent(place: str, row: int, width: int, cells: int) -> None:
    """Refuse a table that has reached row ``row``, ``width`` columns or ``cells`` cells in all."""
    if row > MAX_ROWS:
        limit = f"{MAX_ROWS:,} rows"
    elif width > MAX_COLUMNS:
        limit = f"{MAX_COLUMNS:,} columns"
    elif cells > MAX_CELLS:
        limit = f"{MAX_CELLS:,} cells"
    else:
        return
    raise SizeError(f"{place}, row {row}: the table passes the limit of {limit}")


def text_of(cell: Cell) -> str:
    """Text as it is; a number in its shortest exact form, with no ``.0``."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def as_cell(value: object) -> Cell:
    """A value from a shop file or from Python."""
    if isinstance(value, list):
        return json.dumps(value, default=str)
    return "" if value is None else float(value) if isinstance(value, float) else str(value)


def clock_text(seconds: float) -> str:
    """A length of time, as 01:30:00."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return "-" * (seconds < 0) + text


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def shown(cell: Cell) -> str:
    """A user's text, quoted and shortened for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def typed(text: str, longest: float = math.inf) -> str:
    """Return a command's argument as it is typed on this platform, or "..." if it cannot be."""
    if not text.isprintable() or len(text) > longest:
        return "..."
    if sys.platform != "win32":
        return shlex.quote(text)
    # Only double quotes serve both cmd and PowerShell, and the two escape these differently.
    if re.search(r'["`\u201c-\u201e]|\$[\w({?^$]|%.+%|\\$', text):
        return "..."
    return text if re.fullmatch(r"[\w=:./\\-]+", text) else f'"{text}"'


def listed(cells: Iterable[Cell], most: int = 12) -> str:
    items = list(cells)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + more
