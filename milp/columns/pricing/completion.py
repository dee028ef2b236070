"""The completion bound: the most that further jobs can earn from a given time and slowness.

A dynamic program on a grid that rounds both down, and lets jobs repeat. To make repeats
unattractive it withholds a *credit* from each prize, which is counted once for each job still free.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.pricing.offers import Offers, profit
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel

# Keeps each grid's end, and each row's earliest time, clear of rounding errors.
_CLEARANCE = 1e-9
# Rounding time and slowness lose about the same when rows / columns = log range / this.
_ASPECT = 4.0


class Table(NamedTuple):
    """``value[r, c]`` bounds every completion from log slowness >= r steps and time >= c steps."""

    value: Floats
    earliest: Ints  # the first column that a row's states can have
    time_step: float
    log_step: float
    level_offers: Ints  # those that wear too little to change the row


class Bound(NamedTuple):
    """From time t, a machine's jobs cost at least their ``rewards`` plus the table's entry."""

    rewards: Floats
    table: Table


def make_table(offers: Offers, cells: int, other_work: float = 0.0) -> Table:
    """An unfilled grid of about ``cells`` cells that covers every state of a useful sequence.

    Without wear, it also covers a machine that has first done up to ``other_work``.
    """
    time, wear = offers["time"], offers["log_slowdown"]
    horizon = min(offers["deadline"].max(), other_work + time.sum() * math.exp(wear.sum()))
    # Fractional knapsack: no set of jobs reaches a slowness sooner than those that wear fastest.
    with np.errstate(over="ignore"):
        order = np.argsort(np.divide(time, wear, out=np.full(len(time), np.inf), where=wear > 0))
    reached, spent = np.cumsum(wear[order]), np.r_[0.0, np.cumsum(time[order])]
    log_range = reached[min(len(offers), np.searchsorted(spent, horizon, side="right")) - 1]
    rows = 1 if log_range == 0 else max(1, round(math.sqrt(cells * min(log_range / _ASPECT, 1))))
    log_step = max(log_range, _CLEARANCE) * (1 + _CLEARANCE) / rows
    # A power of two divides whole numbers, so that without wear they are not rounded at all.
    time_step = 2.0 ** round(math.log2(max(horizon * rows / cells, 1e-290)))
    if log_range == 0 and time_step < 1 and time.any():
        while not (time % (2 * time_step)).any():
            time_step *= 2
    columns = int(horizon * (1 + _CLEARANCE) / time_step) + 2
    levels = np.arange(rows + 1) * (log_step * (1 - _CLEARANCE))
    soonest = spent[np.searchsorted(reached, levels)] * (1 - _CLEARANCE)
    earliest = np.minimum(soonest / time_step, columns - 1).astype(np.int64)
    level_offers = np.flatnonzero(wear < log_step)
    return Table(np.zeros((rows + 1, columns)), earliest, time_step, log_step, level_offers)


@inlined
def completion_bound(table: Table, time: float, log_slowness: float) -> float:
    rows, columns = table.value.shape
    row = int(min(rows - 1.0, log_slowness * (1 / table.log_step)))
    bound: float = table.value[row, int(min(columns - 1.0, time * (1 / table.time_step)))]
    return bound


@kernel
def fill(table: Table, offers: Offers, flag: Ints) -> float:
    """Fill the table. Returns the bound on any sequence's value, or -inf if stopped."""
    for index in table.level_offers:
        if offers[index].time < table.time_step:
            # It would not move on the grid, and so could repeat for ever.
            offers[index].credit = offers[index].prize
    for row in range(len(table.value) - 2, -1, -1):
        if is_raised(flag):
            return -math.inf
        values = table.value[row]
        values[:] = 0.0
        _extend_to_later_rows(table, offers, row)
        _extend_within_row(table, offers, row, flag)
        values[: table.earliest[row]] = values[table.earliest[row]]
    bound: float = table.value[0, 0]
    for offer in offers:
        bound -= max(0.0, min(offer.credit, profit(offer, offer.time)))
    return -math.inf if is_raised(flag) else bound


@inlined
def _extend_to_later_rows(table: Table, offers: Offers, row: int) -> None:
    rows, columns = table.value.shape
    step, first = table.time_step, table.earliest[row]
    slowness = math.exp(row * table.log_step)
    for offer in offers:
        if offer.deadline - offer.time < first * step:
            break
        reward = offer.prize - offer.credit
        duration = offer.time * slowness
        latest_finish = min(offer.deadline, offer.due + reward / offer.weight, columns * step)
        latest_start = latest_finish - duration
        if offer.log_slowdown < table.log_step or reward <= 0 or latest_start < first * step:
            continue
        shift = int(duration / step)
        end = min(columns - shift, int(latest_start / step) + 1)
        values = table.value[row, first:end]
        next_row = min(rows - 1, row + int(offer.log_slowdown / table.log_step))
        following = table.value[next_row, first + shift : end + shift]
        cost = offer.weight * (first * step + duration - offer.due) - reward
        slope = offer.weight * step
        for cell in range(len(values)):
            value = max(-reward, cost + slope * np.int32(cell)) + following[cell]
            values[cell] = value if value < values[cell] else values[cell]


@inlined
def _extend_within_row(table: Table, offers: Offers, row: int, flag: Ints) -> None:
    if len(table.level_offers) == 0:
        return
    values, step = table.value[row], table.time_step
    slowness = math.exp(row * table.log_step)
    for column in range(len(values) - 2, table.earliest[row] - 1, -1):
        if is_raised(flag):
            return
        least = values[column]
        for index in table.level_offers:
            offer = offers[index]
            duration = offer.time * slowness
            gain = profit(offer, column * step + duration) - offer.credit
            if gain > 0 and duration * (1 / step) < len(values) - column:
                least = min(least, values[column + int(duration * (1 / step))] - gain)
        values[column] = least


@kernel
def count_uses(table: Table, offers: Offers, uses: Floats) -> None:
    """How often the relaxed sequence behind the table's bound runs each job."""
    uses[:] = 0.0
    rows, columns = table.value.shape
    row = column = 0
    while row < rows - 1 and table.value[row, column] < 0:
        column = max(column, table.earliest[row])
        slowness = math.exp(row * table.log_step)
        least, chosen, following = 0.0, -1, (row, column)
        for index, offer in enumerate(offers):
            duration = offer.time * slowness
            gain = profit(offer, column * table.time_step + duration) - offer.credit
            if gain > 0 and duration / table.time_step < columns - column:
                next_row = min(rows - 1, row + int(offer.log_slowdown / table.log_step))
                cell = (next_row, column + int(duration / table.time_step))
                if table.value[cell] - gain < least:
                    least, chosen, following = table.value[cell] - gain, index, cell
        if chosen < 0:
            return
        uses[chosen] += 1
        row, column = following
