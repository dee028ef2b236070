"""Labelling: the dynamic program that finds one machine's best sequences, or lists all good ones.

An *item* is a job that is worth running at its dual, or price. A sequence's *value* is its cost
less its jobs' duals, and its machine's *slowness* is the factor by which wear stretches a job.

A *label* stands for a sequence: it has its finishing time, slowness and value, and the set of items
that are *closed* to it, which it may no longer take. Labels are extended one item at a time. One is
dropped if another with the same closed items *dominates* it, or if even its best completion would
not get below a *threshold*. The bound on that completion has two terms. A *table* gives what jobs
can earn of their duals less their *multipliers*, and each open item can earn its multiplier once.

Where memory runs short, the least promising labels are dropped too, and less is proved.

Each job multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a
machine's full performance. A *family* is a kind of job, such as those of one material.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.bounds.cells import completion_bound
from milp.bounds.items import (
    Item,
    Items,
    Machine,
    goes_first,
    lag,
    profit,
    profit_if_next,
    run_item,
)
from milp.bounds.tables import Table
from milp.columns.node import Sequences
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import inlined, kernel, should_stop, subroutine
from wearcore.kernels.random_bits import extend_hash
from wearcore.kernels.shop import NO_JOB, SERVICE
from wearcore.work import LABEL_COMPARED, LABEL_STORED, LABEL_TRIED, WORK

_LABEL = np.dtype(
    [
        ("time", np.float64),
        ("value", np.float64),  # inf once dominated
        ("hash", np.int64),  # Only labels with equal hashes are compared.
        ("next", np.int32),  # the next label in its hash bucket, or _NO_LABEL
        ("parent", np.int32),
        ("slowness", np.float64),
        ("log_slowness", np.float64),
        ("completion", np.float64),  # No completion adds less to the value.
        ("job", np.int16),  # the last of its sequence
        ("serviced", np.int16),  # whether a service came just before that job
        ("family", np.int16),
        ("is_best", np.int16),  # whether it has the least value of those with its hash and items
    ]
)
_NO_LABEL = -1
# Room for a label's hash bucket, and for reading the result.
_EXTRA_BYTES_PER_LABEL = 48
# In pricing, labels are compared only within one of so many slices of the horizon.
_TIME_SLICES = 128
_HISTOGRAM_BINS = 256


class Query(NamedTuple):
    """What labelling should seek: the best few sequences below a threshold, or all of them."""

    threshold: float
    capacity: int  # the most labels to store
    typical_length: int  # about how many jobs a good sequence has
    enumerates: bool  # whether every job set below the threshold is wanted
    # The rest is only for pricing, which does not enumerate.
    most_sequences: int = 0
    margin: float = 0.0  # Sequences are still wanted so far above the best value found.
    closes_others: bool = False  # whether a label may close more items than those it has taken


class Found(NamedTuple):
    """The sequences that labelling found, best first, and what it proved.

    After pricing, no sequence has a value below ``limit``. An enumeration instead holds the best
    order of every job set below it. The result is ``complete`` unless a lack of memory, or a
    stop, lowered the limit.
    """

    limit: float
    complete: bool
    values: Floats
    jobs: Sequences


class _Store(NamedTuple):
    """The arrays that the kernel works in. Sets of items are rows of 64-bit words."""

    labels: NDArray[Any]  # by length. The first is the empty sequence.
    closed: Ints  # for each label, its closed items
    buckets: NDArray[np.int32]  # a hash table: the first label of each linked list
    closed_by: Ints  # for each item, those that taking it closes
    with_multiplier: Ints  # the items that have a positive multiplier
    histogram: Ints  # scratch space
    machine: Machine


class _Layer(NamedTuple):
    """The labels of one length, while they are being made."""

    begin: int  # the place of the first in the store
    room_end: int  # They must all lie before this place.
    bucket_mask: int  # the number of hash buckets, less 1
    slices_per_time: float


class _Progress(NamedTuple):
    """The numbers that change as labels are extended. A label's *bound* includes its completion."""

    threshold: float  # In pricing, it falls as better sequences are found.
    cutoff: float  # For lack of room, no label with a bound this high is stored.
    least_dropped: float  # the least of all cutoffs so far
    stored: int  # the labels in the store
    work: int  # done in the present layer


class _State(NamedTuple):
    """A machine after a job, in the form in which the table is looked up."""

    time: float
    slowness: float
    log_slowness: float
    job: int


def bytes_per_label(items: Items) -> int:
    """Return the memory that each label takes, with its closed set and all overheads."""
    return _LABEL.itemsize + 8 * _words_per_set(items) + _EXTRA_BYTES_PER_LABEL


def _words_per_set(items: Items) -> int:
    """Return how many 64-bit words hold a bit for each item."""
    return (len(items) + 63) // 64


def find_sequences(items: Items, table: Table, query: Query, flag: Ints) -> Found:
    """Answer a query by labelling. ``table`` must be filled, and ``flag`` can stop the search."""
    store = _make_store(items, table, query)
    threshold, least_dropped, stored = _extend_all(items, table, store, query, flag)
    labels = store.labels[:stored]
    if query.enumerates:
        limit = min(threshold, least_dropped)
        complete = least_dropped >= threshold
        chosen = _best_labels(labels, below=limit)
    else:
        chosen = _best_labels(labels, below=query.threshold)[: query.most_sequences]
        least_value = min(0.0, query.threshold, *labels["value"][chosen[:1]])
        limit = min(least_value, least_dropped)
        complete = least_dropped >= least_value
    return Found(limit, complete, labels["value"][chosen], _trace_sequences(labels, chosen))


def _make_store(items: Items, table: Table, query: Query) -> _Store:
    """Return a store with room for the query's labels, which holds only the empty sequence."""
    store = _Store(
        labels=np.empty(query.capacity, _LABEL),
        closed=np.empty((query.capacity, _words_per_set(items)), np.int64),
        buckets=np.empty(1 << int(query.capacity).bit_length(), np.int32),
        closed_by=_items_closed_by_each(items, table.machine, query),
        with_multiplier=np.flatnonzero(items["multiplier"] > 0),
        histogram=np.zeros(_HISTOGRAM_BINS, np.int64),
        machine=table.machine,
    )
    _, slowness, family = table.initial
    store.closed[0] = 0
    store.labels[0] = 0
    empty = store.labels[0]
    empty["next"] = _NO_LABEL
    empty["slowness"] = slowness
    empty["log_slowness"] = math.log(slowness)
    empty["completion"] = -math.inf
    empty["job"] = NO_JOB
    empty["family"] = family
    return store


def _items_closed_by_each(items: Items, machine: Machine, query: Query) -> Ints:
    """Return, for each item, the bits of those that taking it closes.

    That is the item itself and, if the query allows, those that need never follow it.
    """
    closes = np.eye(len(items), 64 * _words_per_set(items), dtype=np.bool_)
    if query.closes_others:
        closes[:, : len(items)] |= goes_first(items, machine)
    return np.packbits(closes, axis=1, bitorder="little").view("<i8")


def _best_labels(labels: NDArray[Any], below: float) -> Ints:
    """Return the places of the labels that are marked best and are below a value, best first."""
    places = np.flatnonzero((labels["value"] < below) & (labels["is_best"] > 0))
    return places[np.argsort(labels["value"][places], kind="stable")]


def _trace_sequences(labels: NDArray[Any], places: Ints) -> Sequences:
    """Return the padded sequences of some labels, by following all their parents back at once."""
    backwards: list[Sequences] = []
    # Label 0 is its own parent and has no job, so a sequence that has ended only gets padding.
    while not backwards or places.any():
        backwards.append(labels["job"][places])
        if (serviced := labels["serviced"][places]).any():
            backwards.append(np.where(serviced, SERVICE, NO_JOB).astype(np.int16))
        places = labels["parent"][places]
    with_gaps = np.array(backwards[::-1]).T
    lengths = (with_gaps != NO_JOB).sum(axis=1)
    jobs = np.full((len(places), lengths.max(initial=1)), NO_JOB, np.int16)
    jobs[np.arange(jobs.shape[1]) < lengths[:, None]] = with_gaps[with_gaps != NO_JOB]
    return jobs


@kernel
def _extend_all(
    items: Items, table: Table, store: _Store, query: Query, flag: Ints
) -> tuple[float, float, int]:
    """Extend the labels of each length in turn, until no new one is kept.

    Return the final threshold, a lower bound on the labels that were dropped for lack of room, and
    the number stored. That bound is inf if none was, and -inf if the search could not finish.
    """
    slices_per_time = _TIME_SLICES / (table.columns * table.time_step)
    threshold = query.threshold
    least_dropped = math.inf
    begin = 0
    stored = 1
    length = 0
    while begin < stored:
        end = stored
        length += 1
        # The free places are shared with the layers that are likely to follow.
        room = (len(store.labels) - end) // max(2, (query.typical_length - length) // 2)
        if room == 0:
            return threshold, -math.inf, stored
        bucket_mask = _clear_buckets(store, min(8 * (end - begin) + 64, 2 * room - 1))
        layer = _Layer(end, end + room, bucket_mask, slices_per_time)
        # An enumeration is of no use above a label that it has dropped. Pricing may still be.
        cutoff = least_dropped if query.enumerates else math.inf
        progress = _Progress(threshold, cutoff, least_dropped, stored, 0)
        for place in range(begin, end):
            if should_stop(flag):
                return progress.threshold, -math.inf, progress.stored
            parent = store.labels[place]
            if parent.value + parent.completion >= min(progress.threshold, progress.cutoff):
                continue
            progress = _extend_label(items, table, store, query, layer, place, progress)
        threshold, _, least_dropped, stored, work = progress
        flag[WORK] += work
        begin = end
    return threshold, least_dropped, stored


@inlined
def _clear_buckets(store: _Store, least_mask: int) -> int:
    """Empty a power of two of hash buckets, more than ``least_mask``. Return that number less 1."""
    bucket_mask = 1
    while bucket_mask < least_mask:
        bucket_mask = 2 * bucket_mask + 1
    store.buckets[: bucket_mask + 1] = _NO_LABEL
    return bucket_mask


@inlined
def _extend_label(
    items: Items,
    table: Table,
    store: _Store,
    query: Query,
    layer: _Layer,
    place: int,
    progress: _Progress,
) -> _Progress:
    """Extend the label at a place by each open item, and add the promising results to the layer.

    Where a service could help, each item is tried without one before it, and then with one.
    """
    threshold, cutoff, least_dropped, stored, work = progress
    machine = table.machine
    parent = store.labels[place]
    open_multipliers = _open_multipliers(items, store, place)
    work += LABEL_TRIED * len(store.with_multiplier) // 4
    may_service = machine.service < math.inf and parent.slowness > 1
    for way in range(2 * len(items) if may_service else len(items)):
        number, serviced = (way >> 1, way & 1 == 1) if may_service else (way, False)
        item = items[number]
        if parent.time + item.time > item.deadline:
            break  # Items are sorted by latest start, so the rest are overdue too.
        work += LABEL_TRIED
        time, slowness = run_item(machine, item, parent, serviced)
        # Past its deadline a job is better left out, which delays no other.
        if time > item.deadline or _is_closed(store, place, number):
            continue
        if may_service and not serviced and _needs_service(machine, item, parent, time):
            continue
        gain = profit(machine, item, time)
        log_slowness = item.log_wear_factor + (0.0 if serviced else parent.log_slowness)
        # No completion earns more than the table's bound and the other open items' multipliers.
        in_table = completion_bound(table, _State(time, slowness, log_slowness, item.job))
        completion = min(0.0, in_table - open_multipliers + max(0.0, min(item.multiplier, gain)))
        if parent.value - gain + completion >= min(threshold, cutoff):
            continue
        if stored >= layer.room_end:
            work += LABEL_STORED * (stored - layer.begin)
            cutoff, stored = _drop_worst(store, layer, stored, min(threshold, cutoff))
            least_dropped = min(least_dropped, cutoff)
        child = store.labels[stored]
        child.time = time
        child.value = parent.value - gain
        child.completion = completion
        child.slowness = slowness
        child.log_slowness = log_slowness
        child.family = item.family
        child.parent = place
        child.job = item.job
        child.serviced = serviced
        _set_closed_items(items, store, query, stored, place, number)
        child.hash = _label_hash(store, query, layer, stored, item.family)
        if not query.enumerates:
            threshold = min(threshold, child.value + query.margin)
        places_taken, compared = _insert_unless_dominated(store, stored, layer.bucket_mask)
        stored += places_taken
        work += LABEL_STORED + LABEL_COMPARED * compared
    return _Progress(threshold, cutoff, least_dropped, stored, work)


@inlined
def _needs_service(machine: Machine, item: Item, parent: Any, finish: float) -> bool:
    """Return whether an item that would have this finish without a service should get one.

    It must if the machine is too slow for it. It may as well if that makes it finish no later.
    """
    return bool(
        parent.slowness > item.slowest or run_item(machine, item, parent, True)[0] <= finish
    )


@inlined
def _is_closed(store: _Store, place: int, number: int) -> bool:
    """Return whether the label at a place may no longer take the item with this number."""
    return bool(store.closed[place, number >> 6] >> (number & 63) & 1)


@inlined
def _set_closed_items(
    items: Items, store: _Store, query: Query, place: int, parent: int, taken: int
) -> None:
    """Write a new label's closed items: its parent's, and those that the ``taken`` item closes.

    If the query allows, overdue items are closed too. Labels that differ only in items which
    neither can take any more are then compared.
    """
    for word in range(store.closed.shape[1]):
        store.closed[place, word] = store.closed[parent, word] | store.closed_by[taken, word]
    if query.closes_others:
        time = store.labels[place].time
        number = len(items) - 1
        while number >= 0 and time + items[number].time > items[number].deadline:
            store.closed[place, number >> 6] |= 1 << (number & 63)
            number -= 1


@inlined
def _label_hash(store: _Store, query: Query, layer: _Layer, place: int, family: int) -> int:
    """Return the hash of a label's closed items and, in pricing, of its family and time slice.

    In pricing, many job sets can share their closed items. Telling them apart keeps buckets short.
    """
    key = 0
    if not query.enumerates:
        key = int(store.labels[place].time * layer.slices_per_time) + (family << 32)
    for word in range(store.closed.shape[1]):
        key = extend_hash(key, store.closed[place, word])
    return key


@inlined
def _open_multipliers(items: Items, store: _Store, place: int) -> float:
    """Return the most that a label's open items can earn beyond what the table allows for.

    Each earns at most its multiplier, and at most its profit if it ran next.
    """
    label = store.labels[place]
    total = 0.0
    for number in store.with_multiplier:
        if not _is_closed(store, place, number):
            item = items[number]
            gain = profit_if_next(store.machine, item, label)
            total += max(0.0, min(item.multiplier, gain))
    return total


@inlined
def _insert_unless_dominated(store: _Store, place: int, bucket_mask: int) -> tuple[int, int]:
    """Add the new label at a place to its hash bucket, unless another there dominates it.

    Of two labels with the same closed items, one that is no dearer, and no later once it has caught
    up in slowness and family, does at least as well under every completion. A new label that
    dominates an old one moves into its place. Return the new places taken, 0 or 1, and the number
    of labels that it was compared with.
    """
    new = store.labels[place]
    new.is_best = 1
    dominated = _NO_LABEL
    compared = 0
    other = store.buckets[new.hash & bucket_mask]
    while other >= 0:
        old = store.labels[other]
        compared += 1
        if old.hash == new.hash and _have_same_closed_items(store, other, place):
            if old.value <= new.value and lag(store.machine, old, new) <= 0:
                return 0, compared
            if old.value < new.value:
                new.is_best = 0
            elif lag(store.machine, new, old) <= 0:
                old.value = np.inf
                dominated = other
            elif new.value < old.value:
                old.is_best = 0
            elif old.is_best:
                new.is_best = 0
        other = old.next
    if dominated >= 0:
        new.next = store.labels[dominated].next
        store.labels[dominated] = new
        return 0, compared
    _link(store, place, bucket_mask)
    return 1, compared


@inlined
def _link(store: _Store, place: int, bucket_mask: int) -> None:
    """Put the label at a place at the head of its hash bucket's list."""
    bucket = store.labels[place].hash & bucket_mask
    store.labels[place].next = store.buckets[bucket]
    store.buckets[bucket] = place


@inlined
def _have_same_closed_items(store: _Store, first: int, second: int) -> bool:
    """Return whether the labels at two places have the same closed items."""
    difference = 0
    for word in range(store.closed.shape[1]):
        difference |= store.closed[first, word] ^ store.closed[second, word]
    return difference == 0


@subroutine
def _drop_worst(store: _Store, layer: _Layer, end: int, cutoff: float) -> tuple[float, int]:
    """Make room in a full layer, by dropping the third or more with the highest bounds.

    The others move up, and are hashed anew. Return a lower bound on those dropped, which is at
    most ``cutoff``, and the layer's new end.
    """
    labels = store.labels
    cutoff = _cutoff_for_two_thirds(store, layer.begin, end, cutoff)
    kept_end = layer.begin
    store.buckets[: layer.bucket_mask + 1] = _NO_LABEL
    for place in range(layer.begin, end):
        bound = labels[place].value + labels[place].completion
        if kept_end == end - 1:
            # Rounding errors kept them all, and the caller needs a free place.
            cutoff = min(cutoff, bound)
        if bound < cutoff:
            labels[kept_end] = labels[place]
            for word in range(store.closed.shape[1]):
                store.closed[kept_end, word] = store.closed[place, word]
            _link(store, kept_end, layer.bucket_mask)
            kept_end += 1
    return cutoff, kept_end


@inlined
def _cutoff_for_two_thirds(store: _Store, begin: int, end: int, cutoff: float) -> float:
    """Return a lower cutoff, below which at most two thirds of these labels have their bounds.

    It is read from a histogram of the bounds, since a kernel cannot allocate the room to sort.
    """
    labels = store.labels
    least = cutoff
    for place in range(begin, end):
        least = min(least, labels[place].value + labels[place].completion)
    bin_width = (cutoff - least) / _HISTOGRAM_BINS
    store.histogram[:] = 0
    for place in range(begin, end):
        in_bins = (labels[place].value + labels[place].completion - least) / bin_width
        if in_bins < _HISTOGRAM_BINS:
            store.histogram[int(in_bins)] += 1
    kept = 0
    bins = 0
    while bins < _HISTOGRAM_BINS and 3 * (kept + store.histogram[bins]) <= 2 * (end - begin):
        kept += store.histogram[bins]
        bins += 1
    # Stay just inside the last bin that is kept, so that rounding lets in none of the next.
    return float(least + max(0.0, bins - 0.001) * bin_width)
