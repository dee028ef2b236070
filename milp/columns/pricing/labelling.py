"""Pricing a node over all its sequences: by local search first, and then exactly, by labelling.

Each job has a *dual*, or price, and a sequence's *value* is its cost less its jobs' duals. Pricing
seeks the least value for each *group* of identical machines. Local search is quick but proves
nothing. *Labelling* is a dynamic program that proves a *pricing bound*, which no value is below. It
is tried at rising *levels* of effort, with the groups side by side on the run's threads.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from milp.columns.goal import Goal
from milp.columns.node import Columns, Groups, Priced, Restriction
from milp.columns.pool import Pool, time_columns
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.exact import Effort, GroupPricer
from milp.columns.pricing.labels import Found
from milp.columns.pricing.local_search import HeuristicPricer, SearchEffort
from milp.columns.workers import Workers
from wearcore.arrays import Floats, Ints

_QUICK_SEARCH = SearchEffort(kicks_per_job=0.6, candidates_per_job=3)
_THOROUGH_SEARCH = SearchEffort(kicks_per_job=2.0, candidates_per_job=4)
# With the copies that pricing and the nodes of the tree make.
_BYTES_PER_ENUMERATED_COLUMN = 200


class LabellingPricer:
    """The ``Pricing`` of a node that has no column set. Each search starts from the pool's best."""

    def __init__(self, goal: Goal, groups: Groups, pool: Pool, workers: Workers) -> None:
        self._goal = goal
        self._groups = groups
        self._pool = pool
        self._workers = workers
        self._levels = np.zeros(len(groups), np.int64)  # that each group last took

    @cached_property
    def _heuristic(self) -> HeuristicPricer:
        """The local search, which is set up when first needed."""
        return HeuristicPricer(self._groups, self._workers, self._goal.control.flag)

    @cached_property
    def _pricers(self) -> list[GroupPricer]:
        """An exact pricer for each group, with a share of the memory.

        Three quarters are for the labels of those that run at once, and one for everyone's table.
        """
        goal = self._goal
        groups = self._groups
        running_at_once = min(self._workers.count, len(groups))
        label_memory = 0.75 * (goal.working_memory / running_at_once)
        table_memory = goal.working_memory / 4 / len(groups)
        flag = goal.control.flag
        return [
            GroupPricer(groups.shop, machine, label_memory, table_memory, flag, goal.rules)
            for machine in groups.first_machines
        ]

    @property
    def effort_level(self) -> int:
        """The highest level that a group took in exact pricing, or 0 before that has begun."""
        return int(self._levels.max())

    @property
    def _net_duals(self) -> Floats:
        """The duals that each group's last completion table used, which a certificate records."""
        return np.array([pricer.net_duals for pricer in self._pricers])

    def price_quickly(self, duals: Floats) -> Priced:
        """Return the columns that a short local search finds. It proves no pricing bound."""
        return self._search_locally(duals, _QUICK_SEARCH)

    def price_exactly(self, duals: Floats, slack: float) -> Iterator[Priced]:
        """Yield the result of a thorough local search, and then of labelling at each level.

        It ends when every group's pricing bound is within ``slack`` of its least value. Raises
        ``MemoryError`` if that needs more than the memory budget.
        """
        yield self._search_locally(duals, _THOROUGH_SEARCH)
        self._goal.run.count("exact_rounds")
        pricing_bounds = np.full(len(self._groups), -np.inf)
        pending = np.arange(len(self._groups))
        # Start a little below what even the easiest group took last time.
        for level in itertools.count(max(1, self._levels.min() - 2)):
            # The groups that were hardest before go first, so that the threads end together.
            pending = pending[np.argsort(-self._levels[pending], kind="stable")]
            found = self._label_groups(pending, duals, slack, Effort.of_level(level))
            self._levels[pending] = level
            limits = [each.limit for each in found]
            pricing_bounds[pending] = np.maximum(pricing_bounds[pending], limits)
            yield Priced(_as_columns(pending, found), pricing_bounds.copy(), self._net_duals)
            pending = pending[[not each.complete for each in found]]
            if len(pending) == 0:
                return
            if any(self._pricers[group].out_of_memory for group in pending):
                raise MemoryError

    def price_at_level(self, duals: Floats, level: int) -> Priced:
        """Return the columns and the pricing bounds that labelling at just one level gives."""
        every_group = np.arange(len(self._groups))
        found = self._label_groups(every_group, duals, 0.0, Effort.of_level(level))
        pricing_bounds = np.array([each.limit for each in found])
        return Priced(_as_columns(every_group, found), pricing_bounds, self._net_duals)

    def columns_within(self, duals: Floats, priced: Priced, gap: float, level: int) -> Restriction:
        """Enumerate the best order of each job set whose value is within ``gap`` of its bound.

        If some group has too many for the effort ``level`` or the memory, the result has the
        smaller gap within which every group's list is complete.
        """
        goal = self._goal
        groups = self._groups
        best_sequences = self._pool.best_sequences(duals)
        effort = Effort.of_level(level)
        most = int(goal.working_memory / 4 / _BYTES_PER_ENUMERATED_COLUMN / len(groups))
        bounds = priced.pricing_bounds
        # A group that falls short appends the gap that it reached. Later ones need go no further.
        gaps = [gap]

        def enumerate_group(group: int) -> Found:
            """Return the best of a group's sequences within the least gap so far."""
            bound = float(bounds[group])
            found = self._pricers[group].enumerate_columns(
                duals, best_sequences[group], bound, min(gaps), effort
            )
            if len(found.values) > most:
                gaps.append(found.values[most] - bound)
            elif not found.complete:
                gaps.append(found.limit - bound)
            # A copy lets the rest be freed.
            return found._replace(values=found.values[:most].copy(), jobs=found.jobs[:most].copy())

        found = self._workers.each(enumerate_group, range(len(groups)))
        columns = _as_columns(np.arange(len(groups)), found)
        reduced_costs = np.concatenate([each.values for each in found]) - bounds[columns.group]
        columns = columns.take(reduced_costs <= min(gaps))
        goal.run.count("enumerated_columns", len(columns.group))
        # Each job set's order is the best only to within the rounding error of these duals.
        cost = time_columns(groups, columns).cost - groups.rounding_error(duals, bounds)
        enumeration = Enumeration(groups.members, columns, cost, goal.control.flag)
        return Restriction(enumeration, min(gaps), priced._replace(net_duals=self._net_duals))

    def _search_locally(self, duals: Floats, effort: SearchEffort) -> Priced:
        """Return the columns that local search finds, with pricing bounds of -inf."""
        tolerance = self._goal.tolerance / 100
        columns = self._heuristic.find_columns(self._pool, duals, effort, tolerance)
        return Priced(columns, np.full(len(self._groups), -np.inf))

    def _label_groups(
        self, groups: Ints, duals: Floats, slack: float, effort: Effort
    ) -> list[Found]:
        """Return what labelling finds and proves for each of some groups, run side by side."""
        best_sequences = self._pool.best_sequences(duals)
        best_values = self._pool.least_values(duals)

        def label_group(group: int) -> Found:
            """Seek sequences of one group that beat its best in the pool."""
            return self._pricers[group].find_best(
                duals, best_sequences[group], float(best_values[group]), slack, effort
            )

        return self._workers.each(label_group, groups.tolist())


def _as_columns(groups: Ints, found: list[Found]) -> Columns:
    """Return the sequences that were found for each of some groups, as one table of columns."""
    tables = [
        Columns(each.jobs, np.full(len(each.jobs), group))
        for group, each in zip(groups, found, strict=True)
    ]
    return Columns.joined(tables)
