"""Column generation at one node: the master LP suggests duals, and pricing answers with columns.

A *column* is a sequence for one group of identical machines, and the *pool* holds those found so
far. Each job has a *dual*, or price. *Pricing* seeks the columns whose cost, less their duals, is
least. Exact pricing also proves a *pricing bound* on that for each group, and those give the
*Lagrangian bound* on the node's schedules. The node is closed if that reaches the goal's *cutoff*.

The *estimate* of some duals is the Lagrangian bound that they would have if the pool held the best
columns. The *centre* is the vector of duals with the best estimate so far, and the LP's duals stay
in a *box* around it. Exact pricing is slow, so it waits until quick pricing cannot move the centre.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.master.lp import Master, Relaxation
from milp.columns.node import Columns, ColumnSet, Groups, Node, Priced, Pricing, ProofStep
from milp.columns.pool import Pool
from milp.columns.pricing.labelling import LabellingPricer
from milp.columns.proof import lagrangian_step
from milp.columns.workers import Workers
from milp.tuning import Stabilisation
from wearcore.arrays import Floats

_NEGLIGIBLE_SHARE = 1e-7
# A dual that has moved by this share of the box's width is at its edge.
_AT_EDGE = 0.99
# The limit on the pool's size counts so many extra rows, so that a small LP keeps enough columns.
_SPARE_ROWS = 20


class Solution(NamedTuple):
    """A node's LP solution, and the duals that prove a bound near its cost."""

    columns: Columns  # those in use, by falling share
    shares: Floats
    duals: Floats
    priced: Priced  # at those duals
    bound: float  # their Lagrangian bound


class ColumnGeneration:
    """The state of column generation at one node: its pool, its LP, its pricing and its box.

    ``report`` is called whenever the node's bound rises.
    """

    def __init__(
        self, goal: Goal, node: Node, workers: Workers, report: Callable[[Node], None]
    ) -> None:
        self.goal = goal
        self.node = node
        self._report = report
        node.deadline = np.minimum(node.deadline, goal.deadlines)
        self.groups = groups = Groups(goal.shop, node)
        self.pool = Pool(groups)
        self.pool.add(groups.by_group(node.start_columns))
        mean_cost = goal.run.upper_bound / goal.instance.num_jobs
        self._master = Master(self.pool, goal.instance.num_jobs, groups.sizes, unit=mean_cost / 100)
        self.centre = np.minimum(node.duals, groups.leave_out_cost)
        self._centre_at_last_drop: Floats | None = None
        # Each dual's scale is half its own and half the typical one, so that a 0 can move too.
        dual_scale = (self.centre + max(self.centre.mean(), mean_cost / 10)) / 2
        self._box_width = Stabilisation.FIRST_BOX_WIDTH * dual_scale  # on each side of the centre
        if node.column_set is None:
            self.pricing: Pricing = LabellingPricer(goal, groups, self.pool, workers)
        else:
            self.pricing = node.column_set.allowed_by(groups)
            # Its duals are already good to within the gap.
            widest = max((goal.cutoff - node.bound) / 4, mean_cost / 1e4)
            self._box_width = np.minimum(self._box_width, widest)

    @property
    def is_open(self) -> bool:
        """Whether the node's bound is below the cutoff, and the proof is still going on."""
        return self.node.bound < self.goal.cutoff and not self.goal.should_stop

    def solve(self, give_turn: Callable[["ColumnGeneration"], None]) -> Solution | None:
        """Generate columns until the node's LP is solved finely enough, and return its solution.

        Return None if the node closed, the proof stopped, or HiGHS failed. ``give_turn`` is called
        between steps, to let other work run. That work may move the centre.
        """
        goal = self.goal
        self._price_quickly(self.centre)
        while True:
            give_turn(self)
            if not self.is_open:
                return None
            relaxation = self._solve_master()
            if relaxation is None:
                return None
            lp_value = self.estimate(relaxation.duals)
            is_feasible = relaxation.artificial < _NEGLIGIBLE_SHARE
            columns, shares = self._columns_in_use(relaxation)
            is_integral = (shares > 1 - _NEGLIGIBLE_SHARE).all()
            if is_feasible and is_integral and lp_value < goal.run.upper_bound:
                goal.offer_schedule(self.groups.assign_machines(columns))
            if not self._has_converged(lp_value):
                self.try_duals(relaxation.duals)
            if not self._has_converged(lp_value):
                continue
            if is_feasible or self.estimate(self.centre) >= goal.cutoff:
                priced = self._price_exactly(lp_value, give_turn)
                if priced is None or not self.is_open:
                    continue
                if is_feasible:
                    goal.offer_schedule(self.groups.assign_machines(columns))
                    bound = self.groups.lagrangian_bound(self.centre, priced.pricing_bounds)
                    return Solution(columns, shares, self.centre, priced, bound)
            # The centre is the best in its box, but the box still binds.
            self._box_width = 2 * self._box_width

    def estimate(self, duals: Floats) -> float:
        """Return the Lagrangian value if the pool held the best columns. It is not a bound."""
        return self.groups.lagrangian_bound(duals, self.pool.least_values(duals))

    def try_duals(self, duals: Floats) -> None:
        """Price quickly at some duals, and make them the centre if they then beat it.

        The box grows where such a step reached its edge, and shrinks after a step in vain.
        """
        self._price_quickly(duals)
        if self.estimate(duals) > self.estimate(self.centre):
            is_at_edge = np.abs(duals - self.centre) > _AT_EDGE * self._box_width
            self._box_width[is_at_edge] *= Stabilisation.BOX_GROWTH
            self.centre = duals
        else:
            self._box_width *= Stabilisation.BOX_SHRINKAGE

    def try_early_bound(self, level: int) -> bool:
        """Prove what bound labelling gives at the centre, with one level of effort.

        Return False, and do nothing, if exact pricing has already begun or is not by labelling.
        """
        if not isinstance(self.pricing, LabellingPricer) or self.pricing.effort_level > 0:
            return False
        self._accept(self.centre, self.pricing.price_at_level(self.centre, level))
        return True

    def raise_bound(self, bound: float) -> None:
        """Give the node a proved bound, and report it, if it is better than the one it has."""
        if bound > self.node.bound:
            self.node.bound = bound
            self._report(self.node)

    def columns_for_children(self, duals: Floats) -> Columns:
        """Return the pool's best columns at some duals, each on the first machine of its group."""
        order = np.argsort(self.pool.reduced_costs(duals), kind="stable")
        count = Stabilisation.INHERITED_COLUMNS_PER_JOB * len(duals)
        jobs, group = self.pool.columns.take(order[:count])
        return Columns(jobs, self.groups.first_machines[group])

    def columns_within(
        self, solution: Solution, gap: float, level: int
    ) -> tuple[ColumnSet, float, list[ProofStep]]:
        """Find the columns of all schedules that cost up to ``gap`` above the solution's bound.

        Return them, the gap that they span, which is less if the effort ``level`` was too low, and
        an empty log for the steps of the proof that rest on them.
        """
        duals = solution.duals
        columns, reached, priced = self.pricing.columns_within(duals, solution.priced, gap, level)
        log: list[ProofStep] = []
        step = lagrangian_step(self.groups, duals, priced, reached, log)
        self.goal.log_step(self.node.proof_steps, step)
        return columns, reached, log

    def _solve_master(self) -> Relaxation | None:
        """Solve the LP with its duals in the box, as one round. Return None if HiGHS did not."""
        self.goal.run.count("rounds")
        self._drop_poor_columns()
        lowest = np.maximum(0, self.centre - self._box_width)
        highest = self.centre + self._box_width
        return self._master.solve(lowest, highest, self.groups.leave_out_cost, self.goal.control)

    def _has_converged(self, lp_value: float) -> bool:
        """Return whether the centre's estimate is near the LP's value, or reaches the cutoff.

        No duals in the box can beat the LP's value. The wider the node's gap, the less near counts.
        """
        gap = self.goal.cutoff - lp_value
        tolerance = max(Stabilisation.TAILING_OFF * gap, self.goal.tolerance)
        return self.estimate(self.centre) >= min(lp_value - tolerance, self.goal.cutoff)

    def _price_quickly(self, duals: Floats) -> None:
        """Add the columns that quick pricing finds at some duals, and take any bound it proves."""
        self._accept(duals, self.pricing.price_quickly(duals))

    def _accept(self, duals: Floats, priced: Priced) -> None:
        """Add pricing's columns to the pool, and log and take its bound if that is the best yet."""
        self.pool.add(priced.columns)
        bound = self.groups.lagrangian_bound(duals, priced.pricing_bounds)
        if bound > self.node.bound:
            self.goal.log_step(self.node.proof_steps, lagrangian_step(self.groups, duals, priced))
            self.raise_bound(bound)

    def _price_exactly(
        self, lp_value: float, give_turn: Callable[["ColumnGeneration"], None]
    ) -> Priced | None:
        """Return pricing bounds at the centre that confirm its estimate closely enough.

        Return None if the node is no longer open, or if column generation must go on: because new
        columns have lowered the estimate, or because the centre has moved.
        """
        goal = self.goal
        duals = self.centre
        estimate = self.estimate(self.centre)
        gap = goal.cutoff - lp_value
        # Whatever the estimate has to spare over the cutoff need not be proved.
        spare = estimate - goal.cutoff if goal.is_cutoff_enough or self.node.depth > 0 else 0
        slack = max(spare - goal.tolerance, Stabilisation.TAILING_OFF * gap, goal.tolerance)
        for priced in self.pricing.price_exactly(duals, slack / self.groups.sizes.sum()):
            self._accept(duals, priced)
            if not self.is_open:
                return None
            proved = self.groups.lagrangian_bound(duals, priced.pricing_bounds)
            if gap > 0 and proved >= estimate - Stabilisation.UNPROVED_SHARE * gap:
                break
            if not self._has_converged(lp_value):
                return None
            give_turn(self)
            if self.centre is not duals:
                # A side task has found better duals, for which these pricing bounds do not hold.
                return None
        if gap <= 0 and self.estimate(self.centre) < estimate - goal.tolerance:
            # New columns have taken what was spare, which calls for a finer proof.
            return None
        return priced

    def _columns_in_use(self, relaxation: Relaxation) -> tuple[Columns, Floats]:
        """Return the columns that an LP solution uses, and their shares, largest first."""
        used = np.flatnonzero(relaxation.shares > _NEGLIGIBLE_SHARE / 100)
        used = used[np.argsort(-relaxation.shares[used], kind="stable")]
        return self.pool.columns.take(used), relaxation.shares[used]

    def _drop_poor_columns(self) -> None:
        """Drop the half of the pool that is worst at the centre, if the LP has grown too large."""
        rows = len(self.centre) + len(self.groups) + _SPARE_ROWS
        # Twice at one centre, the same columns could be dropped and found again for ever.
        has_moved = self._centre_at_last_drop is not self.centre
        if has_moved and len(self.pool) > Stabilisation.COLUMNS_PER_ROW * rows:
            self._centre_at_last_drop = self.centre
            reduced_costs = self.pool.reduced_costs(self.centre)
            self._master.keep(reduced_costs <= np.median(reduced_costs))
