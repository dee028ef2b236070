"""Listing a lane's blocks below a threshold, by depth-first search.

A table says how far the items that are still to be decided can lower a block's value. That never
falls with the block's length, so lengths are rounded down to its cells.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Sequences
from milp.makespan.items import Found, Items
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import as_index, inlined, is_raised, kernel
from wearcore.work import BLOCK_CELL, BLOCK_NODE, WORK

_CELLS = 1024
# In pricing, the threshold falls to this share of the least value found.
_CLOSENESS = 0.5


class Wanted(NamedTuple):
    """Which blocks to seek: up to the ``most`` below a ``threshold``, within so many ``nodes``.

    Pricing needs only the best of them, and an enumeration all.
    """

    threshold: float
    most: int
    nodes: int
    is_pricing: bool


class _Table(NamedTuple):
    """By item and length, at most what the items from there on add to a block's value."""

    least_change: Floats
    step: float


class _Stack(NamedTuple):
    """The partial blocks that are yet to be extended, and the blocks that have been found."""

    item: Ints  # the next to decide on
    size: Ints
    is_taken: Bools  # the item before it
    length: Floats
    value: Floats
    path: Ints
    found_items: Sequences
    found_length: Floats
    found_value: Floats


def list_blocks(items: Items, wanted: Wanted, flag: Ints) -> Found:
    """Return the blocks that are wanted. If they are too many, the limit is a lower one."""
    stack = _new_stack(items, wanted.most)
    stack.value[0] = items.overhead
    table = _new_table(items)
    flag[WORK] += BLOCK_CELL * table.least_change.size
    count, limit = _search(items, table, stack, wanted, flag)
    blocks = stack.found_items[:count]
    width = (blocks >= 0).sum(axis=1).max(initial=1)
    return Found(blocks[:, :width], stack.found_length[:count], stack.found_value[:count], limit)


def _new_table(items: Items) -> _Table:
    """Return an unfilled table, which ends where no item repays what its wear adds."""
    with np.errstate(all="ignore"):
        repaid_up_to = (items.dual - items.price * items.time) / items.price / (items.slowdown - 1)
    span = max(min(items.room, np.nanmax(repaid_up_to, initial=0)), 1e-290)
    # A power of two divides whole numbers, so that without wear they are not rounded at all.
    step = 2.0 ** math.ceil(math.log2(span / _CELLS))
    return _Table(np.empty((len(items.time) + 1, int(span / step) + 2)), step)


def _new_stack(items: Items, count: int) -> _Stack:
    depth = len(items.time) + 2
    most_jobs = int(np.searchsorted(np.sort(items.time).cumsum(), items.room, side="right")) + 1
    return _Stack(
        item=np.zeros(depth, np.int64),
        size=np.zeros(depth, np.int64),
        is_taken=np.zeros(depth, np.bool_),
        length=np.zeros(depth),
        value=np.zeros(depth),
        path=np.zeros(depth, np.int64),
        found_items=np.empty((count, most_jobs), np.int16),
        found_length=np.empty(count),
        found_value=np.empty(count),
    )


@kernel
def _search(
    items: Items, table: _Table, stack: _Stack, wanted: Wanted, flag: Ints
) -> tuple[int, float]:
    """Decide on each item in turn, the better way first. Return the count found, and the limit."""
    _fill_table(items, table)
    least_possible = stack.value[0] + _least_change(table, 0, 0.0)
    threshold = wanted.threshold
    count = nodes = 0
    top = 1
    while top > 0:
        top -= 1
        index, size = stack.item[top], stack.size[top]
        length, value = stack.length[top], stack.value[top]
        nodes += 1
        if nodes > wanted.nodes or is_raised(flag):
            threshold = min(threshold, least_possible)
            break
        if stack.is_taken[top]:
            stack.path[size - 1] = index - 1
            if value < threshold:
                if count == wanted.most and not wanted.is_pricing:
                    threshold = min(threshold, least_possible)
                    break
                # Once there is no room for more, only a new best block is wanted.
                count = min(count + 1, wanted.most)
                _keep(stack, count - 1, size, length, value)
                if wanted.is_pricing:
                    share = _CLOSENESS if count < wanted.most else 1.0
                    threshold = min(threshold, share * value)
        if index < len(items.time):
            top = _push_choices(items, table, stack, top, threshold)
    flag[WORK] += BLOCK_NODE * nodes
    return count, threshold


@inlined
def _push_choices(items: Items, table: _Table, stack: _Stack, top: int, threshold: float) -> int:
    """Replace the stack's entry at ``top`` by its promising choices. Return the stack's height."""
    index, size = stack.item[top], stack.size[top]
    length, value = stack.length[top], stack.value[top]
    longer = items.time[index] + items.slowdown[index] * length
    value_with = value + items.price * (longer - length) - items.dual[index]
    bound_with = math.inf
    if longer <= items.room:
        bound_with = value_with + _least_change(table, index + 1, longer)
    bound_without = value + _least_change(table, index + 1, length)
    better = bound_with < bound_without
    for takes in not better, better:
        if (bound_with if takes else bound_without) < threshold:
            stack.item[top] = index + 1
            stack.size[top] = size + takes
            stack.is_taken[top] = takes
            stack.length[top] = longer if takes else length
            stack.value[top] = value_with if takes else value
            top += 1
    return top


@inlined
def _keep(stack: _Stack, slot: int, size: int, length: float, value: float) -> None:
    """Store the block on the stack's path, in running order."""
    stack.found_length[slot] = length
    stack.found_value[slot] = value
    for place in range(stack.found_items.shape[1]):
        stack.found_items[slot, place] = stack.path[size - 1 - place] if place < size else -1


@inlined
def _fill_table(items: Items, table: _Table) -> None:
    """Fill the table by dynamic programming, from the last item to the first."""
    values = table.least_change
    values[-1, :] = 0.0
    for index in range(len(items.time) - 1, -1, -1):
        for cell in range(values.shape[1]):
            length = cell * table.step
            longer = items.time[index] + items.slowdown[index] * length
            least = values[index + 1, cell]
            if longer <= items.room:
                own = items.price * (longer - length) - items.dual[index]
                least = min(least, own + _least_change(table, index + 1, longer))
            values[index, cell] = least


@inlined
def _least_change(table: _Table, index: int, length: float) -> float:
    """Return at most what the items from ``index`` on add to a block of this length."""
    row = table.least_change[as_index(index)]
    return float(row[as_index(int(min(length / table.step, len(row) - 1.0)))])
