"""What the user says about a file, checked. It overrides every guess."""

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, TypeAlias, cast

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_MACHINES
from wearcore.worktime import ALWAYS, Calendar, Shift, parse_shifts
from wearfiles.cells.dates import DATE_ORDERS, parse_date
from wearfiles.cells.numerals import MARKS, reading
from wearfiles.tables.headings import Heading
from wearfiles.tables.vocabulary import Role, fold

# As on the command line, "KEY=VALUE", or a mapping.
Pairs: TypeAlias = str | Iterable[str] | Mapping[Any, Any] | None
Day: TypeAlias = str | date

COLUMN_ROLES = (
    *("job", "due", "time", "piece-time", "release", "weight", "priority", "quantity", "setup"),
    *("wear", "machine", "ignore"),
)


@dataclass(frozen=True)
class Hints:
    machines: int | None = None
    wear_percent: bool = False
    decimal: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # header to role
    only: dict[str, list[str]] = field(default_factory=dict)
    priority: dict[str, float] = field(default_factory=dict)
    date_order: str | None = None
    shifts: tuple[Shift, ...] = ()
    calendar: Calendar | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in MARKS:
            raise InputError(f"decimal must be point or comma, not {self.decimal!r}")
        if (count := self.machines) is None:
            return
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(f"machines must be a whole number, 1 or more, not {count!r}")
        if count > MAX_MACHINES:
            raise SizeError(f"{count:,} machines is more than the limit of {MAX_MACHINES:,}")

    def declare(self, heading: Heading) -> Heading:
        for header, name in self.columns.items():
            if fold(header) == fold(heading.text):
                role = cast(Role, name.removeprefix("piece-"))
                kept = (
                    heading
                    if heading.role == role
                    else Heading(heading.text, role, unit=heading.unit)
                )
                return replace(
                    kept,
                    per_piece=role == "time" and (heading.per_piece or name != role),
                    declared=True,
                )
        return heading


def column_roles(given: Pairs) -> dict[str, str]:
    roles: dict[str, str] = {}
    for name, headers in _pairs("--column", given, "ROLE=HEADER"):
        if (role := name.strip().lower().replace("_", "-")) not in COLUMN_ROLES:
            raise InputError(
                f"--column: unknown role {name!r}: choose from {', '.join(COLUMN_ROLES)}"
            )
        for header in map(str, _several(headers)):
            if roles.setdefault(header, role) != role:
                raise InputError(f"--column: {header!r} cannot be both {roles[header]} and {role}")
    return roles


def wanted_values(given: Pairs) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for header, values in _pairs("--only", given, "HEADER=VALUE,..."):
        parts = values.split(",") if isinstance(values, str) else _several(values)
        wanted.setdefault(fold(header), []).extend(map(str, parts))
    return wanted


def priority_weights(given: Pairs) -> dict[str, float]:
    if not isinstance(given, Mapping):
        given = [part for text in _several(given) for part in str(text).split(",")]
    weights = {}
    for value, text in _pairs("--priority", given, "VALUE=WEIGHT,..."):
        if (weight := reading(str(text), ".")) is None or not 0 <= weight < 1e100:
            raise InputError(f"--priority: the weight of {value!r} must be 0 or more, not {text!r}")
        weights[value] = weight
    return weights


def working_time(
    start: Day | None,
    hours: str | Iterable[str] | None,
    closed: Day | Iterable[Day] | None,
    order: str | None,
) -> tuple[tuple[Shift, ...], Calendar | None]:
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"--dates must be one of {', '.join(DATE_ORDERS)}, not {order!r}")
    shifts = tuple(shift for text in _several(hours) for shift in parse_shifts(str(text)))
    holidays, now = _several(closed), datetime.now().replace(second=0, microsecond=0)
    if start is None:
        if holidays:
            raise InputError("--closed needs --start, to say when the plan begins")
        return shifts, None

    def moment(option: str, value: object, near: datetime) -> datetime:
        try:
            return parse_date(str(value), order, near).time
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None

    begin = now if str(start).lower() == "now" else moment("--start", start, now)
    days = set()
    for text in map(str, holidays):
        if re.match(r"\s*\d+\s*-\s*\d+\s+[^\W\d]", text):
            raise InputError(f"--closed: write a range as 2027-12-24..2027-12-26, not {text!r}")
        first, *_, last = (moment("--closed", end, begin).date() for end in text.split("..") * 2)
        if not 0 <= (last - first).days <= 366:
            raise InputError(f"--closed: {text!r} must run forwards, for a year at most")
        days |= {first + timedelta(offset) for offset in range((last - first).days + 1)}
    return shifts, Calendar(begin, shifts or ALWAYS, tuple(sorted(days)))


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _pairs(option: str, given: Pairs, form: str) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    parts = [str(text).partition("=") for text in _several(given)]
    for name, sign, _ in parts:
        if not sign:
            raise InputError(f"{option} takes {form}, not {name!r}")
    return [(name, value) for name, _, value in parts]
