"""Settling which columns hold times, where their headers alone do not."""

from dataclasses import replace

from wearfiles.cells.rows import text_of
from wearfiles.meaning.units import holds_times
from wearfiles.tables.headings import Heading, parse_heading
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import NO, NOT_MACHINES, ROLES, TIME_UNITS, YES, fold, key, words


def adopt_machines(table: Table, named: list[str]) -> None:
    """Tie a column to a known machine: to one that is ``named``, or has a column of wear."""
    timed = {fold(h.machine) for h in table.headings if h.role == "time" and h.machine}
    worn = {fold(h.machine) for h in table.headings if h.role == "wear" and h.machine} - timed
    known = {fold(name): name for name in named}
    for column, heading in enumerate(table.headings):
        named_in_header = fold(parse_heading(heading.text).machine or heading.text)
        name = heading.machine or known.get(named_in_header)
        if heading.role is None and heading.text and fold(heading.text) in worn:
            heading = replace(heading, role="time", machine=heading.text)
        elif name and (heading.several or (heading.role is None and _is_flag(table, column))):
            heading = Heading(heading.text, "time", machine=name, several=heading.several)
        elif name and heading.declared and heading.role in ("time", "wear", "setup"):
            heading = replace(heading, machine=name)
        table.headings[column] = heading


def adopt_times(table: Table) -> list[int]:
    """Amend the headings. Returns the columns that only say whether a job can run on a machine."""
    columns = [column for column in table.having("time") if not is_prose(table, column)]
    flags = [c for c in columns if table.headings[c].several or _is_flag(table, c)]
    others = [c for c in columns if c not in flags] or _by_unit_alone(table)
    if len(others) != 1 or (len(flags) < 2 and all(map(table.has_numbers, flags))):
        flags, others = [], columns or _by_unit_alone(table)
    if declared := [column for column in others if table.headings[column].declared]:
        ours = [c for c in others if table.headings[c].machine and table.headings[c].phrase == "p"]
        others = sorted({*declared, *ours})
    elif any(not (table.headings[c].per_piece or table.headings[c].machine) for c in others):
        others = [column for column in others if not table.headings[column].per_piece]
    for column in {*columns} - {*others}:
        table.headings[column] = replace(table.headings[column], role=None)
    for column in declared if len(others) > 1 else ():
        name = (heading := table.headings[column]).machine or heading.text
        table.headings[column] = replace(heading, machine=name, phrase="p", leads=True)
    # A lone "Estimated time" is the one time column, not that of a machine called Estimated.
    if len(others) == 1 and is_guess(table, others[0]):
        heading = replace(table.headings[others[0]], role="time", machine=None)
        is_rate = bool(heading.per and not heading.phrase)
        table.headings[others[0]] = replace(heading, per_piece=heading.per_piece or is_rate)
    return flags


def _by_unit_alone(table: Table) -> list[int]:
    """Columns such as "Estimated hours", or "Pieces an hour"."""

    def qualifies(column: int) -> bool:
        heading = table.headings[column]
        parts = {key(word[0]) for word in words(heading.text)} - {"min", "unit", "total"}
        roles = {ROLES.get(part) for part in parts} - {None, "time", "job"}
        if heading.per_piece:
            roles.discard("quantity")  # as in "min/100 pcs"
        is_time = heading.unit in TIME_UNITS and not (roles or parts & {*NOT_MACHINES})
        is_rate = heading.per and roles == {"quantity"}
        return bool(not heading.role and (is_time or is_rate) and holds_times(table, column))

    return list(filter(qualifies, range(len(table.headings))))


def _is_flag(table: Table, column: int) -> bool:
    heading = table.headings[column]
    texts = {text_of(cell).strip(" -").casefold() for cell in set(table.columns[column])}
    return not (heading.phrase or heading.declared) and texts <= {*YES, *NO, ""}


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
