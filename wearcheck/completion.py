"""The table of the completion bound, which says how much further jobs can lower a label's value."""

import math
from typing import NamedTuple

import numpy as np

from wearcheck.batches import Memories, list_memories, most_memories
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

    It has a column for each step of working time, and a row for each level of slowness. It has a
    layer for each last family, and then one for each memory of a batch.
    """

    def __init__(
        self, group: Group, net_duals: Array, extent: Extent, cells: int, budget: Budget
    ) -> None:
        has_changeovers = bool(group.shortest_changeover.any())
        self._families = len(group.shortest_changeover) if has_changeovers else 1
        # Any grid is valid, so the arithmetic that chooses one needs no care.
        most_layers = self._families + most_memories(len(net_duals), has_changeovers)
        affordable = budget.megabytes * 1e6 / 64 / most_layers
        cells = max(1, int(min(cells // math.isqrt(most_layers), affordable)))
        span = max(extent.horizon - group.ready, 1)
        self._levels = _slowness_levels(group.min_slowness, extent.slowest, cells)
        rows = len(self._levels)
        columns = min(cells / rows, _MOST_COLUMNS)
        self._step = 2 ** max(0, round(math.log2(span / columns)))
        self._last_column = span // self._step + 1
        self._downtime = group.downtime
        self._origin = group.downtime.worked_by(group.ready)

        # A job that stays in its column could repeat for ever, so it gets no net dual.
        leaves_column = group.duration(group.min_slowness) >= self._step
        self.net_duals = np.where(leaves_column, net_duals, 0)
        can_earn = self.net_duals > 0
        earning = group.take(can_earn)
        memories = list_memories(earning.family, earning.costs.due, has_changeovers)
        self._layer_after = self._layer(group.family)
        self._layer_after[can_earn] = np.where(
            memories.first < 0, self._layer_after[can_earn], self._families + memories.first
        )

        layers = self._families + len(memories.last_job)
        budget.spend(8 * (self._last_column + 1) * layers * rows)
        self._values = np.zeros((self._last_column + 1, layers, rows), np.int64)
        self._fill(earning, self.net_duals[can_earn], self._layer_after[can_earn], memories, budget)

    def bound(self, time: Array, slowness: Array, family: Array) -> Array:
        """Return the table's value for each of these states, rounded down to its cell."""
        return self._values[self._column(time), self._layer(family), self._row(slowness)]

    def bound_after(self, time: Array, slowness: Array, job: Array) -> Array:
        """Return ``bound`` for states whose last job is known, and so cannot come again."""
        return self._values[self._column(time), self._layer_after[job], self._row(slowness)]

    def _fill(
        self, group: Group, net_duals: Array, layer_after: Array, memories: Memories, budget: Budget
    ) -> None:
        """Compute the values by dynamic programming, from the last column to the first."""
        values = self._values
        columns, layers, rows = values.shape
        families = self._families
        last = self._last_column
        levels = self._levels[:, None]
        budget.spend(48 * (last + layers * rows) * len(net_duals))

        # By job and column: the job's cost less its net dual, if it ends there.
        worked = np.minimum(self._origin + self._step * np.arange(columns), LATEST)
        times = group.downtime.time_after(worked)
        net_cost = (group.cost(times[:, None]) - net_duals).T.copy()
        # By job and row: the columns that the job takes, and the row that it leads to.
        duration = (group.duration(levels) // self._step).T.copy()
        next_row = self._row(worn(levels, group.growth)).T
        # By last family and job: the columns that the changeover takes.
        changeover = group.shortest_changeover[:families, group.family] // self._step
        release = self._column(group.release)
        may_start = self._levels <= group.max_slowness

        def value_by(jobs: Array, set_up: Array, next_layer: Array) -> Array:
            """Return the value if each job runs next. The result has one more axis, for the row."""
            start = np.maximum(release[jobs], set_up)
            end = np.minimum(start[..., None] + duration[jobs], last)
            # Flat indices are much faster than a tuple of them.
            next_cell = next_layer[:, None] * rows + next_row[jobs]
            later = values.take(end * (layers * rows) + next_cell)
            return later + net_cost.take(end + jobs[:, None] * columns)

        # By last family and job: whether a memory decides if the job may come next.
        goes_on_batch = (np.arange(families)[:, None] == group.family) & (memories.first >= 0)
        batch_family = group.family[memories.last_job]
        batch_changeover = changeover[batch_family, memories.last_job]
        memory_layers = np.arange(families, layers)

        # From the last column on, each job earns at most what it would there.
        values[last] = np.minimum(net_cost[:, last], 0).sum()
        for column in reversed(range(last)):
            budget.spend()
            jobs = np.flatnonzero(net_cost[:, column] < 0)
            totals = value_by(jobs, column + changeover[:, jobs], layer_after[jobs])
            values[column, :families] = totals.min(axis=1, initial=0)
            if len(memory_layers):
                totals[goes_on_batch[:, jobs]] = 0
                by_leaving = totals.min(axis=1, initial=0)[batch_family]
                # A last row of zeros serves the entries of -1.
                entering = np.zeros((len(memory_layers) + 1, rows), np.int64)
                set_up = column + batch_changeover
                entering[:-1] = value_by(memories.last_job, set_up, memory_layers)
                by_staying = entering[memories.following].min(axis=1)
                values[column, families:] = np.minimum(by_leaving, by_staying)
            values[column] *= may_start
            if group.has_service:
                after_service = min(column + group.service // self._step, last)
                values[column] = np.minimum(values[column], values[after_service, :, :1])

    def _column(self, time: Array) -> Array:
        """Return the last column that is no later than each time."""
        steps = (self._downtime.worked_by(time) - self._origin) // self._step
        return np.clip(steps, 0, self._last_column)

    def _layer(self, family: Array) -> Array:
        """Return each family's layer. If no changeover takes time, they all share one."""
        return family % self._families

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
