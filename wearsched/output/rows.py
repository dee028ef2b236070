"""Turns a schedule into the rows of a CSV file or a sheet, which ``read_schedule`` reads back.

There is a row for each job. Its columns are our own, such as ``start``, and the *labels*: columns
of the user's file, such as the customer, that are carried along. An empty cell is "". A name is
*protected* so that neither a spreadsheet nor our reader takes it for anything but that text.

A *service* is maintenance that restores a machine's full performance.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeAlias

import numpy as np

from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER, Instance
from wearfiles.cells.rows import Cell, Dated, Percent
from wearfiles.tables.headings import parse_heading
from wearfiles.tables.names import protect
from wearfiles.tables.versions import SCHEDULE_COLUMNS
from wearfiles.tables.vocabulary import ORDERS, SERVICES, key
from wearsched.output.objective_text import shows_lateness
from wearsched.output.pauses import changeover_starts, downtime_within, tool_waits
from wearsched.output.tables import labels_of, split_labels
from wearsched.output.times import Times
from wearsched.output.unavoidable_lateness import late_even_if_first

# By header, a cell for each job in the instance's order.
_Columns: TypeAlias = dict[str, list[Cell]]

# A time between two shifts has two dates. A beginning takes the later, and an end the earlier.
_BEGINNINGS = ("start", "release", "changeover_start")
_ENDS = ("finish", "due", "busy_until", "service_until")
_DURATIONS = ("tardiness", "waiting", "changeover", "downtime", "tool_wait")
TIME_COLUMNS = (*_BEGINNINGS, *_ENDS, *_DURATIONS)
_LATENESS = ("due", "tardiness", "days_late", "late_even_if_first")
# What an operator needs, after the job and its first labels. A workbook prints only this far.
_PRINTED = (
    *("service", "changeover_start", "start", "finish", "due", "tardiness"),
    *("days_late", "late_chance"),
)
# These come next in a workbook, where the weight marks the end of what is printed.
_FIRST_UNPRINTED = ("weight", "tool_wait", "late_even_if_first")


def schedule_rows(evaluation: Evaluation, *, for_workbook: bool) -> list[list[Cell]]:
    """Return a header, and a row for each job, machine by machine in running order."""
    instance = evaluation.instance
    columns = _basic_columns(evaluation, for_workbook) | _constraint_columns(evaluation)
    if instance.notes.calendar:
        columns |= _date_columns(evaluation, columns)
    hidden = () if shows_lateness(instance) else _LATENESS
    own_headers = [name for name in SCHEDULE_COLUMNS if name in columns and name not in hidden]
    label_headers = {}
    for label, texts in labels_of(instance).items():
        label_headers[label] = protect(_label_header(label), from_formulas=not for_workbook)
        cells = [texts.get(job, "") for job in instance.jobs]
        columns[label_headers[label]] = [
            text if for_workbook else protect(text, from_formulas=True) for text in cells
        ]
    header = _column_order(instance, own_headers, label_headers, for_workbook)
    order = [job for jobs in evaluation.schedule for job in jobs]
    return [list(header), *([columns[name][job] for name in header] for job in order)]


def _basic_columns(evaluation: Evaluation, for_workbook: bool) -> _Columns:
    """Return the columns that every schedule has, and the chance of being late if it is known."""
    instance = evaluation.instance
    as_share = Percent if for_workbook else float
    positions = {job: place for jobs in evaluation.schedule for place, job in enumerate(jobs, 1)}
    machines = [instance.machines[machine] for machine in evaluation.machine]
    columns: _Columns = {
        "machine": [protect(name, from_formulas=not for_workbook) for name in machines],
        "position": [positions[job] for job in range(instance.num_jobs)],
        "job": [protect(name, from_formulas=not for_workbook) for name in instance.jobs],
        "start": evaluation.start.tolist(),
        "finish": evaluation.finish.tolist(),
        "due": ["" if due >= NEVER else due for due in instance.due.tolist()],
        "tardiness": evaluation.tardiness.tolist(),
        "weight": instance.weights.tolist(),
        "performance": list(map(as_share, evaluation.performance)),
        "performance_after": list(map(as_share, evaluation.performance_after)),
    }
    if evaluation.risk:
        columns["late_chance"] = list(map(as_share, evaluation.risk.late_chance.values()))
    return columns


def _constraint_columns(evaluation: Evaluation) -> _Columns:
    """Return the columns for those features, such as services, that this instance has."""
    instance = evaluation.instance
    columns: _Columns = {}
    if not instance.is_plain:
        down = downtime_within(evaluation, evaluation.available, evaluation.start)
        columns["release"] = instance.release.tolist()
        columns["busy_until"] = evaluation.free_from.tolist()
        columns["waiting"] = (evaluation.start - evaluation.available - down).clip(0).tolist()
        columns["format_version"] = [instance.format_version] * instance.num_jobs
    if instance.changeovers:
        columns["changeover"] = [time or "" for time in evaluation.changeover.tolist()]
        starts = zip(columns["changeover"], changeover_starts(evaluation).tolist(), strict=True)
        columns["changeover_start"] = [start if time else "" for time, start in starts]
    if instance.tools:
        columns["tool_wait"] = [time or "" for time in tool_waits(evaluation).tolist()]
    if running := instance.notes.running.values():
        columns["running"] = ["yes" if job in running else "" for job in instance.jobs]
    if instance.notes.calendar or not instance.is_plain:
        answers = np.where(late_even_if_first(evaluation), "yes", "no")
        columns["late_even_if_first"] = np.where(evaluation.tardiness > 0, answers, "").tolist()
    if any(instance.downtime):
        down = downtime_within(evaluation, evaluation.free_from, evaluation.finish)
        columns["downtime"] = [time or "" for time in down.tolist()]
    if instance.has_services:
        ends = zip(evaluation.serviced, evaluation.service_until.tolist(), strict=True)
        columns["service"] = ["yes" if serviced else "" for serviced in evaluation.serviced]
        columns["service_until"] = [end if serviced else "" for serviced, end in ends]
    return columns


def _date_columns(evaluation: Evaluation, columns: _Columns) -> _Columns:
    """Return those of ``columns`` that hold points in time as dates, and a column of days late.

    An empty cell stays empty, and a time that has no date stays a number.
    """
    times = Times(evaluation)
    dated: _Columns = {"days_late": ["" if days is None else days for days in times.days_late()]}
    for name in columns.keys() & {*_BEGINNINGS, *_ENDS}:
        if name == "due":
            dates = times.file_due_dates()
        else:
            values = [float(cell or 0) for cell in columns[name]]
            dates = times.file_dates(values, begins=name in _BEGINNINGS)
        dated[name] = [
            cell if date is None or cell == "" else _date_cell(date)
            for cell, date in zip(columns[name], dates, strict=True)
        ]
    return dated


def _date_cell(date: datetime) -> Dated:
    """Return a cell that holds this date, to the minute."""
    return Dated(f"{date:%Y-%m-%d %H:%M}")


def _column_order(
    instance: Instance, own_headers: list[str], label_headers: dict[str, str], for_workbook: bool
) -> list[str]:
    """Return all the headers in order. ``label_headers`` has the header written for each label.

    In CSV, the labels follow the job's name. A workbook is for people, so only a few do, and the
    times that an operator needs come before the rest.
    """
    after_job = own_headers.index("job") + 1
    first, figures = own_headers[:after_job], own_headers[after_job:]
    if not for_workbook:
        return [*first, *label_headers.values(), *figures]
    leading, trailing = (
        [label_headers[label] for label in part] for part in split_labels(instance)
    )
    prominent = [name for name in (*_PRINTED, *_FIRST_UNPRINTED) if name in figures]
    others = [name for name in figures if name not in prominent]
    return [*first, *leading, *prominent, *trailing, *others]


def _label_header(header: str) -> str:
    """Return a label's header, marked as a note if it would be read back as a column of ours."""
    heading = parse_heading(header)
    is_read = heading.role in ("machine", "position", "start") or heading.phrase in ORDERS
    is_taken = key(header) in (*map(key, SCHEDULE_COLUMNS), *SERVICES)
    return f"note: {header}" if is_read or is_taken else header


def machine_state_rows(instance: Instance) -> list[list[Cell]]:
    """Return a header, and a row for each machine's state at the start of a dated plan.

    The next day's plan needs it for a machine that has begun no job by then. A column that would
    be empty is left out.
    """
    calendar = instance.notes.calendar
    assert calendar is not None

    def name_cells(names: Sequence[str | None]) -> list[Cell]:
        """Return the names as a workbook's cells."""
        return [protect(name or "", from_formulas=False) for name in names]

    ready = zip(instance.ready, calendar.minutes_at(instance.ready, begins=False), strict=True)
    columns: dict[str, list[Cell]] = {
        "machine": name_cells(instance.machines),
        "performance": list(map(Percent, instance.performance)),
        "ready": [_date_cell(date) if time and date else "" for time, date in ready],
        "set_up_for": name_cells(instance.set_up_for),
        "mounted": name_cells(instance.mounted),
    }
    header = [name for name, cells in columns.items() if any(cells)]
    return [list(header), *map(list, zip(*(columns[name] for name in header), strict=True))]
