"""Finding the blocks of low value on one machine, for column generation and for enumeration.

A *block* is a set of jobs that run between two services. Its *value* is its length at the machine's
price of time, less its jobs' duals. The jobs on offer, or *items*, come in a fixed order, from the
one that would run last to the one that would run first. So a block is built backwards, by taking or
skipping each item: putting an item before a block of length T gives one of time + wear factor * T.

There are two methods. ``price_by_hull`` is a quick dynamic program that finds the best block, but
ignores any limit on its length. ``list_blocks`` is a depth-first search that respects the limit,
and can also list every block below a threshold.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.columns.node import Sequences
from wearcore.arrays import Bools, Floats, Ints
from wearcore.kernels.jit import as_index, inlined, kernel, should_stop
from wearcore.work import BLOCK_CELL, BLOCK_NODE, HULL_POINT, WORK

_EMPTY_BLOCK = 0  # the index of its point
_TABLE_CELLS = 1024
# In pricing, the threshold falls to this share of the least value found.
_SHARE_OF_BEST = 0.5


class Items(NamedTuple):
    """The jobs that a block may hold, from the one that would run last to the first."""

    time: Floats  # on an unworn machine
    wear_factor: Floats  # the factor by which the job lengthens all that follow it
    dual: Floats
    price: float  # of a unit of length
    empty_value: float  # of a block without jobs, which is only its service; never negative
    max_length: float


class Query(NamedTuple):
    """Which blocks to seek: up to ``max_blocks`` below a ``threshold``, within ``max_nodes``.

    Pricing needs only the best of them, whereas an enumeration needs all.
    """

    threshold: float
    max_blocks: int
    max_nodes: int
    is_pricing: bool


class Found(NamedTuple):
    """Some blocks, one a row. No block that is missing has a value below ``limit``."""

    jobs: NDArray[Any]  # in running order, and padded with -1
    length: Floats
    value: Floats
    limit: float


class _Points(NamedTuple):
    """All blocks that have been on the hull. Each is an ``item`` before another, the ``rest``."""

    length: Floats
    value: Floats
    item: Ints
    rest: Ints
    hulls: Ints  # two rows, for the points on the hull before an item and after it


def price_by_hull(items: Items, max_blocks: int, flag: Ints) -> Found:
    """Return up to ``max_blocks`` blocks of negative value, of any length, the best among them.

    The items that are later put before a block stretch its length by some factor. So its final
    value is its present value, plus a multiple of its length, plus a constant. Whatever that
    multiple is, a point on the lower convex hull of (length, value) is best, so only those stay.
    """
    capacity = 32 * len(items.time) + 2
    while True:
        points = _Points(
            length=np.zeros(capacity),
            value=np.full(capacity, items.empty_value),
            item=np.zeros(capacity, np.int64),
            rest=np.zeros(capacity, np.int64),
            hulls=np.zeros((2, capacity), np.int64),
        )
        if size := _build_hull(items, points, flag):
            break
        capacity *= 4
    hull = points.hulls[len(items.time) % 2, :size]
    best = hull[points.value[hull] < 0][::-1][:max_blocks]

    blocks = np.full((len(best), 0), -1)
    tails = best
    while tails.any():
        next_items = np.where(tails == _EMPTY_BLOCK, -1, points.item[tails])
        blocks = np.column_stack([blocks, next_items])
        tails = points.rest[tails]
    limit = points.value[best].min(initial=0.0)
    return Found(blocks, points.length[best], points.value[best], limit)


@kernel
def _build_hull(items: Items, points: _Points, flag: Ints) -> int:
    """Take in each item in turn. Return the size of the last hull, or 0 if the points overflow."""
    size = 1
    point_count = 1
    for item in range(len(items.time)):
        old = points.hulls[item % 2, :size]
        new = points.hulls[1 - item % 2]
        if point_count + size > len(points.length):
            return 0
        flag[WORK] += HULL_POINT * size
        # Merge the blocks without the item and those with it, by rising length.
        size = 0
        without = 0
        for rest in old:
            length = items.time[item] + items.wear_factor[item] * points.length[rest]
            while without < len(old) and points.length[old[without]] <= length:
                size = _extend_hull(points, new, size, old[without])
                without += 1
            added = items.price * (length - points.length[rest]) - items.dual[item]
            points.length[point_count] = length
            points.value[point_count] = points.value[rest] + added
            points.item[point_count] = item
            points.rest[point_count] = rest
            size = _extend_hull(points, new, size, point_count)
            if new[size - 1] == point_count:
                point_count += 1
    return size


@inlined
def _extend_hull(points: _Points, hull: Ints, size: int, point: int) -> int:
    """Add the longest point so far to the hull, if it is the cheapest. Return the new size."""
    length = points.length[point]
    value = points.value[point]
    if size > 0 and value >= points.value[hull[size - 1]]:
        return size
    # Drop the points that the new one leaves above the hull. Slopes are compared without dividing.
    while size > 1:
        left = hull[size - 2]
        middle = hull[size - 1]
        fall_before = (points.value[left] - points.value[middle]) * (length - points.length[middle])
        fall_after = (points.value[middle] - value) * (points.length[middle] - points.length[left])
        if fall_before > fall_after:
            break
        size -= 1
    hull[size] = point
    return size + 1


class _Table(NamedTuple):
    """By item and length, a lower bound on what the items from there on add to a block's value.

    What they add never falls with the length, so a length may be rounded down to its cell.
    """

    least_change: Floats
    cell_width: float


class _Stack(NamedTuple):
    """The partial blocks that are yet to be extended, and the blocks that have been found."""

    next_item: Ints  # the first that is not yet decided
    size: Ints
    took_last: Bools  # whether the item before the next was taken
    length: Floats
    value: Floats
    path: Ints  # the items of the block in hand, from last to first
    found_items: Sequences
    found_length: Floats
    found_value: Floats


def list_blocks(items: Items, query: Query, flag: Ints) -> Found:
    """Return the blocks that a query asks for. Without enough space or nodes, ``limit`` falls."""
    stack = _new_stack(items, query.max_blocks)
    stack.value[0] = items.empty_value
    table = _new_table(items)
    flag[WORK] += BLOCK_CELL * table.least_change.size
    count, limit = _search(items, table, stack, query, flag)
    blocks = stack.found_items[:count]
    width = (blocks >= 0).sum(axis=1).max(initial=1)
    return Found(blocks[:, :width], stack.found_length[:count], stack.found_value[:count], limit)


def _new_table(items: Items) -> _Table:
    """Return an unfilled table, which ends where no item's dual repays what its wear adds."""
    with np.errstate(all="ignore"):
        repaid_up_to = (
            (items.dual - items.price * items.time) / items.price / (items.wear_factor - 1)
        )
    span = max(min(items.max_length, np.nanmax(repaid_up_to, initial=0)), 1e-290)
    # A power of two divides whole numbers, so that without wear they are not rounded at all.
    cell_width = 2.0 ** math.ceil(math.log2(span / _TABLE_CELLS))
    return _Table(np.empty((len(items.time) + 1, int(span / cell_width) + 2)), cell_width)


def _new_stack(items: Items, max_blocks: int) -> _Stack:
    """Return a stack that holds only the empty block, with space for so many finds."""
    depth = len(items.time) + 2
    shortest_lengths = np.sort(items.time).cumsum()
    most_jobs = int(np.searchsorted(shortest_lengths, items.max_length, side="right")) + 1
    return _Stack(
        next_item=np.zeros(depth, np.int64),
        size=np.zeros(depth, np.int64),
        took_last=np.zeros(depth, np.bool_),
        length=np.zeros(depth),
        value=np.zeros(depth),
        path=np.zeros(depth, np.int64),
        found_items=np.empty((max_blocks, most_jobs), np.int16),
        found_length=np.empty(max_blocks),
        found_value=np.empty(max_blocks),
    )


@kernel
def _search(
    items: Items, table: _Table, stack: _Stack, query: Query, flag: Ints
) -> tuple[int, float]:
    """Take or skip each item in turn, the better way first, and store the blocks that are sought.

    Return how many are stored, and a value that no other block is below.
    """
    _fill_table(items, table)
    least_possible = stack.value[0] + _least_change(table, 0, 0.0)
    threshold = query.threshold
    count = 0
    nodes = 0
    top = 1
    while top > 0:
        top -= 1
        item = stack.next_item[top]
        size = stack.size[top]
        value = stack.value[top]
        nodes += 1
        if nodes > query.max_nodes or should_stop(flag):
            threshold = min(threshold, least_possible)
            break
        if stack.took_last[top]:
            stack.path[size - 1] = item - 1
            if value < threshold:
                if count == query.max_blocks and not query.is_pricing:
                    threshold = min(threshold, least_possible)
                    break
                # Once there is no space for more, only a new best block is wanted.
                count = min(count + 1, query.max_blocks)
                _store_block(stack, count - 1, size, stack.length[top], value)
                if query.is_pricing:
                    share = _SHARE_OF_BEST if count < query.max_blocks else 1.0
                    threshold = min(threshold, share * value)
        if item < len(items.time):
            top = _push_choices(items, table, stack, top, threshold)
    flag[WORK] += BLOCK_NODE * nodes
    return count, threshold


@inlined
def _push_choices(items: Items, table: _Table, stack: _Stack, top: int, threshold: float) -> int:
    """Replace the partial block at ``top`` by itself with and without its next item.

    A choice that cannot end below the threshold is left out. Return the stack's new height.
    """
    item = stack.next_item[top]
    size = stack.size[top]
    length = stack.length[top]
    value = stack.value[top]
    length_with = items.time[item] + items.wear_factor[item] * length
    value_with = value + items.price * (length_with - length) - items.dual[item]
    bound_with = math.inf
    if length_with <= items.max_length:
        bound_with = value_with + _least_change(table, item + 1, length_with)
    bound_without = value + _least_change(table, item + 1, length)
    # The better choice is pushed last, so that it is tried first.
    is_better_with = bound_with < bound_without
    for takes in not is_better_with, is_better_with:
        if (bound_with if takes else bound_without) < threshold:
            stack.next_item[top] = item + 1
            stack.size[top] = size + 1 if takes else size
            stack.took_last[top] = takes
            stack.length[top] = length_with if takes else length
            stack.value[top] = value_with if takes else value
            top += 1
    return top


@inlined
def _store_block(stack: _Stack, slot: int, size: int, length: float, value: float) -> None:
    """Store the block on the stack's path among those found, in running order."""
    stack.found_length[slot] = length
    stack.found_value[slot] = value
    for place in range(stack.found_items.shape[1]):
        stack.found_items[slot, place] = stack.path[size - 1 - place] if place < size else -1


@inlined
def _fill_table(items: Items, table: _Table) -> None:
    """Fill the table by dynamic programming, from the last item to the first."""
    values = table.least_change
    values[-1, :] = 0.0
    for item in range(len(items.time) - 1, -1, -1):
        for cell in range(values.shape[1]):
            length = cell * table.cell_width
            length_with = items.time[item] + items.wear_factor[item] * length
            least = values[item + 1, cell]
            if length_with <= items.max_length:
                change = items.price * (length_with - length) - items.dual[item]
                least = min(least, change + _least_change(table, item + 1, length_with))
            values[item, cell] = least


@inlined
def _least_change(table: _Table, item: int, length: float) -> float:
    """Return a lower bound on what the items from this one on add to a block of this length."""
    row = table.least_change[as_index(item)]
    return float(row[as_index(int(min(length / table.cell_width, len(row) - 1.0)))])
