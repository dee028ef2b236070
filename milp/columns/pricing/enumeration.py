"""Pricing by inspection, where all the columns that matter have been enumerated."""

from dataclasses import dataclass

import numpy as np

from milp.columns.node import Columns, Groups, Priced
from milp.columns.pool import time_columns, values_of
from wearcore.arrays import Floats

_COLUMNS_A_CALL = 60


@dataclass(frozen=True)
class Enumeration:
    """A ``ColumnSet`` that holds each of its columns."""

    members: list[list[int]]
    columns: Columns
    cost: Floats

    def within(self, groups: Groups) -> "Enumeration":
        allowed = time_columns(groups, self.columns).cost < np.inf
        return Enumeration(self.members, self.columns.take(allowed), self.cost[allowed])

    def values(self, duals: Floats) -> Floats:
        return values_of(self.columns, self.cost, duals, len(self.members))[0]

    def reduced_costs(self, duals: Floats) -> tuple[Floats, Floats]:
        """Each column's value above its group's pricing bound, and the pricing bounds."""
        values, pricing_bounds = values_of(self.columns, self.cost, duals, len(self.members))
        values -= pricing_bounds[self.columns.group]
        return values, pricing_bounds

    def price(self, duals: Floats) -> Priced:
        reduced, pricing_bounds = self.reduced_costs(duals)
        count = _COLUMNS_A_CALL + len(pricing_bounds)
        best = np.argpartition(reduced, count)[:count] if count < len(reduced) else slice(None)
        return Priced(self.columns.take(best), pricing_bounds)

    def after_fixing(self, duals: Floats, max_reduced_cost: float) -> "Enumeration":
        kept = self.reduced_costs(duals)[0] <= max_reduced_cost
        return Enumeration(self.members, self.columns.take(kept), self.cost[kept])
