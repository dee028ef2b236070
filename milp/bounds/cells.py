"""Reading a completion table, and what an item does from one of its cells.

The *completion bound* is the most that further jobs can earn from a given time and slowness. It
comes from a dynamic program that lets jobs repeat. Each job's "at most once" is relaxed with a
multiplier, which is counted once for each job still free. The dual less the multiplier is the job's
*net dual*, and that is what it earns in the table.
"""

import math
from typing import Any, NamedTuple

from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import TAPER, Table
from wearcore.kernels.jit import as_index, inlined, kernel
from wearcore.kernels.pauses import worked_by
from wearcore.kernels.shop import latest_finish

_LEAST_MOTION = 1e-3  # of a cell
_ROW_SLACK = 1 + 1e-9


class ItemMove(NamedTuple):
    """What an item does from one row, in the columns from ``begin`` up to ``end``."""

    begin: int
    end: int
    shift: int  # the whole columns that it takes
    onward: float  # and the share of one more
    lateness: float  # if it starts in column 0


@inlined
def completion_bound(table: Table, state: Any) -> float:
    """Return the bound after a job. ``state`` has that job, a time, a slowness and its log."""
    layer = table.layer_after[as_index(state.job)] if table.layers > 1 else 0
    time = worked_by(table.machine.pauses, state.time)
    return _look_up(table, layer, time, state.slowness, state.log_slowness)


@kernel
def least_value(table: Table, items: Items) -> float:
    """Return the bound on any sequence's value, from a filled table and the items' multipliers."""
    first = table.first
    bound = _look_up(table, table.layers - 1, 0.0, first.slowness, math.log(first.slowness))
    for item in items:
        bound -= max(0.0, min(item.multiplier, profit_if_next(table.machine, item, first)))
    return bound


@inlined
def _look_up(table: Table, layer: int, time: float, slowness: float, log_slowness: float) -> float:
    height = min(float(table.top_row), log_slowness * (1 / table.log_step))
    place = min(table.columns - 1.0, time * (1 / table.time_step))
    row = as_index(int(height))
    column = int(place)
    value = _node_value(table, row, column, layer)
    if not table.interpolated or row == table.top_row or column == table.columns - 1:
        return value
    later = _node_value(table, row, column + 1, layer)
    upward = (slowness - table.slowness[row]) / (table.slowness[row + 1] - table.slowness[row])
    value += upward * (_node_value(table, row + 1, column, layer) - value)
    later += upward * (_node_value(table, row + 1, column + 1, layer) - later)
    return float(value + (place - column) * (later - value))


@inlined
def _node_value(table: Table, row: int, column: int, layer: int) -> float:
    if table.layers > 1:
        return float(table.value[as_index(column * table.layers + layer), row])
    return float(table.value[row, as_index(column)])


@kernel
def place_items(table: Table, items: Items) -> None:
    """Set the rows that each item's wear crosses. One that would not move loses its net dual."""
    for item in items:
        height = item.log_slowdown / table.log_step
        item.rise = int(height)
        beyond = math.expm1((height - item.rise) * table.log_step) / math.expm1(table.log_step)
        item.upward = beyond * table.interpolated
        motion = item.time / table.time_step
        least_motion = 1.0
        if table.layers == 1:
            motion = max(motion, item.rise + item.upward)
            least_motion = _LEAST_MOTION if table.interpolated else 1.0
        if table.machine.counts_late:
            # A table charges tardiness, which is no more than this cost while a job can earn.
            item.multiplier = max(item.multiplier, item.dual - item.weight)
        if motion < least_motion:
            # It could repeat for ever.
            item.multiplier = item.dual


@inlined
def item_move(table: Table, item: Item, row: int) -> ItemMove:
    """Return what an item does from a row. It has no columns there if it could not earn."""
    step = table.time_step
    slowness = table.slowness[row]
    net_dual = item.dual - item.multiplier
    duration = item.time * slowness
    # A job that earns nothing is better left out, which delays no other.
    finish = min(item.deadline, latest_finish(item.weight, item.due, net_dual)) + table.drift
    is_too_slow = slowness > item.slowest * _ROW_SLACK
    if net_dual <= 0 or is_too_slow or duration > min(finish, table.columns * step):
        return ItemMove(0, 0, 0, 0.0, 0.0)
    shift = int(duration / step)
    last_start = int(min(table.columns, (finish - duration) / step))
    return ItemMove(
        int(min(table.columns, item.opening / step)),
        min(table.columns - shift - table.interpolated, last_start + 1),
        shift,
        (duration / step - shift) * table.interpolated,
        duration - item.due,
    )


@inlined
def charge(item: Item, lateness: float) -> float:
    """Return a job's cost, less its net dual and the rebate that makes up for noise."""
    rebate = item.rebate + TAPER * max(0.0, item.tent - abs(lateness))
    return float(item.weight * (max(0.0, lateness) - rebate) + item.multiplier - item.dual)
