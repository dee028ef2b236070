"""The problem in whole ticks of time and units of cost, rounded so that nothing costs more.

Sums are exact in int64: a time is at most 2**60, and no sum has over 2**14 costs of up to 2**48.
A bound rests on no floating-point operation but ``product``.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wearcheck.claim import Instance, changeover
from wearcheck.limits import Budget

Array = Any  # of numpy
LATEST, LARGEST_DUAL, BARRED = 2**60, 2**46, 2**48
HUGE = 2**200  # keeps every product finite


def product(first: Array, second: Array) -> Array:
    """At most first * second, if neither is negative and that is at least 1.

    Converting an integer, and each multiplication, can round up by a factor of 1 + 2**-53.
    """
    return first * (second * (1 - 2.0**-51))


def whole(values: Array, most: int) -> Array:
    """Round down numbers that are not negative."""
    return np.minimum(values, float(most)).astype(np.int64)


def worn(slowness: Array, slowdown: Array) -> Array:
    return np.clip(product(slowness, slowdown), slowness, float(HUGE))


class Downtime(NamedTuple):
    """Each pause's begin and end, after an empty one at 0; and the ticks lost up to each end."""

    begin: Array
    end: Array
    lost: Array

    def worked(self, time: Array) -> Array:
        last = np.searchsorted(self.begin, time, side="right") - 1
        return np.maximum(time, self.end[last]) - self.lost[last]

    def time(self, worked: Array) -> Array:
        """The soonest by which the machine has worked so long."""
        passed = np.searchsorted((self.end - self.lost)[1:], worked)
        return np.minimum(worked + self.lost[passed], LATEST)

    def after(self, time: Array, work: Array) -> Array:
        if len(self.lost) == 1:
            return np.minimum(time + work, LATEST)
        return np.maximum(time, self.time(self.worked(time) + work))


class Group(NamedTuple):
    """A machine as good as any of its group. Methods broadcast, with jobs on the last axis."""

    jobs: Array
    time: Array
    whole_time: Array
    slowdown: Array  # 1 / (1 - wear)
    release: Array
    due: Array
    deadline: Array
    weight: Array
    family: Array
    ready: int
    slowness: float  # 1 / performance, when it is ready
    service: int  # LATEST if it has none
    slowest: float  # no job starts any slower
    downtime: Downtime
    # From family to family, and last from the first state: the shortest ways, then those of labels.
    changeovers: list[Array]
    limit: int  # no schedule that matters costs this much

    @property
    def least_slowness(self) -> float:
        return 1.0 if self.service < LATEST else self.slowness

    def take(self, chosen: Array) -> "Group":
        return Group._make(part[chosen] if isinstance(part, np.ndarray) else part for part in self)

    def duration(self, slowness: Array) -> Array:
        return np.maximum(self.whole_time, whole(product(slowness, self.time), LATEST))

    def cost(self, finish: Array) -> Array:
        cost = whole(product(np.maximum(finish - self.due, 0), self.weight), BARRED)
        return np.where((finish > self.deadline) | (cost >= self.limit), BARRED, cost)


class Relaxation:
    """Of some ``jobs``, which it numbers from 0. Tables have a row for each machine."""

    def __init__(
        self, instance: Instance, jobs: list[int], tick: Fraction, unit: Fraction, budget: Budget
    ) -> None:
        self.tick, self.unit, self.budget, self.shortcuts = tick, unit, budget, False
        times, wear = instance.processing[jobs].T, instance.wear[jobs].T
        self.allowed, self.slowdown = times < math.inf, self._floats(1 / (1 - wear))
        self.time, self.whole_time = self._floats(times, tick), self.ticks(times)
        self.release, self.ready = self.ticks(instance.release[jobs]), self.ticks(instance.ready)
        # A later due date costs less, and one that is cut to LATEST still costs nothing.
        self.due = -self.ticks(-instance.due[jobs], least=-LATEST)
        self.weight = self._floats(instance.weights[jobs], unit / tick)
        self.slowness = np.maximum(1, self._floats(1 / instance.performance))
        self.service = self.ticks(instance.service)
        least = np.where(self.service < LATEST, instance.min_performance.clip(0), 0)
        self.slowest = np.nextafter(1 / np.maximum(self._floats(least), 1e-300), math.inf)
        self.downtime = [self._downtime(spans) for spans in instance.downtime]
        names = instance.family if any(instance.changeover) else [None] * len(instance.jobs)
        families = {name: number for number, name in enumerate(dict.fromkeys(names))}
        budget.spend(24 * len(self.ready) * len(families) ** 2)
        self.family = (family := np.array([families[name] for name in names]))[jobs]
        rules = zip(instance.changeover, instance.set_up_for, strict=True)
        rows = ((rule, before) for rule, first in rules for before in (*families, first))
        ticks = [self.ticks([changeover(*row, after) or 0 for after in families]) for row in rows]
        self.changeover = np.reshape(ticks, (len(self.ready), -1, len(families)))
        # By family, then machine: the shortest job that could come between two others.
        self.bridge = np.full((len(families), len(self.ready)), LATEST)
        if self.changeover.any():
            np.minimum.at(self.bridge, family, self.ticks(instance.processing))

    def _downtime(self, spans: Array) -> Downtime:
        begin, end = -self.ticks(-spans[:, 0], least=-LATEST), self.ticks(spans[:, 1])
        begin, end = np.append(0, begin[begin < end]), np.append(0, end[begin < end])
        return Downtime(begin, end, np.cumsum(end - begin))

    def ticks(self, times: Any, least: int = 0) -> Array:
        latest = LATEST * self.tick
        return self._each(lambda time: max(least, min(time, latest) // self.tick), times, np.int64)

    def group(self, machines: list[int], due: Array, deadline: Array, limit: int) -> Group:
        tables = (self.time, self.whole_time, self.slowdown)
        by_job = (*(table[machines].min(axis=0) for table in tables), self.release, due, deadline)
        state = (part[machines].min().item() for part in (self.ready, self.slowness, self.service))
        direct = shortest = self.changeover[machines].min(axis=0)
        for family, time in enumerate(self.bridge[:, machines].min(axis=1)):
            self.budget.spend()
            shortest = np.minimum(shortest, shortest[:, family, None] + time + shortest[family])
        downtime = self.downtime[machines[0]]
        if not all(np.array_equal(downtime, self.downtime[other]) for other in machines):
            downtime = Downtime._make(np.zeros((3, 1), np.int64))
        rest = self.slowest[machines].max(), downtime, [shortest] + [direct] * self.shortcuts, limit
        return Group._make((np.arange(len(due)), *by_job, self.weight, self.family, *state, *rest))

    def _floats(self, values: Array, unit: Fraction = Fraction(1)) -> Array:
        """Python converts a fraction to the nearest double, so the next one down is no greater."""
        most = HUGE * unit
        return np.nextafter(self._each(lambda value: min(value, most) / unit, values, float), 0)

    def _each(self, convert: Any, values: Any, kind: type) -> Array:
        converted = []
        for value in np.array(values, object).flat:
            self.budget.spend()
            converted.append(convert(value))
        return np.array(converted, kind).reshape(np.shape(values))
