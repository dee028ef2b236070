"""What a completion table remembers of the jobs just run, where there are changeovers.

A completion table is a dynamic program over one machine's time and slowness, in which jobs may
repeat. If a job could follow itself, or two jobs of a family could take turns, one changeover would
serve for any amount of work, and the bound would hardly see changeovers at all. So the table also
remembers jobs of the present *batch*, which is a run of one family, and bars them from coming again
in it. Each cell has a *layer* for each set of jobs that it may remember.

A small family is remembered in full. In a larger one, a job is forgotten once the batch goes on
to a job that does not have it among its *neighbours* by due date, as in the ng-routes of vehicle
routing. Forgetting only lets more sequences in, so the bound stays valid.

Families that the changeovers treat alike form a *class*, and the table changes over from class to
class. An *item* is a job in the machine's pricing problem.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *family* is a
kind of job, and a *changeover* sets a machine up for another family.
"""

import functools
from typing import NamedTuple

import numpy as np

from milp.bounds.items import Items, Machine
from wearcore.arrays import Bools, Floats, Ints

# With more classes, a table leaves changeovers out.
_MOST_CLASSES = 120
# Jobs get fewer neighbours, or no memory at all, to keep within these.
_MOST_NEIGHBOURS = 2
_MOST_CHOICES_PER_JOB = 24
_MOST_LAYERS = 160


class Batches(NamedTuple):
    """The layers of a cell, and the ways between them. Without changeovers, all are empty.

    The first layers are for a machine that has just changed over, one for each class. Then come
    those within a batch, and last the one for the machine's initial state.

    An *arc* is an item together with the layer that running it leads to. Each item's first arc is
    the one that begins a batch. A layer's *choices* are the arcs that it can take with no
    changeover.
    """

    first_arc: Ints  # Item i has the arcs from first_arc[i] up to first_arc[i + 1].
    arc_item: Ints
    arc_layer: Ints
    first_choice: Ints  # Layer k has the choices from first_choice[k] up to first_choice[k + 1].
    choice_arc: Ints
    layer_class: Ints  # the class that a layer is set up for, or one past the last if initial
    changeover: Floats  # the time from each class, and last from the initial state, to each class

    @property
    def layer_count(self) -> int:
        """The number of layers, which is 1 without changeovers."""
        return max(1, len(self.layer_class))


_EMPTY = np.zeros(0, np.int64)
_NO_BATCHES = Batches(
    first_arc=_EMPTY,
    arc_item=_EMPTY,
    arc_layer=_EMPTY,
    first_choice=_EMPTY,
    choice_arc=_EMPTY,
    layer_class=_EMPTY,
    changeover=np.zeros((0, 0)),
)


class _FamilyMemory(NamedTuple):
    """The layers, arcs and choices within a batch of one family, each numbered from 0.

    The family's jobs are numbered by due date. Arc j is the one with which job j begins a batch.
    """

    layer_count: int
    arc_job: Ints
    arc_layer: Ints
    choice_layer: Ints  # Choice c lets the layer choice_layer[c] take the arc choice_arc[c].
    choice_arc: Ints


class _Family(NamedTuple):
    """One family of the items."""

    members: Ints  # the indices of its items, by due date
    memory: _FamilyMemory


def make_batches(machine: Machine, items: Items) -> Batches:
    """Return the layers for these items. Every changeover takes the time of its shortest way."""
    if not machine.longest_changeover.any():
        return _NO_BATCHES
    family_ids, item_family, sizes = np.unique(
        items["family"], return_inverse=True, return_counts=True
    )
    times = machine.shortest_changeover[np.ix_(family_ids, family_ids)]
    family_class = _classes(times)
    if int(family_class.max()) + 1 > _MOST_CLASSES:
        return _NO_BATCHES
    # Where even a job of the same family needs a changeover, each job is a batch of its own.
    forms_batches = times.diagonal() == 0
    members = np.split(np.lexsort((items["due"], item_family)), sizes.cumsum()[:-1])
    initial_times = machine.shortest_changeover[machine.family, family_ids]
    follows_itself = ~forms_batches & (sizes > 1)
    return _join_families(
        families=list(map(_Family, members, _memories(sizes, forms_batches))),
        item_class=family_class[item_family],
        needs_no_changeover=initial_times[item_family] == 0,
        changeover=_class_changeovers(times, initial_times, family_class, follows_itself),
    )


def _join_families(
    families: list[_Family], item_class: Ints, needs_no_changeover: Bools, changeover: Floats
) -> Batches:
    """Return the batches that hold all the families' layers, and the choices that begin a batch.

    ``needs_no_changeover`` says which items can run first as the machine is set up at the start.
    """
    class_count = changeover.shape[1]
    layer_class = list(range(class_count))
    arc_items = []
    arc_layers = []
    choice_layers = []
    choice_arcs = []
    opening_arc = np.zeros(len(item_class), np.int64)
    arc_count = 0
    for members, memory in families:
        first_layer = len(layer_class)
        opening_arc[members] = arc_count + np.arange(len(members))
        arc_items.append(members[memory.arc_job])
        arc_layers.append(first_layer + memory.arc_layer)
        choice_layers.append(first_layer + memory.choice_layer)
        choice_arcs.append(arc_count + memory.choice_arc)
        layer_class += [item_class[members[0]]] * memory.layer_count
        arc_count += len(memory.arc_job)
    # After a changeover, any job of the class may begin a batch.
    choice_layers.append(item_class)
    choice_arcs.append(opening_arc)
    # From the initial state, so may any job that needs no changeover.
    initial_layer = len(layer_class)
    choice_layers.append(np.full(needs_no_changeover.sum(), initial_layer))
    choice_arcs.append(opening_arc[needs_no_changeover])
    layer_class.append(class_count)

    arc_order, first_arc = _group_by(np.concatenate(arc_items), len(item_class))
    choice_order, first_choice = _group_by(np.concatenate(choice_layers), len(layer_class))
    new_arc_number = np.argsort(arc_order)
    return Batches(
        first_arc=first_arc,
        arc_item=np.concatenate(arc_items)[arc_order],
        arc_layer=np.concatenate(arc_layers)[arc_order],
        first_choice=first_choice,
        choice_arc=new_arc_number[np.concatenate(choice_arcs)[choice_order]],
        layer_class=np.array(layer_class, np.int64),
        changeover=changeover,
    )


def _classes(times: Floats) -> Ints:
    """Return a class for each family, given the changeover times between the families.

    Families share a class if their times from and to all families agree. Any grouping would be
    valid, since a class takes the least times of its families, but this one loses little.
    """
    # A family's time to itself would set it apart, so the longest time into it stands in for that.
    comparable = times.copy()
    np.fill_diagonal(comparable, 0)
    np.fill_diagonal(comparable, comparable.max(axis=0))
    profiles = np.hstack([comparable, comparable.T])
    class_of: dict[bytes, int] = {}
    classes = [class_of.setdefault(profile.tobytes(), len(class_of)) for profile in profiles]
    return np.array(classes, np.int64)


def _class_changeovers(
    times: Floats, initial_times: Floats, family_class: Ints, follows_itself: Bools
) -> Floats:
    """Return the least changeover time from each class, and last from the start, to each class.

    ``times`` are between families, and ``initial_times`` from the machine's initial state. A
    family's time to itself counts only if it ``follows_itself`` with a changeover. An initial time
    of 0 does not count either, since the initial layer can take that family's jobs directly.
    """
    class_count = int(family_class.max()) + 1
    between = times.copy()
    np.fill_diagonal(between, np.where(follows_itself, times.diagonal(), np.inf))
    least = np.full((class_count + 1, class_count), np.inf)
    np.minimum.at(least, (family_class[:, None], family_class), between)
    from_start = np.where(initial_times > 0, initial_times, np.inf)
    np.minimum.at(least[class_count], family_class, from_start)
    return least


def _group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the stable order of the keys, and where each key from 0 to ``count`` begins in it."""
    order = np.argsort(keys, kind="stable")
    return order, np.searchsorted(keys[order], np.arange(count + 1))


def _memories(sizes: Ints, forms_batches: Bools) -> list[_FamilyMemory]:
    """Return each family's memory, with the most neighbours that leave few enough layers in all."""
    # The last try, with -1 neighbours, remembers nothing.
    for neighbours in range(_MOST_NEIGHBOURS, -2, -1):
        memories = [
            _affordable_memory(size, neighbours) if in_batches else _no_memory(size, in_batches)
            for size, in_batches in zip(sizes.tolist(), forms_batches, strict=True)
        ]
        if sum(memory.layer_count for memory in memories) <= _MOST_LAYERS:
            break
    return memories


@functools.cache
def _affordable_memory(size: int, most_neighbours: int) -> _FamilyMemory:
    """Return the longest memory for a family of ``size`` jobs that has few enough choices."""
    if size <= _MOST_CHOICES_PER_JOB:
        for neighbours in range(most_neighbours, -1, -1):
            memory = _neighbour_memory(size, neighbours)
            if len(memory.choice_arc) <= _MOST_CHOICES_PER_JOB * size:
                return memory
    return _no_memory(size, forms_batches=True)


def _no_memory(size: int, forms_batches: bool) -> _FamilyMemory:
    """Return a single layer. Any job of the family may follow if it ``forms_batches``, or none."""
    jobs = np.arange(size)
    choices = jobs if forms_batches else jobs[:0]
    return _FamilyMemory(
        layer_count=1,
        arc_job=jobs,
        arc_layer=np.zeros_like(jobs),
        choice_layer=np.zeros_like(choices),
        choice_arc=choices,
    )


def _neighbour_memory(size: int, neighbours: int) -> _FamilyMemory:
    """Return the memory in which running a job forgets all but it and its nearest ``neighbours``.

    The layers are the sets of remembered jobs that a batch can reach, found breadth first.
    """
    neighbourhoods = []
    for job in range(size):
        nearest = sorted(range(size), key=lambda other: abs(other - job))
        neighbourhoods.append(frozenset(nearest[: neighbours + 1]))
    layers = [frozenset([job]) for job in range(size)]
    layer_of = {remembered: layer for layer, remembered in enumerate(layers)}
    arc_of = {(job, job): job for job in range(size)}  # by job and the layer that it leads to
    choices = []
    # The list grows as new sets of jobs are reached.
    for layer, remembered in enumerate(layers):
        for job in sorted(set(range(size)) - remembered):
            after = (remembered & neighbourhoods[job]) | {job}
            if after not in layer_of:
                layer_of[after] = len(layers)
                layers.append(after)
            arc = arc_of.setdefault((job, layer_of[after]), len(arc_of))
            choices.append((layer, arc))
    arc_job, arc_layer = np.array(list(arc_of), np.int64).T
    choice_layer, choice_arc = np.array(choices, np.int64).reshape(-1, 2).T
    return _FamilyMemory(len(layers), arc_job, arc_layer, choice_layer, choice_arc)
