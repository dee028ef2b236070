"""Branch and price over blocks, which proves a makespan.

A block is a set of jobs between two services. The tree seeks only schedules that meet the *target*,
which lies just below the best makespan so far. Once none is left, that makespan is optimal. The
open node with the least bound is solved first.

The LP evens the machines' loads out with fractions of blocks, and has countless equal ways to do
so. Branching on one job shuts only a few of those. So where the gap is narrow, the tree first
branches on each machine's *totals*: its number of blocks, and the sum of its jobs' times.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from heuristics.construct import complete
from milp.effort import work_allowed
from milp.makespan.annealing import BlockSearch, is_gap_wide, offer_search_for_deadline
from milp.makespan.blocks import BLOCK_COUNT, WHOLE_TIME, Duals, Limits
from milp.makespan.generation import BlockGeneration, Priced
from milp.makespan.master import Relaxation
from milp.makespan.target import Target
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.arrays import Floats
from wearcore.schedule import Schedule

# An enumeration gets so many times its usual effort where no job has a choice of machine left.
_EFFORT_AT_A_LEAF = 30
# A total that is this close to a whole number counts as whole.
_NEARLY_WHOLE = 1e-4
# The bisection of the root's deadline ends at an interval of this relative width.
_BISECTION_WIDTH = 0.002


class _Node(NamedTuple):
    """The schedules within some limits, with a bound on them and duals to start from."""

    limits: Limits
    bound: float
    duals: Duals


class BlockTree:
    """Offers schedules and bounds to a run, until no schedule that meets its target is left."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._search = SideSearch(run)
        self._target = Target(run)
        self._generation = BlockGeneration(run)
        self._open: list[tuple[float, int, _Node]] = []  # a heap
        self._serial_numbers = itertools.count()
        self._least_abandoned = np.inf  # the least bound of any node that could not be solved
        self._is_root = True

    def search(self) -> None:
        """Search the whole tree, unless the run stops first."""
        generation = self._generation
        self._push(_Node(generation.widest_limits, 0.0, generation.first_duals()))
        try:
            while self._open and not self._run.control.stopped:
                *_, node = heapq.heappop(self._open)
                for child in self._expand(node):
                    self._push(child)
                self._is_root = False
                self._report(np.inf)
        finally:
            self._search.close()

    def _push(self, node: _Node) -> None:
        """Add an open node. Among those of equal bound, the newest is solved first."""
        heapq.heappush(self._open, (node.bound, -next(self._serial_numbers), node))

    def _report(self, present_bound: float) -> None:
        """Offer the least bound of the open nodes, and of the one that is being solved."""
        target = self._target
        least_open = self._open[0][0] if self._open else np.inf
        least = min(present_bound, self._least_abandoned, least_open)
        # Each node has left out the schedules that miss the target, which only falls.
        bound = min(target.rounded_up(least), target.bound_after(target.deadline))
        self._run.offer_bound("blocks", bound)

    def _expand(self, node: _Node) -> list[_Node]:
        """Solve a node, and return children that hold all its schedules that meet the target."""
        run = self._run
        if node.bound > self._target.deadline:
            return []
        run.count("nodes")
        run.phase = "column generation" if self._is_root else "branch and price"
        priced, relaxation = self._solve(node)
        node = _Node(node.limits, max(node.bound, priced.bound), priced.duals)
        if relaxation is not None and self._is_root:
            node, tightest = self._bisect_deadline(node, relaxation)
            self._start_search(tightest)

        children = []
        if relaxation is not None and not is_gap_wide(run):
            children = _split_on_total(node.limits, relaxation.totals)
        # While a total is fractional, branching on it gains more than an enumeration would.
        if (self._is_root or not children) and self._close_by_enumeration(node, priced):
            return []
        if relaxation is not None and not children and _has_choices(node.limits):
            children = _split_on_job(node.limits, self._job_shares(relaxation), node.duals.jobs)
        if not children:
            self._least_abandoned = min(self._least_abandoned, node.bound)
        return [node._replace(limits=limits) for limits in children]

    def _solve(self, node: _Node, deadline: float = np.inf) -> tuple[Priced, Relaxation | None]:
        """Generate a node's columns, for the schedules that meet the target and this deadline.

        Between the rounds, report each bound and give local search its turn.
        """
        run = self._run

        def present_deadline() -> float:
            return min(deadline, self._target.deadline)

        def between_rounds(bound: float) -> None:
            self._report(max(node.bound, min(bound, deadline)))
            # The root's LP gives local search its best start, so that waits for it a while.
            if not self._is_root or run.control.work > work_allowed(run, "root of blocks"):
                self._search.give_turn(self._is_root)

        return self._generation.solve(node.limits, present_deadline, node.duals, between_rounds)

    def _bisect_deadline(self, root: _Node, relaxation: Relaxation) -> tuple[_Node, Relaxation]:
        """Raise the root's bound, by finding the earliest deadline that the LP can meet.

        The LP may mix blocks that end well after its makespan with short ones, above all where
        machines are never serviced. An earlier deadline bars those. Return the root with its new
        bound, and the LP's optimum under the earliest deadline that it has met.
        """
        while not self._run.control.stopped:
            met = min(relaxation.latest_end, self._target.deadline)
            if met <= root.bound * (1 + _BISECTION_WIDTH):
                break
            self._offer_rounded(relaxation)
            deadline = (root.bound + met) / 2
            priced, tighter = self._solve(root, deadline)
            # The bound is only for the schedules that end by the deadline.
            root = root._replace(bound=max(root.bound, min(priced.bound, deadline)))
            if priced.bound <= deadline:
                # Pricing does not hold the blocks between services to the deadline.
                if tighter is None or tighter.latest_end > deadline:
                    break
                relaxation = tighter
        return root, relaxation

    def _offer_rounded(self, relaxation: Relaxation) -> Schedule:
        """Offer the LP's blocks, rounded and completed to a schedule, and return that."""
        run = self._run
        shop = run.space.shop_within(max(relaxation.makespan, relaxation.latest_end))
        schedule = complete(shop, self._generation.rounded(relaxation), run.control.flag)
        run.offer_schedule(run.space.evaluate_with_services(schedule).schedule)
        return schedule

    def _start_search(self, relaxation: Relaxation) -> None:
        """Let local search go on from the LP's blocks."""
        run = self._run
        self._search.close()
        schedule = self._offer_rounded(relaxation)
        if is_gap_wide(run):
            offer_search_for_deadline(run, schedule, max(run.lower_bound, relaxation.latest_end))
        search = BlockSearch(run, self._generation.kinds, relaxation.duals.prices, schedule)
        self._search = SideSearch(run, search)

    def _close_by_enumeration(self, node: _Node, priced: Priced) -> bool:
        """Return whether a node is shown to hold no schedule that meets the target.

        Each such schedule that turns up is offered to the run, which lowers the target.
        """
        run = self._run
        generation = self._generation
        effort = 1 if _has_choices(node.limits) else _EFFORT_AT_A_LEAF
        while node.bound <= self._target.deadline:
            found = generation.partition(priced, node.limits.allowed, self._target.deadline, effort)
            if found.columns is None:
                return found.complete
            before = run.upper_bound
            run.offer_schedule(generation.kinds.to_schedule(found.columns))
            if run.upper_bound >= before:
                return False
        return True

    def _job_shares(self, relaxation: Relaxation) -> Floats:
        """Return the share of each job that the LP gives to each machine, by machine and job."""
        instance = self._run.instance
        jobs, kinds = relaxation.blocks
        machines = self._generation.kinds.machine[kinds]
        # The last column takes the padding.
        shares = np.zeros((instance.num_machines, instance.num_jobs + 1))
        np.add.at(shares, (machines[:, None], jobs), relaxation.shares[:, None])
        return shares[:, :-1]


def _has_choices(limits: Limits) -> bool:
    """Return whether any job may still run on more than one machine."""
    return bool((limits.allowed.sum(axis=0) > 1).any())


def _split_on_total(limits: Limits, totals: Floats) -> list[Limits]:
    """Return the limits that round a fractional total down and up, or none if all are whole.

    Counts of blocks go before sums of times. The nearer way is last, so that it is searched first.
    """
    totals = totals.clip(limits.least_totals, limits.most_totals)
    distance = np.abs(totals - totals.round())
    for total in BLOCK_COUNT, WHOLE_TIME:
        place = total, distance[total].argmax()
        if distance[place] > _NEARLY_WHOLE:
            down = limits._replace(most_totals=limits.most_totals.copy())
            down.most_totals[place] = np.floor(totals[place])
            up = limits._replace(least_totals=limits.least_totals.copy())
            up.least_totals[place] = np.ceil(totals[place])
            return [up, down] if totals[place] % 1 < 0.5 else [down, up]
    return []


def _split_on_job(limits: Limits, shares: Floats, job_duals: Floats) -> list[Limits]:
    """Return the limits that bar a job from its main machine in the LP, and that keep it there.

    The job is a dear one that the LP divides evenly. Some job must have a choice of machines.
    """
    shares = np.where(limits.allowed, shares, -1)
    main_share = shares.max(axis=0)
    # The small terms order the jobs that are not divided, or that cost nothing.
    score = (main_share * (1 - main_share) + 0.01) * (job_duals + 1e-300)
    job = int(np.where(limits.allowed.sum(axis=0) > 1, score, -np.inf).argmax())
    is_main = np.arange(len(shares)) == shares[:, job].argmax()
    children = []
    for machines in ~is_main, is_main:
        child = limits._replace(allowed=limits.allowed.copy())
        child.allowed[:, job] &= machines
        children.append(child)
    return children
