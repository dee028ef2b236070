"""Filling a completion table that has no layers, and following its best sequences.

Wear only leads to later rows, so the rows are filled from the last to the first. An item that
leaves its row adds a straight line to a stretch of a later one, which the compiler vectorises. Only
the *level* items, which wear too little for that, are taken column by column.
"""

import math

import numpy as np

from milp.bounds.cells import ItemMove, charge, item_move, least_value, place_items
from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import TAPER, Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, is_raised, kernel
from wearcore.kernels.pauses import LOST, WORKED, lost_by
from wearcore.work import CELL, LEVEL_CELL, ROW_OF_ITEM, WORK

_LEAST_SWEEP = 64  # columns
_NEGLIGIBLE_FLOW = 1e-5


def fill_by_rows(table: Table, items: Items, flag: Ints) -> float:
    """Fill the table. Return the bound on any sequence's value, or -inf if stopped."""
    place_items(table, items)
    _fill(table, items, np.flatnonzero(items["rise"] == 0), np.zeros(table.columns), flag)
    return -math.inf if flag[0] else least_value(table, items)


def count_row_uses(table: Table, items: Items, uses: Floats) -> None:
    """Set how often the best sequences of a filled sketch run each item, on average."""
    _count_uses(table, items, np.zeros_like(table.value), uses)


@kernel
def _fill(table: Table, items: Items, level_items: Ints, fresh: Floats, flag: Ints) -> None:
    """Fill the table. ``fresh`` is zero, and will hold row 0 as services see it."""
    # A service leads back to row 0, so rows cannot simply be filled in turn. A span of columns is
    # swept with row 0 as it stood, and again wherever a service ends on a value that then changed.
    end = table.columns
    while end > 0:
        begin = max(0, end - max(table.service, _LEAST_SWEEP)) if table.service else 0
        for row in range(len(table.value) - 2, -1, -1):
            if is_raised(flag):
                return
            values = table.value[row]
            first = max(begin, table.begin[row])
            values[begin:end] = 0.0
            for column in range(
                first, min(end, table.columns - table.service) if table.service else 0
            ):
                values[column] = fresh[column + table.service]
            if first < end:
                per_cell = CELL * (len(items) * (1 + 2 * table.interpolated) // 4 + 2)
                per_cell += LEVEL_CELL * len(level_items)
                flag[WORK] += (end - first) * per_cell + ROW_OF_ITEM * len(items)
                _extend_to_later_rows(table, items, row, (first, end))
                _extend_within_row(table, items, level_items, row, (first, end), flag)
            # No sequence is this slow any sooner.
            values[begin : min(end, first)] = values[first]
        unsettled = begin
        for column in range(begin, end if table.service else 0):
            if table.value[0, column] != fresh[column]:
                fresh[column] = table.value[0, column]
                unsettled = max(unsettled, column - table.service + 1)
        end = unsettled


@inlined
def _extend_to_later_rows(table: Table, items: Items, row: int, span: tuple[int, int]) -> None:
    pauses = table.machine.pauses
    first, last = span
    for item in items:
        if item.deadline + table.drift - item.time < first * table.time_step:
            break
        move = item_move(table, item, row)
        begin = max(first, move.begin)
        end = min(move.end, last) if item.rise else 0
        # Each pause that the job ends after makes it later by as much.
        for passed in range(len(pauses) + 1):
            if begin >= end:
                break
            until = end
            if passed < len(pauses):
                last_start = pauses[passed, WORKED] - item.time * table.slowness[row]
                until = int(max(begin, min(end, last_start / table.time_step + 1)))
            lateness = move.lateness + (pauses[passed - 1, LOST] if passed else 0.0)
            _relax_move(table, item, row, ItemMove(begin, until, move.shift, move.onward, lateness))
            begin = until


@inlined
def _relax_move(table: Table, item: Item, row: int, move: ItemMove) -> None:
    """Lower the row's values in the move's columns, where the item does better."""
    step = table.time_step
    lower = table.value[min(table.top_row, row + item.rise), move.shift :]
    upper = table.value[min(table.top_row, row + item.rise + 1), move.shift :]
    begin = move.begin
    # The charge is linear between these latenesses, which makes each loop short and vectorised.
    for until, slope in (-item.tent, 0.0), (0.0, -TAPER), (item.tent, 1 + TAPER), (math.inf, 1.0):
        end = int(max(begin, min(move.end, (until - move.lateness) / step + 1)))
        if end > begin:
            line = charge(item, move.lateness + begin * step), slope * item.weight * step
            values = table.value[row, begin:end]
            if table.interpolated:
                _relax_blended(values, line, lower[begin:], upper[begin:], move.onward, item.upward)
            else:
                _relax(values, line, lower[begin:])
            begin = end


@inlined
def _relax(values: Floats, line: tuple[float, float], following: Floats) -> None:
    for cell in range(len(values)):
        value = line[0] + line[1] * np.int32(cell) + following[cell]
        values[cell] = value if value < values[cell] else values[cell]


@inlined
def _relax_blended(
    values: Floats,
    line: tuple[float, float],
    lower: Floats,
    upper: Floats,
    onward: float,
    upward: float,
) -> None:
    lower_next = lower[1:]
    upper_next = upper[1:]
    downward = 1 - upward
    for cell in range(len(values)):
        value = line[0] + line[1] * np.int32(cell)
        value += (1 - onward) * downward * lower[cell] + onward * downward * lower_next[cell]
        value += (1 - onward) * upward * upper[cell] + onward * upward * upper_next[cell]
        values[cell] = value if value < values[cell] else values[cell]


@inlined
def _extend_within_row(
    table: Table, items: Items, level_items: Ints, row: int, span: tuple[int, int], flag: Ints
) -> None:
    if len(level_items) == 0 and not table.waits:
        return
    for index in level_items:
        _keep_move(table, items[index], row)
    values = table.value[row]
    for column in range(span[1] - 1, span[0] - 1, -1):
        if is_raised(flag):
            return
        least = values[column]
        if table.waits and column + 1 < len(values):
            least = min(least, values[column + 1])
        for index in level_items:
            item = items[as_index(index)]
            if item.begin <= column < item.end:
                least = min(least, _value_by(table, item, row, column))
        values[column] = least


@inlined
def _keep_move(table: Table, item: Item, row: int) -> None:
    """Store in an item what it does from a row."""
    item.begin, item.end, item.shift, item.onward, item.lateness = item_move(table, item, row)


@inlined
def _value_by(table: Table, item: Item, row: int, column: int) -> float:
    """Return a cell's value if the item runs next. The item holds its move from this row."""
    lateness = item.lateness + column * table.time_step
    if len(table.machine.pauses):
        worked = column * table.time_step + item.time * table.slowness[row]
        lateness += lost_by(table.machine.pauses, worked)
    value = charge(item, lateness)
    lower = table.value[as_index(min(table.top_row, row + item.rise))]
    sooner = as_index(column + item.shift)
    if not table.interpolated:
        return value + float(lower[sooner])
    upper = table.value[as_index(min(table.top_row, row + item.rise + 1))]
    at_sooner = lower[sooner] + item.upward * (upper[sooner] - lower[sooner])
    at_later = lower[sooner + 1] + item.upward * (upper[sooner + 1] - lower[sooner + 1])
    value += at_sooner + item.onward * (at_later - at_sooner)
    stays = _staying(item)
    # The cell's value then depends on itself. This solves for it.
    return float((value - stays * lower[sooner]) / (1 - stays) if stays else value)


@inlined
def _staying(item: Item) -> float:
    """Return the chance that rounding at random leaves a move in the cell that it came from."""
    return 0.0 if item.rise or item.shift else float((1 - item.onward) * (1 - item.upward))


@kernel
def _count_uses(table: Table, items: Items, flow: Floats, uses: Floats) -> None:
    """Send one unit of flow from the first state along the best choices. ``flow`` is zero."""
    for index, item in enumerate(items):
        uses[index] = 0 < item.multiplier <= profit_if_next(table.machine, item, table.first)
    height = min(math.log(table.first.slowness) / table.log_step, table.top_row)
    flow[min(int(height) + 1, table.top_row), 0] = height % 1
    flow[int(height), 0] += 1 - height % 1
    again = True
    while again:
        again = False
        for row in range(len(flow) - 1):
            again |= _follow_row(table, items, flow, uses, row)


@inlined
def _follow_row(table: Table, items: Items, flow: Floats, uses: Floats, row: int) -> bool:
    """Pass a row's flow on. Return whether services took some back to row 0."""
    has_moves = is_serviced = False
    for column in range(table.columns - 1):
        share = flow[row, column]
        value = table.value[row, column]
        flow[row, column] = 0.0
        serviced = column + table.service
        if column < table.begin[row]:
            flow[row, table.begin[row]] += share
        elif share <= _NEGLIGIBLE_FLOW or value >= 0:
            continue
        elif row and column < serviced < table.columns and table.value[0, serviced] <= value:
            flow[0, serviced] += share
            is_serviced = True
        elif table.waits and table.value[row, column + 1] <= value:
            flow[row, column + 1] += share
        else:
            if not has_moves:
                has_moves = True
                for item in items:
                    _keep_move(table, item, row)
            _follow_best_item(table, items, flow, uses, (row, column), share)
    return is_serviced


@inlined
def _follow_best_item(
    table: Table, items: Items, flow: Floats, uses: Floats, cell: tuple[int, int], share: float
) -> None:
    row, column = cell
    least = math.inf
    best = 0
    for index, item in enumerate(items):
        if item.begin <= column < item.end:
            value = _value_by(table, item, row, column)
            if value < least:
                least, best = value, index
    if least == math.inf:
        return
    item = items[best]
    share /= 1 - _staying(item)
    uses[best] += share
    for rise in range(2):
        part = share * (item.upward if rise else 1 - item.upward)
        following = flow[min(table.top_row, row + item.rise + rise)]
        following[column + item.shift] += part * (1 - item.onward)
        following[column + item.shift + 1] += part * item.onward
    flow[row, column] = 0.0
