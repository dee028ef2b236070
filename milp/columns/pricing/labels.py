"""Exact pricing: extend sequences one job at a time, keeping only those that can still win.

Where memory runs short the least promising are dropped too, and the pricing bound falls to theirs.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.bounds.cells import completion_bound
from milp.bounds.items import Items, Machine, goes_first, lag, profit, profit_if_next, run_item
from milp.bounds.tables import Table
from milp.columns.node import Sequences
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.random_bits import mix
from wearcore.kernels.shop import NO_JOB, SERVICE
from wearcore.work import LABEL_COMPARED, LABEL_STORED, LABEL_TRIED, WORK

_LABEL = np.dtype(
    [
        ("time", np.float64),
        ("value", np.float64),  # inf once dominated
        ("hash", np.int64),  # of the closed items
        ("next", np.int32),  # in the same hash bucket
        ("parent", np.int32),
        ("slowness", np.float64),
        ("log_slowness", np.float64),
        ("rest", np.float64),  # no completion adds less to the value
        ("job", np.int16),
        ("serviced", np.int16),  # just before that job
        ("family", np.int16),
        ("is_best", np.int16),  # among the orders of its job set
    ]
)
_FRONT_PARTS, _BINS = 128, 256


class _Store(NamedTuple):
    labels: NDArray[Any]
    sets: Ints  # for each label, a bit for each item that it can no longer take
    buckets: NDArray[np.int32]
    closes: Ints  # for each item, the bits that taking it sets
    with_multiplier: Ints  # the items with a multiplier
    histogram: Ints
    machine: Machine


class _State(NamedTuple):
    time: float
    slowness: float
    log_slowness: float
    job: int


class Query(NamedTuple):
    threshold: float
    capacity: int  # labels
    length: int  # about how many jobs a good sequence has
    wanted: int  # sequences. With 0, all below the threshold: an enumeration
    margin: float = 0.0  # above the best value found, within which sequences are still wanted
    orders: bool = True  # whether pricing may close other jobs than those taken


class Labelling(NamedTuple):
    """The best order of some job sets, best first.

    An enumeration holds every set that has a value below ``limit``. Otherwise no value is below it.
    ``complete`` means that memory did not lower the limit.
    """

    limit: float
    complete: bool
    values: Floats
    jobs: Sequences


def bytes_a_label(items: Items) -> int:
    """With room for its bucket, and for reading the result."""
    return _LABEL.itemsize + 8 * _words(items) + 48


def _words(items: Items) -> int:
    return (len(items) + 63) // 64


def label(items: Items, table: Table, query: Query, flag: Ints) -> Labelling:
    store = _Store(
        np.empty(query.capacity, _LABEL),
        np.empty((query.capacity, _words(items)), np.int64),
        np.empty(1 << int(query.capacity).bit_length(), np.int32),
        _closures(items, table.machine, query),
        np.flatnonzero(items["multiplier"] > 0),
        np.zeros(_BINS, np.int64),
        table.machine,
    )
    (_, slowness, family), store.sets[0] = table.first, 0
    store.labels[0] = (
        0,
        0,
        0,
        -1,
        0,
        slowness,
        math.log(slowness),
        -math.inf,
        NO_JOB,
        0,
        family,
        0,
    )
    threshold, dropped, count = _extend_all(items, table, store, query, flag)
    labels, limit = store.labels[:count], min(threshold, dropped)
    ceiling = query.threshold if query.wanted else limit
    hits = np.flatnonzero((labels["value"] < ceiling) & (labels["is_best"] > 0))
    hits = hits[np.argsort(labels["value"][hits], kind="stable")[: query.wanted or None]]
    complete = dropped >= threshold
    if query.wanted:
        least = min(0.0, query.threshold, *labels["value"][hits[:1]])
        limit, complete = min(least, dropped), dropped >= least
    return Labelling(limit, complete, labels["value"][hits], _sequences(labels, hits))


def _closures(items: Items, machine: Machine, query: Query) -> Ints:
    """Taking a job closes its item and, in pricing, those of the jobs that would go first."""
    closes = np.eye(len(items), 64 * _words(items), dtype=np.bool_)
    if query.wanted and query.orders:
        closes[:, : len(items)] |= goes_first(items, machine)
    return np.packbits(closes, axis=1, bitorder="little").view("<i8")


def _sequences(labels: NDArray[Any], ends: Ints) -> Sequences:
    backwards: list[Sequences] = []
    while not backwards or ends.any():
        backwards.append(labels["job"][ends])
        if (serviced := labels["serviced"][ends]).any():
            backwards.append(np.where(serviced, SERVICE, NO_JOB).astype(np.int16))
        ends = labels["parent"][ends]
    forwards = np.array(backwards[::-1]).T
    lengths = (forwards != NO_JOB).sum(axis=1)
    jobs = np.full((len(ends), lengths.max(initial=1)), NO_JOB, np.int16)
    jobs[np.arange(jobs.shape[1]) < lengths[:, None]] = forwards[forwards != NO_JOB]
    return jobs


@kernel
def _extend_all(
    items: Items, table: Table, store: _Store, query: Query, flag: Ints
) -> tuple[float, float, int]:
    """Extend the labels of each length in turn.

    Returns the final threshold, the least bound of a dropped label, and the number of labels.
    """
    threshold, dropped = query.threshold, math.inf
    front_parts = _FRONT_PARTS / (table.columns * table.time_step)
    begin, count, length, machine = 0, 1, 0, table.machine
    while begin < count:
        end, length, work = count, length + 1, 0
        most = end + (len(store.labels) - end) // max(2, (query.length - length) // 2)
        if most == end:
            return threshold, -math.inf, count
        cutoff = math.inf if query.wanted else dropped
        bucket_mask = 1
        while bucket_mask < min(8 * (end - begin) + 64, 2 * (most - end) - 1):
            bucket_mask = 2 * bucket_mask + 1
        store.buckets[: bucket_mask + 1] = -1
        for index in range(begin, end):
            if is_raised(flag):
                return threshold, -math.inf, count
            parent = store.labels[index]
            if parent.value + parent.rest >= min(threshold, cutoff):
                continue
            multiplier = _multipliers_left(items, store, index)
            work += LABEL_TRIED * len(store.with_multiplier) // 4
            can_gain = machine.service < math.inf and parent.slowness > 1
            for way in range(len(items) << can_gain):
                bit, serviced = (way >> 1, way & 1 == 1) if can_gain else (way, False)
                item = items[bit]
                if parent.time + item.time > item.deadline:
                    break
                work += LABEL_TRIED
                time, slowness = run_item(machine, item, parent, serviced)
                # Past its deadline a job is better left out, which delays no other.
                if time > item.deadline or _holds(store, index, bit):
                    continue
                if (
                    can_gain
                    and not serviced
                    and (
                        parent.slowness > item.slowest
                        or run_item(machine, item, parent, True)[0] <= time
                    )
                ):
                    continue
                gain = profit(machine, item, time)
                log_slowness = item.log_slowdown + (0.0 if serviced else parent.log_slowness)
                # No completion earns more than the table's bound and the free jobs' multipliers.
                rest = completion_bound(table, _State(time, slowness, log_slowness, item.job))
                rest = min(0.0, rest - multiplier + max(0.0, min(item.multiplier, gain)))
                if parent.value - gain + rest >= min(threshold, cutoff):
                    continue
                if count >= most:
                    work += LABEL_STORED * (count - end)
                    cutoff, count = _thin(store, end, count, min(threshold, cutoff), bucket_mask)
                    dropped = min(dropped, cutoff)
                child = store.labels[count]
                child.time, child.value, child.rest = time, parent.value - gain, rest
                child.slowness, child.log_slowness, child.family = (
                    slowness,
                    log_slowness,
                    item.family,
                )
                child.parent, child.job, child.serviced = index, item.job, serviced
                # In pricing, many job sets can share a front. Cutting it up keeps searches short.
                child.hash = int(time * front_parts) if query.wanted else 0
                child.hash += item.family << 32 if query.wanted else 0
                for word in range(store.sets.shape[1]):
                    store.sets[count, word] = store.sets[index, word] | store.closes[bit, word]
                if query.wanted and query.orders:
                    _close_overdue(items, store, count)
                for word in range(store.sets.shape[1]):
                    child.hash = mix(child.hash, store.sets[count, word])
                if query.wanted:
                    threshold = min(threshold, child.value + query.margin)
                slots, compared = _admit(store, count, bucket_mask)
                count += slots
                work += LABEL_STORED + LABEL_COMPARED * compared
        flag[WORK] += work
        begin = end
    return threshold, dropped, count


@inlined
def _holds(store: _Store, index: int, bit: int) -> bool:
    return bool(store.sets[index, bit >> 6] >> (bit & 63) & 1)


@inlined
def _close_overdue(items: Items, store: _Store, index: int) -> None:
    """Labels that differ only in jobs which neither can take any more then share a front."""
    bit = len(items) - 1
    while bit >= 0 and store.labels[index].time + items[bit].time > items[bit].deadline:
        store.sets[index, bit >> 6] |= 1 << (bit & 63)
        bit -= 1


@inlined
def _multipliers_left(items: Items, store: _Store, index: int) -> float:
    """Beyond the table, a free job earns at most its multiplier, and its profit if next."""
    label = store.labels[index]
    total = 0.0
    for bit in store.with_multiplier:
        if not _holds(store, index, bit):
            item = items[bit]
            gain = profit_if_next(store.machine, item, label)
            total += max(0.0, min(item.multiplier, gain))
    return total


@inlined
def _admit(store: _Store, index: int, bucket_mask: int) -> tuple[int, int]:
    """Add a label to its job set's front. Return the slots it takes, and the labels it met.

    Of two labels with the same jobs left, one that is no later, no slower and no dearer does at
    least as well under every completion. So does one that can catch up and still be no later.
    """
    new = store.labels[index]
    new.is_best = 1
    beaten = -1
    compared = 0
    other = store.buckets[new.hash & bucket_mask]
    while other >= 0:
        old = store.labels[other]
        compared += 1
        if old.hash == new.hash and _same_set(store, other, index):
            if old.value <= new.value and lag(store.machine, old, new) <= 0:
                return 0, compared
            if old.value < new.value:
                new.is_best = 0
            elif lag(store.machine, new, old) <= 0:
                old.value, beaten = np.inf, other
            elif new.value < old.value:
                old.is_best = 0
            elif old.is_best:
                new.is_best = 0
        other = old.next
    if beaten >= 0:
        new.next = store.labels[beaten].next
        store.labels[beaten] = new
        return 0, compared
    new.next, store.buckets[new.hash & bucket_mask] = store.buckets[new.hash & bucket_mask], index
    return 1, compared


@inlined
def _same_set(store: _Store, first: int, second: int) -> bool:
    difference = 0
    for word in range(store.sets.shape[1]):
        difference |= store.sets[first, word] ^ store.sets[second, word]
    return difference == 0


@subroutine
def _thin(
    store: _Store, begin: int, end: int, cutoff: float, bucket_mask: int
) -> tuple[float, int]:
    """Lower ``cutoff`` until it leaves at most two thirds of these labels, and close the ranks."""
    labels, least = store.labels, cutoff
    for index in range(begin, end):
        least = min(least, labels[index].value + labels[index].rest)
    width = (cutoff - least) / _BINS
    store.histogram[:] = 0
    for index in range(begin, end):
        place = (labels[index].value + labels[index].rest - least) / width
        if place < _BINS:
            store.histogram[int(place)] += 1
    kept = bins = 0
    while bins < _BINS and 3 * (kept + store.histogram[bins]) <= 2 * (end - begin):
        kept, bins = kept + store.histogram[bins], bins + 1
    cutoff, count = least + max(0.0, bins - 0.001) * width, begin
    store.buckets[: bucket_mask + 1] = -1
    for index in range(begin, end):
        bound = labels[index].value + labels[index].rest
        if count == end - 1:
            # Rounding errors kept them all, and the caller needs a free slot.
            cutoff = min(cutoff, bound)
        if bound < cutoff:
            labels[count] = labels[index]
            for word in range(store.sets.shape[1]):
                store.sets[count, word] = store.sets[index, word]
            bucket = labels[count].hash & bucket_mask
            labels[count].next, store.buckets[bucket] = store.buckets[bucket], count
            count += 1
    return cutoff, count
