"""Pricing by inspection, where all the columns that can still matter have been listed.

A *column* is a sequence for one *group* of identical machines. Its *value* is its cost less its
jobs' duals. A group's *pricing bound* is here the least of its values, or 0 if that is less. A
column's *reduced cost* is its value less that bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from milp.columns.node import Columns, ColumnSet, Groups, Priced
from milp.columns.pool import column_values, time_columns
from wearcore.arrays import Bools, Floats, Ints
from wearcore.work import JOB_TIMED, WORK

_COLUMNS_PER_CALL = 60


@dataclass(frozen=True)
class Enumeration(ColumnSet):
    """A set of columns that is held as a plain list, with the cost of each."""

    members: list[list[int]]  # the machines of each group
    columns: Columns
    cost: Floats
    flag: Ints  # counts the work done

    def allowed_by(self, groups: Groups) -> "Enumeration":
        """Return the columns that obey a node's restrictions."""
        is_allowed = time_columns(groups, self.columns).cost < np.inf
        return self._subset(is_allowed)

    def values(self, duals: Floats) -> Floats:
        """Return each column's cost less its jobs' duals."""
        return column_values(self.columns, self.cost, duals, len(self.members)).by_column

    def price_quickly(self, duals: Floats) -> Priced:
        """Return the columns of least reduced cost, and the exact pricing bounds."""
        reduced_costs, pricing_bounds = self._reduced_costs_and_bounds(duals)
        # One best column of each group must come, however many tie in the others.
        best = np.flatnonzero(reduced_costs == 0)
        _, first_of_each_group = np.unique(self.columns.group[best], return_index=True)
        reduced_costs[best[first_of_each_group]] = -1
        count = _COLUMNS_PER_CALL + len(pricing_bounds)
        if count >= len(reduced_costs):
            return Priced(self.columns, pricing_bounds)
        chosen = np.argpartition(reduced_costs, count)[:count]
        return Priced(self.columns.take(chosen), pricing_bounds)

    def after_fixing(self, duals: Floats, gap: float) -> "Enumeration":
        """Return the columns whose reduced costs are at most ``gap``."""
        reduced_costs, _ = self._reduced_costs_and_bounds(duals)
        return self._subset(reduced_costs <= gap)

    def _reduced_costs_and_bounds(self, duals: Floats) -> tuple[Floats, Floats]:
        """Return each column's reduced cost, and each group's pricing bound."""
        self.flag[WORK] += JOB_TIMED * self.columns.jobs.size
        values, pricing_bounds = column_values(self.columns, self.cost, duals, len(self.members))
        values -= pricing_bounds[self.columns.group]
        return values, pricing_bounds

    def _subset(self, kept: Bools) -> "Enumeration":
        """Return an enumeration of only the marked columns, and count the work of a pass."""
        self.flag[WORK] += JOB_TIMED * self.columns.jobs.size
        return replace(self, columns=self.columns.take(kept), cost=self.cost[kept])
