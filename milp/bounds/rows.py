"""Filling a completion table that has no layers, and following its best sequences.

A cell stands for a machine's working time, by its column, and its slowness, by its row. Its value
is the least that further jobs, which are called *items* and may repeat, can add in cost less net
duals. That is the least of: stopping, which gives 0; waiting for the next column; a service, which
leads to row 0; and running an item, which gives its net cost plus the value of the cell that it
leads to. A rounded table rounds that cell down. An interpolated one mixes the four cells around
the exact state, as if it chose among them at random.

Wear only leads to higher rows, so the rows are filled from the last to the first. An item that
leaves its row is tried in many columns at once, in a loop that the compiler vectorises. Only the
*same-row* items, which wear too little for that, are tried column by column.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance.
"""

import math

import numpy as np

from milp.bounds.cells import NEGLIGIBLE_FLOW, ItemMove, item_move, net_cost, start_flow
from milp.bounds.items import Item, Items
from milp.bounds.tables import CORRECTION_SLOPE, Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, kernel, should_stop
from wearcore.kernels.pauses import LOST, WORKED, lost_by
from wearcore.work import CELL, ROW_OF_ITEM, SCALAR_CELL, WORK

# With services, at least this many columns are filled at a time, so that vectorising pays.
_NARROWEST_SPAN = 64


def fill_by_rows(table: Table, items: Items, flag: Ints) -> None:
    """Fill a table without layers, unless the flag stops that. The items must be fitted to it."""
    same_row_items = np.flatnonzero(items["row_shift"] == 0)
    _fill(table, items, same_row_items, np.zeros(table.columns), flag)


def count_row_uses(table: Table, items: Items, uses: Floats) -> None:
    """Set how often the best sequences of a filled table run each item, on average."""
    _count_uses(table, items, np.zeros_like(table.value), uses)


@kernel
def _fill(
    table: Table, items: Items, same_row_items: Ints, after_service: Floats, flag: Ints
) -> None:
    """Fill the table, one span of columns at a time, from the last span to the first.

    Without services there is just one span. A service leads back to row 0, which is filled last, so
    services read ``after_service``: a copy of row 0 that is zero at first. Wherever a service ends
    on a value that then turns out to differ, its column is filled again.
    """
    service = table.service_columns
    end = table.columns
    while end > 0:
        begin = max(0, end - max(service, _NARROWEST_SPAN)) if service else 0
        for row in range(len(table.value) - 2, -1, -1):
            if should_stop(flag):
                return
            _fill_row(table, items, same_row_items, after_service, row, (begin, end), flag)
        unsettled_end = begin
        if service:
            for column in range(begin, end):
                if table.value[0, column] != after_service[column]:
                    after_service[column] = table.value[0, column]
                    unsettled_end = max(unsettled_end, column - service + 1)
        end = unsettled_end


@inlined
def _fill_row(
    table: Table,
    items: Items,
    same_row_items: Ints,
    after_service: Floats,
    row: int,
    span: tuple[int, int],
    flag: Ints,
) -> None:
    """Fill a span of one row's columns, given the higher rows and the later columns."""
    begin, end = span
    values = table.value[row]
    first = max(begin, table.first_column[row])
    values[begin:end] = 0.0
    if table.service_columns:
        for column in range(first, min(end, table.columns - table.service_columns)):
            values[column] = after_service[column + table.service_columns]
    if first < end:
        work_per_item = 3 if table.interpolated else 1
        work_per_cell = CELL * (len(items) * work_per_item // 4 + 2)
        work_per_cell += SCALAR_CELL * len(same_row_items)
        flag[WORK] += (end - first) * work_per_cell + ROW_OF_ITEM * len(items)
        _try_items_that_leave_row(table, items, row, (first, end))
        _try_moves_within_row(table, items, same_row_items, row, (first, end), flag)
    # No sequence is this slow any sooner, so a state in an earlier column is truly that late.
    values[begin : min(end, first)] = values[first]


@inlined
def _try_items_that_leave_row(table: Table, items: Items, row: int, span: tuple[int, int]) -> None:
    """Lower a span of a row's values wherever an item that leads to a higher row does better."""
    pauses = table.machine.pauses
    span_begin, span_end = span
    for item in items:
        # Items come by falling latest start, so none of the rest can start in the span either.
        if item.deadline + table.drift - item.time < span_begin * table.time_step:
            break
        move = item_move(table, item, row)
        begin = max(span_begin, move.first_column)
        end = min(move.end_column, span_end) if item.row_shift else 0
        # Each pause that the job ends after makes it later, so the columns are split at the pauses.
        for pauses_passed in range(len(pauses) + 1):
            if begin >= end:
                break
            until = end
            if pauses_passed < len(pauses):
                last_start = pauses[pauses_passed, WORKED] - item.time * table.slowness[row]
                until = int(max(begin, min(end, last_start / table.time_step + 1)))
            lateness = move.lateness + (pauses[pauses_passed - 1, LOST] if pauses_passed else 0.0)
            part = ItemMove(begin, until, move.column_shift, move.column_fraction, lateness)
            _try_move(table, item, row, part)
            begin = until


@inlined
def _try_move(table: Table, item: Item, row: int, move: ItemMove) -> None:
    """Lower the row's values in the move's columns, wherever running the item does better."""
    step = table.time_step
    # These are the two rows that the item leads to, shifted to line up with its starts.
    lower = table.value[min(table.top_row, row + item.row_shift), move.column_shift :]
    upper = table.value[min(table.top_row, row + item.row_shift + 1), move.column_shift :]
    # The net cost is piecewise linear in the lateness. Each piece has its end and its slope here.
    pieces = (
        (-item.correction_width, 0.0),
        (0.0, -CORRECTION_SLOPE),
        (item.correction_width, 1 + CORRECTION_SLOPE),
        (math.inf, 1.0),
    )
    begin = move.first_column
    for last_lateness, slope in pieces:
        end = int(max(begin, min(move.end_column, (last_lateness - move.lateness) / step + 1)))
        if end > begin:
            cost_line = net_cost(item, move.lateness + begin * step), slope * item.weight * step
            values = table.value[row, begin:end]
            if table.interpolated:
                fractions = move.column_fraction, item.row_fraction
                _lower_interpolated(values, cost_line, lower[begin:], upper[begin:], fractions)
            else:
                _lower_rounded(values, cost_line, lower[begin:])
            begin = end


@inlined
def _lower_rounded(values: Floats, cost_line: tuple[float, float], following: Floats) -> None:
    """Lower each value to an item's cost plus the value that follows it, where that is less.

    ``cost_line`` holds the cost in the first cell, and its rise from each cell to the next.
    """
    first_cost, slope = cost_line
    for cell in range(len(values)):
        # Processors convert 32-bit integers to floats several at a time.
        value = first_cost + slope * np.int32(cell) + following[cell]
        values[cell] = value if value < values[cell] else values[cell]


@inlined
def _lower_interpolated(
    values: Floats,
    cost_line: tuple[float, float],
    lower: Floats,
    upper: Floats,
    fractions: tuple[float, float],
) -> None:
    """Do as ``_lower_rounded``, but interpolate the value that follows among four cells.

    The ``fractions`` say how far the item ends towards the next column, and how far from the row
    ``lower`` towards the row ``upper``.
    """
    first_cost, slope = cost_line
    later, slower = fractions
    sooner = 1 - later
    faster = 1 - slower
    lower_next = lower[1:]
    upper_next = upper[1:]
    for cell in range(len(values)):
        value = first_cost + slope * np.int32(cell)
        value += sooner * faster * lower[cell] + later * faster * lower_next[cell]
        value += sooner * slower * upper[cell] + later * slower * upper_next[cell]
        values[cell] = value if value < values[cell] else values[cell]


@inlined
def _try_moves_within_row(
    table: Table, items: Items, same_row_items: Ints, row: int, span: tuple[int, int], flag: Ints
) -> None:
    """Lower a span of a row's values wherever waiting, or a same-row item, does better.

    Both read later columns of this very row, so the columns are taken from last to first.
    """
    if len(same_row_items) == 0 and not table.has_releases:
        return
    for index in same_row_items:
        _store_move(table, items[index], row)
    begin, end = span
    values = table.value[row]
    for column in range(end - 1, begin - 1, -1):
        if should_stop(flag):
            return
        least = values[column]
        if table.has_releases and column + 1 < len(values):
            least = min(least, values[column + 1])
        for index in same_row_items:
            item = items[as_index(index)]
            if item.first_column <= column < item.end_column:
                least = min(least, _value_if_next(table, item, row, column))
        values[column] = least


@inlined
def _store_move(table: Table, item: Item, row: int) -> None:
    """Store in an item what it does from a row, so that this is worked out once for all columns."""
    move = item_move(table, item, row)
    item.first_column = move.first_column
    item.end_column = move.end_column
    item.column_shift = move.column_shift
    item.column_fraction = move.column_fraction
    item.lateness = move.lateness


@inlined
def _value_if_next(table: Table, item: Item, row: int, column: int) -> float:
    """Return a cell's value if the item runs next. The item must hold its move from this row."""
    lateness = item.lateness + column * table.time_step
    if len(table.machine.pauses):
        worked = column * table.time_step + item.time * table.slowness[row]
        lateness += lost_by(table.machine.pauses, worked)
    value = net_cost(item, lateness)
    lower = table.value[as_index(min(table.top_row, row + item.row_shift))]
    finish = as_index(column + item.column_shift)
    if not table.interpolated:
        return value + float(lower[finish])
    upper = table.value[as_index(min(table.top_row, row + item.row_shift + 1))]
    sooner = lower[finish] + item.row_fraction * (upper[finish] - lower[finish])
    later = lower[finish + 1] + item.row_fraction * (upper[finish + 1] - lower[finish + 1])
    value += sooner + item.column_fraction * (later - sooner)
    stays = _chance_of_same_cell(item)
    # If the item can stay in the cell, the cell's value depends on itself. This solves for it.
    return float((value - stays * lower[finish]) / (1 - stays) if stays else value)


@inlined
def _chance_of_same_cell(item: Item) -> float:
    """Return the chance that rounding at random ends an item's stored move where it began."""
    if item.row_shift or item.column_shift:
        return 0.0
    return float((1 - item.column_fraction) * (1 - item.row_fraction))


@kernel
def _count_uses(table: Table, items: Items, flow: Floats, uses: Floats) -> None:
    """Send one unit of flow from the initial state along each cell's best choice.

    The flow through each item adds to its ``uses``. ``flow`` has the table's shape, and is zero.
    """
    start_flow(table, items, flow[:, 0], uses)
    has_flow = True
    while has_flow:
        has_flow = False
        for row in range(len(flow) - 1):
            has_flow |= _pass_on_row(table, items, flow, uses, row)


@inlined
def _pass_on_row(table: Table, items: Items, flow: Floats, uses: Floats, row: int) -> bool:
    """Pass each cell's flow on by its best choice. Return whether a service took some to row 0."""
    has_stored_moves = False
    has_serviced = False
    for column in range(table.columns - 1):
        share = flow[row, column]
        value = table.value[row, column]
        flow[row, column] = 0.0
        service_end = column + table.service_columns
        if column < table.first_column[row]:
            flow[row, table.first_column[row]] += share
        elif share <= NEGLIGIBLE_FLOW or value >= 0:
            continue  # The sequence stops here.
        elif row and column < service_end < table.columns and table.value[0, service_end] <= value:
            flow[0, service_end] += share
            has_serviced = True
        elif table.has_releases and table.value[row, column + 1] <= value:
            flow[row, column + 1] += share
        else:
            if not has_stored_moves:
                has_stored_moves = True
                for item in items:
                    _store_move(table, item, row)
            _pass_on_by_best_item(table, items, flow, uses, (row, column), share)
    return has_serviced


@inlined
def _pass_on_by_best_item(
    table: Table, items: Items, flow: Floats, uses: Floats, cell: tuple[int, int], share: float
) -> None:
    """Add a cell's ``share`` of flow to its best item's uses, and to the four cells after that.

    The items must hold their moves from the cell's row.
    """
    row, column = cell
    least = math.inf
    best = 0
    for index, item in enumerate(items):
        if item.first_column <= column < item.end_column:
            value = _value_if_next(table, item, row, column)
            if value < least:
                least, best = value, index
    if least == math.inf:
        return
    item = items[best]
    # Flow that stays in the cell takes the item again, which sums to a geometric series.
    share /= 1 - _chance_of_same_cell(item)
    uses[best] += share
    finish = column + item.column_shift
    for extra_row in range(2):
        part = share * (item.row_fraction if extra_row else 1 - item.row_fraction)
        following = flow[min(table.top_row, row + item.row_shift + extra_row)]
        following[finish] += part * (1 - item.column_fraction)
        following[finish + 1] += part * item.column_fraction
    flow[row, column] = 0.0
