"""Exact pricing for one group of machines, with as much effort as the caller allows."""

from typing import NamedTuple

import numpy as np

from milp.bounds.offers import Offers, make_offers
from milp.columns.node import Jobs
from milp.columns.pricing.credits import Creditor, Wanted
from milp.columns.pricing.labels import Labelling, Query, bytes_a_label, label
from wearcore.arrays import Floats, Ints
from wearcore.kernels.shop import Shop

_SEQUENCES_A_CALL, _SEQUENCES_A_HARD_CALL = 20, 200
_MARGIN = 0.1  # as a share of the table's shortfall


class Effort(NamedTuple):
    """How hard exact pricing tries."""

    labels: int
    cells: float
    level: int

    @classmethod
    def of_level(cls, level: int) -> "Effort":
        """Each level costs about four times the one before, shared by the table and the labels."""
        level = min(int(level), 10)
        return cls(1_000 * 4**level, 8_000 * 3**level, level)


class Pricer:
    """Shares nothing with other groups' pricers, so that they can run side by side.

    ``best``, in each method, is the best sequence known, padded with ``NO_JOB``.
    """

    def __init__(
        self, shop: Shop, machine: int, label_memory: float, table_memory: float, flag: Ints
    ) -> None:
        row = slice(machine, machine + 1)
        self._shop = shop._replace(
            time=shop.time[row], slowdown=shop.slowdown[row], machine=shop.machine[row]
        )
        self._memory, self._flag = label_memory, flag
        self.creditor = Creditor(self._shop, table_memory, flag)
        self.out_of_memory = False

    def prove(
        self, prizes: Floats, best: Jobs, least: float, slack: float, effort: Effort
    ) -> Labelling:
        """Seek values below ``least``, the best known. A complete floor is within ``slack``."""
        offers, threshold = make_offers(self._shop, 0, prizes), least - slack
        if len(offers) == 0:
            return _nothing_below(0.0)
        table, floor = self.creditor.table(offers, Wanted(prizes, 0.0, best, least, effort.cells))
        if floor >= threshold:
            return _nothing_below(floor)
        query = self._query(offers, best, threshold, effort)._replace(wanted=_SEQUENCES_A_CALL)
        margin = _MARGIN * (least - floor)
        if self.creditor.tunes and slack < margin < np.inf:
            # The columns just above the least value are those that the next rounds would miss.
            query = query._replace(
                threshold=least + margin, margin=margin, wanted=_SEQUENCES_A_HARD_CALL
            )
        found = label(offers, table, query, self._flag)
        complete = found.complete or found.limit >= threshold
        # More labels will not do if these made up so little of the table's shortfall.
        hopeless = threshold - found.limit > (threshold - floor) / 2
        self.creditor.tunes |= not complete and effort.level >= (2 if hopeless else 3)
        return found._replace(limit=max(floor, found.limit), complete=complete)

    def list_all(
        self, prizes: Floats, best: Jobs, floor: float, allowance: float, effort: Effort
    ) -> Labelling:
        """The best order of every job set with a value below ``floor + allowance``, or less."""
        offers = make_offers(self._shop, 0, prizes, allowance)
        if len(offers) == 0:
            return _nothing_below(floor + allowance)
        self.creditor.tunes |= effort.level >= 4
        table, _ = self.creditor.table(offers, Wanted(prizes, allowance, best, floor, effort.cells))
        query = self._query(offers, best, floor + allowance, effort)
        return label(offers, table, query, self._flag)

    def _query(self, offers: Offers, best: Jobs, threshold: float, effort: Effort) -> Query:
        capacity = max(2, min(effort.labels, int(self._memory / bytes_a_label(offers))))
        self.out_of_memory = capacity < effort.labels or effort == Effort.of_level(effort.level + 1)
        return Query(float(threshold), capacity, int((best >= 0).sum()), 0)


def _nothing_below(limit: float) -> Labelling:
    return Labelling(limit, True, np.zeros(0), np.zeros((0, 1), np.int16))
