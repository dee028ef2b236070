"""Pricing the blocks between services, by a dynamic program over a convex hull.

A block is built backwards, and the jobs that are put before it stretch its length by some factor.
So its final value is its present value, plus some multiple of its length, plus a constant. Only a
point on the lower convex hull of (length, value) can be the best for any such multiple.
"""

from typing import NamedTuple

import numpy as np

from milp.makespan.items import Found, Items
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel
from wearcore.work import HULL_POINT, WORK

_EMPTY = 0  # the point of the empty block


class _Points(NamedTuple):
    """All blocks that have been on the hull. Each is an ``item`` and then another, the ``rest``."""

    length: Floats
    value: Floats
    item: Ints
    rest: Ints
    hulls: Ints  # two rows, for the points on the hull before an item and after it


def price_by_hull(items: Items, most: int, flag: Ints) -> Found:
    """Return up to so many blocks of negative value, the best among them. Their room is ignored."""
    capacity = 32 * len(items.time) + 2
    while True:
        points = _Points(
            length=np.zeros(capacity),
            value=np.full(capacity, items.overhead),
            item=np.zeros(capacity, np.int64),
            rest=np.zeros(capacity, np.int64),
            hulls=np.zeros((2, capacity), np.int64),
        )
        if size := _build_hull(items, points, flag):
            break
        capacity *= 4
    hull = points.hulls[len(items.time) % 2, :size]
    best = hull[points.value[hull] < 0][::-1][:most]
    blocks = np.full((len(best), 0), -1)
    tails = best
    while tails.any():
        blocks = np.column_stack([blocks, np.where(tails == _EMPTY, -1, points.item[tails])])
        tails = points.rest[tails]
    limit = points.value[best].min(initial=0.0)
    return Found(blocks, points.length[best], points.value[best], limit)


@kernel
def _build_hull(items: Items, points: _Points, flag: Ints) -> int:
    """Take in each item in turn. Return the size of the last hull, or 0 if the points overflow."""
    size = count = 1
    for item in range(len(items.time)):
        old = points.hulls[item % 2, :size]
        new = points.hulls[1 - item % 2]
        if count + size > len(points.length):
            return 0
        flag[WORK] += HULL_POINT * size
        # Merge the blocks without the item and those with it, by rising length.
        size = without = 0
        for rest in old:
            length = items.time[item] + items.slowdown[item] * points.length[rest]
            while without < len(old) and points.length[old[without]] <= length:
                size = _push(points, new, size, old[without])
                without += 1
            added = items.price * (length - points.length[rest]) - items.dual[item]
            points.length[count] = length
            points.value[count] = points.value[rest] + added
            points.item[count] = item
            points.rest[count] = rest
            size = _push(points, new, size, count)
            count += new[size - 1] == count
    return size


@inlined
def _push(points: _Points, hull: Ints, size: int, point: int) -> int:
    """Add the longest point so far to the hull, if it is the cheapest. Return the new size."""
    length = points.length[point]
    value = points.value[point]
    if size > 0 and value >= points.value[hull[size - 1]]:
        return size
    while size > 1:
        left, middle = hull[size - 2], hull[size - 1]
        fall_before = (points.value[left] - points.value[middle]) * (length - points.length[middle])
        fall_after = (points.value[middle] - value) * (points.length[middle] - points.length[left])
        if fall_before > fall_after:
            break
        size -= 1
    hull[size] = point
    return size + 1
