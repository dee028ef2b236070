"""A schedule from a table."""

import itertools
import math
from collections.abc import Iterator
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
from wearfiles.cells.rows import Cell, listed, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.date_column import date_order
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.matching import match_names
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import announces_total
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.versions import SCHEDULE_COLUMNS
from wearfiles.tables.vocabulary import ORDERS, PHRASES, SERVICES, key, resembles, words, yes_or_no


def schedule_from_table(
    table: Table, instance: Instance, partial: bool, outdated: bool
) -> Schedule:
    job_column = table.required("job", "the job")
    machine_column = table.required("machine", "the machine")
    service_column = _service_column(table, instance)
    order_column = _order_column(table, job_column, machine_column, service_column, instance.notes)
    _drop_totals(table, instance, job_column, machine_column)
    names = table.names(job_column)
    pauses = {row for row, name in enumerate(names) if key(name) in SERVICES}
    optional = range(len(names)) if outdated else pauses
    jobs = match_names(table, job_column, instance.jobs, "job", optional)
    pauses -= jobs.keys()
    gone = {row: n for row, n in enumerate(names) if n and row not in jobs and row not in pauses}
    if gone and not jobs:
        cause = f"unknown job {shown(names[min(gone)])}, like all here"
        raise table.error(cause, min(gone), job_column)
    if gone:
        table.notify(f"{table.place}: dropped as no longer among the jobs: {listed(gone.values())}")
    machines = match_names(table, machine_column, instance.machines, "machine", gone)
    rows: list[list[int]] = [[] for _ in instance.machines]
    placed: dict[int, int] = {}
    for row in sorted({*jobs, *pauses}):
        what = f"job {shown(instance.jobs[jobs[row]])}" if row in jobs else "the service"
        if row in jobs and (first := placed.setdefault(jobs[row], row)) != row:
            cause = f"{what} is scheduled twice, here and in row {table.lines[first]}"
            raise table.error(cause, row, job_column)
        if row not in machines:
            raise table.error(f"{what} has no machine", row, machine_column)
        if row in jobs and not instance.eligible[jobs[row], machines[row]]:
            machine = shown(instance.machines[machines[row]])
            raise table.error(f"{what} cannot run on machine {machine}", row, machine_column)
        rows[machines[row]].append(row)
    if order_column is not None:
        rows = _in_order(table, order_column, rows, instance.notes)
    serviced = list(_serviced_rows(table, instance, service_column, rows, pauses))
    sequences = ([jobs[row] for row in sequence if row in jobs] for sequence in rows)
    try:
        schedule = as_schedule(instance, Schedule(sequences, (jobs[r] for r in serviced)), partial)
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None
    for column in table.having("start")[:1] if jobs and not outdated else ():
        with suppress(InputError):
            _note_other_starts(table, column, instance, schedule, jobs)
    return schedule


def stated_tardiness(table: Table) -> dict[str, float] | None:
    """Return how late a written plan says each job is, or None if it does not say."""
    columns = [c for c, heading in enumerate(table.headings) if key(heading.text) == "tardiness"]
    if not columns or table.is_empty(columns[0]):
        return None
    try:
        values = Numbers(table, columns, None).read(columns[0]).tolist()
    except InputError:
        return None
    pairs = zip(table.names(table.required("job", "the job")), values, strict=True)
    return {job: value for job, value in pairs if value >= 0}


def _note_other_starts(
    table: Table, column: int, instance: Instance, schedule: Schedule, jobs: dict[int, int]
) -> None:
    places = {job: place for place, job in enumerate(jobs.values())}
    starts = evaluate(instance.subset(places), schedule.renumbered(places)).start
    stated = _moments(table, column, instance.notes, instance.notes.calendar)[list(jobs)]
    leeway = 1 / 60 if instance.notes.calendar else 0.01 + starts.max() / 1000
    for row in list(itertools.compress(jobs, abs(stated - starts) > leeway))[:1]:
        cure = "each job begins as soon as it can; to hold one back, give it a release time"
        table.notify(f"{table.place_of(row, column)}: this start is not kept, since {cure}")


def _moments(table: Table, column: int, notes: Notes, calendar: Calendar | None) -> Floats:
    hints = Hints(calendar=calendar if any(map(looks_like_date, table.columns[column])) else None)
    order = date_order(hints, table, [table.columns[column]]) or notes.date_order
    numbers, clock = Numbers(table, [column], None), Clock(hints, [(table, column)], order)
    return clock.moments(numbers, table, column, end_of_day=False)


def _service_column(table: Table, instance: Instance) -> int | None:
    columns = [c for c, heading in enumerate(table.headings) if key(heading.text) in SERVICES]
    if instance.has_services:
        return table.only(columns, "the services")
    # Here a column of other words is about something else, such as a kind of delivery.
    return next((c for c in columns if None not in map(_answer, table.columns[c])), None)


def _answer(cell: Cell) -> bool | None:
    return yes_or_no(text_of(cell))


def _serviced_rows(
    table: Table, instance: Instance, column: int | None, rows: list[list[int]], pauses: set[int]
) -> Iterator[int]:
    """The jobs' rows that are marked, or that follow a row for a service."""
    for machine, sequence in enumerate(rows):
        owed = None
        for row in sequence:
            marked = column is not None and _answer(cell := table.columns[column][row])
            if marked is None:
                cause = f"{shown(cell)} is unclear; write yes for a service first, or nothing"
                raise table.error(cause, row, column)
            if marked or row in pauses:
                owed = row
                if instance.service[machine] == math.inf:
                    cause = f"machine {shown(instance.machines[machine])} has no service time"
                    raise table.error(cause, row, column if marked else None)
            if owed is not None and row not in pauses:
                owed = None
                yield row
        if owed is not None:
            table.notify(f"{table.place_of(owed, None)}: ignored a service that no job follows")


def _order_column(
    table: Table, job: int, machine: int, service: int | None, notes: Notes
) -> int | None:
    """The column that orders a machine's jobs; without one, the rows do."""
    # Beside a job column, "order" is a position if it holds numbers.
    orders = [c for c in table.having("job") if c != job and table.headings[c].phrase in ORDERS]
    column = table.only(table.having("position"), "the position")
    if column is None or table.is_empty(column):
        for other in unused_columns(table, [*table.having("position"), job, machine]):
            parts = [key(word[0]) for word in words(table.headings[other].text[:200])]
            if not is_note(table.headings[other].text) and any(
                resembles(part, PHRASES["position"]) for part in parts
            ):
                cause = f"if this orders the jobs, head it 'position', {table.or_ignore(other)}"
                raise table.error(cause, column=other)
        column = table.only([c for c in orders if table.has_numbers(c)], "the position")
    if column is None and not table.having("position"):
        column = table.only(table.having("start"), "the start")
        days = [c for c, h in enumerate(table.headings) if key(h.text) in ("date", "day", "fecha")]
        if days and column is not None and not any(map(looks_like_date, table.columns[column])):
            raise table.error("join the date to the start, or add 'position'", column=days[0])
    ours = set(map(key, (*SCHEDULE_COLUMNS, "family", "tool", *notes.labels)))
    spare = unused_columns(table, (c for c in (job, machine, column, service) if c is not None))
    if extra := [
        c for c in spare if key(t := table.headings[c].text) not in ours and not is_note(t)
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


def _in_order(table: Table, column: int, rows: list[list[int]], notes: Notes) -> list[list[int]]:
    # Only the order counts, so any start and any hours will do.
    calendar = Calendar(notes.calendar.start if notes.calendar else datetime.now())
    ranks = _moments(table, column, notes, calendar).tolist()
    is_start = table.headings[column].role == "start"
    for sequence in rows:
        taken: dict[float, int] = {}
        for row in sequence:
            if math.isnan(ranks[row]):
                cause = "the cell is empty; fill it in, or delete the column to go by row order"
                raise table.error(cause, row, column)
            if taken.setdefault(ranks[row], row) != row and not is_start:
                cause = f"position {text_of(ranks[row])} in row {table.lines[taken[ranks[row]]]}"
                cure = "renumber one (2.5 goes between 2 and 3), or delete the column"
                raise table.error(f"this machine also has {cause}; {cure}", row, column)
    ordered = [sorted(sequence, key=ranks.__getitem__) for sequence in rows]
    if ordered != rows:
        table.notify(f"{table.place}: jobs run in the order of {table.label(column)}, not of rows")
    return ordered
