"""Pricing by inspection, where all the columns that matter have been enumerated."""

from dataclasses import dataclass, replace

import numpy as np

from milp.columns.node import Columns, ColumnSet, Groups, Priced
from milp.columns.pool import time_columns, values_of
from wearcore.arrays import Bools, Floats, Ints
from wearcore.work import JOB_TIMED, WORK

_COLUMNS_A_CALL = 60


@dataclass(frozen=True)
class Enumeration(ColumnSet):
    """A ``ColumnSet`` that holds each of its columns."""

    members: list[list[int]]
    columns: Columns
    cost: Floats
    flag: Ints

    def within(self, groups: Groups) -> "Enumeration":
        allowed = time_columns(groups, self.columns).cost < np.inf
        return self._take(allowed)

    def values(self, duals: Floats) -> Floats:
        return values_of(self.columns, self.cost, duals, len(self.members))[0]

    def reduced_costs(self, duals: Floats) -> tuple[Floats, Floats]:
        """Each column's value above its group's pricing bound, and the pricing bounds."""
        self.flag[WORK] += JOB_TIMED * self.columns.jobs.size
        values, pricing_bounds = values_of(self.columns, self.cost, duals, len(self.members))
        values -= pricing_bounds[self.columns.group]
        return values, pricing_bounds

    def explore(self, duals: Floats) -> Priced:
        reduced, pricing_bounds = self.reduced_costs(duals)
        count, least = _COLUMNS_A_CALL + len(pricing_bounds), np.flatnonzero(reduced == 0)
        # One best column of each group must come, however many tie in the others.
        reduced[least[np.unique(self.columns.group[least], return_index=True)[1]]] = -1
        best = np.argpartition(reduced, count)[:count] if count < len(reduced) else slice(None)
        return Priced(self.columns.take(best), pricing_bounds)

    def after_fixing(self, duals: Floats, gap: float) -> "Enumeration":
        kept = self.reduced_costs(duals)[0] <= gap
        return self._take(kept)

    def _take(self, kept: Bools) -> "Enumeration":
        self.flag[WORK] += JOB_TIMED * self.columns.jobs.size
        return replace(self, columns=self.columns.take(kept), cost=self.cost[kept])
