"""Pricing by inspection, where all the columns that matter have been listed."""

from dataclasses import dataclass

import numpy as np

from milp.columns.node import Columns, Groups, Priced
from milp.columns.pool import time_columns, values_of
from wearcore.arrays import Floats

_COLUMNS_A_CALL = 60


@dataclass(frozen=True)
class Listing:
    """A ``Catalogue`` that holds each of its columns."""

    members: list[list[int]]
    columns: Columns
    cost: Floats

    def within(self, groups: Groups) -> "Listing":
        allowed = time_columns(groups, self.columns).cost < np.inf
        return Listing(self.members, self.columns.take(allowed), self.cost[allowed])

    def values(self, prizes: Floats) -> Floats:
        return values_of(self.columns, self.cost, prizes, len(self.members))[0]

    def reduced_costs(self, prizes: Floats) -> tuple[Floats, Floats]:
        """Each column's value above its group's floor, and the floors."""
        values, floors = values_of(self.columns, self.cost, prizes, len(self.members))
        values -= floors[self.columns.group]
        return values, floors

    def price(self, prizes: Floats) -> Priced:
        reduced, floors = self.reduced_costs(prizes)
        count = _COLUMNS_A_CALL + len(floors)
        best = np.argpartition(reduced, count)[:count] if count < len(reduced) else slice(None)
        return Priced(self.columns.take(best), floors)

    def narrowed(self, prizes: Floats, allowance: float) -> "Listing":
        kept = self.reduced_costs(prizes)[0] <= allowance
        return Listing(self.members, self.columns.take(kept), self.cost[kept])
