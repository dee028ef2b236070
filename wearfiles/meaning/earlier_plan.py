"""An earlier dated plan, and the state in which it leaves each machine at the new start."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from wearcore.errors import InputError
from wearcore.worktime import Calendar
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import is_blank, shown, text_of
from wearfiles.meaning.date_column import date_order, read_dates
from wearfiles.meaning.schedule_table import stated_tardiness
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import announces_total
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import LOG_PHRASES, SERVICES, fold, key, yes_or_no

NEEDS_DATES = "--continue-from needs a .xlsx or .csv plan that was made with --start"
_NUMBERS = ("performance", "performance_after", "changeover", "waiting", "tardiness")


class PlannedJob(NamedTuple):
    """One row of the plan. None stands for what it does not say."""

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
    """``jobs`` has each machine's rows in the order of their starts.

    ``opening`` is the sheet on which a workbook says how the machines stood when it began.
    """

    def __init__(self, table: Table, opening: Table | None, hints: Hints) -> None:
        assert hints.calendar is not None
        self.table = table
        self.now = hints.calendar.start
        self._opening = opening
        self._hints = hints
        self._date_order = self._find_date_order()
        self.jobs = self._read_jobs()
        self.tardiness = stated_tardiness(table)

    @property
    def machines(self) -> list[str]:
        """The names of all its machines, the idle ones too where it tells of them."""
        sheet = self._opening
        names = [] if sheet is None else sheet.names(sheet.required("machine", "the machine"))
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
            first = states.get(machine) or _before(jobs[0])
            states[machine] = self._state_after(first, jobs, calendar)
        return states

    def service_has_begun(self, job: PlannedJob, calendar: Calendar) -> bool:
        """Return whether a service before this job is under way, or done."""
        if not job.serviced:
            return False
        if job.busy_until is not None:
            return _hours(calendar, job.busy_until) < 0
        return (job.service_until or job.start) <= self.now

    def _state_after(
        self, state: MachineState, jobs: list[PlannedJob], calendar: Calendar
    ) -> MachineState:
        for job in jobs:
            if job.finish <= self.now:
                state = MachineState(performance=job.performance_after, set_up_by=job)
            elif job.start < self.now or job.was_running:
                self._check_runs_alone(job, jobs)
                busy = _hours(calendar, job.busy_until) if job.busy_until else 0.0
                return MachineState(max(0.0, busy), job.performance, job, running=True)
            else:
                return self._preparing(state, job, calendar)
        return state

    def _preparing(self, state: MachineState, job: PlannedJob, calendar: Calendar) -> MachineState:
        """Return the state before this job. A service or a changeover that has begun goes on."""
        ends = [state.ready]
        if job.busy_until is not None:
            ends.append(_hours(calendar, job.busy_until))
        if self.service_has_begun(job, calendar):
            state = replace(state, performance=1.0)
            ends.append(_hours(calendar, job.service_until or job.start))
        changed_at = _hours(calendar, job.start) - job.waiting
        if job.changeover_start is not None:
            is_changing = job.changeover_start < self.now
        else:
            is_changing = job.changeover > 0 and changed_at - job.changeover < 0
        if is_changing:
            state = replace(state, set_up_by=job)
            ends.append(changed_at)
        return replace(state, ready=max(ends))

    def _check_runs_alone(self, job: PlannedJob, jobs: list[PlannedJob]) -> None:
        for other in jobs:
            if other is not job and other.start < self.now < other.finish:
                cause = f"{shown(other.name)} and {shown(job.name)} would both be running here"
                cure = "if the plan was edited, have 'check' write it anew with --out"
                raise self.table.error(f"{cause}; {cure}", other.row)

    def _opening_states(self, calendar: Calendar) -> dict[str, MachineState]:
        sheet = self._opening
        if sheet is None:
            return {}
        columns = zip(
            sheet.names(sheet.required("machine", "the machine")),
            self._dates(sheet, _column(sheet, "ready")),
            _levels(sheet, "performance"),
            _texts(sheet, "set_up_for"),
            _texts(sheet, "mounted"),
            strict=True,
        )
        return {
            machine: MachineState(
                ready=max(0.0, _hours(calendar, ready)) if ready else 0.0,
                performance=level,
                set_up_for=family or None,
                mounted=tool or None,
            )
            for machine, ready, level, family, tool in columns
        }

    def _read_jobs(self) -> dict[str, list[PlannedJob]]:
        table = self.table
        machine_column = table.required("machine", "the machine")
        job_column = table.required("job", "the job")
        cells = table.names(job_column), table.names(machine_column), _texts(table, "start")
        table.keep(list(map(_is_job, *cells)))
        names = table.unique_names(job_column, "job")
        starts = self._required_dates("start", next(iter(table.having("start")), None))
        finishes = self._required_dates("finish", _column(table, "finish", *LOG_PHRASES["end"]))
        dates = {
            header: self._dates(table, _column(table, header))
            for header in ("busy_until", "service_until", "changeover_start")
        }
        levels = _levels(table, "performance")
        levels_after = _levels(table, "performance_after")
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
                performance=levels[row],
                performance_after=levels_after[row],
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
        table = self.table
        if column is None:
            raise table.error(f"the plan has no dates, as no column is {noun!r}; {NEEDS_DATES}")
        if not table.lines:
            raise InputError(f"{table.place} has no jobs")
        for row, cell in enumerate(table.columns[column]):
            if not looks_like_date(cell):
                found = "the cell is empty" if is_blank(cell) else f"{shown(cell)} is not a date"
                raise table.error(f"{found}; {NEEDS_DATES}", row, column)
        return [date for date in self._dates(table, column) if date]

    def _dates(self, table: Table, column: int | None) -> list[datetime | None]:
        if column is None:
            return [None] * len(table.lines)
        cells = table.columns[column]
        order = self._date_order
        dates = read_dates(table, column, self._hints, order, has_unit=False, end_of_day=False)
        return [dates.get(cell) for cell in cells]

    def _find_date_order(self) -> str | None:
        """Return the order that the plan shows, as a spreadsheet may not have kept the export's."""
        columns = _own_columns(self.table, "start", "finish", "due")
        cells = [self.table.columns[column] for column in columns]
        own = date_order(replace(self._hints, date_order=None), self.table, cells)
        return own or self._hints.date_order


def _before(first: PlannedJob) -> MachineState:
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


def _hours(calendar: Calendar, moment: datetime) -> float:
    return calendar.hours_at([moment])[0]


def _column(table: Table, *headers: str) -> int | None:
    """Return the column with the first of these headers that the table has."""
    columns = {key(h.text): c for c, h in enumerate(table.headings)}
    return next((columns[key(header)] for header in headers if key(header) in columns), None)


def _own_columns(table: Table, *headers: str) -> list[int]:
    return [column for header in headers if (column := _column(table, header)) is not None]


def _texts(table: Table, header: str) -> list[str]:
    column = _column(table, header)
    return [""] * len(table.lines) if column is None else table.names(column)


def _numbers(table: Table, header: str) -> list[float | None]:
    if (column := _column(table, header)) is None:
        return [None] * len(table.lines)
    numbers = Numbers(table, _own_columns(table, *_NUMBERS), None)
    values = numbers.read(column, allow_percent=True).tolist()
    return [None if math.isnan(value) else value for value in values]


def _levels(table: Table, header: str) -> list[float | None]:
    levels = _numbers(table, header)
    for row, level in enumerate(levels):
        if level is not None and not 0 < level <= 1:
            cause = f"the performance is {text_of(level)}; it must be above 0, up to 1 (100%)"
            raise table.error(cause, row, _column(table, header))
    return levels
