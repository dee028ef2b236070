"""Keeping the schedule and the bound useful while a long proof is under way."""

import itertools
from collections.abc import Iterator

from milp import improve
from milp.background import searching_in_child
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.goal import Goal
from milp.columns.master.generation import Generation, Solution
from milp.columns.workers import Workers
from milp.effort import SideTasks, allowed
from wearcore.children import Children


class Anytime:
    """The side tasks of a proof. ``refinements`` improves a bound at each step."""

    def __init__(
        self,
        goal: Goal,
        workers: Workers,
        children: Children,
        refinements: Iterator[object],
        subsets: Iterator[object],
    ) -> None:
        run, self._children = goal.run, children
        self._run, self._workers, self._tasks = run, workers, SideTasks(run)
        self._searching, self._more_searching = (
            improve.searching(run, gives_up) if run.options.may_search else iter(())
            for gives_up in (True, False)
        )
        self._bounding = itertools.chain(refinements, self._probes())
        self._subsets = subsets

    def attend(self, generation: Generation) -> None:
        tasks, workers, at_root = self._tasks, self._workers, generation.node.depth == 0
        self._generation = generation
        labelling = generation.node.column_set is None
        if labelling:
            tasks.advance("subsets", self._subsets)
        assert self._run.best is not None
        is_late = 2 * self._run.best.num_late > self._run.instance.num_jobs
        if tasks.has_begun("search at a late root" if at_root and is_late else "search"):
            if workers.count == 1:
                tasks.advance("search", self._searching)
            elif workers.idle_work is None and self._run.options.may_search:
                workers.when_idle(searching_in_child(self._run, self._children))
        if at_root and labelling and tasks.is_far:
            tasks.advance("bound", self._bounding)
            if tasks.is_hopeless:
                tasks.advance("more search", self._more_searching)

    def polish(self, generation: Generation, solution: Solution) -> None:
        """Round an LP solution, and improve it."""
        if generation.is_open and self._run.options.may_search and self._tasks.is_due("polish"):
            with self._tasks.working_on("polish"):
                rounded = generation.goal.complete(generation.groups.assign(solution.columns))
                improve.offer_polished(self._run, rounded)

    def _probes(self) -> Iterator[None]:
        """Bounds for a root that has not yet come to exact pricing."""
        offer_lateness_bound(self._run, allowed(self._run, "first probe"))
        for level in itertools.count(1):
            yield
            if not self._generation.probe(level):
                return
