"""Branch and price from one root node."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from milp.columns.goal import Goal
from milp.columns.master.generation import Generation, Solution
from milp.columns.node import Columns, Node
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.tree.anytime import Anytime
from milp.columns.tree.branching import branch
from milp.columns.tree.closing import Enumerator, partition
from milp.columns.tree.support import Support
from milp.columns.workers import Workers

_BYTES_A_NODE = 1_000
# An enumeration that is too short for a proof still holds good schedules.
_NODES_A_DIVE = 30
_STALLED_LEVEL = 6


class Tree:
    """Proves bounds on a root's schedules, and passes each to ``report``."""

    def __init__(
        self, goal: Goal, workers: Workers, anytime: Anytime, report: Callable[[float], None]
    ) -> None:
        self._goal, self._workers, self._anytime, self._report = goal, workers, anytime, report
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._enumerator = Enumerator()
        # Column sets leave out the schedules that cost more than the budget.
        self._least_closed = goal.budget

    def search(self, root: Node, most_nodes: float = math.inf) -> None:
        goal = self._goal
        self._push(root)
        while self._open and not goal.abandoned and most_nodes > 0:
            node, most_nodes = heapq.heappop(self._open)[-1], most_nodes - 1
            others = min((other.bound for *_, other in self._open), default=math.inf)
            children = self._split(node, others) if node.bound < goal.cutoff else []
            # A node without children counts with the bound it has, even if that fell short.
            if not children:
                self._least_closed = min(self._least_closed, node.bound)
            for child in children:
                self._push(child)
            self._report(min(node.bound, others, self._least_closed))

    def _split(self, node: Node, others: float) -> list[Node]:
        def raise_bound(bound: float) -> None:
            if bound > node.bound:
                node.bound = bound
                self._report(min(bound, others, self._least_closed))

        goal, before = self._goal, self._goal.run.upper_bound
        goal.run.count("nodes")
        goal.run.phase = "branch and price" if node.depth else "column generation"
        generation = Generation(goal, node, self._workers, raise_bound)
        solution = generation.solve(self._anytime.attend, others)
        while solution is not None and solution.stalled:
            self._solve_enumerated(generation, solution, Enumerator(_STALLED_LEVEL))
            solution = generation.solve(self._anytime.attend, others)
        if solution is None and generation.can_wait(others):
            node.duals, node.starts = generation.centre, generation.promising(generation.centre)
            return [node]
        if solution is None:
            return []
        support = Support(generation.groups, solution)
        if generation.column_set is None:
            self._close_by_enumeration(generation, solution)
        else:
            goal.offer(support.dispatched())
            self._close_by_fixing(generation, solution)
        if not generation.is_open:
            return []
        children = branch(generation, solution, support)
        if children or goal.run.upper_bound == before:
            return children
        # The node was solved only as finely as the gap called for, and that has shrunk.
        node.duals = solution.duals
        return [node]

    def _close_by_enumeration(self, generation: Generation, solution: Solution) -> None:
        """Enumerate the columns within the gap, and solve the node over those.

        A schedule costs the Lagrangian bound plus its columns' reduced costs, none of them
        negative. So one within a gap of that bound uses only columns within the gap.
        """
        node = generation.node
        if node.depth == 0:
            self._enumerator.partition_few(generation, solution)
        self._anytime.polish(generation, solution)
        self._solve_enumerated(generation, solution, self._enumerator)

    def _solve_enumerated(
        self, generation: Generation, solution: Solution, enumerator: Enumerator
    ) -> None:
        node, enumerated = generation.node, enumerator.attempt(generation, solution)
        if enumerated is None:
            return
        enumeration, ceiling = enumerated
        paired = len(self._goal.shop.time) == 2
        if paired and partition(generation, solution, enumeration, ceiling - solution.bound):
            return
        root = replace(
            node, duals=solution.duals, starts=Columns.of([], []), column_set=enumeration
        )
        root.depth, root.steps = (
            node.depth + 1,
            generation.log_enumeration(solution, ceiling - solution.bound),
        )
        # Each job set's order is the best only to within the rounding error of these duals.
        error = generation.groups.rounding_error(solution.duals, solution.pricing_bounds)
        tree = Tree(
            self._goal,
            self._workers,
            self._anytime,
            lambda bound: generation.raise_bound(min(bound, ceiling) - error),
        )
        tree.search(root, _NODES_A_DIVE if ceiling < self._goal.cutoff else math.inf)

    def _close_by_fixing(self, generation: Generation, solution: Solution) -> None:
        """Drop the columns whose reduced costs exceed the gap, and partition if few are left."""
        assert generation.column_set is not None
        self._anytime.polish(generation, solution)
        budget = self._goal.budget
        self._least_closed = min(self._least_closed, budget)
        column_set = generation.column_set.after_fixing(solution.duals, budget - solution.bound)
        generation.node.column_set = column_set
        generation.node.steps = generation.log_enumeration(solution, budget - solution.bound)
        if isinstance(column_set, Enumeration):
            partition(generation, solution, column_set, budget - solution.bound)

    def _push(self, node: Node) -> None:
        room = self._goal.working_memory / 4 / (len(self._open) + 1)
        if 2 * node.starts.jobs.nbytes > room:
            node.starts = Columns.of([], [])
        if _BYTES_A_NODE + 6 * node.duals.nbytes > room:
            raise MemoryError
        # The least bound goes first, and then the newest node. Diving keeps few enumerations alive.
        rank = 0.0 if isinstance(node.column_set, Enumeration) else self._goal.safe(node.bound)
        heapq.heappush(self._open, (rank, -next(self._order), node))
