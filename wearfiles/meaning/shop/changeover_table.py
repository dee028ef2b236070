"""Reading a table of changeovers into the rules that an instance takes.

A changeover is the time to set a machine up for one family of jobs after another. A *rule* is one
time for any change, or ``{from: {to: time}}``. The table is a *matrix*, with a column for each
family, or a *list*, with the columns "from" and "to" and one column of times.

A *family* is a kind of job, such as those of one material.
"""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import TypeAlias

from wearcore.changeovers import Rule
from wearfiles.cells.rows import Notify, shown, text_of
from wearfiles.meaning.matching import loose_form, match_names, name_pattern
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.meaning.units import holds_times
from wearfiles.tables.found import FoundTable, read_table
from wearfiles.tables.headings import Heading, is_note, unit_named
from wearfiles.tables.number_columns import NumberReader, refuse_negative
from wearfiles.tables.table import RowKind, Table
from wearfiles.tables.vocabulary import TIME_UNITS, fold

# Times by the families from and to. One for any change stands under "" and "".
_Matrix: TypeAlias = dict[str, dict[str, float]]
# Few changeovers take this many hours, and many take this many minutes.
_UNLIKELY_HOURS = 4
_TITLE_WORDS = re.compile(r"(?i)changeovers?( times?| matrix)?|setup matrix|\bfor\b")


class ChangeoverTable:
    """One table of changeovers, for all machines unless it names one in a column or a title.

    Args:
        owner: The machine that it is for, if the shop file says so.

    Attributes:
        times: The columns that hold times.
    """

    def __init__(
        self, found: FoundTable, notify: Notify, decimal: str | None, owner: str | None
    ) -> None:
        """Read the table. ``decimal`` is "point" or "comma", if the user has named the mark."""
        table = read_table(replace(found, above=[]), notify, RowKind.CHANGEOVERS)
        self._owner = owner
        self._titles = [table.sheet.title, *(text_of(c) for row in found.above for c in row.cells)]
        self._from = table.at_most_one(table.columns_with("from"), "the from")
        self._to = table.at_most_one(table.columns_with("to"), "the to")
        self._machine = table.at_most_one(table.columns_with("machine"), "the machine")
        sides = [side for side in (self._from, self._to) if side is not None]
        families = {name for side in sides for name in table.names(side)}
        table = table.with_headings(_spelt_as_in(families, each) for each in table.headings)
        self.times = [c for c in table.columns_with("changeover") if _is_used(table, c, families)]
        if len(sides) == 2:
            table.at_most_one(self.times, "the changeover")
        self.table = table.with_blanks(self.times, _is_struck_out)
        unused = table.unused_columns([*sides, *self.times, *table.columns_with("machine")])
        if unused := [c for c in unused if (text := table.headings[c].text) and not is_note(text)]:
            cure = "head a column of machines 'machine', and put any unit in the header"
            table.warn(f"{table.labels(unused)} is not used; {cure}")
        self._numbers = NumberReader(self.table, self.times, decimal)

    def rules(self, machines: list[str], time_reader: TimeReader) -> dict[int | None, Rule]:
        """Return each rule by the index of its machine, or under None if it is for all."""
        table = self.table
        name = self._owner or self._machine_in_title(machines)
        if name not in (None, *machines):
            return {}
        default = None if name is None else machines.index(name)
        by_row = {}
        if self._machine is not None:
            by_row = match_names(table, self._machine, machines, "machine")
        owners = [by_row.get(row, default) for row in range(table.num_rows)]
        matrices = self._matrices(owners, time_reader)
        if not matrices:
            raise table.error("there are no times under the header")
        longest = max(max(row.values()) for each in matrices.values() for row in each.values())
        are_bare_hours = time_reader.unit == "hours" and time_reader.has_bare_numbers(table)
        if are_bare_hours and longest >= _UNLIKELY_HOURS:
            cure = "name the unit, as in '30 min' or the corner 'from (min)'"
            table.warn(f"changeovers of up to {longest:g} were read as hours; {cure}")
        return {
            machine: matrix[""][""] if "" in matrix else dict(matrix)
            for machine, matrix in matrices.items()
        }

    def _machine_in_title(self, machines: list[str]) -> str | None:
        """Return the machine that a title names. Warn of one that is like these, but not one."""
        patterns = {name_pattern(name) for name in machines} - {""}
        for title in self._titles:
            if rest := _TITLE_WORDS.sub("", title).strip(" -:()"):
                if same := [name for name in machines if fold(name) == fold(rest)]:
                    return same[0]
                if name_pattern(rest) in patterns:
                    self.table.warn(f"ignored, as there is no machine {shown(rest)}")
                    return rest
        return None

    def _matrices(
        self, owners: list[int | None], time_reader: TimeReader
    ) -> dict[int | None, _Matrix]:
        """Return the times by machine. ``owners`` has the machine of each row, or None for all."""
        table = self.table
        sides = [None if side is None else table.names(side) for side in (self._from, self._to)]
        matrices: dict[int | None, _Matrix] = defaultdict(lambda: defaultdict(dict))
        for column in self.times:
            times = time_reader.durations(self._numbers, table, column)
            refuse_negative(table, column, times, "changeover")
            # In a matrix, the header names the family that the rows do not.
            header = [table.headings[column].phrase] * len(owners)
            cells = zip(*(side or header for side in sides), times.tolist(), strict=True)
            for row, (before, after, time) in enumerate(cells):
                if math.isnan(time):
                    continue
                matrix = matrices[owners[row]]
                # A time for any change names neither family, and cannot stand beside pairs.
                is_for_any = not before
                if is_for_any != (not after) or (matrix and is_for_any != ("" in matrix)):
                    raise table.error("this time needs a family to change from and to", row, column)
                if matrix[before].setdefault(after, time) != time:
                    cause = f"the changeover from {shown(before)} to {shown(after)} is given twice"
                    raise table.error(f"{cause}; keep one", row, column)
        return matrices


def _spelt_as_in(families: set[str], heading: Heading) -> Heading:
    """Return a matrix's heading with its family, the ``phrase``, spelt as in the rows.

    The header may differ from the row's name in case, or by a unit, as in "Red (min)".
    """
    name = heading.phrase
    if heading.role != "changeover" or not name or name in families or heading.quoted:
        return heading
    label, _, rest = name.rpartition("(")
    unit = unit_named(rest) if label and unit_named(rest) in TIME_UNITS else None
    wanted = loose_form(label if unit else name)
    for family in sorted(families):
        if loose_form(family) == wanted:
            return replace(heading, phrase=family, unit=unit or heading.unit)
    return heading


def _is_used(table: Table, column: int, families: set[str]) -> bool:
    """Return whether a column holds changeovers, and not remarks beside a matrix."""
    heading = table.headings[column]
    if not heading.phrase or heading.phrase in families or heading.quoted:
        return True
    return holds_times(table, column) and not is_note(heading.phrase)


def _is_struck_out(text: str) -> bool:
    """Return whether a cell holds only a dash or a cross, as on a matrix's diagonal."""
    return text.strip().lower() in ("-", "x", "\N{EN DASH}")
