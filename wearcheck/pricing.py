"""Labelling: finding every job set that a group can run at a value below a threshold.

A sequence's value is its cost less its jobs' duals. A job's profit is its dual less its cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearcheck.completion import CompletionTable, Extent
from wearcheck.labels import Labels, undominated
from wearcheck.limits import Budget
from wearcheck.relaxation import Group
from wearcheck.rounding import LATEST, Array, worn

# These affect only speed and memory.
_FIRST_CELLS = 1_000  # in the first table
_REFINEMENT = 6  # how many times more cells each table has than the last
_CELLS_A_LABEL = 30  # filling so many cells takes as long as extending a label
_BATCH = 2**15  # pairs of a label and a job that are tried at once
_LARGE_LAYER = 2**20  # new labels beyond which the dominated are dropped early


class _Extension(NamedTuple):
    """Says how each job would do next after each label, either with a service or without."""

    slowness: Array  # by label, as the job starts
    finish: Array  # by label and job
    profit: Array  # by label and job


class Pricing:
    """Searches the sequences of a group, save those in which a job loses ``max_loss`` or more."""

    def __init__(self, group: Group, duals: Array, max_loss: int, budget: Budget) -> None:
        soonest_start = np.maximum(group.ready, group.release)
        soonest_finish = np.minimum(soonest_start + group.duration(group.min_slowness), LATEST)
        best_profit = duals[group.jobs] - group.cost(soonest_finish)
        self.group = group.take(best_profit > -max_loss)
        self._duals = duals[self.group.jobs]
        self._max_loss = max_loss
        self._budget = budget

        self._num_jobs = len(self._duals)
        self._num_words = self._num_jobs // 64 + 1
        budget.spend(self._num_jobs**2)
        identity = np.eye(self._num_jobs, 64 * self._num_words, dtype=bool)
        self._singletons = np.packbits(identity, axis=1).view(np.uint64)

    def sets_below(
        self, threshold: int, net_duals: Array, extent: Extent
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the job sets with a value below the threshold, one size of set at a time.

        Each item says which of ``group.jobs`` each set holds, and gives at most its least value.
        """
        net_duals = np.minimum(net_duals[self.group.jobs], self._duals)
        cells = _FIRST_CELLS
        most_cells = self._budget.megabytes * 1e6 / 64
        table = CompletionTable(self.group, net_duals, extent, cells, self._budget)
        labels = self._empty_sequence()
        while labels.size:
            below = labels.take(labels.value < threshold)
            if below.size:
                yield self._least_by_set(below)
            # Refine the table whenever that is less work than extending the labels.
            while cells * _REFINEMENT < min(_CELLS_A_LABEL * labels.size, most_cells):
                cells *= _REFINEMENT
                table = CompletionTable(self.group, net_duals, extent, cells, self._budget)
                labels = self._promising(labels, table, threshold)
            labels = self._next_layer(labels, table, threshold)

    def _empty_sequence(self) -> Labels:
        """Return the one label that has no jobs."""
        return Labels(
            sets=np.zeros((1, self._num_words), np.uint64),
            time=np.array([self.group.ready], np.int64),
            slowness=np.array([self.group.slowness]),
            value=np.array([0], np.int64),
            family=np.array([-1], np.int64),
        )

    def _holds(self, labels: Labels) -> Array:
        """Return whether each label holds each job."""
        return np.unpackbits(labels.sets.view(np.uint8), axis=1, count=self._num_jobs).view(bool)

    def _least_by_set(self, labels: Labels) -> tuple[Array, Array]:
        """Return which jobs the labels hold and their values, less dearer repeats of a set."""
        self._budget.spend(labels.size * self._num_jobs)
        zeros = np.zeros(labels.size, np.int64)
        values_only = labels._replace(time=zeros, slowness=zeros, family=zeros)
        least = undominated([values_only], 0, self._budget)
        return self._holds(least), least.value

    def _promising(self, labels: Labels, table: CompletionTable, threshold: int) -> Labels:
        """Return the labels that may end below the threshold, if they earn all free multipliers."""
        multipliers = self._duals - table.net_duals
        free_multipliers = np.einsum("lj,j->l", ~self._holds(labels), multipliers)
        completion = table.bound(labels.time, labels.slowness, labels.family) - free_multipliers
        return labels.take(labels.value + completion < threshold)

    def _next_layer(self, labels: Labels, table: CompletionTable, threshold: int) -> Labels:
        """Return the labels with one more job that are neither dominated nor hopeless."""
        batch_size = 1 + _BATCH // (1 + self._num_jobs)
        bytes_a_label = 2 * (32 + 8 * self._num_words) + self._num_jobs // 4
        # The first batch holds the survivors of the last test of dominance.
        batches = [labels.take(slice(0))]
        count = 0
        for first in range(0, labels.size, batch_size):
            self._budget.spend(count * bytes_a_label)
            if count > max(_LARGE_LAYER, 1.5 * batches[0].size):
                batches = [undominated(batches, self.group.min_slowness, self._budget)]
                count = batches[0].size
            parents = labels.take(slice(first, first + batch_size))
            for children in self._children(parents, table, threshold):
                batches.append(children)
                count += children.size
        return undominated(batches, self.group.min_slowness, self._budget)

    def _children(
        self, parents: Labels, table: CompletionTable, threshold: int
    ) -> Iterator[Labels]:
        """Yield the parents with one more job, without a service and then with, unless hopeless."""
        group = self.group
        is_free = ~self._holds(parents)
        extensions = self._extensions(parents, group.shortest_changeover)

        # Beyond the table, a job earns at most its multiplier, and at most what it would next.
        best_profit = 0
        for extension in extensions:
            best_profit = np.maximum(best_profit, extension.profit)
        bonus = np.minimum(best_profit, self._duals - table.net_duals) * is_free
        total_bonus = bonus.sum(axis=1)

        if group.direct_changeover is not None:
            extensions = self._extensions(parents, group.direct_changeover)
        for extension in extensions:
            may_start = extension.slowness <= group.max_slowness
            is_useful = is_free & may_start[:, None] & (extension.profit > -self._max_loss)
            # Each pair of a parent and a job is one flat index, which is faster than two.
            pairs = np.flatnonzero(is_useful)
            parent, job = np.divmod(pairs, self._num_jobs)
            time = extension.finish.take(pairs)
            slowness = worn(extension.slowness[parent], group.growth[job])
            value = parents.value[parent] - extension.profit.take(pairs)
            family = group.family[job]

            other_bonuses = total_bonus[parent] - bonus.take(pairs)
            completion = table.bound_after(time, slowness, job) - other_bonuses
            kept = np.flatnonzero(value + completion < threshold)
            yield Labels(
                sets=parents.sets[parent[kept]] | self._singletons[job[kept]],
                time=time[kept],
                slowness=slowness[kept],
                value=value[kept],
                family=family[kept],
            )

    def _extensions(self, parents: Labels, changeovers: Array) -> list[_Extension]:
        """Return how each job would do next: without a service, and with one if there is one."""
        group = self.group
        changeover = changeovers[parents.family][:, group.family]
        extensions = [self._extension(parents.time, changeover, parents.slowness)]
        if group.has_service:
            fresh = np.ones(parents.size)
            extensions.append(self._extension(parents.time, group.service + changeover, fresh))
        return extensions

    def _extension(self, time: Array, preparation: Array, slowness: Array) -> _Extension:
        """Return how each job would do from each time, after so much work to prepare for it."""
        group = self.group
        prepared = group.downtime.after_work(time[:, None], preparation)
        start = np.maximum(prepared, group.release)
        finish = group.downtime.after_work(start, group.duration(slowness[:, None]))
        return _Extension(slowness, finish, profit=self._duals - group.cost(finish))
