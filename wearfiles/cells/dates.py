"""Reading calendar dates as people and spreadsheets write them, in English or Spanish.

Only a fixed list of forms is accepted, so that no stray number is ever taken for a year. A date
that could be read in two ways, such as 03/04/2027, is refused unless its *order* is known: one of
``DATE_ORDERS``, or None if it is not.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

from wearcore.errors import OptionError
from wearcore.worktime import weekday_named
from wearfiles.cells.rows import Cell, shown

DATE_ORDERS = ("day-first", "month-first", "year-first")
# Spreadsheets store a date as a count of days. These are the counts for the years 2010 to 2060.
DAY_NUMBERS = (40_179, 58_806)
_DAY_ZERO = datetime(1899, 12, 30)
_LONGEST_DATE_TEXT = 59
# A year of two digits up to this one is in the 2000s, and a later one in the 1900s.
_LAST_SHORT_YEAR = 69

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
    *("enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto", "septiembre"),
    *("octubre", "noviembre", "diciembre"),
)
_MONTH = r"(?<![a-z])(jan|ene|feb|mar|apr|abr|may|jun|jul|aug|ago|sep|oct|nov|dec|dic)"
_LOOKS_LIKE_DATE = re.compile(
    # After an optional weekday, three numbers as in 1.3.27, or two as in 1/3.
    r"(?i)\s*([^\W\d]+\W+)?(\d{1,4}([-/.])\d{1,2}\3\d|\d{1,2}/\d{1,2}($|\s))"
    r"|\d{8}T"  # 20270301T0800
    rf"|(?=.*\d).*{_MONTH}"  # Any text with a digit and the name of a month.
)
# Two numbers, after an optional weekday, that could be a day and a month in either order.
_TWO_NUMBERS = re.compile(r"(?i)\s*(?:[^\W\d]+\W+)?(\d{1,2})[-/.](\d{1,2})(?![\d:])")
_FILLER_WORDS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|at|on|del?|a las)\b|,")
_TIME_ZONE = re.compile(
    r"\d:?\d\d(\.\d+)? ?([ap]m ?)?(z|utc.*|gmt.*|[a-z]{1,3}[sde]t|[+-]\d\d(:?\d\d)?)$"
)
# Each form of a time of day has four groups: hour, minute, second, and the "a" or "p" of am or pm.
_CLOCK_FORMS = (
    # 8:00, 08:00:30, 8:00 pm
    r"(?:^|t|\s)(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:([ap])\.? ?m\b\.?|h\b)?",
    # 8.30, 8h30, 8h, 8pm
    r"\s(\d\d?)(?:[.h](\d\d)|h|(?= ?[ap]))() ?(?:([ap])\.? ?m\.?)?$",
    # The end of 20270301t0800
    r"(?<=\d{8})[t ](\d\d)(\d\d)(\d\d)?()",
)
_YEAR = r"(?P<year>(?:19|2[01]|99)\d\d|\d\d)"
_DAY_FORMS = (
    # 2027-03-01, 20270301
    r"(?P<year>\d{4})([-/. ]?)(?P<month>\d\d|(?<!\d)\d|[a-z]+)\2(?P<day>\d\d|(?<!\d)\d)",
    # 1 march 2027, 1-mar
    rf"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)\.?(?:[-/ ']*{_YEAR})?",
    # march 1 2027
    rf"(?P<month>[a-z]+)\.?([-/ ]?)(?P<day>\d\d?)(?:(?:\2| )(?<!\d){_YEAR})?",
    # 1/3/2027 and 1/3. In these two, the day and the month may have to change places.
    r"(?P<day>\d\d?)([-/.])(?P<month>\d\d?)\2(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)\.?(?P<year>)",
)


class Moment(NamedTuple):
    """A date that was read. Unless it ``has_clock``, a time of day, its ``time`` is at midnight."""

    time: datetime
    has_clock: bool

    def at(self, end_of_day: bool) -> datetime:
        """Return the time. A bare date means the start of that day, or its end if so asked."""
        if end_of_day and not self.has_clock and self.time.date() < date.max:
            return self.time + timedelta(days=1)
        return self.time


def from_day_number(days: float) -> Moment:
    """Return the date for a spreadsheet's count of days. A fraction gives the time of day."""
    return Moment(_DAY_ZERO + timedelta(seconds=round(86_400 * days)), has_clock=days % 1 > 0)


def looks_like_date(cell: Cell) -> bool:
    """Return whether a cell is text that seems meant as a date, be it a valid one or not."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_DATE_TEXT:
        return False
    return bool(_LOOKS_LIKE_DATE.match(cell))


def is_far(moment: datetime, start: datetime) -> bool:
    """Return whether a date is over a year before the plan's start, or over two years after it.

    Then its year, or the start, is probably wrong.
    """
    return not -366 <= (moment - start).days <= 731


def day_and_month(text: str) -> tuple[int, int] | None:
    """Return the first two numbers of a date such as 3/4/2027: its day and month, in either order.

    The result is None for a date that names its month, or begins with a year of four digits.
    """
    match = None if re.search(_MONTH, text.lower()) else _TWO_NUMBERS.match(text)
    return (int(match[1]), int(match[2])) if match else None


def proven_orders(cells: Iterable[Cell]) -> dict[str, str]:
    """Return each order that some date among the cells proves, with one such date as an example.

    For example, 25/03/2027 proves "day-first". Two entries mean that the dates disagree.
    """
    examples = {}
    for text in dict.fromkeys(str(cell) for cell in cells if looks_like_date(cell)):
        numbers = day_and_month(text)
        if numbers and min(numbers) <= 12 < max(numbers):
            examples["day-first" if numbers[0] > 12 else "month-first"] = text
    return examples


def parse_date(text: str, order: str | None, near: datetime) -> Moment:
    """Return the date, with any time of day, that a text gives, or raise ``ValueError`` with why.

    A date with no year is the one nearest to ``near``. A weekday before it must be the right one.
    """
    words = " ".join(_FILLER_WORDS.sub(" ", text.casefold()).split())
    if _TIME_ZONE.search(words) and re.search(r":|\dt\d", words):
        raise ValueError(f"{shown(text)} has a time zone; write the shop's own clock time, without")
    clock = next(filter(None, (re.search(form, words) for form in _CLOCK_FORMS)), None)
    if clock:
        words = " ".join(words.replace(clock[0], " ", 1).split())

    # The first word is taken for a weekday only as a second try: "mar" is March, or else Tuesday.
    attempts: list[tuple[str, int | None]] = [(words, None)]
    first_word, _, other_words = words.partition(" ")
    if (named_weekday := weekday_named(first_word.rstrip("."))) >= 0:
        attempts.append((other_words, named_weekday))
    for day_text, weekday in attempts:
        day = _parse_day(day_text, order, near, original=text)
        if day is None:
            continue
        if weekday not in (None, day.weekday()):
            raise ValueError(f"{shown(text)} has the wrong weekday for {day:%Y-%m-%d}")
        if not clock:
            return Moment(day, has_clock=False)
        with suppress(ValueError, OverflowError):
            return Moment(day + _time_of_day(*clock.groups("")), has_clock=True)
    raise ValueError(f"{shown(text)} is not a date that exists; write one as 2027-03-01 08:00")


def _parse_day(text: str, order: str | None, near: datetime, original: str) -> datetime | None:
    """Return the day that a text in lower case names, or None if it names none that exists.

    The text has no weekday or time of day. An error about its order quotes the ``original`` cell.
    """
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", text)
    match = next(filter(None, (re.fullmatch(form, text) for form in _DAY_FORMS)), None)
    if match is None:
        return None
    day, month, year = match["day"], match["month"], match["year"] or ""
    if order == "year-first" and len(year) == 2 and text.endswith(year) and text[0].isdigit():
        day, year = year, day
    elif month.isdigit() and not re.match(r"\d{4}", text):
        day, month = _day_then_month(day, month, order, original)
    years = [_full_year(year)] if year else [near.year, near.year + 1, near.year - 1]
    candidates = []
    for each in years:
        with suppress(ValueError):
            candidates.append(datetime(each, _month_number(month), int(day)))
    return min(candidates, key=lambda candidate: abs(candidate - near), default=None)


def _day_then_month(first: str, second: str, order: str | None, original: str) -> tuple[str, str]:
    """Return the day and the month, given a date's first two numbers as they were written.

    Without a stated order, a number over 12 must be the day. Raises ``ValueError`` if that does
    not settle it, or if the numbers only fit the other order than the stated one.
    """
    is_order_known = order in ("day-first", "month-first")
    if not is_order_known and int(first) != int(second) and max(int(first), int(second)) <= 12:
        cure = "say which with --dates day-first or --dates month-first"
        message = f"{shown(original)} could have the day or the month first; {cure}"
        raise OptionError(message, "dates")
    is_month_first = order == "month-first" if is_order_known else int(second) > 12
    day, month = (second, first) if is_month_first else (first, second)
    if int(month) > 12 >= int(day):
        raise ValueError(f"{shown(original)} is not a {order} date")
    return day, month


def _full_year(digits: str) -> int:
    """Return a year, with its century added if it has no more than two digits."""
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def _month_number(month: str) -> int:
    """Return the number of a month, given in digits or by at least three letters of its name.

    Raises ``ValueError`` if no month has such a name.
    """
    if month.isdigit():
        return int(month)
    for index, name in enumerate(_MONTH_NAMES):
        if len(month) > 2 and name.startswith(month):
            return index % 12 + 1
    raise ValueError


def _time_of_day(hour: str, minute: str, second: str, half: str) -> timedelta:
    """Return the time since midnight, or raise ``ValueError`` if there is no such time of day.

    Parts that were left out are empty. ``half`` is "a" for am or "p" for pm. 24:00 is allowed.
    """
    hours = int(hour)
    if half and hours <= 12:
        hours = hours % 12 + (12 if half == "p" else 0)
    time = timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
    if max(minute, second) > "59" or time > timedelta(days=1):
        raise ValueError
    return time
