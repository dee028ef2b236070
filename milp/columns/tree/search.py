"""Branch and price from one root node."""

import dataclasses
import heapq
import itertools
import math

from milp.columns.goal import Goal
from milp.columns.master.generation import Generation, Solution
from milp.columns.node import Columns, ColumnSet, Node
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.tree.anytime import Anytime
from milp.columns.tree.branching import branch
from milp.columns.tree.closing import Enumerator
from milp.columns.tree.support import Support
from milp.columns.workers import Workers
from milp.tuning import Enumerating

_BYTES_A_NODE = 1_000


class Tree:
    """Proves bounds on a root's schedules, and offers each to the goal.

    A *dive* is a tree over only some of the columns. It finds schedules, and proves nothing.
    """

    def __init__(
        self, goal: Goal, workers: Workers, anytime: Anytime, is_dive: bool = False
    ) -> None:
        self._goal = goal
        self._workers = workers
        self._anytime = anytime
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._enumerator = Enumerator()
        # The schedules that a dive leaves out could cost as little as 0.
        self._least_closed = 0.0 if is_dive else math.inf

    def search(self, root: Node, most_nodes: float = math.inf) -> None:
        self._push(root)
        while self._open and not self._goal.abandoned and most_nodes > 0:
            node, most_nodes = heapq.heappop(self._open)[-1], most_nodes - 1
            children = self._split(node) if node.bound < self._goal.cutoff else []
            # A node without children counts with the bound it has, even if that fell short.
            if not children:
                self._least_closed = min(self._least_closed, node.bound)
            for child in children:
                self._push(child)
            self._report(node)

    def _report(self, node: Node) -> None:
        others = (other.bound for *_, other in self._open)
        # Column sets leave out the schedules that cost more than the budget, which only falls.
        self._goal.offer_bound(min(node.bound, self._least_closed, self._goal.budget, *others))

    def _split(self, node: Node) -> list[Node]:
        goal, before, priced_by = self._goal, self._goal.run.upper_bound, node.column_set
        goal.run.count("nodes")
        goal.run.phase = "branch and price" if node.depth else "column generation"
        generation = Generation(goal, node, self._workers, self._report)
        if (solution := generation.solve(self._anytime.attend)) is None:
            return []
        support = Support(generation.groups, solution)
        if priced_by is not None and not goal.counts_late:
            goal.offer(support.dispatched())
        if priced_by is None and node.depth == 0:
            self._enumerator.partition_few(generation, solution)
        self._anytime.polish(generation, solution)
        if best_columns := self._enumerator.restrict(generation, solution):
            self._dive(node, solution, best_columns)
        if not generation.is_open:
            return []
        node.duals = solution.duals
        if priced_by is None and node.column_set is not None:
            # An enumeration has one order of each job set, which may not be the pool's.
            node.starts, node.depth = Columns.of([], []), node.depth + 1
            return [node]
        # A node is solved only as finely as its gap calls for, and that may have shrunk.
        return branch(generation, solution, support) or [node] * (goal.run.upper_bound < before)

    def _dive(self, node: Node, solution: Solution, columns: ColumnSet) -> None:
        """Seek a better schedule among some of a node's columns."""
        start = dataclasses.replace(
            node,
            duals=solution.duals,
            starts=Columns.of([], []),
            column_set=columns,
            depth=node.depth + 1,
        )
        dive = Tree(self._goal, self._workers, self._anytime, is_dive=True)
        dive.search(start, Enumerating.NODES_A_DIVE)

    def _push(self, node: Node) -> None:
        room = self._goal.working_memory / 4 / (len(self._open) + 1)
        if 2 * node.starts.jobs.nbytes > room:
            node.starts = Columns.of([], [])
        if _BYTES_A_NODE + 6 * node.duals.nbytes > room:
            raise MemoryError
        # The least bound goes first, and then the newest node. Depth first, few enumerations live.
        rank = (
            -math.inf if isinstance(node.column_set, Enumeration) else self._goal.safe(node.bound)
        )
        heapq.heappush(self._open, (rank, -next(self._order), node))
