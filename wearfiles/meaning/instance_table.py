"""An instance from a table."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.changeovers import Rule
from wearcore.errors import CellError, InputError, MachineError
from wearcore.instance import NEVER, Instance, needs_due_dates
from wearcore.notes import Notes
from wearfiles.cells.rows import Cell, listed, shown, text_of
from wearfiles.meaning.choices import keep_only, weights_by_priority
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.date_column import date_order
from wearfiles.meaning.doubts import check_not_dates, warn_of_doubts, warn_of_names
from wearfiles.meaning.floor import Floor
from wearfiles.meaning.layout import Layout, find_layout
from wearfiles.meaning.long_layout import NO_ROW, pair_rows
from wearfiles.meaning.machine_table import Roster
from wearfiles.meaning.pieces import good_pieces_a_cycle
from wearfiles.meaning.summary import floor_remarks, summarise
from wearfiles.meaning.tooling import copies_in_shop_file, copies_in_table
from wearfiles.meaning.totals import drop_totals
from wearfiles.meaning.values import not_negative, read_times, read_wear
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import label_of
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import NO, YES, Role, says_none

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Grid:
    """For each job and machine, its row in the table; for each machine, which time column."""

    jobs: list[str]
    machines: list[str]
    rows: Ints
    slots: Ints
    spelt: dict[str, str]  # the name of each machine that a header has


def instance_from_table(table: Table, hints: Hints, floor: Floor) -> Instance:
    rows_found, unfiltered = len(table.lines), list(table.columns)
    layout = lay_out(table, hints, floor)
    left_out = rows_found - len(table.lines)
    order = date_order(hints, table, [*(unfiltered[c] for c in layout.timed), *floor.dated])
    numbers = Numbers(table, layout.numeric, hints.decimal)
    clock = Clock(hints, [(table, column) for column in layout.timed] + floor.timed, order)
    drop_totals(table, layout, numbers, clock)
    _warn_of_hidden_rows(table)
    grid = _grid(table, layout, hints.machines, floor.roster)
    clock.hints, calendars = floor.working_time(hints, order, grid.machines)
    origins = {"job": grid.rows.max(axis=1)}
    due = np.full(len(grid.jobs), NEVER)
    due_dates: dict[str, datetime] = {}
    if layout.due is not None:
        stated = clock.moments(numbers, table, layout.due, end_of_day=True)
        due_dates = _by_job(table, layout, [clock.dates.get(c) for c in table.columns[layout.due]])
        origins["due"] = rows = _stated_once(table, grid, layout.due, stated)
        due = _never_if_empty(table, layout.due, grid, stated[rows], layout.objective)
    times = read_times(table, layout, numbers, clock)
    wear = read_wear(table, layout, numbers, np.isfinite(times), hints.wear_percent)
    processing, setups = _processing(table, layout, grid, times, numbers, clock)
    wear = _per_job(table, layout, grid, wear[grid.rows, grid.slots], processing, clock)
    more = floor.arguments(grid.machines, clock)
    if layout.due is not None and not hints.calendar:
        check_not_dates(table, layout.due, due, processing)
    weights = None
    if layout.weight is not None:
        weights, origins["weight"] = _weights(table, layout.weight, grid, numbers, hints)
    if layout.release is not None:
        stated = clock.moments(numbers, table, layout.release, end_of_day=False)
        origins["release"] = rows = _stated_once(table, grid, layout.release, stated)
        more["release"] = np.nan_to_num(stated[rows]).clip(0 if hints.calendar else -np.inf)
        if not hints.calendar:
            check_not_dates(table, layout.release, stated, processing)
    if layout.family is None and not (floor.changeovers or hints.shop) and any(more["changeover"]):
        table.warn("the machines' changeovers are not used, as no column gives the jobs' families")
        more["changeover"] = []
    more["family"], origins["family"] = _families(table, layout, grid, more["changeover"])
    more["changeover"], known = more["changeover"] or None, more["family"] or ()
    more["set_up_for"] = [
        n if n in known or not says_none(n or "") else None for n in more["set_up_for"]
    ]
    more["objective"] = layout.objective
    more["tool"], _ = _name_of_each_job(table, layout, grid, layout.tool, "tool")
    every_tool = () if layout.tool is None else unfiltered[layout.tool]
    more["copies"] = _copies(table, layout, numbers, hints.shop, floor, every_tool)
    wear_families, _ = _name_of_each_job(table, layout, grid, layout.wear_family, "wear family")
    clock.warn_of_bare_numbers()
    remarks = floor_remarks(grid.machines, more, calendars, hints.calendar)
    summary = summarise(
        table, layout, (len(grid.jobs), grid.machines), clock, hints, left_out, remarks
    )
    texts = {table.headings[c].text: [*map(label_of, table.columns[c])] for c in layout.labels}
    labels = {header: _by_job(table, layout, cells) for header, cells in texts.items()}
    notes = Notes(
        summary=summary,
        unit=clock.unit,
        calendar=clock.hints.calendar,
        date_order=order,
        labels=labels,
        due_dates=due_dates,
        headers=_headers(table, layout),
    )
    try:
        names = grid.jobs, grid.machines
        instance = Instance(processing, wear, due, weights, *names, None, notes=notes, **more)
    except MachineError as error:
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
    warn_of_doubts(table, layout, instance)
    warn_of_names(table.place, instance, table.notify)
    return floor.completed(instance, clock, calendars, table.notify, wear_families, setups)


def lay_out(table: Table, hints: Hints, floor: Floor) -> Layout:
    for header in hints.columns:
        table.headed(header, f"[columns] in {hints.shop}" if hints.names_columns else "--column")
    filters = keep_only(table, hints)
    return find_layout(table, hints, filters, floor.roster, floor.needs_families)


def _headers(table: Table, layout: Layout) -> dict[str, str]:
    """Return the header of the label that shows the tool, the family and the quantity."""
    used = {"tool": layout.tool, "family": layout.family, "quantity": layout.quantity}
    roles: tuple[Role, ...] = ("tool", "family", "quantity")
    headers: dict[str, str] = {}
    for role in roles:
        columns = [c for c in (used[role], *table.having(role)) if c in layout.labels]
        if columns and columns[0] is not None:
            headers[role] = table.headings[columns[0]].text
    return headers


def _copies(
    table: Table,
    layout: Layout,
    numbers: Numbers,
    shop: str | None,
    floor: Floor,
    every_tool: Sequence[Cell],
) -> dict[str, int]:
    """Return the counts by tool. The table's own go before the shop file's."""
    needed = [] if layout.tool is None else table.names(layout.tool)
    copies = copies_in_shop_file(shop, floor.copies, needed, set(map(label_of, every_tool)))
    if layout.tool is not None and layout.copies is not None:
        copies |= copies_in_table(table, layout.tool, layout.copies, numbers)
    return copies


def _families(
    table: Table, layout: Layout, grid: _Grid, rules: list[Rule]
) -> tuple[list[str] | None, Ints]:
    """Each job's, and the row that gives it. A matrix may also go by the jobs' own names."""
    if layout.family is None:
        named = {name for rule in rules if isinstance(rule, dict) for name in rule}
        if any(rules) and not named.issuperset(grid.jobs):
            raise table.missing("the family, which changeovers need", "family", "head one 'family'")
        return grid.jobs if any(rules) else None, grid.rows.max(axis=1)
    return _name_of_each_job(table, layout, grid, layout.family, "family")


def _name_of_each_job(
    table: Table, layout: Layout, grid: _Grid, column: int | None, noun: str
) -> tuple[list[str] | None, Ints]:
    """Return each job's name in this column, and the row that gives it. Its rows must agree."""
    if column is None:
        return None, grid.rows.max(axis=1)
    names, jobs, first = table.names(column), table.names(layout.job), dict[str, int]()
    for row in (row for row, name in enumerate(names) if name):
        if names[earlier := first.setdefault(jobs[row], row)] != names[row]:
            cause = f"job {shown(jobs[row])} has another {noun} in row {table.lines[earlier]}"
            raise table.error(f"{cause}; make them agree", row, column)
    rows = np.array([*map(first.get, grid.jobs, grid.rows.max(axis=1))])
    return [names[row] for row in rows], rows


def _by_job(table: Table, layout: Layout, values: Sequence[Value | None]) -> dict[str, Value]:
    return {job: value for job, value in zip(table.names(layout.job), values, strict=True) if value}


def _never_if_empty(table: Table, column: int, grid: _Grid, due: Floats, objective: str) -> Floats:
    empty = np.isnan(due)
    if empty.all() and needs_due_dates(objective):
        raise table.error("the cell is empty, like all here; give due dates", 0, column)
    if empty.any() and needs_due_dates(objective):
        jobs = listed(itertools.compress(grid.jobs, empty), 5)
        table.warn(f"{table.label(column)} is empty for {jobs}, which is planned as never late")
    return np.where(empty, NEVER, due)


def _per_job(
    table: Table, layout: Layout, grid: _Grid, wear: Floats, processing: Floats, clock: Clock
) -> Floats:
    """Compound each rate of wear over the job's base time. A faulty one is left to be refused."""
    for machine, slot in enumerate(grid.slots if layout.wear else ()):
        if per := table.headings[layout.wear[slot]].per:
            rate, spent = wear[:, machine], clock.in_units(processing[:, machine], per)
            valid = (rate > 0) & (rate < 1) & (spent >= 0) & (spent < np.inf)
            rate[valid] = -np.expm1(np.log1p(-rate[valid]) * spent[valid])
    return wear


def _warn_of_hidden_rows(table: Table) -> None:
    if hidden := [line for line in table.lines if line in table.sheet.hidden_rows]:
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
    rows = _stated_once(table, grid, column, stated)
    if (empty := np.isnan(stated[rows])).any():
        jobs = listed(itertools.compress(grid.jobs, empty), 5)
        cause = "is empty; every job weighs 1" if empty.all() else f"is empty, so 1, for {jobs}"
        table.notify(f"{table.place}: {table.label(column)} {cause}")
    return np.where(empty, 1.0, stated[rows]), rows


def _processing(
    table: Table, layout: Layout, grid: _Grid, times: Floats, numbers: Numbers, clock: Clock
) -> tuple[Floats, Floats]:
    """Return each job's time on each machine, for all its pieces and its setup, and that setup."""
    can_run = (grid.rows != NO_ROW) & np.isfinite(times[grid.rows, grid.slots])
    processing = np.where(can_run, times[grid.rows, grid.slots], 0.0)
    # A negative time stays as it is, for the instance to refuse.
    valid = processing >= 0
    per_piece = np.array([table.headings[time].per_piece for time in layout.times])
    setups = np.zeros(processing.shape)
    by_piece = per_piece[grid.slots] & valid
    with np.errstate(over="ignore"):
        if (column := layout.quantity) is not None:
            stated = not_negative(table, column, numbers.read(column), "quantity")
            quantity = stated[rows := _stated_once(table, grid, column, stated)]
            for job in np.flatnonzero(np.isnan(quantity))[:1].tolist():
                cause = f"the cell is empty; job {shown(grid.jobs[job])} needs a number here"
                raise table.error(cause, rows[job], column)
            batch = np.array([table.headings[time].batch for time in layout.times])
            batches = quantity[:, None] / batch[grid.slots]
            processing *= np.where(by_piece, batches, 1)
        if layout.cavities is not None or layout.scrap is not None:
            pieces = good_pieces_a_cycle(table, layout, numbers)
            processing /= np.where(by_piece, pieces[grid.rows], 1)
        for column in set(layout.setups):
            if column is not None:
                setup = clock.durations(numbers, table, column)
                not_negative(table, column, setup, "setup time")
                applies = np.array([each == column for each in layout.setups])[grid.slots]
                setups += np.nan_to_num(setup[grid.rows]) * (applies & valid)
        processing += setups
    for name, column in zip(layout.machines if layout.flags else (), layout.flags, strict=True):
        texts = [text_of(cell).strip(" -").casefold() for cell in table.columns[column]]
        for row in (row for row, text in enumerate(texts) if text not in (*YES, *NO, "")):
            raise table.error(f"{shown(texts[row])} is unclear; write yes or no", row, column)
        can_run[:, grid.machines.index(grid.spelt[name])] &= [text in YES for text in texts]
    for job in np.flatnonzero(~can_run.any(axis=1))[:1].tolist():
        raise _without_machine(table, layout, grid, times, job)
    return np.where(can_run, np.minimum(processing, np.finfo(float).max), np.inf), setups


def _without_machine(
    table: Table, layout: Layout, grid: _Grid, times: Floats, job: int
) -> InputError:
    """Return the error for a job that can run nowhere, placed at the cell to fill in."""
    row = int(grid.rows[job][grid.rows[job] != NO_ROW].min())
    outcome = f"so no machine can run job {shown(grid.jobs[job])}"
    if np.isfinite(times[row]).any():
        cause = f"no yes stands under {table.labels(layout.flags)}, {outcome}; write one"
        return table.error(cause, row, layout.flags[0])
    others = ", like its other times" if len(layout.times) > 1 else ""
    cause = f"the cell is empty{others}, {outcome}; fill it in, or delete the row"
    return table.error(cause, row, layout.times[0])


def _grid(table: Table, layout: Layout, count: int | None, roster: Roster) -> _Grid:
    headed = zip(layout.machines, layout.flags or layout.times, strict=False)
    confirm = (roster if roster.names else Roster([])).confirm
    spelt = {name: confirm(name, table, column) for name, column in headed}
    if layout.machine is not None:
        if count and table.headings[layout.machine].several:
            cure = "list {} and the other machines in a table, for --machines FILE"
            roster = Roster([f"M{n + 1}" for n in range(count)], f"--machines {count}", cure)
            count = None
        jobs, machines, rows = pair_rows(table, layout.job, layout.machine, roster)
        cause = f"{table.label(layout.machine)} ties jobs to"
        cure = f"to let every job run on any machine, add {table.option('ignore', layout.machine)}"
        # A machine that is never one of a choice may be a word such as "open".
        sole = ~(rows[(rows != NO_ROW).sum(axis=1) > 1] != NO_ROW).any(axis=0)
        if count not in (None, len(machines)):
            raise table.error(f"{cause} {listed(machines)}, not to --machines {count}; {cure}")
        if count is not None:
            table.warn(f"{cause} {listed(machines)}, so --machines {count} changes nothing; {cure}")
        elif unsure := [m for m in itertools.compress(machines, sole) if m not in roster.names]:
            cure = "if each is a machine, confirm that in a shop file, or with --machines FILE"
            table.warn(f"{cause} {listed(unsure)}; {cure}")
    else:
        jobs, machines = table.unique_names(layout.job, "job"), list(spelt.values())
        if (
            layout.flags
            and {*machines} <= {*roster.names}
            and (roster.source or len(machines) == 1)
        ) or not machines:
            machines = roster.names
        if len(layout.times) == 1 and not layout.flags and count not in (None, len(machines)):
            machines = [f"M{number + 1}" for number in range(count or 0)]
        if not machines:
            cause = "there is one time column, for no machine in particular"
            cure = "say how many identical machines there are with --machines N, or use --shop"
            raise table.error(f"{cause}; {cure}", column=layout.times[0])
        rows = np.broadcast_to(np.arange(len(jobs))[:, None], (len(jobs), len(machines)))
    check_machine_count(table.place, len(machines), count)
    return _Grid(jobs, machines, rows, np.arange(len(machines)) % len(layout.times), spelt)


def check_machine_count(place: str, found: int, asked: int | None) -> None:
    if asked not in (None, found):
        cure = "--machines is for a table with one time column and no machine column"
        raise InputError(f"{place} has {found} machines of its own, not {asked}; {cure}")


def _stated_once(table: Table, grid: _Grid, column: int, values: Floats) -> Ints:
    """For each job, the row that gives its value. Its other rows must agree, or be empty."""
    stated = np.where(grid.rows == NO_ROW, np.nan, values[grid.rows])
    rows: Ints = np.where(np.isnan(stated), len(values), grid.rows).min(axis=1)
    rows = np.where(rows == len(values), grid.rows.max(axis=1), rows)
    for job, machine in np.argwhere((stated != values[rows, None]) & ~np.isnan(stated))[:1]:
        here = f"job {shown(grid.jobs[job])} has {text_of(stated[job, machine])} here"
        there = f"{text_of(values[rows[job]])} in row {table.lines[rows[job]]}"
        raise table.error(f"{here} but {there}; make them agree", grid.rows[job, machine], column)
    return rows
