"""The starts and ends in a machine log: the order of its jobs, their dates, and how long each took.

A start or an end is a *stamp*, which is a date, a time of day or a plain number, or a date and a
time in two columns. A *day number* is how a spreadsheet stores a date, such as 46447.25.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearfiles.cells.dates import (
    DAY_NUMBERS,
    from_day_number,
    looks_like_date,
    parse_date,
    proven_orders,
)
from wearfiles.cells.numerals import reading
from wearfiles.cells.rows import Cell, is_blank, shown, text_of
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import NumberReader, first_true
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import Role

_EPOCH = datetime(2000, 1, 1)
_SAMPLED_CELLS = 9
_DAY_NUMBER = re.compile(r"\d{5}([.,]\d+)?")


class Stamp(NamedTuple):
    """The columns that give a start or an end.

    ``day`` has dates, perhaps with their time. ``rest`` has times of day, or numbers.
    """

    day: int | None
    rest: int | None

    @property
    def columns(self) -> list[int]:
        """Those that the log has."""
        return [column for column in self if column is not None]


def stamp_of(table: Table, role: Role) -> Stamp:
    """Return the columns that are headed as the start, or as the end."""
    columns = [column for column in table.candidates(role) if not table.is_empty(column)]
    dated = [
        column for column in columns if has_dates(table, column) or _has_day_numbers(table, column)
    ]
    others = [column for column in columns if column not in dated]
    return Stamp(table.at_most_one(dated, f"the {role}"), table.at_most_one(others, f"the {role}"))


def start_of(table: Table, unused: list[int]) -> Stamp:
    """Return the start's columns. A time of day takes its date from an unused column of dates."""
    start = stamp_of(table, "start")
    if start.day is None and start.rest is not None and not (_ranks(table, start.rest) > 24).any():
        return start._replace(day=next((c for c in unused if has_dates(table, c)), None))
    return start


def has_dates(table: Table, column: int) -> bool:
    """Return whether the column's first cells include a date."""
    cells = [cell for cell in table.columns[column] if not is_blank(cell)]
    return any(map(looks_like_date, cells[:_SAMPLED_CELLS]))


def blank_rows(table: Table, column: int) -> Bools:
    """Return which rows have an empty cell in the column."""
    blanks = set(filter(is_blank, set(table.columns[column])))
    return np.array([cell in blanks for cell in table.columns[column]])


def lacks_stamp(table: Table, stamp: Stamp) -> Bools:
    """Return which rows have an empty cell in the stamp's columns."""
    lacks = np.zeros(table.num_rows, np.bool_)
    for column in stamp.columns:
        lacks |= blank_rows(table, column)
    return lacks


def running_order(table: Table, start: Stamp, hints: Hints) -> tuple[Ints, list[datetime] | None]:
    """Return the rows in the order in which they ran, and each row's date if they have one."""
    rows = np.arange(table.num_rows)
    if not start.columns:
        return rows, None
    if (row := first_true(lacks_stamp(table, start))) is not None:
        column = next(c for c in start.columns if is_blank(table.columns[c][row]))
        raise table.error("the start is empty; fill it in, or delete the row", row, column)
    keys = [] if start.rest is None else [_ranks(table, start.rest)]
    dates = None
    if start.day is not None:
        keys.append(_date_hours(table, start.day, hints))
        dates = [_EPOCH + timedelta(hours=hours) for hours in keys[-1].tolist()]
    # Where the newest row comes first, so it does among those with equal starts.
    is_backwards = np.sign(np.diff(keys[-1])).sum() < 0
    return np.lexsort([-rows if is_backwards else rows, *keys]), dates


def elapsed_hours(
    table: Table, start: Stamp, end: Stamp, numbers: NumberReader, time_reader: TimeReader
) -> Floats:
    """Return the hours from each row's start to its end, or NaN where either is empty."""
    first = _stamp_hours(table, start, numbers, time_reader)
    last = _stamp_hours(table, end, numbers, time_reader)
    elapsed = last - first
    if start.day is not None and end.day is not None:
        for stamp, hours in (start, first), (end, last):
            if not np.nan_to_num(hours % 24).any() and stamp.rest is None:
                cause = "these dates have no time of day, so give no actual time"
                raise table.error(f"{cause}; add it, or a column 'actual'", column=stamp.day)
        return elapsed
    if _is_time_of_day(table, start, first) and _is_time_of_day(table, end, last):
        # An end before its start is on the next day.
        return elapsed % 24
    if start.day is not None or end.day is not None:
        cause = "the start and the end must both be dates, times of day or numbers"
        raise table.error(cause, column=end.columns[0])
    return elapsed


def _has_day_numbers(table: Table, column: int) -> bool:
    """Return whether the column has dates with their times, as a spreadsheet counts days."""
    days = [_day_number(table, cell) for cell in set(table.columns[column]) if not is_blank(cell)]
    # Whole numbers alone may as well count the jobs.
    return not table.headings[column].unit and all(days) and any(day % 1 for day in days if day)


def _day_number(table: Table, cell: Cell) -> float | None:
    """Return the cell's days since 1900, if it holds the day number of a likely date, or None."""
    if not _DAY_NUMBER.fullmatch(text := text_of(cell).strip()):
        return None
    days = float(text.replace(",", ".")) + table.sheet.days_from_1900
    return days if DAY_NUMBERS[0] <= days <= DAY_NUMBERS[1] else None


def _is_time_of_day(table: Table, stamp: Stamp, hours: Floats) -> bool:
    """Return whether a stamp, whose values are ``hours``, tells the time on a clock."""
    if stamp.rest is None:
        return True
    has_colon = any(":" in text_of(cell) for cell in table.columns[stamp.rest])
    return has_colon and (stamp.day is not None or not (hours > 24).any())


def _stamp_hours(
    table: Table, stamp: Stamp, numbers: NumberReader, time_reader: TimeReader
) -> Floats:
    """Return each row's stamp in hours. A column of times replaces any time within the date."""
    hours = np.zeros(table.num_rows)
    if stamp.day is not None:
        hours = _date_hours(table, stamp.day, time_reader.hints)
    if stamp.rest is not None:
        midnight = hours - hours % 24
        hours = midnight + time_reader.in_units(
            time_reader.durations(numbers, table, stamp.rest), "hours"
        )
    return hours


def _ranks(table: Table, column: int) -> Floats:
    """Return numbers in the order of the cells, or NaN for an empty one. 8:30 stands as 8.30."""
    cells = table.columns[column]
    ranks = dict[Cell, float]()
    for cell in dict.fromkeys(cells):
        text = re.sub("[:,]", ".", text_of(cell), count=1).replace(":", "")
        if (rank := np.nan if is_blank(cell) else reading(text, ".")) is None:
            cause = f"the start {shown(cell)} is not a date, a time of day or a number"
            raise table.error(cause, cells.index(cell), column)
        ranks[cell] = rank
    return np.array([ranks[cell] for cell in cells], np.float64)


def _date_hours(table: Table, column: int, hints: Hints) -> Floats:
    """Return each date as the hours since a midnight, or NaN for an empty cell."""
    cells = table.columns[column]
    orders = proven_orders({text_of(cell).strip().split(" ")[0] for cell in cells})
    order = hints.date_order or (next(iter(orders)) if len(orders) == 1 else None)
    now = datetime.now()
    hours = dict[Cell, float]()
    for cell in dict.fromkeys(cells):
        try:
            if is_blank(cell):
                hours[cell] = np.nan
            elif days := _day_number(table, cell):
                hours[cell] = (from_day_number(days).time - _EPOCH) / timedelta(hours=1)
            else:
                hours[cell] = _hours_since_epoch(text_of(cell), order, now)
        except ValueError as error:
            raise table.placed(error, cells.index(cell), column) from None
    return np.array([hours[cell] for cell in cells])


def _hours_since_epoch(text: str, order: str | None, now: datetime) -> float:
    """Return a date as the hours since ``_EPOCH``. One without a year is the nearest to ``now``."""
    # Most logs have ISO dates, which are far quicker to read this way.
    with suppress(ValueError, TypeError):
        return (datetime.fromisoformat(text) - _EPOCH) / timedelta(hours=1)
    return (parse_date(text, order, now).time - _EPOCH) / timedelta(hours=1)
