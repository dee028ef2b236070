"""What the proof must reach, and the way back from it to the user's run."""

import math
from collections.abc import Iterable

import numpy as np

from heuristics.construct import Placing, place_all
from milp.bounds.marginal_costs import marginal_costs
from milp.columns.node import Columns
from milp.columns.twins import Twins
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from wearcore.arrays import Floats
from wearcore.evaluation import EPSILON, Evaluation, evaluate, lenient_due
from wearcore.free_jobs import FreeJobs
from wearcore.kernels.plan import make_plan, make_shop, to_schedule
from wearcore.schedule import Schedule

# Whole numbers well below this are told apart despite rounding errors.
_LARGEST_WHOLE = 1e6
# Optimal duals lie at or a little above the jobs' marginal costs.
_MARKUP = 1.05


class Goal:
    """The instance without its free jobs, so that every weight is positive, and its incumbent."""

    def __init__(self, run: Run, free: FreeJobs) -> None:
        self.run, self.control, self._free = run, run.control, free
        self.instance = instance = free.core()
        data = (instance.processing[instance.eligible], instance.due, instance.weights)
        self.whole_times = not instance.wear.any() and not any((part % 1).any() for part in data)
        shop = make_shop(instance)._replace(due=lenient_due(instance))
        self.twins = Twins(shop, shaves=not self.whole_times)
        self.shop = shop._replace(weight=self.twins.weight)
        # The other half is for the tree, the interpreter, HiGHS and the pool.
        self.working_memory = run.options.memory_limit * 1e6 / 2
        self._margin_for: tuple[Evaluation | None, float] = (None, 0.0)

    @property
    def incumbent(self) -> Schedule:
        assert self.run.best is not None
        return self._free.remove(self.run.best.schedule)

    @property
    def tolerance(self) -> float:
        """A change of value too small to pursue."""
        return 1e-9 * self.run.upper_bound

    @property
    def rounds_up(self) -> bool:
        """Whether every schedule's value is whole, so that a bound may be rounded up."""
        return self.whole_times and self.run.upper_bound < _LARGEST_WHOLE and self.margin < 0.1

    @property
    def wants_shortcuts(self) -> bool:
        """Whether a root bound just at the cutoff is as good to the user as a higher one."""
        return self.rounds_up or self.run.options.gap > OPTIMALITY_GAP

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this needs no more work."""
        value = self.run.upper_bound
        enough = value * (1 - max(self.run.options.gap - OPTIMALITY_GAP, OPTIMALITY_GAP / 5))
        return math.ceil(enough) - 1 + 2 * self.margin + 1e-6 if self.rounds_up else enough

    @property
    def budget(self) -> float:
        """A search that finds nothing below this has closed the gap."""
        return self.cutoff + self.tolerance if self.wants_shortcuts else self.run.upper_bound

    @property
    def margin(self) -> float:
        """The rounding error that finishing times like the incumbent's put into a total."""
        if self._margin_for[0] is not self.run.best:
            weighted = self.shop.weight @ evaluate(self.instance, self.incumbent).finish
            self._margin_for = self.run.best, EPSILON * self.instance.num_jobs * float(weighted)
        return self._margin_for[1]

    def hints(self) -> tuple[Floats, Columns]:
        """First prizes and first columns, from the incumbent."""
        known = evaluate(self.instance, self.incumbent)
        costs = marginal_costs(known, self.instance.weights, self.instance.due)
        return _MARKUP * costs, Columns.of(known.schedule.sequences, range(len(known.schedule)))

    def safe(self, bound: float) -> float:
        """A computed bound, less its rounding error, and rounded up where that is valid."""
        bound -= self.margin
        return math.ceil(bound - 1e-7) if self.rounds_up and math.isfinite(bound) else bound

    def offer_bound(self, bound: float) -> None:
        self.run.offer_bound("columns", self.safe(bound))

    def offer(self, sequences: Iterable[Iterable[int]]) -> None:
        self.run.offer_schedule(self.complete(sequences))

    def complete(self, sequences: Iterable[Iterable[int]]) -> Schedule:
        """A schedule of the user's instance. Any jobs that are lacking are added as TR would."""
        partial = Schedule(sequences)
        plan = make_plan(self.shop, partial)
        placed = [job for sequence in partial for job in sequence]
        lacking = np.setdiff1d(np.arange(self.instance.num_jobs), placed).astype(np.int64)
        place_all(self.shop, plan, lacking, Placing(False, False), self.control.flag)
        return self._free.restore(to_schedule(plan.jobs, plan.length))
