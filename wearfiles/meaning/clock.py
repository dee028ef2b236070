"""Lengths of time and dates, as numbers in the plan's one unit."""

from datetime import datetime

import numpy as np

from wearcore.arrays import Floats
from wearcore.worktime import seconds_a
from wearfiles.cells.rows import Cell, Measured, text_of
from wearfiles.meaning.date_column import read_dates
from wearfiles.meaning.units import own_parts, unit_of, warn_of_qualifiers
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}


class Clock:
    """The ``unit`` is the one that all columns name, or else hours. Bare numbers are in it."""

    def __init__(self, hints: Hints, columns: list[tuple[Table, int]], order: str | None) -> None:
        self.hints, self.order = hints, order
        self._units = {pair: unit_of(*pair) for pair in columns}
        named = set(self._units.values()) - {None}
        self.unit = "hours" if hints.calendar or len(named) > 1 else next(iter(named), None)
        self.dates: dict[Cell, datetime] = {}  # in the column that was read last
        self._bare: list[tuple[Table, int]] = []
        self._converted = len(named - {self.unit}) > 0 or self.unit == "seconds"
        # A unit in the machines' table says little about the jobs.
        own = [unit for (table, _), unit in self._units.items() if table is columns[0][0]]
        self._converted |= bool(named) and not any(own) and not hints.calendar
        for table, column in columns:
            warn_of_qualifiers(table, [column])

    def durations(self, numbers: Numbers, table: Table, column: int, hint: str = "") -> Floats:
        """With NaN for an empty cell."""
        return self._read(numbers, table, column, {}, hint)

    def moments(self, numbers: Numbers, table: Table, column: int, end_of_day: bool) -> Floats:
        """As ``durations``, which count from the start. These may also be dates."""
        calendar, hours = self.hints.calendar, dict[Cell, float]()
        if calendar or numbers.read_simple(table.columns[column]) is None:
            has_unit = self._units[table, column] is not None
            self.dates = read_dates(table, column, self.hints, self.order, has_unit, end_of_day)
            counted = calendar.hours_at(self.dates.values()) if calendar else ()
            hours.update(zip(self.dates, counted, strict=True))
        return self._read(numbers, table, column, hours, "")

    def in_units(self, times: Floats, unit: str) -> Floats:
        """The plan's times in another unit. Bare numbers are then hours."""
        self.unit = self.unit or "hours"
        return times / self._convert(1.0, unit)

    def has_bare_numbers(self, table: Table) -> bool:
        return any(owner is table for owner, _ in self._bare)

    def warn_of_bare_numbers(self) -> None:
        for table in dict.fromkeys(table for table, _ in self._bare if self._converted):
            labels = table.labels(
                {table.headings[c].text: c for t, c in self._bare if t is table}.values()
            )
            cure = "if they are not, name the unit in the header, as in 'due (min)'"
            table.warn(f"the numbers without a unit in {labels} were read as {self.unit}; {cure}")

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
                elif parts := own_parts(cell, unit, table.headings[column]):
                    self.unit = self.unit or "hours"
                    self._converted |= ":" not in text_of(cell) and parts[0][1] != self.unit
                    stated[row] = sum(self._convert(numbers.value(n), name) for n, name in parts)
            except ValueError as error:
                raise table.error(str(error), row, column) from None
        values = numbers.read(column, hint=hint, skipped=stated)
        if table.headings[column].per:
            for row in {*stated, *np.flatnonzero(values <= 0).tolist()}:
                raise table.error("a rate must be a plain number above 0", row, column)
            values = 1 / values
        for row, cell in enumerate(cells if unit is None else ()):
            if isinstance(cell, Measured) and not cell.unit:
                cure = "if it is a share of a day, as pandas writes a duration, format it as [h]:mm"
                table.warn(f"{text_of(cell)} is shown as a whole number; {cure}", row, column)
                break
        if unit is None and np.nan_to_num(values).any():
            self._bare.append((table, column))
        if unit is not None and factor != 1:
            values = values * self._seconds(unit) / self._seconds(self.unit)
        values[list(stated)] = list(stated.values())
        return values

    def _convert(self, amount: float, unit: str) -> float:
        same = unit == self.unit
        return amount if same else amount * self._seconds(unit) / self._seconds(self.unit)

    def _seconds(self, unit: str | None) -> float:
        if unit in _SECONDS:
            return _SECONDS[unit]
        if unit is None or not self.hints.shifts:
            raise ValueError(f"{unit} convert to hours only with the working time: give --hours")
        return seconds_a(unit, self.hints.shifts)
