"""Reading a schedule from a table: one that we wrote, one that was edited, or anyone's.

Only each job's machine, the order of the jobs and the services are read. Times follow from those.
A service is a mark in the row of the job that it comes before, or a row of its own.

A *service* is maintenance that restores a machine's full performance.
"""

import itertools
import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import datetime

from wearcore.arrays import Floats
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearcore.notes import Notes
from wearcore.schedule import Schedule, as_schedule
from wearcore.worktime import Calendar
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.date_column import find_date_order
from wearfiles.meaning.matching import match_names
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.headings import is_note
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import announces_total
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table
from wearfiles.tables.versions import SCHEDULE_COLUMNS
from wearfiles.tables.vocabulary import ORDERS, PHRASES, SERVICES, key, resembles, words, yes_or_no


def schedule_from_table(
    table: Table, instance: Instance, partial: bool, outdated: bool
) -> tuple[Schedule, Table]:
    """Return the schedule, and the table without its rows of totals.

    A ``partial`` schedule may leave jobs out. An ``outdated`` one may name jobs that have gone.
    """
    job_column = table.required_column("job", "the job")
    machine_column = table.required_column("machine", "the machine")
    service_column = _service_column(table, instance)
    order_column = _order_column(table, job_column, machine_column)
    _note_unused(table, [job_column, machine_column, order_column, service_column], instance.notes)
    if order_column is not None and table.is_empty(order_column):
        order_column = None
    table = _without_total_rows(table, instance, job_column, machine_column)
    jobs, service_rows, gone_rows = _classify_rows(table, job_column, instance, outdated)
    machines = match_names(table, machine_column, instance.machines, "machine", gone_rows)
    sequences: list[list[int]] = [[] for _ in instance.machines]  # each machine's rows
    first_rows: dict[int, int] = {}
    for row in sorted({*jobs, *service_rows}):
        job = jobs.get(row)
        what = "the service" if job is None else f"job {shown(instance.jobs[job])}"
        if job is not None and (first := first_rows.setdefault(job, row)) != row:
            cause = f"{what} is scheduled twice, here and in row {table.row_numbers[first]}"
            raise table.error(cause, row, job_column)
        if row not in machines:
            raise table.error(f"{what} has no machine", row, machine_column)
        if job is not None and not instance.eligible[job, machines[row]]:
            machine = shown(instance.machines[machines[row]])
            raise table.error(f"{what} cannot run on machine {machine}", row, machine_column)
        sequences[machines[row]].append(row)
    if order_column is not None:
        sequences = _in_order(table, order_column, sequences, instance.notes)
    serviced_rows = _serviced_rows(table, instance, service_column, sequences, service_rows)
    serviced = [jobs[row] for row in serviced_rows]
    job_sequences = ([jobs[row] for row in rows if row in jobs] for rows in sequences)
    try:
        schedule = as_schedule(instance, Schedule(job_sequences, serviced), partial)
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None
    if (starts := table.columns_with("start")) and jobs and not outdated:
        with suppress(InputError):
            _note_start_not_kept(table, starts[0], instance, schedule, jobs)
    return schedule, table


def stated_tardiness(table: Table) -> dict[str, float] | None:
    """Return how late a written plan says each job is, or None if it does not say."""
    columns = _columns_headed(table, ("tardiness",))
    if not columns or table.is_empty(columns[0]):
        return None
    try:
        values = NumberReader(table, columns, None).read(table, columns[0]).tolist()
    except InputError:
        return None
    jobs = table.names(table.required_column("job", "the job"))
    return {job: value for job, value in zip(jobs, values, strict=True) if value >= 0}


def _columns_headed(table: Table, keys: Collection[str]) -> list[int]:
    """Return the columns whose headers have one of these keys."""
    return [column for column, heading in enumerate(table.headings) if key(heading.text) in keys]


def _service_column(table: Table, instance: Instance) -> int | None:
    """Return the column that marks the jobs before which a service comes, if there is one."""
    columns = _columns_headed(table, SERVICES)
    if instance.has_services:
        return table.at_most_one(columns, "the services")
    # Here a column of other words is about something else, such as a kind of delivery.
    for column in columns:
        if all(yes_or_no(text_of(cell)) is not None for cell in table.columns[column]):
            return column
    return None


def _order_column(table: Table, job: int, machine: int) -> int | None:
    """Return the column that orders each machine's jobs: the position, or else the start."""
    positions = table.columns_with("position")
    column = table.at_most_one(positions, "the position")
    if column is None or table.is_empty(column):
        for other in table.unused_columns([*positions, job, machine]):
            header = table.headings[other].text
            parts = (key(word[0]) for word in words(header[:200]))
            if not is_note(header) and any(resembles(part, PHRASES["position"]) for part in parts):
                cure = f"head it 'position', {table.ignore_advice(other)}"
                raise table.error(f"if this orders the jobs, {cure}", column=other)
        # Beside a job column, "order" is a position if it holds numbers.
        orders = [
            other
            for other in table.columns_with("job")
            if other != job and table.headings[other].phrase in ORDERS and table.has_numbers(other)
        ]
        column = table.at_most_one(orders, "the position")
    if column is None and not positions:
        column = table.at_most_one(table.columns_with("start"), "the start")
        days = _columns_headed(table, ("date", "day", "fecha"))
        if days and column is not None and not any(map(looks_like_date, table.columns[column])):
            raise table.error("join the date to the start, or add 'position'", column=days[0])
    return column


def _note_unused(table: Table, used: list[int | None], notes: Notes) -> None:
    """Say which columns are ignored, other than notes and those that we write ourselves."""
    ours = set(map(key, (*SCHEDULE_COLUMNS, "family", "tool", *notes.labels)))
    unused = table.unused_columns(column for column in used if column is not None)
    headers = {column: table.headings[column].text for column in unused}
    if foreign := [c for c, text in headers.items() if key(text) not in ours and not is_note(text)]:
        table.notify(f"{table.place}: ignored {table.labels(foreign)}")


def _without_total_rows(table: Table, instance: Instance, job: int, machine: int) -> Table:
    """Return the table without the rows in which one column says "Total" and the other nothing."""
    names = {*instance.jobs, *instance.machines}
    totals = set()
    for row, pair in enumerate(zip(table.names(job), table.names(machine), strict=True)):
        if not all(pair) and any(announces_total(text) and text not in names for text in pair):
            totals.add(row)
    return table.without_totals(totals)


def _classify_rows(
    table: Table, column: int, instance: Instance, outdated: bool
) -> tuple[dict[int, int], set[int], set[int]]:
    """Return the job of each row that has one, the rows of services, and those of jobs now gone."""
    names = table.names(column)
    service_rows = {row for row, name in enumerate(names) if key(name) in SERVICES}
    optional = range(len(names)) if outdated else service_rows
    jobs = match_names(table, column, instance.jobs, "job", optional)
    service_rows -= jobs.keys()
    gone = {
        row: name
        for row, name in enumerate(names)
        if name and row not in jobs and row not in service_rows
    }
    if gone and not jobs:
        raise table.error(f"unknown job {shown(gone[min(gone)])}, like all here", min(gone), column)
    if gone:
        table.notify(f"{table.place}: dropped as no longer among the jobs: {listed(gone.values())}")
    return jobs, service_rows, set(gone)


def _in_order(
    table: Table, column: int, sequences: list[list[int]], notes: Notes
) -> list[list[int]]:
    """Return each machine's rows sorted by the column. Starts may tie, and positions may not."""
    # Only the order counts, so any start and any hours will do.
    calendar = Calendar(notes.calendar.start if notes.calendar else datetime.now())
    ranks = _moments(table, column, notes, calendar).tolist()
    is_start = table.headings[column].role == "start"
    for rows in sequences:
        first_rows: dict[float, int] = {}
        for row in rows:
            if math.isnan(ranks[row]):
                cause = "the cell is empty; fill it in, or delete the column to go by row order"
                raise table.error(cause, row, column)
            if (first := first_rows.setdefault(ranks[row], row)) != row and not is_start:
                cause = f"position {text_of(ranks[row])} in row {table.row_numbers[first]}"
                cure = "renumber one (2.5 goes between 2 and 3), or delete the column"
                raise table.error(f"this machine also has {cause}; {cure}", row, column)
    ordered = [sorted(rows, key=ranks.__getitem__) for rows in sequences]
    if ordered != sequences:
        table.notify(f"{table.place}: jobs run in the order of {table.label(column)}, not of rows")
    return ordered


def _serviced_rows(
    table: Table,
    instance: Instance,
    column: int | None,
    sequences: list[list[int]],
    service_rows: set[int],
) -> Iterator[int]:
    """Yield the rows of the jobs that are marked in the column, or that follow a service's row.

    ``sequences`` has each machine's rows in running order, those of services included.
    """
    for machine, rows in enumerate(sequences):
        pending = None  # the row of a service that no job has followed yet
        for row in rows:
            cell = "" if column is None else table.columns[column][row]
            is_marked = yes_or_no(text_of(cell))
            if is_marked is None:
                cause = f"{shown(cell)} is unclear; write yes for a service first, or nothing"
                raise table.error(cause, row, column)
            if is_marked or row in service_rows:
                pending = row
                if instance.service[machine] == math.inf:
                    cause = f"machine {shown(instance.machines[machine])} has no service time"
                    raise table.error(cause, row, column if is_marked else None)
            if pending is not None and row not in service_rows:
                pending = None
                yield row
        if pending is not None:
            table.notify(f"{table.place_of(pending, None)}: ignored a service that no job follows")


def _note_start_not_kept(
    table: Table, column: int, instance: Instance, schedule: Schedule, jobs: dict[int, int]
) -> None:
    """Give a notice for the first start in the column that differs from the computed one.

    ``jobs`` maps each row of a job to that job's index in the instance.
    """
    # The schedule may lack some jobs, so it is timed on an instance of just these, in this order.
    new_indices = {job: index for index, job in enumerate(jobs.values())}
    starts = evaluate(instance.subset(new_indices), schedule.renumbered(new_indices)).start
    stated = _moments(table, column, instance.notes, instance.notes.calendar)[list(jobs)]
    # With a calendar, times are hours, written to the minute. A plain number may have been rounded.
    tolerance = 1 / 60 if instance.notes.calendar else 0.01 + starts.max() / 1000
    if rows := list(itertools.compress(jobs, abs(stated - starts) > tolerance)):
        cure = "each job begins as soon as it can; to hold one back, give it a release time"
        table.notify(f"{table.place_of(rows[0], column)}: this start is not kept, since {cure}")


def _moments(table: Table, column: int, notes: Notes, calendar: Calendar | None) -> Floats:
    """Return the column as numbers, in which any dates are working hours by the calendar."""
    hints = Hints(calendar=calendar if any(map(looks_like_date, table.columns[column])) else None)
    date_order = find_date_order(hints, table, [table.columns[column]]) or notes.date_order
    numbers = NumberReader(table, [column], None)
    time_reader = TimeReader(hints, [(table, column)], date_order)
    return time_reader.moments(numbers, table, column, end_of_day=False)
