"""How often the sequences behind a filled sketch run each job, on average. It steers net duals."""

import math

from milp.bounds.completion import best_change, keep_move, staying, value_after
from milp.bounds.items import Items, profit_if_next
from milp.bounds.tables import Table
from wearcore.arrays import Floats
from wearcore.kernels.jit import inlined, kernel

_NEGLIGIBLE_FLOW = 1e-5


@kernel
def count_uses(table: Table, items: Items, flow: Floats, uses: Floats) -> None:
    """``flow`` is zero, and has the table's shape."""
    for index, item in enumerate(items):
        uses[index] = 0 < item.multiplier <= profit_if_next(table.machine, item, table.first)
    top = flow.shape[1] - 1
    height = min(math.log(table.first.slowness) / table.log_step, top)
    flow[-1, min(int(height) + 1, top), 0] = height % 1
    flow[-1, int(height), 0] += 1 - height % 1
    again = True
    while again:
        again = False
        for row in range(top):
            again |= _follow_row(table, items, flow, uses, row)


@inlined
def _follow_row(table: Table, items: Items, flow: Floats, uses: Floats, row: int) -> bool:
    """Pass a row's flow on. True if services took some back to row 0."""
    columns, starts = flow.shape[2], table.changeover.shape[1]
    ready = serviced = False
    for column in range(columns - 1):
        for layer in range(len(flow) - 1, -1, -1):
            share, value = flow[layer, row, column], table.value[layer, row, column]
            flow[layer, row, column], later = 0.0, column + table.service
            if column < table.begin[row]:
                flow[layer, row, table.begin[row]] += share
            elif share <= _NEGLIGIBLE_FLOW or value >= 0:
                continue
            elif row and column < later < columns and table.fresh[layer, later] <= value:
                flow[layer, 0, later] += share
                serviced = True
            elif 0 < starts <= layer:
                _, family = best_change(table, layer - starts, row, column)
                if family >= 0:
                    flow[family, row, column + table.changeover[layer - starts, family]] += share
            elif table.waits and table.value[layer, row, column + 1] <= value:
                flow[layer, row, column + 1] += share
            else:
                if not ready:
                    ready = True
                    for item in items:
                        keep_move(table, item, table.slowness[row])
                _follow_best_item(table, items, flow, uses, (layer, row, column), share)
    return serviced


@inlined
def _follow_best_item(
    table: Table, items: Items, flow: Floats, uses: Floats, cell: tuple[int, int, int], share: float
) -> None:
    (layer, row, column), least, chosen = cell, math.inf, 0
    for index, item in enumerate(items):
        if item.layer == layer and item.begin <= column < item.end:
            value = value_after(table, item, row, column)
            if value < least:
                least, chosen = value, index
    if least < math.inf:
        item = items[chosen]
        share /= 1 - staying(item)
        uses[chosen] += share
        for rise in range(2):
            part = share * (item.upward if rise else 1 - item.upward)
            following = flow[item.layer_after, min(flow.shape[1] - 1, row + item.rise + rise)]
            following[column + item.shift] += part * (1 - item.onward)
            following[column + item.shift + 1] += part * item.onward
        flow[cell] = 0.0
