"""A schedule from a table, and a table from an evaluated schedule."""

import math
from collections.abc import Sequence
from difflib import get_close_matches

from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.formats.cells.numerals import reading
from wearcore.formats.cells.rows import Cell, Percent, shown, text_of
from wearcore.formats.meaning.leftovers import OR_IGNORE, unused_columns
from wearcore.formats.tables.names import announces_total, protect
from wearcore.formats.tables.number_columns import Numbers
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import ORDERS, PHRASES, fold, key, resembles, words
from wearcore.instance import Instance
from wearcore.schedule import Schedule, as_schedule

COLUMNS = (
    *("machine", "position", "job", "start", "finish", "due", "tardiness", "weight"),
    *("performance", "performance_after"),
)


def schedule_rows(evaluation: Evaluation, *, for_workbook: bool) -> list[list[Cell]]:
    instance = evaluation.instance
    plain = (evaluation.start, evaluation.finish, instance.due, evaluation.tardiness)
    levels = (evaluation.performance, evaluation.performance_after)
    share = Percent if for_workbook else float
    rows: list[list[Cell]] = [list(COLUMNS)]
    for machine, sequence in zip(instance.machines, evaluation.schedule, strict=True):
        for position, job in enumerate(sequence, 1):
            rows.append(
                [
                    protect(machine, from_formulas=not for_workbook),
                    position,
                    protect(instance.jobs[job], from_formulas=not for_workbook),
                    *(float(values[job]) for values in (*plain, instance.weights)),
                    *(share(values[job]) for values in levels),
                ]
            )
    return rows


def schedule_from_table(table: Table, instance: Instance) -> Schedule:
    job_column = table.required("job", "the job")
    machine_column = table.required("machine", "the machine")
    order_column = _order_column(table, job_column, machine_column)
    _drop_totals(table, instance, job_column, machine_column)
    jobs = _indices(table, job_column, instance.jobs, "job")
    machines = _indices(table, machine_column, instance.machines, "machine")
    rows: list[list[int]] = [[] for _ in instance.machines]
    placed: dict[int, int] = {}
    for row, job in jobs.items():
        name = shown(instance.jobs[job])
        if placed.setdefault(job, row) != row:
            cause = f"job {name} is scheduled twice, here and in row {table.lines[placed[job]]}"
            raise table.error(cause, row, job_column)
        if row not in machines:
            raise table.error(f"job {name} has no machine", row, machine_column)
        if not instance.eligible[job, machines[row]]:
            machine = shown(instance.machines[machines[row]])
            raise table.error(f"job {name} cannot run on machine {machine}", row, machine_column)
        rows[machines[row]].append(row)
    if order_column is not None:
        rows = _in_order(table, order_column, rows)
    try:
        return as_schedule(instance, [[jobs[row] for row in sequence] for sequence in rows])
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None


def _order_column(table: Table, job: int, machine: int) -> int | None:
    """The column that orders a machine's jobs; without one, the rows do."""
    # Beside a job column, "order" is a position if it holds numbers.
    orders = [c for c in table.having("job") if c != job and table.headings[c].phrase in ORDERS]
    column = table.only(table.having("position"), "the position")
    if column is None or table.is_empty(column):
        for other in unused_columns(table, [*table.having("position"), job, machine]):
            parts = [fold(word[0]) for word in words(table.headings[other].text[:200])]
            if any(resembles(part, PHRASES["position"]) for part in parts):
                cause = f"if this gives the order of the jobs, head it 'position', {OR_IGNORE}"
                raise table.error(cause, column=other)
        column = table.only([c for c in orders if table.has_numbers(c)], "the position")
    if column is None and not table.having("position"):
        column = table.only(table.having("start"), "the start")
    known = {job, machine, *([] if column is None else [column])}
    ours = set(map(key, COLUMNS))
    if extra := [
        c for c in unused_columns(table, known) if key(table.headings[c].text) not in ours
    ]:
        table.notify(f"{table.place}: ignored {table.labels(extra)}")
    return None if column is None or table.is_empty(column) else column


def _drop_totals(table: Table, instance: Instance, job: int, machine: int) -> None:
    names = {*instance.jobs, *instance.machines}
    totals = set()
    for row, pair in enumerate(zip(table.names(job), table.names(machine), strict=True)):
        if not all(pair) and any(announces_total(text) and text not in names for text in pair):
            totals.add(row)
    table.drop_totals(totals)


def _indices(table: Table, column: int, names: Sequence[str], kind: str) -> dict[int, int]:
    """Row to index in ``names``, for each row that has a name."""
    exact = {name: index for index, name in enumerate(names)}
    loose: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        loose.setdefault(_as_resaved(name), []).append(index)
    indices = {}
    for row, text in enumerate(table.names(column)):
        if text in exact:
            indices[row] = exact[text]
        elif text:
            matches = loose.get(_as_resaved(text), [])
            if len(matches) != 1:
                close = get_close_matches(text[:100], [name[:100] for name in names], 1)
                hint = f"; did you mean {shown(close[0])}?" if close else ""
                raise table.error(f"unknown {kind} {shown(text)}{hint}", row, column)
            indices[row] = matches[0]
    return indices


def _as_resaved(name: str) -> str:
    """What survives of a name that is retyped, or that a spreadsheet turns from 007 into 7."""
    number = reading(name.replace(",", "."), ".")
    return fold(name.lstrip("'")) if number is None else f"{number:.15g}"


def _in_order(table: Table, column: int, rows: list[list[int]]) -> list[list[int]]:
    ranks = Numbers(table, [column], None).read(column).tolist()
    is_start = table.headings[column].role == "start"
    for sequence in rows:
        taken: dict[float, int] = {}
        for row in sequence:
            if math.isnan(ranks[row]):
                cause = "the cell is empty; fill it in, or delete the column to go by row order"
                raise table.error(cause, row, column)
            if taken.setdefault(ranks[row], row) != row and not is_start:
                raise table.error(
                    f"this machine also has position {text_of(ranks[row])} in row "
                    f"{table.lines[taken[ranks[row]]]}; renumber one (2.5 goes between 2 and 3), "
                    "or delete the column to go by row order",
                    row,
                    column,
                )
    ordered = [sorted(sequence, key=ranks.__getitem__) for sequence in rows]
    if ordered != rows:
        table.notify(f"{table.place}: jobs run in the order of {table.label(column)}, not of rows")
    return ordered
