"""A position model as a network, in which each machine's sequence of jobs is a path.

A *layout* lists the *placements*: which job may take which position of which machine. An *arc* is
a placement that leads from its *tail* node to its *head* node. A node lies between two positions of
a machine, and stands for the time and the slowdown there. The *slowdown* is 1/q - 1 at performance
q, so a job takes its base time multiplied by 1 + slowdown.

Pruning drops arcs and splits nodes, after which a placement can have many arcs. docs/model.md
argues why that is valid.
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


class Arcs(NamedTuple):
    """Arcs as parallel arrays, sorted by position.

    In every schedule that uses an arc, the job's start and its slowdown are within the arc's two
    ranges, and it finishes by the ``deadline``.
    """

    job: Ints
    machine: Ints
    position: Ints
    tail: Ints
    head: Ints
    min_start: Floats
    max_start: Floats
    min_slowdown: Floats
    max_slowdown: Floats
    deadline: Floats

    def take(self, chosen: Bools | Ints | slice) -> "Arcs":
        """Return the arcs that a mask, a list of indices or a slice selects."""
        return Arcs._make(values[chosen] for values in self)


class Corners(NamedTuple):
    """Points in the arcs' ranges of start and slowdown, and what running the job there gives.

    Each array has a row for each corner and a column for each arc. ``cost`` is the job's weighted
    tardiness.
    """

    start: Floats
    slowdown: Floats
    finish: Floats
    slowdown_after: Floats
    cost: Floats


@dataclass(frozen=True)
class Network:
    """The arcs that are left of a layout. Its length is their number."""

    layout: Layout
    arcs: Arcs

    @classmethod
    def of(cls, layout: Layout) -> "Network":
        """Return a network of all the layout's schedules, with one node before each position."""
        last_position = layout.instance.num_jobs - 1
        node_before = {slot: node for node, slot in enumerate(layout.slots, start=SINK + 1)}
        rows = []
        for machine, position in sorted(layout.slots, key=lambda slot: slot[1]):
            head = SINK if position == last_position else node_before[machine, position + 1]
            # A machine fills its last positions, so its first job may be in any of them.
            tails = [SOURCE]
            if (machine, position - 1) in node_before:
                tails.append(node_before[machine, position])
            for place in layout.slots[machine, position]:
                deadline = place.latest * (1 + SLACK)
                starts = (place.opening, deadline)
                slowdowns = (0.0, place.slowdown * (1 + SLACK))
                for tail in tails:
                    arc = (place.job, machine, position, tail, head, *starts, *slowdowns, deadline)
                    rows.append(arc)
        return cls(layout, Arcs._make(map(np.array, zip(*rows, strict=True))))

    def __len__(self) -> int:
        return len(self.arcs.job)

    @cached_property
    def num_nodes(self) -> int:
        """One more than the highest node. Some lower nodes may have lost all their arcs."""
        return int(max(self.arcs.tail.max(), self.arcs.head.max())) + 1

    @cached_property
    def layers(self) -> list[slice]:
        """The slice of the arcs that each position has, on all machines together, in order."""
        boundaries = np.flatnonzero(np.diff(self.arcs.position)) + 1
        return list(map(slice, [0, *boundaries], [*boundaries, len(self)]))

    @cached_property
    def corners(self) -> Corners:
        """Six points for each arc, among which its cost plus any linear term is least.

        An arc's ranges form a rectangle. Its cost is linear on either side of the line where the
        job finishes on its due date. Four points are the rectangle's corners, and two are where
        that line meets its edges, or the nearest corner if it does not.
        """
        instance = self.layout.instance
        arcs = self.arcs
        time = instance.processing[arcs.job, arcs.machine]
        wear = instance.wear[arcs.job, arcs.machine]
        due = lenient_due(instance)[arcs.job]
        starts = []
        slowdowns = []
        for slowdown in (arcs.min_slowdown, arcs.max_slowdown):
            on_time_start = np.clip(due - time * (1 + slowdown), arcs.min_start, arcs.max_start)
            # If that start was clipped, another slowdown brings the finish to the due date.
            with np.errstate(over="ignore"):
                on_time_slowdown = np.divide(
                    due - on_time_start - time, time, out=slowdown.copy(), where=time > 0
                )
            on_time_slowdown = np.clip(on_time_slowdown, arcs.min_slowdown, arcs.max_slowdown)
            starts += [arcs.min_start, arcs.max_start, on_time_start]
            slowdowns += [slowdown, slowdown, on_time_slowdown]
        start = np.array(starts)
        slowdown = np.array(slowdowns)
        finish = start + time * (1 + slowdown)
        return Corners(
            start=start,
            slowdown=slowdown,
            finish=finish,
            slowdown_after=slowdown_after(slowdown, wear),
            cost=job_costs(instance.weights[arcs.job], due, finish),
        )

    def narrowed_layout(self) -> Layout:
        """Return the layout with only the placements that have an arc, and their tighter bounds."""
        instance = self.layout.instance
        arcs = self.arcs
        # By machine, position and job. A placement without an arc keeps -inf.
        shape = (instance.num_machines, instance.num_jobs, instance.num_jobs)
        max_slowdown = np.full(shape, -np.inf)
        max_finish = np.full(shape, -np.inf)
        index = (arcs.machine, arcs.position, arcs.job)
        np.maximum.at(max_slowdown, index, arcs.max_slowdown)
        np.maximum.at(max_finish, index, np.minimum(self.corners.finish.max(axis=0), arcs.deadline))

        def narrowed(place: Placement, slot: tuple[int, int]) -> Placement:
            """Return the placement with bounds that are no wider than those of its arcs."""
            finish = min(place.latest, float(max_finish[slot][place.job]))
            slowdown = min(place.slowdown, float(max_slowdown[slot][place.job]))
            return place._replace(slowdown=slowdown, latest=finish, due=min(place.due, finish))

        slots = {}
        for slot, places in self.layout.slots.items():
            kept = [narrowed(place, slot) for place in places if max_slowdown[slot][place.job] >= 0]
            if kept:
                slots[slot] = kept
        return replace(self.layout, slots=slots)


def slowdown_after(slowdown: Floats, wear: Floats) -> Floats:
    """Return the slowdown that a job leaves, as it multiplies the performance by 1 - wear."""
    return (slowdown + wear) / (1 - wear)
