"""A node of the search tree: the instance with jobs barred from machines, or held in time."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.evaluation import EPSILON
from wearcore.kernels.plan import Shop, identical_machines

Sequence: TypeAlias = tuple[int, ...]
# Every deadline is loosened by this factor, so that no rounding error can bar a schedule.
DEADLINE_SLACK = 1 + 1e-11


@dataclass
class Node:
    """``bound`` holds for every schedule of the node. ``prizes`` and ``starts`` are hints."""

    due: Floats  # a job is charged as if it finished no sooner than this
    deadline: Floats
    bars: tuple[tuple[int, list[int]], ...]  # a job, and machines that it may not use
    bound: float
    prizes: Floats
    starts: list[tuple[int, Sequence]]  # a machine, and a sequence that it could run
    depth: int = 0


def are_identical_without_wear(shop: Shop) -> bool:
    return bool((shop.slowdown == 1).all() and (shop.time == shop.time[0]).all())


def root_deadlines(shop: Shop) -> Floats:
    """On identical machines without wear, no job need start after the others' mean load.

    If one does, some machine is free before then, and moving the job there delays no one.
    """
    if not are_identical_without_wear(shop):
        return shop.deadline
    time = shop.time[0]
    deadline: Floats = ((time.sum() - time) / len(shop.time) + time) * DEADLINE_SLACK
    return deadline


class Groups:
    """A node's shop, with the machines that are identical in it grouped."""

    def __init__(self, shop: Shop, node: Node) -> None:
        time = shop.time.copy()
        for job, machines in node.bars:
            time[machines, job] = np.inf
        slowdown = np.where(time < np.inf, shop.slowdown, 1.0)
        self.shop = Shop(time, slowdown, node.due, shop.weight, node.deadline)
        # The tardiness up to each postponed due date is paid in any case.
        self._paid = float(shop.weight @ (node.due - shop.due))
        self.members = identical_machines(self.shop)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def leaders(self) -> Ints:
        return np.array([machines[0] for machines in self.members], np.int64)

    @cached_property
    def sizes(self) -> Ints:
        return np.array([len(machines) for machines in self.members], np.int64)

    def lagrangian(self, prizes: Floats, floors: Floats) -> float:
        """A bound on the node's schedules, if no sequence has a value below its group's floor."""
        earned, lost = self._paid + prizes.sum(), self.sizes @ floors
        return float(earned + lost - EPSILON * len(prizes) * (earned - lost))

    def adopt(self, starts: list[tuple[int, Sequence]]) -> list[tuple[int, Sequence]]:
        """Machines' sequences as groups' sequences, without the jobs that are barred there."""
        group_of = {k: group for group, machines in enumerate(self.members) for k in machines}
        allowed = (self.shop.time < np.inf).tolist()
        return [(group_of[k], tuple(job for job in jobs if allowed[k][job])) for k, jobs in starts]

    def assign(self, columns: list[tuple[int, Sequence]]) -> list[list[int]]:
        """Give each column in turn a machine, if one is left, and its jobs, if still free."""
        sequences: list[list[int]] = [[] for _ in self.shop.time]
        idle = [machines[::-1] for machines in self.members]
        taken: set[int] = set()
        for group, jobs in columns:
            if idle[group]:
                sequences[idle[group].pop()] = [job for job in jobs if job not in taken]
                taken.update(jobs)
        return sequences
