"""Exact pricing for one group of identical machines: build a completion table, and then label.

Each job has a *dual*, or price. A sequence's *value* is its cost less its jobs' duals, and a
*pricing bound* is a lower bound on all values. The *items* are the jobs that are worth running.

*Labelling*, in ``labels``, is the dynamic program that finds the best sequences. It is pruned by a
*completion table*, which bounds what further jobs can earn if they may repeat. To limit the gain
from repeats, each dual is split into a *multiplier*, which a job earns only once, and a *net dual*,
which it earns in the table. Any split is valid, and a good one makes the bound tight. The table
alone gives a pricing bound, and its *shortfall* is how far that is below the best known value.

The multipliers are the Lagrange multipliers of the rule that no job repeats. They are guessed at
first. If labelling proves hard, they are *tuned* by subgradient ascent.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*. A *family* is a kind of job, and a *changeover* sets a
machine up for another family.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.cells import least_value
from milp.bounds.completion import fill
from milp.bounds.items import Items, Machine, make_items, make_machine
from milp.bounds.net_duals import CoarseGroup, tune_net_duals
from milp.bounds.tables import Table, coarse_table, interpolated_table, rounded_table, size_factor
from milp.columns.node import Sequences
from milp.columns.pricing.labels import Found, Query, bytes_per_label, find_sequences
from milp.needs import NEEDS, RuleName
from milp.tuning import ExactPricing
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import kernel, should_stop
from wearcore.kernels.plan import Plan, best_insertion, make_plan, refresh
from wearcore.kernels.shop import NO_JOB, Shop
from wearcore.work import PYTHON_STEP, WORK

_BYTES_PER_CELL = 8
# Tuning has stalled if this share of the shortfall remains after so many steps, and one per item.
_STALLED_SHARE = 0.9
_PATIENCE = 20


class Effort(NamedTuple):
    """How hard exact pricing tries: the labels that it may store, and its table's cells."""

    labels: int
    cells: float
    level: int

    @classmethod
    def of_level(cls, level: int) -> "Effort":
        """Return the effort of a level. Each takes about four times the last, up to the top one."""
        level = min(int(level), ExactPricing.TOP_LEVEL)
        return cls(
            labels=ExactPricing.FIRST_LABELS * ExactPricing.LABEL_GROWTH**level,
            cells=ExactPricing.FIRST_CELLS * ExactPricing.CELL_GROWTH**level,
            level=level,
        )


class _TableRequest(NamedTuple):
    """What a completion table is wanted for."""

    duals: Floats
    gap: float  # A job is an item even if it loses up to this much.
    best_sequence: Sequences  # the best that is known, padded with NO_JOB
    target: float  # the value that the table's pricing bound should come near
    cells: float


class GroupPricer:
    """Prices one machine exactly. It shares nothing with others, so all can run side by side.

    Memory is in bytes. ``flag`` stops the work and counts it. Of the optional rules, the pricer
    keeps to ``rules``.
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
            time=shop.time[row], wear_factor=shop.wear_factor[row], machine=shop.machine[row]
        )
        self._label_memory = label_memory
        self._flag = flag
        self._uses_precedences = "job precedences" in rules
        may_interpolate = "interpolated tables" in rules
        self.tables = CompletionTables(self._shop, table_memory, flag, may_interpolate)
        self.out_of_memory = False  # whether a higher effort than the last gives no more labels
        self.net_duals = np.zeros(len(shop.due))  # of the last table, by job

    def find_best(
        self,
        duals: Floats,
        best_sequence: Sequences,
        best_value: float,
        slack: float,
        effort: Effort,
    ) -> Found:
        """Seek sequences that beat the best known, and return them with a pricing bound.

        If the result is complete, its ``limit`` is within ``slack`` of the least value.
        """
        items = make_items(self._shop, 0, duals)
        if len(items) == 0:
            return _nothing_below(0.0)
        threshold = best_value - slack
        request = _TableRequest(duals, 0.0, best_sequence, best_value, effort.cells)
        table, table_bound = self._filled_table(items, request)
        if table_bound >= threshold:
            return _nothing_below(table_bound)
        query = Query(
            threshold=float(threshold),
            capacity=self._label_capacity(items, effort),
            typical_length=_count_jobs(best_sequence),
            enumerates=False,
            most_sequences=ExactPricing.SEQUENCES_PER_CALL,
            closes_others=self._uses_precedences,
        )
        margin = ExactPricing.NEAR_BEST_MARGIN * (best_value - table_bound)
        if self.tables.is_tuning and slack < margin < np.inf:
            # The columns just above the least value are those that the next rounds would miss.
            query = query._replace(
                threshold=best_value + margin,
                margin=margin,
                most_sequences=ExactPricing.SEQUENCES_PER_HARD_CALL,
            )
        found = find_sequences(items, table, query, self._flag)
        complete = found.complete or found.limit >= threshold
        if not complete:
            # More labels will not do if these made up less than half of the table's shortfall.
            failed_by_far = threshold - found.limit > (threshold - table_bound) / 2
            if effort.level >= ExactPricing.TUNING_LEVEL + (0 if failed_by_far else 1):
                self.tables.is_tuning = True
        return found._replace(limit=max(table_bound, found.limit), complete=complete)

    def enumerate_columns(
        self,
        duals: Floats,
        best_sequence: Sequences,
        pricing_bound: float,
        gap: float,
        effort: Effort,
    ) -> Found:
        """Return the best order of every job set whose value is below ``pricing_bound + gap``.

        If the effort is too little for that, the result's ``limit`` is lower.
        """
        items = make_items(self._shop, 0, duals, gap)
        if len(items) == 0:
            return _nothing_below(pricing_bound + gap)
        top_untuned_level = ExactPricing.TUNING_LEVEL + 1
        if not self.tables.is_tuning and effort.level > top_untuned_level:
            # Tuning is costly, so see first whether guessed multipliers will do.
            less_effort = Effort.of_level(top_untuned_level)
            found = self.enumerate_columns(duals, best_sequence, pricing_bound, gap, less_effort)
            if found.complete:
                return found
            self.tables.is_tuning = True
        request = _TableRequest(duals, gap, best_sequence, pricing_bound, effort.cells)
        table, _ = self._filled_table(items, request)
        query = Query(
            threshold=float(pricing_bound + gap),
            capacity=self._label_capacity(items, effort),
            typical_length=_count_jobs(best_sequence),
            enumerates=True,
        )
        return find_sequences(items, table, query, self._flag)

    def _filled_table(self, items: Items, request: _TableRequest) -> tuple[Table, float]:
        """Return a filled table and its pricing bound, and record its ``net_duals``."""
        self._flag[WORK] += 4 * PYTHON_STEP
        table, pricing_bound = self.tables.filled_table(items, request)
        self.net_duals = np.zeros(len(request.duals))
        self.net_duals[items["job"]] = items["dual"] - items["multiplier"]
        return table, pricing_bound

    def _label_capacity(self, items: Items, effort: Effort) -> int:
        """Return how many labels the effort and the memory allow, and set ``out_of_memory``."""
        capacity = max(2, min(effort.labels, int(self._label_memory / bytes_per_label(items))))
        is_top_level = effort == Effort.of_level(effort.level + 1)
        self.out_of_memory = capacity < effort.labels or is_top_level
        return capacity


def _count_jobs(sequence: Sequences) -> int:
    """Return the number of jobs in a sequence, without its services and its padding."""
    return int((sequence >= 0).sum())


def _nothing_below(limit: float) -> Found:
    """Return the complete result that has no sequence, since none has a value below ``limit``."""
    return Found(limit, complete=True, values=np.zeros(0), jobs=np.zeros((0, 1), np.int16))


class _TunedTable(NamedTuple):
    """A filled table, which serves for any duals as long as no other job becomes an item."""

    table: Table
    net_duals: Floats  # by job, with NaN for those that the table lacks
    cells: float
    shortfall: float  # when it was made


class CompletionTables:
    """Supplies the completion tables for a shop of one machine, in ``memory`` bytes.

    Until ``is_tuning`` is set, each request gets a new table with guessed multipliers. From then
    on they are tuned, and a table is kept for as long as it stays nearly as tight.
    """

    def __init__(self, shop: Shop, memory: float, flag: Ints, may_interpolate: bool) -> None:
        """Begin with no table. ``flag`` stops the work and counts it.

        Unless it ``may_interpolate``, no table that serves as a bound is an interpolated one.
        """
        self._shop = shop
        self._machine = make_machine(shop, 0)
        self._most_cells = min(memory / _BYTES_PER_CELL, ExactPricing.MOST_CELLS)
        self._flag = flag
        self._may_interpolate = may_interpolate
        self._tuned: _TunedTable | None = None
        self.is_tuning = False

    def filled_table(self, items: Items, request: _TableRequest) -> tuple[Table, float]:
        """Return a filled table and its pricing bound, and set the items' multipliers to match."""
        cells = self._cells_for(items, request.cells)
        if not self.is_tuning:
            self._guess_multipliers(items, request.best_sequence)
            table = rounded_table(self._machine, items, cells)
            return table, fill(table, items, self._flag)
        if self._tuned is not None:
            pricing_bound = self._match_multipliers(items, self._tuned)
            factor = ExactPricing.RETUNING_FACTOR
            is_tight = request.target - pricing_bound <= factor * self._tuned.shortfall
            if is_tight and cells < factor * self._tuned.cells:
                return self._tuned.table, pricing_bound
            cells = max(cells, self._tuned.cells)
        self._tuned = self._make_tuned_table(request._replace(cells=cells))
        return self._tuned.table, self._match_multipliers(items, self._tuned)

    def _cells_for(self, items: Items, nominal_cells: float) -> float:
        """Return the cells that a table should have: an effort's, scaled to where they pay."""
        if self.is_tuning:
            cells = nominal_cells * ExactPricing.TUNED_CELLS_FACTOR
        else:
            cells = nominal_cells * min(1, len(items) / ExactPricing.MANY_ITEMS)
        cells *= _refinement_for_families(self._machine, items)
        return max(1.0, min(cells, self._most_cells / size_factor(self._machine, items)))

    def _match_multipliers(self, items: Items, tuned: _TunedTable) -> float:
        """Set each multiplier to what a kept table leaves of the dual. Return the pricing bound.

        That is -inf if the table lacks an item, or if a stop may have cut its filling short.
        """
        net_duals = tuned.net_duals[items["job"]]
        items["multiplier"] = np.maximum(0, items["dual"] - net_duals)
        is_stopped = self._flag[0]
        if is_stopped or np.isnan(net_duals).any():
            return -math.inf
        return least_value(tuned.table, items)

    def _guess_multipliers(self, items: Items, best_sequence: Sequences) -> None:
        """Set each item's multiplier to what one more copy would earn in the best sequence."""
        plan = make_plan(self._shop)
        jobs = best_sequence[best_sequence != NO_JOB]
        plan.jobs[0, : len(jobs)] = jobs
        plan.length[0] = len(jobs)
        refresh(self._shop, plan, 0, 0)
        _set_multipliers_to_insertion_gains(self._shop, plan, items, self._flag)

    def _make_tuned_table(self, request: _TableRequest) -> _TunedTable:
        """Tune multipliers, from the last tuned ones or from a guess, and fill a table with them.

        The table also has the jobs that are nearly items, so that it outlasts a rise of the duals.
        """
        duals = request.duals
        gap = request.gap + ExactPricing.EXPECTED_DUAL_RISE * duals.mean()
        items = make_items(self._shop, 0, duals, gap)
        if self._tuned is None:
            self._guess_multipliers(items, request.best_sequence)
        else:
            items["multiplier"] = np.fmax(0, items["dual"] - self._tuned.net_duals[items["job"]])
            self._tuned = None  # Free its memory before the next is made.
        make_table = interpolated_table if self._interpolates(items, request) else rounded_table
        table = make_table(self._machine, items, request.cells)
        _tune_multipliers(self._machine, items, request.target, self._flag)
        pricing_bound = fill(table, items, self._flag)
        net_duals = np.full(len(duals), np.nan)
        net_duals[items["job"]] = items["dual"] - items["multiplier"]
        return _TunedTable(table, net_duals, request.cells, request.target - pricing_bound)

    def _interpolates(self, items: Items, request: _TableRequest) -> bool:
        """Return whether a table should interpolate between its cells, and not round down.

        Rounding loses more, the more late jobs each unit of time delays. Duals that exceed their
        jobs' own weighted times are the sign of that.
        """
        jobs = request.best_sequence[request.best_sequence >= 0]
        weighted_time = self._shop.weight[jobs] @ self._shop.time[0, jobs]
        delays_many = request.duals[jobs].sum() > weighted_time
        return bool(delays_many and items["log_wear_factor"].any() and self._may_interpolate)


def _refinement_for_families(machine: Machine, items: Items) -> float:
    """Return by what factor a table should be finer, since changeovers multiply the labels."""
    return min(size_factor(machine, items) ** 2, ExactPricing.MOST_REFINEMENT_FOR_FAMILIES)


@kernel
def _set_multipliers_to_insertion_gains(shop: Shop, plan: Plan, items: Items, flag: Ints) -> None:
    """Set each item's multiplier to its dual, less the cost of inserting it in the plan's sequence.

    The plan has one machine, with the best known sequence. Each multiplier is kept between 0 and
    the dual. The net dual that is left does not pay for the cheapest insertion, so the table gains
    nothing by adding the job to that sequence, whether as a repeat or not. A stop leaves the other
    multipliers as they are, which is valid too.
    """
    only_machine = 0
    for item in items:
        if should_stop(flag):
            return
        # A cost above the dual gives a multiplier of 0 anyway, so the search may stop at that.
        added_cost, _ = best_insertion(shop, plan, only_machine, item.job, item.dual)
        # The cost can be negative, where the job shortens a changeover.
        item.multiplier = max(0.0, min(item.dual, item.dual - added_cost))


def _tune_multipliers(machine: Machine, items: Items, target: float, flag: Ints) -> None:
    """Improve the items' multipliers until the pricing bound reaches ``target``, or stalls.

    The bound is only estimated here, on a coarse table that is quick to fill.
    """
    duals = items["dual"].copy()
    # The ascent overwrites its items' duals, and indexes its own by job.
    trial_items = items.copy()
    trial_items["job"] = np.arange(len(items))
    # It maximises the pricing bound plus the sum of the duals.
    target = target + duals.sum()
    cells = ExactPricing.COARSE_CELLS * _refinement_for_families(machine, items)
    group = CoarseGroup(trial_items, coarse_table(machine, trial_items, cells), 1)
    ascent = Ascent(duals - items["multiplier"], target)
    patience = _PATIENCE + len(items)
    shortfalls = []
    for estimate, net_duals in tune_net_duals([group], ascent, duals, flag):
        items["multiplier"] = duals - net_duals
        shortfalls.append(target - estimate)
        if _has_stalled(shortfalls, patience) or estimate >= target:
            break


def _has_stalled(shortfalls: list[float], patience: int) -> bool:
    """Return whether the last ``patience`` steps of tuning have hardly lowered the shortfall."""
    # The first steps only learn the shape of the function, so wait longer for the first gain.
    least_steps = patience if shortfalls[-1] < shortfalls[0] else 2 * patience
    return len(shortfalls) > least_steps and shortfalls[-1] > _STALLED_SHARE * shortfalls[-patience]
