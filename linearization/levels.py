"""The q-levels: the performance that each set of earlier jobs leaves on a machine.

Jobs of equal wear are interchangeable, so a level is a count of jobs for each distinct wear.
"""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from linearization.layout import Layout
from linearization.network import Steps
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance

Groups: TypeAlias = list[list[int]]


@dataclass(frozen=True)
class Levels:
    """One machine's levels.

    ``groups`` lists the jobs of each distinct positive wear. Level l follows ``counts[l, g]`` jobs
    of group g, and has q = 1 / (1 + ``slowdown[l]``). ``at`` gives each position's levels.
    """

    groups: Groups
    counts: Ints
    slowdown: Floats
    at: dict[int, list[int]]

    def after(self, jobs: Collection[int]) -> int:
        """The level that running ``jobs`` leaves."""
        counts = [sum(job in jobs for job in group) for group in self.groups]
        return int(np.flatnonzero((self.counts == counts).all(axis=1))[0])


class Tally:
    """Counts a machine's jobs by group, in one whole number that has a digit for each group."""

    def __init__(self, instance: Instance, groups: dict[int, Groups]) -> None:
        unit = np.zeros(instance.processing.shape, object)
        self._size = np.ones(unit.shape, np.int64)
        largest = 1
        for machine, own in groups.items():
            value = 1
            for group in own:
                unit[group, machine] = value
                self._size[group, machine] = len(group)
                value *= len(group) + 1
            largest = max(largest, value)
        # Python's own integers are slower, but have room for any number of groups.
        self._unit = unit.astype(np.int64) if largest < 2**63 else unit
        self.empty: Ints = np.zeros(1, self._unit.dtype)

    def add(self, level: Ints, job: Ints, machine: Ints) -> Ints:
        """Return the level that each job leaves."""
        after: Ints = level + self._unit[job, machine]
        return after

    def count(self, level: Ints, job: Ints, machine: Ints | int) -> Ints:
        """Return how many jobs of the job's group each level has: 0 for a job without a group."""
        unit = self._unit[job, machine]
        digit = level // np.maximum(unit, 1) % (self._size[job, machine] + 1)
        return np.where(unit > 0, digit, 0).astype(np.int64)

    def has_room(self, level: Ints, job: Ints, machine: Ints) -> Bools:
        """Return whether the job could still follow each level."""
        room: Bools = self.count(level, job, machine) < self._size[job, machine]
        return room


def wear_groups(layout: Layout) -> dict[int, Groups]:
    """Return each machine's jobs of each distinct positive wear."""
    groups = {}
    for machine in sorted({machine for machine, _ in layout.slots}):
        slots = (layout.slots[machine, position] for position in layout.positions(machine))
        jobs = np.unique([place.job for places in slots for place in places])
        wear = layout.instance.wear[jobs, machine]
        groups[machine] = [jobs[wear == value].tolist() for value in np.unique(wear) if value > 0]
    return groups


def count_levels(layout: Layout) -> int:
    """Return the number of (position, level) pairs of ``all_levels``, without listing them."""
    total = 0
    for machine, groups in wear_groups(layout).items():
        positions = len(layout.positions(machine))
        by_size = np.ones(1, dtype=object)
        for group in groups:
            by_size = np.convolve(by_size, np.ones(len(group) + 1, dtype=object))[:positions]
        total += sum(count * (positions - size) for size, count in enumerate(by_size))
    return total


def all_levels(layout: Layout) -> dict[int, Levels]:
    """Give each position every level whose jobs fit in the positions before it."""
    levels = {}
    for machine, groups in wear_groups(layout).items():
        positions = layout.positions(machine)
        rows: list[tuple[int, ...]] = [()]
        for group in groups:
            longer = itertools.product(rows, range(len(group) + 1))
            rows = [(*row, count) for row, count in longer if sum(row) + count < len(positions)]
        counts = np.array(rows, dtype=np.int64)
        at = {
            position: np.flatnonzero(counts.sum(axis=1) <= earlier).tolist()
            for earlier, position in enumerate(positions)
        }
        levels[machine] = _levels(layout, machine, groups, counts, at)
    return levels


def levels_of_steps(layout: Layout, steps: Steps, tally: Tally, level: Ints) -> dict[int, Levels]:
    """Give each position the levels of its steps, which ``tally`` has counted by wear."""
    levels = {}
    for machine, groups in wear_groups(layout).items():
        own = steps.machine == machine
        distinct, index = np.unique(level[own], return_inverse=True)
        samples = np.array([group[0] for group in groups], dtype=np.int64)
        counts = tally.count(distinct[:, None], samples, machine)
        at = {
            position: np.unique(index[steps.position[own] == position]).tolist()
            for position in layout.positions(machine)
        }
        levels[machine] = _levels(layout, machine, groups, counts, at)
    return levels


def _levels(
    layout: Layout, machine: int, groups: Groups, counts: Ints, at: dict[int, list[int]]
) -> Levels:
    wear = layout.instance.wear[[group[0] for group in groups], machine]
    return Levels(groups, counts, np.expm1(counts @ -np.log1p(-wear)), at)
