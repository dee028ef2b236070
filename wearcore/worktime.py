"""Working time: from the wall clock to hours since the plan's start, and back."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Ints
from wearcore.errors import InputError

_DAY = 86_400
_DAY_NAMES = (
    *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
    *("lunes", "martes", "miercoles", "jueves", "viernes", "sabado", "domingo"),
)
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?\s*([ap]m)?"
_SPAN = re.compile(rf"{_CLOCK}\s*-\s*{_CLOCK}")


class Shift(NamedTuple):
    """Seconds from the midnight before it begins. It may end on the next day."""

    weekdays: tuple[bool, ...]
    begin: int
    end: int


ALWAYS = (Shift((True,) * 7, 0, _DAY),)


def parse_shifts(text: str) -> list[Shift]:
    """From "Mon-Fri 08:00-12:00,13:00-17:00". Either the days or the times may be left out."""
    fault = InputError(f'--hours takes days and times, as in "Mon-Fri 08:00-16:00", not {text!r}')
    days, times = re.split(r"(?=\d)|$", text.casefold().replace("\N{EN DASH}", "-"), maxsplit=1)
    weekdays = [not days.strip()] * 7
    for part in re.sub(r"\s*-\s*", "-", days).replace(",", " ").split():
        ends = [weekday_named(name) for name in part.split("-")]
        if min(ends) < 0 or len(ends) > 2:
            raise fault
        for offset in range((ends[-1] - ends[0]) % 7 + 1):
            weekdays[(ends[0] + offset) % 7] = True
    if not text.strip() or not any(weekdays) or _SPAN.sub("", times).strip(" ,"):
        raise fault
    shifts = []
    for span in _SPAN.findall(times or "0-24"):
        begin, end = _seconds(*span[:3]), _seconds(*span[3:])
        if max(span[1], span[4]) > "59" or begin >= _DAY or end > _DAY:
            raise fault
        # "9-5" and "1:00-5:00" mean the afternoon, and "09:00-05:00" does not.
        short_end = len(span[3]) == 1 and not span[5] and end <= begin <= _DAY / 2
        # In "6-10pm" and "6pm-10", the bare hour could be in either half of the day.
        bare = span[0] if span[5] == "pm" and not span[2] else ""
        either = bare[:1] not in ("", "0") and int(bare) < int(span[3]) % 12
        either |= span[2] == "pm" and not span[5] and span[3][0] != "0" and int(span[3]) <= 12
        if short_end or either or (span[0] in ("1", "2", "3") and not span[2]):
            raise InputError(f"--hours: use the 24-hour clock, as in 09:00-17:00, not {text!r}")
        shifts.append(Shift(tuple(weekdays), begin, end if end > begin else end + _DAY))
    return shifts


def _seconds(hour: str, minute: str, half: str) -> int:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return 60 * (60 * hours + int(minute or 0))


def weekday_named(name: str) -> int:
    """From 0 for Monday, or -1."""
    name = name.replace("é", "e").replace("á", "a")
    days = {i % 7 for i, day in enumerate(_DAY_NAMES) if len(name) > 1 and day.startswith(name)}
    return days.pop() if len(days) == 1 else -1


def seconds_a(unit: str, shifts: tuple[Shift, ...]) -> float:
    """The working time in a week, or in its mean working day or shift."""
    monday = Calendar(datetime(2001, 1, 1), shifts)
    week = 3600 * monday.hours_at([monday.start + timedelta(7)])[0]
    begins = np.array([shift.weekdays for shift in shifts])
    return (
        week
        / {"weeks": 1, "days": int(begins.any(axis=0).sum()), "shifts": int(begins.sum())}[unit]
    )


class _Spans(NamedTuple):
    """Spells of work, in seconds from the start, with the working seconds before each."""

    begin: Ints
    end: Ints
    before: Ints


@dataclass(frozen=True)
class Calendar:
    """The ``shifts`` are worked, save in ``breaks``, or if they would begin on a ``closed`` day."""

    start: datetime
    shifts: tuple[Shift, ...] = ALWAYS
    closed: tuple[date, ...] = ()
    breaks: tuple[tuple[datetime, datetime], ...] = ()

    def hours_at(self, moments: Iterable[datetime]) -> list[float]:
        """The working hours from the start to each moment; negative for one before it."""
        seconds = np.array(
            [round((each - self.start).total_seconds()) for each in moments], np.int64
        )
        spans = self._spans(seconds.min(initial=0) // _DAY, seconds.max(initial=0) // _DAY)
        hours: list[float] = (_worked(spans, seconds) / 3600).tolist()
        return hours

    def moments_at(self, hours: Iterable[float], begins: bool) -> list[datetime | None]:
        """To the second; None outside the years 1 to 9999.

        Where work pauses, something that ``begins`` does so after the pause, and the rest before.
        """
        seconds = np.rint(np.clip(list(hours), -1e8, 1e8) * 3600).astype(np.int64)
        week, spare = seconds_a("weeks", self.shifts), self.days_lost + 7
        first = math.floor(7 * seconds.min(initial=0) / week) - spare
        spans = self._spans(first, math.ceil(7 * seconds.max(initial=0) / week) + spare)
        index = np.searchsorted(spans.before, seconds + (begins | (seconds == 0)), side="left") - 1
        offsets = spans.begin[index] + seconds - spans.before[index]
        inside = (index >= 0) & (offsets <= spans.end[index])
        return [
            self._after(offset) if ok else None
            for offset, ok in zip(offsets.tolist(), inside, strict=True)
        ]

    def minutes_at(self, hours: Iterable[float], begins: bool) -> list[datetime | None]:
        """As ``moments_at``, to the nearest minute."""
        late = self.start.second / 60
        return self.moments_at([(round(60 * each + late) - late) / 60 for each in hours], begins)

    def without(self, others: Iterable["Calendar"], days: int) -> list[tuple[datetime, datetime]]:
        """When this works and none of the others does, in the days after their common start."""
        every = [each._spans(0, days) for each in (self, *others)]
        edges = np.concatenate([part for spans in every for part in (spans.begin, spans.end)])
        edges = np.unique(edges.clip(0, days * _DAY))
        ours, *theirs = (np.diff(_worked(spans, edges)) > 0 for spans in every)
        alone = np.r_[False, ours & ~np.any(theirs, axis=0), False]
        ends = [self.start + timedelta(seconds=at) for at in edges[np.diff(alone)].tolist()]
        return list(zip(ends[::2], ends[1::2], strict=True))

    @property
    def pauses(self) -> bool:
        return self.shifts != ALWAYS or bool(self.closed or self.breaks)

    @property
    def days_lost(self) -> int:
        """At most, since each closure may take a week's only shift."""
        return 7 * len(self.closed) + sum((end - begin).days + 8 for begin, end in self.breaks)

    def _after(self, seconds: int) -> datetime | None:
        try:
            return self.start + timedelta(seconds=seconds)
        except OverflowError:
            return None

    def _spans(self, first_day: int, last_day: int) -> _Spans:
        """They cover these days after the start's, and some work on either side."""
        today, spare = np.datetime64(self.start.date()), self.days_lost + 9
        days = np.arange(max(first_day, -800_000) - spare, min(last_day, 3_000_000) + spare)
        midnights = (
            _DAY * days - (self.start - datetime.combine(self.start, datetime.min.time())).seconds
        )
        begins, ends = [], []
        for shift in self.shifts:
            worked = midnights[np.is_busday(today + days, shift.weekdays, list(self.closed))]
            begins.append(worked + shift.begin)
            ends.append(worked + shift.end)
        begin, end = np.sort(np.concatenate(begins)), np.sort(np.concatenate(ends))
        # Shifts that touch or overlap are one spell.
        apart = begin[1:] > end[:-1]
        begin, end = begin[np.r_[True, apart]], end[np.r_[apart, True]]
        for pause in self.breaks:
            since, until = (round((each - self.start).total_seconds()) for each in pause)
            begin, end = np.r_[begin, begin.clip(until)], np.r_[end.clip(None, since), end]
            begin, end = np.sort(begin[begin < end]), np.sort(end[begin < end])
        spans = _Spans(begin, end, np.cumsum(end - begin) - (end - begin))
        return spans._replace(before=spans.before - _worked(spans, np.zeros(1, np.int64)))


def _worked(spans: _Spans, seconds: Ints) -> Ints:
    index = np.searchsorted(spans.begin, seconds, side="right") - 1
    worked: Ints = spans.before[index] + np.minimum(seconds, spans.end[index]) - spans.begin[index]
    return worked
