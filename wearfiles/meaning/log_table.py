"""A machine log: the jobs that were run, how long each took, and the services between them."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.choices import keep_only
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.log_starts import (
    Stamp,
    blank_rows,
    elapsed_hours,
    has_dates,
    lacks_stamp,
    running_order,
    stamp_of,
    start_of,
)
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.headings import MANY_PIECES, Heading, parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import is_total
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import LOG_FALLBACKS, LOG_PHRASES, Role, says_none, yes_or_no

LOG_ROLES = (*LOG_PHRASES, "piece-standard", "piece-actual", "wear-family", "ignore")
_NEEDED: dict[Role, str] = {
    "machine": "the machine",
    "family": "the family (it may be the same in every row)",
    "standard": "the standard time",
    "service": "the services (yes, if one came just before the job)",
}
_LONGEST = 1e9
_UNLIKELY_RATIO = 8
_PER_PIECE = re.compile(
    r"(?i)(?:(?<![a-z])(?:per|por)[\s_]*|/\s*)"
    r"(?:piece|pcs?|unit|part|item|ea|each|shot|cycle|pieza|unidad)(?![a-z])"
    r"|(?<![a-z])(?:cycle|ciclo|piece|unitario)(?![a-z])"
)


class LogHints(Hints):
    """Hints that give each header the meaning that it has in a log."""

    def declare(self, heading: Heading) -> Heading:
        """Return the heading with its role in a log, and whether its times are per piece."""
        label, per_piece = _PER_PIECE.subn("", heading.text)
        own = parse_machine_heading(heading.text, LOG_PHRASES)
        if own.role is None and per_piece:
            timed = parse_machine_heading(label, LOG_PHRASES)
            own = timed if timed.role in ("standard", "actual") else replace(timed, role=None)
        if own.role is None and not per_piece:
            own = parse_machine_heading(heading.text, LOG_FALLBACKS)
        own = replace(own, text=heading.text, unit=own.unit or heading.unit, per=heading.per)
        declared = super().declare(own)
        if declared.role == "wear-family":
            declared = replace(declared, role="family")
        is_per_piece = declared.per_piece or heading.per_piece or heading.per or per_piece
        return replace(declared, per_piece=bool(is_per_piece))


@dataclass(frozen=True, eq=False)
class History:
    """One machine's jobs in running order.

    Attributes:
        rows: Each job's row in the file.
        families: The names that ``family`` numbers.
        standard: In hours. This or ``actual`` is NaN where the log has no time.
        serviced: Whether a service came just before each job.
        ends_serviced: Whether one came after the last.
        last_day: The date of the last job, if the log has dates.
    """

    rows: Ints
    families: list[str]
    family: Ints
    standard: Floats
    actual: Floats
    serviced: Bools
    ends_serviced: bool
    last_day: date | None

    @property
    def timed(self) -> Bools:
        """Which jobs have both their times."""
        return ~np.isnan(self.standard + self.actual)


class Log(NamedTuple):
    """Each machine's history, and the rows of the file that lack a time."""

    histories: dict[str, History]
    untimed: list[int]


class _Rows(NamedTuple):
    """The times in hours, and the services, of each row of the table."""

    standard: Floats
    actual: Floats
    serviced: Bools

    def only(self, kept: Bools) -> "_Rows":
        """Return the rows that ``kept`` marks."""
        return _Rows(self.standard[kept], self.actual[kept], self.serviced[kept])


class _Layout(NamedTuple):
    """The log's columns. ``end`` has none unless the actual times come from it."""

    machine: int
    family: int
    standard: int
    service: int
    actual: int | None
    quantity: int | None
    start: Stamp
    end: Stamp

    @property
    def times(self) -> list[int]:
        """The columns that hold lengths of time."""
        return [column for column in (self.standard, self.actual) if column is not None]


def log_from_table(table: Table, hints: Hints) -> Log:
    """Return what the table says of each machine."""
    for header in hints.columns:
        table.headed(header, "--column")
    layout = _layout(table, keep_only(table, hints))
    rows = _Rows(*_times(table, layout, hints), _services(table, layout.service))
    totals = _summed_rows(table, layout, rows)
    table.drop_totals(set(np.flatnonzero(totals).tolist()))
    rows = rows.only(~totals)
    untimed = np.isnan(rows.standard + rows.actual)
    if untimed.all():
        column = layout.standard if np.isnan(rows.standard[0]) else layout.actual
        raise table.error("the time is empty or 0, and no row has both its times", 0, column)
    lines = np.array(table.lines)[untimed].tolist()
    # Such a row is a job that has not begun, or a remark. It has no place in any history.
    unplaced = lacks_stamp(table, layout.start) | blank_rows(table, layout.machine)
    kept = ~(untimed & unplaced) | rows.serviced
    table.keep(kept.tolist())
    return Log(_histories(table, layout, rows.only(kept), hints), lines)


def _layout(table: Table, used: list[int]) -> _Layout:
    """Return the columns, once the rows that call themselves totals are gone."""
    _drop_fallbacks(table)
    columns: list[int] = []
    for role, meaning in _NEEDED.items():
        if (column := table.only(table.claiming(role), meaning)) is None:
            raise table.missing(meaning, role, f"head one {role!r}")
        columns.append(column)
    machine, family, standard, service = columns
    _drop_labelled_totals(table, machine, family, service)
    actual = table.only(table.claiming("actual"), "the actual time")
    times = [standard] if actual is None else [standard, actual]
    quantity = _quantity(table, times)
    end = stamp_of(table, "end") if actual is None else Stamp(None, None)
    spare = unused_columns(table, [*columns, *times, *end.columns, *used])
    spare = [c for c in spare if c != quantity and not is_note(table.headings[c].text)]
    start = start_of(table, spare)
    if actual is None and not (start.columns and end.columns):
        raise table.missing(
            "the actual time", "actual", "head one 'actual', add a start and an end"
        )
    if ignored := [column for column in spare if column not in start.columns]:
        table.notify(f"{table.place}: ignored {table.labels(ignored)}")
    if not start.columns and (dated := [c for c in spare if has_dates(table, c)]):
        cure = f"to go by {table.label(dated[0])}, add {table.option('start', dated[0])}"
        table.warn(f"the rows were taken to be in running order; {cure}")
    return _Layout(machine, family, standard, service, actual, quantity, start, end)


def _drop_fallbacks(table: Table) -> None:
    """Take its role from each column whose header only hints at it, if another has that role."""
    for role, phrases in LOG_FALLBACKS.items():
        columns = table.having(role)
        guessed = [column for column in columns if not table.headings[column].declared]
        weak = [column for column in guessed if table.headings[column].phrase in phrases]
        for column in weak if len(weak) < len(columns) else ():
            table.headings[column] = replace(table.headings[column], role=None)


def _quantity(table: Table, times: list[int]) -> int | None:
    """Return the column by which the times per piece are multiplied, if there are any."""
    _refuse_batches(table, times)
    claims = table.claiming("quantity")
    if not (per_piece := [column for column in times if table.headings[column].per_piece]):
        for column in (column for column in claims if table.headings[column].declared):
            cure = f"say which is, as in {table.option('piece-standard', times[0])}"
            raise table.error(f"no time is per piece; {cure}", column=column)
        return None
    labels = table.labels(per_piece)
    if (quantity := table.only(claims, "the quantity")) is not None:
        _refuse_batches(table, [quantity])
        table.notify(f"{table.place}: multiplied {labels} by {table.label(quantity)}")
    elif any(table.headings[column].per for column in per_piece):
        raise table.missing("the quantity, which a rate needs", "quantity", "head one so")
    else:
        cure = "so each job is one piece; name it with --column quantity=HEADER"
        table.warn(f"{labels} is by piece, but no column gives a quantity, {cure}")
    return quantity


def _refuse_batches(table: Table, columns: list[int]) -> None:
    for column in (c for c in columns if MANY_PIECES.search(table.headings[c].text)):
        cause = "this counts in a number of pieces; convert it to single pieces"
        raise table.error(cause, column=column)


def _says_total(text: str) -> bool:
    """Return whether the text is such as "Total", "Total Press A" or "Press A total"."""
    parts = text.split()
    return bool(parts) and parts[0][0] != "'" and any(map(is_total, (text, parts[0], parts[-1])))


def _drop_labelled_totals(table: Table, machine: int, family: int, service: int) -> None:
    """Drop the rows that say that they are totals, and lack a machine or a family."""
    totals = set()
    for row in np.flatnonzero(blank_rows(table, machine) | blank_rows(table, family)).tolist():
        # A service's own row may well say "Total overhaul", while a row of totals counts services.
        mark = text_of(table.columns[service][row]).strip()
        is_service = yes_or_no(mark) and not mark.isdigit()
        if not is_service and any(_says_total(text_of(cells[row])) for cells in table.columns):
            totals.add(row)
    table.drop_totals(totals)


def _summed_rows(table: Table, layout: _Layout, rows: _Rows) -> Bools:
    """Return which other rows are totals: they could be, and a time is the sum of the jobs'."""
    machines = np.array(table.names(layout.machine), object)
    labelled = np.zeros(len(machines), np.bool_)
    for column in layout.machine, layout.family:
        labels = {cell for cell in set(table.columns[column]) if _says_total(text_of(cell))}
        labelled |= [cell in labels for cell in table.columns[column]]
    suspects = labelled | blank_rows(table, layout.family) | (machines == "")
    totals = np.zeros(len(machines), np.bool_)
    for machine in dict.fromkeys(machines[suspects]):
        own = machines == machine
        for jobs in (jobs for jobs in (~suspects, ~suspects & own) if jobs.sum() > 1):
            for times in rows.standard, rows.actual:
                totals |= suspects & own & np.isclose(times, np.nansum(times[jobs]), 1e-3, 0)
    for row in np.flatnonzero(labelled & ~totals)[:1].tolist():
        table.warn("this was read as a job; if it is a row of totals, delete it", row)
    return totals


def _times(table: Table, layout: _Layout, hints: Hints) -> tuple[Floats, Floats]:
    """Return each row's standard and actual hours, with NaN for none."""
    stamps = (layout.start, layout.end) if layout.actual is None else ()
    timed = [*layout.times, *(stamp.rest for stamp in stamps if stamp.rest is not None)]
    numeric = timed if layout.quantity is None else [*timed, layout.quantity]
    for column in {*numeric, *layout.end.columns}:
        table.clear(column, _is_missing)
    numbers = Numbers(table, numeric, hints.decimal)
    clock = Clock(hints, [(table, column) for column in timed], None)
    lengths = [clock.durations(numbers, table, column) for column in layout.times]
    if clock.unit is None:
        cure = "if they are not, name the unit, as in 'standard (min)'"
        table.notify(f"{table.place}: the times were taken as hours; {cure}")
    try:
        hours = [clock.in_units(values, "hours") for values in lengths]
    except ValueError:
        cause = "give the times in hours, minutes or seconds"
        raise table.error(cause, column=layout.standard) from None
    if layout.quantity is not None:
        pieces = _checked(table, layout.quantity, numbers.read(layout.quantity), "quantity")
        for index, column in enumerate(layout.times):
            if table.headings[column].per_piece:
                hours[index] = _checked(table, column, hours[index], "time in hours") * pieces
    standard = _checked(table, layout.standard, hours[0], "time in hours")
    if layout.actual is None:
        actual = _elapsed(table, layout, numbers, clock)
    else:
        actual = _checked(table, layout.actual, hours[1], "time in hours")
    clock.warn_of_bare_numbers()
    ratios = (actual / standard)[~np.isnan(actual + standard)]
    if len(ratios) and not 1 / _UNLIKELY_RATIO < (ratio := np.median(ratios)) < _UNLIKELY_RATIO:
        question = "are both in the same unit, and for the whole job?"
        table.warn(f"jobs take {ratio:.3g} times their standard; {question}")
    return standard, actual


def _is_missing(text: str) -> bool:
    """Return whether the text is a word for no value, such as n/a."""
    if text[-1:].isdigit():
        return False
    return says_none(text) or text.strip().lower() in ("nan", "nat", "null")


def _elapsed(table: Table, layout: _Layout, numbers: Numbers, clock: Clock) -> Floats:
    hours = elapsed_hours(table, layout.start, layout.end, numbers, clock)
    for row in np.flatnonzero(hours < 0)[:1].tolist():
        raise table.error("the end is before the start", row, layout.end.columns[0])
    span = f"{table.labels(layout.start.columns)} to {table.labels(layout.end.columns)}"
    cure = "if a column has the running time, name it with --column actual=HEADER"
    table.warn(f"the actual times run from {span}, with any pause or night between; {cure}")
    return _checked(table, layout.end.columns[0], hours, "time in hours")


def _checked(table: Table, column: int, values: Floats, noun: str) -> Floats:
    """Return the values with NaN for 0, which a log writes for none. Refuse impossible ones."""
    for row in np.flatnonzero((values < 0) | (values >= _LONGEST))[:1].tolist():
        cause = f"the {noun} is {values[row]:g}, but must be from 0 to {_LONGEST:g}"
        raise table.error(cause, row, column)
    return np.where(values > 1 / _LONGEST, values, np.nan)


def _services(table: Table, column: int) -> Bools:
    cells = table.columns[column]
    answers = {cell: yes_or_no(text_of(cell)) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, answer in answers.items() if answer is None):
        cause = f"{shown(cell)} is unclear; write yes for a service just before, or nothing"
        raise table.error(cause, cells.index(cell), column)
    return np.array([answers[cell] for cell in cells], np.bool_)


def _histories(table: Table, layout: _Layout, rows: _Rows, hints: Hints) -> dict[str, History]:
    # A row with no standard time is a job only if it has both a family and an actual time.
    is_job = ~np.isnan(rows.standard) | ~(np.isnan(rows.actual) | blank_rows(table, layout.family))
    machines = _names(table, layout.machine, "machine", np.ones(len(is_job), np.bool_))
    families = _names(table, layout.family, "family", is_job)
    order, dates = running_order(table, layout.start, hints)
    by_machine: dict[str, list[int]] = {name: [] for name in machines}
    for row in order.tolist():
        by_machine[machines[row]].append(row)
    lines = np.array(table.lines)
    histories = {}
    for name, own in by_machine.items():
        if not (jobs := [row for row in own if is_job[row]]):
            continue
        # A service on a row that is no job comes before the next job.
        services = np.cumsum(rows.serviced[own])
        before_jobs = services[is_job[own]]
        numbers = {family: n for n, family in enumerate(sorted({families[row] for row in jobs}))}
        histories[name] = History(
            rows=lines[jobs],
            families=list(numbers),
            family=np.array([numbers[families[row]] for row in jobs]),
            standard=rows.standard[jobs],
            actual=rows.actual[jobs],
            serviced=np.diff(before_jobs, prepend=0) > 0,
            ends_serviced=bool(services[-1] > before_jobs[-1]),
            last_day=None if dates is None else dates[own[-1]].date(),
        )
    return histories


def _names(table: Table, column: int, kind: str, needed: Bools) -> list[str]:
    names = table.names(column)
    for row in (row for row, name in enumerate(names) if not name and needed[row]):
        cure = "name it on every row, or delete the row if it holds totals"
        raise table.error(f"the {kind} is empty; {cure}", row, column)
    spellings = dict[str, str]()
    for name in dict.fromkeys(names):
        if (other := spellings.setdefault(as_resaved(name), name)) != name:
            cause = f"{listed([other, name])} are fitted apart; if they are one, spell them alike"
            table.warn(cause, names.index(name), column)
    return names
