"""A machine log: the jobs that were run, how long each took, and the services between them."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearfiles.cells.dates import looks_like_date, order_shown, parse_date
from wearfiles.cells.numerals import reading
from wearfiles.cells.rows import Cell, listed, shown, text_of
from wearfiles.meaning.choices import keep_only
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.leftovers import is_note, unused_columns
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.headings import Heading, parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import LOG_PHRASES, Role, yes_or_no

NEEDED: dict[Role, str] = {
    "machine": "the machine",
    "family": "the family (it may be the same in every row)",
    "standard": "the standard time",
    "actual": "the actual time",
    "service": "the services (yes, if one came just before the job)",
}
_EPOCH, _LONGEST, _UNLIKELY_RATIO = datetime(2000, 1, 1), 1e9, 8


class LogHints(Hints):
    def declare(self, heading: Heading) -> Heading:
        own = parse_machine_heading(heading.text, LOG_PHRASES)
        return super().declare(replace(own, text=heading.text, unit=own.unit or heading.unit))


@dataclass(frozen=True, eq=False)
class History:
    """One machine's jobs in running order. Times are in hours, and ``rows`` are the file's."""

    rows: Ints
    families: list[str]
    family: Ints
    standard: Floats
    actual: Floats
    serviced: Bools


def histories(table: Table, hints: Hints) -> dict[str, History]:
    """By machine."""
    for header in hints.columns:
        table.headed(header, "--column")
    used, columns = keep_only(table, hints), dict[Role, int]()
    for role, meaning in NEEDED.items():
        if (column := table.only(table.claiming(role), meaning)) is None:
            raise table.missing(meaning, role, f"head one {role!r}")
        columns[role] = column
    machines, families = (_names(table, columns[role], role) for role in ("machine", "family"))
    standard, actual = _times(table, [columns["standard"], columns["actual"]], hints)
    serviced = _services(table, columns["service"])
    spare = unused_columns(table, [*columns.values(), *used])
    order = _running_order(table, [c for c in spare if not is_note(table.headings[c].text)], hints)
    by_machine: dict[str, list[int]] = {name: [] for name in machines}
    for row in order.tolist():
        by_machine[machines[row]].append(row)
    found, lines = {}, np.array(table.lines)
    for name, rows in by_machine.items():
        numbers = {family: n for n, family in enumerate(sorted({families[row] for row in rows}))}
        family = np.array([numbers[families[row]] for row in rows])
        found[name] = History(
            lines[rows], [*numbers], family, standard[rows], actual[rows], serviced[rows]
        )
    return found


def _names(table: Table, column: int, kind: str) -> list[str]:
    names, spellings = table.names(column), dict[str, str]()
    if "" in names:
        raise table.error(f"the {kind} is empty; name it on every row", names.index(""), column)
    for name in dict.fromkeys(names):
        if (other := spellings.setdefault(as_resaved(name), name)) != name:
            cause = f"{listed([other, name])} are fitted apart; if they are one, spell them alike"
            table.warn(cause, names.index(name), column)
    return names


def _times(table: Table, columns: list[int], hints: Hints) -> list[Floats]:
    numbers = Numbers(table, columns, hints.decimal)
    clock = Clock(hints, [(table, column) for column in columns], None)
    times = [clock.durations(numbers, table, column) for column in columns]
    for column, values in zip(columns, times, strict=True):
        for row in np.flatnonzero(~((values > 1 / _LONGEST) & (values < _LONGEST)))[:1].tolist():
            value = "empty" if math.isnan(values[row]) else f"{values[row]:g}"
            cause = f"the time is {value}, but must be above 0 and below {_LONGEST:g}"
            cure = "each row is one job, and a service is a yes beside the job after it"
            raise table.error(f"{cause}; {cure}", row, column)
    clock.warn_of_bare_numbers()
    if clock.unit is None:
        cure = "if they are not, name the unit, as in 'standard (min)'"
        table.notify(f"{table.place}: the times were taken as hours; {cure}")
    if not 1 / _UNLIKELY_RATIO < (ratio := np.median(times[1] / times[0])) < _UNLIKELY_RATIO:
        table.warn(f"jobs take {ratio:.3g} times their standard; are both in the same unit?")
    try:
        return [clock.in_units(values, "hours") for values in times]
    except ValueError:
        raise table.error(
            "give the times in hours, minutes or seconds", column=columns[0]
        ) from None


def _services(table: Table, column: int) -> Bools:
    cells = table.columns[column]
    answers = {cell: yes_or_no(text_of(cell)) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, answer in answers.items() if answer is None):
        cause = f"{shown(cell)} is unclear; write yes for a service just before, or nothing"
        raise table.error(cause, cells.index(cell), column)
    return np.array([answers[cell] for cell in cells], np.bool_)


def _running_order(table: Table, spare: list[int], hints: Hints) -> Ints:
    """A start may be a time of day, beside a column for its date."""
    starts = [column for column in table.claiming("start") if not table.is_empty(column)]
    dated = [column for column in spare if any(map(looks_like_date, table.columns[column][:9]))]
    day = table.only([column for column in starts if column in dated], "the start")
    rest = table.only([column for column in starts if column not in dated], "the start")
    keys = [] if rest is None else [_numbers_or_clock(table, rest)]
    if day is None and keys and keys[0].max() <= 24:
        day = next(iter(dated), None)
    if ignored := [column for column in spare if column not in (day, rest)]:
        table.notify(f"{table.place}: ignored {table.labels(ignored)}")
    keys += [] if day is None else [_dates(table, day, hints)]
    rows = np.arange(len(table.lines))
    if not keys:
        for column in dated[:1]:
            cure = f"to go by {table.label(column)}, add {table.option('start', column)}"
            table.warn(f"the rows were taken to be in running order; {cure}")
        return rows
    # Where the newest row comes first, so it does among those with equal starts.
    is_backwards = np.sign(np.diff(keys[-1])).sum() < 0
    return np.lexsort([-rows if is_backwards else rows, *keys])


def _numbers_or_clock(table: Table, column: int) -> Floats:
    """Only their order counts, so 8:30 may stand as 8.30."""
    cells = table.columns[column]
    texts = {cell: re.sub("[:,]", ".", text_of(cell), count=1).replace(":", "") for cell in cells}
    numbers = {cell: reading(text, ".") for cell, text in texts.items()}
    for cell in (cell for cell, number in numbers.items() if number is None):
        cause = f"the start {shown(cell)} is not a date, a time of day or a number"
        raise table.error(cause, cells.index(cell), column)
    return np.array([numbers[cell] for cell in cells], np.float64)


def _dates(table: Table, column: int, hints: Hints) -> Floats:
    cells = table.columns[column]
    days = {text_of(cell).strip().split(" ")[0] for cell in cells}
    orders, seconds, now = order_shown(days), dict[Cell, float](), datetime.now()
    order = hints.date_order or (next(iter(orders)) if len(orders) == 1 else None)
    for cell in dict.fromkeys(cells):
        with suppress(ValueError, TypeError):
            seconds[cell] = (datetime.fromisoformat(text_of(cell)) - _EPOCH).total_seconds()
            continue
        try:
            seconds[cell] = (parse_date(text_of(cell), order, now).time - _EPOCH).total_seconds()
        except ValueError as error:
            raise table.error(str(error), cells.index(cell), column) from None
    return np.array([seconds[cell] for cell in cells])
