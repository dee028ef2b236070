"""What the proof must reach, and the way back from it to the user's run."""

import math
from collections.abc import Iterable

import numpy as np

from heuristics.construct import complete
from milp.bounds.marginal_costs import late_job_duals, marginal_costs
from milp.columns.node import DEADLINE_SLACK, Columns, Step
from milp.columns.twins import Twins
from milp.needs import valid_rules
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.tuning import Start
from milp.whole_numbers import has_whole_costs
from wearcore.arrays import Floats
from wearcore.evaluation import EPSILON, Evaluation, evaluate, lenient_due
from wearcore.free_jobs import FreeJobs
from wearcore.kernels.shop import decode, encode, make_shop
from wearcore.objective import counts_late_jobs, latest_finish
from wearcore.schedule import Schedule

# Whole numbers well below this are told apart despite rounding errors.
_LARGEST_WHOLE = 1e6
_SCALE_DROP = 10
# The checker loses up to this many of our rounding errors, and this share of the incumbent.
_CHECKER_ERRORS, _CHECKER_SHARE = 64, 5e-8


class Goal:
    """The instance without its free jobs, so that every weight is positive, and its incumbent."""

    def __init__(self, run: Run, free: FreeJobs) -> None:
        self.run, self.control, self._free = run, run.control, free
        self.certifies = run.options.certify
        self.instance = instance = free.core()
        self.rules = valid_rules(instance, self.certifies)
        self.whole_times = run.exact_instance and has_whole_costs(instance)
        self.counts_late = counts_late_jobs(instance)
        shop = make_shop(instance)._replace(due=lenient_due(instance))
        if self.counts_late and "late jobs left out" in self.rules:
            # Every column is on time, so pricing sees only tardiness of 0.
            shop = shop._replace(deadline=shop.due + (DEADLINE_SLACK - 1) * np.abs(shop.due))
        elif self.counts_late:
            shop = shop._replace(counts_late=True, affine=False)
        self.twins = Twins(shop, shaves=not self.whole_times, orders="order of twins" in self.rules)
        self.shop = shop._replace(weight=self.twins.weight)
        # The other half is for the tree, the interpreter, HiGHS and the pool.
        self.working_memory = run.options.memory_limit * 1e6 / 2
        self._margin_for: tuple[Evaluation | None, float] = (None, 0.0)
        self._scale = run.upper_bound

    @property
    def out_of_scale(self) -> bool:
        """Whether the incumbent has fallen so far that the proof must start again.

        Duals, LP units and enumerations all have rounding errors in proportion to the first one.
        """
        return self.run.upper_bound < self._scale / _SCALE_DROP

    @property
    def abandoned(self) -> bool:
        return self.control.stopped or self.out_of_scale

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
            finish = evaluate(self.instance, self.incumbent).finish
            weighted = self.shop.weight.sum() if self.counts_late else self.shop.weight @ finish
            self._margin_for = self.run.best, EPSILON * self.instance.num_jobs * float(weighted)
        if self.certifies:
            return _CHECKER_ERRORS * self._margin_for[1] + _CHECKER_SHARE * self.run.upper_bound
        return self._margin_for[1]

    @property
    def deadlines(self) -> Floats:
        """Any later, and the job alone would cost more than the incumbent."""
        if self.counts_late:
            return self.shop.deadline
        with np.errstate(over="ignore"):
            deadline = latest_finish(
                self.shop.weight, self.shop.due, self.run.upper_bound + self.margin
            )
        loose: Floats = deadline + (DEADLINE_SLACK - 1) * (np.abs(deadline) + np.abs(self.shop.due))
        return loose

    @property
    def penalty(self) -> Floats | None:
        """What it costs to leave each job out of all columns, where late jobs are counted."""
        if not self.counts_late:
            return None
        # A job of weight 0 has a stand-in weight here, which the checker does not know.
        return np.where(self.run.instance.weights[self._free.kept] > 0, self.shop.weight, 0.0)

    def hints(self) -> tuple[Floats, Columns]:
        """First duals and first columns, from the incumbent."""
        known = evaluate(self.instance, self.incumbent)
        schedule = known.schedule
        if self.counts_late:
            duals = late_job_duals(known)
            on_time = np.flatnonzero(known.tardiness == 0).tolist()
            schedule = schedule.renumbered({job: job for job in on_time})
        else:
            duals = Start.MARKUP * marginal_costs(known, self.instance.weights, self.instance.due)
        return duals, Columns.of(encode(self.shop, schedule), range(len(schedule)))

    def safe(self, bound: float) -> float:
        """A computed bound, less its rounding error, and rounded up where that is valid."""
        bound -= self.margin
        return math.ceil(bound - 1e-7) if self.rounds_up and math.isfinite(bound) else bound

    def log(self, steps: list[Step], step: Step) -> None:
        """Note a way to prove a node's bound. Of two that need no more steps, keep the better."""
        if self.certifies:
            steps[:] = (old for old in steps if step.cases or old.cases or old.bound > step.bound)
            steps.append(step)

    def offer_bound(self, bound: float) -> None:
        self.run.offer_bound("columns", self.safe(bound))

    def offer(self, sequences: Iterable[list[int]]) -> None:
        self.run.offer_schedule(self.complete(sequences))

    def complete(self, sequences: Iterable[list[int]]) -> Schedule:
        """A schedule of the user's instance. Any jobs that are lacking are added as TR would."""
        shop = self.shop
        if self.counts_late:
            shop = shop._replace(deadline=shop.deadline + np.inf, counts_late=True, affine=False)
        return self._free.restore(complete(shop, decode(sequences), self.control.flag))
