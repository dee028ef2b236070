"""The machines' table: the state of each, its services and changeovers, and its hours."""

import math
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import MACHINE_DEFAULTS
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import is_blank, listed, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.machine_hours import Downtime, Place
from wearfiles.meaning.matching import as_resaved, match_names
from wearfiles.meaning.units import duration_parts
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_PHRASES, Role, key, resembles, says_none

FIELDS: tuple[Role, ...] = tuple(role for role in MACHINE_PHRASES if role != "machine")
DEFAULTS: dict[str, Any] = {
    **MACHINE_DEFAULTS,
    **{"min_performance": 0.0, "changeover": 0.0, "set_up_for": None, "downtime": ()},
}
_LENGTHS, _SHARES = ("ready", "service", "changeover"), ("performance", "min_performance")


class Roster(NamedTuple):
    """The machines that the user has named. If it has a ``source``, there are no others.

    ``cure`` says how to add one to that source, with {} for its name.
    """

    names: list[str]
    source: str | None = None
    cure: str = "add [machines.{}] to the shop file"

    def confirm(self, name: str, table: Table, column: int, cell: str | None = None) -> str:
        """The name as the roster spells it."""
        if name in self.names or not self.source:
            return name
        if len(alike := [n for n in self.names if as_resaved(n) == as_resaved(name)]) == 1:
            return alike[0]
        row = None if cell is None else table.names(column).index(cell)
        has = f"only {listed(self.names)}" if self.names else "nor any other"
        cure = f"correct it, or {self.cure.format(shown(name))}"
        cause = f"{self.source} names no machine {shown(name)}, {has}"
        raise table.error(f"{cause}; {cure}", row, column)


class MachineTable:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._name = table, table.required("machine", "the machine")
        self.names = table.unique_names(self._name, "machine")
        found = {field: table.only(table.having(field), f"the {field}") for field in FIELDS}
        self.columns: dict[str, int] = {f: c for f, c in found.items() if c is not None}
        for field in {"hours", "downtime", "changeover"} & {*self.columns}:
            if not table.sheet.keys and _is_other_data(table, field, self.columns[field]):
                del self.columns[field]
        self.rows: dict[tuple[str, int], int] = {}  # of each field and machine that it filled
        self._account_for_leftovers()
        self._numbers = Numbers(table, self._having(*_LENGTHS, *_SHARES), decimal)
        self._downtime = [Downtime(table, column, decimal) for column in self._having("downtime")]

    @property
    def timed(self) -> list[tuple[Table, int]]:
        ends = [(each.ends, end) for each in self._downtime for end in (0, 1) if each.ends.lines]
        return [(self.table, column) for column in self._having(*_LENGTHS)] + ends

    def roster(self, is_complete: bool) -> Roster:
        """Return its machines. If it ``is_complete``, there are no others."""
        source = self.table.place if is_complete else None
        if self.table.sheet.keys:
            return Roster(self.names, source)
        cure = "add a row for {} to that table, which must list every machine that is used"
        return Roster(self.names, source, cure)

    def places(self, field: str, machines: list[str]) -> dict[int, Place]:
        """Of each machine's cell, unless that is empty."""
        table, rows = self.table, range(len(self.names))
        return {
            machine: (table, row, column)
            for column in self._having(field)
            for row, machine in match_names(table, self._name, machines, "machine", rows).items()
            if text_of(table.columns[column][row]).strip(" -")
        }

    def fill(self, values: dict[str, list[Any]], machines: list[str], clock: Clock) -> None:
        stated = {
            field: self._stated(field, column, clock) for field, column in self.columns.items()
        }
        # A row that says nothing does no harm, as when it is left over from the template.
        silent = {
            row
            for row in range(len(self.names))
            if all(stated[field][row] in (None, DEFAULTS.get(field)) for field in stated)
            or self.table.sheet.keys
        }
        first: dict[int, int] = {}
        for row, machine in match_names(
            self.table, self._name, machines, "machine", silent
        ).items():
            if first.setdefault(machine, row) != row:
                cause = f"machine {shown(machines[machine])} has a row already; keep one"
                raise self.table.error(cause, row, self._name)
            for field in (f for f in stated.keys() & values.keys() if stated[f][row] is not None):
                value, self.rows[field, machine] = stated[field][row], row
                is_added = field == "downtime"
                values[field][machine] = [*values[field][machine], *value] if is_added else value

    def _having(self, *fields: str) -> list[int]:
        return [self.columns[field] for field in fields if field in self.columns]

    def _stated(self, field: str, column: int, clock: Clock) -> list[Any]:
        """None for an empty cell."""
        if field == "downtime":
            return self._downtime[0].read(clock)
        if field not in (*_LENGTHS, *_SHARES):
            return [None if name in ("", "-") else name for name in self.table.names(column)]
        return [None if math.isnan(x) else x for x in self._read(field, column, clock).tolist()]

    def _read(self, field: str, column: int, clock: Clock) -> Floats:
        table = self.table
        if field == "ready":
            values = clock.moments(self._numbers, table, column, end_of_day=False)
            values[(values < 0) & list(map(looks_like_date, table.columns[column]))] = 0
        elif field in _LENGTHS:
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
            for field in FIELDS[3::-1]:
                is_possible = field != "min_performance" or word.startswith("m")
                if (
                    is_possible
                    and field not in self.columns
                    and resembles(word, MACHINE_PHRASES[field])
                ):
                    cause = f"is this {field!r}? Head it so, {table.or_ignore(column)}"
                    raise table.error(cause, column=column)
        if unused := [column for column in unused if not is_note(table.headings[column].text)]:
            known = f"{', '.join(FIELDS[:-3])}; and downtime, hours and closed as spans of time"
            table.warn(f"{table.labels(unused)} is not used: a machine takes only {known}")


def _is_other_data(table: Table, field: str, column: int) -> bool:
    """Such as the hours that a machine has run or stood still, or a changeover that is "manual"."""
    texts = [text_of(cell) for cell in table.columns[column] if not is_blank(cell)]
    texts = [text for text in texts if not says_none(text)]
    lengths = [bool(looks_numeric(text) or duration_parts(text)) for text in texts]
    return bool(texts) and (not any(lengths) if field == "changeover" else all(lengths))
