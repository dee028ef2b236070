"""The work that runs in turns with a long proof, so that a run which is cut short is still useful.

Local search and polishing improve the schedule. The subset DP may solve a small shop outright.
While the root is far from closed, two cheaper bounds stand in for its own: the *repeat bound*,
which lets jobs repeat in a sequence, and *probes*, which price exactly with a limited effort.
``milp.effort`` says how much work each task is owed.
"""

import itertools
from collections.abc import Iterator

from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.goal import Goal
from milp.columns.master.generation import ColumnGeneration, Solution
from milp.columns.workers import Workers
from milp.effort import SideTasks, work_allowed
from milp.side_search import Searcher
from wearcore.arrays import Floats


class SideWork:
    """The side tasks of one proof.

    Each step of ``repeat_duals`` offers a finer repeat bound, and yields its duals. Each step of
    ``subset_dp`` does a little of that program's work. Either may have no steps.
    """

    def __init__(
        self,
        goal: Goal,
        workers: Workers,
        search: Searcher,
        repeat_duals: Iterator[Floats],
        subset_dp: Iterator[object],
    ) -> None:
        self._run = goal.run
        self._workers = workers
        self._search = search
        self._tasks = SideTasks(goal.run)
        self._repeat_steps = self._try_each_in_master(repeat_duals)
        self._probe_steps = self._probe_harder_and_harder()
        self._subset_dp = subset_dp

    def give_turn(self, generation: ColumnGeneration) -> None:
        """Give each side task the work that it is owed, between two steps of column generation."""
        self._generation = generation
        at_root = generation.node.depth == 0
        is_labelling = generation.node.column_set is None
        if is_labelling:
            self._tasks.advance("subsets", self._subset_dp)
        with self._tasks.working_on("search"):
            self._search.give_turn(at_root)
        search_threads = 1 if self._search.has_own_thread else 0
        self._workers.resize(self._run.options.threads - search_threads)
        if at_root and is_labelling and self._tasks.is_gap_wide:
            self._tasks.advance("repeats", self._repeat_steps)
            self._tasks.advance("probes", self._probe_steps)

    def polish(self, generation: ColumnGeneration, solution: Solution) -> None:
        """Round an LP solution to a schedule, improve it by local search and offer it, if due."""
        if generation.is_open and self._run.options.may_search and self._tasks.is_due("polish"):
            with self._tasks.working_on("polish"):
                sequences = generation.groups.assign_machines(solution.columns)
                improve.offer_polished(self._run, generation.goal.full_schedule(sequences))

    def _try_each_in_master(self, repeat_duals: Iterator[Floats]) -> Iterator[None]:
        """Compute one more repeat bound at each step, and let column generation try its duals."""
        for duals in repeat_duals:
            self._generation.try_duals(duals)
            yield

    def _probe_harder_and_harder(self) -> Iterator[None]:
        """Offer the quick lateness bound, and then at each step a probe with more effort.

        The steps end once the root's own exact pricing has begun.
        """
        offer_lateness_bound(self._run, work_allowed(self._run, "first probe"))
        for level in itertools.count(1):
            yield
            work = self._run.control.work
            # If no job can earn its dual, a probe takes no work, and another would be due for ever.
            if not self._generation.try_early_bound(level) or self._run.control.work == work:
                return
