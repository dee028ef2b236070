"""The completion bound: the most that further jobs can earn from a given time and slowness.

A dynamic program that lets jobs repeat. Each job's "at most once" is relaxed with a multiplier,
which is counted once for each job still free. The dual less the multiplier is the *net dual*.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import TAPER, Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.pauses import LOST, WORKED, lost_by, worked_by
from wearcore.kernels.shop import latest_finish
from wearcore.work import CELL, WORK

_LEAST_MOTION, _ROW_SLACK = 1e-3, 1 + 1e-9
_LEAST_SWEEP = 64  # columns


class _Move(NamedTuple):
    """An item from the columns of one row, from ``begin`` up to ``end``."""

    begin: int
    end: int
    shift: int  # whole columns
    onward: float  # and the share of one more
    lateness: float  # from column 0


@inlined
def completion_bound(table: Table, state: Any) -> float:
    """After an item. ``state`` has a time, a slowness and its log, and a family."""
    values = table.value[table.layer_of[state.family]]
    time = worked_by(table.machine.pauses, state.time)
    return _look_up(table, values, time, state.slowness, state.log_slowness)


@inlined
def _look_up(table: Table, values: Floats, time: float, slowness: float, log: float) -> float:
    rows, columns = values.shape
    height = min(rows - 1.0, log * (1 / table.log_step))
    place = min(columns - 1.0, time * (1 / table.time_step))
    row, column = int(height), int(place)
    if not table.interpolated or row == rows - 1 or column == columns - 1:
        return float(values[row, column])
    upward = (slowness - table.slowness[row]) / (table.slowness[row + 1] - table.slowness[row])
    return _blend(values[row], values[row + 1], column, place - column, upward)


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
        if motion < (_LEAST_MOTION if table.interpolated and len(table.value) == 1 else 1):
            # It would not move on the grid, and so could repeat for ever.
            item.multiplier = item.dual
    # A service leads back to row 0, so rows cannot simply be filled in turn. A span of columns is
    # swept with row 0 as it stood, and again wherever a service ends on a value that then changed.
    end, table.fresh[:] = table.fresh.shape[1], 0.0
    while end > 0:
        begin = max(0, end - max(table.service, _LEAST_SWEEP)) if table.service else 0
        for row in range(table.value.shape[1] - 2, -1, -1):
            if is_raised(flag):
                return -math.inf
            _fill_row(table, items, row, (begin, end), flag)
        unsettled = begin
        for layer in range(table.changeover.shape[1], len(table.value)):
            for column in range(begin, end if table.service else 0):
                if table.value[layer, 0, column] != table.fresh[layer, column]:
                    table.fresh[layer, column] = table.value[layer, 0, column]
                    unsettled = max(unsettled, column - table.service + 1)
        end = unsettled
    return -math.inf if is_raised(flag) else least_value(table, items)


@kernel
def least_value(table: Table, items: Items) -> float:
    """The bound on any sequence's value, from a filled table and the items' multipliers."""
    first = table.first
    bound = _look_up(table, table.value[-1], 0.0, first.slowness, math.log(first.slowness))
    for item in items:
        bound -= max(0.0, min(item.multiplier, profit_if_next(table.machine, item, first)))
    return bound


@inlined
def _fill_row(table: Table, items: Items, row: int, span: tuple[int, int], flag: Ints) -> None:
    first, last, columns = max(span[0], table.begin[row]), span[1], table.value.shape[2]
    for layer in range(len(table.value)):
        values = table.value[layer, row]
        values[span[0] : last] = 0.0
        if table.service and layer >= table.changeover.shape[1]:
            for column in range(first, min(last, columns - table.service)):
                values[column] = table.fresh[layer, column + table.service]
    if first < last:
        moves = len(items) * (1 + 2 * table.interpolated) // 4 + 4 * len(table.level_items) + 2
        moves += table.changeover.size * (2 if len(table.level_items) or table.waits else 1) // 2
        flag[WORK] += CELL * ((last - first) * moves + 40 * len(items))
        _extend_to_later_rows(table, items, row, (first, last))
        _extend_within_row(table, items, row, (first, last), flag)
    # No sequence is this slow any sooner.
    for layer in range(len(table.value)):
        table.value[layer, row, span[0] : min(last, first)] = table.value[layer, row, first]


@inlined
def _move(table: Table, item: Item, slowness: float) -> _Move:
    columns, step = table.value.shape[2], table.time_step
    net_dual, duration = item.dual - item.multiplier, item.time * slowness
    # A job that earns nothing is better left out, which delays no other.
    finish = min(item.deadline, latest_finish(item.weight, item.due, net_dual)) + table.drift
    if (
        net_dual <= 0
        or slowness > item.slowest * _ROW_SLACK
        or duration > min(finish, columns * step)
    ):
        return _Move(0, 0, 0, 0.0, 0.0)
    shift = int(duration / step)
    end = min(
        columns - shift - table.interpolated, int(min(columns, (finish - duration) / step)) + 1
    )
    onward = (duration / step - shift) * table.interpolated
    return _Move(int(min(columns, item.opening / step)), end, shift, onward, duration - item.due)


@inlined
def _charge(item: Item, lateness: float) -> float:
    """The job's tardiness cost, less its net dual and the rebate that makes up for noise."""
    rebate = item.rebate + TAPER * max(0.0, item.tent - abs(lateness))
    return float(item.weight * (max(0.0, lateness) - rebate) + item.multiplier - item.dual)


@inlined
def _extend_to_later_rows(table: Table, items: Items, row: int, span: tuple[int, int]) -> None:
    pauses, step, (first, last) = table.machine.pauses, table.time_step, span
    slowness = table.slowness[row]
    for item in items:
        if item.deadline + table.drift - item.time < first * step:
            break
        move = _move(table, item, slowness)
        begin, end = max(first, move.begin), min(move.end, last) if item.rise else 0
        # Each pause that the job ends after makes it later by as much.
        for passed in range(len(pauses) + 1):
            if begin >= end:
                break
            until = end
            if passed < len(pauses):
                sooner = (pauses[passed, WORKED] - item.time * slowness) / step + 1
                until = int(max(begin, min(end, sooner)))
            lateness = move.lateness + (pauses[passed - 1, LOST] if passed else 0.0)
            _relax_move(table, item, row, _Move(begin, until, move.shift, move.onward, lateness))
            begin = until


@inlined
def _relax_move(table: Table, item: Item, row: int, move: _Move) -> None:
    top, step, begin = table.value.shape[1] - 1, table.time_step, move.begin
    lower = table.value[item.layer_after, min(top, row + item.rise), move.shift :]
    upper = table.value[item.layer_after, min(top, row + item.rise + 1), move.shift :]
    # The charge is linear between these latenesses, which makes each loop short and vectorised.
    for until, slope in (-item.tent, 0.0), (0.0, -TAPER), (item.tent, 1 + TAPER), (math.inf, 1.0):
        end = int(max(begin, min(move.end, (until - move.lateness) / step + 1)))
        if end > begin:
            line = _charge(item, move.lateness + begin * step), slope * item.weight * step
            values = table.value[item.layer, row, begin:end]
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
        _change_over(table, row, span)
        return
    for index in table.level_items:
        keep_move(table, items[index], table.slowness[row])
    values = table.value[:, row]
    for column in range(span[1] - 1, span[0] - 1, -1):
        if is_raised(flag):
            return
        if table.waits and column + 1 < values.shape[1]:
            for layer in range(max(1, table.changeover.shape[1])):
                values[layer, column] = min(values[layer, column], values[layer, column + 1])
        for index in table.level_items:
            item = items[index]
            if item.begin <= column < item.end:
                value = value_after(table, item, row, column)
                values[item.layer, column] = min(values[item.layer, column], value)
        for left in range(len(table.changeover)):
            layer = table.changeover.shape[1] + left
            values[layer, column] = min(
                values[layer, column], best_change(table, left, row, column)[0]
            )


@inlined
def _change_over(table: Table, row: int, span: tuple[int, int]) -> None:
    for left in range(len(table.changeover)):
        values = table.value[table.changeover.shape[1] + left, row]
        for family, steps in enumerate(table.changeover[left]):
            end = max(span[0], min(span[1], len(values) - steps))
            _relax(values[span[0] : end], (0.0, 0.0), table.value[family, row, span[0] + steps :])


@inlined
def best_change(table: Table, left: int, row: int, column: int) -> tuple[float, int]:
    """From the family that the machine was ``left`` in: the least value, and the layer of it."""
    least, chosen = 0.0, -1
    for family, steps in enumerate(table.changeover[left]):
        if (
            column + steps < table.value.shape[2]
            and table.value[family, row, column + steps] < least
        ):
            least, chosen = table.value[family, row, column + steps], family
    return least, chosen


@inlined
def keep_move(table: Table, item: Item, slowness: float) -> None:
    item.begin, item.end, item.shift, item.onward, item.lateness = _move(table, item, slowness)


@inlined
def value_after(table: Table, item: Item, row: int, column: int) -> float:
    top, values = table.value.shape[1] - 1, table.value[item.layer_after]
    lower, upper = values[min(top, row + item.rise)], values[min(top, row + item.rise + 1)]
    lateness = item.lateness + column * table.time_step
    if len(table.machine.pauses):
        worked = column * table.time_step + item.time * table.slowness[row]
        lateness += lost_by(table.machine.pauses, worked)
    value = _charge(item, lateness)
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
