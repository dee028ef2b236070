"""Choosing the multipliers of the completion bound. Any choice is valid; a good one is tight."""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.cells import least_value
from milp.bounds.completion import fill
from milp.bounds.items import Items, Machine, make_items, make_machine
from milp.bounds.net_duals import Sketched, tune_net_duals
from milp.bounds.tables import Table, interpolated_table, rounded_table, size_factor, sketch
from milp.columns.node import Sequences
from milp.tuning import ExactPricing
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import is_raised, kernel
from wearcore.kernels.plan import Plan, best_insertion, make_plan, refresh
from wearcore.kernels.shop import NO_JOB, Shop


class Wanted(NamedTuple):
    """A table for the items at these duals and gap, whose bound is near ``target``."""

    duals: Floats
    gap: float
    best: Sequences
    target: float
    cells: float


class _Tuned(NamedTuple):
    """A filled table, which serves for any duals as long as no other job becomes an item."""

    table: Table
    net_duals: Floats  # NaN for the other jobs
    cells: float
    shortfall: float  # of its bound, when it was made


class CompletionTables:
    """For a shop of one machine. Multipliers are guessed, until ``tunes`` is set."""

    def __init__(self, shop: Shop, memory: float, flag: Ints, may_interpolate: bool) -> None:
        self._may_interpolate = may_interpolate
        self._machine = make_machine(shop, 0)
        self._shop, self._most_cells, self._flag = (
            shop,
            min(memory / 8, ExactPricing.MOST_CELLS),
            flag,
        )
        self._tuned: _Tuned | None = None
        self.tunes = False

    def table(self, items: Items, wanted: Wanted) -> tuple[Table, float]:
        """A filled table and its pricing bound. Sets the items' multipliers to match."""
        cells = wanted.cells * (
            ExactPricing.TUNED_CELLS if self.tunes else min(1, len(items) / ExactPricing.MANY_ITEMS)
        )
        cells *= _finer(self._machine, items)
        cells = max(1.0, min(cells, self._most_cells / size_factor(self._machine, items)))
        if not self.tunes:
            self._guess(items, wanted.best)
            table = rounded_table(self._machine, items, cells)
            return table, fill(table, items, self._flag)
        if self._tuned is not None:
            pricing_bound, made_with = self._set_multipliers(items, self._tuned), self._tuned.cells
            if (
                wanted.target - pricing_bound <= ExactPricing.SLIP * self._tuned.shortfall
                and cells < ExactPricing.SLIP * made_with
            ):
                return self._tuned.table, pricing_bound
            cells = max(cells, made_with)
        self._tuned = self._tune(wanted._replace(cells=cells))
        return self._tuned.table, self._set_multipliers(items, self._tuned)

    def _set_multipliers(self, items: Items, tuned: _Tuned) -> float:
        net_duals = tuned.net_duals[items["job"]]
        items["multiplier"] = np.maximum(0, items["dual"] - net_duals)
        usable = not (self._flag[0] or np.isnan(net_duals).any())
        return least_value(tuned.table, items) if usable else -math.inf

    def _guess(self, items: Items, best: Sequences) -> None:
        plan, jobs = make_plan(self._shop), best[best != NO_JOB]
        plan.jobs[0, : len(jobs)], plan.length[0] = jobs, len(jobs)
        refresh(self._shop, plan, 0, 0)
        _guess_multipliers(self._shop, plan, items, self._flag)

    def _tune(self, wanted: Wanted) -> _Tuned:
        shop, duals, best = self._shop, wanted.duals, wanted.best
        items = make_items(shop, 0, duals, wanted.gap + ExactPricing.RISE * duals.mean())
        if self._tuned is None:
            self._guess(items, best)
        else:
            items["multiplier"] = np.fmax(0, items["dual"] - self._tuned.net_duals[items["job"]])
            self._tuned = None
        # Rounding down costs more, the more later jobs each unit of time delays.
        best = best[best >= 0]
        steep = duals[best].sum() > shop.weight[best] @ shop.time[0, best]
        wears = items["log_slowdown"].any()
        make_table = (
            interpolated_table if steep and wears and self._may_interpolate else rounded_table
        )
        table = make_table(self._machine, items, wanted.cells)
        tune_multipliers(self._machine, items, wanted.target, self._flag)
        pricing_bound, net_duals = fill(table, items, self._flag), np.full(len(duals), np.nan)
        net_duals[items["job"]] = items["dual"] - items["multiplier"]
        return _Tuned(table, net_duals, wanted.cells, wanted.target - pricing_bound)


def _finer(machine: Machine, items: Items) -> float:
    """Changeovers multiply the labels, so a finer table pays."""
    return min(size_factor(machine, items) ** 2, ExactPricing.FINER_WITH_FAMILIES)


@kernel
def _guess_multipliers(shop: Shop, plan: Plan, items: Items, flag: Ints) -> None:
    """Withhold just what one more copy of each job would earn in the plan's sequence."""
    for item in items:
        if is_raised(flag):
            return
        added = best_insertion(shop, plan, 0, item.job, item.dual)[0]
        item.multiplier = max(0.0, min(item.dual, item.dual - added))


def tune_multipliers(machine: Machine, items: Items, target: float, flag: Ints) -> None:
    """Raise a sketch's bound towards ``target``, until that stalls."""
    trial, duals = items.copy(), items["dual"].copy()
    trial["job"], target = np.arange(len(items)), target + duals.sum()
    group = Sketched(
        trial, sketch(machine, trial, ExactPricing.SKETCH_CELLS * _finer(machine, items)), 1
    )
    shortfalls, patience = [], 20 + len(items)
    ascent = Ascent(duals - items["multiplier"], target)
    for guess, net_duals in tune_net_duals([group], ascent, duals, flag):
        items["multiplier"] = duals - net_duals
        shortfalls.append(target - guess)
        # The first steps only learn the shape of the function.
        waited = patience * (1 if shortfalls[-1] < shortfalls[0] else 2)
        stalled = len(shortfalls) > waited and shortfalls[-1] > 0.9 * shortfalls[-patience]
        if stalled or guess >= target:
            break
