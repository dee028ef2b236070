"""An instance from a table."""

import itertools
from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.errors import CellError, InputError, MachineError
from wearcore.instance import Instance
from wearcore.notes import Notes
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.choices import column_headed, keep_only, weights_by_priority
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.date_column import date_order
from wearfiles.meaning.layout import Layout, find_layout
from wearfiles.meaning.long_layout import NO_ROW, pair_rows
from wearfiles.meaning.machine_table import MachineTable
from wearfiles.meaning.summary import summarise
from wearfiles.meaning.totals import drop_totals
from wearfiles.meaning.values import check_not_dates, not_negative, read_times, read_wear
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import YES


@dataclass(frozen=True)
class _Grid:
    """For each job and machine, its row in the table; for each machine, which time column."""

    jobs: list[str]
    machines: list[str]
    rows: Ints
    slots: Ints


def instance_from_table(table: Table, hints: Hints, floor: MachineTable | None) -> Instance:
    order = date_order(hints, [table, floor.table] if floor else [table])
    rows_found = len(table.lines)
    for header in hints.columns:
        column_headed(table, header, "--column")
    filters = keep_only(table, hints)
    left_out = rows_found - len(table.lines)
    layout = find_layout(table, hints, filters)
    numbers = Numbers(table, layout.numeric, hints.decimal)
    clock = Clock(hints, [(table, c) for c in layout.timed] + (floor.timed if floor else []), order)
    drop_totals(table, layout, numbers, clock)
    _warn_of_hidden_rows(table)
    grid = _grid(table, layout, hints.machines, floor.names if floor else [])
    due = clock.moments(numbers, table, layout.due, end_of_day=True)
    times = read_times(table, layout, numbers, clock)
    wear = read_wear(table, layout, numbers, np.isfinite(times), hints.wear_percent)
    processing = _processing(table, layout, grid, times, numbers, clock)
    origins = {"job": grid.rows.max(axis=1), "due": _stated_once(table, grid, layout.due, due)}
    more = floor.arguments(grid.machines, clock) if floor else {}
    if not hints.calendar:
        check_not_dates(table, layout.due, due, processing)
    weights = None
    if layout.weight is not None:
        weights, origins["weight"] = _weights(table, layout.weight, grid, numbers, hints)
    if layout.release is not None:
        stated = clock.moments(numbers, table, layout.release, end_of_day=False)
        origins["release"] = _stated_once(table, grid, layout.release, stated, required=False)
        more["release"] = np.nan_to_num(stated[origins["release"]]).clip(
            0 if hints.calendar else -np.inf
        )
        if not hints.calendar:
            check_not_dates(table, layout.release, stated, processing)
    clock.warn_of_bare_numbers()
    summary = summarise(table, layout, (len(grid.jobs), grid.machines), clock.unit, hints, left_out)
    notes = Notes(summary, (), clock.unit, hints.calendar, order)
    try:
        wear, due = wear[grid.rows, grid.slots], due[origins["due"]]
        return Instance(
            processing, wear, due, weights, grid.jobs, grid.machines, None, notes=notes, **more
        )
    except MachineError as error:
        assert floor is not None
        raise floor.locate(error) from None
    except CellError as error:
        if error.machine is None:
            column = getattr(layout, error.field)
            raise table.error(str(error), origins[error.field][error.job], column) from None
        columns = layout.wear if error.field == "wear" and layout.wear else layout.times
        row, column = grid.rows[error.job, error.machine], columns[grid.slots[error.machine]]
        raise table.error(str(error), row, column) from None
    except InputError as error:
        raise type(error)(f"{table.place}: {error}") from None


def _warn_of_hidden_rows(table: Table) -> None:
    if hidden := [line for line in table.lines if line in table.hidden_lines]:
        rows = ", ".join(map(str, hidden[:12])) + ", ..." * (len(hidden) > 12)
        cure = "delete them, or use --only"
        table.warn(f"hidden or filtered rows are planned like the others: {rows}; {cure}")


def _weights(
    table: Table, column: int, grid: _Grid, numbers: Numbers, hints: Hints
) -> tuple[Floats, Ints]:
    """Each job's weight, and the row that gives it."""
    if hints.priority:
        stated = weights_by_priority(table, column, hints)
    else:
        stated = numbers.read(column, allow_percent=True, hint="; --priority weighs words")
    rows = _stated_once(table, grid, column, stated, required=False)
    if (empty := np.isnan(stated[rows])).any():
        jobs = listed(itertools.compress(grid.jobs, empty), 5)
        cause = "is empty; every job weighs 1" if empty.all() else f"is empty, so 1, for {jobs}"
        table.notify(f"{table.place}: {table.label(column)} {cause}")
    return np.where(empty, 1.0, stated[rows]), rows


def _processing(
    table: Table, layout: Layout, grid: _Grid, times: Floats, numbers: Numbers, clock: Clock
) -> Floats:
    """Each job's time on each machine: for all its pieces, and with its setup."""
    can_run = (grid.rows != NO_ROW) & np.isfinite(times[grid.rows, grid.slots])
    processing = np.where(can_run, times[grid.rows, grid.slots], 0.0)
    # A negative time stays as it is, for the instance to refuse.
    valid = processing >= 0
    with np.errstate(over="ignore"):
        if (column := layout.quantity) is not None:
            stated = not_negative(table, column, numbers.read(column), "quantity")
            per_piece = np.array([table.headings[time].per_piece for time in layout.times])
            quantity = stated[_stated_once(table, grid, column, stated)]
            processing *= np.where(per_piece[grid.slots] & valid, quantity[:, None], 1)
        for column in set(layout.setups):
            if column is not None:
                setup = not_negative(
                    table, column, clock.durations(numbers, table, column), "setup time"
                )
                applies = np.array([each == column for each in layout.setups])[grid.slots]
                processing += np.nan_to_num(setup[grid.rows]) * (applies & valid)
    for machine, column in enumerate(layout.flags):
        can_run[:, machine] &= [
            text_of(cell).strip().casefold() in YES for cell in table.columns[column]
        ]
    return np.where(can_run, np.minimum(processing, np.finfo(float).max), np.inf)


def _grid(table: Table, layout: Layout, count: int | None, named: list[str]) -> _Grid:
    if layout.machine is not None:
        jobs, machines, rows = pair_rows(table, layout.job, layout.machine)
        if count is not None:
            cause = (
                f"{table.label(layout.machine)} ties the jobs to {listed(machines)}, so --machines "
                f"{count}"
            )
            cure = (
                f"to let every job run on any machine, add {table.option('ignore', layout.machine)}"
            )
            if count != len(machines):
                raise table.error(f"{cause} does not fit; {cure}")
            table.warn(f"{cause} changes nothing; {cure}")
    else:
        jobs, machines = table.unique_names(layout.job, "job"), layout.machines
        if not machines and count in (None, len(named)):
            machines = named
        if len(layout.times) == 1 and count not in (None, len(machines)):
            machines = [f"M{number + 1}" for number in range(count or 0)]
        if not machines:
            raise table.error(
                "there is one time column, for no machine in particular; say how many identical "
                "machines there are with --machines N",
                column=layout.times[0],
            )
        rows = np.broadcast_to(np.arange(len(jobs))[:, None], (len(jobs), len(machines)))
    check_machine_count(table.place, len(machines), count)
    return _Grid(jobs, machines, rows, np.arange(len(machines)) % len(layout.times))


def check_machine_count(place: str, found: int, asked: int | None) -> None:
    if asked not in (None, found):
        raise InputError(
            f"{place} has {found} machines of its own, not {asked}; --machines is for a table "
            "with one time column and no machine column"
        )


def _stated_once(
    table: Table, grid: _Grid, column: int, values: Floats, required: bool = True
) -> Ints:
    """For each job, the row that gives its value. Its other rows must agree, or be empty."""
    stated = np.where(grid.rows == NO_ROW, np.nan, values[grid.rows])
    rows: Ints = np.where(np.isnan(stated), len(values), grid.rows).min(axis=1)
    if not required:
        rows = np.where(rows == len(values), grid.rows.max(axis=1), rows)
    for job in np.flatnonzero(rows == len(values))[:1].tolist():
        cause = f"the cell is empty; job {shown(grid.jobs[job])} needs a number here"
        raise table.error(cause, grid.rows[job].max(), column)
    for job, machine in np.argwhere((stated != values[rows, None]) & ~np.isnan(stated))[:1]:
        raise table.error(
            f"job {shown(grid.jobs[job])} has {text_of(stated[job, machine])} here but "
            f"{text_of(values[rows[job]])} in row {table.lines[rows[job]]}; make them agree",
            grid.rows[job, machine],
            column,
        )
    return rows
