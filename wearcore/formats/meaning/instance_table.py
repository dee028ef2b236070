"""An instance from a table, and a table from an instance."""

import math
from dataclasses import dataclass

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.errors import CellError, InputError, MachineError
from wearcore.formats.cells.rows import Cell, Percent, shown, text_of
from wearcore.formats.meaning.layout import Layout, find_layout
from wearcore.formats.meaning.long_layout import NO_ROW, pair_rows
from wearcore.formats.meaning.machine_table import MachineTable
from wearcore.formats.meaning.totals import drop_totals
from wearcore.formats.meaning.values import check_not_dates, read_times, read_wear
from wearcore.formats.tables.headings import machine_labels
from wearcore.formats.tables.names import protect
from wearcore.formats.tables.number_columns import Numbers
from wearcore.formats.tables.table import Table
from wearcore.instance import Instance


@dataclass(frozen=True)
class _Grid:
    """For each job and machine, its row in the table; for each machine, which time column."""

    jobs: list[str]
    machines: list[str]
    rows: Ints
    slots: Ints


def instance_from_table(
    table: Table,
    machines: int | None,
    wear_percent: bool,
    decimal: str | None,
    floor: MachineTable | None,
) -> Instance:
    layout = find_layout(table)
    numbers = Numbers(table, layout.numeric, decimal)
    drop_totals(table, layout, numbers)
    grid = _grid(table, layout, machines, floor.names if floor else [])
    due = numbers.read(layout.due)
    times = read_times(table, layout, numbers)
    wear = read_wear(table, layout, numbers, np.isfinite(times), wear_percent)
    processing = np.where(grid.rows == NO_ROW, np.inf, times[grid.rows, grid.slots])
    origins = {"job": grid.rows.max(axis=1), "due": _stated_once(table, grid, layout.due, due)}
    check_not_dates(table, layout.due, due, processing)
    weights = None
    if layout.weight is not None:
        stated = numbers.read(layout.weight, allow_percent=True)
        if np.isnan(stated).all():
            table.notify(
                f"{table.place}: {table.label(layout.weight)} is empty; every job weighs 1"
            )
        else:
            origins["weight"] = _stated_once(table, grid, layout.weight, stated)
            weights = stated[origins["weight"]]
    more = floor.arguments(grid.machines) if floor else {}
    if layout.release is not None:
        stated = numbers.read(layout.release)
        origins["release"] = _stated_once(table, grid, layout.release, stated, required=False)
        more["release"] = np.nan_to_num(stated[origins["release"]])
    try:
        wear, due = wear[grid.rows, grid.slots], due[origins["due"]]
        return Instance(processing, wear, due, weights, grid.jobs, grid.machines, None, **more)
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


def instance_rows(instance: Instance, version: int, *, for_workbook: bool) -> list[list[Cell]]:
    """The header and a row for each job. Wear and weights are left out if they say nothing."""
    labels = machine_labels(instance.machines)
    has_wear, has_weights = instance.wear.any(), (instance.weights != 1).any()
    header: list[Cell] = ["job", "due", *(f"p_{label}" for label in labels)]
    header += [f"e_{label}" for label in labels if has_wear] + ["weight"] * bool(has_weights)
    header += ["release", "format_version"] * (version > 1)
    share = Percent if for_workbook else float
    rows = [header]
    for job, name in enumerate(instance.jobs):
        times, wear = instance.processing[job].tolist(), instance.wear[job].tolist()
        row: list[Cell] = [protect(name, from_formulas=not for_workbook), float(instance.due[job])]
        row += ["" if time == math.inf else time for time in times]
        if has_wear:
            row += ["" if p == math.inf else share(e) for p, e in zip(times, wear, strict=True)]
        if has_weights:
            row.append(float(instance.weights[job]))
        if version > 1:
            row += [float(instance.release[job]), version]
        rows.append(row)
    return rows


def _grid(table: Table, layout: Layout, count: int | None, named: list[str]) -> _Grid:
    if layout.machine is not None:
        jobs, machines, rows = pair_rows(table, layout.job, layout.machine)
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
