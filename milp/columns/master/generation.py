"""Column generation at one node: stabilised duals, heuristic pricing, then exact pricing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.master.lp import Master, Relaxation
from milp.columns.node import Columns, Groups, Node, Priced, Step
from milp.columns.pool import Pool
from milp.columns.pricing.labelled import Labelled
from milp.columns.proof import lagrangian_step
from milp.columns.workers import Workers
from wearcore.arrays import Floats

_FIRST_BOX_WIDTH = 0.1  # of a dual from the centre, as a share of the dual
_BOX_GROWTH = 1.5
_SMOOTHING = 0.7
_COLUMNS_A_ROW = 12
_NEGLIGIBLE_SHARE = 1e-7
# A node that will be split anyway may leave these shares of its gap unexplored, and unproved.
_TAIL, _ROUGH = 0.02, 0.15
_PATIENT_ROUNDS, _STARTS_A_JOB = 5, 6
# After this many exact rounds, each quick, it is quicker to enumerate within a small gap.
_STALLED_ROUNDS, _QUICK_LEVEL, _SMALL_GAP = 12, 4, 0.03


class Solution(NamedTuple):
    """The node's LP optimum: its columns and their shares, and duals with their pricing bounds."""

    columns: Columns
    shares: Floats
    duals: Floats
    pricing_bounds: Floats
    bound: float  # the Lagrangian bound of those duals and pricing bounds
    stalled: bool = False  # then it is not the optimum, and ``solve`` can go on


class Generation:
    """The ``centre`` is the best vector of duals so far, and the LP's stay in a box around it."""

    def __init__(
        self, goal: Goal, node: Node, workers: Workers, raise_bound: Callable[[float], None]
    ) -> None:
        self.goal, self.node, self.raise_bound = goal, node, raise_bound
        node.deadline = np.minimum(node.deadline, goal.deadlines)
        self.groups = groups = Groups(goal.shop, node)
        self.pool = Pool(groups)
        self.pool.add(groups.adopt(node.starts))
        self.column_set = node.column_set.within(groups) if node.column_set else None
        self.labelled = Labelled(goal, groups, self.pool, workers)
        self._exact_rounds, self._stalls_at = 0, _STALLED_ROUNDS
        mean_cost = goal.run.upper_bound / goal.instance.num_jobs
        self._master = Master(self.pool, goal.instance.num_jobs, groups.sizes, mean_cost / 100)
        self.centre = node.duals
        self._box_width = (
            _FIRST_BOX_WIDTH * (self.centre + max(self.centre.mean(), mean_cost / 10)) / 2
        )
        if self.column_set:
            self._box_width = np.minimum(
                self._box_width, max((self.goal.cutoff - node.bound) / 4, mean_cost / 1e4)
            )

    @property
    def is_open(self) -> bool:
        return self.node.bound < self.goal.cutoff and not self.goal.abandoned

    def can_wait(self, others: float) -> bool:
        """Whether the node is slow, and far above the least bound of the ``others``.

        Those may well give a better schedule, which would close it at once.
        """
        is_slow = self._exact_rounds > _PATIENT_ROUNDS
        return (
            is_slow
            and self.is_open
            and 2 * self.node.bound > others + self.goal.cutoff > 2 * others
        )

    def promising(self, duals: Floats) -> Columns:
        """The best of the pool, by machine, for another node to start from."""
        order = np.argsort(self.pool.reduced_costs(duals), kind="stable")
        jobs, group = self.pool.columns.take(order[: _STARTS_A_JOB * len(duals)])
        return Columns(jobs, self.groups.leaders[group])

    def solve(
        self, between_rounds: Callable[["Generation"], None], others: float
    ) -> Solution | None:
        """None if the node closed or can wait, the goal was abandoned, or HiGHS failed."""
        goal = self.goal
        self._explore(self.centre)
        while True:
            between_rounds(self)
            if not self.is_open or self.can_wait(others):
                return None
            goal.run.count("rounds")
            self._drop_idle_columns()
            box = np.maximum(0, self.centre - self._box_width), self.centre + self._box_width
            relaxation = self._master.solve(*box, goal.control)
            if relaxation is None:
                return None
            optimum, covers = (
                self.estimate(relaxation.duals),
                relaxation.outside < _NEGLIGIBLE_SHARE,
            )
            columns, shares = self._support(relaxation)
            if covers and optimum < goal.run.upper_bound and shares.min() > 1 - _NEGLIGIBLE_SHARE:
                goal.offer(self.groups.assign(columns))
            if not self._settled(optimum):
                self._move_towards(relaxation.duals)
            if not self._settled(optimum):
                continue
            if not covers and self.estimate(self.centre) < self.goal.cutoff:
                self._box_width = 2 * self._box_width
                continue
            near = self.node.bound > (1 - _SMALL_GAP) * goal.cutoff
            if (
                self._exact_rounds >= self._stalls_at
                and near
                and self.labelled.level <= _QUICK_LEVEL
            ):
                return self._stall(columns, shares)
            pricing_bounds = self._prove(optimum, between_rounds)
            if pricing_bounds is None or not self.is_open:
                continue
            if covers:
                goal.offer(self.groups.assign(columns))
                return Solution(
                    columns,
                    shares,
                    self.centre,
                    pricing_bounds,
                    self.groups.lagrangian(self.centre, pricing_bounds),
                )
            self._box_width = 2 * self._box_width

    def estimate(self, duals: Floats) -> float:
        """The Lagrangian value if the pool held the best sequences. It is not a bound."""
        return self.groups.lagrangian(duals, self.pool.values(duals)[1])

    def log_enumeration(self, solution: Solution, gap: float) -> list[Step]:
        """Note that the columns within ``gap`` were just found. Returns the log for those."""
        net_duals, then = None if self.column_set else self.labelled.net_duals, list[Step]()
        priced = Priced(solution.columns, solution.pricing_bounds, net_duals)
        self.goal.log(self.node, lagrangian_step(self.groups, solution.duals, priced, gap, then))
        return then

    def probe(self, level: int) -> None:
        """Get what bound a limited effort gives at the centre."""
        self._accept(self.centre, self.labelled.probe(self.centre, level))

    def _settled(self, optimum: float) -> bool:
        tail = _TAIL * (self.goal.cutoff - optimum)
        return self.estimate(self.centre) >= min(
            optimum - max(tail, self.goal.tolerance), self.goal.cutoff
        )

    def _move_towards(self, lp_duals: Floats) -> None:
        """Price between the centre and the LP's duals, then at those; keep the best point."""
        for duals in (_SMOOTHING * self.centre + (1 - _SMOOTHING) * lp_duals, lp_duals):
            if self.estimate(duals) > self.estimate(self.centre):
                self._explore(duals)
                if self.estimate(duals) > self.estimate(self.centre):
                    at_edge = np.abs(duals - self.centre) > 0.99 * self._box_width
                    self._box_width = np.where(
                        at_edge, _BOX_GROWTH * self._box_width, self._box_width
                    )
                    self.centre = duals

    def _explore(self, duals: Floats) -> None:
        if self.column_set:
            self._accept(duals, self.column_set.price(duals))
        else:
            self.pool.add(self.labelled.explore(duals))

    def _accept(self, duals: Floats, priced: Priced) -> None:
        self.pool.add(priced.columns)
        bound = self.groups.lagrangian(duals, priced.pricing_bounds)
        if bound > self.node.bound and self.goal.certifies:
            self.goal.log(self.node, lagrangian_step(self.groups, duals, priced))
        self.raise_bound(bound)

    def _prove(
        self, optimum: float, between_levels: Callable[["Generation"], None]
    ) -> Floats | None:
        """The pricing bounds at the centre, or None if pricing found more, or stopped."""
        goal = self.goal
        if self.column_set:
            return self.column_set.price(self.centre).pricing_bounds
        self.pool.add(self.labelled.explore(self.centre, thorough=True))
        if not self._settled(optimum):
            return None
        goal.run.count("exact_rounds")
        self._exact_rounds += 1
        estimate, gap = self.estimate(self.centre), goal.cutoff - optimum
        # Whatever the estimate has to spare over the cutoff need not be proved.
        spare = estimate - goal.cutoff if goal.wants_shortcuts or self.node.depth else 0
        slack = max(spare - goal.tolerance, _TAIL * gap, goal.tolerance) / self.groups.sizes.sum()
        for priced in self.labelled.prove(self.centre, slack):
            self._accept(self.centre, priced)
            if not self.is_open:
                return None
            proved = self.groups.lagrangian(self.centre, priced.pricing_bounds)
            if gap > 0 and proved >= estimate - _ROUGH * gap:
                break
            if not self._settled(optimum):
                return None
            between_levels(self)
        # New columns may have taken what was spare, which calls for a finer proof.
        overspent = gap <= 0 and self.estimate(self.centre) < estimate - goal.tolerance
        return None if overspent else priced.pricing_bounds

    def _stall(self, columns: Columns, shares: Floats) -> Solution:
        """Prove pricing bounds at the centre, however many columns that finds."""
        self._stalls_at = 2 * self._exact_rounds + 1
        priced = self.labelled.probe(self.centre, _QUICK_LEVEL)
        self._accept(self.centre, priced)
        bound = self.groups.lagrangian(self.centre, priced.pricing_bounds)
        return Solution(columns, shares, self.centre, priced.pricing_bounds, bound, stalled=True)

    def _support(self, relaxation: Relaxation) -> tuple[Columns, Floats]:
        used = np.flatnonzero(relaxation.shares > _NEGLIGIBLE_SHARE / 100)
        used = used[np.argsort(-relaxation.shares[used], kind="stable")]
        return self.pool.columns.take(used), relaxation.shares[used]

    def _drop_idle_columns(self) -> None:
        if len(self.pool) > _COLUMNS_A_ROW * (len(self.centre) + len(self.groups) + 20):
            reduced = self.pool.reduced_costs(self.centre)
            self._master.keep(reduced <= np.median(reduced))
