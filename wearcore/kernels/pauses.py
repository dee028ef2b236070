"""One machine's downtime as compiled kernels read it: a table with a row for each pause, in order.

The evaluator lets work end a rounding error after a pause begins. No kernel may be stricter than
that, or a lower bound could exceed a schedule's cost. So here a pause only interrupts work that
would pass its ``LIMIT``, which is a little after its ``BEGIN``.

An argument ``pause`` is the row from which to search, which saves starting at the first row.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.downtime import RELATIVE_TOLERANCE, Spans
from wearcore.evaluation import EPSILON
from wearcore.kernels.jit import as_index, inlined

# The columns of a table. The last two count each pause only from its limit, so that a finish that
# is computed from them is never too late.
BEGIN = 0  # Work stops here, if the pause interrupts it.
LIMIT = 1  # Work that ends by this time is not interrupted.
END = 2  # Work goes on here.
WORKED = 3  # The machine's working time up to the limit.
LOST = 4  # Its downtime up to the end, with all earlier pauses.
_COLUMNS = 5


def make_pauses(downtime: Spans, rows: int = 0) -> Floats:
    """Return the table of this downtime, padded to ``rows`` with pauses that never begin.

    Each begin is moved a rounding error later, and each limit past the evaluator's own tolerance.
    """
    begin, end = np.array(downtime).reshape(-1, 2).T
    spans = np.column_stack([begin * (1 + 4 * EPSILON), begin * (1 + 2 * RELATIVE_TOLERANCE), end])
    return counted_from(spans, 0.0, rows)


def counted_from(pauses: Floats, origin: float, rows: int = 0) -> Floats:
    """Return a table with time counted from ``origin``, without the pauses that are over by then.

    Only the columns up to ``END`` are read. The result is padded to ``rows`` as in ``make_pauses``.
    """
    spans = np.maximum(0, pauses[:, : END + 1] - origin)
    spans = spans[spans[:, LIMIT] < spans[:, END]]
    lost = np.cumsum(spans[:, END] - spans[:, LIMIT])
    table = np.full((max(rows, len(spans)), _COLUMNS), np.inf)
    table[: len(spans)] = np.column_stack([spans, spans[:, END] - lost, lost])
    return table


@inlined
def _count_below(pauses: Floats, column: int, value: float) -> int:
    """Return how many pauses have less than ``value`` in a column, by binary search."""
    low = 0
    high = len(pauses)
    while low < high:
        middle = as_index((low + high) >> 1)
        if pauses[middle, column] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def next_pause(pauses: Floats, time: float) -> int:
    """Return the row of the first pause that is not over by ``time``."""
    return _count_below(pauses, END, time)


@inlined
def worked_by(pauses: Floats, time: float) -> float:
    """Return the machine's working time up to ``time``."""
    begun = _count_below(pauses, LIMIT, time)
    if begun == 0:
        return time
    return float(max(time, pauses[begun - 1, END]) - pauses[begun - 1, LOST])


@inlined
def downtime_by(pauses: Floats, pause: int, time: float) -> float:
    """Return the machine's downtime up to ``time``. All rows before ``pause`` must be over then."""
    pause = as_index(pause)
    while pause < len(pauses) and time > pauses[pause, LIMIT]:
        pause += 1
    if pause == 0:
        return 0.0
    last = as_index(pause - 1)
    return float(pauses[last, LOST] - max(0.0, pauses[last, END] - time))


@inlined
def lost_by(pauses: Floats, worked: float) -> float:
    """Return the downtime that passes before the machine's working time reaches ``worked``."""
    passed = _count_below(pauses, WORKED, worked)
    return float(pauses[passed - 1, LOST]) if passed else 0.0


@inlined
def after_work(pauses: Floats, pause: int, time: float, work: float) -> tuple[float, int]:
    """Return when ``work`` that can begin at ``time`` is done, and the row to search from next.

    All rows before ``pause`` must be over by ``time``. Work of length 0 ends at once, even in a
    pause.
    """
    pause = as_index(pause)
    while pause < len(pauses) and time + work > pauses[pause, LIMIT] and work > 0:
        if time < pauses[pause, END]:
            work -= max(0.0, pauses[pause, BEGIN] - time)
            time = pauses[pause, END]
        pause += 1
    return time + work, pause
