"""Keeping the schedule and the bound useful while a long proof is under way."""

import itertools
from collections.abc import Iterator

from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.goal import Goal
from milp.columns.master.generation import Generation, Solution
from milp.columns.tree.subsets import solve_by_subsets, suits_subsets
from milp.columns.workers import Workers
from milp.effort import Effort

_BEFORE_SUBSETS = 0.1


class Anytime:
    """The side tasks of a proof. ``refinements`` improves a bound at each step."""

    def __init__(self, goal: Goal, workers: Workers, refinements: Iterator[object]) -> None:
        run = goal.run
        self._run, self._workers, self._effort = run, workers, Effort(run)
        self._searching = improve.searching(run) if run.options.may_search else iter(())
        self._bounding = itertools.chain(refinements, self._probes())
        self._subsets = solve_by_subsets(goal) if suits_subsets(goal) else iter(())

    def attend(self, generation: Generation) -> None:
        run, effort, node = self._run, self._effort, generation.node
        self._generation = generation
        if run.control.work > _BEFORE_SUBSETS:
            effort.advance("subsets", self._subsets)
        if effort.is_early(at_root=False):
            return
        if self._workers.count > 1 and run.options.may_search and self._workers.idle_work is None:
            self._workers.when_idle(improve.searching(run))
        unbounded = node.depth == 0 and node.column_set is None
        if unbounded and effort.is_far:
            effort.advance("bound", self._bounding)
        if self._workers.count == 1 and not effort.is_early(at_root=node.depth == 0):
            effort.advance("search", self._searching)
        if unbounded and effort.is_hopeless:
            effort.advance("more search", self._searching)

    def polish(self, generation: Generation, solution: Solution) -> None:
        """Round an LP solution, and improve it."""
        if generation.is_open and self._run.options.may_search and self._effort.is_due("polish"):
            with self._effort.working_on("polish"):
                rounded = generation.goal.complete(generation.groups.assign(solution.columns))
                improve.offer_polished(self._run, rounded)

    def _probes(self) -> Iterator[None]:
        """Bounds for a root that has not yet come to exact pricing."""
        offer_lateness_bound(self._run, self._run.control.work / 10)
        for level in itertools.count(1):
            yield
            if not self._generation.probe(level):
                return
