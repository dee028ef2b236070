"""A node of the search tree: the instance with jobs barred from machines, or held in time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats, Ints
from wearcore.evaluation import EPSILON
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, identical_machines

# Enumerations hold millions of sequences, and an instance has far fewer than 2 ** 15 jobs.
Sequences: TypeAlias = NDArray[np.int16]
# Every deadline is loosened by this factor, so that no rounding error can bar a schedule.
DEADLINE_SLACK = 1 + 1e-11


class Columns(NamedTuple):
    """Jobs and services, padded with ``NO_JOB``, each row with its group or its machine."""

    jobs: Sequences
    group: Ints

    @classmethod
    def of(cls, sequences: Sequence[Sequence[int]], group: Iterable[int]) -> Self:
        jobs = np.full((len(sequences), max([1, *map(len, sequences)])), NO_JOB, np.int16)
        for row, sequence in zip(jobs, sequences, strict=True):
            row[: len(sequence)] = sequence
        return cls(jobs, np.fromiter(group, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> Self:
        group = np.concatenate([part.group for part in parts])
        jobs = np.full((len(group), max(part.jobs.shape[1] for part in parts)), NO_JOB, np.int16)
        begin = 0
        for part in parts:
            jobs[begin : begin + len(part.jobs), : part.jobs.shape[1]] = part.jobs
            begin += len(part.jobs)
        return cls(jobs, group)

    def take(self, chosen: Ints | Bools | slice) -> "Columns":
        return Columns(self.jobs[chosen], self.group[chosen])


class Priced(NamedTuple):
    """Columns of low value. No sequence of a group has a value below its pricing bound."""

    columns: Columns
    pricing_bounds: Floats
    net_duals: Floats | None = None  # by group, if labelling proved the bounds


class Pricing(Protocol):
    """A way to find a node's columns of low value."""

    @property
    def level(self) -> int:
        """The effort that the last proof took."""

    def explore(self, duals: Floats) -> Priced:
        """Quickly. The pricing bounds may be -inf."""

    def prove(self, duals: Floats, slack: float) -> Iterator[Priced]:
        """Try harder and harder. The last bounds are within ``slack`` of the least values."""

    def restrict(
        self, duals: Floats, priced: Priced, gap: float, level: int
    ) -> tuple["ColumnSet", float, Priced]:
        """At least the columns within ``gap`` of ``priced``, or within the smaller one returned."""


class ColumnSet(ABC):
    """The columns of some nodes, in a form in which all pricing is exact. It never changes."""

    members: list[list[int]]  # the machines of each group
    level = 0

    @abstractmethod
    def within(self, groups: "Groups") -> "ColumnSet":
        """The columns that a node allows."""

    @abstractmethod
    def explore(self, duals: Floats) -> Priced: ...

    @abstractmethod
    def after_fixing(self, duals: Floats, gap: float) -> "ColumnSet": ...

    def prove(self, duals: Floats, slack: float) -> Iterator[Priced]:
        yield self.explore(duals)

    def restrict(
        self, duals: Floats, priced: Priced, gap: float, level: int
    ) -> tuple["ColumnSet", float, Priced]:
        return self.after_fixing(duals, gap), gap, priced


class LoadLimit(NamedTuple):
    """The ``sizes`` of the jobs in the column that holds ``job`` sum to within these limits."""

    job: int
    sizes: Floats
    least: float
    most: float


Rule: TypeAlias = dict[str, Any]


class Step(NamedTuple):
    """One way to prove up to ``bound`` for a node, if its ``cases`` are proved as well."""

    rule: Callable[[float], Rule]  # as the certificate has it, given an error to allow for
    bound: float
    cases: list[list["Step"]]


@dataclass
class Node:
    """``bound`` holds for the optimum that the search keeps, if the node has it.

    ``duals`` and ``starts`` are hints. Without a ``column_set`` the node's columns are found by
    labelling, and ``earliest`` is 0.
    """

    due: Floats  # a job is charged as if it finished no sooner than this
    earliest: Floats  # finishing times
    deadline: Floats
    bars: tuple[tuple[int, list[int]], ...]  # a job, and machines that it may not use
    bound: float
    duals: Floats
    starts: Columns  # by machine
    column_set: ColumnSet | None = None
    depth: int = 0
    loads: tuple[LoadLimit, ...] = ()
    # Where late jobs are counted, what it costs to leave each out of all columns. It may be inf.
    penalty: Floats | None = None
    # A certified run's log. Each copy of a node starts its own.
    steps: list[Step] = field(default_factory=list, init=False)


def is_uniform(shop: Shop) -> bool:
    """Whether the machines are identical, fresh and free, never wear and never wait."""
    fresh = not shop.machine["ready"].any() and (shop.machine["slowness"] == 1).all()
    return bool(
        shop.affine and fresh and (shop.slowdown == 1).all() and (shop.time == shop.time[0]).all()
    )


def root_deadlines(shop: Shop) -> Floats:
    """In a uniform shop, no job need start after the others' mean load.

    If one does, some machine is free before then, and moving the job there delays no one.
    """
    if not is_uniform(shop):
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
        self.shop = shop._replace(
            time=time, slowdown=slowdown, due=node.due, deadline=node.deadline
        )
        self.earliest = node.earliest
        self.loads = node.loads
        self.penalty = np.full(len(node.due), np.inf) if node.penalty is None else node.penalty
        # The tardiness up to each postponed due date is paid in any case.
        self._paid = float(shop.weight @ (node.due - shop.due))
        self.members = node.column_set.members if node.column_set else identical_machines(self.shop)
        self.leaders: Ints = np.array([machines[0] for machines in self.members], np.int64)
        self.sizes: Ints = np.array([len(machines) for machines in self.members], np.int64)
        self.group_of = np.zeros(len(time), np.int64)  # each machine
        self.group_of[np.concatenate(self.members)] = np.repeat(np.arange(len(self)), self.sizes)

    def __len__(self) -> int:
        return len(self.members)

    def lagrangian(self, duals: Floats, pricing_bounds: Floats) -> float:
        """A bound on the node's schedules, given a pricing bound for each group."""
        bound = float(self._paid + np.minimum(duals, self.penalty).sum())
        bound += float(self.sizes @ pricing_bounds)
        return bound - self.rounding_error(duals, pricing_bounds)

    def rounding_error(self, duals: Floats, pricing_bounds: Floats) -> float:
        return float(
            EPSILON * len(duals) * (self._paid + duals.sum() - self.sizes @ pricing_bounds)
        )

    def adopt(self, starts: Columns) -> Columns:
        """Machines' sequences as groups' sequences."""
        return Columns(starts.jobs, self.group_of[starts.group])

    def assign(self, columns: Columns) -> list[list[int]]:
        """Give each column in turn a machine, if one is left, and its jobs, if still free."""
        sequences: list[list[int]] = [[] for _ in self.shop.time]
        idle = [machines[::-1] for machines in self.members]
        taken = {NO_JOB}
        for jobs, group in zip(columns.jobs.tolist(), columns.group.tolist(), strict=True):
            if idle[group]:
                sequence = sequences[idle[group].pop()]
                for job in jobs:
                    if job == SERVICE or job not in taken:
                        sequence.append(job)
                        taken.add(job)
        return sequences
