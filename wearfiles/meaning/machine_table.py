"""The machines' table: when each is ready, how worn it is, and how long a service takes."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import InputError, MachineError
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent
from wearfiles.cells.rows import shown
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.date_column import date_order
from wearfiles.meaning.leftovers import unused_columns
from wearfiles.meaning.matching import match_names
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import (
    MACHINE_PHRASES,
    NOTES,
    Role,
    key,
    resembles,
    says_none,
)

_FIELDS: tuple[Role, ...] = ("ready", "performance", "service")


class MachineTable:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._name = table, table.required("machine", "the machine")
        self.names = table.unique_names(self._name, "machine")
        found = {field: table.only(table.having(field), f"the {field}") for field in _FIELDS}
        self.columns: dict[str, int] = {f: c for f, c in found.items() if c is not None}
        self._account_for_leftovers()
        self._numbers = Numbers(table, list(self.columns.values()), decimal)

    @property
    def timed(self) -> list[tuple[Table, int]]:
        return [(self.table, c) for field, c in self.columns.items() if field != "performance"]

    def arguments(self, machines: list[str], clock: Clock) -> dict[str, Floats]:
        """For ``Instance``. A machine that the table leaves out is fresh and free."""
        stated = {field: self._read(field, column, clock) for field, column in self.columns.items()}
        differs = [values != MACHINE_DEFAULTS[field] for field, values in stated.items()]
        # A row that says nothing does no harm, as when it is left over from the template.
        silent = np.flatnonzero(~np.any(differs, axis=0)).tolist()
        index = match_names(self.table, self._name, machines, "machine", silent)
        self._rows: dict[int, int] = {}
        for row, machine in index.items():
            if self._rows.setdefault(machine, row) != row:
                cause = f"machine {shown(machines[machine])} has a row already; keep one"
                raise self.table.error(cause, row, self._name)
        arguments = {
            field: np.full(len(machines), MACHINE_DEFAULTS[field]) for field in MACHINE_DEFAULTS
        }
        for field, values in stated.items():
            arguments[field][list(index.values())] = values[list(index)]
        return arguments

    def apply(self, instance: Instance, hints: Hints) -> Instance:
        clock = Clock(hints, self.timed, date_order(hints, [self.table]))
        arguments = self.arguments(list(instance.machines), clock)
        try:
            return instance.replace(**arguments)
        except MachineError as error:
            raise self.locate(error) from None

    def locate(self, error: MachineError) -> InputError:
        return self.table.error(str(error), self._rows[error.machine], self.columns[error.field])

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
                    cause = (
                        f"the performance is {values[row]:g}; it must be above 0, up to 1 (100%)"
                    )
                    raise table.error(f"{cause}. If it is a percentage, add a % sign", row, column)
        return np.where(np.isnan(values), MACHINE_DEFAULTS[field], values)

    def _account_for_leftovers(self) -> None:
        table = self.table
        unused = unused_columns(table, [self._name, *self.columns.values()])
        for column in unused:
            for field in _FIELDS:
                if field not in self.columns and resembles(
                    key(table.headings[column].text), MACHINE_PHRASES[field]
                ):
                    raise table.error(
                        f"is this {field!r}? Head it so, {table.or_ignore(column)}", column=column
                    )
        if unused := [c for c in unused if not key(table.headings[c].text).startswith(NOTES)]:
            table.warn(
                f"{table.labels(unused)} in the machines' table is not used; it takes ready, "
                "performance and service"
            )
