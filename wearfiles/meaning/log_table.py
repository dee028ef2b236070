"""A machine log: the jobs that were run, how long each took, and the services between them.

Each row has a job's machine, its family, its *standard* time, which is what it should take, and its
*actual* time, or else its start and end. A row is *untimed* if it lacks either time. Wear is fitted
to how the actual times drift from the standard ones between services.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
such as those of one material.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearfiles.cells.rows import listed, shown, text_of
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
from wearfiles.meaning.matching import filter_columns, loose_form, wanted_rows
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.headings import MANY_PIECES, Heading, is_note, parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import is_total
from wearfiles.tables.number_columns import NumberReader, first_true
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import LOG_FALLBACKS, LOG_PHRASES, Role, says_none, yes_or_no

LOG_ROLES = (*LOG_PHRASES, "piece-standard", "piece-actual", "wear-family", "ignore")
_REQUIRED_ROLES: dict[Role, str] = {
    "machine": "the machine",
    "family": "the family (it may be the same in every row)",
    "standard": "the standard time",
    "service": "the services (yes, if one came just before the job)",
}
_LARGEST_VALUE = 1e9
# A typical actual time this many times above or below the standard one suggests a wrong unit.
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
        says_per_piece = bool(_PER_PIECE.search(heading.text))
        own = parse_machine_heading(heading.text, LOG_PHRASES)
        if own.role is None and says_per_piece:
            timed = parse_machine_heading(_PER_PIECE.sub("", heading.text), LOG_PHRASES)
            own = timed if timed.role in ("standard", "actual") else replace(timed, role=None)
        elif own.role is None:
            own = parse_machine_heading(heading.text, LOG_FALLBACKS)
        own = replace(
            own, text=heading.text, unit=own.unit or heading.unit, per_time=heading.per_time
        )
        declared = super().declare(own)
        if declared.role == "wear-family":
            declared = replace(declared, role="family")
        is_per_piece = declared.per_piece or heading.per_piece or heading.per_time or says_per_piece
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


class _RowValues(NamedTuple):
    """The times in hours, and the services, of each row of the table."""

    standard: Floats
    actual: Floats
    serviced: Bools

    def only(self, kept: Bools) -> "_RowValues":
        """Return the rows that ``kept`` marks."""
        return _RowValues(self.standard[kept], self.actual[kept], self.serviced[kept])


class _LogColumns(NamedTuple):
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

    @property
    def timed(self) -> list[int]:
        """The ``times``, and any times of day or numbers that give the actual times."""
        stamps = (self.start, self.end) if self.actual is None else ()
        return [*self.times, *(stamp.rest for stamp in stamps if stamp.rest is not None)]

    @property
    def numeric(self) -> list[int]:
        """All the columns that are read as numbers."""
        return self.timed if self.quantity is None else [*self.timed, self.quantity]


def log_from_table(table: Table, hints: Hints) -> Log:
    """Return what the table says of each machine."""
    table = wanted_rows(table, hints)
    table = table.with_roles_removed(_outranked_columns(table))
    machine, family, standard, service = _required_columns(table)
    table = _without_labelled_totals(table, machine, family, service)
    columns = _choose_columns(table, hints, machine, family, standard, service)
    table = table.with_blanks({*columns.numeric, *columns.end.columns}, _is_missing)
    rows = _RowValues(*_times(table, columns, hints), _services(table, service))
    totals = _summed_rows(table, columns, rows)
    table = table.without_totals(set(np.flatnonzero(totals).tolist()))
    rows = rows.only(~totals)
    untimed = np.isnan(rows.standard + rows.actual)
    if untimed.all():
        column = standard if np.isnan(rows.standard[0]) else columns.actual
        raise table.error("the time is empty or 0, and no row has both its times", 0, column)
    untimed_numbers = np.array(table.row_numbers)[untimed].tolist()
    # Such a row is a job that has not begun, or a remark. It has no place in any history.
    unplaced = lacks_stamp(table, columns.start) | blank_rows(table, machine)
    kept = ~(untimed & unplaced) | rows.serviced
    table = table.with_rows(kept.tolist())
    return Log(_histories(table, columns, rows.only(kept), hints), untimed_numbers)


def _required_columns(table: Table) -> list[int]:
    """Return the columns of the machine, the family, the standard time and the services."""
    columns = []
    for role, meaning in _REQUIRED_ROLES.items():
        if (column := table.at_most_one(table.candidates(role), meaning)) is None:
            raise table.missing_column(meaning, role, f"head one {role!r}")
        columns.append(column)
    return columns


def _choose_columns(
    table: Table, hints: Hints, machine: int, family: int, standard: int, service: int
) -> _LogColumns:
    """Return all the log's columns, given the required ones, and say which are ignored."""
    actual = table.at_most_one(table.candidates("actual"), "the actual time")
    times = [standard] if actual is None else [standard, actual]
    quantity = _quantity(table, times)
    end = stamp_of(table, "end") if actual is None else Stamp(None, None)
    used = [machine, family, service, *times, *end.columns, *filter_columns(table, hints)]
    unused = [
        column
        for column in table.unused_columns(used)
        if column != quantity and not is_note(table.headings[column].text)
    ]
    start = start_of(table, unused)
    if actual is None and not (start.columns and end.columns):
        cure = "head one 'actual', add a start and an end"
        raise table.missing_column("the actual time", "actual", cure)
    if ignored := [column for column in unused if column not in start.columns]:
        table.notify(f"{table.place}: ignored {table.labels(ignored)}")
    if not start.columns and (dated := [c for c in unused if has_dates(table, c)]):
        cure = f"to go by {table.label(dated[0])}, add {table.column_option('start', dated[0])}"
        table.warn(f"the rows were taken to be in running order; {cure}")
    return _LogColumns(
        machine=machine,
        family=family,
        standard=standard,
        service=service,
        actual=actual,
        quantity=quantity,
        start=start,
        end=end,
    )


def _outranked_columns(table: Table) -> list[int]:
    """Return the columns whose header only hints at a role, such as "PM", that another has too."""
    outranked = []
    for role, phrases in LOG_FALLBACKS.items():
        columns = table.columns_with(role)
        guessed = [column for column in columns if not table.headings[column].declared]
        weak = [column for column in guessed if table.headings[column].phrase in phrases]
        if len(weak) < len(columns):
            outranked += weak
    return outranked


def _quantity(table: Table, times: list[int]) -> int | None:
    """Return the column by which the times per piece are multiplied, if there are any."""
    _refuse_units_of_many_pieces(table, times)
    candidates = table.candidates("quantity")
    if not (per_piece := [column for column in times if table.headings[column].per_piece]):
        if declared := [column for column in candidates if table.headings[column].declared]:
            cure = f"say which is, as in {table.column_option('piece-standard', times[0])}"
            raise table.error(f"no time is per piece; {cure}", column=declared[0])
        return None
    labels = table.labels(per_piece)
    if (quantity := table.at_most_one(candidates, "the quantity")) is not None:
        _refuse_units_of_many_pieces(table, [quantity])
        table.notify(f"{table.place}: multiplied {labels} by {table.label(quantity)}")
    elif any(table.headings[column].per_time for column in per_piece):
        raise table.missing_column("the quantity, which a rate needs", "quantity", "head one so")
    else:
        cure = "so each job is one piece; name it with --column quantity=HEADER"
        table.warn(f"{labels} is by piece, but no column gives a quantity, {cure}")
    return quantity


def _refuse_units_of_many_pieces(table: Table, columns: list[int]) -> None:
    """Refuse a header such as "Hours per 1000" or "Qty (1000 pcs)" on any of these columns.

    A time per piece is multiplied by the quantity, so both must count single pieces.
    """
    for column in columns:
        if MANY_PIECES.search(table.headings[column].text):
            cause = "this counts in a number of pieces; convert it to single pieces"
            raise table.error(cause, column=column)


def _says_total(text: str) -> bool:
    """Return whether the text is such as "Total", "Total Press A" or "Press A total"."""
    parts = text.split()
    return bool(parts) and parts[0][0] != "'" and any(map(is_total, (text, parts[0], parts[-1])))


def _without_labelled_totals(table: Table, machine: int, family: int, service: int) -> Table:
    """Return the table without the rows that say they are totals, and lack a machine or family."""
    totals = set()
    for row in np.flatnonzero(blank_rows(table, machine) | blank_rows(table, family)).tolist():
        # A service's own row may well say "Total overhaul", while a row of totals counts services.
        mark = text_of(table.columns[service][row]).strip()
        is_service = yes_or_no(mark) and not mark.isdigit()
        if not is_service and any(_says_total(text_of(cells[row])) for cells in table.columns):
            totals.add(row)
    return table.without_totals(totals)


def _summed_rows(table: Table, columns: _LogColumns, rows: _RowValues) -> Bools:
    """Return which rows are totals by their sums, and warn of one that only says "Total".

    Such a row says so, or lacks a machine or a family, and one of its times is the sum over all
    the jobs or over those of its machine.
    """
    machines = np.array(table.names(columns.machine), object)
    labelled = np.zeros(len(machines), np.bool_)
    for column in columns.machine, columns.family:
        labels = {cell for cell in set(table.columns[column]) if _says_total(text_of(cell))}
        labelled |= [cell in labels for cell in table.columns[column]]
    suspects = labelled | blank_rows(table, columns.family) | (machines == "")
    totals = np.zeros(len(machines), np.bool_)
    for machine in dict.fromkeys(machines[suspects]):
        own = machines == machine
        for jobs in ~suspects, ~suspects & own:
            if jobs.sum() < 2:
                continue
            for times in rows.standard, rows.actual:
                totals |= suspects & own & np.isclose(times, np.nansum(times[jobs]), 1e-3, 0)
    if (row := first_true(labelled & ~totals)) is not None:
        table.warn("this was read as a job; if it is a row of totals, delete it", row)
    return totals


def _times(table: Table, columns: _LogColumns, hints: Hints) -> tuple[Floats, Floats]:
    """Return each row's standard and actual hours, with NaN for none."""
    numbers = NumberReader(table, columns.numeric, hints.decimal)
    time_reader = TimeReader(hints, [(table, column) for column in columns.timed], None)
    lengths = [time_reader.durations(numbers, table, column) for column in columns.times]
    if time_reader.unit is None:
        cure = "if they are not, name the unit, as in 'standard (min)'"
        table.notify(f"{table.place}: the times were taken as hours; {cure}")
    try:
        hours = [time_reader.in_units(values, "hours") for values in lengths]
    except ValueError:
        cause = "give the times in hours, minutes or seconds"
        raise table.error(cause, column=columns.standard) from None
    if columns.quantity is not None:
        pieces = _checked(
            table, columns.quantity, numbers.read(table, columns.quantity), "quantity"
        )
        for index, column in enumerate(columns.times):
            if table.headings[column].per_piece:
                hours[index] = _checked(table, column, hours[index], "time in hours") * pieces
    standard = _checked(table, columns.standard, hours[0], "time in hours")
    if columns.actual is None:
        actual = _elapsed(table, columns, numbers, time_reader)
    else:
        actual = _checked(table, columns.actual, hours[1], "time in hours")
    time_reader.warn_of_bare_numbers()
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


def _elapsed(
    table: Table, columns: _LogColumns, numbers: NumberReader, time_reader: TimeReader
) -> Floats:
    """Return each row's hours from its start to its end, with a warning that pauses count."""
    hours = elapsed_hours(table, columns.start, columns.end, numbers, time_reader)
    if (row := first_true(hours < 0)) is not None:
        raise table.error("the end is before the start", row, columns.end.columns[0])
    span = f"{table.labels(columns.start.columns)} to {table.labels(columns.end.columns)}"
    cure = "if a column has the running time, name it with --column actual=HEADER"
    table.warn(f"the actual times run from {span}, with any pause or night between; {cure}")
    return _checked(table, columns.end.columns[0], hours, "time in hours")


def _checked(table: Table, column: int, values: Floats, noun: str) -> Floats:
    """Return the values with NaN for 0, which a log writes for none. Refuse impossible ones."""
    if (row := first_true((values < 0) | (values >= _LARGEST_VALUE))) is not None:
        cause = f"the {noun} is {values[row]:g}, but must be from 0 to {_LARGEST_VALUE:g}"
        raise table.error(cause, row, column)
    return np.where(values > 1 / _LARGEST_VALUE, values, np.nan)


def _services(table: Table, column: int) -> Bools:
    """Return which rows are marked for a service. Refuse a mark that is neither yes nor no."""
    cells = table.columns[column]
    answers = {cell: yes_or_no(text_of(cell)) for cell in dict.fromkeys(cells)}
    for cell, answer in answers.items():
        if answer is None:
            cause = f"{shown(cell)} is unclear; write yes for a service just before, or nothing"
            raise table.error(cause, cells.index(cell), column)
    return np.array([answers[cell] for cell in cells], np.bool_)


def _histories(
    table: Table, columns: _LogColumns, rows: _RowValues, hints: Hints
) -> dict[str, History]:
    """Return the history of each machine that has a job, by its name."""
    # A row with no standard time is a job only if it has both a family and an actual time.
    is_job = ~np.isnan(rows.standard) | ~(np.isnan(rows.actual) | blank_rows(table, columns.family))
    machines = _names(table, columns.machine, "machine", np.ones(len(is_job), np.bool_))
    families = _names(table, columns.family, "family", is_job)
    order, dates = running_order(table, columns.start, hints)
    by_machine: dict[str, list[int]] = {name: [] for name in machines}
    for row in order.tolist():
        by_machine[machines[row]].append(row)
    row_numbers = np.array(table.row_numbers)
    histories = {}
    for name, own in by_machine.items():
        if not (jobs := [row for row in own if is_job[row]]):
            continue
        # A service on a row that is no job comes before the next job.
        services = np.cumsum(rows.serviced[own])
        before_jobs = services[is_job[own]]
        indices = {family: n for n, family in enumerate(sorted({families[row] for row in jobs}))}
        histories[name] = History(
            rows=row_numbers[jobs],
            families=list(indices),
            family=np.array([indices[families[row]] for row in jobs]),
            standard=rows.standard[jobs],
            actual=rows.actual[jobs],
            serviced=np.diff(before_jobs, prepend=0) > 0,
            ends_serviced=bool(services[-1] > before_jobs[-1]),
            last_day=None if dates is None else dates[own[-1]].date(),
        )
    return histories


def _names(table: Table, column: int, noun: str, needed: Bools) -> list[str]:
    """Return the column's names, which the ``needed`` rows must have. Warn of two spellings."""
    names = table.names(column)
    for row, name in enumerate(names):
        if not name and needed[row]:
            cure = "name it on every row, or delete the row if it holds totals"
            raise table.error(f"the {noun} is empty; {cure}", row, column)
    spellings = dict[str, str]()
    for name in dict.fromkeys(names):
        if (other := spellings.setdefault(loose_form(name), name)) != name:
            cause = f"{listed([other, name])} are fitted apart; if they are one, spell them alike"
            table.warn(cause, names.index(name), column)
    return names
