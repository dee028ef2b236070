"""Filling a completion table that has layers, and following its best sequences.

A cell stands for a machine's working time, by its column, and its slowness, by its row. With
changeovers, each cell has *layers*, which remember the family that the machine is set up for and
some jobs of the present batch. Families that change over alike form a *class*. The first layers are
for a machine that has just changed over to each class. An *arc* is a job, or *item*, together with
the layer that running it leads to. ``milp.bounds.batches`` makes these.

A layer's value is the least that further items can add in cost less net duals. That is the least
of: stopping, which gives 0; waiting; a service; changing over; and taking one of the layer's arcs.
Each leads to a later column, or to one of the first layers of the same column. So one sweep from
the last column to the first fills the table. The inner loops run over the rows, which lie side by
side in memory. An interpolated table mixes the cells around a state that lies between them.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.cells import NEGLIGIBLE_FLOW, item_move, net_cost, start_flow
from milp.bounds.items import Item, Items
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, kernel, should_stop
from wearcore.kernels.pauses import lost_by
from wearcore.work import LAYERED_ARC, LAYERED_LOOP, WORK


class _Moves(NamedTuple):
    """What each item does from each row. All but the first field are by item and row."""

    first_column: Ints  # An item can start from this column, and up to but not from the next one.
    end_column: Ints
    column_shift: Ints  # the whole columns that it takes
    column_fraction: Floats  # the share of one more, or 0 in a rounded table
    lateness: Floats  # its finish less its due date, if it started from column 0


class _Workspace(NamedTuple):
    """The arrays that the kernels need beside the table, and cannot allocate."""

    moves: _Moves
    downtime: Floats  # that passes before each column
    # The rest are for the column that is being filled.
    item_cost: Floats  # the net cost of one item, by row
    arc_value: Floats  # the value of taking each arc, by arc and row
    arc_rows: Ints  # for each arc, how many of the first rows can take it
    changeover_value: Floats  # the value of changing over, by the class that is left and by row


def fill_layered(table: Table, items: Items, flag: Ints) -> None:
    """Fill a table with layers, unless the flag stops that. The items must be fitted to it."""
    _fill(table, items, _make_workspace(table, items), flag)


def count_layered_uses(table: Table, items: Items, uses: Floats) -> None:
    """Set how often the best sequences of a filled table run each item, on average."""
    _count_uses(table, items, _make_workspace(table, items), np.zeros_like(table.value), uses)


def _make_workspace(table: Table, items: Items) -> _Workspace:
    """Return a workspace for the table, with the items' moves and the downtime filled in."""
    rows = len(table.slowness) - 1  # The last row is never filled.
    arcs = len(table.batches.arc_layer)
    moves = _Moves(
        first_column=np.zeros(len(items), np.int64),
        end_column=np.zeros((len(items), rows), np.int64),
        column_shift=np.zeros((len(items), rows), np.int64),
        column_fraction=np.zeros((len(items), rows)),
        lateness=np.zeros((len(items), rows)),
    )
    downtime = np.zeros(table.columns + 1)
    _find_moves_and_downtime(table, items, moves, downtime)
    return _Workspace(
        moves=moves,
        downtime=downtime,
        item_cost=np.zeros(rows),
        arc_value=np.zeros((arcs, rows)),
        arc_rows=np.zeros(arcs, np.int64),
        changeover_value=np.zeros((len(table.batches.changeover), rows)),
    )


@kernel
def _find_moves_and_downtime(table: Table, items: Items, moves: _Moves, downtime: Floats) -> None:
    """Fill in each item's move from each row, and the downtime before each column."""
    for index, item in enumerate(items):
        # Row 0 comes last, so that its first column is kept. A higher row may have no move at all.
        for row in range(moves.end_column.shape[1] - 1, -1, -1):
            move = item_move(table, item, row)
            moves.first_column[index] = move.first_column
            moves.column_shift[index, row] = move.column_shift
            moves.end_column[index, row] = move.end_column
            moves.column_fraction[index, row] = move.column_fraction
            moves.lateness[index, row] = move.lateness
    for column in range(len(downtime)):
        downtime[column] = lost_by(table.machine.pauses, column * table.time_step)


@inlined
def _node(table: Table, column: int, layer: int) -> int:
    """Return the *node* of a column's layer, which is its first index in ``Table.value``."""
    return as_index(column * table.layers + layer)


@kernel
def _fill(table: Table, items: Items, workspace: _Workspace, flag: Ints) -> None:
    """Fill every layer of every column, from the last column to the first."""
    batches = table.batches
    class_count = batches.changeover.shape[1]
    loops_per_column = len(batches.choice_arc) + 3 * table.layers
    for column in range(table.columns - 2, -1, -1):
        if should_stop(flag):
            return
        # Only so many rows can hold a state this soon.
        rows = 0
        while rows < len(workspace.item_cost) and table.first_column[rows] <= column:
            rows += 1
        arc_work = _find_arc_values(table, items, workspace, column, rows)
        for layer in range(table.layers):
            # A short changeover leads to this column's first layers, so those must be filled first.
            if layer == class_count:
                _find_changeover_values(table, workspace, column, rows)
            _fill_layer(table, workspace, column, layer, rows)
        flag[WORK] += LAYERED_ARC * (arc_work + rows * batches.changeover.size)
        flag[WORK] += loops_per_column * (LAYERED_LOOP + rows // 3)


@inlined
def _find_arc_values(
    table: Table, items: Items, workspace: _Workspace, column: int, rows: int
) -> int:
    """Store the value of taking each arc from each of a column's first ``rows`` that allows it.

    Return the work done, as the number of those values. An interpolated one counts twice.
    """
    moves = workspace.moves
    work_per_value = 2 if table.interpolated else 1
    work = 0
    for index, item in enumerate(items):
        # From a slower row the job ends later, so the rows that can take it are the first ones.
        open_rows = rows if moves.first_column[index] <= column < moves.end_column[index, 0] else 0
        while open_rows and column >= moves.end_column[index, open_rows - 1]:
            open_rows -= 1
        for row in range(open_rows):
            workspace.item_cost[row] = _item_cost(table, item, workspace, index, column, row)
        for arc in range(table.batches.first_arc[index], table.batches.first_arc[index + 1]):
            workspace.arc_rows[arc] = open_rows
            layer = table.batches.arc_layer[arc]
            values = workspace.arc_value[arc]
            column_shift = moves.column_shift[index]
            column_fraction = moves.column_fraction[index]
            row_shift = item.row_shift
            row_fraction = item.row_fraction
            for row in range(open_rows):
                duration = column_shift[row], column_fraction[row]
                after = _value_after(table, column, duration, layer, row + row_shift, row_fraction)
                values[row] = workspace.item_cost[row] + after
            work += open_rows * work_per_value
    return work


@inlined
def _item_cost(
    table: Table, item: Item, workspace: _Workspace, index: int, column: int, row: int
) -> float:
    """Return the cost less the net dual of the item at ``index``, if it starts from this cell."""
    moves = workspace.moves
    downtime = workspace.downtime
    lateness = moves.lateness[index, row] + column * table.time_step
    finish = as_index(column + moves.column_shift[index, row])
    lateness += downtime[finish]
    if table.interpolated:
        lateness += moves.column_fraction[index, row] * (downtime[finish + 1] - downtime[finish])
    return net_cost(item, lateness)


@inlined
def _value_after(
    table: Table,
    column: int,
    duration: tuple[int, float],
    layer: int,
    row: int,
    row_fraction: float,
) -> float:
    """Return a layer's value after a job that starts from ``column`` and leads to ``row``.

    The job's ``duration`` is in whole columns and a fraction of one more. An interpolated table
    counts that fraction, and the ``row_fraction`` of the way to the next row.
    """
    shift, fraction = duration
    lower_row = as_index(min(table.top_row, row))
    value = _value_at(table, column + shift, fraction, layer, lower_row)
    if table.interpolated:
        upper_row = as_index(min(table.top_row, row + 1))
        slower = _value_at(table, column + shift, fraction, layer, upper_row)
        value += row_fraction * (slower - value)
    return value


@inlined
def _value_at(table: Table, column: int, fraction: float, layer: int, row: int) -> float:
    """Return a layer's value in a cell, or if interpolating, a ``fraction`` of a column later."""
    node = _node(table, column, layer)
    value = table.value[node, row]
    if table.interpolated:
        value += fraction * (table.value[as_index(node + table.layers), row] - value)
    return float(value)


@inlined
def _find_changeover_values(table: Table, workspace: _Workspace, column: int, rows: int) -> None:
    """Store the value of the best changeover from each class, or 0 if stopping is better."""
    for source, durations in enumerate(table.changeover_columns):
        for row in range(rows):
            least = 0.0
            for target, duration in enumerate(durations):
                if column + duration < table.columns - 1:
                    shift = int(duration)
                    value = _value_at(table, column + shift, duration - shift, target, row)
                    least = min(least, value)
            workspace.changeover_value[source, row] = least


@inlined
def _fill_layer(table: Table, workspace: _Workspace, column: int, layer: int, rows: int) -> None:
    """Give one layer of a column the value of its best choice, in each of the first ``rows``.

    No sequence reaches the other rows so soon, so they take the next column's values.
    """
    batches = table.batches
    values = table.value[_node(table, column, layer)]
    next_column = table.value[_node(table, column + 1, layer)]
    has_just_changed_over = layer < batches.changeover.shape[1]
    if has_just_changed_over:
        values[:rows] = 0.0
    else:
        serviced = _value_after_service(table, column, layer)
        changed = workspace.changeover_value[batches.layer_class[layer]]
        for row in range(rows):
            values[row] = changed[row] if changed[row] < serviced else serviced
    _take_minimum(values, next_column, rows if table.has_releases else 0)
    for arc in batches.choice_arc[batches.first_choice[layer] : batches.first_choice[layer + 1]]:
        _take_minimum(values, workspace.arc_value[arc], workspace.arc_rows[arc])
    for row in range(as_index(rows), len(workspace.item_cost)):
        values[row] = next_column[row]


@inlined
def _value_after_service(table: Table, column: int, layer: int) -> float:
    """Return the value after a service from this column, or 0 if the table has no room for one."""
    service_end = column + table.service_columns
    if table.service_columns == 0 or service_end >= table.columns - 1:
        return 0.0
    return float(table.value[_node(table, service_end, layer), 0])


@inlined
def _take_minimum(values: Floats, others: Floats, count: int) -> None:
    """Lower each of the first ``count`` values to its match in ``others``, where that is less."""
    for row in range(count):
        values[row] = others[row] if others[row] < values[row] else values[row]


@kernel
def _count_uses(
    table: Table, items: Items, workspace: _Workspace, flow: Floats, uses: Floats
) -> None:
    """Send one unit of flow from the initial state along each layer's best choice.

    The flow through each item adds to its ``uses``. ``flow`` has the table's shape, and is zero.
    """
    initial_layer = table.layers - 1
    start_flow(table, items, flow[initial_layer], uses)
    for column in range(table.columns - 1):
        # The first layers come last, since a short changeover can send them more flow.
        for layer in range(table.layers - 1, -1, -1):
            node = _node(table, column, layer)
            for row in range(len(workspace.item_cost)):
                if flow[node, row] <= NEGLIGIBLE_FLOW or table.value[node, row] >= 0:
                    continue  # The sequence stops here.
                if not _pass_on_without_job(table, flow, column, layer, row):
                    _pass_on_by_best_arc(table, items, workspace, flow, uses, (column, layer, row))


@inlined
def _pass_on_without_job(table: Table, flow: Floats, column: int, layer: int, row: int) -> bool:
    """Pass a state's flow on if a service, a changeover or a wait is best. Return whether it is."""
    node = _node(table, column, layer)
    share = flow[node, row]
    value = table.value[node, row]
    is_too_soon = column < table.first_column[row]
    has_just_changed_over = layer < table.batches.changeover.shape[1]
    if not has_just_changed_over and not is_too_soon:
        if row and _value_after_service(table, column, layer) <= value:
            flow[_node(table, column + table.service_columns, layer), 0] += share
            return True
        durations = table.changeover_columns[table.batches.layer_class[layer]]
        for target, duration in enumerate(durations):
            if not column + duration < table.columns - 1:
                continue
            shift = int(duration)
            fraction = duration - shift
            if _value_at(table, column + shift, fraction, target, row) <= value:
                _add_flow(table, flow, _node(table, column + shift, target), row, fraction, share)
                return True
    if (table.has_releases or is_too_soon) and table.value[node + table.layers, row] <= value:
        flow[node + table.layers, row] += share
        return True
    return False


@inlined
def _pass_on_by_best_arc(
    table: Table,
    items: Items,
    workspace: _Workspace,
    flow: Floats,
    uses: Floats,
    state: tuple[int, int, int],
) -> None:
    """Add a state's flow to the uses of its best arc's item, and to the four cells after that."""
    column, layer, row = state
    arc = _best_arc(table, items, workspace, state)
    if arc < 0:
        return
    moves = workspace.moves
    index = table.batches.arc_item[arc]
    item = items[index]
    share = flow[_node(table, column, layer), row]
    uses[index] += share
    node = _node(table, column + moves.column_shift[index, row], table.batches.arc_layer[arc])
    for extra_row in range(2):
        part = share * (item.row_fraction if extra_row else 1 - item.row_fraction)
        next_row = min(table.top_row, row + item.row_shift + extra_row)
        _add_flow(table, flow, node, next_row, moves.column_fraction[index, row], part)


@inlined
def _best_arc(
    table: Table, items: Items, workspace: _Workspace, state: tuple[int, int, int]
) -> int:
    """Return the arc of least value from a column, layer and row, or -1 if none can be taken."""
    column, layer, row = state
    batches = table.batches
    moves = workspace.moves
    least = math.inf
    best = -1
    for arc in batches.choice_arc[batches.first_choice[layer] : batches.first_choice[layer + 1]]:
        index = batches.arc_item[arc]
        if moves.first_column[index] <= column < moves.end_column[index, row]:
            item = items[index]
            duration = moves.column_shift[index, row], moves.column_fraction[index, row]
            next_layer = batches.arc_layer[arc]
            next_row = row + item.row_shift
            value = _item_cost(table, item, workspace, index, column, row)
            value += _value_after(table, column, duration, next_layer, next_row, item.row_fraction)
            if value < least:
                least, best = value, arc
    return best


@inlined
def _add_flow(
    table: Table, flow: Floats, node: int, row: int, fraction: float, share: float
) -> None:
    """Add a ``share`` of flow to a node's row, but send a ``fraction`` of it a column later."""
    flow[node, row] += share * (1 - fraction)
    flow[node + table.layers, row] += share * fraction
