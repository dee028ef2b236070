"""A schedule's times as text: numbers, or dates if the instance has a calendar."""

from collections.abc import Iterable
from datetime import datetime

from wearcore.evaluation import Evaluation
from wearsched.output.text import time_places, time_text

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Times:
    def __init__(self, evaluation: Evaluation) -> None:
        self.calendar = evaluation.instance.notes.calendar
        self._places = time_places(float(evaluation.finish.max()))

    def length(self, value: float) -> str:
        return time_text(value, self._places)

    def moments(self, values: Iterable[float], begins: bool) -> list[str]:
        values = list(values)
        dates = self.calendar.minutes_at(values, begins) if self.calendar else [None] * len(values)
        return [
            self.length(value) if date is None else f"{self.day(date)} {date:%H:%M}"
            for value, date in zip(values, dates, strict=True)
        ]

    def day(self, moment: datetime, weekday: bool = False) -> str:
        """With the year only if it is not the start's."""
        same_year = self.calendar is not None and moment.year == self.calendar.start.year
        text = f"{moment.day} {_MONTHS[moment.month - 1]}{'' if same_year else f' {moment.year}'}"
        return f"{_DAYS[moment.weekday()]} {text}" if weekday else text


def unit_of(evaluation: Evaluation) -> str | None:
    notes = evaluation.instance.notes
    return "working hours" if notes.calendar and notes.calendar.pauses else notes.unit
