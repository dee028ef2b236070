"""Reading lengths of time and dates as numbers, all in the one unit of the plan.

A *duration* is a length of time, such as 1:30. A *moment* is a date, or a duration from the plan's
start. A *bare* number has a unit neither in its cell nor in its header.
"""

from dataclasses import replace
from datetime import datetime
from typing import TypeAlias

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import OptionError
from wearcore.worktime import Calendar, working_seconds_per
from wearfiles.cells.rows import Cell, Measured, text_of
from wearfiles.meaning.date_column import read_dates
from wearfiles.meaning.units import parts_in_column, unit_of, warn_of_qualifiers
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table

# A table, and a column of it that holds durations or moments.
TimeColumn: TypeAlias = tuple[Table, int]

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}


class TimeReader:
    """Reads the time columns of all the tables that make up one instance.

    Args:
        columns: All that it will read, with those of the main table first.
        date_order: The order of day and month, if it is known.

    Attributes:
        unit: The plan's unit, in which bare numbers are taken to be. It is hours with a calendar
            or with several units, and otherwise the one that the headers name. If they name none
            it is None, until a cell that names one makes it hours.
    """

    def __init__(self, hints: Hints, columns: list[TimeColumn], date_order: str | None) -> None:
        self.hints = hints
        self.date_order = date_order
        self._units = {(table.identity, c): unit_of(table, c) for table, c in columns}
        named = set(self._units.values()) - {None}
        self.unit = "hours" if hints.calendar or len(named) > 1 else next(iter(named), None)
        self._bare_columns: list[TimeColumn] = []
        main_has_unit = any(
            self._units[table.identity, column]
            for table, column in columns
            if table.identity is columns[0][0].identity
        )
        self._doubts_bare_numbers = (
            bool(named - {self.unit})
            or self.unit == "seconds"
            # A unit in the machines' table says little about the jobs.
            or (bool(named) and not main_has_unit and not hints.calendar)
        )
        for table, column in columns:
            warn_of_qualifiers(table, [column])

    def use_calendar(self, calendar: Calendar | None) -> None:
        """Count working hours by this calendar from here on."""
        self.hints = replace(self.hints, calendar=calendar)

    def durations(
        self, numbers: NumberReader, table: Table, column: int, advice: str = ""
    ) -> Floats:
        """Return the column's durations, or NaN if empty. ``advice`` ends the error for a word."""
        return self._read(numbers, table, column, {}, advice)

    def moments(self, numbers: NumberReader, table: Table, column: int, end_of_day: bool) -> Floats:
        """Return the column's moments as times from the start, or NaN for an empty cell.

        With ``end_of_day``, a date without a time of day stands for the end of that day.
        """
        return self.moments_and_dates(numbers, table, column, end_of_day)[0]

    def moments_and_dates(
        self, numbers: NumberReader, table: Table, column: int, end_of_day: bool
    ) -> tuple[Floats, dict[Cell, datetime]]:
        """Return what ``moments`` does, and the date of each cell that holds one."""
        calendar = self.hints.calendar
        dates: dict[Cell, datetime] = {}
        # Without a calendar, a date is looked for only to be refused.
        if calendar or numbers.read_plain(table.columns[column]) is None:
            has_unit = self._units[table.identity, column] is not None
            dates = read_dates(table, column, self.hints, self.date_order, has_unit, end_of_day)
        hours = calendar.hours_at(dates.values()) if calendar else []
        return self._read(numbers, table, column, dict(zip(dates, hours, strict=True)), ""), dates

    def in_units(self, times: Floats, unit: str) -> Floats:
        """Return times of the plan in another unit. A plan without a unit is in hours from then."""
        self.unit = self.unit or "hours"
        return times / self._in_plan_unit(1.0, unit)

    def has_bare_numbers(self, table: Table) -> bool:
        """Return whether a bare number other than 0 has been read from this table."""
        return any(other.identity is table.identity for other, _ in self._bare_columns)

    def warn_of_bare_numbers(self) -> None:
        """Warn once for each table of its bare numbers, if other units put theirs in doubt."""
        if not self._doubts_bare_numbers:
            return
        tables = {table.identity: table for table, _ in self._bare_columns}
        for identity, table in tables.items():
            own = (column for other, column in self._bare_columns if other.identity is identity)
            labels = table.labels({table.headings[c].text: c for c in own}.values())
            cure = "if they are not, name the unit in the header, as in 'due (min)'"
            table.warn(f"the numbers without a unit in {labels} were read as {self.unit}; {cure}")

    def _read(
        self,
        numbers: NumberReader,
        table: Table,
        column: int,
        date_hours: dict[Cell, float],
        advice: str,
    ) -> Floats:
        """Return the column in the plan's unit. ``date_hours`` has the value of each date in it."""
        unit = self._units[table.identity, column]
        try:
            factor = 1.0 if unit is None else self._in_plan_unit(1.0, unit)
        except ValueError as error:
            raise table.placed(error, column=column) from None
        spelt_out = self._read_spelt_out(numbers, table, column, date_hours)
        values = numbers.read(table, column, advice=advice, skipped=spelt_out)
        if table.headings[column].per_time:
            if bad_rows := {*spelt_out, *np.flatnonzero(values <= 0).tolist()}:
                cause = "a rate must be a plain number above 0"
                raise table.error(cause, next(iter(bad_rows)), column)
            values = 1 / values
        if unit is None:
            _warn_of_hidden_fraction(table, column)
            if np.nan_to_num(values).any():
                self._bare_columns.append((table, column))
        elif factor != 1:
            values = values * self._seconds_in(unit) / self._seconds_in(self.unit)
        values[list(spelt_out)] = list(spelt_out.values())
        return values

    def _read_spelt_out(
        self, numbers: NumberReader, table: Table, column: int, date_hours: dict[Cell, float]
    ) -> dict[int, float]:
        """Return the value of each cell that is a date or states its own unit, by row."""
        cells = table.columns[column]
        if not date_hours and numbers.read_plain(cells) is not None:
            return {}
        unit = self._units[table.identity, column]
        values = {}
        for row, cell in enumerate(cells):
            try:
                if cell in date_hours:
                    values[row] = date_hours[cell]
                elif parts := parts_in_column(cell, unit, table.headings[column]):
                    self.unit = self.unit or "hours"
                    if ":" not in text_of(cell) and parts[0][1] != self.unit:
                        self._doubts_bare_numbers = True
                    values[row] = sum(
                        self._in_plan_unit(numbers.value(amount), own) for amount, own in parts
                    )
            except ValueError as error:
                raise table.placed(error, row, column) from None
        return values

    def _in_plan_unit(self, amount: float, unit: str) -> float:
        """Return an amount of the given unit as one of the plan's."""
        if unit == self.unit:
            return amount
        return amount * self._seconds_in(unit) / self._seconds_in(self.unit)

    def _seconds_in(self, unit: str | None) -> float:
        """Return the working seconds in a unit. Shifts, days and weeks need ``--hours``."""
        if unit in _SECONDS:
            return _SECONDS[unit]
        if unit is None or not self.hints.shifts:
            cause = f"{unit} convert to hours only with the working time: give --hours"
            raise OptionError(cause, "hours")
        return working_seconds_per(unit, self.hints.shifts)


def _warn_of_hidden_fraction(table: Table, column: int) -> None:
    """Warn of the first cell that a workbook shows as a whole number, as it may count days."""
    for row, cell in enumerate(table.columns[column]):
        if isinstance(cell, Measured) and not cell.unit:
            cure = "if it is a share of a day, as pandas writes a duration, format it as [h]:mm"
            table.warn(f"{text_of(cell)} is shown as a whole number; {cure}", row, column)
            return
