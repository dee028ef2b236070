"""Tables with a row for each job and machine."""

import re

import numpy as np

from wearcore.arrays import Ints
from wearcore.errors import SizeError
from wearcore.limits import check_size
from wearfiles.cells.rows import listed, shown, typed
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import ANY_MACHINE, ROUTINGS, fold, key

NO_ROW = -1
_LINES = ("line", "lineno", "orderline", "description", "partno", "partnumber", "article", "sku")


def pair_rows(table: Table, job: int, machine: int) -> tuple[list[str], list[str], Ints]:
    """The jobs, the machines, and the row of each pair of them."""
    jobs, job_of = _numbered(table, job, "job")
    machines, machine_of = _numbered(table, machine, "machine")
    try:
        check_size(len(jobs), len(machines))
    except SizeError as error:
        raise SizeError(f"{table.place}: {error}") from None
    rows = np.full((len(jobs), len(machines)), NO_ROW)
    every = np.arange(len(job_of))
    pairs, first = np.unique(job_of * len(machines) + machine_of, return_index=True)
    rows.flat[pairs] = first
    for row in np.flatnonzero(rows[job_of, machine_of] != every)[:1].tolist():
        j, k = job_of[row], machine_of[row]
        raise table.error(
            f"job {shown(jobs[j])} on machine {shown(machines[k])} is a duplicate of row "
            f"{table.lines[rows[j, k]]}; keep one",
            row,
        )
    _check_spellings(table, job, jobs, rows)
    _warn_of_order_lines(table, job, machine)
    _check_spellings(table, machine, machines, rows.T)
    _check_single(table, machine, machines, rows.T)
    if absent := np.argwhere(rows == NO_ROW).tolist():
        table.notify(
            f"{table.place}: a job cannot run on a machine for which it has no row, such as "
            f"{shown(jobs[absent[0][0]])} on {shown(machines[absent[0][1]])} "
            f"({len(absent):,} of {rows.size:,} pairs)"
        )
    return jobs, machines, rows


def refuse_routings(table: Table, job: int) -> None:
    """The rows of one job are a choice of machines, and cannot be its steps."""
    for column in (*table.having("operation"), *table.having("position")):
        steps: dict[str, str] = {}
        for row, (name, step) in enumerate(zip(table.names(job), table.names(column), strict=True)):
            if name and step and steps.setdefault(name, step) != step:
                cause = f"job {shown(name)} has the operations {listed((steps[name], step))}"
                cure = (
                    "plan one of them, as with --only "
                    f"{typed(f'{table.headings[column].text}={step}')}"
                )
                raise table.error(f"{cause}, but {ROUTINGS}; {cure}", row, column)


def _warn_of_order_lines(table: Table, job: int, machine: int) -> None:
    for column, heading in enumerate(table.headings):
        if column not in (job, machine) and (heading.role == "job" or key(heading.text) in _LINES):
            pairs = {
                pair for pair in zip(table.names(job), table.names(column), strict=True) if pair[1]
            }
            if len(pairs) > len({name for name, _ in pairs}):
                table.warn(
                    f"{table.label(column)} differs within a job, whose rows are a choice of "
                    "machines, so only one is run; if each row is a job, give it a name of its own"
                )


def _numbered(table: Table, column: int, kind: str) -> tuple[list[str], Ints]:
    names = table.names(column)
    index = {name: number for number, name in enumerate(dict.fromkeys(names))}
    if "" in index:
        raise table.error(f"the {kind} is empty; name it on every row", names.index(""), column)
    return list(index), np.array([index[name] for name in names])


def _first(rows: Ints) -> int:
    return int(rows[rows != NO_ROW].min())


def _check_spellings(table: Table, column: int, names: list[str], rows: Ints) -> None:
    """Names that differ only in case or spacing, and never compete, are likely one name."""
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        other = seen.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", fold(name)), index)
        if other != index and not np.any((rows[index] != NO_ROW) & (rows[other] != NO_ROW)):
            raise table.error(
                f"is {shown(name)} the same as {shown(names[other])} in row "
                f"{table.lines[_first(rows[other])]}? Spell them alike, or more differently",
                _first(rows[index]),
                column,
            )


def _check_single(table: Table, column: int, machines: list[str], rows: Ints) -> None:
    for index, name in enumerate(machines):
        parts = [part.strip() for part in re.split(r"[,;/&+|]| or | and | y | o ", name)]
        is_list = len(parts) > 1 and any(part in machines for part in parts)
        if is_list or name in ("*", "?", "-") or key(name) in ANY_MACHINE:
            cause = f"{shown(name)} is not one machine; give the job a row for each machine"
            cause += f", or free all jobs with --machines N {table.option('ignore', column)}"
            raise table.error(cause, _first(rows[index]), column)
