"""Exact pricing for one group of machines, with as much effort as the caller allows."""

from typing import NamedTuple

import numpy as np

from milp.columns.node import Sequence
from milp.columns.pricing.completion import Bound, Table, make_table
from milp.columns.pricing.credits import guess_credits, tune_credits
from milp.columns.pricing.labels import Ending, Query, bytes_a_label, label
from milp.columns.pricing.offers import Offers, make_offers
from wearcore.arrays import Floats, Ints
from wearcore.kernels.plan import NO_JOB, Shop, make_plan, refresh

_SEQUENCES_A_CALL = 8
_MOST_CELLS = 2_000_000
_MANY_OFFERS = 50
_LISTING_LEVELS = (1, 3)


class Effort(NamedTuple):
    """How hard exact pricing tries before it gives up."""

    labels: int
    cells: int
    credit_steps: int

    @classmethod
    def of_level(cls, level: int) -> "Effort":
        """Each level costs about four times the one before, shared by the table and the labels."""
        labels = min(1_000 * 4**level, 2**31 - 1)
        return cls(labels, int(16_000 * 2.5**level), 6 * max(0, level - 3) ** 2)


class Proof(NamedTuple):
    """No sequence has a value below ``floor``, whether or not the search was ``complete``."""

    floor: float
    sequences: list[Sequence]
    complete: bool
    out_of_memory: bool = False


class Pricer:
    """Shares nothing with other groups' pricers, so that they can run side by side.

    ``best``, in each method, is the best sequence known, padded with ``NO_JOB``.
    """

    def __init__(self, shop: Shop, machine: int, memory: float, flag: Ints) -> None:
        row = slice(machine, machine + 1)
        self._shop = shop._replace(time=shop.time[row], slowdown=shop.slowdown[row])
        self._memory, self._flag = memory, flag
        self._rewards: Floats | None = None

    def prove(
        self, prizes: Floats, best: Ints, threshold: float, effort: Effort, retreats: int = 0
    ) -> Proof:
        """Find the least value, or prove that none is below ``threshold``, which is at most 0.

        If that takes more than ``effort``, try up to ``retreats`` lower thresholds, which are
        easier and still give a floor.
        """
        offers = make_offers(self._shop, 0, prizes)
        if len(offers) == 0:
            return Proof(0.0, [], True)
        table, floor = self._bound(offers, best, threshold, effort)
        if floor >= threshold:
            return Proof(floor, [], True)
        capacity = self._capacity(offers, effort)
        trial = too_hard = threshold
        for _ in range(1 + retreats):
            found = label(
                offers, table, Query(trial, capacity, _SEQUENCES_A_CALL, True), self._flag
            )
            if found.ending == Ending.COMPLETE:
                floor = max(floor, min([trial, *found.values]))
                if trial == threshold or found.sequences:
                    return Proof(floor, found.sequences, True)
            elif found.sequences or found.ending == Ending.STOPPED:
                break
            else:
                too_hard = trial
            trial = (floor + too_hard) / 2
        return Proof(floor, found.sequences, False, out_of_memory=capacity < effort.labels)

    def list_all(
        self, prizes: Floats, best: Ints, floor: float, allowance: float, most: int
    ) -> list[Sequence] | None:
        """The best order of every job set with a value below ``floor + allowance``.

        None if there are more than ``most``, or they are too hard to list.
        """
        offers = make_offers(self._shop, 0, prizes, allowance)
        if len(offers) == 0:
            return []
        for effort in map(Effort.of_level, _LISTING_LEVELS):
            table, _ = self._bound(offers, best, floor, effort)
            query = Query(floor + allowance, self._capacity(offers, effort), most, False)
            found = label(offers, table, query, self._flag)
            if found.ending != Ending.FULL:
                return found.sequences if found.ending == Ending.COMPLETE else None
        return None

    def relax(self, prizes: Floats, best: Ints, floor: float) -> Bound:
        """For dispatching: a tuned completion table, and what its credits leave of each prize."""
        offers = make_offers(self._shop, 0, prizes)
        if len(offers) == 0:
            return Bound(prizes, Table(np.zeros((1, 1)), best[:0], 1.0, 1.0, best[:0]))
        effort = Effort(labels=0, cells=100_000, credit_steps=300)
        table, _ = self._bound(offers, best, floor, effort, other_work=self._shop.time.sum())
        rewards = prizes.copy()
        rewards[offers["job"]] -= offers["credit"]
        return Bound(rewards, table)

    def _bound(
        self, offers: Offers, best: Ints, target: float, effort: Effort, other_work: float = 0.0
    ) -> tuple[Table, float]:
        if self._rewards is None:
            plan, jobs = make_plan(self._shop), best[best != NO_JOB]
            plan.jobs[0, : len(jobs)], plan.length[0] = jobs, len(jobs)
            refresh(self._shop, plan, 0, 0)
            guess_credits(self._shop, plan, 0, offers, self._flag)
        else:
            offers["credit"] = np.maximum(0, offers["prize"] - self._rewards[offers["job"]])
        # Few offers make few labels, which a fine table would only delay.
        cells = effort.cells * min(1.0, len(offers) / _MANY_OFFERS) ** 2
        cells = min(cells, _MOST_CELLS, self._memory / 100)
        table = make_table(offers, max(1, int(cells)), other_work)
        bound = tune_credits(table, offers, target, effort.credit_steps, self._flag)
        if effort.credit_steps:
            # Prizes change little between calls, and what tuned credits leave of them even less.
            credited = offers[offers["credit"] > 0]
            self._rewards = np.full(len(self._shop.due), np.inf)
            self._rewards[credited["job"]] = credited["prize"] - credited["credit"]
        return table, bound

    def _capacity(self, offers: Offers, effort: Effort) -> int:
        return max(1, min(effort.labels, int(0.8 * self._memory / bytes_a_label(offers))))
