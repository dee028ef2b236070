"""When each machine works: its downtime, and its own hours, which become downtime."""

import itertools
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np

from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.worktime import ALWAYS, Calendar, Shift, parse_shifts, seconds_a
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import Cell, as_cell, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import name_of
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import says_none
from wearfiles.tables.working_time import closure, with_closures

# A table, and the row and column of a cell in it.
Place = tuple[Table, int, int]
_MOST_DAYS, _SPARE_DAYS = 1_100, 14


def items_of(cell: Cell) -> list[str]:
    """Parted by semicolons, or a JSON list, in which [from, to] stands for from..to."""
    items = re.split(r"[;\n]", text := name_of(cell).strip())
    with suppress(ValueError, RecursionError):
        if text.startswith("["):
            parts = (item if isinstance(item, list) else [item] for item in json.loads(text))
            items = ["..".join(text_of(as_cell(end)) for end in ends) for ends in parts]
    return [item.strip() for item in items if item.strip() and not says_none(item)]


class Downtime:
    """A column of spans, whose ends are both dates or both times from the start."""

    def __init__(self, table: Table, column: int, decimal: str | None) -> None:
        self._table, self._column = table, column
        items = [(r, item) for r, c in enumerate(table.columns[column]) for item in items_of(c)]
        self._dated = [(row, item) for row, item in items if looks_like_date(item)]
        spans = [(row, item.split("..")) for row, item in items if not looks_like_date(item)]
        for row, ends in spans:
            if len(ends) != 2 or not all(map(str.strip, ends)):
                form = "as from..to, with ; between two, as in 8..10; 24..26"
                raise table.error(
                    f"write the downtime {shown('..'.join(ends))} {form}", row, column
                )
        self._rows = [row for row, _ in spans]
        self.ends = table.derived(self._rows, column, *([e[i] for _, e in spans] for i in (0, 1)))
        self._numbers = Numbers(self.ends, [0, 1], decimal)

    def read(self, clock: Clock) -> list[list[list[float]] | None]:
        """For each row."""
        spans: dict[int, list[list[float]]] = {}
        for row, cell in zip(self._rows, self.ends.columns[1], strict=True):
            if re.fullmatch(r"(?i)\s*inf\w*\s*", text_of(cell)):
                cause = "downtime without an end: the machine never works again, so leave it out"
                raise self._table.error(cause, row, self._column)
            if clock.hints.calendar and re.fullmatch(r"\s*\d\d?\.\d\d\s*", text_of(cell)):
                cause = "this was read as hours from the start; for a time of day, give its date"
                self._table.warn(cause, row, self._column)
        ends = (clock.moments(self._numbers, self.ends, end, bool(end)).tolist() for end in (0, 1))
        for row, *pair in zip(self._rows, *ends, strict=True) if self._rows else ():
            spans.setdefault(row, []).append(pair)
        for row, text in self._dated:
            with _placed((self._table, row, self._column), clock.hints) as calendar:
                first, last = closure(text, clock.order, calendar.start)
            moments = first.time, last.at(end_of_day=True)
            if moments[0] == moments[1]:
                raise self._table.error(f"give {shown(text)} an end", row, self._column)
            spans.setdefault(row, []).append(calendar.hours_at(moments))
        return [spans.get(row) for row in range(len(self._table.lines))]


@contextmanager
def _placed(place: Place, hints: Hints) -> Iterator[Calendar]:
    table, row, column = place
    if hints.calendar is None:
        raise table.error("this needs --start, to say when the plan begins", row, column)
    try:
        yield hints.calendar
    except InputError as error:
        raise table.error(re.sub(r"^--\w+: |^--", "", str(error)), row, column) from None


def working_time(
    hints: Hints,
    order: str | None,
    count: int,
    hours: dict[int, Place],
    closed: list[tuple[int, Place]],
) -> tuple[Hints, dict[int, Calendar]]:
    """The plan's time runs whenever --hours says or any machine works. And each machine's."""
    own: dict[int, Calendar] = {}
    for machine, (table, row, column) in hours.items():
        with _placed(hours[machine], hints) as shop:
            texts = items_of(table.columns[column][row])
            shifts = tuple(shift for text in texts for shift in _shifts(text, hints.shifts))
            if not shifts:
                raise InputError("the machine never works; give its hours, or leave it out")
        own[machine] = replace(shop, shifts=shifts)
    for machine, (table, row, column) in closed:
        if texts := items_of(table.columns[column][row]):
            with _placed((table, row, column), hints) as shop:
                own[machine] = with_closures(own.get(machine, shop), texts, order, table.notify)
    if not own or hints.calendar is None:
        return hints, {}
    calendars = {machine: own.get(machine, hints.calendar) for machine in range(count)}
    working = list(dict.fromkeys([*[hints.calendar] * bool(hints.shifts), *calendars.values()]))
    shifts = tuple(dict.fromkeys(shift for each in working for shift in each.shifts))
    plan = replace(hints.calendar, shifts=ALWAYS if ALWAYS[0] in shifts else shifts)
    if hints.shifts:
        _warn_of_longer_clock(hints.shifts, plan, {hours[k]: own[k] for k in hours})
    ends = [day for c in own.values() for day in (*c.closed, *(b[1].date() for b in c.breaks))]
    days = max((day - plan.start.date()).days for day in [plan.start.date(), *ends]) + 3
    plan = replace(plan, breaks=(*plan.breaks, *plan.without(working, min(days, _MOST_DAYS))))
    return replace(hints, calendar=plan), calendars


def _warn_of_longer_clock(
    shop: tuple[Shift, ...], plan: Calendar, calendars: dict[Place, Calendar]
) -> None:
    """Warn that one machine's extra shift adds to the tardiness of the jobs on all machines."""
    usual = seconds_a("weeks", shop) / 3600
    for (table, row, column), own in calendars.items():
        if seconds_a("weeks", (*shop, *own.shifts)) / 3600 > usual:
            week = seconds_a("weeks", plan.shifts) / 3600
            cause = (
                f"hours outside the shop's change the plan's clock from {usual:g} to {week:g} "
                "hours a week, and tardiness counts them on every machine"
            )
            table.warn(f"{cause}; compare with other plans by the calendar time", row, column)
            return


def _shifts(text: str, shop: tuple[Shift, ...]) -> list[Shift]:
    """Days without times, or times without days, take the rest from the shop's hours."""
    own = parse_shifts(text)
    if shop and not re.search(r"\d", text):
        return list(dict.fromkeys(each._replace(weekdays=own[0].weekdays) for each in shop))
    if shop and text[0].isdigit():
        days = tuple(map(any, zip(*(each.weekdays for each in shop), strict=True)))
        return [each._replace(weekdays=days) for each in own]
    return own


def with_own_hours(instance: Instance, calendars: dict[int, Calendar]) -> Instance:
    """Weekly hours never end, so they are listed for as long as the work could take."""
    if (plan := instance.notes.calendar) is None or not calendars:
        return instance
    work = np.where(instance.eligible, instance.processing, 0).sum(axis=0)
    between = np.nan_to_num(instance.service, posinf=0) + instance.changeovers.tables.max()
    with np.errstate(all="ignore"):
        work /= instance.performance * (1 - instance.wear).prod(axis=0)
    work += between * instance.num_jobs
    ends = (spans[-1][1] for spans in instance.downtime if spans)
    wait = max(instance.ready.max(), instance.release.max(), *ends)
    weeks = max(
        3600 * (wait + work[k]) / seconds_a("weeks", c.shifts) for k, c in calendars.items()
    )
    lost = max(each.days_lost for each in calendars.values())
    # Twice as long leaves room for times that vary.
    days = math.ceil(min(_MOST_DAYS, 2 * 7 * weeks + lost + _SPARE_DAYS))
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
