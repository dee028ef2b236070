"""``--start``, ``--hours`` and ``--closed`` as a calendar."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

from wearcore.errors import InputError
from wearcore.notes import Warned
from wearcore.worktime import ALWAYS, Calendar, Shift, parse_shifts
from wearfiles.cells.dates import DATE_ORDERS, Moment, is_far, parse_date
from wearfiles.cells.rows import Notify
from wearfiles.tables.hints import several

Day: TypeAlias = str | date
Days: TypeAlias = Day | Iterable[Day] | None


def working_time(
    start: Day | None, hours: object, closed: Days, order: str | None, notify: Notify
) -> tuple[tuple[Shift, ...], Calendar | None]:
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"--dates must be one of {', '.join(DATE_ORDERS)}, not {order!r}")
    shifts = tuple(shift for text in several(hours) for shift in parse_shifts(str(text)))
    if start is None:
        if several(closed):
            raise InputError("--closed needs --start, to say when the plan begins")
        return shifts, None
    now = datetime.now().replace(second=0, microsecond=0)
    begin = now if str(start).lower() == "now" else _moment("--start", start, order, now).time
    calendar = Calendar(begin, shifts or ALWAYS)
    return shifts, with_closures(calendar, map(str, several(closed)), order, notify)


def with_closures(
    calendar: Calendar, texts: Iterable[str], order: str | None, notify: Notify
) -> Calendar:
    begin, days, breaks = calendar.start, set(calendar.closed), list(calendar.breaks)
    for text in texts:
        first, last = closure(text, order, begin)
        if is_far(first.time, begin):
            notify(Warned(f"--closed: {text!r} is in {first.time.year}, far from the start"))
        if first.time.time() == last.time.time() == time() and not (
            last.has_clock and first != last
        ):
            count = (last.time - first.time).days + 1
            days |= {first.time.date() + timedelta(offset) for offset in range(count)}
        elif first.time < last.at(end_of_day=True):
            breaks.append((first.time, last.at(end_of_day=True)))
        else:
            raise InputError(f"--closed: give {text!r} an end, as in 2027-03-02 12:00..16:00")
    return replace(calendar, closed=tuple(sorted(days)), breaks=tuple(sorted(breaks)))


def closure(text: str, order: str | None, near: datetime) -> tuple[Moment, Moment]:
    if re.match(r"(?i)\s*([a-z]+ )?\d+\s*-\s*\d+\s*([a-z]|$)", text):
        raise InputError(f"--closed: write a range as 2027-12-24..2027-12-26, not {text!r}")
    since, _, until = re.sub(r"(?<=:\d\d) ?- ?(?=\d\d?:\d\d$)| to ", "..", text).partition("..")
    first = _moment("--closed", since, order, near)
    day = (
        f"{first.time.date()} "
        if re.fullmatch(r"(?i)\s*\d\d?(:\d\d|(:\d\d)? ?[ap]m)", until)
        else ""
    )
    last = _moment("--closed", day + until, order, first.time) if until else first
    if day and last.time < first.time and first.time.hour >= 12 > last.time.hour:
        last = last._replace(time=last.time + timedelta(1))
    if not 0 <= (last.at(end_of_day=True) - first.time).days <= 367:
        raise InputError(f"--closed: {text!r} must run forwards, for a year at most")
    return first, last


def _moment(option: str, value: object, order: str | None, near: datetime) -> Moment:
    try:
        return parse_date(str(value), order, near)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
