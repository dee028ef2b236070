"""The units of time that headers and cells name.

A cell such as "1 h 30 min" is read as *parts*, each an amount and its unit. A workbook's cell is
``Measured`` if its number format shows a text beside the number, which may be a unit.
"""

import re

from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Cell, Measured, is_blank, shown, text_of
from wearfiles.tables.headings import Heading, unit_named
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import PHRASES, TIME_UNITS, key, words

_CLOCK_TIME = re.compile(
    r"(-)?(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?"
)
_AMOUNT_AND_UNIT = re.compile(r"(\d[\d.,]*|[.,]\d+)\s*([^\W\d_]*)\.?\s*")
_QUALIFIER = re.compile(r"[(\[][^)\]]*[)\]]|[$€£#]")
_DATE_OR_TIME_FORMAT = re.compile(r".(?:[dmya/.-]{6,}.*|h+:mm(?::ss)?|mm:ss|date).", re.IGNORECASE)


def duration_parts(cell: Cell) -> list[tuple[Cell, str]]:
    """Return the amounts and units of a text such as 1:30, 2h or 1 h 30 min, or else none."""
    if not isinstance(cell, str) or len(text := cell.strip()) > 40 or looks_numeric(text):
        return []
    if clock := _CLOCK_TIME.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[1:])
        total = 3600 * (24 * days + hours) + 60 * minutes + seconds
        return [(-total if clock[1] else total, "seconds")]
    if _AMOUNT_AND_UNIT.sub("", text.removeprefix("-")):
        return []
    sign = "-" if text.startswith("-") else ""
    parts: list[tuple[Cell, str]] = []
    for amount, word in _AMOUNT_AND_UNIT.findall(text):
        # In "1h30" and "1h 30m" the minutes go without saying.
        follows_hours = word in ("", "m") and bool(parts) and parts[-1][1] == "hours"
        if (unit := "minutes" if follows_hours else unit_named(word)) not in TIME_UNITS:
            return []
        parts.append((sign + amount, unit))
    return parts


def holds_times(table: Table, column: int, dates: bool = False) -> bool:
    """Return whether any cell is a number or a length of time, or with ``dates`` a date."""
    cells = dict.fromkeys(table.columns[column])
    has_dates = dates and any(map(looks_like_date, cells))
    return has_dates or any(looks_numeric(cell) or duration_parts(cell) for cell in cells)


def unit_of(table: Table, column: int) -> str | None:
    """Return a column's unit of time: its header's, or else the one that every cell's format shows.

    For a rate of pieces it is the unit that they are counted in. Any other rate is refused.
    """
    heading = table.headings[column]
    if heading.per_time and not heading.per_piece:
        cure = f"if it is pieces, say so with {table.column_option('rate', column)}"
        raise table.error(f"this is a rate, and a time is needed here; {cure}", column=column)
    if heading.per_time:
        return heading.per_time
    if unit := _unit_in_header(table, column):
        return unit
    filled = (cell for cell in table.columns[column] if not is_blank(cell))
    if not isinstance(first := next(filled, None), Measured):
        return None
    alike = all(isinstance(cell, Measured) and cell.unit == first.unit for cell in filled)
    return unit if alike and (unit := unit_named(first.unit)) in TIME_UNITS else None


def _unit_in_header(table: Table, column: int) -> str | None:
    """Return the one unit of time that the header names, or None."""
    heading = table.headings[column]
    if heading.unit in TIME_UNITS:
        return heading.unit
    if heading.machine and not (heading.declared and heading.role == "setup"):
        return None
    # With no machine to name, a word or a letter in brackets can only be the unit.
    names = [word[0] for word in words(heading.text) if len(word[0]) > 2]
    letters = re.findall(r"[(\[](\w)[)\]]", heading.text)
    names += ["min" if letter in "mM" else letter for letter in letters]
    units = {unit_named(name) for name in names} & set(TIME_UNITS)
    return units.pop() if len(units) == 1 else None


def parts_in_column(cell: Cell, unit: str | None, heading: Heading) -> list[tuple[Cell, str]]:
    """Return the parts of a cell that states its own unit, in a column with this unit and heading.

    A plain number has none. The column decides whether 1:30 is in hours or in minutes, and
    ``ValueError`` is raised if it could be either.
    """
    if isinstance(cell, Measured) and (own := unit_named(cell.unit)) in TIME_UNITS:
        return [] if own == unit else [(float(cell), own)]
    parts = duration_parts(cell)
    if parts and (text := text_of(cell).strip()).count(":") == 1:
        says_minutes_and_seconds = re.search("(?i)(?<![:h])mm?:ss", heading.text)
        if says_minutes_and_seconds or (heading.declared and unit == "seconds"):
            return duration_parts(text.replace(":", " min ") + " s")
        if unit in ("minutes", "seconds"):
            cure = "write it as 1 min 30 s, or declare the unit m:ss"
            raise ValueError(f"{shown(cell)} could be hours or minutes here; {cure}")
    return parts


def warn_of_qualifiers(table: Table, columns: list[int]) -> None:
    """Warn of a header such as "Setup ($)" or "Qty (000s)", which says more than was understood."""
    for column in columns:
        heading = table.headings[column]
        if (
            heading.machine
            or heading.unit
            or heading.per_piece
            or heading.per_time
            or _unit_in_header(table, column)
        ):
            continue
        for text in _QUALIFIER.findall(heading.text)[:1]:
            if not _DATE_OR_TIME_FORMAT.fullmatch(text) and key(text) not in PHRASES["quantity"]:
                cause = f"{shown(text)} in {table.label(column)} is not understood, so passed over"
                table.warn(
                    f"{cause}; if it matters, convert the column, {table.ignore_advice(column)}"
                )
