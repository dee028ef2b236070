"""One machine's downtime, as the kernels read it: a row for each pause, in order."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.downtime import OVERRUN, Spans
from wearcore.kernels.jit import inlined

# The columns: its begin and end, the working time up to it, and the downtime up to its end.
BEGIN, END, WORKED, LOST = range(4)


def make_pauses(downtime: Spans, rows: int = 0) -> Floats:
    """Each begins a little late, so that work never pauses where the evaluator lets it end."""
    spans = np.array(downtime).reshape(-1, 2) * [1 + 2 * OVERRUN, 1]
    pauses = np.full((max(rows, len(spans)), 4), np.inf)
    pauses[: len(spans), :2] = spans
    return counted_from(pauses, 0.0, len(pauses))


def counted_from(pauses: Floats, origin: float, rows: int = 0) -> Floats:
    """With time counted from ``origin``. Rows that are left over never begin."""
    begin, end = np.maximum(0, pauses[:, :2] - origin).T
    begin, end = begin[begin < end], end[begin < end]
    lost, counted = np.cumsum(end - begin), np.full((max(rows, len(begin)), 4), np.inf)
    counted[: len(begin)] = np.column_stack([begin, end, end - lost, lost])
    return counted


@inlined
def _count_below(pauses: Floats, column: int, value: float) -> int:
    low, high = 0, len(pauses)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if pauses[middle, column] < value else (low, middle)
    return low


@inlined
def worked_by(pauses: Floats, time: float) -> float:
    """The machine's working time up to then."""
    begun = _count_below(pauses, BEGIN, time)
    return float(max(time, pauses[begun - 1, END]) - pauses[begun - 1, LOST]) if begun else time


@inlined
def lost_by(pauses: Floats, worked: float) -> float:
    """The downtime that comes before so much work is done."""
    passed = _count_below(pauses, WORKED, worked)
    return float(pauses[passed - 1, LOST]) if passed else 0.0


@inlined
def after_work(pauses: Floats, time: float, work: float) -> float:
    if len(pauses) == 0 or work == 0:
        return time + work
    worked = worked_by(pauses, time) + work
    return max(time, worked + lost_by(pauses, worked))
