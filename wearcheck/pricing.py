"""Pricing: finding every job set that one machine can run at a value below a threshold.

Each job has a *dual*, which is its price in a Lagrangian bound. A job's *profit* is its dual less
its cost, and a sequence's *value* is its cost less its jobs' duals. A *label* stands for a partial
sequence. The search extends all labels by one job at a time, and drops those that are dominated or
that cannot end below the threshold.

To bound what further jobs can earn, each dual is split in two. A ``CompletionTable`` accounts for
the *net dual*, but lets jobs repeat. The rest is the job's *multiplier*, which is credited once to
each label that does not hold the job.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance. A *family* is a kind of job, and a
*changeover* sets a machine up for another family.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearcheck.completion import CompletionTable, TableSpan, affordable_cells
from wearcheck.labels import Labels, undominated
from wearcheck.limits import Budget
from wearcheck.relaxation import Group
from wearcheck.rounding import MAX_TICKS, Array, slowness_after

# These affect only speed and memory.
_FIRST_CELLS = 1_000  # in the first table
_REFINEMENT = 6  # how many times more cells each table has than the last
_CELLS_A_LABEL = 30  # filling so many cells takes as long as extending a label
_PAIRS_A_CHUNK = 2**15  # pairs of a label and a job that are tried at once
_MANY_LABELS = 2**20  # new labels beyond which the dominated are dropped early


class _Extension(NamedTuple):
    """Says how each job would do next after each label, either with a service or without."""

    slowness: Array  # by label, as the job starts
    finish: Array  # by label and job
    profit: Array  # by label and job


class Pricing:
    """Searches the sequences of a group of machines, which is priced as one machine.

    It skips any sequence in which a job's cost exceeds its dual by ``max_loss`` or more. Its
    ``group`` has only the jobs that can avoid that.
    """

    def __init__(self, group: Group, duals: Array, max_loss: int, budget: Budget) -> None:
        """Drop the jobs that lose too much even if they run first. ``duals`` covers all jobs."""
        soonest_start = np.maximum(group.ready, group.release)
        soonest_finish = np.minimum(soonest_start + group.duration(group.min_slowness), MAX_TICKS)
        best_profit = duals[group.jobs] - group.cost(soonest_finish)
        self.group = group.take(best_profit > -max_loss)
        self._duals = duals[self.group.jobs]
        self._max_loss = max_loss
        self._budget = budget

        self._num_jobs = len(self._duals)
        self._num_words = self._num_jobs // 64 + 1
        budget.enforce(memory=self._num_jobs**2)
        # By job: the bits of the set that holds only that job.
        identity = np.eye(self._num_jobs, 64 * self._num_words, dtype=bool)
        self._singletons = np.packbits(identity, axis=1).view(np.uint64)

    def sets_below(
        self, threshold: int, net_duals: Array, span: TableSpan
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the job sets with a value below the threshold, one size of set at a time.

        Each item is a pair of arrays. The first says which of ``group.jobs`` each set holds. The
        second has a lower bound on the value of the set's best sequence. ``net_duals`` and ``span``
        only affect speed.
        """
        net_duals = np.minimum(net_duals[self.group.jobs], self._duals)
        cells = _FIRST_CELLS
        most_cells = affordable_cells(self._budget)
        table = CompletionTable(self.group, net_duals, span, cells, self._budget)
        labels = self._empty_sequence()
        while labels.size:
            below = labels.take(labels.value < threshold)
            if below.size:
                yield self._least_by_set(below)
            # Refine the table whenever that is less work than extending the labels.
            while cells * _REFINEMENT < min(_CELLS_A_LABEL * labels.size, most_cells):
                cells *= _REFINEMENT
                table = CompletionTable(self.group, net_duals, span, cells, self._budget)
                labels = self._promising(labels, table, threshold)
            labels = self._extend_all(labels, table, threshold)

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
        """Return a table of booleans, by label and job, that says which jobs each label holds."""
        return np.unpackbits(labels.sets.view(np.uint8), axis=1, count=self._num_jobs).view(bool)

    def _least_by_set(self, labels: Labels) -> tuple[Array, Array]:
        """Return which jobs the labels hold, and their values, less dearer repeats of a job set."""
        self._budget.enforce(memory=labels.size * self._num_jobs)
        # With all else equal, dominance goes by the value alone.
        zeros = np.zeros(labels.size, np.int64)
        values_only = labels._replace(time=zeros, slowness=zeros, family=zeros)
        least = undominated([values_only], 0, self._budget)
        return self._holds(least), least.value

    def _promising(self, labels: Labels, table: CompletionTable, threshold: int) -> Labels:
        """Return the labels that further jobs may still bring below the threshold.

        Each label is credited with the whole multiplier of every job that it does not hold.
        """
        multipliers = self._duals - table.net_duals
        credit = np.einsum("lj,j->l", ~self._holds(labels), multipliers)
        completion = table.bound(labels.time, labels.slowness, labels.family) - credit
        return labels.take(labels.value + completion < threshold)

    def _extend_all(self, labels: Labels, table: CompletionTable, threshold: int) -> Labels:
        """Return the labels with one more job that are undominated and may reach the threshold."""
        chunk_size = 1 + _PAIRS_A_CHUNK // (1 + self._num_jobs)
        bytes_a_label = 2 * (32 + 8 * self._num_words) + self._num_jobs // 4
        # The first chunk holds the survivors of the last test of dominance.
        chunks = [labels.take(slice(0))]
        count = 0
        for first in range(0, labels.size, chunk_size):
            self._budget.enforce(memory=count * bytes_a_label)
            if count > max(_MANY_LABELS, 1.5 * chunks[0].size):
                chunks = [undominated(chunks, self.group.min_slowness, self._budget)]
                count = chunks[0].size
            parents = labels.take(slice(first, first + chunk_size))
            for children in self._children(parents, table, threshold):
                chunks.append(children)
                count += children.size
        return undominated(chunks, self.group.min_slowness, self._budget)

    def _children(
        self, parents: Labels, table: CompletionTable, threshold: int
    ) -> Iterator[Labels]:
        """Yield the labels that one more job makes of the parents, without a service and then with.

        A child is left out if its completion bound shows that it cannot end below the threshold.
        """
        group = self.group
        is_free = ~self._holds(parents)
        extensions = self._extensions(parents, group.shortest_changeover)

        # What a free job earns beyond the table is at most its multiplier. It is also at most the
        # job's profit if it ran next, since no job earns more by running later.
        best_profit = 0
        for extension in extensions:
            best_profit = np.maximum(best_profit, extension.profit)
        credit = np.minimum(best_profit, self._duals - table.net_duals) * is_free
        total_credit = credit.sum(axis=1)

        # The credits must go by the shortest changeovers, but the children need not.
        if group.direct_changeover is not None:
            extensions = self._extensions(parents, group.direct_changeover)
        for extension in extensions:
            may_start = extension.slowness <= group.max_slowness
            is_useful = is_free & may_start[:, None] & (extension.profit > -self._max_loss)
            # Each pair of a parent and a job is one flat index, which is faster than two.
            pairs = np.flatnonzero(is_useful)
            parent, job = np.divmod(pairs, self._num_jobs)
            time = extension.finish.take(pairs)
            slowness = slowness_after(extension.slowness[parent], group.growth[job])
            value = parents.value[parent] - extension.profit.take(pairs)
            family = group.family[job]

            other_credits = total_credit[parent] - credit.take(pairs)
            completion = table.bound_after(time, slowness, job) - other_credits
            kept = np.flatnonzero(value + completion < threshold)
            yield Labels(
                sets=parents.sets[parent[kept]] | self._singletons[job[kept]],
                time=time[kept],
                slowness=slowness[kept],
                value=value[kept],
                family=family[kept],
            )

    def _extensions(self, parents: Labels, changeovers: Array) -> list[_Extension]:
        """Return how each job would do next after each parent, with these times between families.

        The list has one item for going on without a service and, if the machine has services, one
        for taking a service first.
        """
        group = self.group
        changeover = changeovers[parents.family][:, group.family]
        extensions = [self._extension(parents.time, changeover, parents.slowness)]
        if group.has_service:
            as_new = np.ones(parents.size)
            extensions.append(self._extension(parents.time, group.service + changeover, as_new))
        return extensions

    def _extension(self, time: Array, preparation: Array, slowness: Array) -> _Extension:
        """Return how each job would do on a machine that is free at each time, with each slowness.

        ``preparation`` is the work of any service and changeover, by label and job.
        """
        group = self.group
        prepared = group.downtime.after_work(time[:, None], preparation)
        start = np.maximum(prepared, group.release)
        finish = group.downtime.after_work(start, group.duration(slowness[:, None]))
        return _Extension(slowness, finish, profit=self._duals - group.cost(finish))
