"""Reading the dates in a column, with a warning wherever they may not be what they seem.

A column such as ``due`` may mix dates with lengths of time from the plan's start. The *order* of a
date is that of its day and month. A *day number* is how a spreadsheet stores a date, such as 46447.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, time

from wearfiles.cells.dates import (
    DAY_NUMBERS,
    Moment,
    day_and_month,
    from_day_number,
    is_far,
    looks_like_date,
    parse_date,
    proven_orders,
)
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Broken, Cell, listed, shown, text_of
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table

# What databases and spreadsheets add to a plain date.
_PADDING = re.compile(r"(00:00:00(\.0+)?|12:00(:00)? ?AM| 0:00)\s*$", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-")
_DAY_DOT_MONTH = re.compile(r"([012]?[1-9]|[123]0|31)[.,](0[1-9]|1[012]?)")
# A number of hours beyond this, over two years, is more likely a date or a timestamp.
_YEARS_OF_HOURS = 20_000


def find_date_order(hints: Hints, table: Table, columns: Iterable[Iterable[Cell]]) -> str | None:
    """Return the user's order of day and month, or else the one that all these cells agree on."""
    if hints.date_order or not hints.calendar:
        return hints.date_order
    orders = proven_orders({cell: 0 for cells in columns for cell in cells})
    if len(orders) > 1:
        table.warn(f"the dates {listed(orders.values())} have day and month in different orders")
    return next(iter(orders)) if len(orders) == 1 else None


def read_dates(
    table: Table, column: int, hints: Hints, order: str | None, has_unit: bool, end_of_day: bool
) -> dict[Cell, datetime]:
    """Return the date of each cell that holds one. The others are lengths of time from the start.

    Args:
        has_unit: Whether the column has a unit of time, so that no number in it is a date.
        end_of_day: Whether a date without a time of day stands for the end of that day.
    """
    cells = table.columns[column]
    moments: dict[Cell, Moment] = {}
    for cell in dict.fromkeys(cells):
        try:
            text = "" if isinstance(cell, Broken) else text_of(cell).strip()
            if moment := _date_in(text, hints, order, has_unit, table.sheet.days_from_1900):
                moments[cell] = moment
        except ValueError as error:
            raise table.placed(error, cells.index(cell), column) from None
    if all(_PADDING.search(text_of(cell)) for cell in moments):
        moments = {cell: moment._replace(has_clock=False) for cell, moment in moments.items()}
    if hints.calendar:
        for doubt in _doubts(table, column, moments, hints.calendar.start, end_of_day):
            table.warn(f"{table.label(column)} {doubt}")
    return {cell: moment.at(end_of_day) for cell, moment in moments.items()}


def _date_in(
    text: str, hints: Hints, order: str | None, has_unit: bool, epoch: int
) -> Moment | None:
    """Return the date that a cell's text gives, or None. Raise ``ValueError`` if it is unclear.

    ``epoch`` is the number of days from 1900 to the day from which the sheet counts.
    """
    if hints.calendar is None:
        if looks_like_date(text):
            cure = 'say when the plan begins, as in --start "2027-03-01 08:00"'
            raise ValueError(f"{shown(text)} is a calendar date; {cure}")
        return None
    if looks_like_date(text):
        return parse_date(text, order, hints.calendar.start)
    if has_unit:
        return None
    if re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", text):
        raise ValueError(f"{shown(text)} is a time of day; write its date before it")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        days = float(text.replace(",", ".")) + epoch
        return from_day_number(days) if DAY_NUMBERS[0] <= days <= DAY_NUMBERS[1] else None
    # What is left is a date without separators, such as 270301, 01032027 or 20270301.
    if not (text.isdecimal() and len(text) in (6, 8)):
        return None
    if len(text) == 8 and text[4:6] == "20" and hints.date_order:
        text = f"{text[:2]}/{text[2:4]}/{text[4:]}"
    elif hints.date_order is None and not (len(text) == 8 and text.startswith("20")):
        raise ValueError(f"{text} looks like a date; give its order, as in --dates year-first")
    return parse_date(text, order, hints.calendar.start)


def _doubts(
    table: Table, column: int, moments: dict[Cell, Moment], start: datetime, end_of_day: bool
) -> Iterator[str]:
    """Yield each reason to doubt the column, so that a slight one hides no other."""
    heading = table.headings[column]
    texts = list(map(text_of, moments))
    others = (cell for cell in table.columns[column] if cell not in moments)
    numbers = [text_of(cell).strip() for cell in others if looks_numeric(cell)]
    far = [text for text in numbers if text.isdecimal() and float(text) > _YEARS_OF_HOURS]
    may_be_dates = far or moments or re.search("date|fecha", heading.phrase)
    if numbers and heading.unit == "weeks":
        yield "counts weeks from the start, and not those of the calendar"
    elif numbers and not heading.unit and may_be_dates:
        yield f"has {shown((far or numbers)[0])}, which is no date, and so hours from the start"
    elif numbers and not heading.unit and all(map(_DAY_DOT_MONTH.fullmatch, numbers)):
        yield f"has {shown(numbers[0])}, which was read as hours; if it is a date, add its year"
    if distant := [cell for cell, moment in moments.items() if is_far(moment.time, start)]:
        year = moments[distant[0]].time.year
        yield f"has {shown(distant[0])}, a date in {year}, far from --start; check both"
    if any(map(_ISO.match, texts)) and any(map(day_and_month, texts)):
        yield "mixes two forms of date; a spreadsheet may have swapped day and month in some"
    midnights = (cell for cell, at in moments.items() if at.has_clock and at.time.time() == time())
    if end_of_day and (cell := next((c for c in midnights if "24:00" not in text_of(c)), None)):
        yield f"has {shown(cell)}, the start of that day; for its end, leave the time out"
