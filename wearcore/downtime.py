"""The times at which a machine is down. All its work pauses then, and goes on afterwards."""

import bisect
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from wearcore.arrays import are_numbers
from wearcore.errors import InputError

# One machine's downtime, as pairs of a begin and an end. They are in order, and none touch.
Spans: TypeAlias = tuple[tuple[float, float], ...]
# A relative tolerance for rounding. Work that would end after downtime begins, but by no more than
# this share of the time, is not interrupted.
RELATIVE_TOLERANCE = 1e-12


def checked_spans(given: Any, latest: float) -> Spans:
    """Return a user's list of ``[from, to]`` sorted, merged and cut off at time 0.

    Raises ``InputError`` if a span is malformed, or does not end before ``latest``.
    """
    pairs = given.tolist() if hasattr(given, "tolist") else given or []
    if not isinstance(pairs, list | tuple) or not _are_pairs(pairs):
        raise InputError("its downtime must be a list of [from, to]")
    merged: list[tuple[float, float]] = []
    for begin, end in sorted((float(begin), float(end)) for begin, end in pairs):
        if not begin <= end:
            raise InputError(f"its downtime from {begin:g} to {end:g} ends before it begins")
        if not end < latest:
            raise InputError(f"its downtime from {begin:g} has no end, so it never works again")
        if merged and begin <= merged[-1][1]:
            begin, earlier_end = merged.pop()
            end = max(end, earlier_end)
        begin = max(0.0, begin)
        if begin < end:
            merged.append((begin, end))
    return tuple(merged)


def _are_pairs(pairs: Sequence[Any]) -> bool:
    """Return whether every entry is a pair of numbers, neither of which is NaN."""
    if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        return False
    times = [time for pair in pairs for time in pair]
    return are_numbers(times) and not any(map(math.isnan, times))


def after_work(downtime: Spans, time: float, work: float) -> float:
    """Return when a machine ends ``work`` units of working time that it can begin at ``time``.

    Work of length 0 ends at once, even during downtime.
    """
    if downtime and work > 0:
        for index in range(_first_not_over(downtime, time), len(downtime)):
            begin, end = downtime[index]
            if time + work <= begin * (1 + RELATIVE_TOLERANCE):
                break
            work -= max(0.0, begin - time)
            time = end
    return time + work


def when_up(downtime: Spans, time: float) -> float:
    """Return ``time``, or the end of the downtime if the machine is down then."""
    index = _first_not_over(downtime, time)
    is_down = index < len(downtime) and downtime[index][0] <= time * (1 + RELATIVE_TOLERANCE)
    return downtime[index][1] if is_down else time


def _first_not_over(downtime: Spans, time: float) -> int:
    """Return the index of the first span that ends after ``time``, or the number of spans."""
    return bisect.bisect(downtime, time, key=lambda span: span[1])
