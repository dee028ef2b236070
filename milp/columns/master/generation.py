"""Column generation at one node: stabilised duals, heuristic pricing, then exact pricing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.master.lp import Master, Relaxation
from milp.columns.node import Columns, ColumnSet, Groups, Node, Priced, Pricing, Step
from milp.columns.pool import Pool
from milp.columns.pricing.labelled import Labelled
from milp.columns.proof import lagrangian_step
from milp.columns.workers import Workers
from milp.tuning import Stabilisation
from wearcore.arrays import Floats

_NEGLIGIBLE_SHARE = 1e-7


class Solution(NamedTuple):
    """The node's LP optimum: its columns and their shares, and duals with their pricing bounds."""

    columns: Columns
    shares: Floats
    duals: Floats
    priced: Priced
    bound: float  # the Lagrangian bound of those


class Generation:
    """The ``centre`` is the best vector of duals so far, and the LP's stay in a box around it."""

    def __init__(
        self, goal: Goal, node: Node, workers: Workers, report: Callable[[Node], None]
    ) -> None:
        self.goal, self.node, self._report = goal, node, report
        node.deadline = np.minimum(node.deadline, goal.deadlines)
        self.groups = groups = Groups(goal.shop, node)
        self.pool = Pool(groups)
        self.pool.add(groups.adopt(node.starts))
        mean_cost = goal.run.upper_bound / goal.instance.num_jobs
        self._master = Master(self.pool, goal.instance.num_jobs, groups.sizes, mean_cost / 100)
        self.centre = np.minimum(node.duals, groups.penalty)
        self._dropped_at: Floats | None = None
        sizes = (self.centre + max(self.centre.mean(), mean_cost / 10)) / 2
        self._box_width = Stabilisation.FIRST_BOX_WIDTH * sizes
        if node.column_set is None:
            self.pricing: Pricing = Labelled(goal, groups, self.pool, workers)
        else:
            self.pricing = node.column_set.within(groups)
            # Its duals are already good to within the gap.
            widest = max((goal.cutoff - node.bound) / 4, mean_cost / 1e4)
            self._box_width = np.minimum(self._box_width, widest)

    @property
    def is_open(self) -> bool:
        return self.node.bound < self.goal.cutoff and not self.goal.abandoned

    def raise_bound(self, bound: float) -> None:
        if bound > self.node.bound:
            self.node.bound = bound
            self._report(self.node)

    def promising(self, duals: Floats) -> Columns:
        """The best of the pool, by machine, for another node to start from."""
        order = np.argsort(self.pool.reduced_costs(duals), kind="stable")
        jobs, group = self.pool.columns.take(order[: Stabilisation.STARTS_A_JOB * len(duals)])
        return Columns(jobs, self.groups.leaders[group])

    def solve(self, between_rounds: Callable[["Generation"], None]) -> Solution | None:
        """None if the node closed, the goal was abandoned, or HiGHS failed."""
        goal = self.goal
        self._explore(self.centre)
        while True:
            between_rounds(self)
            if not self.is_open:
                return None
            goal.run.count("rounds")
            self._drop_idle_columns()
            box = np.maximum(0, self.centre - self._box_width), self.centre + self._box_width
            if (relaxation := self._master.solve(*box, self.groups.penalty, goal.control)) is None:
                return None
            optimum, covers = (
                self.estimate(relaxation.duals),
                relaxation.outside < _NEGLIGIBLE_SHARE,
            )
            columns, shares = self._support(relaxation)
            is_whole = (shares > 1 - _NEGLIGIBLE_SHARE).all()
            if covers and is_whole and optimum < goal.run.upper_bound:
                goal.offer(self.groups.assign(columns))
            if not self._settled(optimum):
                self.move_towards(relaxation.duals)
            if not self._settled(optimum):
                continue
            if covers or self.estimate(self.centre) >= goal.cutoff:
                priced = self._prove(optimum, between_rounds)
                if priced is None or not self.is_open:
                    continue
                if covers:
                    goal.offer(self.groups.assign(columns))
                    bound = self.groups.lagrangian(self.centre, priced.pricing_bounds)
                    return Solution(columns, shares, self.centre, priced, bound)
            self._box_width = 2 * self._box_width

    def estimate(self, duals: Floats) -> float:
        """The Lagrangian value if the pool held the best sequences. It is not a bound."""
        return self.groups.lagrangian(duals, self.pool.values(duals)[1])

    def probe(self, level: int) -> bool:
        """Get what bound a limited effort gives, unless exact pricing has already begun."""
        if not isinstance(self.pricing, Labelled) or self.pricing.level:
            return False
        self._accept(self.centre, self.pricing.probe(self.centre, level))
        return True

    def restricted(
        self, solution: Solution, gap: float, level: int
    ) -> tuple[ColumnSet, float, list[Step]]:
        """The columns within ``gap``, or within the smaller one returned, and a log for them."""
        duals, log = solution.duals, list[Step]()
        columns, reached, priced = self.pricing.restrict(duals, solution.priced, gap, level)
        self.goal.log(self.node.steps, lagrangian_step(self.groups, duals, priced, reached, log))
        return columns, reached, log

    def _settled(self, optimum: float) -> bool:
        tail = max(Stabilisation.TAIL * (self.goal.cutoff - optimum), self.goal.tolerance)
        return self.estimate(self.centre) >= min(optimum - tail, self.goal.cutoff)

    def move_towards(self, duals: Floats) -> None:
        """Price at some duals, and make them the centre if they then beat it."""
        self._explore(duals)
        if self.estimate(duals) > self.estimate(self.centre):
            at_edge = np.abs(duals - self.centre) > 0.99 * self._box_width
            self._box_width[at_edge] *= Stabilisation.BOX_GROWTH
            self.centre = duals
        else:
            self._box_width *= Stabilisation.BOX_SHRINKAGE

    def _explore(self, duals: Floats) -> None:
        self._accept(duals, self.pricing.explore(duals))

    def _accept(self, duals: Floats, priced: Priced) -> None:
        self.pool.add(priced.columns)
        bound = self.groups.lagrangian(duals, priced.pricing_bounds)
        if bound > self.node.bound:
            self.goal.log(self.node.steps, lagrangian_step(self.groups, duals, priced))
            self.raise_bound(bound)

    def _prove(
        self, optimum: float, between_levels: Callable[["Generation"], None]
    ) -> Priced | None:
        """Return pricing bounds at the centre, or None if that moved, or more was found."""
        goal = self.goal
        duals = self.centre
        estimate, gap = self.estimate(self.centre), goal.cutoff - optimum
        # Whatever the estimate has to spare over the cutoff need not be proved.
        spare = estimate - goal.cutoff if goal.wants_shortcuts or self.node.depth else 0
        slack = max(spare - goal.tolerance, Stabilisation.TAIL * gap, goal.tolerance)
        for priced in self.pricing.prove(duals, slack / self.groups.sizes.sum()):
            self._accept(duals, priced)
            if not self.is_open:
                return None
            proved = self.groups.lagrangian(duals, priced.pricing_bounds)
            if gap > 0 and proved >= estimate - Stabilisation.ROUGH * gap:
                break
            if not self._settled(optimum):
                return None
            between_levels(self)
            if self.centre is not duals:
                # A side task has found better duals, for which these pricing bounds do not hold.
                return None
        # New columns may have taken what was spare, which calls for a finer proof.
        overspent = gap <= 0 and self.estimate(self.centre) < estimate - goal.tolerance
        return None if overspent else priced

    def _support(self, relaxation: Relaxation) -> tuple[Columns, Floats]:
        used = np.flatnonzero(relaxation.shares > _NEGLIGIBLE_SHARE / 100)
        used = used[np.argsort(-relaxation.shares[used], kind="stable")]
        return self.pool.columns.take(used), relaxation.shares[used]

    def _drop_idle_columns(self) -> None:
        rows = len(self.centre) + len(self.groups) + 20
        # Twice at one centre, the same columns could be dropped and found again for ever.
        is_fresh = self._dropped_at is not self.centre
        if is_fresh and len(self.pool) > Stabilisation.COLUMNS_A_ROW * rows:
            self._dropped_at = self.centre
            reduced = self.pool.reduced_costs(self.centre)
            self._master.keep(reduced <= np.median(reduced))
