"""The times at which a machine is down. All its work pauses then, and goes on afterwards."""

import bisect
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from wearcore.arrays import are_numbers
from wearcore.errors import InputError

# In order, and none touches the next.
Spans: TypeAlias = tuple[tuple[float, float], ...]
# Work that overruns the start of downtime by this share of the time has only a rounding error left.
OVERRUN = 1e-12


def checked_spans(given: Any, latest: float) -> Spans:
    """Return the spans in order and merged, or raise ``InputError`` with the cause."""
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
    if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        return False
    ends = [end for pair in pairs for end in pair]
    return are_numbers(ends) and not any(map(math.isnan, ends))


def after_work(downtime: Spans, time: float, work: float) -> float:
    """When work that could begin at ``time`` is done. No work takes no time, even in downtime."""
    if downtime and work > 0:
        for index in range(bisect.bisect(downtime, time, key=lambda span: span[1]), len(downtime)):
            begin, end = downtime[index]
            if time + work <= begin * (1 + OVERRUN):
                break
            time, work = end, work - max(0.0, begin - time)
    return time + work


def when_up(downtime: Spans, time: float) -> float:
    """The first moment from ``time`` on at which the machine works."""
    index = bisect.bisect(downtime, time, key=lambda span: span[1])
    is_down = index < len(downtime) and downtime[index][0] <= time * (1 + OVERRUN)
    return downtime[index][1] if is_down else time
