"""The machines' table: when each is ready, how worn it is, and how long a service takes."""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import InputError, MachineError
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.matching import as_resaved, match_names
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_PHRASES, Role, key, resembles, says_none

_FIELDS: tuple[Role, ...] = ("ready", "performance", "service")


class Roster(NamedTuple):
    """The machines that the user has named. If it has a ``source``, there are no others."""

    names: list[str]
    source: str | None = None

    def confirm(self, name: str, table: Table, column: int, cell: str | None = None) -> str:
        """The name as the roster spells it."""
        if name in self.names or not self.source:
            return name
        if len(alike := [n for n in self.names if as_resaved(n) == as_resaved(name)]) == 1:
            return alike[0]
        row = None if cell is None else table.names(column).index(cell)
        has = f"only {listed(self.names)}" if self.names else "nor any other"
        cure = f"correct it, or add [machines.{shown(name)}] to the shop file"
        cause = f"{self.source} names no machine {shown(name)}, {has}"
        raise table.error(f"{cause}; {cure}", row, column)


class Floor(NamedTuple):
    """All that is said of the machines. Where two tables fill a cell, the later one holds."""

    tables: list["MachineTable"]
    roster: Roster

    @property
    def timed(self) -> list[tuple[Table, int]]:
        columns = ((each.table, *pair) for each in self.tables for pair in each.columns.items())
        return [(table, column) for table, field, column in columns if field != "performance"]

    def arguments(
        self, machines: list[str], clock: Clock, own: Instance | None = None
    ) -> dict[str, Floats]:
        """For ``Instance``. What no table says is as in ``own``, or else fresh and free."""
        values = {f: np.full(len(machines), getattr(own, f, MACHINE_DEFAULTS[f])) for f in _FIELDS}
        for each in self.tables:
            each.fill(values, machines, clock)
        if idle := [
            name for name in self.roster.names if self.roster.source and name not in machines
        ]:
            self.tables[0].table.warn(f"no time is given for {listed(idle)}, so no job runs there")
        return {str(field): array for field, array in values.items()}

    def locate(self, error: MachineError) -> InputError:
        last = [each for each in self.tables if (error.field, error.machine) in each.rows][-1]
        row, column = last.rows[error.field, error.machine], last.columns[error.field]
        return last.table.error(str(error), row, column)


class MachineTable:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._name = table, table.required("machine", "the machine")
        self.names = table.unique_names(self._name, "machine")
        found = {field: table.only(table.having(field), f"the {field}") for field in _FIELDS}
        self.columns: dict[str, int] = {f: c for f, c in found.items() if c is not None}
        self.rows: dict[tuple[str, int], int] = {}  # of each field and machine that it filled
        self._account_for_leftovers()
        self._numbers = Numbers(table, list(self.columns.values()), decimal)

    def fill(self, values: dict[Role, Floats], machines: list[str], clock: Clock) -> None:
        stated = {field: self._read(field, column, clock) for field, column in self.columns.items()}
        differs = [(v != MACHINE_DEFAULTS[field]) & ~np.isnan(v) for field, v in stated.items()]
        # A row that says nothing does no harm, as when it is left over from the template.
        may_go = ~np.any([*differs, [False] * len(self.names)], axis=0)
        silent = set(np.flatnonzero(may_go | bool(self.table.sheet.keys)).tolist())
        index = match_names(self.table, self._name, machines, "machine", silent)
        first: dict[int, int] = {}
        for row, machine in index.items():
            if first.setdefault(machine, row) != row:
                cause = f"machine {shown(machines[machine])} has a row already; keep one"
                raise self.table.error(cause, row, self._name)
            for field in (f for f in _FIELDS if f in stated and not np.isnan(stated[f][row])):
                values[field][machine], self.rows[field, machine] = stated[field][row], row

    def _read(self, field: str, column: int, clock: Clock) -> Floats:
        table = self.table
        if field == "ready":
            values = clock.moments(self._numbers, table, column, end_of_day=False)
            values[(values < 0) & list(map(looks_like_date, table.columns[column]))] = 0
        elif field == "service":
            table.clear(column, says_none)
            values = clock.durations(self._numbers, table, column)
        else:
            as_percent = table.headings[column].unit == "%"
            values = self._numbers.read(column, allow_percent=True, as_percent=as_percent)
            for row in np.flatnonzero((values > 1) & (values <= 100))[:1].tolist():
                if not (as_percent or has_percent(table.columns[column][row])):
                    cause = f"the performance is {values[row]:g}, but is at most 1 (100%)"
                    raise table.error(f"{cause}. If it is a percentage, add a % sign", row, column)
        return values

    def _account_for_leftovers(self) -> None:
        table = self.table
        unused = unused_columns(table, [self._name, *self.columns.values()])
        for column in unused:
            word = key(table.headings[column].text)
            for field in _FIELDS:
                if field not in self.columns and resembles(word, MACHINE_PHRASES[field]):
                    cause = f"is this {field!r}? Head it so, {table.or_ignore(column)}"
                    raise table.error(cause, column=column)
        if unused := [column for column in unused if not is_note(table.headings[column].text)]:
            known = ", ".join(_FIELDS)
            table.warn(f"{table.labels(unused)} is not used: a machine takes only {known}")
