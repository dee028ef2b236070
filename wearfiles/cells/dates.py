"""Calendar dates as people write them."""

import functools
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

from wearfiles.cells.rows import Cell, shown

DATE_ORDERS = ("day-first", "month-first", "year-first")
# The years 2010 to 2060, as spreadsheets count days.
DAY_NUMBERS = (40_179, 58_806)

_SPANISH = (
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_MONTH = r"(?<![a-z])(jan|ene|feb|mar|apr|abr|may|jun|jul|aug|ago|sep|oct|nov|dec|dic)"
_DATE = re.compile(
    rf"\s*([a-z]+\W+)?(\d{{1,4}}([-/.])\d{{1,2}}\3\d|\d{{1,2}}/\d{{1,2}}($|\s))|\d{{8}}T|(?=.*\d).*{_MONTH}",
    re.IGNORECASE,
)
_UNORDERED = re.compile(r"\s*(?:[a-z]+\W+)?(\d{1,2})[-/.](\d{1,2})(?![\d:])", re.IGNORECASE)
_MONTH_NAME = re.compile(_MONTH, re.IGNORECASE)


class Moment(NamedTuple):
    time: datetime
    has_clock: bool

    def at(self, end_of_day: bool) -> datetime:
        whole_day = end_of_day and not self.has_clock and self.time.date() < date.max
        return self.time + timedelta(days=whole_day)


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(_DATE.match(cell))


def order_shown(cells: Iterable[Cell]) -> dict[str, str]:
    """Each order of day and month that some date can only have, with such a date."""
    shown_by: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and looks_like_date(cell):
            pair = day_and_month(cell)
            if pair and min(pair) <= 12 < max(pair):
                shown_by.setdefault(DATE_ORDERS[pair[1] > 12], cell)
    return shown_by


def parse_date(text: str, order: str | None, near: datetime) -> Moment:
    """A date with no year is the one nearest to ``near``. Raises ``ValueError`` with the cause."""
    pair = day_and_month(text)
    if pair and order is None and pair[0] != pair[1] and max(pair) <= 12:
        cure = "say which with --dates day-first or --dates month-first"
        raise ValueError(f"{shown(text)} could have the day or the month first; {cure}")
    settings = {
        "dayfirst": order == "day-first" and (bool(pair) or (text.isdigit() and len(text) == 6)),
        "yearfirst": order == "year-first",
        "tzinfos": lambda name, offset: None if name is None and offset is None else UTC,
    }
    # What differs between two readings came from their defaults, and so is not in the text.
    defaults = datetime(2000, 1, 1, 0), datetime(2004, 3, 3, 1)
    ends_day = bool(re.search(r"(?<![\d:])24:00(:00)?\s*$", text))
    plain = re.sub(r"24:00(:00)?\s*$", "00:00", text) if ends_day else text
    try:
        first, second = (_parser().parse(plain, default, **settings) for default in defaults)
        if (first.month, first.day) != (second.month, second.day):
            raise ValueError
        if first.year != second.year:
            years = (_in_year(first, near.year + step) for step in (0, 1, -1))
            first = min(filter(None, years), key=lambda each: abs(each - near))
        moment = Moment(
            first.replace(microsecond=0) + timedelta(ends_day), first.hour == second.hour
        )
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"{shown(text)} is not a date that exists; write one as 2027-03-01"
        ) from None
    if first.tzinfo:
        raise ValueError(f"{shown(text)} has a time zone; write the shop's own clock time, without")
    if pair and order in DATE_ORDERS[:2] and first.day != pair[order == "month-first"]:
        raise ValueError(f"{shown(text)} is not a {order} date")
    return moment


def from_day_number(days: float) -> Moment:
    return Moment(datetime(1899, 12, 30) + timedelta(seconds=round(86_400 * days)), days % 1 > 0)


def _in_year(moment: datetime, year: int) -> datetime | None:
    try:
        return moment.replace(year=year, tzinfo=None)
    except ValueError:
        return None


def day_and_month(text: str) -> tuple[int, int] | None:
    """In the order written, if only numbers tell them apart."""
    match = None if _MONTH_NAME.search(text) else _UNORDERED.match(text)
    return (int(match[1]), int(match[2])) if match else None


@functools.cache
def _parser() -> Any:
    from dateutil.parser import parser, parserinfo

    months = zip(parserinfo.MONTHS, _SPANISH.split(), strict=True)
    words = {
        "MONTHS": [(*ours, name, name[:3]) for ours, name in months],
        "JUMP": [*parserinfo.JUMP, "de"],
    }
    return parser(type("Bilingual", (parserinfo,), words)())
