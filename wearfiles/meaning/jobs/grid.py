"""Listing the jobs and machines of a table, and finding the cell with the time of each pair.

In a *long* table a column names machines, and a row gives a job's time on the one or more in its
cell. Any other table has one row for each job. The *roster* has the machines, and the groups of
machines, that the user has named outside the jobs' table.
"""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Ints
from wearcore.errors import OptionError, SizeError
from wearcore.limits import check_size
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.jobs.mapping import ColumnMapping
from wearfiles.meaning.jobs.unused_columns import LIST_SEPARATOR
from wearfiles.meaning.matching import name_pattern
from wearfiles.meaning.shop.machine_table import Roster, numbered_machines
from wearfiles.tables.number_columns import first_true
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import ANY_MACHINE, fold, key

NO_ROW = -1


@dataclass(frozen=True)
class Grid:
    """The jobs and the machines, and where the table has their data.

    Attributes:
        rows: The table's row for each job and machine, or ``NO_ROW`` if it has none.
        time_index: For each machine, the position of its column among the mapping's ``times``.
        spellings: The name in ``machines`` of each machine that a header names.
    """

    jobs: list[str]
    machines: list[str]
    rows: Ints
    time_index: Ints
    spellings: dict[str, str]

    @property
    def last_rows(self) -> Ints:
        """The last of each job's rows."""
        rows: Ints = self.rows.max(axis=1)
        return rows


def find_grid(table: Table, mapping: ColumnMapping, count: int | None, roster: Roster) -> Grid:
    """Return the table's jobs and machines. ``count`` is the number that ``--machines`` gives."""
    headed = zip(mapping.machine_names, mapping.eligibility or mapping.times, strict=False)
    spellings = {
        name: roster.confirm(name, table, column) if roster.names else name
        for name, column in headed
    }
    if mapping.machine is None:
        jobs = table.unique_names(mapping.job, "job")
        machines = _machines_by_header(table, mapping, list(spellings.values()), count, roster)
        rows = np.broadcast_to(np.arange(len(jobs))[:, None], (len(jobs), len(machines)))
    else:
        if count and table.headings[mapping.machine].lists_machines:
            # The cells then choose among M1, M2 and so on.
            cure = "list {} and the other machines in a table, for --machines FILE"
            source = f"--machines {count}"
            roster = Roster(numbered_machines(count), source, cure, options=("machines",))
            count = None
        jobs, machines, rows = _pair_rows(table, mapping.job, mapping.machine, roster)
        _check_machine_column(table, mapping.machine, machines, rows, count, roster)
    check_machine_count(table.place, len(machines), count)
    return Grid(jobs, machines, rows, np.arange(len(machines)) % len(mapping.times), spellings)


def check_machine_count(place: str, found: int, asked: int | None) -> None:
    """Refuse a file whose own number of machines is not the one that ``--machines`` asks for."""
    if asked not in (None, found):
        cause = f"{place} has {found} machines of its own, not {asked}"
        cure = "--machines is for a table with one time column and no machine column"
        raise OptionError(f"{cause}; {cure}", "machines")


def _machines_by_header(
    table: Table, mapping: ColumnMapping, headed: list[str], count: int | None, roster: Roster
) -> list[str]:
    """Return the machines of a table that is not long, given those that its headers name."""
    machines = headed
    # Eligibility columns may stand for only those of the user's machines that bar some job.
    are_some_of_roster = {*headed} <= {*roster.names} and (roster.source or len(headed) == 1)
    if not headed or (mapping.eligibility and are_some_of_roster):
        machines = roster.names
    if len(mapping.times) == 1 and not mapping.eligibility and count not in (None, len(machines)):
        machines = numbered_machines(count or 0)
    if not machines:
        cause = "there is one time column, for no machine in particular"
        cure = "say how many identical machines there are with --machines N, or use --shop"
        raise table.error(f"{cause}; {cure}", column=mapping.times[0], options=["machines"])
    return machines


def _check_machine_column(
    table: Table, column: int, machines: list[str], rows: Ints, count: int | None, roster: Roster
) -> None:
    """Refuse, or warn of, a column of machines that may not be meant to tie the jobs to them."""
    cause = f"{table.label(column)} ties jobs to"
    cure = f"to let every job run on any machine, add {table.column_option('ignore', column)}"
    if count not in (None, len(machines)):
        cause = f"{cause} {listed(machines)}, not to --machines {count}"
        raise table.error(f"{cause}; {cure}", options=["machines"])
    if count is not None:
        table.warn(f"{cause} {listed(machines)}, so --machines {count} changes nothing; {cure}")
        return
    # A machine that is never one of a choice may be a word such as "open".
    can_run = rows != NO_ROW
    is_in_a_choice = can_run[can_run.sum(axis=1) > 1].any(axis=0)
    never_in_a_choice = itertools.compress(machines, ~is_in_a_choice)
    if unsure := [machine for machine in never_in_a_choice if machine not in roster.names]:
        cure = "if each is a machine, confirm that in a shop file, or with --machines FILE"
        table.warn(f"{cause} {listed(unsure)}; {cure}")


def _pair_rows(
    table: Table, job_column: int, machine_column: int, roster: Roster
) -> tuple[list[str], list[str], Ints]:
    """Return a long table's jobs, its machines, and the row of each pair of them."""
    names = table.names(job_column)
    cells = table.names(machine_column)
    if "" in names:
        raise table.error("the job is empty; name it on every row", names.index(""), job_column)
    lists = machine_lists(table, machine_column, roster)
    jobs = list(dict.fromkeys(names))
    known = roster.names if roster.source or not all(lists.values()) else []
    machines = list(dict.fromkeys([*known, *(name for each in lists.values() for name in each)]))
    try:
        check_size(len(jobs), len(machines))
    except SizeError as error:
        raise SizeError(f"{table.place}: {error}") from None
    if not machines:
        cause = "this names no machine; give them with --machines"
        raise table.error(cause, column=machine_column, options=["machines"])
    # These three arrays have an entry for each machine that each row names.
    job_indices = {name: index for index, name in enumerate(jobs)}
    indices = {cell: [*map(machines.index, each or machines)] for cell, each in lists.items()}
    row_of = np.repeat(np.arange(len(cells)), [len(indices[cell]) for cell in cells])
    job_of = np.array([job_indices[name] for name in names])[row_of]
    machine_of = np.array([index for cell in cells for index in indices[cell]])
    rows = np.full((len(jobs), len(machines)), NO_ROW)
    pairs, first_entries = np.unique(job_of * len(machines) + machine_of, return_index=True)
    rows.flat[pairs] = row_of[first_entries]
    if (repeat := first_true(rows[job_of, machine_of] != row_of)) is not None:
        job = job_of[repeat]
        machine = machine_of[repeat]
        pair = f"job {shown(jobs[job])} on machine {shown(machines[machine])}"
        first = table.row_numbers[rows[job, machine]]
        raise table.error(f"{pair} is a duplicate of row {first}; keep one", row_of[repeat])
    _check_spellings(table, job_column, jobs, rows)
    if not roster.source:
        _check_spellings(table, machine_column, machines, rows.T)
    if not roster.groups and (absent := np.argwhere(rows == NO_ROW).tolist()):
        example = f"{shown(jobs[absent[0][0]])} on {shown(machines[absent[0][1]])}"
        cause = f"a job cannot run on a machine for which it has no row, such as {example}"
        table.notify(f"{table.place}: {cause} ({len(absent):,} of {rows.size:,} pairs)")
    return jobs, machines, rows


def machine_lists(table: Table, column: int, roster: Roster) -> dict[str, list[str]]:
    """Return the machines that each cell names, itself or by a group. An empty list is any."""
    cells = table.names(column)
    is_declared_list = table.headings[column].lists_machines
    parts_of = {
        cell: [*filter(None, map(str.strip, LIST_SEPARATOR.split(cell)))]
        for cell in dict.fromkeys(cells)
    }
    known = {*roster.names, *roster.groups}
    are_lists = is_declared_list or _look_like_lists(parts_of, known)
    every_name = {*parts_of, *itertools.chain.from_iterable(parts_of.values())}
    if not roster.source and any(map(roster.members, every_name)):
        # Where groups are used, an unknown name is a slip, and not one more machine.
        cure = "add a row for {} to that table, or give a machine that group"
        roster = roster._replace(source="the machines' table", cure=cure)
    lists = {}
    for cell, parts in parts_of.items():
        if cell in known:
            names = [cell]
        elif cell not in ("", "*", "?", "-") and key(cell) not in ANY_MACHINE:
            names = parts if are_lists else [cell]
        elif is_declared_list:
            names = []
        else:
            cause = f"{shown(cell)} is not one machine" if cell else "the machine is empty"
            option = table.column_option("machines", column)
            cure = f"name one on every row, or let it be any: {option}"
            raise table.error(f"{cause}; {cure}", cells.index(cell), column)
        machines = []
        for name in names:
            machines += roster.members(name) or [roster.confirm(name, table, column, cell)]
        lists[cell] = list(dict.fromkeys(machines))
    if "" in lists:
        table.notify(f"{table.place}: where {table.label(column)} is empty, any machine will do")
    return lists


def _look_like_lists(parts_of: dict[str, list[str]], known: set[str]) -> bool:
    """Return whether the cells' separators part machines, and are not within their names.

    The parts of a name such as "Press 1, hall B" are unlike each other, never stand alone, and
    always have the same position in their cell.
    """
    placed_parts = {pair for parts in parts_of.values() for pair in enumerate(parts)}
    num_positions = Counter(part for _, part in placed_parts)
    alone = {*parts_of, *known}
    return any(
        len({*map(name_pattern, parts)}) == 1
        or any(part in alone or num_positions[part] > 1 for part in parts)
        for cell, parts in parts_of.items()
        if len(parts) > 1 and cell not in known
    )


def _check_spellings(table: Table, column: int, names: list[str], rows: Ints) -> None:
    """Refuse two names that differ only in case, spacing or zeros, unless they prove to be two.

    ``rows`` has a line for each name, with its row for each partner: each machine of a job, or each
    job of a machine. Two names prove to be two by having a partner in common.
    """
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        other = seen.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", fold(name)), index)
        used = rows[[index, other]] != NO_ROW
        if other != index and used.any(axis=1).all() and not used.all(axis=0).any():
            row = rows[index][used[0]].min()
            earlier = table.row_numbers[rows[other][used[1]].min()]
            cause = f"is {shown(name)} the same as {shown(names[other])} in row {earlier}?"
            raise table.error(f"{cause} Spell them alike, or more differently", row, column)
