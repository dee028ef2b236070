"""An earlier dated plan, and the state in which it leaves each machine at the new start.

The plan is a schedule that was written with ``--start``, and is read for ``--continue-from``. All
is taken to have gone as planned until ``now``, which is the new start.

A *service* is maintenance that restores a machine's full performance.
"""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from wearcore.errors import InputError
from wearcore.worktime import Calendar
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import is_blank, shown, text_of
from wearfiles.meaning.date_column import find_date_order, read_dates
from wearfiles.meaning.plans.schedule_table import stated_tardiness
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import announces_total
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import LOG_PHRASES, SERVICES, fold, key, yes_or_no

NEEDS_DATES = "--continue-from needs a .xlsx or .csv plan that was made with --start"
_NUMBER_HEADERS = ("performance", "performance_after", "changeover", "waiting", "tardiness")


class PlannedJob(NamedTuple):
    """One row of the plan. None stands for what it does not say.

    Attributes:
        performance: The machine's as the job starts, and ``performance_after`` as it ends.
        was_running: Whether the job was already running when that plan began.
        serviced: Whether a service comes before the job.
        busy_until: When the machine is free for this job: when the job before ends, or for its
            first job, when it becomes ready.
        service_until: When any service before the job ends.
        changeover: The hours of the changeover before the job.
        waiting: The hours for which the job waits once the machine is set up.
    """

    row: int
    name: str
    start: datetime
    finish: datetime
    performance: float | None
    performance_after: float | None
    was_running: bool
    serviced: bool
    busy_until: datetime | None
    service_until: datetime | None
    changeover_start: datetime | None
    changeover: float
    waiting: float


@dataclass(frozen=True)
class MachineState:
    """A machine at the new start. None stands for what the plan does not say.

    It is set up for the job ``set_up_by``, or else as ``set_up_for`` and ``mounted`` say. That job
    may be ``running``. ``ready`` is in working hours from the new start.
    """

    ready: float = 0.0
    performance: float | None = None
    set_up_by: PlannedJob | None = None
    running: bool = False
    set_up_for: str | None = None
    mounted: str | None = None


class EarlierPlan:
    """A plan's rows of jobs. ``jobs`` has each machine's, in the order of their starts.

    ``machines_sheet`` is where a workbook says how the machines stood when the plan began.
    """

    def __init__(self, table: Table, machines_sheet: Table | None, hints: Hints) -> None:
        assert hints.calendar is not None
        self.now = hints.calendar.start
        self._machines_sheet = machines_sheet
        self._hints = hints
        self._date_order = _date_order(table, hints)
        machine_column = table.required_column("machine", "the machine")
        job_column = table.required_column("job", "the job")
        cells = table.names(job_column), table.names(machine_column), _texts(table, "start")
        self.table = table.with_rows(list(map(_is_job, *cells)))
        self.jobs = self._read_jobs(job_column, machine_column)
        self.tardiness = stated_tardiness(self.table)

    @property
    def machines(self) -> list[str]:
        """The names of all its machines, the idle ones too where it tells of them."""
        sheet = self._machines_sheet
        names = (
            [] if sheet is None else sheet.names(sheet.required_column("machine", "the machine"))
        )
        return list(dict.fromkeys([*names, *self.jobs]))

    def labels(self, *headers: str | None) -> list[str] | None:
        """Return each row's text under the first of these headers that the plan has."""
        texts = [fold(heading.text) for heading in self.table.headings]
        for header in filter(None, headers):
            for form in fold(f"note: {header}"), fold(header):
                if form in texts:
                    return self.table.names(texts.index(form))
        return None

    def states(self, calendar: Calendar) -> dict[str, MachineState]:
        """Return the state of each machine, if all has gone to plan."""
        states = self._opening_states(calendar)
        for machine, jobs in self.jobs.items():
            first = states.get(machine) or _state_before(jobs[0])
            states[machine] = self._state_after(first, jobs, calendar)
        return states

    def service_has_begun(self, job: PlannedJob, calendar: Calendar) -> bool:
        """Return whether a service before this job is under way, or done."""
        if not job.serviced:
            return False
        if job.busy_until is not None:
            return _hours_from_start(calendar, job.busy_until) < 0
        return (job.service_until or job.start) <= self.now

    def _state_after(
        self, state: MachineState, jobs: list[PlannedJob], calendar: Calendar
    ) -> MachineState:
        """Return a machine's state now, given its state when the plan began and its jobs."""
        for job in jobs:
            if job.finish <= self.now:
                state = MachineState(performance=job.performance_after, set_up_by=job)
            elif job.start < self.now or job.was_running:
                self._check_runs_alone(job, jobs)
                # A job that was running may still wait for its machine to become ready.
                busy = _hours_from_start(calendar, job.busy_until) if job.busy_until else 0.0
                return MachineState(max(0.0, busy), job.performance, job, running=True)
            else:
                return self._preparing(state, job, calendar)
        return state

    def _preparing(self, state: MachineState, job: PlannedJob, calendar: Calendar) -> MachineState:
        """Return the state before this job. A service or a changeover that has begun goes on."""
        ends = [state.ready]
        if job.busy_until is not None:
            ends.append(_hours_from_start(calendar, job.busy_until))
        if self.service_has_begun(job, calendar):
            state = replace(state, performance=1.0)
            ends.append(_hours_from_start(calendar, job.service_until or job.start))
        changed_at = _hours_from_start(calendar, job.start) - job.waiting
        if job.changeover_start is not None:
            is_changing = job.changeover_start < self.now
        else:
            is_changing = job.changeover > 0 and changed_at - job.changeover < 0
        if is_changing:
            state = replace(state, set_up_by=job)
            ends.append(changed_at)
        return replace(state, ready=max(ends))

    def _check_runs_alone(self, job: PlannedJob, jobs: list[PlannedJob]) -> None:
        """Refuse a plan in which another of the machine's jobs is running now, beside this one."""
        for other in jobs:
            if other is not job and other.start < self.now < other.finish:
                cause = f"{shown(other.name)} and {shown(job.name)} would both be running here"
                cure = "if the plan was edited, have 'check' write it anew with --out"
                raise self.table.error(f"{cause}; {cure}", other.row)

    def _opening_states(self, calendar: Calendar) -> dict[str, MachineState]:
        """Return each machine's state when the plan began, if the workbook has a sheet of them."""
        sheet = self._machines_sheet
        if sheet is None:
            return {}
        columns = zip(
            sheet.names(sheet.required_column("machine", "the machine")),
            self._dates(sheet, _column(sheet, "ready")),
            _performances(sheet, "performance"),
            _texts(sheet, "set_up_for"),
            _texts(sheet, "mounted"),
            strict=True,
        )
        return {
            machine: MachineState(
                ready=max(0.0, _hours_from_start(calendar, ready)) if ready else 0.0,
                performance=performance,
                set_up_for=family or None,
                mounted=tool or None,
            )
            for machine, ready, performance, family, tool in columns
        }

    def _read_jobs(self, job_column: int, machine_column: int) -> dict[str, list[PlannedJob]]:
        """Return each machine's jobs in the order of their starts.

        Besides names, only the start and the finish are required. A mark for a running job or for
        a service counts only if it clearly says yes.
        """
        table = self.table
        names = table.unique_names(job_column, "job")
        starts = self._required_dates("start", next(iter(table.columns_with("start")), None))
        # A plan's finish has no role of its own, so it goes by the words for a job's end in a log.
        finishes = self._required_dates("finish", _column(table, "finish", *LOG_PHRASES["end"]))
        dates = {
            header: self._dates(table, _column(table, header))
            for header in ("busy_until", "service_until", "changeover_start")
        }
        performances = _performances(table, "performance")
        performances_after = _performances(table, "performance_after")
        running = _texts(table, "running")
        serviced = _texts(table, "service")
        changeovers = _numbers(table, "changeover")
        waits = _numbers(table, "waiting")
        jobs: dict[str, list[PlannedJob]] = {}
        for row, machine in enumerate(table.names(machine_column)):
            if not machine:
                raise table.error(f"job {shown(names[row])} has no machine", row, machine_column)
            job = PlannedJob(
                row=row,
                name=names[row],
                start=starts[row],
                finish=finishes[row],
                performance=performances[row],
                performance_after=performances_after[row],
                was_running=bool(yes_or_no(running[row])),
                serviced=bool(yes_or_no(serviced[row])),
                busy_until=dates["busy_until"][row],
                service_until=dates["service_until"][row],
                changeover_start=dates["changeover_start"][row],
                changeover=changeovers[row] or 0.0,
                waiting=waits[row] or 0.0,
            )
            jobs.setdefault(machine, []).append(job)
        for each in jobs.values():
            each.sort(key=lambda job: (job.start, job.finish))
        return jobs

    def _required_dates(self, noun: str, column: int | None) -> list[datetime]:
        """Return the dates of a column that the plan must have, with a date in every row."""
        table = self.table
        if column is None:
            cause = f"the plan has no dates, as no column is {noun!r}"
            raise table.error(f"{cause}; {NEEDS_DATES}", options=["start"])
        if not table.num_rows:
            raise InputError(f"{table.place} has no jobs")
        for row, cell in enumerate(table.columns[column]):
            if not looks_like_date(cell):
                found = "the cell is empty" if is_blank(cell) else f"{shown(cell)} is not a date"
                raise table.error(f"{found}; {NEEDS_DATES}", row, column, ["start"])
        return [date for date in self._dates(table, column) if date]

    def _dates(self, table: Table, column: int | None) -> list[datetime | None]:
        """Return each row's date in the column, or None where there is no date or no column."""
        if column is None:
            return [None] * table.num_rows
        cells = table.columns[column]
        order = self._date_order
        dates = read_dates(table, column, self._hints, order, has_unit=False, end_of_day=False)
        return [dates.get(cell) for cell in cells]


def _date_order(table: Table, hints: Hints) -> str | None:
    """Return the order of day and month that the plan shows, or else the user's.

    The user's is that of the export, which a spreadsheet may not have kept in the plan.
    """
    cells = [table.columns[column] for column in _columns(table, "start", "finish", "due")]
    return find_date_order(replace(hints, date_order=None), table, cells) or hints.date_order


def _state_before(first: PlannedJob) -> MachineState:
    """Return what a machine's first job shows of the state before it."""
    return MachineState(
        performance=None if first.serviced else first.performance,
        set_up_by=None if first.changeover else first,
    )


def _is_job(name: str, machine: str, start: str) -> bool:
    """Return whether a row is a job's, and not a service's or one of totals."""
    is_service = key(name) in SERVICES and not start
    is_total = announces_total(name) and not machine
    return bool(name) and not is_service and not is_total


def _hours_from_start(calendar: Calendar, moment: datetime) -> float:
    """Return the working hours from the calendar's start to the moment, negative if earlier."""
    return calendar.hours_at([moment])[0]


def _column(table: Table, *headers: str) -> int | None:
    """Return the column with the first of these headers that the table has."""
    columns = {key(h.text): c for c, h in enumerate(table.headings)}
    return next((columns[key(header)] for header in headers if key(header) in columns), None)


def _columns(table: Table, *headers: str) -> list[int]:
    """Return the columns of those of the headers that the table has."""
    return [column for header in headers if (column := _column(table, header)) is not None]


def _texts(table: Table, header: str) -> list[str]:
    """Return each row's text under the header, or "" for all if there is no such column."""
    column = _column(table, header)
    return [""] * table.num_rows if column is None else table.names(column)


def _numbers(table: Table, header: str) -> list[float | None]:
    """Return each row's number under the header, or None where there is none."""
    if (column := _column(table, header)) is None:
        return [None] * table.num_rows
    numbers = NumberReader(table, _columns(table, *_NUMBER_HEADERS), None)
    values = numbers.read(table, column, allow_percent=True).tolist()
    return [None if math.isnan(value) else value for value in values]


def _performances(table: Table, header: str) -> list[float | None]:
    """Return each row's performance under the header, and refuse one outside (0, 1]."""
    performances = _numbers(table, header)
    for row, performance in enumerate(performances):
        if performance is not None and not 0 < performance <= 1:
            cause = f"the performance is {text_of(performance)}; it must be above 0, up to 1 (100%)"
            raise table.error(cause, row, _column(table, header))
    return performances
