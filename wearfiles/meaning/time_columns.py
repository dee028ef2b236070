"""Settling which columns hold times, where their headers alone do not."""

from dataclasses import replace

from wearfiles.cells.rows import text_of
from wearfiles.meaning.leftovers import why_it_matters
from wearfiles.meaning.units import holds_times
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import NO, NOT_MACHINES, NOTES, TIME_UNITS, YES, key, words


def adopt_times(table: Table) -> list[int]:
    """Amend the headings. Returns the columns that only say whether a job can run on a machine."""
    columns = [column for column in table.having("time") if not is_prose(table, column)]
    flags = [c for c in columns if _is_flag(table, c)]
    others = [c for c in columns if c not in flags] or _by_unit_alone(table)
    if len(flags) < 2 or len(others) != 1:
        flags, others = [], columns or _by_unit_alone(table)
    if declared := [column for column in others if table.headings[column].declared]:
        others = [
            c
            for c in others
            if c in declared or (table.headings[c].machine and table.headings[c].phrase == "p")
        ]
    elif any(not (table.headings[c].per_piece or table.headings[c].machine) for c in others):
        others = [column for column in others if not table.headings[column].per_piece]
    for column in {*columns} - {*others}:
        table.headings[column] = replace(table.headings[column], role=None)
    for column in declared if len(others) > 1 else ():
        heading = table.headings[column]
        table.headings[column] = replace(
            heading, machine=heading.machine or heading.text, phrase="p", leads=True
        )
    # A lone "Estimated time" is the one time column, not that of a machine called Estimated.
    if len(others) == 1 and is_guess(table, others[0]):
        table.headings[others[0]] = replace(table.headings[others[0]], role="time", machine=None)
    return flags


def _by_unit_alone(table: Table) -> list[int]:
    """Columns such as "Estimated hours"."""

    def qualifies(column: int) -> bool:
        heading = table.headings[column]
        if heading.role or heading.unit not in TIME_UNITS or not holds_times(table, column):
            return False
        parts = [key(word[0]) for word in words(heading.text)]
        rest = [part for part in parts if part not in ("hours", "minutes", "min", "unit", "total")]
        return not (set(rest) & {*NOT_MACHINES, *NOTES} or why_it_matters(" ".join(rest)))

    return list(filter(qualifies, range(len(table.headings))))


def _is_flag(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if heading.phrase or heading.declared:
        return False
    return all(
        text_of(cell).strip(" -").casefold() in (*YES, *NO, "")
        for cell in set(table.columns[column])
    )


def is_guess(table: Table, column: int) -> bool:
    """Whether only the wording of its header suggests that a time column is a machine's."""
    name = table.headings[column].machine or ""
    worn = {key(table.headings[wear].machine or "") for wear in table.having("wear")} - {""}
    is_marked = table.headings[column].phrase == "p" or any(map(str.isdigit, name))
    return not is_marked and key(name) not in worn


def is_prose(table: Table, column: int) -> bool:
    """Whether a header such as "e-mail" only happens to look like a machine's."""
    heading = table.headings[column]
    if heading.machine is None or heading.phrase == "p" or any(map(str.isdigit, heading.text)):
        return False
    if heading.declared or holds_times(table, column) or table.is_empty(column):
        return False
    twins = [other for other in table.headings if other.machine == heading.machine]
    kin = [other for other in table.headings if other.phrase == heading.phrase]
    return len(twins) == 1 and (heading.role == "wear" or len(kin) == 1)
