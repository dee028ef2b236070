"""Calendar dates, in a fixed list of forms. No spare number is taken for a year."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

from wearcore.worktime import weekday_named
from wearfiles.cells.rows import Cell, shown

DATE_ORDERS = ("day-first", "month-first", "year-first")
# The years 2010 to 2060, as spreadsheets count days.
DAY_NUMBERS = (40_179, 58_806)

_MONTHS = (
    "january february march april may june july august september october november december "
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_MONTH = r"(?<![a-z])(jan|ene|feb|mar|apr|abr|may|jun|jul|aug|ago|sep|oct|nov|dec|dic)"
_DATE = re.compile(
    rf"(?i)\s*([^\W\d]+\W+)?(\d{{1,4}}([-/.])\d{{1,2}}\3\d|\d{{1,2}}/\d{{1,2}}($|\s))|\d{{8}}T|(?=.*\d).*{_MONTH}"
)
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|at|on|del?|a las)\b|,")
_CLOCKS = (
    r"(?:^|t|\s)(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:([ap])\.? ?m\b\.?|h\b)?",
    r"\s(\d\d?)(?:[.h](\d\d)|h|(?= ?[ap]))() ?(?:([ap])\.? ?m\.?)?$",
    r"(?<=\d{8})[t ](\d\d)(\d\d)(\d\d)?()",
)
_ZONE = re.compile(
    r"\d:?\d\d(\.\d+)? ?([ap]m ?)?(z|utc.*|gmt.*|[a-z]{1,3}[sde]t|[+-]\d\d(:?\d\d)?)$"
)
_YEAR = r"(?P<year>(?:19|2[01]|99)\d\d|\d\d)"
# In the last two, ``day`` and ``month`` are as written, and may have to change places.
_FORMS = (
    r"(?P<year>\d{4})([-/. ]?)(?P<month>\d\d|(?<!\d)\d|[a-z]+)\2(?P<day>\d\d|(?<!\d)\d)",
    rf"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)\.?(?:[-/ ']*{_YEAR})?",
    rf"(?P<month>[a-z]+)\.?([-/ ]?)(?P<day>\d\d?)(?:(?:\2| )(?<!\d){_YEAR})?",
    r"(?P<day>\d\d?)([-/.])(?P<month>\d\d?)\2(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)\.?(?P<year>)",
)
_UNORDERED = re.compile(r"(?i)\s*(?:[^\W\d]+\W+)?(\d{1,2})[-/.](\d{1,2})(?![\d:])")


class Moment(NamedTuple):
    time: datetime
    has_clock: bool

    def at(self, end_of_day: bool) -> datetime:
        whole_day = end_of_day and not self.has_clock and self.time.date() < date.max
        return self.time + timedelta(days=whole_day)


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(_DATE.match(cell))


def is_far(moment: datetime, start: datetime) -> bool:
    """So far from the start that its year, or the start, is likely wrong."""
    return not -366 <= (moment - start).days <= 731


def day_and_month(text: str) -> tuple[int, int] | None:
    """In the order written, if only numbers tell them apart."""
    match = None if re.search(_MONTH, text.lower()) else _UNORDERED.match(text)
    return (int(match[1]), int(match[2])) if match else None


def order_shown(cells: Iterable[Cell]) -> dict[str, str]:
    """Each order of day and month that some date can only have, with such a date."""
    pairs = {str(cell): day_and_month(str(cell)) for cell in cells if looks_like_date(cell)}
    telling = ((text, pair) for text, pair in pairs.items() if pair and min(pair) <= 12 < max(pair))
    return {DATE_ORDERS[pair[1] > 12]: text for text, pair in telling}


def parse_date(text: str, order: str | None, near: datetime) -> Moment:
    """A date with no year is the one nearest to ``near``. Raises ``ValueError`` with the cause."""
    rest = " ".join(_FILLERS.sub(" ", text.casefold()).split())
    if _ZONE.search(rest) and re.search(r":|\dt\d", rest):
        raise ValueError(f"{shown(text)} has a time zone; write the shop's own clock time, without")
    clock = next(filter(None, (re.search(form, rest) for form in _CLOCKS)), None)
    rest = " ".join(rest.replace(clock[0], " ", 1).split()) if clock else rest
    word, _, after = rest.partition(" ")
    weekday = weekday_named(word.rstrip("."))
    # "mar" is March, unless it is Tuesday.
    for plain, named in (rest, -1), (after if weekday >= 0 else "", weekday):
        for day in _days(text, plain, order, near):
            if named not in (-1, day.weekday()):
                raise ValueError(f"{shown(text)} has the wrong weekday for {day:%Y-%m-%d}")
            with suppress(ValueError, OverflowError):
                return Moment(day + _time_of_day(*clock.groups("")) if clock else day, bool(clock))
    raise ValueError(f"{shown(text)} is not a date that exists; write one as 2027-03-01 08:00")


def _days(text: str, plain: str, order: str | None, near: datetime) -> list[datetime]:
    """The day that ``plain`` names, if it does."""
    plain = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", plain)
    match = next(filter(None, (re.fullmatch(form, plain) for form in _FORMS)), None)
    if match is None:
        return []
    day, month, year = match["day"], match["month"], match["year"] or ""
    if order == "year-first" and len(year) == 2 and plain.endswith(year) and plain[0].isdigit():
        day, year = year, day
    elif month.isdigit() and not re.match(r"\d{4}", plain):
        if (
            order not in DATE_ORDERS[:2]
            and int(day) != int(month)
            and max(map(int, (day, month))) <= 12
        ):
            cure = "say which with --dates day-first or --dates month-first"
            raise ValueError(f"{shown(text)} could have the day or the month first; {cure}")
        if order == "month-first" or (order != "day-first" and int(month) > 12):
            day, month = month, day
        if int(month) > 12 >= int(day):
            raise ValueError(f"{shown(text)} is not a {order} date")
    names = enumerate(_MONTHS.split())
    months = {i % 12 + 1 for i, name in names if len(month) > 2 and name.startswith(month)}
    years = [int(year) + (len(year) <= 2) * (2000 - 100 * (int(year) > 69))] if year else []
    days = []
    for each in years or (near.year, near.year + 1, near.year - 1):
        with suppress(ValueError):
            days.append(datetime(each, int(month) if month.isdigit() else min(months), int(day)))
    return sorted(days, key=lambda each: abs(each - near))[:1]


def _time_of_day(hour: str, minute: str, second: str, half: str) -> timedelta:
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    time = timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
    if max(minute, second) > "59" or time > timedelta(1):
        raise ValueError
    return time


def from_day_number(days: float) -> Moment:
    return Moment(datetime(1899, 12, 30) + timedelta(seconds=round(86_400 * days)), days % 1 > 0)
