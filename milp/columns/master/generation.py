"""Column generation at one node: stabilised duals, heuristic pricing, then exact pricing."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.columns.goal import Goal
from milp.columns.master.lp import Master, Relaxation
from milp.columns.node import Groups, Node
from milp.columns.pool import Column, Pool
from milp.columns.pricing.descent import Depth, Explorer
from milp.columns.pricing.exact import Effort, Pricer, Proof
from milp.columns.workers import Workers
from wearcore.arrays import Floats, Ints

_FIRST_REACH = 0.1  # of a dual from the centre, as a share of the prize
_REACH_GROWTH = 1.5
_SMOOTHING = 0.7
_QUICK, _THOROUGH = Depth(kicks=0.6, candidates=3), Depth(kicks=4.0, candidates=4)
_COLUMNS_A_ROW = 25
# From this level on, a failed proof is worth retrying for a weaker bound.
_SLOW_LEVEL = 5
_NEGLIGIBLE_SHARE = 1e-7


class Solution(NamedTuple):
    """The node's LP optimum: its columns with their shares, and duals with proved floors."""

    columns: list[Column]
    shares: Floats
    prizes: Floats
    floors: Floats


class Generation:
    """The ``centre`` is the best vector of prizes so far, and the LP's duals stay within reach."""

    def __init__(
        self, goal: Goal, node: Node, workers: Workers, raise_bound: Callable[[float], None]
    ) -> None:
        self.goal, self.node, self.workers, self.raise_bound = goal, node, workers, raise_bound
        self.groups = groups = Groups(goal.shop, node)
        self.pool = Pool(groups.shop, groups.leaders)
        self.pool.add(groups.adopt(node.starts))
        memory = goal.working_memory / min(workers.count, len(groups))
        self.pricers = [Pricer(groups.shop, k, memory, goal.control.flag) for k in groups.leaders]
        self._levels = np.zeros(len(groups), np.int64)
        self._explorer = Explorer(groups, workers, goal.control.flag)
        self._first_incumbent = goal.run.upper_bound
        mean_cost = goal.run.upper_bound / goal.instance.num_jobs
        self._master = Master(self.pool, goal.instance.num_jobs, groups.sizes, mean_cost / 100)
        self.centre = node.prizes
        self._reach = _FIRST_REACH * (self.centre + max(self.centre.mean(), mean_cost / 10)) / 2

    def solve(self, between_rounds: Callable[["Generation"], None]) -> Solution | None:
        """None if the bound reached the cutoff, the run stopped, HiGHS failed, or out of scale."""
        goal = self.goal
        self._explore(self.centre, _QUICK)
        while True:
            between_rounds(self)
            if goal.control.stopped or self.node.bound >= goal.cutoff or self.out_of_scale:
                return None
            goal.run.count("rounds")
            self._drop_idle_columns()
            box = np.maximum(0, self.centre - self._reach), self.centre + self._reach
            relaxation = self._master.solve(*box, goal.control)
            if relaxation is None:
                return None
            ceiling = self.estimate(relaxation.prizes)
            if relaxation.outside < _NEGLIGIBLE_SHARE and ceiling < goal.run.upper_bound:
                goal.offer(self.groups.assign(self._support(relaxation)[0]))
            if not self._settled(ceiling):
                self._move_towards(relaxation.prizes)
            if not self._settled(ceiling):
                continue
            self._explore(self.centre, _THOROUGH)
            floors = self._prove(between_rounds) if self._settled(ceiling) else None
            if floors is None or self.node.bound >= goal.cutoff:
                continue
            if relaxation.outside < _NEGLIGIBLE_SHARE:
                columns, shares = self._support(relaxation)
                goal.offer(self.groups.assign(columns))
                return Solution(columns, shares, self.centre, floors)
            self._reach = 2 * self._reach

    @property
    def out_of_scale(self) -> bool:
        """Whether the incumbent has fallen so far that the LP's units are too coarse for it."""
        return self.goal.run.upper_bound < self._first_incumbent / 10

    def estimate(self, prizes: Floats) -> float:
        """The Lagrangian value if the pool held the best sequences. It is not a bound."""
        return self.groups.lagrangian(prizes, self.pool.least(self.pool.values(prizes)))

    def probe(self, level: int) -> None:
        """Get what bound a limited effort gives, without changing the course of the search."""
        proofs = self._price_exactly(np.arange(len(self.groups)), 0.0, level, retreats=3)
        floors = np.array([proof.floor for proof in proofs])
        self.raise_bound(self.groups.lagrangian(self.centre, floors))

    def _settled(self, ceiling: float) -> bool:
        return self.estimate(self.centre) >= min(ceiling - self.goal.tolerance, self.goal.cutoff)

    def _move_towards(self, duals: Floats) -> None:
        """Price between the centre and the LP's duals, then at those; keep the best point."""
        for prizes in (_SMOOTHING * self.centre + (1 - _SMOOTHING) * duals, duals):
            if self.estimate(prizes) > self.estimate(self.centre):
                self._explore(prizes, _QUICK)
                if self.estimate(prizes) > self.estimate(self.centre):
                    at_edge = np.abs(prizes - self.centre) > 0.99 * self._reach
                    self._reach = np.where(at_edge, _REACH_GROWTH * self._reach, self._reach)
                    self.centre = prizes

    def _explore(self, prizes: Floats, depth: Depth) -> None:
        self.pool.add(self._explorer.explore(self.pool, prizes, depth, self.goal.tolerance / 100))

    def _prove(self, between_levels: Callable[["Generation"], None]) -> Floats | None:
        """Each group's proved floor at the centre, or None if pricing found more, or stopped."""
        goal, groups = self.goal, self.groups
        goal.run.count("exact_rounds")
        # Whatever the estimate has to spare over the cutoff need not be proved.
        spare = (
            self.estimate(self.centre) - goal.cutoff
            if goal.wants_shortcuts or self.node.depth
            else 0
        )
        slack = max(spare - goal.tolerance, goal.tolerance) / groups.sizes.sum()
        floors = np.full(len(groups), -np.inf)
        pending, known = np.arange(len(groups)), len(self.pool)
        for level in itertools.count(1):
            # The groups that were hardest before go first, so that the threads end together.
            pending = pending[np.argsort(-self._levels[pending], kind="stable")]
            proofs = self._price_exactly(pending, slack, level, retreats=2 * (level >= _SLOW_LEVEL))
            self._levels[pending] = level
            floors[pending] = np.maximum(floors[pending], [proof.floor for proof in proofs])
            self.raise_bound(groups.lagrangian(self.centre, floors))
            found = zip(pending.tolist(), proofs, strict=True)
            self.pool.add((group, jobs) for group, proof in found for jobs in proof.sequences)
            if len(self.pool) > known or goal.control.stopped:
                break
            if any(proof.out_of_memory for proof in proofs):
                raise MemoryError
            pending = pending[[not proof.complete for proof in proofs]]
            if len(pending) == 0:
                return floors
            between_levels(self)
        return None

    def _price_exactly(self, groups: Ints, slack: float, level: int, retreats: int) -> list[Proof]:
        prizes, effort = self.centre, Effort.of_level(level)
        best = self.pool.best_jobs(prizes)
        thresholds = self.pool.least(self.pool.values(prizes)) - slack

        def prove(group: int) -> Proof:
            pricer = self.pricers[group]
            return pricer.prove(prizes, best[group], float(thresholds[group]), effort, retreats)

        return self.workers.each(prove, groups.tolist())

    def _support(self, relaxation: Relaxation) -> tuple[list[Column], Floats]:
        used = np.flatnonzero(relaxation.shares > _NEGLIGIBLE_SHARE / 100)
        used = used[np.argsort(-relaxation.shares[used], kind="stable")]
        return [self.pool.columns[index] for index in used], relaxation.shares[used]

    def _drop_idle_columns(self) -> None:
        if len(self.pool) > _COLUMNS_A_ROW * (len(self.centre) + len(self.groups) + 20):
            reduced = self.pool.reduced_costs(self.centre)
            self._master.keep(reduced <= np.median(reduced))
