"""Choosing the credits of the completion bound. Any choice is valid; a good one is tight."""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.completion import fill, least_value
from milp.bounds.offers import Offers, make_offers
from milp.bounds.rewards import Sketched, tune_rewards
from milp.bounds.tables import Table, interpolated_table, rounded_table, sketch
from milp.columns.node import Jobs
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import is_raised, kernel
from wearcore.kernels.plan import Plan, best_insertion, make_plan, refresh
from wearcore.kernels.shop import NO_JOB, Shop

_MOST_CELLS, _SKETCH_CELLS = 16_000_000, 3_000
_MANY_OFFERS = 50
# A tuned table is kept, and so may cost more.
_TUNED_CELLS = 4
_RISE = 0.05  # of the prizes, that a tuned table allows for
_SLIP = 1.5


class Wanted(NamedTuple):
    """A table for the offers at these prizes and allowance, whose bound is near ``target``."""

    prizes: Floats
    allowance: float
    best: Jobs
    target: float
    cells: float


class _Tuned(NamedTuple):
    """A filled table, which serves for any prizes as long as no other job comes on offer."""

    table: Table
    rewards: Floats  # NaN for the other jobs
    cells: float
    shortfall: float  # of its bound, when it was made


class Creditor:
    """Makes the tables of a shop of one machine. Credits are guessed, until ``tunes`` is set."""

    def __init__(self, shop: Shop, memory: float, flag: Ints) -> None:
        self._shop, self._most_cells, self._flag = shop, min(memory / 8, _MOST_CELLS), flag
        self._tuned: _Tuned | None = None
        self.tunes = False

    def table(self, offers: Offers, wanted: Wanted) -> tuple[Table, float]:
        """A filled table and its floor. Sets the offers' credits to match."""
        # Few offers make few labels, which a fine table would only delay.
        cells = wanted.cells * (_TUNED_CELLS if self.tunes else min(1, len(offers) / _MANY_OFFERS))
        cells = max(1.0, min(cells, self._most_cells))
        if not self.tunes:
            self._guess(offers, wanted.best)
            table = rounded_table(offers, cells)
            return table, fill(table, offers, self._flag)
        if self._tuned is not None:
            floor, made_with = self._credit(offers, self._tuned), self._tuned.cells
            if wanted.target - floor <= _SLIP * self._tuned.shortfall and cells < _SLIP * made_with:
                return self._tuned.table, floor
            cells = max(cells, made_with)
        self._tuned = self._tune(wanted._replace(cells=cells))
        return self._tuned.table, self._credit(offers, self._tuned)

    def _credit(self, offers: Offers, tuned: _Tuned) -> float:
        rewards = tuned.rewards[offers["job"]]
        offers["credit"] = np.maximum(0, offers["prize"] - rewards)
        usable = not (self._flag[0] or np.isnan(rewards).any())
        return least_value(tuned.table, offers) if usable else -math.inf

    def _guess(self, offers: Offers, best: Jobs) -> None:
        plan, jobs = make_plan(self._shop), best[best != NO_JOB]
        plan.jobs[0, : len(jobs)], plan.length[0] = jobs, len(jobs)
        refresh(self._shop, plan, 0, 0)
        _guess_credits(self._shop, plan, offers, self._flag)

    def _tune(self, wanted: Wanted) -> _Tuned:
        shop, prizes, best = self._shop, wanted.prizes, wanted.best
        offers = make_offers(shop, 0, prizes, wanted.allowance + _RISE * prizes.mean())
        if self._tuned is None:
            self._guess(offers, best)
        else:
            offers["credit"] = np.fmax(0, offers["prize"] - self._tuned.rewards[offers["job"]])
            self._tuned = None
        # Rounding down costs more, the more later jobs each unit of time delays.
        best = best[best >= 0]
        steep = prizes[best].sum() > shop.weight[best] @ shop.time[0, best]
        wears = offers["log_slowdown"].any()
        table = (interpolated_table if steep and wears else rounded_table)(offers, wanted.cells)
        tune_credits(offers, wanted.target, self._flag)
        floor, rewards = fill(table, offers, self._flag), np.full(len(prizes), np.nan)
        rewards[offers["job"]] = offers["prize"] - offers["credit"]
        return _Tuned(table, rewards, wanted.cells, wanted.target - floor)


@kernel
def _guess_credits(shop: Shop, plan: Plan, offers: Offers, flag: Ints) -> None:
    """Withhold just what one more copy of each job would earn in the plan's sequence."""
    for offer in offers:
        if is_raised(flag):
            return
        added = best_insertion(shop, plan, 0, offer.job, offer.prize)[0]
        offer.credit = min(offer.prize, offer.prize - added)


def tune_credits(offers: Offers, target: float, flag: Ints) -> None:
    """Raise a sketch's bound towards ``target``, until that stalls."""
    trial, prizes = offers.copy(), offers["prize"].copy()
    trial["job"], target = np.arange(len(offers)), target + prizes.sum()
    group = Sketched(trial, sketch(trial, _SKETCH_CELLS), 1)
    shortfalls, patience = [], 20 + len(offers)
    for guess, rewards in tune_rewards([group], prizes - offers["credit"], prizes, target, flag):
        offers["credit"] = prizes - rewards
        shortfalls.append(target - guess)
        # The first steps only learn the shape of the function.
        waited = patience * (1 if shortfalls[-1] < shortfalls[0] else 2)
        stalled = len(shortfalls) > waited and shortfalls[-1] > 0.9 * shortfalls[-patience]
        if stalled or guess >= target:
            break
