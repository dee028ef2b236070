"""Filling a completion table that has layers, and following its best sequences.

A node's value in a layer is the least of: stopping, waiting, a service, changing over, and taking
one of the layer's arcs. Each leads to a later column, or from within a batch to the same column's
layers for a fresh batch. So one sweep from the last column to the first fills the table. The inner
loops run over the rows, which lie side by side in memory.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.cells import charge, item_move, least_value, place_items
from milp.bounds.items import Item, Items, profit_if_next
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, is_raised, kernel
from wearcore.kernels.pauses import lost_by
from wearcore.work import LAYERED_ARC, LAYERED_LOOP, WORK

_NEGLIGIBLE_FLOW = 1e-5


class _Moves(NamedTuple):
    """What each item does from each row, as in ``ItemMove``."""

    begin: Ints  # by item
    end: Ints
    shift: Ints
    onward: Floats
    lateness: Floats


class _Scratch(NamedTuple):
    moves: _Moves
    lost: Floats  # the downtime before each column
    # For the column that is being filled:
    own_value: Floats  # of one item, by row
    arc_value: Floats  # by arc and row
    arc_rows: Ints  # how many rows can take each arc
    after_class: Floats  # the value of changing over, by the class that is left and by row


def fill_layered(table: Table, items: Items, flag: Ints) -> float:
    """Fill the table. Return the bound on any sequence's value, or -inf if stopped."""
    place_items(table, items)
    _fill(table, items, _make_scratch(table, items), flag)
    return -math.inf if flag[0] else least_value(table, items)


def count_layered_uses(table: Table, items: Items, uses: Floats) -> None:
    """Set how often the best sequences of a filled sketch run each item, on average."""
    _count_uses(table, items, _make_scratch(table, items), np.zeros_like(table.value), uses)


def _make_scratch(table: Table, items: Items) -> _Scratch:
    rows = len(table.slowness) - 1
    arcs = len(table.batches.arc_layer)
    end, shift = np.zeros((2, len(items), rows), np.int64)
    onward, lateness = np.zeros((2, len(items), rows))
    scratch = _Scratch(
        moves=_Moves(np.zeros(len(items), np.int64), end, shift, onward, lateness),
        lost=np.zeros(table.columns + 1),
        own_value=np.zeros(rows),
        arc_value=np.zeros((arcs, rows)),
        arc_rows=np.zeros(arcs, np.int64),
        after_class=np.zeros((len(table.batches.changeover), rows)),
    )
    _find_moves(table, items, scratch.moves, scratch.lost)
    return scratch


@kernel
def _find_moves(table: Table, items: Items, moves: _Moves, lost: Floats) -> None:
    for index, item in enumerate(items):
        for row in range(moves.end.shape[1] - 1, -1, -1):
            move = item_move(table, item, row)
            moves.begin[index] = move.begin
            moves.shift[index, row] = move.shift
            moves.end[index, row] = move.end
            moves.onward[index, row] = move.onward
            moves.lateness[index, row] = move.lateness
    for column in range(len(lost)):
        lost[column] = lost_by(table.machine.pauses, column * table.time_step)


@inlined
def _node(table: Table, column: int, layer: int) -> int:
    """Return the index in ``Table.value`` of a column's layer."""
    return as_index(column * table.layers + layer)


@kernel
def _fill(table: Table, items: Items, scratch: _Scratch, flag: Ints) -> None:
    batches = table.batches
    classes = batches.changeover.shape[1]
    loops = len(batches.choice_arc) + 3 * table.layers
    for column in range(table.columns - 2, -1, -1):
        if is_raised(flag):
            return
        # No sequence is any slower so soon.
        rows = 0
        while rows < len(scratch.own_value) and table.begin[rows] <= column:
            rows += 1
        arc_count = _value_arcs(table, items, scratch, column, rows)
        for layer in range(table.layers):
            if layer == classes:
                _value_changeovers(table, scratch, column, rows)
            _fill_layer(table, scratch, column, layer, rows)
        flag[WORK] += LAYERED_ARC * (arc_count + rows * batches.changeover.size)
        flag[WORK] += loops * (LAYERED_LOOP + rows // 3)


@inlined
def _value_arcs(table: Table, items: Items, scratch: _Scratch, column: int, rows: int) -> int:
    """Find the value of each arc from each row of a column. Return how many there are."""
    moves = scratch.moves
    count = 0
    for index, item in enumerate(items):
        # From a slower row the job ends later, so the rows that can take it are the first ones.
        open_rows = rows if column >= moves.begin[index] and column < moves.end[index, 0] else 0
        while open_rows and column >= moves.end[index, open_rows - 1]:
            open_rows -= 1
        for row in range(open_rows):
            scratch.own_value[row] = _own_value(table, item, scratch, index, column, row)
        for arc in range(table.batches.first_arc[index], table.batches.first_arc[index + 1]):
            scratch.arc_rows[arc] = open_rows
            layer = table.batches.arc_layer[arc]
            values = scratch.arc_value[arc]
            shift = moves.shift[index]
            onward = moves.onward[index]
            rise, upward = item.rise, item.upward
            for row in range(open_rows):
                after = _value_after(
                    table, column, (shift[row], onward[row]), layer, row + rise, upward
                )
                values[row] = scratch.own_value[row] + after
            count += open_rows * (1 + table.interpolated)
    return count


@inlined
def _own_value(
    table: Table, item: Item, scratch: _Scratch, index: int, column: int, row: int
) -> float:
    """Return an item's cost less its net dual, if it starts from a node."""
    moves = scratch.moves
    lateness = moves.lateness[index, row] + column * table.time_step
    finish = as_index(column + moves.shift[index, row])
    lateness += scratch.lost[finish]
    if table.interpolated:
        lateness += moves.onward[index, row] * (scratch.lost[finish + 1] - scratch.lost[finish])
    return charge(item, lateness)


@inlined
def _value_after(
    table: Table, column: int, duration: tuple[int, float], layer: int, row: int, upward: float
) -> float:
    """Return the value after a job that leads to ``row``, and a share ``upward`` of one more."""
    shift, onward = duration
    value = _value_at(table, column, shift, onward, layer, as_index(min(table.top_row, row)))
    if table.interpolated:
        slower = _value_at(
            table, column, shift, onward, layer, as_index(min(table.top_row, row + 1))
        )
        value += upward * (slower - value)
    return value


@inlined
def _value_at(table: Table, column: int, shift: int, onward: float, layer: int, row: int) -> float:
    """Return the value so many whole columns after ``column``, and a share of one more."""
    node = _node(table, column + shift, layer)
    value = table.value[node, row]
    if table.interpolated:
        value += onward * (table.value[as_index(node + table.layers), row] - value)
    return float(value)


@inlined
def _value_changeovers(table: Table, scratch: _Scratch, column: int, rows: int) -> None:
    """Find the value of changing over from each class, or of stopping, in each row of a column."""
    for source, all_steps in enumerate(table.changeover_steps):
        for row in range(rows):
            least = 0.0
            for target, steps in enumerate(all_steps):
                if column + steps < table.columns - 1:
                    shift = int(steps)
                    least = min(least, _value_at(table, column, shift, steps - shift, target, row))
            scratch.after_class[source, row] = least


@inlined
def _fill_layer(table: Table, scratch: _Scratch, column: int, layer: int, rows: int) -> None:
    batches = table.batches
    values = table.value[_node(table, column, layer)]
    later = table.value[_node(table, column + 1, layer)]
    if layer < batches.changeover.shape[1]:
        values[:rows] = 0.0
    else:
        serviced = _value_of_service(table, column, layer)
        changed = scratch.after_class[batches.layer_class[layer]]
        for row in range(rows):
            values[row] = changed[row] if changed[row] < serviced else serviced
    _lower(values, later, rows if table.waits else 0)
    for arc in batches.choice_arc[batches.first_choice[layer] : batches.first_choice[layer + 1]]:
        _lower(values, scratch.arc_value[arc], scratch.arc_rows[arc])
    for row in range(as_index(rows), len(scratch.own_value)):
        values[row] = later[row]


@inlined
def _value_of_service(table: Table, column: int, layer: int) -> float:
    """Return the value after a service, or 0 if the table has none from this column."""
    if table.service == 0 or column + table.service >= table.columns - 1:
        return 0.0
    return float(table.value[_node(table, column + table.service, layer), 0])


@inlined
def _lower(values: Floats, others: Floats, count: int) -> None:
    for row in range(count):
        values[row] = others[row] if others[row] < values[row] else values[row]


@kernel
def _count_uses(table: Table, items: Items, scratch: _Scratch, flow: Floats, uses: Floats) -> None:
    """Send one unit of flow from the first state along the best choices. ``flow`` is zero."""
    for index, item in enumerate(items):
        uses[index] = 0 < item.multiplier <= profit_if_next(table.machine, item, table.first)
    height = min(math.log(table.first.slowness) / table.log_step, table.top_row)
    flow[table.layers - 1, min(int(height) + 1, table.top_row)] = height % 1
    flow[table.layers - 1, int(height)] += 1 - height % 1
    for column in range(table.columns - 1):
        for layer in range(table.layers - 1, -1, -1):
            node = _node(table, column, layer)
            for row in range(len(scratch.own_value)):
                if flow[node, row] <= _NEGLIGIBLE_FLOW or table.value[node, row] >= 0:
                    continue
                if not _pass_on_without_job(table, flow, column, layer, row):
                    _pass_on_by_best_arc(table, items, scratch, flow, uses, (column, layer, row))


@inlined
def _pass_on_without_job(table: Table, flow: Floats, column: int, layer: int, row: int) -> bool:
    """Pass a node's flow on if its best choice is a service, a changeover or a wait."""
    node = _node(table, column, layer)
    share = flow[node, row]
    value = table.value[node, row]
    is_too_soon = column < table.begin[row]
    if layer >= table.batches.changeover.shape[1] and not is_too_soon:
        if row and _value_of_service(table, column, layer) <= value:
            flow[_node(table, column + table.service, layer), 0] += share
            return True
        for target, steps in enumerate(table.changeover_steps[table.batches.layer_class[layer]]):
            if not column + steps < table.columns - 1:
                continue
            shift = int(steps)
            if _value_at(table, column, shift, steps - shift, target, row) <= value:
                _spread(
                    table, flow, _node(table, column + shift, target), row, steps - shift, share
                )
                return True
    if (table.waits or is_too_soon) and table.value[node + table.layers, row] <= value:
        flow[node + table.layers, row] += share
        return True
    return False


@inlined
def _pass_on_by_best_arc(
    table: Table,
    items: Items,
    scratch: _Scratch,
    flow: Floats,
    uses: Floats,
    state: tuple[int, int, int],
) -> None:
    column, layer, row = state
    batches = table.batches
    moves = scratch.moves
    least = math.inf
    best = -1
    for arc in batches.choice_arc[batches.first_choice[layer] : batches.first_choice[layer + 1]]:
        index = batches.arc_item[arc]
        if moves.begin[index] <= column < moves.end[index, row]:
            item = items[index]
            duration = moves.shift[index, row], moves.onward[index, row]
            after = batches.arc_layer[arc]
            value = _own_value(table, item, scratch, index, column, row)
            value += _value_after(table, column, duration, after, row + item.rise, item.upward)
            if value < least:
                least, best = value, arc
    if best < 0:
        return
    index = batches.arc_item[best]
    item = items[index]
    share = flow[_node(table, column, layer), row]
    uses[index] += share
    node = _node(table, column + moves.shift[index, row], batches.arc_layer[best])
    for rise in range(2):
        part = share * (item.upward if rise else 1 - item.upward)
        later_row = min(table.top_row, row + item.rise + rise)
        _spread(table, flow, node, later_row, moves.onward[index, row], part)


@inlined
def _spread(table: Table, flow: Floats, node: int, row: int, onward: float, share: float) -> None:
    """Add flow to a node, and the share ``onward`` of it to the same node a column later."""
    flow[node, row] += share * (1 - onward)
    flow[node + table.layers, row] += share * onward
