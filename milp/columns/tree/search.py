"""The search tree of branch and price: take a node, bound it, and close it or split it.

Column generation gives a node its LP solution and its bound. The node is *closed* if that reaches
the goal's cutoff, which is about the best schedule's cost. Otherwise an *enumeration* may list all
the columns that a better schedule could use. That becomes the node's *column set*, which makes
pricing cheap below it. A node that stays open is split by branching.

A *dive* is a short search over only some of a node's columns. It finds schedules, but no bound.
"""

import dataclasses
import heapq
import itertools
import math

from milp.columns.goal import Goal
from milp.columns.master.generation import ColumnGeneration, Solution
from milp.columns.node import Columns, ColumnSet, Node
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.tree.branching import Support, branch
from milp.columns.tree.closing import Enumerator
from milp.columns.tree.side_work import SideWork
from milp.columns.workers import Workers
from milp.tuning import Enumerating

# An open node takes about this much memory, and so many arrays with an entry for each job.
_BYTES_PER_NODE = 1_000
_ARRAYS_PER_NODE = 6


class Tree:
    """One search from a root, which offers the goal each schedule and bound that it finds."""

    def __init__(
        self, goal: Goal, workers: Workers, side_work: SideWork, is_dive: bool = False
    ) -> None:
        """Begin with no nodes. A tree that ``is_dive`` proves no bound above 0."""
        self._goal = goal
        self._workers = workers
        self._side_work = side_work
        self._open: list[tuple[float, int, Node]] = []  # a heap, by priority and then by age
        self._serial_numbers = itertools.count()
        self._enumerator = Enumerator()
        # The schedules that a dive leaves out could cost as little as 0.
        self._least_leaf_bound = 0.0 if is_dive else math.inf

    def search(self, root: Node, most_nodes: float = math.inf) -> None:
        """Process nodes until none is open, the proof must stop, or so many have been taken."""
        self._push(root)
        taken = 0
        while self._open and not self._goal.should_stop and taken < most_nodes:
            *_, node = heapq.heappop(self._open)
            taken += 1
            children = self._process(node) if node.bound < self._goal.cutoff else []
            # A node without children counts with the bound it has, even if that fell short.
            if not children:
                self._least_leaf_bound = min(self._least_leaf_bound, node.bound)
            for child in children:
                self._push(child)
            self._offer_global_bound(node)

    def _offer_global_bound(self, current: Node) -> None:
        """Offer the least bound of the current node, the open nodes and the finished leaves."""
        open_bounds = (node.bound for *_, node in self._open)
        # Column sets leave out the schedules that cost more than the ceiling, which only falls.
        ceiling = self._goal.cost_ceiling
        self._goal.offer_bound(min(current.bound, self._least_leaf_bound, ceiling, *open_bounds))

    def _process(self, node: Node) -> list[Node]:
        """Bound a node, seek schedules in it, and return the nodes that take its place.

        Those are its children, or the node itself if it should be solved again. There are none if
        it is closed, or if nothing more can be done with it.
        """
        goal = self._goal
        value_before = goal.run.upper_bound
        was_labelled = node.column_set is None
        goal.run.count("nodes")
        goal.run.phase = "branch and price" if node.depth > 0 else "column generation"
        generation = ColumnGeneration(goal, node, self._workers, self._offer_global_bound)
        solution = generation.solve(self._side_work.give_turn)
        if solution is None:
            return []
        support = Support(generation.groups, solution)
        if not was_labelled and not goal.counts_late:
            goal.offer_schedule(support.list_schedule())
        if was_labelled and node.depth == 0:
            self._enumerator.partition_small_gaps(generation, solution)
        self._side_work.polish(generation, solution)
        if partial_enumeration := self._enumerator.enumerate_whole_gap(generation, solution):
            self._dive(node, solution, partial_enumeration)
        if not generation.is_open:
            return []
        node.duals = solution.duals
        if was_labelled and node.column_set is not None:
            # An enumeration has one order of each job set, which may not be the pool's.
            node.start_columns = Columns.empty()
            node.depth += 1
            return [node]
        if children := branch(generation, solution, support):
            return children
        # A node is solved only as finely as its gap calls for, and that may have shrunk.
        return [node] if goal.run.upper_bound < value_before else []

    def _dive(self, node: Node, solution: Solution, columns: ColumnSet) -> None:
        """Seek a better schedule with a short search over just some of a node's columns."""
        start = dataclasses.replace(
            node,
            duals=solution.duals,
            start_columns=Columns.empty(),
            column_set=columns,
            depth=node.depth + 1,
        )
        dive = Tree(self._goal, self._workers, self._side_work, is_dive=True)
        dive.search(start, Enumerating.NODES_PER_DIVE)

    def _push(self, node: Node) -> None:
        """Add an open node. Those with an enumeration go first, then the least bound, newest first.

        Where memory is short, the node loses its start columns. Raises ``MemoryError`` if it does
        not fit even so.
        """
        bytes_allowed = self._goal.working_memory / 4 / (len(self._open) + 1)
        if 2 * node.start_columns.jobs.nbytes > bytes_allowed:
            node.start_columns = Columns.empty()
        if _BYTES_PER_NODE + _ARRAYS_PER_NODE * node.duals.nbytes > bytes_allowed:
            raise MemoryError
        if isinstance(node.column_set, Enumeration):
            priority = -math.inf  # Depth first, few enumerations are in memory at once.
        else:
            priority = self._goal.safe_bound(node.bound)
        heapq.heappush(self._open, (priority, -next(self._serial_numbers), node))
