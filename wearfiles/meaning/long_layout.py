"""Tables with a column of machines. A row gives a job's time on the one or more in its cell."""

import itertools
import re
from collections import Counter

import numpy as np

from wearcore.arrays import Ints
from wearcore.errors import SizeError
from wearcore.limits import check_size
from wearfiles.cells.rows import listed, shown, typed
from wearfiles.meaning.leftovers import LIST_SEPARATOR
from wearfiles.meaning.machine_table import Roster
from wearfiles.meaning.matching import name_pattern
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import ANY_MACHINE, ROUTINGS, fold, key

NO_ROW = -1


def pair_rows(
    table: Table, job: int, machine: int, roster: Roster
) -> tuple[list[str], list[str], Ints]:
    """The jobs, the machines, and the row of each pair of them."""
    names, cells = table.names(job), table.names(machine)
    if "" in names:
        raise table.error("the job is empty; name it on every row", names.index(""), job)
    lists = machine_lists(table, machine, roster)
    jobs = {name: number for number, name in enumerate(dict.fromkeys(names))}
    known = roster.names if roster.source or not all(lists.values()) else []
    machines = list(dict.fromkeys([*known, *(name for each in lists.values() for name in each)]))
    try:
        check_size(len(jobs), len(machines))
    except SizeError as error:
        raise SizeError(f"{table.place}: {error}") from None
    if not machines:
        raise table.error("this names no machine; give them with --machines", column=machine)
    places = {cell: [*map(machines.index, each or machines)] for cell, each in lists.items()}
    every = np.repeat(np.arange(len(cells)), [len(places[cell]) for cell in cells])
    job_of = np.array([jobs[name] for name in names])[every]
    machine_of = np.array([place for cell in cells for place in places[cell]])
    rows = np.full((len(jobs), len(machines)), NO_ROW)
    pairs, first = np.unique(job_of * len(machines) + machine_of, return_index=True)
    rows.flat[pairs] = every[first]
    for pair in np.flatnonzero(rows[job_of, machine_of] != every)[:1].tolist():
        row, k = every[pair], machine_of[pair]
        cause = f"job {shown(names[row])} on machine {shown(machines[k])} is a duplicate of row"
        raise table.error(f"{cause} {table.lines[rows[job_of[pair], k]]}; keep one", row)
    _check_spellings(table, job, list(jobs), rows)
    if not roster.source:
        _check_spellings(table, machine, machines, rows.T)
    if not roster.groups and (absent := np.argwhere(rows == NO_ROW).tolist()):
        example = f"{shown(list(jobs)[absent[0][0]])} on {shown(machines[absent[0][1]])}"
        cause = f"a job cannot run on a machine for which it has no row, such as {example}"
        table.notify(f"{table.place}: {cause} ({len(absent):,} of {rows.size:,} pairs)")
    return list(jobs), machines, rows


def machine_lists(table: Table, column: int, roster: Roster) -> dict[str, list[str]]:
    """The machines that each cell names, itself or by their group. None at all stands for any."""
    cells, several = table.names(column), table.headings[column].several
    split = {cell: LIST_SEPARATOR.split(cell) for cell in dict.fromkeys(cells)}
    split = {cell: [*filter(None, map(str.strip, parts))] for cell, parts in split.items()}
    # The parts of "Press 1, hall B" are unlike, and always stand in the same place.
    standings = {pair for parts in split.values() for pair in enumerate(parts)}
    places = Counter(part for _, part in standings)
    known = {*roster.names, *roster.groups}
    alone = {*split, *known}
    splits = several or any(
        len({*map(name_pattern, parts)}) == 1 or any(p in alone or places[p] > 1 for p in parts)
        for cell, parts in split.items()
        if len(parts) > 1 and cell not in known
    )
    if not roster.source and any(roster.members(name) for name in (*split, *places)):
        # Where groups are used, an unknown name is a slip, and not one more machine.
        cure = "add a row for {} to that table, or give a machine that group"
        roster = roster._replace(source="the machines' table", cure=cure)
    lists = {}
    for cell, parts in split.items():
        is_open = cell in ("", "*", "?", "-") or key(cell) in ANY_MACHINE
        if is_open and cell not in known and not several:
            cause = f"{shown(cell)} is not one machine" if cell else "the machine is empty"
            cure = f"name one on every row, or let it be any: {table.option('machines', column)}"
            raise table.error(f"{cause}; {cure}", cells.index(cell), column)
        names = [cell] if cell in known else [] if is_open else parts if splits else [cell]
        each = (roster.members(n) or [roster.confirm(n, table, column, cell)] for n in names)
        lists[cell] = list(dict.fromkeys(itertools.chain.from_iterable(each)))
    if "" in lists:
        table.notify(f"{table.place}: where {table.label(column)} is empty, any machine will do")
    return lists


def refuse_routings(table: Table, job: int) -> None:
    """The rows of one job are a choice of machines, and cannot be its steps."""
    for column in (*table.having("operation"), *table.having("position")):
        steps: dict[str, str] = {}
        for row, (name, step) in enumerate(zip(table.names(job), table.names(column), strict=True)):
            if name and step and steps.setdefault(name, step) != step:
                cause = f"job {shown(name)} has the operations {listed((steps[name], step))}"
                choice = typed(f"{table.headings[column].text}={step}", longest=100)
                cure = f"plan one, as with --only {choice}"
                raise table.error(f"{cause}, but {ROUTINGS}; {cure}", row, column)


def _check_spellings(table: Table, column: int, names: list[str], rows: Ints) -> None:
    """Names that differ only in case or spacing, and never compete, are likely one name."""
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        other = seen.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", fold(name)), index)
        used = rows[[index, other]] != NO_ROW
        if other != index and used.any(axis=1).all() and not used.all(axis=0).any():
            row, earlier = rows[index][used[0]].min(), table.lines[rows[other][used[1]].min()]
            cause = f"is {shown(name)} the same as {shown(names[other])} in row {earlier}?"
            raise table.error(f"{cause} Spell them alike, or more differently", row, column)
