"""The machines' table: the state of each, its services and changeovers, and its hours."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import is_blank, listed, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.machine_hours import Downtime, Place, items_of
from wearfiles.meaning.matching import as_resaved, match_names
from wearfiles.meaning.units import duration_parts
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_PHRASES, Role, key, resembles, says_none, yes_or_no

FIELDS: tuple[Role, ...] = tuple(role for role in MACHINE_PHRASES if role != "machine")
DEFAULTS: dict[str, Any] = {
    **MACHINE_DEFAULTS,
    **{"min_performance": 0.0, "changeover": 0.0, "set_up_for": None, "downtime": ()},
    "mounted": None,
}
_LENGTHS, _SHARES = ("ready", "service", "changeover"), ("performance", "min_performance")


class Roster(NamedTuple):
    """The machines that the user has named. If it has a ``source``, there are no others.

    ``cure`` says how to add one to that source, with {} for its name. ``groups`` has the members of
    each group.
    """

    names: list[str]
    source: str | None = None
    cure: str = "add [machines.{}] to the shop file, or give some machines that group there"
    groups: Mapping[str, list[str]] = MappingProxyType({})

    def members(self, name: str) -> list[str]:
        """Return the machines of the group of this name, or none if it is no group's."""
        if name in self.names:
            return []
        alike = (
            each for group, each in self.groups.items() if as_resaved(group) == as_resaved(name)
        )
        return self.groups.get(name) or next(alike, [])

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
        if self.groups:
            cause += f", and no such group, only {listed(self.groups)}"
        raise table.error(f"{cause}; {cure}", row, column)


class MachineTable:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._name = table, table.required("machine", "the machine")
        self.names = table.unique_names(self._name, "machine")
        found = {field: table.only(table.having(field), f"the {field}") for field in FIELDS}
        self.columns: dict[str, int] = {f: c for f, c in found.items() if c is not None}
        for field in {"hours", "downtime", "changeover", "running"} & {*self.columns}:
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

    def groups(self) -> dict[str, list[str]]:
        """Return the groups of each machine that is in any."""
        groups = {}
        for column in self._having("group"):
            for row, cell in enumerate(self.table.columns[column]):
                name = self.names[row]
                groups[name] = items_of(cell)
                for group in {*groups[name]}.intersection(self.names) - {name}:
                    cause = f"the group {shown(group)} has the name of a machine; rename one"
                    raise self.table.error(cause, row, column)
        return {name: own for name, own in groups.items() if own}

    @property
    def reports_breakdowns(self) -> bool:
        """Whether every row has downtime."""
        cells = [cell for c in self._having("downtime") for cell in self.table.columns[c]]
        return bool(cells) and all(map(items_of, cells))

    def running(self, instance: Instance) -> dict[int, int | None]:
        """Return the job that it says each machine is running, or None where it says none is."""
        table = self.table
        places = self.places("running", list(instance.machines))
        running: dict[int, int | None] = {}
        for column in self._having("running"):
            silent = [row for row, text in enumerate(table.names(column)) if says_none(text)]
            jobs = match_names(table, column, instance.jobs, "job", silent)
            for machine, (_, row, _) in places.items():
                job = jobs.get(row)
                if job is not None and job in running.values():
                    cause = f"job {shown(instance.jobs[job])} is running on another machine too"
                    raise table.error(cause, row, column)
                if job is not None and not instance.eligible[job, machine]:
                    cause = f"job {shown(instance.jobs[job])} cannot run on this machine"
                    raise table.error(cause, row, column)
                running[machine] = job
        return running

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
            field: self._stated(field, column, clock)
            for field, column in self.columns.items()
            if field != "group"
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


def members_of_groups(tables: list[MachineTable], machines: list[str]) -> dict[str, list[str]]:
    """Return those of the machines that are in each group. A later table may regroup a machine."""
    groups = {as_resaved(name): own for each in tables for name, own in each.groups().items()}
    members: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for machine in machines:
        for group in groups.get(as_resaved(machine), ()):
            members.setdefault(spellings.setdefault(as_resaved(group), group), []).append(machine)
    return members


def _is_other_data(table: Table, field: str, column: int) -> bool:
    """Such as the hours that a machine has run or stood still, or a changeover that is "manual"."""
    texts = [text_of(cell) for cell in table.columns[column] if not is_blank(cell)]
    texts = [text for text in texts if not says_none(text)]
    if field == "running":
        return bool(texts) and all(yes_or_no(text) and not looks_numeric(text) for text in texts)
    lengths = [bool(looks_numeric(text) or duration_parts(text)) for text in texts]
    return bool(texts) and (not any(lengths) if field == "changeover" else all(lengths))
