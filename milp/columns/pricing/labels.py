"""Exact pricing: extend sequences one job at a time, keeping only those that can still win."""

import enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.columns.pricing.completion import Table, completion_bound
from milp.columns.pricing.offers import Offers, goes_first, profit
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.random_bits import mix

_LABEL = np.dtype(
    [
        ("time", np.float64),
        ("value", np.float64),  # inf once dominated
        ("hash", np.int64),  # of the closed offers
        ("next", np.int32),  # in the same hash bucket
        ("parent", np.int32),
        ("slowness", np.float64),
        ("log_slowness", np.float64),
        ("job", np.int64),
    ]
)
_FRONT_PARTS = 128


class Ending(enum.IntEnum):
    COMPLETE = 0
    FULL = 1
    STOPPED = 2
    TOO_MANY = 3


class Store(NamedTuple):
    labels: NDArray[Any]
    sets: Ints  # for each label, a bit for each offer that it can no longer take
    buckets: NDArray[np.int32]
    closes: Ints  # for each offer, the bits that taking it sets
    credited: Ints  # the offers with a credit


class Labelling(NamedTuple):
    """The sequences found below the threshold, best first: the best order of each job set."""

    ending: Ending
    values: list[float]
    sequences: list[tuple[int, ...]]


def bytes_a_label(offers: Offers) -> int:
    return _LABEL.itemsize + 8 * _words(offers) + 16


def _words(offers: Offers) -> int:
    return (len(offers) + 63) // 64


class Query(NamedTuple):
    threshold: float
    capacity: int  # labels
    wanted: int  # sequences
    best_only: bool  # lower the threshold to each better sequence found


def label(offers: Offers, table: Table, query: Query, flag: Ints) -> Labelling:
    store = Store(
        np.empty(query.capacity, _LABEL),
        np.empty((query.capacity, _words(offers)), np.int64),
        np.empty(1 << query.capacity.bit_length(), np.int32),
        _closures(offers, query.best_only),
        np.flatnonzero(offers["credit"] > 0),
    )
    store.labels[0], store.sets[0] = (0.0, 0.0, 0, -1, -1, 1.0, 0.0, -1), 0
    ending, count = _extend_all(offers, table, store, query, flag)
    values = store.labels["value"][:count]
    hits = np.flatnonzero(values < query.threshold)
    if query.best_only and len(hits) > query.wanted:
        hits = hits[np.argpartition(values[hits], query.wanted)[: query.wanted]]
    elif not query.best_only and ending != Ending.COMPLETE:
        hits = hits[:0]
    if len(hits) == 0:
        return Labelling(Ending(ending), [], [])
    hits = hits[np.argsort(values[hits], kind="stable")]
    hits = hits[np.sort(np.unique(store.sets[hits], axis=0, return_index=True)[1])]
    if len(hits) > query.wanted:
        return Labelling(Ending.TOO_MANY, [], [])
    return Labelling(Ending(ending), values[hits].tolist(), _sequences(store, hits))


def _closures(offers: Offers, best_only: bool) -> Ints:
    """Taking a job closes its offer and, without wear, those of the jobs that would go first."""
    closes = np.eye(len(offers), 64 * _words(offers), dtype=np.bool_)
    if best_only and not offers["log_slowdown"].any():
        closes[:, : len(offers)] |= goes_first(offers)
    return np.packbits(closes, axis=1, bitorder="little").view("<i8")


def _sequences(store: Store, ends: Ints) -> list[tuple[int, ...]]:
    backwards = [np.full(len(ends), -1)]
    while ends.any():
        backwards.append(store.labels["job"][ends])
        ends = np.maximum(store.labels["parent"][ends], 0)
    rows = np.array(backwards[::-1]).T.tolist()
    return [tuple(job for job in row if job >= 0) for row in rows]


@kernel
def _extend_all(
    offers: Offers, table: Table, store: Store, query: Query, flag: Ints
) -> tuple[int, int]:
    """Extend the labels of each length in turn. Returns the ending and the number of labels."""
    threshold = query.threshold
    front_parts = _FRONT_PARTS / (table.value.shape[1] * table.time_step)
    begin, count = 0, 1
    while begin < count:
        end = count
        bucket_mask = 1
        while bucket_mask < min(8 * (end - begin) + 64, len(store.buckets) - 1):
            bucket_mask = 2 * bucket_mask + 1
        store.buckets[: bucket_mask + 1] = -1
        for index in range(begin, end):
            if is_raised(flag):
                return Ending.STOPPED.value, count
            parent = store.labels[index]
            credit = _credit_left(offers, store, index)
            rest = completion_bound(table, parent.time, parent.log_slowness)
            if parent.value + rest - credit >= threshold:
                continue
            for bit, offer in enumerate(offers):
                if parent.time + offer.time > offer.deadline:
                    break
                time = parent.time + offer.time * parent.slowness
                # Past its deadline a job is better left out, which delays no other.
                if time > offer.deadline or _holds(store, index, bit):
                    continue
                gain = profit(offer, time)
                rest = completion_bound(table, time, parent.log_slowness + offer.log_slowdown)
                # No completion earns more than the table's bound and the free jobs' credits.
                rest -= credit - max(0.0, min(offer.credit, gain))
                if parent.value - gain + rest >= threshold:
                    continue
                if count == len(store.labels):
                    return Ending.FULL.value, count
                child = store.labels[count]
                child.time, child.value = time, parent.value - gain
                child.slowness = parent.slowness * offer.slowdown
                child.log_slowness = parent.log_slowness + offer.log_slowdown
                child.parent, child.job = index, offer.job
                # Without wear many job sets share a front. Cutting it up keeps each search short.
                child.hash = 0 if child.log_slowness else int(time * front_parts)
                for word in range(store.sets.shape[1]):
                    store.sets[count, word] = store.sets[index, word] | store.closes[bit, word]
                    child.hash = mix(child.hash, store.sets[count, word])
                if query.best_only:
                    threshold = min(threshold, child.value)
                count += _admit(store, count, child.hash & bucket_mask)
        begin = end
    return Ending.COMPLETE.value, count


@inlined
def _holds(store: Store, index: int, bit: int) -> bool:
    return bool(store.sets[index, bit >> 6] >> (bit & 63) & 1)


@inlined
def _credit_left(offers: Offers, store: Store, index: int) -> float:
    """A free job is worth at most its credit beyond the table, and at most its profit if next."""
    label = store.labels[index]
    total = 0.0
    for bit in store.credited:
        if not _holds(store, index, bit):
            offer = offers[bit]
            gain = profit(offer, label.time + offer.time * label.slowness)
            total += max(0.0, min(offer.credit, gain))
    return total


@inlined
def _admit(store: Store, index: int, bucket: int) -> int:
    """Add a label to its job set's front. Returns 1 if it keeps its slot, and 0 if that is free.

    Two orders of one job set leave the same slowness, so one that is no later and no dearer
    does at least as well under every completion.
    """
    new = store.labels[index]
    beaten = -1
    other = store.buckets[bucket]
    while other >= 0:
        old = store.labels[other]
        if old.hash == new.hash and _same_set(store, other, index):
            if old.time <= new.time and old.value <= new.value:
                return 0
            if new.time <= old.time and new.value <= old.value:
                old.value, beaten = np.inf, other
        other = old.next
    if beaten >= 0:
        old = store.labels[beaten]
        old.time, old.value, old.parent, old.job = new.time, new.value, new.parent, new.job
        return 0
    new.next, store.buckets[bucket] = store.buckets[bucket], index
    return 1


@inlined
def _same_set(store: Store, first: int, second: int) -> bool:
    difference = 0
    for word in range(store.sets.shape[1]):
        difference |= store.sets[first, word] ^ store.sets[second, word]
    return difference == 0
