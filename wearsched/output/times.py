"""A schedule's times as text: numbers, or dates if the instance has a calendar."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER
from wearsched.output.text import count, time_places, time_text

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Times:
    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self.calendar = evaluation, evaluation.instance.notes.calendar
        self._places = time_places(float(evaluation.finish.max()))

    def length(self, value: float) -> str:
        return time_text(value, self._places)

    def moments(self, values: Iterable[float], begins: bool) -> list[str]:
        values = list(values)
        dates = (
            self.calendar.minutes_at([v * (v < NEVER) for v in values], begins)
            if self.calendar
            else [None] * len(values)
        )
        return [
            "-" if value >= NEVER else self._text(date, begins) if date else self.length(value)
            for value, date in zip(values, dates, strict=True)
        ]

    def minutes(self, values: Iterable[float], begins: bool) -> list[datetime | None]:
        """Return the dates for a file, where an end at midnight is 23:59. Needs a calendar."""
        assert self.calendar is not None
        dates = self.calendar.minutes_at(values, begins)
        if begins:
            return dates
        return [at if at in (None, self.calendar.start) else _within_day(at) for at in dates]

    def due_minutes(self) -> list[datetime | None]:
        """Return the due dates for a file, each on the day that was stated. Needs a calendar."""
        assert self.calendar is not None
        due = self._evaluation.instance.due
        dates = self.calendar.minutes_at(due * (due < NEVER), begins=False)
        stated = self._due_on_days_off()
        return [_within_day(stated.get(job, date)) for job, date in enumerate(dates)]

    def due_dates(self) -> list[datetime | None]:
        """As the file states them, where the instance still agrees. Needs a calendar."""
        instance = self._evaluation.instance
        assert self.calendar is not None
        dates = self.calendar.minutes_at(instance.due * (instance.due < NEVER), begins=False)
        stated = {job: instance.notes.due_dates.get(name) for job, name in enumerate(instance.jobs)}
        known = {job: date for job, date in stated.items() if date}
        for job, hours in zip(known, self.calendar.hours_at(known.values()), strict=True):
            dates[job] = known[job] if hours == instance.due[job] else dates[job]
        return dates

    def dues(self) -> list[str]:
        texts = self.moments(self._evaluation.instance.due, begins=False)
        for job, date in self._due_on_days_off().items():
            texts[job] = self._text(date, begins=False)
        return texts

    def _due_on_days_off(self) -> dict[int, datetime]:
        """As the end of the last working time before it, such a date would show another day."""
        if self.calendar is None:
            return {}
        due = self._evaluation.instance.due
        shown = self.calendar.minutes_at(due * (due < NEVER), begins=False)
        pairs = enumerate(zip(self.due_dates(), shown, strict=True))
        return {
            job: date
            for job, (date, at) in pairs
            if date and at and _last_day(date) != _last_day(at)
        }

    def days_late(self) -> list[int | None]:
        """In calendar days: from Friday to Monday is 3. None without dates, or if on time."""
        tardiness = self._evaluation.tardiness
        if self.calendar is None:
            return [None] * len(tardiness)
        ends = self.calendar.moments_at(self._evaluation.finish, begins=False)
        return [
            (_last_day(end) - _last_day(due)).days if late and end and due else None
            for late, end, due in zip(tardiness, ends, self.due_dates(), strict=True)
        ]

    def calendar_tardiness(self) -> float | None:
        """Return the weighted hours from due dates to finishes, with nights and days off.

        Unlike the total, it does not depend on which hours are worked. None if a date is unknown.
        """
        if self.calendar is None:
            return None
        ends = self.calendar.moments_at(self._evaluation.finish, begins=False)
        dues = self.due_dates()
        total = 0.0
        for job in self._evaluation.tardiness.nonzero()[0].tolist():
            end, due = ends[job], dues[job]
            if end is None or due is None:
                return None
            hours = max(0.0, (end - due) / timedelta(hours=1))
            total += self._evaluation.instance.weights.item(job) * hours
        return total

    def lateness(self) -> list[str]:
        pairs = zip(self._evaluation.tardiness, self.days_late(), strict=True)
        return [
            self.length(late) + (f" ({count(days, 'day')})" if days else "") if late else "-"
            for late, days in pairs
        ]

    def due_text(self, due: datetime) -> str:
        clock = "" if due.time() == time() else f" {due:%H:%M}"
        return self.day(_last_day(due), weekday=True) + clock

    def _text(self, moment: datetime, begins: bool) -> str:
        if begins or moment.time() != time() or (self.calendar and moment == self.calendar.start):
            return f"{self.day(moment)} {moment:%H:%M}"
        return f"{self.day(_last_day(moment))} 24:00"

    def day(self, moment: datetime, weekday: bool = False) -> str:
        """With the year only if it is not the start's."""
        same_year = self.calendar is not None and moment.year == self.calendar.start.year
        text = f"{moment.day} {_MONTHS[moment.month - 1]}{'' if same_year else f' {moment.year}'}"
        return f"{_DAYS[moment.weekday()]} {text}" if weekday else text


def _within_day(end: datetime | None) -> datetime | None:
    """Return an end at midnight as 23:59, since a spreadsheet's dates have no 24:00."""
    if end is None or end.time() != time() or end == datetime.min:
        return end
    return end - timedelta(minutes=1)


def _last_day(end: datetime) -> datetime:
    """Midnight ends the day before it."""
    return datetime.combine(max(end, datetime(1, 1, 2)) - timedelta(seconds=1), time())


def unit_of(evaluation: Evaluation) -> str | None:
    notes = evaluation.instance.notes
    return "working hours" if notes.calendar and notes.calendar.pauses else notes.unit
