"""Pricing for one group of machines: quickly by local search, or with proof."""

from typing import NamedTuple

import numpy as np

from heuristics.plan import Shop, make_plan, refresh
from heuristics.random_bits import random_state
from milp.columns.completion import Table, make_table
from milp.columns.credits import guess_credits, tune_credits
from milp.columns.descent import Market, explore, make_trail
from milp.columns.labels import Ending, Query, bytes_a_label, label
from milp.columns.node import Sequence
from milp.columns.offers import Offers, make_offers
from wearcore.arrays import Floats, Ints

_SEQUENCES_A_CALL = 8
_MOST_CELLS = 4_000_000
CANDIDATES = 1000
REMEMBER = 1


class Effort(NamedTuple):
    """How hard exact pricing tries before it gives up."""

    labels: int
    cells: int
    credit_steps: int

    @classmethod
    def of_level(cls, level: int) -> "Effort":
        level = min(level, 15)
        return cls(LABELS * 4**level, int(CELLS * GROW**level), CSTEPS * max(0, level - TUNE_FROM) ** 2)

LABELS, CELLS, CSTEPS, GROW, TUNE_FROM = 1000, 16000, 6, 2.5, 3

class Proof(NamedTuple):
    """No sequence has a value below ``floor``, whether or not the search was ``complete``."""

    floor: float
    sequences: list[Sequence]
    complete: bool
    out_of_memory: bool = False


class Pricer:
    """Shares nothing with other groups' pricers, so that they can run side by side."""

    def __init__(self, shop: Shop, machine: int, memory: float, flag: Ints) -> None:
        row = slice(machine, machine + 1)
        self._shop = shop._replace(time=shop.time[row], slowdown=shop.slowdown[row])
        self._plan = make_plan(self._shop)
        self._trail = make_trail(len(shop.due), _SEQUENCES_A_CALL, random_state(f"price/{machine}"))
        self._solo_cost = shop.weight * np.maximum(0, shop.time[machine] - shop.due)
        self._memory, self._flag = memory, flag
        self._tuned: Floats | None = None

    def explore(
        self, prizes: Floats, start: Sequence, kicks: int, tolerance: float
    ) -> list[Sequence]:
        """Sequences of low value, by local search from ``start``."""
        self._load(start)
        jobs = np.flatnonzero(prizes > self._solo_cost)
        jobs = jobs[np.argsort(self._shop.time[0, jobs] / prizes[jobs], kind="stable")][: CANDIDATES if kicks < 10 else None]
        trail = self._trail
        explore(self._shop, self._plan, Market(prizes, jobs, tolerance), trail, kicks, self._flag)
        lengths = enumerate(trail.length.tolist())
        return [tuple(trail.jobs[slot, :length].tolist()) for slot, length in lengths if length]

    def prove(
        self, prizes: Floats, best: Sequence, threshold: float, effort: Effort, retreats: int = 0
    ) -> Proof:
        """Find the least value, or prove that none is below ``threshold``, which is at most 0.

        If that takes more than ``effort``, try up to ``retreats`` lower thresholds, which are
        easier and still give a floor. ``best`` is the best sequence known.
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
            found = label(offers, table, Query(trial, capacity, _SEQUENCES_A_CALL, True), self._flag)
            if found.ending == Ending.COMPLETE:
                floor = max(floor, min([trial, *found.values]))
                if trial == threshold or found.sequences:
                    return Proof(floor, found.sequences, True)
            elif found.sequences or found.ending == Ending.STOPPED:
                return Proof(floor, found.sequences, False)
            else:
                too_hard = trial
            trial = (floor + too_hard) / 2
        return Proof(floor, [], False, out_of_memory=capacity < effort.labels)

    def list_all(
        self, prizes: Floats, best: Sequence, floor: float, allowance: float, most: int
    ) -> list[Sequence] | None:
        """The best order of every job set with a value below ``floor + allowance``.

        None if there are more than ``most``, or they are too hard to list.
        """
        offers = make_offers(self._shop, 0, prizes, allowance)
        if len(offers) == 0:
            return []
        for effort in map(Effort.of_level, LISTING_LEVELS):
            table, _ = self._bound(offers, best, floor, effort)
            query = Query(floor + allowance, self._capacity(offers, effort), most, False)
            found = label(offers, table, query, self._flag)
            if found.ending != Ending.FULL:
                return found.sequences if found.ending == Ending.COMPLETE else None
        return None

    def _bound(
        self, offers: Offers, best: Sequence, target: float, effort: Effort
    ) -> tuple[Table, float]:
        self._load(best)
        guess_credits(self._shop, self._plan, 0, offers)
        if self._tuned is not None:
            offers["credit"] = np.clip(offers["prize"] - self._tuned[offers["job"]], 0, None)
        table = make_table(offers, min(effort.cells, _MOST_CELLS, int(self._memory / 100)))
        bound = tune_credits(table, offers, target, effort.credit_steps, self._flag)
        if effort.credit_steps and REMEMBER:
            # Prizes change little between calls, and what is left of them after credits even less.
            self._tuned = np.full(len(self._solo_cost), np.inf)
            credited = offers[offers["credit"] > 0]
            self._tuned[credited["job"]] = credited["prize"] - credited["credit"]
        return table, bound

    def _capacity(self, offers: Offers, effort: Effort) -> int:
        return max(1, min(effort.labels, int(0.8 * self._memory / bytes_a_label(offers))))

    def _load(self, sequence: Sequence) -> None:
        self._plan.jobs[0, : len(sequence)] = sequence
        self._plan.length[0] = len(sequence)
        refresh(self._shop, self._plan, 0, 0)

LISTING_LEVELS = (1, 3, 5)
