"""The q-levels: the performances that a machine can have at each position of its sequence.

Each job multiplies its machine's performance q by 1 - wear. So q depends on the set of earlier
jobs, and not on their order. Jobs of equal wear form a *group* and are interchangeable, so a
*level* is a count of earlier jobs for each group. Its *slowdown* is 1/q - 1.

A *layout* says which jobs may take each position of each machine.
"""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from linearization.layout import Layout
from linearization.network import Arcs
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance

Groups: TypeAlias = list[list[int]]


@dataclass(frozen=True)
class Levels:
    """One machine's levels, which are numbered from 0.

    Attributes:
        groups: The jobs of each distinct positive wear.
        counts: ``counts[l, g]`` is the number of earlier jobs of group g at level l.
        slowdown: Each level's slowdown.
        by_position: The levels that are possible at each position.
    """

    groups: Groups
    counts: Ints
    slowdown: Floats
    by_position: dict[int, list[int]]

    def slowdowns_at(self, position: int) -> Floats:
        """Return the slowdowns of the levels that are possible at a position."""
        return self.slowdown[self.by_position[position]]

    def after(self, jobs: Collection[int]) -> int:
        """Return the level that running ``jobs`` leaves, which must be among those listed."""
        counts = [sum(job in jobs for job in group) for group in self.groups]
        return int(np.flatnonzero((self.counts == counts).all(axis=1))[0])


class LevelEncoding:
    """Writes a count of jobs for each group as one whole number, its *code*.

    A code has one digit for each group, in the base of the group's size plus one. With groups of
    two jobs and of one, the counts (a, b) have the code a + 3b. ``groups`` gives each machine's
    groups, which need not go by wear. A job in no group leaves the code as it is. The methods take
    arrays, and work on each element.
    """

    def __init__(self, instance: Instance, groups: dict[int, Groups]) -> None:
        # By job and machine: the place value of its group's digit, and the size of its group.
        place_values = np.zeros(instance.processing.shape, object)
        self._group_size = np.ones(place_values.shape, np.int64)
        most_codes = 1
        for machine, own_groups in groups.items():
            place_value = 1
            for group in own_groups:
                place_values[group, machine] = place_value
                self._group_size[group, machine] = len(group)
                place_value *= len(group) + 1
            most_codes = max(most_codes, place_value)
        # Python's own integers are slower, but have room for any number of groups.
        self._place_value = place_values.astype(np.int64) if most_codes < 2**63 else place_values
        self.empty: Ints = np.zeros(1, self._place_value.dtype)  # the code of no jobs

    def add(self, code: Ints, job: Ints, machine: Ints) -> Ints:
        """Return the code after the job has run as well."""
        after: Ints = code + self._place_value[job, machine]
        return after

    def count(self, code: Ints, job: Ints, machine: Ints | int) -> Ints:
        """Return how many jobs of the job's group the code counts, or 0 if it has no group."""
        place_value = self._place_value[job, machine]
        digit = code // np.maximum(place_value, 1) % (self._group_size[job, machine] + 1)
        return np.where(place_value > 0, digit, 0).astype(np.int64)

    def has_room(self, code: Ints, job: Ints, machine: Ints) -> Bools:
        """Return whether the job can still run, as the code does not count its whole group."""
        room: Bools = self.count(code, job, machine) < self._group_size[job, machine]
        return room


def wear_groups(layout: Layout) -> dict[int, Groups]:
    """Return, for each machine, the jobs that it may run, grouped by their positive wear."""
    groups = {}
    for machine in sorted({machine for machine, _ in layout.slots}):
        slots = (layout.slots[machine, position] for position in layout.positions(machine))
        jobs = np.unique([place.job for places in slots for place in places])
        wear = layout.instance.wear[jobs, machine]
        groups[machine] = [jobs[wear == value].tolist() for value in np.unique(wear) if value > 0]
    return groups


def count_levels(layout: Layout) -> int:
    """Return the number of (position, level) pairs in ``all_levels``, without listing them."""
    total = 0
    for machine, groups in wear_groups(layout).items():
        num_positions = len(layout.positions(machine))
        # by_size[s] is the number of levels of s jobs. Each group adds from none to all of its own.
        by_size = np.ones(1, dtype=object)
        for group in groups:
            by_size = np.convolve(by_size, np.ones(len(group) + 1, dtype=object))[:num_positions]
        # A level of s jobs is possible at all but the first s positions.
        total += sum(count * (num_positions - size) for size, count in enumerate(by_size))
    return total


def all_levels(layout: Layout) -> dict[int, Levels]:
    """Return each machine's levels. A position has every level whose jobs fit in before it."""
    levels = {}
    for machine, groups in wear_groups(layout).items():
        positions = layout.positions(machine)
        rows: list[tuple[int, ...]] = [()]
        for group in groups:
            longer = itertools.product(rows, range(len(group) + 1))
            rows = [(*row, count) for row, count in longer if sum(row) + count < len(positions)]
        counts = np.array(rows, dtype=np.int64)
        by_position = {
            position: np.flatnonzero(counts.sum(axis=1) <= earlier).tolist()
            for earlier, position in enumerate(positions)
        }
        slowdown = _slowdowns(layout.instance, machine, groups, counts)
        levels[machine] = Levels(groups, counts, slowdown, by_position)
    return levels


def levels_of_arcs(
    layout: Layout, arcs: Arcs, encoding: LevelEncoding, codes: Ints
) -> dict[int, Levels]:
    """Return each machine's levels, with only those that pruning has left at each position.

    Each of the remaining ``arcs`` is a job in a position, and ``codes`` has the level at which it
    starts. ``encoding`` must group the jobs by wear.
    """
    levels = {}
    for machine, groups in wear_groups(layout).items():
        on_machine = arcs.machine == machine
        distinct_codes, level_of_arc = np.unique(codes[on_machine], return_inverse=True)
        one_of_each_group = np.array([group[0] for group in groups], dtype=np.int64)
        counts = encoding.count(distinct_codes[:, None], one_of_each_group, machine)
        by_position = {
            position: np.unique(level_of_arc[arcs.position[on_machine] == position]).tolist()
            for position in layout.positions(machine)
        }
        slowdown = _slowdowns(layout.instance, machine, groups, counts)
        levels[machine] = Levels(groups, counts, slowdown, by_position)
    return levels


def _slowdowns(instance: Instance, machine: int, groups: Groups, counts: Ints) -> Floats:
    """Return the slowdown of each row of ``counts``, by logarithms that keep tiny wear accurate."""
    wear = instance.wear[[group[0] for group in groups], machine]
    slowdowns: Floats = np.expm1(counts @ -np.log1p(-wear))
    return slowdowns
