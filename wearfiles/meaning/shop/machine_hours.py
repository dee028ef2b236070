"""When each machine works: its downtime, and its own hours, which become downtime.

An instance has one time axis, the *plan's calendar*, which runs whenever the shop or any machine
works. A machine with fewer hours or more closed days than that gets the difference as downtime.
"""

import itertools
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.worktime import ALWAYS, Calendar, Shift, parse_shifts, working_seconds_per
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import Cell, as_cell, shown, text_of
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import name_of
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import says_none
from wearfiles.tables.working_time import parse_closure, with_closures

# Weekly hours never end, so they are turned into downtime for at most this many days.
_MOST_DAYS = 1_100
_SPARE_DAYS = 14


class CellRef(NamedTuple):
    """One cell of a machines' table."""

    table: Table
    row: int
    column: int

    @property
    def items(self) -> list[str]:
        """The items that the cell lists."""
        return items_of(self.table.columns[self.column][self.row])

    def error(self, cause: str) -> InputError:
        """Return an error that is placed at this cell."""
        return self.table.error(cause, self.row, self.column)


def items_of(cell: Cell) -> list[str]:
    """Return the items of a cell that parts them by semicolons or lines, or holds a JSON list.

    In JSON, ``[from, to]`` stands for ``from..to``. A word such as "none" is no item.
    """
    text = name_of(cell).strip()
    items = re.split(r"[;\n]", text)
    with suppress(ValueError, RecursionError):
        if text.startswith("["):
            parts = (item if isinstance(item, list) else [item] for item in json.loads(text))
            items = ["..".join(text_of(as_cell(end)) for end in ends) for ends in parts]
    return [item.strip() for item in items if item.strip() and not says_none(item)]


class DowntimeColumn:
    """A column of spans such as 8..10, whose ends are both dates or both times from the start.

    Attributes:
        ends: The spans that are not dates, as a table of their beginnings and their ends.
    """

    def __init__(self, table: Table, column: int, decimal: str | None) -> None:
        """Split the cells. ``decimal`` is "point" or "comma", if the user has named the mark."""
        self._table = table
        self._column = column
        self._dated: list[tuple[int, str]] = []  # each span of dates, with its row
        self._rows_of_ends: list[int] = []
        beginnings = []
        ends = []
        for row, cell in enumerate(table.columns[column]):
            for item in items_of(cell):
                if looks_like_date(item):
                    self._dated.append((row, item))
                    continue
                pair = item.split("..")
                if len(pair) != 2 or not all(map(str.strip, pair)):
                    form = "as from..to, with ; between two, as in 8..10; 24..26"
                    raise table.error(f"write the downtime {shown(item)} {form}", row, column)
                self._rows_of_ends.append(row)
                beginnings.append(pair[0])
                ends.append(pair[1])
        self.ends = table.of_parts(self._rows_of_ends, column, beginnings, ends)
        self._numbers = NumberReader(self.ends, [0, 1], decimal)

    def read(self, time_reader: TimeReader) -> list[list[list[float]] | None]:
        """Return each row's spans as ``[from, to]`` in the plan's time, or None if it has none."""
        spans: dict[int, list[list[float]]] = {}
        if self._rows_of_ends:
            self._check_ends(has_calendar=time_reader.hints.calendar is not None)
            beginnings = time_reader.moments(self._numbers, self.ends, 0, end_of_day=False).tolist()
            ends = time_reader.moments(self._numbers, self.ends, 1, end_of_day=True).tolist()
            for row, beginning, end in zip(self._rows_of_ends, beginnings, ends, strict=True):
                spans.setdefault(row, []).append([beginning, end])
        for row, text in self._dated:
            cell = CellRef(self._table, row, self._column)
            with _reading_dates(cell, time_reader.hints) as calendar:
                first, last = parse_closure(text, time_reader.date_order, calendar.start)
            moments = first.time, last.at(end_of_day=True)
            if moments[0] == moments[1]:
                raise cell.error(f"give {shown(text)} an end")
            spans.setdefault(row, []).append(calendar.hours_at(moments))
        return [spans.get(row) for row in range(self._table.num_rows)]

    def _check_ends(self, has_calendar: bool) -> None:
        """Refuse an infinite end, and warn of one such as 14.30, which may be a time of day."""
        for row, cell in zip(self._rows_of_ends, self.ends.columns[1], strict=True):
            if re.fullmatch(r"(?i)\s*inf\w*\s*", text_of(cell)):
                cause = "downtime without an end: the machine never works again, so leave it out"
                raise self._table.error(cause, row, self._column)
            if has_calendar and re.fullmatch(r"\s*\d\d?\.\d\d\s*", text_of(cell)):
                cause = "this was read as hours from the start; for a time of day, give its date"
                self._table.warn(cause, row, self._column)


@contextmanager
def _reading_dates(cell: CellRef, hints: Hints) -> Iterator[Calendar]:
    """Give the shop's calendar, which the cell needs, and place any ``ValueError`` at the cell."""
    if hints.calendar is None:
        raise cell.error("this needs --start, to say when the plan begins")
    try:
        yield hints.calendar
    except ValueError as error:
        raise cell.table.placed(error, cell.row, cell.column) from None


def plan_calendars(
    hints: Hints,
    date_order: str | None,
    num_machines: int,
    hours: dict[int, CellRef],
    closed: list[tuple[int, CellRef]],
) -> tuple[Calendar | None, dict[int, Calendar]]:
    """Return the plan's calendar, and each machine's if any has hours or closed days of its own.

    ``hours`` and ``closed`` have the cells that give those, each with its machine.
    """
    own: dict[int, Calendar] = {}
    for machine, cell in hours.items():
        with _reading_dates(cell, hints) as shop:
            shifts = tuple(shift for text in cell.items for shift in _shifts(text, hints.shifts))
        if not shifts:
            raise cell.error("the machine never works; give its hours, or leave it out")
        own[machine] = replace(shop, shifts=shifts)
    for machine, cell in closed:
        if texts := cell.items:
            with _reading_dates(cell, hints) as shop:
                calendar = own.get(machine, shop)
                own[machine] = with_closures(calendar, texts, date_order, cell.table.notify)
    if not own or hints.calendar is None:
        return hints.calendar, {}
    calendars = {machine: own.get(machine, hints.calendar) for machine in range(num_machines)}
    # Without --hours the shop's calendar is all the time, which says nothing of when work is done.
    of_shop = [hints.calendar] if hints.shifts else []
    working = list(dict.fromkeys([*of_shop, *calendars.values()]))
    shifts = tuple(dict.fromkeys(shift for each in working for shift in each.shifts))
    plan = replace(hints.calendar, shifts=ALWAYS if ALWAYS[0] in shifts else shifts)
    if hints.shifts:
        _warn_of_longer_week(hints.shifts, plan, {hours[k]: own[k] for k in hours})
    # The plan pauses whenever all are closed, which can happen only until the last closure ends.
    last_days = [plan.start.date()]
    for calendar in own.values():
        last_days += [*calendar.closed, *(until.date() for _, until in calendar.breaks)]
    days = min((max(last_days) - plan.start.date()).days + 3, _MOST_DAYS)
    return replace(plan, breaks=(*plan.breaks, *plan.without(working, days))), calendars


def _warn_of_longer_week(
    shop: tuple[Shift, ...], plan: Calendar, calendars: dict[CellRef, Calendar]
) -> None:
    """Warn that one machine's extra shift adds to the tardiness of the jobs on all machines."""
    usual = working_seconds_per("weeks", shop) / 3600
    for (table, row, column), own in calendars.items():
        if working_seconds_per("weeks", (*shop, *own.shifts)) / 3600 > usual:
            week = working_seconds_per("weeks", plan.shifts) / 3600
            cause = (
                f"hours outside the shop's change the plan's clock from {usual:g} to {week:g} "
                "hours a week, and tardiness counts them on every machine"
            )
            table.warn(f"{cause}; compare with other plans by the calendar time", row, column)
            return


def _shifts(text: str, shop: tuple[Shift, ...]) -> list[Shift]:
    """Return the shifts that a text gives. If it lacks days or times, those are the shop's."""
    try:
        own = parse_shifts(text)
    except InputError as error:
        # The text is a cell's, so the message must not name the option.
        raise InputError(str(error).removeprefix("--hours: ").removeprefix("--")) from None
    if shop and not re.search(r"\d", text):
        return list(dict.fromkeys(each._replace(weekdays=own[0].weekdays) for each in shop))
    if shop and text[0].isdigit():
        days = tuple(map(any, zip(*(each.weekdays for each in shop), strict=True)))
        return [each._replace(weekdays=days) for each in own]
    return own


def with_own_hours(instance: Instance, calendars: dict[int, Calendar]) -> Instance:
    """Return the instance with downtime wherever the plan's time runs and a machine's does not.

    That is listed for as long as the work could take, and the notes say until when.
    """
    if (plan := instance.notes.calendar) is None or not calendars:
        return instance
    days = _days_needed(instance, calendars)
    # For each calendar, the beginnings and ends of its times off, in turn.
    edges = {
        each: plan.hours_at(itertools.chain(*plan.without([each], days)))
        for each in set(calendars.values())
    }
    off_hours = {
        name: tuple(zip(edges[each][::2], edges[each][1::2], strict=True))
        for name, each in zip(instance.machines, calendars.values(), strict=True)
    }
    downtime = [
        [*spans, *off] for spans, off in zip(instance.downtime, off_hours.values(), strict=True)
    ]
    until = plan.hours_at([plan.start + timedelta(days)])[0] if any(edges.values()) else math.inf
    notes = replace(instance.notes, hours_known_until=until, off_hours=off_hours)
    return instance.replace(downtime=downtime, notes=notes)


def _days_needed(instance: Instance, calendars: dict[int, Calendar]) -> int:
    """Return a generous count of the days that any one machine would need to run all its jobs."""
    work = np.where(instance.eligible, instance.processing, 0).sum(axis=0)
    between_jobs = np.nan_to_num(instance.service, posinf=0) + instance.changeovers.tables.max()
    with np.errstate(all="ignore"):
        work /= instance.performance * (1 - instance.wear).prod(axis=0)
    work += between_jobs * instance.num_jobs
    downtime_ends = (spans[-1][1] for spans in instance.downtime if spans)
    wait = max(instance.ready.max(), instance.release.max(), *downtime_ends)
    weeks = max(
        3600 * (wait + work[machine]) / working_seconds_per("weeks", calendar.shifts)
        for machine, calendar in calendars.items()
    )
    days_closed = max(each.days_lost for each in calendars.values())
    # Twice as long leaves room for times that vary.
    days: int = math.ceil(min(_MOST_DAYS, 2 * 7 * weeks + days_closed + _SPARE_DAYS))
    return days
