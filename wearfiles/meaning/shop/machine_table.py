"""The machines' table, with a row for each machine, and the roster of machines that it gives.

Its columns are *fields*, such as ``ready``, ``service`` or ``group``. The ``[machines]`` of a shop
file are read as such a table too. A *group* is a name that stands for several machines in a job's
row.
"""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from wearcore.arrays import Floats
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import Cell, is_blank, listed, shown, text_of
from wearfiles.meaning.matching import loose_form, match_names
from wearfiles.meaning.shop.machine_hours import CellRef, DowntimeColumn, items_of
from wearfiles.meaning.time_reader import TimeColumn, TimeReader
from wearfiles.meaning.units import duration_parts
from wearfiles.tables.headings import is_note
from wearfiles.tables.number_columns import NumberReader, first_true
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_PHRASES, Role, key, resembles, says_none, yes_or_no

FIELDS: tuple[Role, ...] = tuple(role for role in MACHINE_PHRASES if role != "machine")
# The fields that are keywords of an instance, each with its value for a fresh and free machine.
DEFAULTS: dict[str, Any] = {
    **MACHINE_DEFAULTS,
    "min_performance": 0.0,
    "changeover": 0.0,
    "set_up_for": None,
    "downtime": (),
    "mounted": None,
}
_TIME_FIELDS = ("ready", "service", "changeover")
_LEVEL_FIELDS = ("performance", "min_performance")
_SPAN_FIELDS = ("downtime", "hours", "closed")
# An export may have one of these headers over something else.
_AMBIGUOUS_FIELDS = ("hours", "downtime", "changeover", "running")


class Roster(NamedTuple):
    """The machines that the user has named outside the jobs' table.

    Attributes:
        source: What names them, if there can be no others. Otherwise None.
        cure: How to add a machine to that source, with {} for its name.
        groups: The members of each group.
        options: The options of ``read`` that ``source`` and ``cure`` name.
    """

    names: list[str]
    source: str | None = None
    cure: str = "add [machines.{}] to the shop file, or give some machines that group there"
    groups: Mapping[str, list[str]] = MappingProxyType({})
    options: tuple[str, ...] = ()

    def members(self, name: str) -> list[str]:
        """Return the machines of the group of this name, or none if it is no group's."""
        if name in self.names:
            return []
        alike = (
            each for group, each in self.groups.items() if loose_form(group) == loose_form(name)
        )
        return self.groups.get(name) or next(alike, [])

    def confirm(self, name: str, table: Table, column: int, cell: str | None = None) -> str:
        """Return a machine's name as the roster spells it, or refuse one that it rules out.

        The name comes from this ``cell`` of the column, or else from the column's header.
        """
        if name in self.names or not self.source:
            return name
        if len(alike := [each for each in self.names if loose_form(each) == loose_form(name)]) == 1:
            return alike[0]
        row = None if cell is None else table.names(column).index(cell)
        others = f"only {listed(self.names)}" if self.names else "nor any other"
        cure = f"correct it, or {self.cure.format(shown(name))}"
        cause = f"{self.source} names no machine {shown(name)}, {others}"
        if self.groups:
            cause += f", and no such group, only {listed(self.groups)}"
        raise table.error(f"{cause}; {cure}", row, column, self.options)


def numbered_machines(count: int) -> list[str]:
    """Return the names M1, M2 and so on, for machines that are given only by their number."""
    return [f"M{number}" for number in range(1, count + 1)]


class MachineTable:
    """One machines' table.

    Attributes:
        names: The machine of each row, as the table spells it.
        columns: The column of each field that it has.
        filled_rows: The row that ``fill`` took each value from, by field and machine index.
    """

    def __init__(self, table: Table, decimal: str | None) -> None:
        """Find the columns. ``decimal`` is "point" or "comma", if the user has named the mark."""
        self._name_column = table.required_column("machine", "the machine")
        self.names = table.unique_names(self._name_column, "machine")
        self.table = table
        self.columns: dict[str, int] = {}
        for field in FIELDS:
            column = table.at_most_one(table.columns_with(field), f"the {field}")
            if column is not None and not _holds_other_data(table, field, column):
                self.columns[field] = column
        self.filled_rows: dict[tuple[str, int], int] = {}
        self._review_unused_columns()
        self._numbers = NumberReader(
            table, self._columns_of(*_TIME_FIELDS, *_LEVEL_FIELDS), decimal
        )
        self._downtime = None
        if "downtime" in self.columns:
            self._downtime = DowntimeColumn(table, self.columns["downtime"], decimal)

    @property
    def timed_columns(self) -> list[TimeColumn]:
        """The columns that hold lengths of time or dates."""
        timed = [(self.table, column) for column in self._columns_of(*_TIME_FIELDS)]
        if self._downtime and self._downtime.ends.num_rows:
            timed += [(self._downtime.ends, 0), (self._downtime.ends, 1)]
        return timed

    @property
    def dated_cells(self) -> Iterator[list[Cell]]:
        """For each column that may hold dates, the ends of its items."""
        for column in self._columns_of("ready", "closed", "downtime"):
            items = (item for cell in self.table.columns[column] for item in items_of(cell))
            yield [end for item in items for end in item.split("..")]

    @property
    def reports_breakdowns(self) -> bool:
        """Whether every row has downtime, so that it may list only the machines that are down."""
        column = self.columns.get("downtime")
        return column is not None and all(map(items_of, self.table.columns[column]))

    def roster(self, is_complete: bool) -> Roster:
        """Return its machines. If it ``is_complete``, there are no others."""
        source = self.table.place if is_complete else None
        if self.table.is_from_shop_file:
            return Roster(self.names, source)
        cure = "add a row for {} to that table, which must list every machine that is used"
        return Roster(self.names, source, cure)

    def groups(self) -> dict[str, list[str]]:
        """Return the groups of each machine that is in any."""
        if (column := self.columns.get("group")) is None:
            return {}
        groups = {}
        for row, (name, cell) in enumerate(
            zip(self.names, self.table.columns[column], strict=True)
        ):
            own = items_of(cell)
            if clashes := [group for group in own if group in self.names and group != name]:
                cause = f"the group {shown(clashes[0])} has the name of a machine; rename one"
                raise self.table.error(cause, row, column)
            if own:
                groups[name] = own
        return groups

    def running(self, instance: Instance) -> dict[int, int | None]:
        """Return the job that it says each machine is running, or None where it says none is."""
        if (column := self.columns.get("running")) is None:
            return {}
        cells = self.filled_cells("running", list(instance.machines))
        idle_rows = [row for row, text in enumerate(self.table.names(column)) if says_none(text)]
        jobs = match_names(self.table, column, instance.jobs, "job", idle_rows)
        running: dict[int, int | None] = {}
        for machine, cell in cells.items():
            job = jobs.get(cell.row)
            if job is not None and job in running.values():
                raise cell.error(
                    f"job {shown(instance.jobs[job])} is running on another machine too"
                )
            if job is not None and not instance.eligible[job, machine]:
                raise cell.error(f"job {shown(instance.jobs[job])} cannot run on this machine")
            running[machine] = job
        return running

    def filled_cells(self, field: str, machines: list[str]) -> dict[int, CellRef]:
        """Return the field's cells that hold anything, by the machine's index in ``machines``."""
        if (column := self.columns.get(field)) is None:
            return {}
        table = self.table
        every_row = range(table.num_rows)
        matched = match_names(table, self._name_column, machines, "machine", every_row)
        return {
            machine: CellRef(table, row, column)
            for row, machine in matched.items()
            if text_of(table.columns[column][row]).strip(" -")
        }

    def fill(
        self, values: dict[str, list[Any]], machines: list[str], time_reader: TimeReader
    ) -> None:
        """Write what the table states into ``values``, which has a list by machine for each field.

        A stated value replaces the one that is there, but downtime is added.
        """
        stated = {
            field: self._stated(field, column, time_reader)
            for field, column in self.columns.items()
            if field != "group"
        }
        # A row may name an unknown machine if it says nothing, as when it is left over from the
        # template, or if it is the shop file's, which lists the idle machines too.
        harmless_rows = {
            row
            for row in range(self.table.num_rows)
            if self.table.is_from_shop_file
            or all(stated[field][row] in (None, DEFAULTS.get(field)) for field in stated)
        }
        matched = match_names(self.table, self._name_column, machines, "machine", harmless_rows)
        first_rows: dict[int, int] = {}
        for row, machine in matched.items():
            if first_rows.setdefault(machine, row) != row:
                cause = f"machine {shown(machines[machine])} has a row already; keep one"
                raise self.table.error(cause, row, self._name_column)
            for field in stated.keys() & values.keys():
                if (value := stated[field][row]) is None:
                    continue
                if field == "downtime":
                    value = [*values[field][machine], *value]
                values[field][machine] = value
                self.filled_rows[field, machine] = row

    def _columns_of(self, *fields: str) -> list[int]:
        """Return the columns of those of the fields that the table has."""
        return [self.columns[field] for field in fields if field in self.columns]

    def _stated(self, field: str, column: int, time_reader: TimeReader) -> list[Any]:
        """Return the field's value in each row, or None for an empty cell."""
        if field == "downtime" and self._downtime:
            return self._downtime.read(time_reader)
        if field in _TIME_FIELDS:
            values = self._times(field, column, time_reader)
        elif field in _LEVEL_FIELDS:
            values = self._levels(column)
        else:
            return [None if name in ("", "-") else name for name in self.table.names(column)]
        return [None if math.isnan(value) else value for value in values.tolist()]

    def _times(self, field: str, column: int, time_reader: TimeReader) -> Floats:
        """Return a column of times, with NaN for none. A past date of readiness is the start."""
        if field != "ready":
            table = self.table.with_blanks([column], says_none)
            return time_reader.durations(self._numbers, table, column)
        ready = time_reader.moments(self._numbers, self.table, column, end_of_day=False)
        ready[(ready < 0) & list(map(looks_like_date, self.table.columns[column]))] = 0
        return ready

    def _levels(self, column: int) -> Floats:
        """Return a column of performances as fractions. Refuse a percentage without its sign."""
        table = self.table
        as_percent = table.headings[column].unit == "%"
        levels = self._numbers.read(table, column, allow_percent=True, as_percent=as_percent)
        row = first_true((levels > 1) & (levels <= 100))
        if row is not None and not as_percent and not has_percent(table.columns[column][row]):
            cause = f"the performance is {levels[row]:g}, but is at most 1 (100%)"
            raise table.error(f"{cause}. If it is a percentage, add a % sign", row, column)
        return levels

    def _review_unused_columns(self) -> None:
        """Refuse an unused column that looks like a misspelt field, and warn of the others."""
        table = self.table
        unused = table.unused_columns([self._name_column, *self.columns.values()])
        for column in unused:
            header = key(table.headings[column].text)
            suspected: list[Role] = ["service", "performance", "ready"]
            if header.startswith("m"):
                suspected.insert(0, "min_performance")
            for field in suspected:
                if field not in self.columns and resembles(header, MACHINE_PHRASES[field]):
                    cause = f"is this {field!r}? Head it so, {table.ignore_advice(column)}"
                    raise table.error(cause, column=column)
        if unused := [column for column in unused if not is_note(table.headings[column].text)]:
            plain = ", ".join(field for field in FIELDS if field not in _SPAN_FIELDS)
            known = f"{plain}; and downtime, hours and closed as spans of time"
            table.warn(f"{table.labels(unused)} is not used: a machine takes only {known}")


def members_of_groups(tables: list[MachineTable], machines: list[str]) -> dict[str, list[str]]:
    """Return those of the machines that are in each group. A later table may regroup a machine."""
    groups = {loose_form(name): own for each in tables for name, own in each.groups().items()}
    members: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for machine in machines:
        for group in groups.get(loose_form(machine), ()):
            first_spelling = spellings.setdefault(loose_form(group), group)
            members.setdefault(first_spelling, []).append(machine)
    return members


def _holds_other_data(table: Table, field: str, column: int) -> bool:
    """Return whether an export's column has a field's header, but cells of another kind.

    Examples are the hours that a machine has run or stood still, a changeover that is "manual",
    and a "yes" for running.
    """
    if table.is_from_shop_file or field not in _AMBIGUOUS_FIELDS:
        return False
    texts = [text_of(cell) for cell in table.columns[column] if not is_blank(cell)]
    texts = [text for text in texts if not says_none(text)]
    if not texts:
        return False
    if field == "running":
        return all(yes_or_no(text) and not looks_numeric(text) for text in texts)
    are_durations = [bool(looks_numeric(text) or duration_parts(text)) for text in texts]
    return not any(are_durations) if field == "changeover" else all(are_durations)
