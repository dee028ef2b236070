"""How often the sequences behind a filled sketch run each job, on average. It steers net duals."""

import math

from milp.bounds.completion import keep_move, staying, value_after
from milp.bounds.items import Items, profit_if_next
from milp.bounds.tables import Table
from wearcore.arrays import Floats
from wearcore.kernels.jit import inlined, kernel

_NEGLIGIBLE_FLOW = 1e-5


@kernel
def count_uses(table: Table, items: Items, flow: Floats, uses: Floats) -> None:
    """``flow`` is zero, and has the table's shape."""
    for index, item in enumerate(items):
        uses[index] = 0 < item.multiplier <= profit_if_next(item, 0.0, table.first_slowness)
    height = min(math.log(table.first_slowness) / table.log_step, len(flow) - 1.0)
    flow[min(int(height) + 1, len(flow) - 1), 0] = height % 1
    flow[int(height), 0] += 1 - height % 1
    again = True
    while again:
        again = False
        for row in range(len(flow) - 1):
            again |= _follow_row(table, items, flow, uses, row)


@inlined
def _follow_row(table: Table, items: Items, flow: Floats, uses: Floats, row: int) -> bool:
    """Pass a row's flow on. True if services took some back to row 0."""
    top, columns = len(flow) - 1, flow.shape[1]
    ready = serviced = False
    for column in range(columns - 1):
        share, flow[row, column], value = flow[row, column], 0.0, table.value[row, column]
        if column < table.begin[row]:
            flow[row, table.begin[row]] += share
        elif share <= _NEGLIGIBLE_FLOW or value >= 0:
            continue
        elif (
            row
            and 0 < table.service < columns - column
            and table.fresh[column + table.service] <= value
        ):
            flow[0, column + table.service] += share
            serviced = True
        elif table.waits and table.value[row, column + 1] <= value:
            flow[row, column + 1] += share
        else:
            if not ready:
                ready = True
                for item in items:
                    keep_move(table, item, table.slowness[row])
            least, chosen = math.inf, 0
            for index, item in enumerate(items):
                if item.begin <= column < item.end:
                    value = value_after(table, item, row, column)
                    if value < least:
                        least, chosen = value, index
            if least == math.inf:
                continue
            item = items[chosen]
            share /= 1 - staying(item)
            uses[chosen] += share
            for rise in range(2):
                part = share * (item.upward if rise else 1 - item.upward)
                following = flow[min(top, row + item.rise + rise), column + item.shift :]
                following[0] += part * (1 - item.onward)
                following[1] += part * item.onward
            flow[row, column] = 0.0
    return serviced
