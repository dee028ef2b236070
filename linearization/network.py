"""A layout as a network, in which each machine's sequence is a path of steps.

A step is a job in a position. A node lies between two positions of a machine, and stands for the
time and the slowdown there. docs/model.md argues why pruning the network is valid.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linearization.cutoff import SLACK
from linearization.layout import Layout, Placement
from wearcore.arrays import Bools, Floats, Ints
from wearcore.evaluation import lenient_due
from wearcore.objective import job_costs

# Every path runs between these two nodes, which all machines share.
SOURCE, SINK = 0, 1


class Steps(NamedTuple):
    """Parallel arrays, in the order of the positions.

    The job starts from ``earliest`` to ``latest``, under a slowdown from ``least`` to ``most``,
    and finishes by ``deadline``.
    """

    job: Ints
    machine: Ints
    position: Ints
    tail: Ints
    head: Ints
    earliest: Floats
    latest: Floats
    least: Floats
    most: Floats
    deadline: Floats

    def take(self, chosen: Bools | Ints | slice) -> "Steps":
        return Steps._make(values[chosen] for values in self)


class Corners(NamedTuple):
    """Ways to take steps, with a column for each step. ``carried`` is the slowdown after it."""

    start: Floats
    slowdown: Floats
    finish: Floats
    carried: Floats
    cost: Floats


@dataclass(frozen=True)
class Network:
    """The steps that are left of ``layout``."""

    layout: Layout
    steps: Steps

    @classmethod
    def of(cls, layout: Layout) -> "Network":
        """Return a network that holds every schedule of the layout."""
        last = layout.instance.num_jobs - 1
        nodes = {slot: node for node, slot in enumerate(layout.slots, start=SINK + 1)}
        rows = []
        for (k, h), places in sorted(layout.slots.items(), key=lambda item: item[0][1]):
            head = SINK if h == last else nodes[k, h + 1]
            for place in places:
                deadline, most = place.latest * (1 + SLACK), place.slowdown * (1 + SLACK)
                ranges = (place.opening, deadline, 0.0, most, deadline)
                # A job may be the first of its machine in any position.
                rows.append((place.job, k, h, SOURCE, head, *ranges))
                if (k, h - 1) in nodes:
                    rows.append((place.job, k, h, nodes[k, h], head, *ranges))
        return cls(layout, Steps._make(map(np.array, zip(*rows, strict=True))))

    def __len__(self) -> int:
        return len(self.steps.job)

    @cached_property
    def nodes(self) -> int:
        """A number above that of every node."""
        return int(max(self.steps.tail.max(), self.steps.head.max())) + 1

    @cached_property
    def layers(self) -> list[slice]:
        """The steps of each position."""
        changes = np.flatnonzero(np.diff(self.steps.position)) + 1
        return list(map(slice, [0, *changes], [*changes, len(self)]))

    @cached_property
    def corners(self) -> Corners:
        """Six ways to take each step, between any of which its cost is linear.

        Four are the corners of its ranges. At the other two, the job finishes on its due date.
        """
        instance, steps = self.layout.instance, self.steps
        time = instance.processing[steps.job, steps.machine]
        wear = instance.wear[steps.job, steps.machine]
        due = lenient_due(instance)[steps.job]
        starts, slowdowns = [], []
        for slowdown in (steps.least, steps.most):
            punctual = np.clip(due - time * (1 + slowdown), steps.earliest, steps.latest)
            with np.errstate(over="ignore"):
                room = np.divide(due - punctual - time, time, out=slowdown.copy(), where=time > 0)
            starts += [steps.earliest, steps.latest, punctual]
            slowdowns += [slowdown, slowdown, np.clip(room, steps.least, steps.most)]
        start, slowdown = np.array(starts), np.array(slowdowns)
        finish = start + time * (1 + slowdown)
        cost = job_costs(instance.weights[steps.job], due, finish)
        return Corners(start, slowdown, finish, (slowdown + wear) / (1 - wear), cost)

    def narrowed_layout(self) -> Layout:
        """Return the layout with only the placements that have a step, and their tighter big-Ms."""
        instance, steps = self.layout.instance, self.steps
        shape = (instance.num_machines, instance.num_jobs, instance.num_jobs)
        most, latest = np.full(shape, -np.inf), np.full(shape, -np.inf)
        index = (steps.machine, steps.position, steps.job)
        np.maximum.at(most, index, steps.most)
        np.maximum.at(latest, index, np.minimum(self.corners.finish.max(axis=0), steps.deadline))

        def narrowed(place: Placement, k: int, h: int) -> Placement:
            finish = min(place.latest, float(latest[k, h, place.job]))
            slowdown = min(place.slowdown, float(most[k, h, place.job]))
            return place._replace(slowdown=slowdown, latest=finish, due=min(place.due, finish))

        slots = {
            (k, h): [narrowed(place, k, h) for place in places if most[k, h, place.job] >= 0]
            for (k, h), places in self.layout.slots.items()
        }
        return replace(self.layout, slots={slot: kept for slot, kept in slots.items() if kept})
