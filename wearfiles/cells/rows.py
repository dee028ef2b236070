"""Sheets, rows and cells: what every kind of table is reduced to before it is understood.

A cell is a ``str`` or a ``float``, and an empty one is "". The subclasses here mark what a workbook
knows about a cell beyond its value. The last few functions quote a user's text in messages.
"""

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
# A float holds every whole number up to this exactly.
EXACT_INTEGERS = 2**53
_LONGEST_SHOWN = 60

# A function that is told each notice and warning for the user.
Notify: TypeAlias = Callable[[str], None]
Cell: TypeAlias = str | float


class Percent(float):
    """A fraction that a workbook shows as a percentage."""

    __slots__ = ()


class Measured(float):
    """A number whose format in a workbook hints that it is a quantity in some unit.

    Either the format adds text, such as "min", which is kept as ``unit``. Or it shows a fraction
    as a whole number, as happens to a share of a day, and then ``unit`` is empty.
    """

    unit: str


class Uncalculated(float):
    """The 0 that is saved for a formula, in a workbook that may never have been calculated."""

    __slots__ = ()


class Dated(str):
    """A date and time as ISO text, from a cell that a workbook or a DataFrame holds as a date."""

    __slots__ = ()


class Broken(str):
    """A workbook cell with no usable value. The text gives the cause and the cure."""

    __slots__ = ()


class Row(NamedTuple):
    """One row's cells from the first column on, with the row's ``number`` as its user sees it."""

    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """A grid of cells: a sheet of a workbook, a text file, a DataFrame or part of a shop file.

    Attributes:
        place: How messages name it, such as "jobs.xlsx, sheet 'Week 2'".
        rows: Its rows, which are read on demand and only once. Empty ones may be left out.
        separator: In a text file, the character by which the rows were split.
        title: In a workbook, the name of the sheet.
        hidden: Whether the workbook hides the sheet.
        hidden_rows: The numbers of the hidden rows, among those that have been read so far.
        days_from_1900: What to add to a count of days in it, if the workbook counts from 1904.
        keys: In a shop file, the key that messages give for each row, in place of its number.
    """

    place: str
    rows: Iterator[Row]
    separator: str | None = None
    title: str = ""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    days_from_1900: int = 0
    keys: Sequence[str] = ()


def check_extent(place: str, row: int, width: int, num_cells: int) -> None:
    """Raise ``SizeError`` if a table that is being read has grown past a limit.

    ``place`` names the table in the message. ``row`` is the number of its latest row, ``width`` is
    how many cells that row has, and ``num_cells`` is how many the table has so far.
    """
    if row > MAX_ROWS:
        limit = f"{MAX_ROWS:,} rows"
    elif width > MAX_COLUMNS:
        limit = f"{MAX_COLUMNS:,} columns"
    elif num_cells > MAX_CELLS:
        limit = f"{MAX_CELLS:,} cells"
    else:
        return
    raise SizeError(f"{place}, row {row}: the table passes the limit of {limit}")


def text_of(cell: Cell) -> str:
    """Return a cell as text. A number is given in its shortest exact form, with no ".0"."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def as_cell(value: object) -> Cell:
    """Return a value from a shop file or from Python as a cell. Only a float stays a number."""
    if isinstance(value, list):
        return json.dumps(value, default=str)
    if value is None:
        return ""
    return float(value) if isinstance(value, float) else str(value)


def clock_text(seconds: float) -> str:
    """Return a length of time as text such as "01:30:00", with milliseconds if it has any."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return f"-{text}" if seconds < 0 else text


def is_blank(cell: Cell) -> bool:
    """Return whether a cell is empty, or holds only white space."""
    return isinstance(cell, str) and not cell.strip()


def shown(cell: Cell) -> str:
    """Return a cell's text for a message: in quotes, and shortened if it is long."""
    text = text_of(cell)
    return repr(text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "...")


def typed(text: str, longest: float = math.inf) -> str:
    """Return an argument, quoted as this platform's shell needs, for a command that we suggest.

    The result is "..." if the argument is over ``longest`` characters, or cannot be quoted safely.
    """
    if not text.isprintable() or len(text) > longest:
        return "..."
    if sys.platform != "win32":
        return shlex.quote(text)
    # Only double quotes serve both cmd and PowerShell, and the two escape these differently.
    if re.search(r'["`\u201c-\u201e]|\$[\w({?^$]|%.+%|\\$', text):
        return "..."
    return text if re.fullmatch(r"[\w=:./\\-]+", text) else f'"{text}"'


def listed(cells: Iterable[Cell], most: int = 12) -> str:
    """Return the first few cells for a message, as in "'a', 'b' and 3 more"."""
    items = list(cells)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + more
