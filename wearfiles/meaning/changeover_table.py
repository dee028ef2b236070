"""The times in a table of changeovers, as the rules that an instance takes."""

from collections.abc import Iterator

import numpy as np

from wearcore.changeovers import Rule
from wearfiles.cells.rows import shown
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.matching import as_resaved, match_names
from wearfiles.meaning.units import holds_times, warn_of_qualifiers
from wearfiles.meaning.values import not_negative
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, fold


class ChangeoverTable:
    """It serves all machines, unless it has an ``owner``, or names one in a column or its title."""

    def __init__(self, table: Table, decimal: str | None, owner: str | None = None) -> None:
        self.table, self.owner = table, owner
        self._sides = [table.only(table.having(side), f"the {side}") for side in ("from", "to")]
        sides = [side for side in self._sides if side is not None]
        warn_of_qualifiers(table, sides)
        # In a matrix, a column's family is spelt as its row is.
        rows = {name for side in sides for name in table.names(side)}
        alike = {as_resaved(name): name for name in sorted(rows)}
        self._families = {
            column: name if name in rows else alike.get(as_resaved(name), name)
            for column in table.having("changeover")
            for name in [table.headings[column].phrase]
        }
        self.times = [
            column
            for column, name in self._families.items()
            if not name or name in rows or (holds_times(table, column) and not is_note(name))
        ]
        self._machine = table.only(table.having("machine"), "the machine")
        if None not in self._sides:
            table.only(self.times, "the changeover")
        for column in self.times:
            table.clear(column, lambda text: text.strip().lower() in ("-", "x", "\N{EN DASH}"))
        used = [c for c in (*self._sides, self._machine, *self.times) if c is not None]
        for column in unused_columns(table, used):
            if table.has_numbers(column) and not is_note(table.headings[column].text):
                table.warn(f"{table.label(column)} is not used")
        self._numbers = Numbers(table, self.times, decimal)

    def rules(self, machines: list[str], clock: Clock) -> dict[int | None, Rule]:
        """By machine, and under None for all. A machine's own pairs go on top of those."""
        given: dict[int | None, dict[tuple[str, str], float]] = {}
        table, title = self.table, CHANGEOVER_NAME.sub("", fold(self.table.sheet.title))
        if self.owner not in (None, *machines):
            return {}
        titled = next(
            (k for k, n in enumerate(machines) if fold(n) == title.strip("-:()") != ""), None
        )
        titled = titled if self.owner is None else machines.index(self.owner)
        owners = (
            {} if self._machine is None else match_names(table, self._machine, machines, "machine")
        )
        for row, column, pair, time in self._cells(clock):
            pairs = given.setdefault(owners.get(row, titled), {})
            if pair.count("") == 1 or (pairs and (("", "") in pairs) != (pair == ("", ""))):
                raise table.error("this time needs a family to change from and to", row, column)
            if pairs.setdefault(pair, time) != time:
                cause = f"the changeover from {shown(pair[0])} to {shown(pair[1])} is given twice"
                raise table.error(f"{cause}; keep one", row, column)
        if not given:
            raise table.error("there are no times under the header")
        shared = {pair: time for pair, time in given.get(None, {}).items() if pair != ("", "")}
        return {machine: _rule(shared | pairs) for machine, pairs in given.items()}

    def _cells(self, clock: Clock) -> Iterator[tuple[int, int, tuple[str, str], float]]:
        table = self.table
        before, after = (None if side is None else table.names(side) for side in self._sides)
        for column in self.times:
            times, name = (
                clock.durations(self._numbers, table, column),
                self._families[column],
            )
            not_negative(table, column, times, "changeover")
            for row in np.flatnonzero(~np.isnan(times)).tolist():
                pair = before[row] if before else name, after[row] if after else name
                yield row, column, pair, times.item(row)


def _rule(pairs: dict[tuple[str, str], float]) -> Rule:
    rows: dict[str, dict[str, float]] = {}
    for (before, after), time in pairs.items():
        rows.setdefault(before, {})[after] = time
    return pairs.get(("", ""), rows)
