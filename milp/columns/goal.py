"""What one proof by branch and price must reach, and how its results get back to the user's run.

The *incumbent* is the best schedule known. The proof ends when its lower bound meets the
incumbent's value. *Free jobs* are those that cost nothing at the very end of some machine: the
proof leaves them out, and they are put back into each schedule that it finds.
"""

import math
from collections.abc import Iterable

import numpy as np

from heuristics.construct import complete
from milp.bounds.marginal_costs import late_job_duals, marginal_costs
from milp.columns.node import DEADLINE_SLACK, Columns, ProofStep
from milp.columns.twins import Twins
from milp.needs import valid_rules
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.tuning import FirstSchedule
from milp.whole_numbers import has_whole_costs
from wearcore.arrays import Floats
from wearcore.evaluation import EPSILON, Evaluation, evaluate, lenient_due
from wearcore.free_jobs import FreeJobs
from wearcore.kernels.shop import decode, encode, make_shop
from wearcore.objective import counts_late_jobs, latest_finish
from wearcore.schedule import Schedule

# Whole values are told apart if they, and their rounding error, are below these.
_LARGEST_WHOLE_VALUE = 1e6
_LARGEST_ERROR_OF_WHOLE_VALUE = 0.1
# A bound that is no more than this above a whole number is not rounded up to the next.
_ROUNDING_TOLERANCE = 1e-7
# A cutoff is this far above a whole number, so that a bound which reaches it is rounded up.
_CUTOFF_CLEARANCE = 1e-6
# A change of value below this share of the incumbent's is not pursued.
_NEGLIGIBLE_SHARE = 1e-9
# The proof starts again when the incumbent's value has fallen by this factor.
_RESTART_FACTOR = 10
# The checker loses up to this many of our rounding errors, and this share of the incumbent.
_CHECKER_ERRORS = 64
_CHECKER_SHARE = 5e-8


class Goal:
    """The problem that one proof works on, with the thresholds that follow from the incumbent.

    ``instance`` is the run's without its free jobs, so every weight is positive. ``shop`` is the
    same in the form that kernels read. ``rules`` names the optional rules that are valid for it.
    """

    def __init__(self, run: Run, free: FreeJobs) -> None:
        self.run = run
        self.control = run.control
        self._free = free
        self.certifies = run.options.certify
        self.instance = instance = free.core()
        self.rules = valid_rules(instance, self.certifies)
        self.has_whole_costs = run.may_round_up and has_whole_costs(instance)
        self.counts_late = counts_late_jobs(instance)
        shop = make_shop(instance)._replace(due=lenient_due(instance))
        if self.counts_late and "late jobs left out" in self.rules:
            # Every column is on time, so pricing sees only tardiness of 0.
            shop = shop._replace(deadline=shop.due + (DEADLINE_SLACK - 1) * np.abs(shop.due))
        elif self.counts_late:
            shop = shop._replace(counts_late=True, back_to_back=False)
        self.twins = Twins(
            shop, perturbs=not self.has_whole_costs, is_enabled="order of twins" in self.rules
        )
        self.shop = shop._replace(weight=self.twins.weight)
        # In bytes. The other half is for the tree, the interpreter, HiGHS and the pool.
        self.working_memory = run.options.memory_limit * 1e6 / 2
        self._first_value = run.upper_bound
        # The rounding error of a total is cached, with the incumbent that it was computed for.
        self._error_of_total = 0.0
        self._error_is_for: Evaluation | None = None

    @property
    def needs_restart(self) -> bool:
        """Whether the incumbent's value has fallen so far that the proof must start again.

        Duals, LP units and enumerations all have rounding errors in proportion to the first value.
        """
        return self.run.upper_bound < self._first_value / _RESTART_FACTOR

    @property
    def should_stop(self) -> bool:
        """Whether work on this proof must end, because the run has stopped or must restart."""
        return self.control.stopped or self.needs_restart

    @property
    def incumbent(self) -> Schedule:
        """The run's best schedule, without the free jobs."""
        assert self.run.best is not None
        return self._free.remove(self.run.best.schedule)

    @property
    def tolerance(self) -> float:
        """A change of value that is too small to pursue."""
        return _NEGLIGIBLE_SHARE * self.run.upper_bound

    @property
    def rounds_up(self) -> bool:
        """Whether every schedule's value is whole, so that a bound may be rounded up."""
        return (
            self.has_whole_costs
            and self.run.upper_bound < _LARGEST_WHOLE_VALUE
            and self.rounding_margin < _LARGEST_ERROR_OF_WHOLE_VALUE
        )

    @property
    def is_cutoff_enough(self) -> bool:
        """Whether a root bound just at the cutoff is as good to the user as a higher one."""
        return self.rounds_up or self.run.options.gap > OPTIMALITY_GAP

    @property
    def cutoff(self) -> float:
        """The bound at which a node needs no more work, given the gap that the user accepts."""
        value = self.run.upper_bound
        accepted_gap = max(self.run.options.gap - OPTIMALITY_GAP, OPTIMALITY_GAP / 5)
        enough = value * (1 - accepted_gap)
        if self.rounds_up:
            return math.ceil(enough) - 1 + 2 * self.rounding_margin + _CUTOFF_CLEARANCE
        return enough

    @property
    def cost_ceiling(self) -> float:
        """The cost below which schedules are sought. If there is none, the gap is closed."""
        return self.cutoff + self.tolerance if self.is_cutoff_enough else self.run.upper_bound

    @property
    def rounding_margin(self) -> float:
        """The rounding error that finishing times like the incumbent's put into a total.

        In a certified run it is wider, to cover what the checker loses too.
        """
        if self._error_is_for is not self.run.best:
            finish = evaluate(self.instance, self.incumbent).finish
            magnitude = self.shop.weight.sum() if self.counts_late else self.shop.weight @ finish
            self._error_is_for = self.run.best
            self._error_of_total = EPSILON * self.instance.num_jobs * float(magnitude)
        if self.certifies:
            return _CHECKER_ERRORS * self._error_of_total + _CHECKER_SHARE * self.run.upper_bound
        return self._error_of_total

    @property
    def deadlines(self) -> Floats:
        """Each job's latest useful finish: any later, it alone costs more than the incumbent."""
        shop = self.shop
        if self.counts_late:
            return shop.deadline
        most_cost = self.run.upper_bound + self.rounding_margin
        with np.errstate(over="ignore"):
            deadline = latest_finish(shop.weight, shop.due, most_cost)
        loosened: Floats = deadline + (DEADLINE_SLACK - 1) * (np.abs(deadline) + np.abs(shop.due))
        return loosened

    @property
    def leave_out_cost(self) -> Floats | None:
        """What it costs to leave each job out of all columns. None unless late jobs are counted."""
        if not self.counts_late:
            return None
        # A job of weight 0 has a stand-in weight here, which the checker does not know.
        return np.where(self.run.instance.weights[self._free.kept] > 0, self.shop.weight, 0.0)

    def first_duals_and_columns(self) -> tuple[Floats, Columns]:
        """Return duals that are guessed from the incumbent, and its sequences, by machine."""
        known = evaluate(self.instance, self.incumbent)
        schedule = known.schedule
        if self.counts_late:
            duals = late_job_duals(known)
            on_time = np.flatnonzero(known.tardiness == 0).tolist()
            schedule = schedule.renumbered({job: job for job in on_time})
        else:
            savings = marginal_costs(known, self.instance.weights, self.instance.due)
            duals = FirstSchedule.DUAL_MARKUP * savings
        return duals, Columns.of(encode(self.shop, schedule), range(len(schedule)))

    def safe_bound(self, bound: float) -> float:
        """Return a computed bound less its rounding error, rounded up where that is valid."""
        bound -= self.rounding_margin
        if self.rounds_up and math.isfinite(bound):
            return math.ceil(bound - _ROUNDING_TOLERANCE)
        return bound

    def log_step(self, log: list[ProofStep], step: ProofStep) -> None:
        """Add a step to a node's log, if the run is certified.

        A step without cases replaces any others without cases that prove no more.
        """
        if not self.certifies:
            return
        if not step.cases:
            log[:] = [old for old in log if old.cases or old.bound > step.bound]
        log.append(step)

    def offer_bound(self, bound: float) -> None:
        """Give the run a computed lower bound, after allowing for its rounding error."""
        self.run.offer_bound("columns", self.safe_bound(bound))

    def offer_schedule(self, sequences: Iterable[list[int]]) -> None:
        """Give the run the schedule made of a sequence for each machine, which may lack jobs."""
        self.run.offer_schedule(self.full_schedule(sequences))

    def full_schedule(self, sequences: Iterable[list[int]]) -> Schedule:
        """Return a schedule of the run's instance. Missing jobs go where they add least cost."""
        shop = self.shop
        if self.counts_late:
            # The missing jobs are the late ones, so their due dates must not be deadlines here.
            shop = shop._replace(
                deadline=shop.deadline + np.inf, counts_late=True, back_to_back=False
            )
        return self._free.restore(complete(shop, decode(sequences), self.control.flag))
