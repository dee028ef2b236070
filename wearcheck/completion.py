"""The table of the completion bound, which says how much further jobs can lower a label's value."""

import math
from typing import NamedTuple

import numpy as np

from wearcheck.limits import Budget
from wearcheck.relaxation import Group
from wearcheck.rounding import LATEST, Array, worn

_MOST_COLUMNS = 2**12  # before the step is rounded, which may add half as many again


class Extent(NamedTuple):
    """Gives the time and the slowness that a table should span. Any values are valid."""

    horizon: int
    slowest: float


class CompletionTable:
    """Holds at most the least that any further jobs cost, less their ``net_duals``, from a state.

    It has a column for each step of working time, a layer for each last family, and a row for each
    level of slowness: about ``cells`` in all.
    """

    def __init__(
        self, group: Group, net_duals: Array, extent: Extent, cells: int, budget: Budget
    ) -> None:
        layers = len(group.shortest_changeover) if group.shortest_changeover.any() else 1
        # Any grid is valid, so the arithmetic that chooses one needs no care.
        cells //= math.isqrt(layers)
        span = max(extent.horizon - group.ready, 1)
        self._levels = _slowness_levels(group.min_slowness, extent.slowest, cells)
        rows = len(self._levels)
        columns = min(cells / rows, _MOST_COLUMNS)
        self._step = 2 ** max(0, round(math.log2(span / columns)))
        self._last_column = span // self._step + 1
        self._downtime = group.downtime
        self._origin = group.downtime.worked_by(group.ready)

        budget.spend(8 * (self._last_column + 1) * layers * rows)
        self._values = np.zeros((self._last_column + 1, layers, rows), np.int64)
        # A job that stays in its column could repeat for ever, so it gets no net dual.
        leaves_column = group.duration(group.min_slowness) >= self._step
        self.net_duals = np.where(leaves_column, net_duals, 0)
        can_earn = self.net_duals > 0
        self._fill(group.take(can_earn), self.net_duals[can_earn], budget)

    def bound(self, time: Array, slowness: Array, family: Array) -> Array:
        """Return the table's value for each of these states, rounded down to its cell."""
        return self._values[self._column(time), self._layer(family), self._row(slowness)]

    def _fill(self, group: Group, net_duals: Array, budget: Budget) -> None:
        """Compute the values by dynamic programming, from the last column to the first."""
        values = self._values
        columns, layers, rows = values.shape
        last = self._last_column
        levels = self._levels[:, None]
        budget.spend(48 * (last + layers * rows) * len(net_duals))

        # By job and column: the job's cost less its net dual, if it ends there.
        worked = np.minimum(self._origin + self._step * np.arange(columns), LATEST)
        times = group.downtime.time_after(worked)
        net_cost = (group.cost(times[:, None]) - net_duals).T.copy()
        # By job and row: the columns that the job takes, and the cell of a column that it leads to.
        duration = (group.duration(levels) // self._step).T.copy()
        next_row = self._row(worn(levels, group.growth)).T
        next_cell = self._layer(group.family)[:, None] * rows + next_row
        # By layer and job: the columns that the changeover takes.
        changeover = group.shortest_changeover[:layers, group.family] // self._step
        release = self._column(group.release)
        may_start = self._levels <= group.max_slowness

        # From the last column on, each job earns at most what it would there.
        values[last] = np.minimum(net_cost[:, last], 0).sum()
        for column in reversed(range(last)):
            budget.spend()
            jobs = np.flatnonzero(net_cost[:, column] < 0)
            start = np.maximum(release[jobs], column + changeover[:, jobs])
            # These go by layer, job and row. Flat indices are much faster than a tuple of them.
            end = np.minimum(start[:, :, None] + duration[jobs], last)
            totals = values.take(end * (layers * rows) + next_cell[jobs])
            totals += net_cost.take(end + jobs[:, None] * columns)
            values[column] = totals.min(axis=1, initial=0) * may_start
            if group.has_service:
                after_service = min(column + group.service // self._step, last)
                values[column] = np.minimum(values[column], values[after_service, :, :1])

    def _column(self, time: Array) -> Array:
        """Return the last column that is no later than each time."""
        steps = (self._downtime.worked_by(time) - self._origin) // self._step
        return np.clip(steps, 0, self._last_column)

    def _layer(self, family: Array) -> Array:
        """Return each family's layer. If no changeover takes time, they all share one."""
        return family % self._values.shape[1]

    def _row(self, slowness: Array) -> Array:
        """Return the last row that is no slower than each slowness."""
        return np.searchsorted(self._levels, slowness, side="right") - 1


def _slowness_levels(least: float, greatest: float, cells: int) -> Array:
    """Return rising levels in a geometric series, the first of which is exactly ``least``."""
    spread = max(greatest / least, 1)
    rows = 1 + int(math.sqrt(cells * min(math.log(spread) / 4, 1)))
    # Powers are not exact, so the order and the first level are enforced.
    factors = np.sort(np.maximum(spread ** (np.arange(rows) / rows), 1))
    factors[0] = 1
    return factors * least
