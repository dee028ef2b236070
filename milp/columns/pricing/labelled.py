"""Pricing a node's groups by local search and by labelling, side by side."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from milp.columns.goal import Goal
from milp.columns.node import Columns, Groups, Priced
from milp.columns.pool import Pool, time_columns
from milp.columns.pricing.descent import Depth, HeuristicPricer
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.exact import Effort, Pricer
from milp.columns.pricing.labels import Labelling
from milp.columns.workers import Workers
from wearcore.arrays import Floats, Ints

_QUICK, _THOROUGH = Depth(kicks=0.6, candidates=3), Depth(kicks=2.0, candidates=4)
# With the copies that pricing and the nodes of the tree make.
_BYTES_A_ENUMERATED_COLUMN = 200


class Labelled:
    """Each search starts from the best sequences in the pool."""

    def __init__(self, goal: Goal, groups: Groups, pool: Pool, workers: Workers) -> None:
        self._goal, self._groups, self._pool, self._workers = goal, groups, pool, workers
        self._levels = np.zeros(len(groups), np.int64)

    @cached_property
    def _heuristic(self) -> HeuristicPricer:
        return HeuristicPricer(self._groups, self._workers, self._goal.control.flag)

    @cached_property
    def _pricers(self) -> list[Pricer]:
        goal, groups = self._goal, self._groups
        memory = goal.working_memory / min(self._workers.count, len(groups))
        tables = goal.working_memory / 4 / len(groups)
        return [
            Pricer(groups.shop, k, 0.75 * memory, tables, goal.control.flag, goal.rules)
            for k in groups.leaders
        ]

    @property
    def level(self) -> int:
        return int(self._levels.max())

    @property
    def net_duals(self) -> Floats:
        """Those of each group's last table."""
        return np.array([pricer.net_duals for pricer in self._pricers])

    def explore(self, duals: Floats, depth: Depth = _QUICK) -> Priced:
        columns = self._heuristic.explore(self._pool, duals, depth, self._goal.tolerance / 100)
        return Priced(columns, np.full(len(self._groups), -np.inf))

    def prove(self, duals: Floats, slack: float) -> Iterator[Priced]:
        """Raises ``MemoryError`` if that needs more than the memory budget."""
        yield self.explore(duals, _THOROUGH)
        self._goal.run.count("exact_rounds")
        pricing_bounds, pending = np.full(len(self._groups), -np.inf), np.arange(len(self._groups))
        for level in itertools.count(max(1, self._levels.min() - 2)):
            # The groups that were hardest before go first, so that the threads end together.
            pending = pending[np.argsort(-self._levels[pending], kind="stable")]
            found = self._label(pending, duals, slack, Effort.of_level(level))
            self._levels[pending] = level
            pricing_bounds[pending] = np.maximum(
                pricing_bounds[pending], [each.limit for each in found]
            )
            yield Priced(_columns(pending, found), pricing_bounds.copy(), self.net_duals)
            pending = pending[[not each.complete for each in found]]
            if len(pending) == 0:
                return
            if any(self._pricers[group].out_of_memory for group in pending):
                raise MemoryError

    def probe(self, duals: Floats, level: int) -> Priced:
        """What one level of effort gives."""
        groups = np.arange(len(self._groups))
        found = self._label(groups, duals, 0.0, Effort.of_level(level))
        return Priced(
            _columns(groups, found), np.array([each.limit for each in found]), self.net_duals
        )

    def _label(self, groups: Ints, duals: Floats, slack: float, effort: Effort) -> list[Labelling]:
        best, least = self._pool.best_jobs(duals), self._pool.values(duals)[1]

        def prove(group: int) -> Labelling:
            return self._pricers[group].prove(
                duals, best[group], float(least[group]), slack, effort
            )

        return self._workers.each(prove, groups.tolist())

    def restrict(
        self, duals: Floats, priced: Priced, gap: float, level: int
    ) -> tuple[Enumeration, float, Priced]:
        best, effort, groups = self._pool.best_jobs(duals), Effort.of_level(level), self._groups
        most = int(self._goal.working_memory / 4 / _BYTES_A_ENUMERATED_COLUMN / len(groups))
        bounds, reached = priced.pricing_bounds, [gap]

        def enumerate_group(group: int) -> Labelling:
            pricer, bound = self._pricers[group], float(bounds[group])
            found = pricer.enumerate_columns(duals, best[group], bound, min(reached), effort)
            if len(found.values) > most:
                reached.append(found.values[most] - bound)
            elif not found.complete:
                reached.append(found.limit - bound)
            return found._replace(values=found.values[:most].copy(), jobs=found.jobs[:most].copy())

        found = self._workers.each(enumerate_group, range(len(groups)))
        columns = _columns(np.arange(len(groups)), found)
        reduced = np.concatenate([each.values for each in found]) - bounds[columns.group]
        columns = columns.take(reduced <= min(reached))
        self._goal.run.count("enumerated_columns", len(columns.group))
        # Each job set's order is the best only to within the rounding error of these duals.
        cost = time_columns(groups, columns).cost - groups.rounding_error(duals, bounds)
        enumeration = Enumeration(groups.members, columns, cost, self._goal.control.flag)
        return enumeration, min(reached), priced._replace(net_duals=self.net_duals)


def _columns(groups: Ints, found: list[Labelling]) -> Columns:
    pairs = zip(groups, found, strict=True)
    return Columns.joined(
        [Columns(each.jobs, np.full(len(each.jobs), group)) for group, each in pairs]
    )
