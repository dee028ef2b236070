"""The times in a table of changeovers, as the rules that an instance takes."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import TypeAlias

from wearcore.changeovers import Rule
from wearfiles.cells.rows import Notify, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.matching import as_resaved, match_names, name_pattern
from wearfiles.meaning.units import holds_times
from wearfiles.meaning.values import not_negative
from wearfiles.tables.found import Found
from wearfiles.tables.headings import unit_named
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import TIME_UNITS, fold

# Times by the families from and to. One for any change stands under "" and "".
_Matrix: TypeAlias = dict[str, dict[str, float]]
# Few changeovers take this many hours, and many take this many minutes.
_UNLIKELY_HOURS = 4


class ChangeoverTable:
    """It serves all machines, unless it has an ``owner``, or names one in a column or a title."""

    def __init__(
        self, found: Found, notify: Notify, decimal: str | None, owner: str | None
    ) -> None:
        self.table = table = Table(replace(found, above=[]), notify, "changeovers")
        self.owner = owner
        self._titles = [table.sheet.title, *(text_of(c) for row in found.above for c in row.cells)]
        self._sides = [table.only(table.having(side), f"the {side}") for side in ("from", "to")]
        self._machine = table.only(table.having("machine"), "the machine")
        sides = [side for side in self._sides if side is not None]
        rows = {name for side in sides for name in table.names(side)}
        for column in table.having("changeover"):
            self._spell_as_in(rows, column)
        self.times = [
            column
            for column in table.having("changeover")
            if (name := table.headings[column].phrase) in rows
            or not name
            or table.headings[column].quoted
            or (holds_times(table, column) and not is_note(name))
        ]
        if len(sides) == 2:
            table.only(self.times, "the changeover")
        for column in self.times:
            table.clear(column, lambda text: text.strip().lower() in ("-", "x", "\N{EN DASH}"))
        unused = unused_columns(table, [*sides, *self.times, *table.having("machine")])
        if unused := [c for c in unused if (h := table.headings[c].text) and not is_note(h)]:
            cure = "head a column of machines 'machine', and put any unit in the header"
            table.warn(f"{table.labels(unused)} is not used; {cure}")
        self._numbers = Numbers(table, self.times, decimal)

    def rules(self, machines: list[str], clock: Clock) -> dict[int | None, Rule]:
        """Return each rule by its machine, or under None if it is for all."""
        table = self.table
        if (name := self.owner or self._titled(machines)) not in (None, *machines):
            return {}
        titled = None if name is None else machines.index(name)
        named = {}
        if self._machine is not None:
            named = match_names(table, self._machine, machines, "machine")
        given = self._matrices([named.get(row, titled) for row in range(len(table.lines))], clock)
        if not given:
            raise table.error("there are no times under the header")
        longest = max(max(row.values()) for matrix in given.values() for row in matrix.values())
        if clock.unit == "hours" and longest >= _UNLIKELY_HOURS and clock.has_bare_numbers(table):
            cure = "name the unit, as in '30 min' or the corner 'from (min)'"
            table.warn(f"changeovers of up to {longest:g} were read as hours; {cure}")
        return {machine: _rule(matrix) for machine, matrix in given.items()}

    def _spell_as_in(self, rows: set[str], column: int) -> None:
        """A matrix's header may differ from its row's name in case, or by a unit."""
        heading = self.table.headings[column]
        if heading.phrase and heading.phrase not in rows and not heading.quoted:
            label, _, rest = heading.phrase.rpartition("(")
            unit = unit_named(rest) if label and unit_named(rest) in TIME_UNITS else None
            wanted = as_resaved(label if unit else heading.phrase)
            for name in [name for name in sorted(rows) if as_resaved(name) == wanted][:1]:
                self.table.headings[column] = replace(
                    heading, phrase=name, unit=unit or heading.unit
                )

    def _titled(self, machines: list[str]) -> str | None:
        """The machine that a title names. It may be one that is not in today's plan."""
        patterns = {name_pattern(name) for name in machines} - {""}
        for title in self._titles:
            rest = re.sub(r"(?i)changeovers?( times?| matrix)?|setup matrix|\bfor\b", "", title)
            if rest := rest.strip(" -:()"):
                for name in (name for name in machines if fold(name) == fold(rest)):
                    return name
                if name_pattern(rest) in patterns:
                    self.table.warn(f"ignored, as there is no machine {shown(rest)}")
                    return rest
        return None

    def _matrices(self, owners: list[int | None], clock: Clock) -> dict[int | None, _Matrix]:
        """Return the times by machine. ``owners`` has the machine of each row."""
        table = self.table
        sides = [None if side is None else table.names(side) for side in self._sides]
        matrices: dict[int | None, _Matrix] = defaultdict(lambda: defaultdict(dict))
        for column in self.times:
            times = clock.durations(self._numbers, table, column)
            not_negative(table, column, times, "changeover")
            # In a matrix, the header names the family that the rows do not.
            header = [table.headings[column].phrase] * len(owners)
            cells = zip(*(side or header for side in sides), times.tolist(), strict=True)
            for row, (before, after, time) in enumerate(cells):
                if math.isnan(time):
                    continue
                matrix = matrices[owners[row]]
                is_for_any = not before
                if is_for_any != (not after) or (matrix and is_for_any != ("" in matrix)):
                    raise table.error("this time needs a family to change from and to", row, column)
                if matrix[before].setdefault(after, time) != time:
                    cause = f"the changeover from {shown(before)} to {shown(after)} is given twice"
                    raise table.error(f"{cause}; keep one", row, column)
        return matrices


def _rule(matrix: _Matrix) -> Rule:
    return matrix[""][""] if "" in matrix else dict(matrix)
