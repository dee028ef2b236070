"""Labels, which stand for the sequences of one machine, and dominance among them."""

from typing import NamedTuple

import numpy as np

from wearcheck.limits import Budget
from wearcheck.rounding import Array

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Labels(NamedTuple):
    """Stands for sequences of one length. No true time, slowness or value is below a label's."""

    sets: Array  # a row of 64-bit words, with a bit for each job
    time: Array
    slowness: Array
    value: Array  # the cost less the duals
    family: Array  # of the last job, or -1 if there is none

    @property
    def size(self) -> int:
        """Return the number of labels."""
        return len(self.time)

    def take(self, chosen: Array) -> "Labels":
        """Return only the chosen labels."""
        return Labels._make(field[chosen] for field in self)


def undominated(batches: list[Labels], min_slowness: float, budget: Budget) -> Labels:
    """Return the labels of these batches, less some that a returned label dominates.

    One label dominates another if it has the same jobs and family, and is no later, slower or
    dearer.
    """
    labels = Labels._make(np.concatenate(field) for field in zip(*batches, strict=True))
    keys = labels.sets
    if labels.family.any():
        keys = np.column_stack([labels.sets, labels.family.astype(np.uint64)])
    pending = _order_by_key(labels, keys)
    # A run is a stretch of that order whose keys are equal, bit for bit.
    run = np.diff(keys[pending], axis=0, prepend=keys[:1]).any(axis=1).cumsum()

    # Lowering the survivors a little lets them dominate what differs by rounding alone.
    lowered = np.maximum(labels.slowness * (1 - 2.0**-48), min_slowness)
    kept = [pending[:0]]
    while len(pending):
        budget.spend()
        # The first of each run is kept, and removes what it dominates there, itself included.
        is_first = np.append(True, run[1:] != run[:-1])
        leaders = pending[is_first]
        kept.append(leaders)
        leader = leaders[is_first.cumsum() - 1]
        stays = labels.time[pending] < labels.time[leader]
        stays |= labels.value[pending] < labels.value[leader]
        stays |= labels.slowness[pending] < lowered[leader]
        pending = pending[stays]
        run = run[stays]
    return labels._replace(slowness=lowered).take(np.concatenate(kept))


def _order_by_key(labels: Labels, keys: Array) -> Array:
    """Return an order that tends to put equal keys together, with the likely best label first.

    The order only decides which labels are compared, so any would be valid.
    """
    by_score = np.argsort(labels.value + labels.time * 2.0**-8 + labels.slowness * 2.0**30)
    hashes: Array = np.uint64(0)
    for word in keys[by_score].T:
        hashes = (hashes ^ word ^ (word >> 32)) * _HASH_MULTIPLIER
    # With each rank in the low bits of its hash, one plain sort orders by both.
    rank_bits = labels.size.bit_length()
    ranks = np.arange(labels.size, dtype=np.uint64)
    packed = np.sort(((hashes >> rank_bits) << rank_bits) | ranks)
    return by_score[packed & (2**rank_bits - 1)]
