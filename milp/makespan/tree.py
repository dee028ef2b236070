"""Branch and price over blocks, depth first. A branch gives a job a machine, or bars it."""

from typing import NamedTuple

import numpy as np

from heuristics.construct import complete
from milp.columns.node import Columns
from milp.effort import allowed
from milp.makespan.block_search import BlockSearch
from milp.makespan.generation import BlockGeneration, Priced
from milp.makespan.master import Duals, Relaxation
from milp.makespan.target import Target
from milp.run import Run
from milp.side_search import SideSearch
from milp.tuning import Blocks
from wearcore.arrays import Bools, Floats


class _Node(NamedTuple):
    """The schedules that run each job where it is ``allowed``. ``duals`` are a hint."""

    allowed: Bools  # by machine and job
    bound: float
    duals: Duals


class BlockTree:
    """Offers schedules and bounds to a run, until no schedule that meets its target is left."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._search = SideSearch(run)
        self._target = Target(run)
        self._generation = BlockGeneration(run)
        self._open: list[_Node] = []
        self._least_unproved = np.inf
        self._is_root = True

    def search(self) -> None:
        """Search the whole tree, unless the run stops first."""
        run = self._run
        root = _Node(run.instance.eligible.T.copy(), 0.0, self._generation.first_duals())
        self._open.append(root)
        try:
            while self._open and not run.control.stopped:
                children = self._split(self._open.pop())
                self._open += children
                self._is_root = False
                self._report(np.inf)
        finally:
            self._search.close()

    def _report(self, present_bound: float) -> None:
        """Offer the least bound of the open nodes, and of the one that is being solved."""
        target = self._target
        least = min(present_bound, self._least_unproved, *(node.bound for node in self._open))
        # Each node has left out the schedules that miss the target, which only falls.
        bound = min(target.rounded_up(least), target.bound_after(target.deadline))
        self._run.offer_bound("blocks", bound)

    def _split(self, node: _Node) -> list[_Node]:
        """Return nodes that hold all of a node's schedules that meet the target."""
        run = self._run
        if node.bound > self._target.deadline:
            return []
        run.count("nodes")
        run.phase = "column generation" if self._is_root else "branch and price"

        def between_rounds(bound: float) -> None:
            self._report(max(bound, node.bound))
            # The root's LP gives local search its best start.
            if not self._is_root or run.control.work > allowed(run, "root of blocks"):
                self._search.attend(self._is_root)

        priced, relaxation = self._generation.solve(node.allowed, node.duals, between_rounds)
        node = _Node(node.allowed, max(node.bound, priced.bound), priced.duals)
        if relaxation is not None and self._is_root:
            self._search_from(relaxation)
        choices = node.allowed.sum(axis=0) > 1
        effort = 1 if choices.any() else Blocks.GREAT_EFFORT
        if self._close(node, priced, effort):
            return []
        if relaxation is None or not choices.any():
            self._least_unproved = min(self._least_unproved, node.bound)
            return []
        jobs, lanes = relaxation.blocks
        by_machine = Columns(jobs, self._generation.lanes.machine[lanes])
        return _branch(node, by_machine, relaxation.shares)

    def _search_from(self, relaxation: Relaxation) -> None:
        """Offer the LP's blocks as a schedule, and let local search go on from those."""
        run = self._run
        shop = run.space.shop_within(relaxation.makespan)
        schedule = complete(shop, self._generation.rounded(relaxation), run.control.flag)
        run.offer_schedule(run.space.completed(schedule).schedule)
        self._search.close()
        search = BlockSearch(run, self._generation.lanes, relaxation.duals.prices, schedule)
        self._search = SideSearch(run, search)

    def _close(self, node: _Node, priced: Priced, effort: int) -> bool:
        """Return whether the node is shown to hold no schedule that meets the target.

        Each that it does hold is offered, which lowers the target.
        """
        run = self._run
        while node.bound <= self._target.deadline:
            found = self._generation.partition(priced, node.allowed, effort)
            if found.columns is None:
                return found.complete
            before = run.upper_bound
            run.offer_schedule(self._generation.schedule_of_partition(found.columns))
            if run.upper_bound >= before:
                return False
        return True


def _branch(node: _Node, blocks: Columns, shares: Floats) -> list[_Node]:
    """Split on the dearest job that the LP divides between machines. The likelier child is last."""
    share = np.zeros((len(node.allowed), node.allowed.shape[1] + 1))
    np.add.at(share, (blocks.group[:, None], blocks.jobs), shares[:, None])
    share = np.where(node.allowed, share[:, :-1], -1)
    main = share.max(axis=0)
    score = (main * (1 - main) + 0.01) * (node.duals.jobs + 1e-300)
    job = int(np.where(node.allowed.sum(axis=0) > 1, score, -np.inf).argmax())
    is_main = np.arange(len(share)) == share[:, job].argmax()
    children = []
    for machines in ~is_main, is_main:
        children.append(node._replace(allowed=node.allowed.copy()))
        children[-1].allowed[:, job] &= machines
    return children
