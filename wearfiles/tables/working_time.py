"""The options ``--start``, ``--hours`` and ``--closed``, read into a calendar of working time.

A *closure* is a day, or a range such as ``2027-03-02 12:00..16:00``, in which no work is done.
``order`` is that of day and month in a date, as ``--dates`` gives it.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

from wearcore.errors import OptionError, blaming
from wearcore.notes import Warned
from wearcore.worktime import ALWAYS, Calendar, Shift, parse_shifts
from wearfiles.cells.dates import DATE_ORDERS, Moment, is_far, parse_date
from wearfiles.cells.rows import Notify
from wearfiles.tables.hints import as_list

Day: TypeAlias = str | date
Days: TypeAlias = Day | Iterable[Day] | None

_MOST_CLOSED_DAYS = 367
# As in "24-26 Dec", which would otherwise be read as one date.
_RANGE_OF_DAY_NUMBERS = re.compile(r"(?i)\s*([a-z]+ )?\d+\s*-\s*\d+\s*([a-z]|$)")
# What people write for "..": the dash in "12:00-16:00", or the word "to".
_RANGE_MARK = re.compile(r"(?<=:\d\d) ?- ?(?=\d\d?:\d\d$)| to ")
_TIME_OF_DAY = re.compile(r"(?i)\s*\d\d?(:\d\d|(:\d\d)? ?[ap]m)")


def check_date_order(order: str | None) -> None:
    """Refuse a value of ``--dates`` that is not one of the known orders."""
    if order not in (None, *DATE_ORDERS):
        known = ", ".join(DATE_ORDERS)
        raise OptionError(f"--dates must be one of {known}, not {order!r}", "dates")


def read_shifts(hours: object) -> tuple[Shift, ...]:
    """Return the weekly shifts that ``--hours`` gives, as one text or as a list of them."""
    return tuple(shift for text in as_list(hours) for shift in parse_shifts(str(text)))


def read_calendar(
    start: Day | None, shifts: tuple[Shift, ...], closed: Days, order: str | None, notify: Notify
) -> Calendar | None:
    """Return the calendar that begins at ``start``, or None if no start is given."""
    if start is None:
        if as_list(closed):
            raise OptionError("--closed needs --start, to say when the plan begins", "closed")
        return None
    begin = now = datetime.now().replace(second=0, microsecond=0)
    if str(start).lower() != "now":
        with blaming("start"):
            begin = parse_date(str(start), order, now).time
    calendar = Calendar(begin, shifts or ALWAYS)
    with blaming("closed"):
        return with_closures(calendar, map(str, as_list(closed)), order, notify)


def with_closures(
    calendar: Calendar, texts: Iterable[str], order: str | None, notify: Notify
) -> Calendar:
    """Return the calendar with these closures added. Raise ``ValueError`` for a bad one."""
    days = set(calendar.closed)
    breaks = list(calendar.breaks)
    for text in texts:
        first, last = parse_closure(text, order, calendar.start)
        if is_far(first.time, calendar.start):
            notify(Warned(f"--closed: {text!r} is in {first.time.year}, far from the start"))
        are_midnights = first.time.time() == last.time.time() == time()
        ends_by_the_clock = last.has_clock and first != last
        if are_midnights and not ends_by_the_clock:
            count = (last.time - first.time).days + 1
            days |= {first.time.date() + timedelta(offset) for offset in range(count)}
        elif first.time < last.at(end_of_day=True):
            breaks.append((first.time, last.at(end_of_day=True)))
        else:
            raise ValueError(f"give {text!r} an end, as in 2027-03-02 12:00..16:00")
    return replace(calendar, closed=tuple(sorted(days)), breaks=tuple(sorted(breaks)))


def parse_closure(text: str, order: str | None, near: datetime) -> tuple[Moment, Moment]:
    """Return a closure's two ends, which are the same for one date, or raise ``ValueError``.

    A date without a year is the one nearest to ``near``. An end that is only a time of day is on
    the first day, or on the next morning if the closure begins after noon.
    """
    if _RANGE_OF_DAY_NUMBERS.match(text):
        raise ValueError(f"write a range as 2027-12-24..2027-12-26, not {text!r}")
    since, _, until = _RANGE_MARK.sub("..", text).partition("..")
    first = last = parse_date(since, order, near)
    if _TIME_OF_DAY.fullmatch(until):
        last = parse_date(f"{first.time.date()} {until}", order, first.time)
        if last.time < first.time and first.time.hour >= 12 > last.time.hour:
            last = last._replace(time=last.time + timedelta(1))
    elif until:
        last = parse_date(until, order, first.time)
    if not 0 <= (last.at(end_of_day=True) - first.time).days <= _MOST_CLOSED_DAYS:
        raise ValueError(f"{text!r} must run forwards, for a year at most")
    return first, last
