"""The data that branch and price passes around: columns, nodes, and the interface of pricing.

- A *node* of the search tree is the instance with restrictions from branching, such as a job that
  is barred from some machines, or that must finish by some time.
- A *group* is a set of machines that are identical at a node.
- A *column* is a sequence of jobs and services for one machine of a group.
- Each job has a *dual*, or price. A column's *value* is its cost less its jobs' duals.
- A *pricing bound* is a lower bound on the values of a group's columns, the empty one included. A
  column's *reduced cost* is its value less that bound.
- The *Lagrangian bound* is the sum of the duals, plus a pricing bound for each machine. A schedule
  runs each job once, so none costs less.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a machine's
full performance.
"""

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
# One step of a proof, as the JSON object that a certificate holds.
Rule: TypeAlias = dict[str, Any]
# Every deadline is loosened by this factor, so that no rounding error can bar a schedule.
DEADLINE_SLACK = 1 + 1e-11


class Columns(NamedTuple):
    """A table of columns. Each row of ``jobs`` holds jobs and services, padded with ``NO_JOB``.

    Columns that pass between nodes have a machine in place of a group, since groups can change.
    """

    jobs: Sequences
    group: Ints

    @classmethod
    def of(cls, sequences: Sequence[Sequence[int]], group: Iterable[int]) -> Self:
        """Return the table of some sequences, given the group of each."""
        width = max([1, *map(len, sequences)])
        jobs = np.full((len(sequences), width), NO_JOB, np.int16)
        for row, sequence in zip(jobs, sequences, strict=True):
            row[: len(sequence)] = sequence
        return cls(jobs, np.fromiter(group, np.int64))

    @classmethod
    def empty(cls) -> Self:
        """Return a table without any column."""
        return cls.of([], [])

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> Self:
        """Return the rows of several tables, in order, padded to the widest."""
        group = np.concatenate([part.group for part in parts])
        width = max(part.jobs.shape[1] for part in parts)
        jobs = np.full((len(group), width), NO_JOB, np.int16)
        begin = 0
        for part in parts:
            jobs[begin : begin + len(part.jobs), : part.jobs.shape[1]] = part.jobs
            begin += len(part.jobs)
        return cls(jobs, group)

    def take(self, chosen: Ints | Bools | slice) -> "Columns":
        """Return the columns that some indices, a mask or a slice select."""
        return Columns(self.jobs[chosen], self.group[chosen])


class Priced(NamedTuple):
    """The result of pricing: some columns of low value, and a pricing bound for each group."""

    columns: Columns
    pricing_bounds: Floats
    # If labelling proved the bounds: the duals that its tables used, by group and then job. They
    # let the certificate's checker build similar tables.
    net_duals: Floats | None = None


class Restriction(NamedTuple):
    """A set that has every column whose reduced cost, under ``priced``, is within ``gap``."""

    columns: "ColumnSet"
    gap: float
    priced: Priced


class Pricing(Protocol):
    """A way to find a node's columns of low value."""

    @property
    def effort_level(self) -> int:
        """The level of effort that the last exact pricing took, or 0 if none needed any."""

    def price_quickly(self, duals: Floats) -> Priced:
        """Return some good columns. The pricing bounds are -inf if none was proved."""

    def price_exactly(self, duals: Floats, slack: float) -> Iterator[Priced]:
        """Yield the results of rising effort. The last bounds are within ``slack`` of exact."""

    def columns_within(self, duals: Floats, priced: Priced, gap: float, level: int) -> Restriction:
        """Return at least the columns whose reduced costs, under ``priced``, are within ``gap``.

        If that takes more than the effort ``level``, the result has a smaller gap.
        """


class ColumnSet(ABC):
    """All the columns that a subtree may use, in a form that is cheap to price exactly.

    It serves as a ``Pricing``. It never changes, so nodes can share one.
    """

    members: list[list[int]]  # the machines of each group
    effort_level = 0

    @abstractmethod
    def allowed_by(self, groups: "Groups") -> "ColumnSet":
        """Return the columns that obey a node's restrictions."""

    @abstractmethod
    def price_quickly(self, duals: Floats) -> Priced:
        """Return some of the best columns, with exact pricing bounds."""

    @abstractmethod
    def after_fixing(self, duals: Floats, gap: float) -> "ColumnSet":
        """Return a smaller set that keeps each column whose reduced cost is at most ``gap``."""

    def price_exactly(self, duals: Floats, slack: float) -> Iterator[Priced]:
        """Yield the result of quick pricing, which is already exact."""
        yield self.price_quickly(duals)

    def columns_within(self, duals: Floats, priced: Priced, gap: float, level: int) -> Restriction:
        """Return the columns within ``gap``, by reduced-cost fixing, which never falls short."""
        return Restriction(self.after_fixing(duals, gap), gap, priced)


class LoadLimit(NamedTuple):
    """A restriction: in a column that holds ``job``, the jobs' ``sizes`` sum to within limits."""

    job: int
    sizes: Floats
    least: float
    most: float


class ProofStep(NamedTuple):
    """One logged way to prove a bound for a node, in a run that writes a certificate.

    It proves up to ``bound``, as far as each of its ``cases`` is proved too. A case is the log of a
    child node.
    """

    rule: Callable[[float], Rule]  # writes the step, given the rounding error to allow for
    bound: float
    cases: list[list["ProofStep"]]


@dataclass
class Node:
    """A subproblem: the restrictions that branching has added, and what is known about it.

    Symmetry rules discard some optimal schedules, but always keep one. ``bound`` holds for that
    schedule, if it obeys this node's restrictions.
    """

    due: Floats  # A job is charged as if it finished no sooner than this.
    earliest: Floats  # the least finishing times, which are 0 unless there is a column set
    deadline: Floats
    barred: tuple[tuple[int, list[int]], ...]  # pairs of a job and machines that it may not use
    bound: float
    duals: Floats  # Column generation starts from these,
    start_columns: Columns  # and from these, which are by machine.
    column_set: ColumnSet | None = None  # Without one, the node is priced by labelling.
    depth: int = 0
    load_limits: tuple[LoadLimit, ...] = ()
    # Where late jobs are counted, what it costs to leave each out of all columns. It may be inf.
    leave_out_cost: Floats | None = None
    # A certified run's log. Each copy of a node starts its own.
    proof_steps: list[ProofStep] = field(default_factory=list, init=False)


def has_plain_machines(shop: Shop) -> bool:
    """Return whether the machines are *plain*, so that a job takes the same time wherever it runs.

    Plain machines are identical, are unworn and ready at time 0, and never wear. They run their
    jobs back to back, with no wait, pause, changeover or service.
    """
    starts_fresh = not shop.machine["ready"].any() and (shop.machine["slowness"] == 1).all()
    never_wears = (shop.wear_factor == 1).all()
    has_equal_times = (shop.time == shop.time[0]).all()  # Each row is a machine.
    return bool(shop.back_to_back and starts_fresh and never_wears and has_equal_times)


def root_deadlines(shop: Shop) -> Floats:
    """Return finishing times that some optimal schedule meets.

    On plain machines, no job need start after the mean load that the others put on a machine. If
    one does, some machine is free before then, and moving the job there delays no other. Any other
    shop keeps its own deadlines.
    """
    if not has_plain_machines(shop):
        return shop.deadline
    time = shop.time[0]
    latest_start = (time.sum() - time) / len(shop.time)
    deadline: Floats = (latest_start + time) * DEADLINE_SLACK
    return deadline


class Groups:
    """A node's view of the shop: its restrictions applied, and its identical machines grouped."""

    def __init__(self, shop: Shop, node: Node) -> None:
        time = shop.time.copy()
        for job, machines in node.barred:
            time[machines, job] = np.inf
        # The wear of a job that cannot run must not tell two machines apart.
        wear_factor = np.where(time < np.inf, shop.wear_factor, 1.0)
        self.shop = shop._replace(
            time=time, wear_factor=wear_factor, due=node.due, deadline=node.deadline
        )
        self.earliest = node.earliest
        self.load_limits = node.load_limits
        self.leave_out_cost = (
            np.full(len(node.due), np.inf) if node.leave_out_cost is None else node.leave_out_cost
        )
        # The tardiness up to each postponed due date is paid in any case.
        self._fixed_cost = float(shop.weight @ (node.due - shop.due))
        # The machines of each group. A column set keeps the groups that it was made for.
        self.members = node.column_set.members if node.column_set else identical_machines(self.shop)
        self.first_machines: Ints = np.array([machines[0] for machines in self.members], np.int64)
        self.sizes: Ints = np.array([len(machines) for machines in self.members], np.int64)
        self.group_of = np.zeros(len(time), np.int64)  # by machine
        self.group_of[np.concatenate(self.members)] = np.repeat(np.arange(len(self)), self.sizes)

    def __len__(self) -> int:
        return len(self.members)

    def lagrangian_bound(self, duals: Floats, pricing_bounds: Floats) -> float:
        """Return a lower bound on the node's schedules, given a pricing bound for each group."""
        bound = float(self._fixed_cost + np.minimum(duals, self.leave_out_cost).sum())
        bound += float(self.sizes @ pricing_bounds)
        return bound - self.rounding_error(duals, pricing_bounds)

    def rounding_error(self, duals: Floats, pricing_bounds: Floats) -> float:
        """Return an estimate of the floating-point error in the Lagrangian bound."""
        # No pricing bound is positive, so this adds up the sizes of the bound's terms.
        magnitude = self._fixed_cost + duals.sum() - self.sizes @ pricing_bounds
        return float(EPSILON * len(duals) * magnitude)

    def by_group(self, by_machine: Columns) -> Columns:
        """Return the same columns, each with its machine replaced by that machine's group."""
        return Columns(by_machine.jobs, self.group_of[by_machine.group])

    def assign_machines(self, columns: Columns) -> list[list[int]]:
        """Return a sequence for each machine, by giving each column in turn one of its group.

        A column is skipped if its group has no machine left. A job stays only where it first
        occurs, and some jobs may be missing altogether.
        """
        sequences: list[list[int]] = [[] for _ in self.shop.time]
        idle = [machines[::-1] for machines in self.members]
        taken = {NO_JOB}
        for jobs, group in zip(columns.jobs.tolist(), columns.group.tolist(), strict=True):
            if not idle[group]:
                continue
            sequence = sequences[idle[group].pop()]
            for job in jobs:
                if job == SERVICE or job not in taken:
                    sequence.append(job)
                    taken.add(job)
        return sequences
