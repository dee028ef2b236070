"""Finding every job set that a group can run at a value, its cost less its duals, below a limit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearcheck.limits import Budget
from wearcheck.relaxation import LATEST, Array, Group, worn

_FIRST_CELLS, _CELLS_A_LABEL, _REFINEMENT = 1_000, 30, 6
_BATCH, _LARGE_LAYER = 2**15, 2**20
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Table:
    """The least that jobs cost, less their ``net`` duals, from a label's state on."""

    def __init__(
        self, group: Group, net: Array, extent: tuple[int, float], cells: int, budget: Budget
    ) -> None:
        # Any grid is valid, so the arithmetic that chooses one needs no care.
        horizon, spread = max(extent[0] - group.ready, 1), max(extent[1] / group.least_slowness, 1)
        layers = len(group.changeovers[0]) if group.changeovers[0].any() else 1
        self._worked, cells = group.downtime.worked, cells // math.isqrt(layers)
        rows = 1 + int(math.sqrt(cells * min(math.log(spread) / 4, 1)))
        self._levels = np.sort(np.maximum(spread ** (np.arange(rows) / rows), 1))
        self._levels = np.append(1, self._levels[1:]) * group.least_slowness
        self._step = 2 ** max(0, round(math.log2(horizon / min(cells / rows, 2**12))))
        self._start, self._last = self._worked(group.ready), horizon // self._step + 1
        budget.spend(8 * (self._last + 1) * layers * rows)
        self._value = np.zeros((self._last + 1, layers, rows), np.int64)
        # A job that stays in its column could repeat for ever, so it gets no net dual.
        self.net = np.where(group.duration(group.least_slowness) >= self._step, net, 0)
        self._fill(group.take(self.net > 0), self.net[self.net > 0], budget)

    def _fill(self, group: Group, net: Array, budget: Budget) -> None:
        value, last, levels = self._value, self._last, self._levels[:, None]
        budget.spend(48 * (last + value[0].size) * len(net))
        times = np.minimum(self._start + self._step * np.arange(last + 1), LATEST)
        charge = (group.cost(group.downtime.time(times)[:, None]) - net).T.copy()
        shift = (group.duration(levels) // self._step).T.copy()
        layer = group.family[:, None] % value.shape[1]
        after = layer * len(levels) + self._row(worn(levels, group.slowdown)).T
        release, may_start = self._column(group.release), self._levels <= group.slowest
        before = group.changeovers[0][: value.shape[1], group.family] // self._step
        # From the last column on, each job earns at most what it would there.
        value[last] = np.minimum(charge[:, last], 0).sum()
        for column in range(last - 1, -1, -1):
            budget.spend()
            jobs = np.flatnonzero(charge[:, column] < 0)
            start = np.maximum(release[jobs], column + before[:, jobs])
            end = np.minimum(start[:, :, None] + shift[jobs], last)
            totals = value.take(end * value[0].size + after[jobs])
            totals += charge.take(end + jobs[:, None] * (last + 1))
            value[column] = totals.min(axis=1, initial=0) * may_start
            if group.service < LATEST:
                fresh = value[min(column + group.service // self._step, last), :, :1]
                value[column] = np.minimum(value[column], fresh)

    def bound(self, labels: "Labels") -> Array:
        layer = labels.family % self._value.shape[1]
        return self._value[self._column(labels.time), layer, self._row(labels.slowness)]

    def _column(self, time: Array) -> Array:
        return np.clip((self._worked(time) - self._start) // self._step, 0, self._last)

    def _row(self, slowness: Array) -> Array:
        return np.searchsorted(self._levels, slowness, side="right") - 1


class Labels(NamedTuple):
    """Sequences of one length. No true time, slowness or value is lower than a label's."""

    sets: Array  # a row of 64-bit words, with a bit for each job
    time: Array
    slowness: Array
    value: Array
    family: Array  # of the last job, or -1

    def take(self, chosen: Array) -> "Labels":
        return Labels._make(part[chosen] for part in self)


class Pricing:
    """Sequences in which some job loses ``loss`` or more are left out."""

    def __init__(self, group: Group, duals: Array, loss: int, budget: Budget) -> None:
        soonest = np.maximum(group.ready, group.release) + group.duration(group.least_slowness)
        self.group = group.take(duals[group.jobs] - group.cost(np.minimum(soonest, LATEST)) > -loss)
        self._duals, self._loss, self._budget = duals[self.group.jobs], loss, budget
        count = len(self._duals)
        budget.spend(count**2)
        bits = np.eye(count, count // 64 * 64 + 64, dtype=bool)
        self._bits = np.packbits(bits, 1).view(np.uint64)

    def below(self, threshold: int, net: Array, extent: tuple[int, float]) -> Iterator[Array]:
        """For each size of set, yield which of ``group.jobs`` each holds, and its least value."""
        group, net = self.group, np.minimum(net[self.group.jobs], self._duals)
        first = (np.array([part]) for part in (group.ready, group.slowness, 0, -1))
        labels, cells = Labels(np.zeros((1, self._bits.shape[1]), np.uint64), *first), _FIRST_CELLS
        table = Table(group, net, extent, cells, self._budget)
        while len(labels.time):
            hits = labels.take(labels.value < threshold)
            if len(hits.time):
                self._budget.spend(len(hits.time) * len(net))
                hits = hits._replace(time=(zero := 0 * hits.time), slowness=zero, family=zero)
                hits = _undominated([hits], 0, self._budget)
                yield self._holds(hits), hits.value
            # Refine the table whenever that is less work than extending the labels.
            most_cells = self._budget.megabytes * 1e6 / 64
            while cells * _REFINEMENT < min(_CELLS_A_LABEL * len(labels.time), most_cells):
                cells *= _REFINEMENT
                table = Table(group, net, extent, cells, self._budget)
                bonus = np.einsum("lj,j->l", ~self._holds(labels), self._duals - table.net)
                rest = table.bound(labels) - bonus
                labels = labels.take(labels.value + rest < threshold)
            labels = self._extend(labels, table, threshold)

    def _holds(self, labels: Labels) -> Array:
        return np.unpackbits(labels.sets.view(np.uint8), 1, len(self._duals)).view(bool)

    def _extend(self, labels: Labels, table: Table, threshold: int) -> Labels:
        found, size = [labels.take(slice(0))], 1 + _BATCH // (1 + len(self._duals))
        count, label_bytes = 0, 2 * (32 + 8 * self._bits.shape[1]) + len(self._duals) // 4
        for begin in range(0, len(labels.time), size):
            self._budget.spend(count * label_bytes)
            if count > max(_LARGE_LAYER, 1.5 * len(found[0].time)):
                found = [_undominated(found, self.group.least_slowness, self._budget)]
                count = len(found[0].time)
            parents = labels.take(slice(begin, begin + size))
            for children in self._children(parents, table, threshold):
                found.append(children)
                count += len(children.time)
        return _undominated(found, self.group.least_slowness, self._budget)

    def _children(self, parents: Labels, table: Table, threshold: int) -> Iterator[Labels]:
        group, free, ways, best = self.group, ~self._holds(parents), [], 0
        states = [(0, parents.slowness), (group.service, np.ones(len(free)))]
        for service, slowness in states[: 1 + (group.service < LATEST)]:
            for changeover in group.changeovers:
                before = service + changeover[parents.family][:, group.family]
                start = np.maximum(
                    group.downtime.after(parents.time[:, None], before), group.release
                )
                finish = group.downtime.after(start, group.duration(slowness[:, None]))
                best = np.maximum(best, profit := self._duals - group.cost(finish))
            ways.append((slowness, finish, profit))
        # Beyond the table, a job earns at most the rest of its dual, and what it would next.
        bonuses = np.clip(best, 0, self._duals - table.net) * free

        for slowness, finish, profit in ways:
            may_start = (slowness <= group.slowest)[:, None]
            pairs = np.flatnonzero(free & may_start & (profit > -self._loss))
            parent, job = np.divmod(pairs, len(self._duals))
            time, value = finish.take(pairs), parents.value[parent] - profit.take(pairs)
            after = worn(slowness[parent], group.slowdown[job])
            bonus = bonuses.sum(axis=1)[parent] - bonuses.take(pairs)
            children = Labels(parent, time, after, value, group.family[job])
            kept = np.flatnonzero(value + table.bound(children) - bonus < threshold)
            sets = parents.sets[parent[kept]] | self._bits[job[kept]]
            yield children.take(kept)._replace(sets=sets)


def _undominated(parts: list[Labels], least_slowness: float, budget: Budget) -> Labels:
    """Drop a label if a kept one has its jobs and family, and is no later, slower or dearer."""
    jobs, time, slowness, value, family = map(np.concatenate, zip(*parts, strict=True))
    sets = np.column_stack([jobs, family.astype(np.uint64)]) if family.any() else jobs
    # The order only decides which labels meet. It puts equal sets together, the likely best first.
    by_score, key = np.argsort(value + time * 2.0**-8 + slowness * 2.0**30), np.uint64(0)
    for word in sets[by_score].T:
        key = (key ^ word ^ word >> 32) * _MIXER
    rank_bits = len(time).bit_length()
    keys = np.sort(key >> rank_bits << rank_bits | np.arange(len(time), dtype=np.uint64))
    rest = by_score[keys & (2**rank_bits - 1)]
    run = np.diff(sets[rest], axis=0, prepend=sets[:1]).any(axis=1).cumsum()

    # Lowering the survivors a little lets them dominate what differs by rounding alone.
    lowered, kept = np.maximum(slowness * (1 - 2.0**-48), least_slowness), [rest[:0]]
    while len(rest):
        budget.spend()
        leads = np.append(True, run[1:] != run[:-1])
        kept.append(rest[leads])
        leader = kept[-1][leads.cumsum() - 1]
        stays = (time[rest] < time[leader]) | (value[rest] < value[leader])
        stays |= slowness[rest] < lowered[leader]
        rest, run = rest[stays], run[stays]
    return Labels(jobs, time, lowered, value, family).take(np.concatenate(kept))
