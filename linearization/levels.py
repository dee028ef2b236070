"""The q-levels: the performance that each set of earlier jobs leaves on a machine.

Jobs of equal wear are interchangeable, so a level is a count of jobs for each distinct wear.
"""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from linearization.cutoff import earliest_finishes, least_tardiness
from linearization.layout import Layout
from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance


@dataclass(frozen=True)
class Levels:
    """One machine's levels.

    ``groups`` lists the jobs of each distinct positive wear. Level l follows ``counts[l, g]`` jobs
    of group g, and has q = 1 / (1 + ``slowdown[l]``). ``at`` gives each position's levels.
    """

    groups: list[list[int]]
    counts: Ints
    slowdown: Floats
    at: dict[int, list[int]]

    def after(self, jobs: Collection[int]) -> int:
        """The level that running ``jobs`` leaves."""
        counts = [sum(job in jobs for job in group) for group in self.groups]
        return int(np.flatnonzero((self.counts == counts).all(axis=1))[0])


def count_levels(instance: Instance) -> int:
    """The number of (position, level) pairs before preprocessing, without listing them."""
    total = 0
    for machine in range(instance.num_machines):
        jobs = np.flatnonzero(instance.eligible[:, machine])
        by_size = np.ones(1, dtype=object)
        for group in _wear_groups(instance.wear[:, machine], jobs):
            by_size = np.convolve(by_size, np.ones(len(group) + 1, dtype=object))
        total += sum(count * (len(jobs) - size) for size, count in enumerate(by_size))
    return total


def enumerate_levels(layout: Layout, machine: int) -> Levels:
    """The levels that each position of ``machine`` can have within the layout's allowance."""
    positions = layout.positions(machine)
    jobs = np.array([place.job for place in layout.slots[machine, positions[-1]]])
    wear = layout.instance.wear[:, machine]
    groups = _wear_groups(wear, jobs)
    choices = itertools.product(*(range(len(group) + 1) for group in groups))
    counts = np.array([row for row in choices if sum(row) < len(positions)], dtype=np.int64)
    slowdown = np.expm1(counts @ -np.log1p(-wear[[group[0] for group in groups]]))
    levels = Levels(groups, counts, slowdown, {position: [] for position in positions})
    sizes = counts.sum(axis=1)
    for size in np.unique(sizes).tolist():
        members = np.flatnonzero(sizes == size)
        costs = _least_costs(layout, machine, jobs, levels, members, len(positions) - size)
        for position, cost in zip(reversed(positions), costs, strict=False):
            most = max(place.slowdown for place in layout.slots[machine, position])
            possible = (cost <= layout.allowance.budget) & (slowdown[members] <= most * (1 + 1e-9))
            levels.at[position] += members[possible].tolist()
    return levels


def _wear_groups(wear: Floats, jobs: Ints) -> list[list[int]]:
    return [jobs[wear[jobs] == value].tolist() for value in np.unique(wear[jobs]) if value > 0]


def _least_costs(
    layout: Layout, machine: int, jobs: Ints, levels: Levels, members: Ints, room: int
) -> list[Floats]:
    """Bounds on the machine's cost if 1, 2... ``room`` jobs follow each of equally long levels."""
    instance = layout.instance
    times, wear = instance.processing[:, machine], instance.wear[jobs, machine]
    groups = [*levels.groups, jobs[wear == 0].tolist()]
    counts = np.pad(levels.counts[members], ((0, 0), (0, 1)))
    left = np.array([len(group) for group in groups]) - counts

    def kindest(chosen: Ints) -> tuple[Floats, Floats]:
        # A level does not say which jobs of a group it took: assume the shortest and latest due.
        taken = np.hstack([np.arange(len(g)) < chosen[:, [i]] for i, g in enumerate(groups)])
        shortest = np.concatenate([np.sort(times[group]) for group in groups])
        latest = np.concatenate([np.sort(layout.allowance.due[group])[::-1] for group in groups])
        picks = np.nonzero(taken)[1].reshape(len(members), -1)
        return np.sort(shortest[picks]), np.sort(latest[picks])

    (head_times, head_due), (tail_times, tail_due) = kindest(counts), kindest(left)
    head = earliest_finishes(head_times, wear)
    tail = earliest_finishes(tail_times[:, :room], wear) * (1 + levels.slowdown[members, None])
    tail += head.max(axis=1, initial=0.0, keepdims=True)
    head_cost, weight = least_tardiness(head, head_due), instance.weights[jobs].min()
    return [
        weight * (head_cost + least_tardiness(tail[:, :count], tail_due))
        for count in range(1, room + 1)
    ]
