"""A shop's working time: converting dates to working hours since the plan's start, and back.

The solver's clock runs only while the shop works. A *shift* is a span of the day that is worked on
certain weekdays, and a ``Calendar`` is a start with shifts and closures. A *moment* is a date and
time on the wall clock.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Ints
from wearcore.errors import OptionError

_HOUR = 3600  # seconds
_DAY = 86_400
_DAY_NAMES = (
    *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
    *("lunes", "martes", "miercoles", "jueves", "viernes", "sabado", "domingo"),
)
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?\s*([ap]m)?"
_TIME_RANGE = re.compile(rf"{_CLOCK}\s*-\s*{_CLOCK}")
# Times beyond these limits are outside the years 1 to 9999 anyway. Clipping keeps the arrays small.
_MOST_HOURS = 1e8
_EARLIEST_DAY = -800_000
_LATEST_DAY = 3_000_000


class Shift(NamedTuple):
    """A span of work that recurs each week."""

    weekdays: tuple[bool, ...]  # Whether it begins on each day, from Monday to Sunday.
    begin: int  # Seconds from the midnight before it begins.
    end: int  # Seconds from that same midnight, so over 24 hours if it ends on the next day.


# The shifts of a shop that never stops.
ALWAYS = (Shift((True,) * 7, 0, _DAY),)


class _ClockTime(NamedTuple):
    """A time of day in its parts as they were written. A part that was left out is empty."""

    hour: str
    minute: str
    half: str  # "am" or "pm"

    @property
    def seconds(self) -> int:
        """The seconds since midnight."""
        hours = int(self.hour) % 12 if self.half else int(self.hour)
        if self.half == "pm":
            hours += 12
        return 60 * (60 * hours + int(self.minute or 0))


def parse_shifts(text: str) -> list[Shift]:
    """Return the shifts in a text such as "Mon-Fri 08:00-12:00,13:00-17:00".

    Without days, they are worked every day, and without times, all day. Raises ``InputError`` if
    the text is malformed, or if a time could be in either half of the day.
    """
    malformed = OptionError(
        f'--hours takes days and times, as in "Mon-Fri 08:00-16:00", not {text!r}', "hours"
    )
    # The times begin at the first digit.
    days, times = re.split(r"(?=\d)|$", text.casefold().replace("\N{EN DASH}", "-"), maxsplit=1)
    weekdays = _parse_weekdays(days)
    has_stray_text = _TIME_RANGE.sub("", times).strip(" ,")
    if not text.strip() or weekdays is None or has_stray_text:
        raise malformed
    shifts = []
    for parts in _TIME_RANGE.findall(times or "0-24"):
        begin, end = _ClockTime(*parts[:3]), _ClockTime(*parts[3:])
        if max(begin.minute, end.minute) > "59" or begin.seconds >= _DAY or end.seconds > _DAY:
            raise malformed
        if _may_mean_afternoon(begin, end):
            message = f"--hours: use the 24-hour clock, as in 09:00-17:00, not {text!r}"
            raise OptionError(message, "hours")
        end_seconds = end.seconds if end.seconds > begin.seconds else end.seconds + _DAY
        shifts.append(Shift(weekdays, begin.seconds, end_seconds))
    return shifts


def _parse_weekdays(text: str) -> tuple[bool, ...] | None:
    """Return which weekdays a text such as "mon-wed, fri" names, or None if it is malformed.

    A blank text names them all. A range may wrap round the week, as "sat-tue" does.
    """
    is_named = [not text.strip()] * 7
    for part in re.sub(r"\s*-\s*", "-", text).replace(",", " ").split():
        ends = [weekday_named(name) for name in part.split("-")]
        if min(ends) < 0 or len(ends) > 2:
            return None
        first, last = ends[0], ends[-1]
        for offset in range((last - first) % 7 + 1):
            is_named[(first + offset) % 7] = True
    return tuple(is_named) if any(is_named) else None


def _may_mean_afternoon(begin: _ClockTime, end: _ClockTime) -> bool:
    """Return whether a time without "am" or "pm" might not be meant on the 24-hour clock.

    An hour with a leading zero always is: "09:00-05:00" runs through the night.
    """
    # "9-5"
    if len(end.hour) == 1 and not end.half and end.seconds <= begin.seconds <= _DAY / 2:
        return True
    # "1:00-5:00"
    if not begin.half and begin.hour in ("1", "2", "3"):
        return True
    # "6-10pm"
    if end.half == "pm" and not begin.half:
        return begin.hour[0] != "0" and int(begin.hour) < int(end.hour) % 12
    # "6pm-10"
    if begin.half == "pm" and not end.half:
        return end.hour[0] != "0" and int(end.hour) <= 12
    return False


def weekday_named(name: str) -> int:
    """Return the weekday with this name, from 0 for Monday, or -1 if there is no single such day.

    The name is in lower case, in English or Spanish, and may be cut short to two letters or more.
    """
    name = name.replace("é", "e").replace("á", "a")
    days = {i % 7 for i, day in enumerate(_DAY_NAMES) if len(name) > 1 and day.startswith(name)}
    return days.pop() if len(days) == 1 else -1


def working_seconds_per(unit: str, shifts: tuple[Shift, ...]) -> float:
    """Return the working seconds in one of the unit "weeks", "days" or "shifts".

    A day is the mean of the weekdays on which a shift begins, and a shift the mean of a week's.
    """
    calendar = Calendar(datetime(2001, 1, 1), shifts)  # Any start would do.
    seconds_per_week = _HOUR * calendar.hours_at([calendar.start + timedelta(days=7)])[0]
    begins = np.array([shift.weekdays for shift in shifts])  # by shift and weekday
    count_per_week = {
        "weeks": 1,
        "days": int(begins.any(axis=0).sum()),
        "shifts": int(begins.sum()),
    }
    return seconds_per_week / count_per_week[unit]


class _Periods(NamedTuple):
    """Unbroken periods of work, in order. Their times are seconds from a calendar's start."""

    begin: Ints
    end: Ints
    worked_before: Ints  # The working seconds from the start to each begin. Negative before it.

    def worked_by(self, seconds: Ints) -> Ints:
        """Return the working seconds from the calendar's start to each of these times."""
        period = np.searchsorted(self.begin, seconds, side="right") - 1
        within = np.minimum(seconds, self.end[period]) - self.begin[period]
        worked: Ints = self.worked_before[period] + within
        return worked


@dataclass(frozen=True)
class Calendar:
    """The times at which a shop or a machine works.

    Attributes:
        start: The moment from which working hours are counted.
        shifts: The shifts of a normal week.
        closed: The days on which no shift begins.
        breaks: Spans in which no work is done, each as the moments of its begin and its end.
    """

    start: datetime
    shifts: tuple[Shift, ...] = ALWAYS
    closed: tuple[date, ...] = ()
    breaks: tuple[tuple[datetime, datetime], ...] = ()

    def hours_at(self, moments: Iterable[datetime]) -> list[float]:
        """Return the working hours from the start to each moment, negative if it is earlier."""
        seconds = np.array([self._seconds_to(moment) for moment in moments], np.int64)
        periods = self._periods(seconds.min(initial=0) // _DAY, seconds.max(initial=0) // _DAY)
        hours: list[float] = (periods.worked_by(seconds) / _HOUR).tolist()
        return hours

    def moments_at(self, hours: Iterable[float], begins: bool) -> list[datetime | None]:
        """Return the moment at which each number of working hours has passed, to the second.

        The end of one working period and the begin of the next are the same working hour. The
        later moment is returned if the hours are times at which something ``begins``, and always
        for hour 0. A moment outside the years 1 to 9999 is None.
        """
        worked = np.rint(np.clip(list(hours), -_MOST_HOURS, _MOST_HOURS) * _HOUR).astype(np.int64)
        seconds_per_week = working_seconds_per("weeks", self.shifts)
        margin = self.days_lost + 7
        first_day = math.floor(7 * worked.min(initial=0) / seconds_per_week) - margin
        last_day = math.ceil(7 * worked.max(initial=0) / seconds_per_week) + margin
        periods = self._periods(first_day, last_day)
        # Looking up one second later picks the later of two periods that meet.
        looked_up = np.where(begins | (worked == 0), worked + 1, worked)
        period = np.searchsorted(periods.worked_before, looked_up, side="left") - 1
        offsets = periods.begin[period] + worked - periods.worked_before[period]
        is_covered = (period >= 0) & (offsets <= periods.end[period])
        return [
            self._moment_after(offset) if covered else None
            for offset, covered in zip(offsets.tolist(), is_covered, strict=True)
        ]

    def minutes_at(self, hours: Iterable[float], begins: bool) -> list[datetime | None]:
        """Return the same as ``moments_at``, but rounded to whole minutes of the wall clock."""
        past_minute = self.start.second / 60
        rounded = [(round(60 * each + past_minute) - past_minute) / 60 for each in hours]
        return self.moments_at(rounded, begins)

    def without(self, others: Iterable["Calendar"], days: int) -> list[tuple[datetime, datetime]]:
        """Return the spans in which this calendar works and none of the others does.

        All must have the same start. The spans cover that many ``days`` from it.
        """
        all_periods = [calendar._periods(0, days) for calendar in (self, *others)]
        edges = np.concatenate([edge for each in all_periods for edge in (each.begin, each.end)])
        edges = np.unique(edges.clip(0, days * _DAY))
        # Between two neighbouring edges, a calendar works either throughout or not at all.
        works, *others_work = (np.diff(periods.worked_by(edges)) > 0 for periods in all_periods)
        works_alone = np.r_[False, works & ~np.any(others_work, axis=0), False]
        switches = edges[np.diff(works_alone)].tolist()
        moments = [self.start + timedelta(seconds=seconds) for seconds in switches]
        return list(zip(moments[::2], moments[1::2], strict=True))

    @property
    def pauses(self) -> bool:
        """Whether work ever stops, so that working hours differ from hours on the clock."""
        return self.shifts != ALWAYS or bool(self.closed or self.breaks)

    @property
    def days_lost(self) -> int:
        """An upper bound on the days by which closed days and breaks can put off any work.

        Each of them may take the only shift of a week, and so cost a whole week.
        """
        return 7 * len(self.closed) + sum((end - begin).days + 8 for begin, end in self.breaks)

    def _seconds_to(self, moment: datetime) -> int:
        """Return the seconds on the wall clock from the start to a moment."""
        return round((moment - self.start).total_seconds())

    def _moment_after(self, seconds: int) -> datetime | None:
        """Return the moment so many seconds after the start, or None if it is out of range."""
        try:
            return self.start + timedelta(seconds=seconds)
        except OverflowError:
            return None

    def _periods(self, first_day: int, last_day: int) -> _Periods:
        """Return the working periods of these days, with at least one more on either side.

        Days are counted from that of the start, which must be among them.
        """
        margin = self.days_lost + 9
        days = np.arange(
            max(first_day, _EARLIEST_DAY) - margin, min(last_day, _LATEST_DAY) + margin
        )
        begin, end = self._merged_shifts(days)
        for break_begin, break_end in self.breaks:
            # Each period is cut into its parts before and after the break. Empty parts are dropped.
            begin = np.r_[begin, begin.clip(self._seconds_to(break_end))]
            end = np.r_[end.clip(None, self._seconds_to(break_begin)), end]
            has_length = begin < end
            begin, end = np.sort(begin[has_length]), np.sort(end[has_length])
        lengths = end - begin
        from_first_period = _Periods(begin, end, np.cumsum(lengths) - lengths)
        worked_at_start = from_first_period.worked_by(np.zeros(1, np.int64))
        return _Periods(begin, end, from_first_period.worked_before - worked_at_start)

    def _merged_shifts(self, days: Ints) -> tuple[Ints, Ints]:
        """Return the begins and the ends of the shifts on these days, in seconds from the start.

        Days are counted from that of the start. Shifts that touch or overlap are merged.
        """
        dates = np.datetime64(self.start.date()) + days
        since_midnight = (self.start - datetime.combine(self.start, datetime.min.time())).seconds
        midnights = _DAY * days - since_midnight
        begins = []
        ends = []
        for shift in self.shifts:
            is_worked = np.is_busday(dates, shift.weekdays, list(self.closed))
            begins.append(midnights[is_worked] + shift.begin)
            ends.append(midnights[is_worked] + shift.end)
        begin, end = np.sort(np.concatenate(begins)), np.sort(np.concatenate(ends))
        has_gap_after = begin[1:] > end[:-1]
        return begin[np.r_[True, has_gap_after]], end[np.r_[has_gap_after, True]]
