"""What a completion table remembers of the jobs just run, where there are changeovers.

A table lets jobs repeat. If a job could follow itself, or two of a family could take turns, one
changeover would serve for any amount of work, and the bound would hardly see changeovers at all.
So a table's cell has a *layer* for each thing that it may remember of the present *batch*, which
is a run of one family: the jobs that have been run in it, and so cannot come again.

A small family is remembered in full. In a larger one, a job is forgotten once the batch goes on
to a job that is not among its neighbours by due date, as in the ng-routes of vehicle routing.
Forgetting only lets more sequences in, so the bound stays valid.

Families that the changeovers treat alike form a *class*, and share the work of changing over.
"""

import functools
from typing import NamedTuple

import numpy as np

from milp.bounds.items import Items, Machine
from wearcore.arrays import Bools, Floats, Ints

# With more classes, a table leaves changeovers out.
_MOST_CLASSES = 120
# Memory is cut short to keep within these.
_MOST_NEIGHBOURS = 2
_MOST_CHOICES_PER_JOB = 24
_MOST_LAYERS = 160


class Batches(NamedTuple):
    """The layers of a cell, and the ways between them. Without changeovers, all are empty.

    The first layers are for a machine that has just changed over, one for each class. Then come
    those within a batch, and last the one for the machine's first state.

    An *arc* is an item together with the layer that it leads to. Each item's first arc is the one
    that begins a batch.
    """

    first_arc: Ints  # for each item, and one past the last
    arc_item: Ints
    arc_layer: Ints
    first_choice: Ints  # for each layer, and one past the last
    choice_arc: Ints  # the arcs that a layer can take at once
    layer_class: Ints  # of the last job, or the number of classes for the first state
    changeover: Floats  # from each class, and from the first state, to each class

    @property
    def layer_count(self) -> int:
        return max(1, len(self.layer_class))


_NONE = np.zeros(0, np.int64)
NO_BATCHES = Batches(_NONE, _NONE, _NONE, _NONE, _NONE, _NONE, np.zeros((0, 0)))


class _Memory(NamedTuple):
    """The layers and arcs of one family, numbered from 0. Its jobs are numbered by due date."""

    layers: int
    arc_job: Ints  # The first arcs are those that begin a batch, in the order of the jobs.
    arc_layer: Ints
    choice_layer: Ints
    choice_arc: Ints


def make_batches(machine: Machine, items: Items) -> Batches:
    """Return the layers for these items. All changeovers go by the shortest way."""
    if not machine.longest.any():
        return NO_BATCHES
    families, item_family, sizes = np.unique(
        items["family"], return_inverse=True, return_counts=True
    )
    times = machine.shortest[np.ix_(families, families)]
    family_class = _classes(times)
    class_count = int(family_class.max()) + 1
    if class_count > _MOST_CLASSES:
        return NO_BATCHES
    # Where even a job of the same family needs a changeover, each job is a batch of its own.
    batches_up = times.diagonal() == 0
    memories = _memories(sizes, batches_up)

    arc_items, arc_layers, choice_layers, choice_arcs = [], [], [], []
    layer_class = list(range(class_count))
    opening_arc = np.zeros(len(items), np.int64)
    arc_count = 0
    by_family = np.split(np.lexsort((items["due"], item_family)), sizes.cumsum()[:-1])
    for members, memory, own_class in zip(by_family, memories, family_class, strict=True):
        opening_arc[members] = arc_count + np.arange(len(members))
        arc_items.append(members[memory.arc_job])
        arc_layers.append(len(layer_class) + memory.arc_layer)
        choice_layers.append(len(layer_class) + memory.choice_layer)
        choice_arcs.append(arc_count + memory.choice_arc)
        layer_class += [own_class] * memory.layers
        arc_count += len(memory.arc_job)
    # After a changeover, any job of the class may begin a batch.
    choice_layers.append(family_class[item_family])
    choice_arcs.append(opening_arc)
    # From the first state, so may any job that needs no changeover.
    first_times = machine.shortest[machine.family, families]
    needs_none = first_times[item_family] == 0
    choice_layers.append(np.full(needs_none.sum(), len(layer_class)))
    choice_arcs.append(opening_arc[needs_none])
    layer_class.append(class_count)

    arc_order, first_arc = _grouped(np.concatenate(arc_items), len(items))
    choice_order, first_choice = _grouped(np.concatenate(choice_layers), len(layer_class))
    restarts = ~batches_up & (sizes > 1)
    return Batches(
        first_arc=first_arc,
        arc_item=np.concatenate(arc_items)[arc_order],
        arc_layer=np.concatenate(arc_layers)[arc_order],
        first_choice=first_choice,
        choice_arc=np.argsort(arc_order)[np.concatenate(choice_arcs)[choice_order]],
        layer_class=np.array(layer_class, np.int64),
        changeover=_class_changeovers(times, first_times, family_class, restarts),
    )


def _classes(times: Floats) -> Ints:
    """Return a class for each family. Any grouping is valid, but a class takes its least times."""
    alike = times.copy()
    np.fill_diagonal(alike, 0)
    np.fill_diagonal(alike, alike.max(axis=0))
    numbers: dict[bytes, int] = {}
    profiles = np.hstack([alike, alike.T])
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in profiles], np.int64)


def _class_changeovers(
    times: Floats, first_times: Floats, family_class: Ints, restarts: Bools
) -> Floats:
    """Return the least changeover between classes. A family follows itself if it ``restarts``."""
    count = int(family_class.max()) + 1
    between = times.copy()
    np.fill_diagonal(between, np.where(restarts, times.diagonal(), np.inf))
    least = np.full((count + 1, count), np.inf)
    np.minimum.at(least, (family_class[:, None], family_class), between)
    np.minimum.at(least[count], family_class, np.where(first_times > 0, first_times, np.inf))
    return least


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the stable order of the keys, and where each key from 0 to ``count`` begins in it."""
    order = np.argsort(keys, kind="stable")
    return order, np.searchsorted(keys[order], np.arange(count + 1))


def _memories(sizes: Ints, batches_up: Bools) -> list[_Memory]:
    """Return each family's memory: the longest that leaves the table few enough layers."""
    for neighbours in range(_MOST_NEIGHBOURS, -2, -1):
        memories = [
            _affordable_memory(size, neighbours) if continues else _no_memory(size, continues=False)
            for size, continues in zip(sizes.tolist(), batches_up, strict=True)
        ]
        if sum(memory.layers for memory in memories) <= _MOST_LAYERS:
            break
    return memories


@functools.cache
def _affordable_memory(size: int, most_neighbours: int) -> _Memory:
    for neighbours in range(most_neighbours if size <= _MOST_CHOICES_PER_JOB else -1, -1, -1):
        memory = _neighbour_memory(size, neighbours)
        if len(memory.choice_arc) <= _MOST_CHOICES_PER_JOB * size:
            return memory
    return _no_memory(size, continues=True)


def _no_memory(size: int, continues: bool) -> _Memory:
    """Return a single layer, from which any job may follow if the batch ``continues``."""
    jobs = np.arange(size)
    choices = jobs if continues else jobs[:0]
    return _Memory(1, jobs, np.zeros_like(jobs), np.zeros_like(choices), choices)


def _neighbour_memory(size: int, neighbours: int) -> _Memory:
    """Return the memory in which each job keeps up the memory of so many others."""
    kept = []
    for job in range(size):
        nearest = sorted(range(size), key=lambda other: abs(other - job))
        kept.append(frozenset(nearest[: neighbours + 1]))
    remembered = [frozenset([job]) for job in range(size)]
    layer_of = {jobs: layer for layer, jobs in enumerate(remembered)}
    arc_of = {(job, job): job for job in range(size)}
    choices = []
    # The list grows as new sets of jobs are reached.
    for layer, jobs in enumerate(remembered):
        for job in sorted(set(range(size)) - jobs):
            after = (jobs & kept[job]) | {job}
            if after not in layer_of:
                layer_of[after] = len(remembered)
                remembered.append(after)
            choices.append((layer, arc_of.setdefault((job, layer_of[after]), len(arc_of))))
    arc_job, arc_layer = np.array(list(arc_of), np.int64).T
    choice_layer, choice_arc = np.array(choices, np.int64).reshape(-1, 2).T
    return _Memory(len(remembered), arc_job, arc_layer, choice_layer, choice_arc)
