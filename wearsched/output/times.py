"""Shows a schedule's times as numbers or, if the instance has a calendar, as dates.

With a calendar, a time counts working hours from the plan's start, so one time can stand for two
dates: the end of a shift, and the start of the next. The argument ``begins`` chooses the later, as
suits a start. An end at midnight belongs to the day before, and is shown as 24:00 or 23:59. A job
without a due date has ``NEVER`` for one.
"""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER
from wearsched.output.text import count, time_places, time_text

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MIDNIGHT = time()


class Times:
    """Converts the times of one evaluated schedule to text and to dates."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.calendar = evaluation.instance.notes.calendar
        self._evaluation = evaluation
        self._places = time_places(float(evaluation.finish.max()))

    def number_text(self, value: float) -> str:
        """Return a time or a duration as a number, with the decimals that suit this schedule."""
        return time_text(value, self._places)

    def moment_texts(self, values: Iterable[float], begins: bool) -> list[str]:
        """Return each time as a date if it has one, or else as a number. ``NEVER`` is a dash."""
        values = list(values)
        dates = self._dates(values, begins) if self.calendar else [None] * len(values)
        texts = []
        for value, date in zip(values, dates, strict=True):
            if value >= NEVER:
                texts.append("-")
            elif date:
                texts.append(self._date_text(date, begins))
            else:
                texts.append(self.number_text(value))
        return texts

    def due_texts(self) -> list[str]:
        """Return each job's due date as text, on the day that the user stated."""
        texts = self.moment_texts(self._evaluation.instance.due, begins=False)
        for job, date in self._due_on_days_off().items():
            texts[job] = self._date_text(date, begins=False)
        return texts

    def tardiness_texts(self) -> list[str]:
        """Return each job's tardiness, with any calendar days in brackets, or a dash if on time."""
        texts = []
        for tardiness, days in zip(self._evaluation.tardiness, self.days_late(), strict=True):
            text = self.number_text(tardiness) if tardiness else "-"
            texts.append(f"{text} ({count(days, 'day')})" if days else text)
        return texts

    def due_day_text(self, due: datetime) -> str:
        """Return a due date with its weekday, and with its time unless it is the end of the day."""
        clock = "" if due.time() == _MIDNIGHT else f" {due:%H:%M}"
        return self.day_text(_day_of_end(due), weekday=True) + clock

    def day_text(self, moment: datetime, weekday: bool = False) -> str:
        """Return a day such as "12 May", with the year only if the plan starts in another."""
        text = f"{moment.day} {_MONTHS[moment.month - 1]}"
        if self.calendar is None or moment.year != self.calendar.start.year:
            text += f" {moment.year}"
        return f"{_DAYS[moment.weekday()]} {text}" if weekday else text

    def file_dates(self, values: Iterable[float], begins: bool) -> list[datetime | None]:
        """Return the dates for a file, where an end at midnight is 23:59. Needs a calendar."""
        assert self.calendar is not None
        dates = self.calendar.minutes_at(values, begins)
        if begins:
            return dates
        return [date if date == self.calendar.start else _before_midnight(date) for date in dates]

    def file_due_dates(self) -> list[datetime | None]:
        """Return the due dates for a file, each on the day that was stated. Needs a calendar."""
        dates = self._dates(self._evaluation.instance.due, begins=False)
        stated = self._due_on_days_off()
        return [_before_midnight(stated.get(job, date)) for job, date in enumerate(dates)]

    def stated_due_dates(self) -> list[datetime | None]:
        """Return each job's due date as the user's file states it. Needs a calendar.

        Where the file states none, or the instance has another since, the instance's is converted.
        """
        assert self.calendar is not None
        instance = self._evaluation.instance
        dates = self._dates(instance.due, begins=False)
        stated = {
            job: date
            for job, name in enumerate(instance.jobs)
            if (date := instance.notes.due_dates.get(name))
        }
        for job, hours in zip(stated, self.calendar.hours_at(stated.values()), strict=True):
            if hours == instance.due[job]:
                dates[job] = stated[job]
        return dates

    def days_late(self) -> list[int | None]:
        """Return how many calendar days late each job is: from Friday to Monday is 3.

        It is 0 for a job that is late within the day, and None if it is on time or has no dates.
        """
        tardiness = self._evaluation.tardiness
        if self.calendar is None:
            return [None] * len(tardiness)
        ends = self.calendar.moments_at(self._evaluation.finish, begins=False)
        return [
            (_day_of_end(end) - _day_of_end(due)).days if late and end and due else None
            for late, end, due in zip(tardiness, ends, self.stated_due_dates(), strict=True)
        ]

    def calendar_tardiness(self) -> float | None:
        """Return the weighted hours from due dates to finishes, with nights and days off.

        Unlike the total, it does not depend on which hours are worked. None if a date is unknown.
        """
        if self.calendar is None:
            return None
        ends = self.calendar.moments_at(self._evaluation.finish, begins=False)
        dues = self.stated_due_dates()
        total = 0.0
        for job in self._evaluation.tardiness.nonzero()[0].tolist():
            end, due = ends[job], dues[job]
            if end is None or due is None:
                return None
            hours = max(0.0, (end - due) / timedelta(hours=1))
            total += self._evaluation.instance.weights.item(job) * hours
        return total

    def _dates(self, values: Iterable[float], begins: bool) -> list[datetime | None]:
        """Return the date of each time, to the minute. ``NEVER`` has none, and is taken as 0."""
        assert self.calendar is not None
        return self.calendar.minutes_at(
            [value if value < NEVER else 0.0 for value in values], begins
        )

    def _due_on_days_off(self) -> dict[int, datetime]:
        """Return, by job, the stated due dates whose working times convert to another day.

        A due date on a Sunday, say, is the same working time as the end of Friday's shift.
        """
        if self.calendar is None:
            return {}
        converted_dates = self._dates(self._evaluation.instance.due, begins=False)
        pairs = zip(self.stated_due_dates(), converted_dates, strict=True)
        return {
            job: stated
            for job, (stated, converted) in enumerate(pairs)
            if stated and converted and _day_of_end(stated) != _day_of_end(converted)
        }

    def _date_text(self, moment: datetime, begins: bool) -> str:
        """Return a day and a time. An end at midnight is 24:00, unless the plan starts then."""
        is_plans_start = self.calendar and moment == self.calendar.start
        if begins or moment.time() != _MIDNIGHT or is_plans_start:
            return f"{self.day_text(moment)} {moment:%H:%M}"
        return f"{self.day_text(_day_of_end(moment))} 24:00"


def _before_midnight(end: datetime | None) -> datetime | None:
    """Return an end at midnight as 23:59, since a spreadsheet's dates have no 24:00."""
    if end is None or end.time() != _MIDNIGHT or end == datetime.min:
        return end
    return end - timedelta(minutes=1)


def _day_of_end(end: datetime) -> datetime:
    """Return the start of the day to which an end belongs. Midnight ends the day before it."""
    end = max(end, datetime(1, 1, 2))  # No date lies before the year 1.
    return datetime.combine(end - timedelta(seconds=1), _MIDNIGHT)


def unit_of(evaluation: Evaluation) -> str | None:
    """Return the name of the schedule's unit of time, or None if the user's file gave none."""
    notes = evaluation.instance.notes
    return "working hours" if notes.calendar and notes.calendar.pauses else notes.unit


def with_unit(amount: str, evaluation: Evaluation) -> str:
    """Return an amount of time with the schedule's unit after it, if that is known."""
    unit = unit_of(evaluation)
    return f"{amount} {unit}" if unit else amount
