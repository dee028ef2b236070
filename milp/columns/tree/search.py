"""The method ``columns``: best-first branch and price."""

import heapq
import itertools
import math

from milp.bounds.marginal_costs import marginal_costs
from milp.columns.goal import Goal
from milp.columns.master.generation import Generation
from milp.columns.node import Node, Sequence, root_deadlines
from milp.columns.tree.anytime import Anytime
from milp.columns.tree.branching import branch
from milp.columns.tree.closing import close_gap
from milp.columns.workers import Workers
from milp.run import Run
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs

# Optimal duals lie at or a little above the jobs' marginal costs.
_MARKUP = 1.05
_BYTES_A_NODE, _BYTES_A_START = 1_000, 120


def solve_columns(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    Raises ``MemoryError`` if the proof needs more than the memory budget.
    """
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore([] for _ in run.instance.machines))
    elif not run.control.stopped:
        with Workers(run.options.threads) as workers:
            _Tree(Goal(run, free), workers).search()


class _Tree:
    def __init__(self, goal: Goal, workers: Workers) -> None:
        self._goal, self._workers = goal, workers
        self._anytime = Anytime(goal.run)
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._least_closed = math.inf

    def search(self) -> None:
        goal = self._goal
        self._push(Node(goal.shop.due, root_deadlines(goal.shop), (), 0.0, *self._hints()))
        while self._open and not goal.control.stopped:
            node = heapq.heappop(self._open)[-1]
            children = self._split(node) if node.bound < goal.cutoff else []
            # A node without children counts with the bound it has, even if that fell short.
            if not children:
                self._least_closed = min(self._least_closed, node.bound)
            for child in children:
                self._push(child)
            self._offer_bound(math.inf)

    def _split(self, node: Node) -> list[Node]:
        def raise_bound(bound: float) -> None:
            node.bound = max(node.bound, bound)
            self._offer_bound(node.bound)

        goal = self._goal
        goal.run.count("nodes")
        goal.run.phase = "branch and price" if node.depth else "column generation"
        generation = Generation(goal, node, self._workers, raise_bound)
        solution = generation.solve(self._anytime.attend)
        if generation.out_of_scale:
            node.prizes, node.starts = self._hints()
            return [node]
        if solution is None:
            return []
        if node.depth == 0:
            close_gap(generation, solution)
        if node.bound >= goal.cutoff or goal.control.stopped:
            return []
        return branch(generation, solution)

    def _hints(self) -> tuple[Floats, list[tuple[int, Sequence]]]:
        known = evaluate(self._goal.instance, self._goal.incumbent)
        costs = marginal_costs(known, known.instance.weights, known.instance.due)
        return _MARKUP * costs, list(enumerate(known.schedule))

    def _push(self, node: Node) -> None:
        room = self._goal.working_memory / 4 / (len(self._open) + 1)
        if _BYTES_A_START * len(node.starts) > room:
            node.starts = []
        if _BYTES_A_NODE + 3 * node.prizes.nbytes > room:
            raise MemoryError
        # Among equal bounds the newest node goes first, which dives towards a schedule.
        heapq.heappush(self._open, (self._goal.safe(node.bound), -next(self._order), node))

    def _offer_bound(self, current: float) -> None:
        least = min(current, self._least_closed, *(node.bound for *_, node in self._open))
        self._goal.run.offer_bound("columns", self._goal.safe(least))
