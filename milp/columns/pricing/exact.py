"""Exact pricing for one group of machines, with as much effort as the caller allows."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from milp.bounds.items import Items, make_items
from milp.bounds.tables import Table
from milp.columns.node import Sequences
from milp.columns.pricing.labels import Labelling, Query, bytes_a_label, label
from milp.columns.pricing.multipliers import CompletionTables, Wanted
from milp.needs import NEEDS, RuleName
from milp.tuning import ExactPricing
from wearcore.arrays import Floats, Ints
from wearcore.kernels.shop import Shop
from wearcore.work import PYTHON_STEP, WORK


class Effort(NamedTuple):
    """How hard exact pricing tries."""

    labels: int
    cells: float
    level: int

    @classmethod
    def of_level(cls, level: int) -> "Effort":
        level = min(int(level), 10)
        return cls(ExactPricing.FIRST_LABELS * 4**level, ExactPricing.FIRST_CELLS * 3**level, level)


class Pricer:
    """Shares nothing with other groups' pricers, so that they can run side by side.

    ``best``, in each method, is the best sequence known, padded with ``NO_JOB``. Of the rules
    that not every run may use, the pricer keeps to ``rules``.
    """

    def __init__(
        self,
        shop: Shop,
        machine: int,
        label_memory: float,
        table_memory: float,
        flag: Ints,
        rules: Collection[RuleName] = NEEDS,
    ) -> None:
        row = slice(machine, machine + 1)
        self._shop = shop._replace(
            time=shop.time[row], slowdown=shop.slowdown[row], machine=shop.machine[row]
        )
        self._memory = label_memory
        self._flag = flag
        self._orders_jobs = "job precedences" in rules
        may_interpolate = "interpolated tables" in rules
        self.tables = CompletionTables(self._shop, table_memory, flag, may_interpolate)
        self.out_of_memory = False
        self.net_duals = np.zeros(len(shop.due))

    def prove(
        self, duals: Floats, best: Sequences, least: float, slack: float, effort: Effort
    ) -> Labelling:
        """Seek values below ``least``, the best known. A complete bound is within ``slack``."""
        items, threshold = make_items(self._shop, 0, duals), least - slack
        if len(items) == 0:
            return _nothing_below(0.0)
        table, pricing_bound = self._table(items, Wanted(duals, 0.0, best, least, effort.cells))
        if pricing_bound >= threshold:
            return _nothing_below(pricing_bound)
        query = self._query(items, best, threshold, effort)._replace(
            wanted=ExactPricing.SEQUENCES_A_CALL
        )
        margin = ExactPricing.MARGIN * (least - pricing_bound)
        if self.tables.tunes and slack < margin < np.inf:
            # The columns just above the least value are those that the next rounds would miss.
            query = query._replace(
                threshold=least + margin, margin=margin, wanted=ExactPricing.SEQUENCES_A_HARD_CALL
            )
        found = label(items, table, query, self._flag)
        complete = found.complete or found.limit >= threshold
        # More labels will not do if these made up so little of the table's shortfall.
        hopeless = threshold - found.limit > (threshold - pricing_bound) / 2
        self.tables.tunes |= not complete and effort.level >= ExactPricing.TUNING_LEVEL + (
            not hopeless
        )
        return found._replace(limit=max(pricing_bound, found.limit), complete=complete)

    def enumerate_columns(
        self,
        duals: Floats,
        best: Sequences,
        pricing_bound: float,
        gap: float,
        effort: Effort,
    ) -> Labelling:
        """The best order of every job set with a value below the sum of the two, or less."""
        items = make_items(self._shop, 0, duals, gap)
        if len(items) == 0:
            return _nothing_below(pricing_bound + gap)
        if not self.tables.tunes and effort.level > (untuned := ExactPricing.TUNING_LEVEL + 1):
            found = self.enumerate_columns(
                duals, best, pricing_bound, gap, Effort.of_level(untuned)
            )
            if found.complete:
                return found
            self.tables.tunes = True
        table, _ = self._table(items, Wanted(duals, gap, best, pricing_bound, effort.cells))
        query = self._query(items, best, pricing_bound + gap, effort)
        return label(items, table, query, self._flag)

    def _table(self, items: Items, wanted: Wanted) -> tuple[Table, float]:
        self._flag[WORK] += 4 * PYTHON_STEP
        filled = self.tables.table(items, wanted)
        self.net_duals = np.zeros(len(wanted.duals))
        self.net_duals[items["job"]] = items["dual"] - items["multiplier"]
        return filled

    def _query(self, items: Items, best: Sequences, threshold: float, effort: Effort) -> Query:
        capacity = max(2, min(effort.labels, int(self._memory / bytes_a_label(items))))
        self.out_of_memory = capacity < effort.labels or effort == Effort.of_level(effort.level + 1)
        return Query(
            float(threshold), capacity, int((best >= 0).sum()), 0, orders=self._orders_jobs
        )


def _nothing_below(limit: float) -> Labelling:
    return Labelling(limit, True, np.zeros(0), np.zeros((0, 1), np.int16))
