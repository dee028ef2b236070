"""Labels, which stand for partial sequences of one machine, and dominance among them.

A *label* is a set of jobs, with the time, the slowness (1 / performance) and the value after them.
One label *dominates* another if it has the same jobs and last family, and is no later, no slower
and of no greater value. Whatever follows the second does as well after the first, so the search
for sequences can drop the second.

A *family* is a kind of job, such as those of one material.
"""

from typing import NamedTuple

import numpy as np

from wearcheck.limits import Budget
from wearcheck.rounding import Array

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Lowering a survivor's slowness by this factor lets it dominate what differs by rounding alone.
_SLOWNESS_ALLOWANCE = 1 - 2.0**-48


class Labels(NamedTuple):
    """Holds labels with equally many jobs, as arrays with an entry for each.

    A label's time, slowness and value are at most those of the sequences that it stands for.
    """

    sets: Array  # a row of 64-bit words, with a bit for each job
    time: Array
    slowness: Array
    value: Array  # the cost of its jobs, less their duals
    family: Array  # of the last job, or -1 if there is none

    @property
    def size(self) -> int:
        """Return the number of labels."""
        return len(self.time)

    def take(self, chosen: Array) -> "Labels":
        """Return only the labels that a mask, a slice or some indices choose."""
        return Labels._make(field[chosen] for field in self)


def undominated(chunks: list[Labels], min_slowness: float, budget: Budget) -> Labels:
    """Return the labels of all the chunks together, less some that a returned label dominates.

    The returned labels have a slightly lower slowness, though never below ``min_slowness``.
    """
    labels = Labels._make(np.concatenate(field) for field in zip(*chunks, strict=True))
    # Only labels with the same key, which is their jobs and last family, can dominate each other.
    keys = labels.sets
    if labels.family.any():
        keys = np.column_stack([labels.sets, labels.family.astype(np.uint64)])
    pending = _order_by_key(labels, keys)
    # A segment is a stretch of that order whose keys are equal, bit for bit.
    key_changes = np.diff(keys[pending], axis=0, prepend=keys[:1]).any(axis=1)
    segment = key_changes.cumsum()

    lowered = np.maximum(labels.slowness * _SLOWNESS_ALLOWANCE, min_slowness)
    kept = [pending[:0]]
    while len(pending):
        budget.enforce()
        # The first of each segment is kept, and removes what it dominates there, itself included.
        is_first = np.append(True, segment[1:] != segment[:-1])
        leaders = pending[is_first]
        kept.append(leaders)
        leader = leaders[is_first.cumsum() - 1]
        stays = labels.time[pending] < labels.time[leader]
        stays |= labels.value[pending] < labels.value[leader]
        stays |= labels.slowness[pending] < lowered[leader]
        pending = pending[stays]
        segment = segment[stays]
    return labels._replace(slowness=lowered).take(np.concatenate(kept))


def _order_by_key(labels: Labels, keys: Array) -> Array:
    """Return an order that tends to put equal keys together, with the likely best label first.

    The order only decides which labels are compared, so any would be valid.
    """
    # With any positive weights, a label scores no more than one that it dominates.
    by_score = np.argsort(labels.value + labels.time * 2.0**-8 + labels.slowness * 2.0**30)
    hashes: Array = np.uint64(0)
    for word in keys[by_score].T:
        hashes = (hashes ^ word ^ (word >> 32)) * _HASH_MULTIPLIER
    # With each rank in the low bits of its hash, one plain sort orders by both.
    rank_bits = labels.size.bit_length()
    ranks = np.arange(labels.size, dtype=np.uint64)
    packed = np.sort(((hashes >> rank_bits) << rank_bits) | ranks)
    return by_score[packed & (2**rank_bits - 1)]
