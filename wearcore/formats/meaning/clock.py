"""Lengths of time and dates, as numbers in the plan's one unit."""

import re
from datetime import datetime

import numpy as np

from wearcore.arrays import Floats
from wearcore.formats.cells.dates import (
    DAY_NUMBERS,
    Moment,
    from_day_number,
    looks_like_date,
    order_shown,
    parse_date,
)
from wearcore.formats.cells.numerals import looks_numeric
from wearcore.formats.cells.rows import Broken, Cell, Measured, is_blank, shown, text_of
from wearcore.formats.tables.headings import unit_named
from wearcore.formats.tables.hints import Hints
from wearcore.formats.tables.number_columns import Numbers
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import TIME_UNITS
from wearcore.worktime import seconds_a

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(
    r"(-)?(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?"
)
_PART = re.compile(r"(\d[\d.,]*|[.,]\d+)\s*([^\W\d_]*)\.?\s*")
_ASK_FOR_START = 'say when the plan begins, as in --start "2027-03-01 08:00"'


def duration_parts(cell: Cell) -> list[tuple[Cell, str]]:
    """The amounts and units of 1:30, 2h or 1 h 30 min. Empty for anything else."""
    if not isinstance(cell, str) or len(text := cell.strip()) > 40 or looks_numeric(text):
        return []
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[1:])
        total = 3600 * (24 * days + hours) + 60 * minutes + seconds
        return [(-total if clock[1] else total, "seconds")]
    if _PART.sub("", text.removeprefix("-")):
        return []
    parts: list[tuple[Cell, str]] = []
    for amount, word in _PART.findall(text):
        # In "1h30" and "1h 30m" the minutes go without saying.
        follows_hours = word in ("", "m") and bool(parts) and parts[-1][1] == "hours"
        if (unit := "minutes" if follows_hours else unit_named(word)) not in TIME_UNITS:
            return []
        parts.append(("-" * text.startswith("-") + amount, unit))
    return parts


def holds_times(table: Table, column: int, dates: bool = False) -> bool:
    cells = dict.fromkeys(table.columns[column])
    return any(
        looks_numeric(c) or duration_parts(c) or (dates and looks_like_date(c)) for c in cells
    )


class Clock:
    """The ``unit`` is the one that all columns name, or else hours. Bare numbers are in it."""

    def __init__(self, hints: Hints, columns: list[tuple[Table, int]], order: str | None) -> None:
        self._hints, self.order = hints, order
        self._units = {pair: _unit_of(*pair) for pair in columns}
        named = set(self._units.values()) - {None}
        self.unit = "hours" if hints.calendar or len(named) > 1 else next(iter(named), None)
        self._bare: list[tuple[Table, int]] = []
        self._converted = len(named - {self.unit}) > 0 or self.unit == "seconds"

    def durations(self, numbers: Numbers, table: Table, column: int, hint: str = "") -> Floats:
        """With NaN for an empty cell."""
        return self._read(numbers, table, column, {}, hint)

    def moments(self, numbers: Numbers, table: Table, column: int, end_of_day: bool) -> Floats:
        """As ``durations``, which count from the start. These may also be dates."""
        calendar, cells = self._hints.calendar, table.columns[column]
        dates: dict[Cell, datetime] = {}
        # A database adds this to every plain date.
        padded = all(text_of(cell).endswith("00:00:00") for cell in cells if not is_blank(cell))
        for cell in (
            ()
            if calendar is None and numbers.read_simple(cells) is not None
            else dict.fromkeys(cells)
        ):
            try:
                if moment := self._moment(cell, self._units[table, column]):
                    dates[cell] = moment._replace(has_clock=moment.has_clock and not padded).at(
                        end_of_day
                    )
                    if end_of_day and not padded and text_of(cell).endswith("00:00:00"):
                        table.warn(
                            f"a time of 00:00:00 in {table.label(column)} is read as the start of "
                            "that day; leave it out for the end"
                        )
            except ValueError as error:
                raise table.error(str(error), cells.index(cell), column) from None
        if calendar is None or not dates:
            return self._read(numbers, table, column, {}, "")
        if end_of_day and (calendar.start - (oldest := min(dates.values()))).days > 366:
            table.warn(
                f"{table.label(column)} has a date in {oldest.year}, long before the start; check "
                "--start, and --dates"
            )
        hours = dict(zip(dates, calendar.hours_at(dates.values()), strict=True))
        return self._read(numbers, table, column, hours, "")

    def warn_of_bare_numbers(self) -> None:
        for table in dict.fromkeys(table for table, _ in self._bare if self._converted):
            labels = table.labels(dict.fromkeys(c for owner, c in self._bare if owner is table))
            table.warn(
                f"the numbers without a unit in {labels} were read as {self.unit}; if they are "
                "not, name the unit in the header, as in 'due (min)'"
            )

    def _moment(self, cell: Cell, unit: str | None) -> Moment | None:
        calendar, text = self._hints.calendar, text_of(cell).strip()
        if isinstance(cell, Broken):
            return None
        if calendar is None:
            if looks_like_date(cell):
                raise ValueError(f"{shown(cell)} is a calendar date; {_ASK_FOR_START}")
            return None
        if unit is None and re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", text):
            raise ValueError(
                f"{shown(cell)} could be a time of day or a length of time; add the date, or write "
                "it as 14h"
            )
        if unit is None and re.fullmatch(r"\d{5}([.,]\d+)?", text):
            days = float(text.replace(",", "."))
            return from_day_number(days) if DAY_NUMBERS[0] <= days <= DAY_NUMBERS[1] else None
        if unit is None and text.isdecimal() and len(text) in (6, 8):
            if self._hints.date_order is None and not text.startswith(
                "20" * (len(text) == 8) or "x"
            ):
                raise ValueError(
                    f"{text} looks like a date; give its order, as in --dates year-first"
                )
            if (
                len(text) == 8
                and self._hints.date_order in ("day-first", "month-first")
                and text[4:6] == "20"
            ):
                text = f"{text[:2]}/{text[2:4]}/{text[4:]}"
        elif not looks_like_date(cell):
            return None
        return parse_date(text, self.order, calendar.start)

    def _read(
        self, numbers: Numbers, table: Table, column: int, known: dict[Cell, float], hint: str
    ) -> Floats:
        cells, unit = table.columns[column], self._units[table, column]
        try:
            factor = 1.0 if unit is None else self._convert(1.0, unit)
        except ValueError as error:
            raise table.error(str(error), column=column) from None
        stated: dict[int, float] = {}
        for row, cell in enumerate(
            () if not known and numbers.read_simple(cells) is not None else cells
        ):
            try:
                if cell in known:
                    stated[row] = known[cell]
                elif parts := _parts(cell, unit):
                    self.unit = self.unit or "hours"
                    self._converted |= ":" not in text_of(cell) and parts[0][1] != self.unit
                    stated[row] = sum(
                        self._convert(numbers.value(amount), name) for amount, name in parts
                    )
            except ValueError as error:
                raise table.error(str(error), row, column) from None
        values = numbers.read(column, hint=hint, skipped=stated)
        if unit is None and np.nan_to_num(values).any():
            self._bare.append((table, column))
        if unit is not None and factor != 1:
            values = values * self._seconds(unit) / self._seconds(self.unit)
        values[list(stated)] = list(stated.values())
        return values

    def _convert(self, amount: float, unit: str) -> float:
        return (
            amount if unit == self.unit else amount * self._seconds(unit) / self._seconds(self.unit)
        )

    def _seconds(self, unit: str | None) -> float:
        if unit in _SECONDS:
            return _SECONDS[unit]
        if unit is None or not self._hints.shifts:
            raise ValueError(
                f'{unit} convert to hours only with the working time, as in --hours "Mon-Fri '
                '08:00-16:00"'
            )
        return seconds_a(unit, self._hints.shifts)


def date_order(hints: Hints, tables: list[Table]) -> str | None:
    """The user's, or else the one that the tables' dates show."""
    if hints.date_order or not hints.calendar:
        return hints.date_order
    orders = order_shown({cell: 0 for table in tables for cells in table.columns for cell in cells})
    return next(iter(orders)) if len(orders) == 1 else None


def _unit_of(table: Table, column: int) -> str | None:
    """The header's, or else the one that the format of every cell shows."""
    if (unit := table.headings[column].unit) in TIME_UNITS:
        return unit
    filled = (cell for cell in table.columns[column] if not is_blank(cell))
    if not isinstance(first := next(filled, None), Measured):
        return None
    alike = all(isinstance(cell, Measured) and cell.unit == first.unit for cell in filled)
    return unit if alike and (unit := unit_named(first.unit)) in TIME_UNITS else None


def _parts(cell: Cell, unit: str | None) -> list[tuple[Cell, str]]:
    if isinstance(cell, Measured) and (own := unit_named(cell.unit)) in TIME_UNITS:
        return [] if own == unit else [(float(cell), own)]
    parts = duration_parts(cell)
    if parts and unit in ("minutes", "seconds") and text_of(cell).count(":") == 1:
        raise ValueError(f"{shown(cell)} could be hours or minutes here; write it as 1 min 30 s")
    return parts
