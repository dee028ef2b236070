"""Keeping the schedule and the bound useful while a long proof is under way."""

import itertools
from collections.abc import Iterator

from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.goal import Goal
from milp.columns.master.generation import Generation, Solution
from milp.columns.workers import Workers
from milp.effort import SideTasks, allowed
from milp.side_search import Searcher
from wearcore.arrays import Floats


class Anytime:
    """The side tasks of a proof. ``refinements`` yields the duals of better repeat bounds."""

    def __init__(
        self,
        goal: Goal,
        workers: Workers,
        search: Searcher,
        refinements: Iterator[Floats],
        subsets: Iterator[object],
    ) -> None:
        self._run = goal.run
        self._workers = workers
        self._search = search
        self._tasks = SideTasks(goal.run)
        self._refinements = self._tried_in_lp(refinements)
        self._probing = self._probes()
        self._subsets = subsets

    def attend(self, generation: Generation) -> None:
        """Give each side task the work that it is owed."""
        self._generation = generation
        at_root = generation.node.depth == 0
        is_labelling = generation.node.column_set is None
        if is_labelling:
            self._tasks.advance("subsets", self._subsets)
        with self._tasks.working_on("search"):
            self._search.attend(at_root)
        self._workers.resize(self._run.options.threads - self._search.has_own_thread)
        if at_root and is_labelling and self._tasks.is_far:
            self._tasks.advance("repeats", self._refinements)
            self._tasks.advance("probes", self._probing)

    def polish(self, generation: Generation, solution: Solution) -> None:
        """Round an LP solution, and improve it."""
        if generation.is_open and self._run.options.may_search and self._tasks.is_due("polish"):
            with self._tasks.working_on("polish"):
                rounded = generation.goal.complete(generation.groups.assign(solution.columns))
                improve.offer_polished(self._run, rounded)

    def _tried_in_lp(self, refinements: Iterator[Floats]) -> Iterator[None]:
        """Take the repeat bound's steps, and let the root's LP try the duals of each."""
        for duals in refinements:
            self._generation.move_towards(duals)
            yield

    def _probes(self) -> Iterator[None]:
        """Bounds for a root that has not yet come to exact pricing."""
        offer_lateness_bound(self._run, allowed(self._run, "first probe"))
        for level in itertools.count(1):
            yield
            work = self._run.control.work
            # If no job can earn its dual, a probe takes no work, and another would be due for ever.
            if not self._generation.probe(level) or self._run.control.work == work:
                return
