"""The completion bound: the most that further jobs can earn from a given time and slowness.

A dynamic program that lets jobs repeat. Each job's "at most once" is relaxed with a multiplier,
which is counted once for each job still free. The dual less the multiplier is the *net dual*.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import TAPER, Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.work import CELL, WORK

_LEAST_MOTION = 1e-3
_LEAST_SWEEP = 64  # columns


class _Move(NamedTuple):
    """An item from the columns of one row, from ``begin`` up to ``end``."""

    begin: int
    end: int
    shift: int  # whole columns
    onward: float  # and the share of one more
    lateness: float  # from column 0


@inlined
def completion_bound(table: Table, time: float, slowness: float, log_slowness: float) -> float:
    rows, columns = table.value.shape
    height = min(rows - 1.0, log_slowness * (1 / table.log_step))
    place = min(columns - 1.0, time * (1 / table.time_step))
    row, column = int(height), int(place)
    if not table.interpolated or row == rows - 1 or column == columns - 1:
        return float(table.value[row, column])
    upward = (slowness - table.slowness[row]) / (table.slowness[row + 1] - table.slowness[row])
    return _blend(table.value[row], table.value[row + 1], column, place - column, upward)


@inlined
def _blend(lower: Floats, upper: Floats, column: int, onward: float, upward: float) -> float:
    sooner = lower[column] + upward * (upper[column] - lower[column])
    later = lower[column + 1] + upward * (upper[column + 1] - lower[column + 1])
    return float(sooner + onward * (later - sooner))


@kernel
def fill(table: Table, items: Items, flag: Ints) -> float:
    """Fill the table. Returns the bound on any sequence's value, or -inf if stopped."""
    for item in items:
        height = item.log_slowdown / table.log_step
        item.rise = int(height)
        beyond = math.expm1((height - item.rise) * table.log_step) / math.expm1(table.log_step)
        item.upward = beyond * table.interpolated
        motion = max(item.rise + item.upward, item.time / table.time_step)
        if motion < (_LEAST_MOTION if table.interpolated else 1):
            # It would not move on the grid, and so could repeat for ever.
            item.multiplier = item.dual
    # A service leads back to row 0, so rows cannot simply be filled in turn. A span of columns is
    # swept with row 0 as it stood, and again wherever a service ends on a value that then changed.
    end, table.fresh[:] = len(table.fresh), 0.0
    while end > 0:
        begin = max(0, end - max(table.service, _LEAST_SWEEP)) if table.service else 0
        for row in range(len(table.value) - 2, -1, -1):
            if is_raised(flag):
                return -math.inf
            _fill_row(table, items, row, (begin, end), flag)
        unsettled = begin
        for column in range(begin, end if table.service else 0):
            if table.value[0, column] != table.fresh[column]:
                table.fresh[column] = table.value[0, column]
                unsettled = max(begin, column - table.service + 1)
        end = unsettled
    return -math.inf if is_raised(flag) else least_value(table, items)


@kernel
def least_value(table: Table, items: Items) -> float:
    """The bound on any sequence's value, from a filled table and the items' multipliers."""
    bound = completion_bound(table, 0.0, table.first_slowness, math.log(table.first_slowness))
    for item in items:
        bound -= max(0.0, min(item.multiplier, profit_if_next(item, 0.0, table.first_slowness)))
    return bound


@inlined
def _fill_row(table: Table, items: Items, row: int, span: tuple[int, int], flag: Ints) -> None:
    values, first, last = table.value[row], max(span[0], table.begin[row]), span[1]
    values[span[0] : last] = 0.0
    for column in range(first, min(last, len(values) - table.service) if table.service else 0):
        values[column] = table.fresh[column + table.service]
    if first < last:
        moves = len(items) * (1 + 2 * table.interpolated) // 4 + 4 * len(table.level_items) + 2
        flag[WORK] += CELL * ((last - first) * moves + 40 * len(items))
        _extend_to_later_rows(table, items, row, (first, last))
        _extend_within_row(table, items, row, (first, last), flag)
    # No sequence is this slow any sooner.
    values[span[0] : min(last, first)] = values[first]


@inlined
def _move(table: Table, item: Item, slowness: float) -> _Move:
    columns, step = table.value.shape[1], table.time_step
    net_dual, duration = item.dual - item.multiplier, item.time * slowness
    # A job that earns nothing is better left out, which delays no other.
    finish = min(item.deadline, item.due + net_dual / item.weight) + table.drift
    if net_dual <= 0 or duration > min(finish, columns * step):
        return _Move(0, 0, 0, 0.0, 0.0)
    shift = int(duration / step)
    end = min(
        columns - shift - table.interpolated, int(min(columns, (finish - duration) / step)) + 1
    )
    onward = (duration / step - shift) * table.interpolated
    return _Move(int(min(columns, item.release / step)), end, shift, onward, duration - item.due)


@inlined
def _charge(item: Item, lateness: float) -> float:
    """The job's tardiness cost, less its net dual and the rebate that makes up for noise."""
    rebate = item.rebate + TAPER * max(0.0, item.tent - abs(lateness))
    return float(item.weight * (max(0.0, lateness) - rebate) + item.multiplier - item.dual)


@inlined
def _extend_to_later_rows(table: Table, items: Items, row: int, span: tuple[int, int]) -> None:
    top, step, (first, last) = len(table.value) - 1, table.time_step, span
    slowness = table.slowness[row]
    for item in items:
        if item.deadline + table.drift - item.time < first * step:
            break
        move = _move(table, item, slowness)
        if item.rise == 0:
            continue
        lower = table.value[min(top, row + item.rise), move.shift :]
        upper = table.value[min(top, row + item.rise + 1), move.shift :]
        # The charge is linear between these latenesses, which makes each loop short and vectorised.
        begin = max(first, move.begin)
        for until, slope in (
            (-item.tent, 0.0),
            (0.0, -TAPER),
            (item.tent, 1 + TAPER),
            (math.inf, 1.0),
        ):
            end = int(max(begin, min(move.end, last, (until - move.lateness) / step + 1)))
            if end > begin:
                line = _charge(item, move.lateness + begin * step), slope * item.weight * step
                values = table.value[row, begin:end]
                if table.interpolated:
                    _relax_blended(
                        values, line, lower[begin:], upper[begin:], move.onward, item.upward
                    )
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
    lower_next, upper_next = lower[1:], upper[1:]
    for cell in range(len(values)):
        value = line[0] + line[1] * np.int32(cell)
        value += (1 - onward) * (1 - upward) * lower[cell] + onward * (1 - upward) * lower_next[
            cell
        ]
        value += (1 - onward) * upward * upper[cell] + onward * upward * upper_next[cell]
        values[cell] = value if value < values[cell] else values[cell]


@inlined
def _extend_within_row(
    table: Table, items: Items, row: int, span: tuple[int, int], flag: Ints
) -> None:
    if len(table.level_items) == 0 and not table.waits:
        return
    values, slowness = table.value[row], table.slowness[row]
    for index in table.level_items:
        keep_move(table, items[index], slowness)
    for column in range(span[1] - 1, span[0] - 1, -1):
        if is_raised(flag):
            return
        least = values[column]
        if table.waits and column + 1 < len(values):
            least = min(least, values[column + 1])
        for index in table.level_items:
            item = items[index]
            if item.begin <= column < item.end:
                least = min(least, value_after(table, item, row, column))
        values[column] = least


@inlined
def keep_move(table: Table, item: Item, slowness: float) -> None:
    item.begin, item.end, item.shift, item.onward, item.lateness = _move(table, item, slowness)


@inlined
def value_after(table: Table, item: Item, row: int, column: int) -> float:
    top = len(table.value) - 1
    lower, upper = (
        table.value[min(top, row + item.rise)],
        table.value[min(top, row + item.rise + 1)],
    )
    value = _charge(item, item.lateness + column * table.time_step)
    if not table.interpolated:
        return value + float(lower[column + item.shift])
    value += _blend(lower, upper, column + item.shift, item.onward, item.upward)
    stays = staying(item)
    # The node's value depends on itself. This solves for it.
    return (value - stays * lower[column]) / (1 - stays) if stays else value


@inlined
def staying(item: Item) -> float:
    """The chance that rounding at random leaves a move on the node that it came from."""
    return 0.0 if item.rise or item.shift else float((1 - item.onward) * (1 - item.upward))
