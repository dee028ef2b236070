"""Reading a completion table, and what running one job does from one of its cells.

In one machine's pricing problem, an *item* is a job with a dual, and a sequence's *value* is its
cost less its items' duals. The *completion bound* is a lower bound on what further items can add to
that value, from a given time and slowness.

To compute it, each dual is split into a *multiplier* and a *net dual*. A dynamic program, in which
items may repeat, fills a table with the least cost less net duals from each cell. That is never
above 0, since a sequence may stop. The multipliers are subtracted apart, once for each item that
can still run. The table's rows are steps of log slowness, and its columns are steps of working
time. A state between them is rounded down, or interpolated.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*.
"""

import math
from typing import Any, NamedTuple

from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import CORRECTION_SLOPE, Table
from wearcore.arrays import Floats
from wearcore.kernels.jit import as_index, inlined, kernel
from wearcore.kernels.pauses import worked_by
from wearcore.kernels.shop import latest_finish

# In following a table's best sequences, a smaller share of them is dropped.
NEGLIGIBLE_FLOW = 1e-5
# In an interpolated table without layers, an item must move the state by this share of a cell.
_LEAST_INTERPOLATED_MOVE = 1e-3
# A row's slowness may pass an item's limit by this factor, which covers its rounding error.
_SLOWNESS_TOLERANCE = 1 + 1e-9


class ItemMove(NamedTuple):
    """What an item does if it starts from one row of a table."""

    first_column: int  # It can start from this column, and up to but not from ``end_column``.
    end_column: int
    column_shift: int  # the whole columns that it takes
    column_fraction: float  # the share of one more, or 0 in a rounded table
    lateness: float  # its finish less its due date, if it started from column 0


@inlined
def completion_bound(table: Table, state: Any) -> float:
    """Return a lower bound on the cost less net duals of whatever follows a state.

    ``state`` has a ``time``, a ``slowness``, a ``log_slowness`` and the ``job`` that ran last. The
    caller must still subtract the multipliers of the items that can follow.
    """
    layer = table.layer_after_job[as_index(state.job)] if table.layers > 1 else 0
    working_time = worked_by(table.machine.pauses, state.time)
    return _look_up(table, layer, working_time, state.slowness, state.log_slowness)


@kernel
def least_value(table: Table, items: Items) -> float:
    """Return a lower bound on the value of any whole sequence, from a filled table."""
    first = table.initial
    initial_layer = table.layers - 1
    bound = _look_up(table, initial_layer, 0.0, first.slowness, math.log(first.slowness))
    for item in items:
        # An item runs at most once, and earns no more than if it ran first.
        bound -= max(0.0, min(item.multiplier, profit_if_next(table.machine, item, first)))
    return bound


@inlined
def _look_up(table: Table, layer: int, time: float, slowness: float, log_slowness: float) -> float:
    """Return a layer's value at a working time and a slowness, rounded down or interpolated."""
    exact_row = min(float(table.top_row), log_slowness * (1 / table.log_step))
    exact_column = min(table.columns - 1.0, time * (1 / table.time_step))
    row = as_index(int(exact_row))
    column = int(exact_column)
    value = _cell_value(table, row, column, layer)
    if not table.interpolated or row == table.top_row or column == table.columns - 1:
        return value
    later = _cell_value(table, row, column + 1, layer)
    row_height = table.slowness[row + 1] - table.slowness[row]
    row_fraction = (slowness - table.slowness[row]) / row_height
    value += row_fraction * (_cell_value(table, row + 1, column, layer) - value)
    later += row_fraction * (_cell_value(table, row + 1, column + 1, layer) - later)
    return float(value + (exact_column - column) * (later - value))


@inlined
def _cell_value(table: Table, row: int, column: int, layer: int) -> float:
    """Return one stored value. Tables with and without layers are laid out differently."""
    if table.layers > 1:
        return float(table.value[as_index(column * table.layers + layer), row])
    return float(table.value[row, as_index(column)])


@kernel
def fit_items_to_table(table: Table, items: Items) -> None:
    """Set how many rows each item's wear moves a state, and raise the multipliers that need it.

    An item that hardly moves the state in this table could repeat for ever, so it gets its whole
    dual as its multiplier, and earns nothing in the table.
    """
    for item in items:
        rows_moved = item.log_wear_factor / table.log_step
        item.row_shift = int(rows_moved)
        item.row_fraction = 0.0
        if table.interpolated:
            # The fraction is linear in the slowness, not in its log.
            excess = math.expm1((rows_moved - item.row_shift) * table.log_step)
            item.row_fraction = excess / math.expm1(table.log_step)
        cells_moved = item.time / table.time_step
        least_move = 1.0
        # With layers, only a later column will do, since they are filled column by column.
        if table.layers == 1:
            cells_moved = max(cells_moved, item.row_shift + item.row_fraction)
            least_move = _LEAST_INTERPOLATED_MOVE if table.interpolated else 1.0
        if table.machine.counts_late:
            # A table charges tardiness. With a net dual of at most its weight, a late job earns
            # nothing, and one that is on time costs nothing by either measure.
            item.multiplier = max(item.multiplier, item.dual - item.weight)
        if cells_moved < least_move:
            item.multiplier = item.dual


@inlined
def item_move(table: Table, item: Item, row: int) -> ItemMove:
    """Return what an item does from a row. Its columns are those from which it could earn."""
    step = table.time_step
    slowness = table.slowness[row]
    net_dual = item.dual - item.multiplier
    duration = item.time * slowness
    # A job that earns nothing is better left out, which delays no other.
    last_finish = min(item.deadline, latest_finish(item.weight, item.due, net_dual)) + table.drift
    is_too_slow = slowness > item.slowest * _SLOWNESS_TOLERANCE
    if net_dual <= 0 or is_too_slow or duration > min(last_finish, table.columns * step):
        return ItemMove(0, 0, 0, 0.0, 0.0)
    column_shift = int(duration / step)
    column_fraction = 0.0
    end_column = table.columns - column_shift
    if table.interpolated:
        column_fraction = duration / step - column_shift
        end_column -= 1  # Interpolating reads one column more.
    last_start = int(min(table.columns, (last_finish - duration) / step))
    return ItemMove(
        first_column=int(min(table.columns, item.working_release / step)),
        end_column=min(end_column, last_start + 1),
        column_shift=column_shift,
        column_fraction=column_fraction,
        lateness=duration - item.due,
    )


@inlined
def net_cost(item: Item, lateness: float) -> float:
    """Return an item's weighted tardiness at this lateness, less its net dual.

    Interpolating blurs a finish, which overstates the tardiness, and most near the due date. The
    item's correction takes that off again. In a rounded table it is 0.
    """
    near_due_date = CORRECTION_SLOPE * max(0.0, item.correction_width - abs(lateness))
    correction = item.flat_correction + near_due_date
    return float(item.weight * (max(0.0, lateness) - correction) + item.multiplier - item.dual)


@inlined
def start_flow(table: Table, items: Items, initial_flow: Floats, uses: Floats) -> None:
    """Begin to count how often the table's best sequences run each item.

    One unit of flow goes into ``initial_flow``, which is by row, and is split between the two rows
    around the initial slowness. An item starts with one use if ``least_value`` subtracts a positive
    multiplier in full for it, and otherwise with none.
    """
    for index, item in enumerate(items):
        is_counted = 0 < item.multiplier <= profit_if_next(table.machine, item, table.initial)
        uses[index] = 1.0 if is_counted else 0.0
    exact_row = min(math.log(table.initial.slowness) / table.log_step, table.top_row)
    row = int(exact_row)
    initial_flow[min(row + 1, table.top_row)] = exact_row % 1
    initial_flow[row] += 1 - exact_row % 1
