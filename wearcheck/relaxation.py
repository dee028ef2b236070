"""The problem in whole ticks of time and units of cost, rounded so that nothing costs more.

Sums are exact in int64: a time is at most 2**60, and no sum has over 2**14 costs of up to 2**48.
A bound rests on no floating-point operation but ``product``.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wearcheck.claim import Instance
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
    ready: int
    slowness: float  # 1 / performance, when it is ready
    service: int  # LATEST if it has none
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
        self.tick, self.unit, self.budget = tick, unit, budget
        times, wear = instance.processing[jobs].T, instance.wear[jobs].T
        self.allowed = times < math.inf
        self.time, self.whole_time = self._floats(times, tick), self.ticks(times)
        self.slowdown = self._floats(1 / (1 - wear))
        self.release, self.ready = self.ticks(instance.release[jobs]), self.ticks(instance.ready)
        # A later due date costs less, and one that is cut to LATEST still costs nothing.
        self.due = -self.ticks(-instance.due[jobs], least=-LATEST)
        self.weight = self._floats(instance.weights[jobs], unit / tick)
        self.slowness = np.maximum(1, self._floats(1 / instance.performance))
        self.service = self.ticks(instance.service)

    def ticks(self, times: Any, least: int = 0) -> Array:
        latest = LATEST * self.tick
        return self._each(lambda time: max(least, min(time, latest) // self.tick), times, np.int64)

    def group(self, machines: list[int], due: Array, deadline: Array, limit: int) -> Group:
        tables = (self.time, self.whole_time, self.slowdown)
        by_job = (*(table[machines].min(axis=0) for table in tables), self.release, due, deadline)
        state = (part[machines].min().item() for part in (self.ready, self.slowness, self.service))
        return Group._make((np.arange(len(due)), *by_job, self.weight, *state, limit))

    def _floats(self, values: Array, unit: Fraction = Fraction(1)) -> Array:
        """Python converts a fraction to the nearest double, so the next one down is no greater."""
        most = HUGE * unit
        return np.nextafter(self._each(lambda value: min(value, most) / unit, values, float), 0)

    def _each(self, convert: Any, values: Any, kind: type) -> Array:
        converted = []
        for value in np.ravel(values):
            self.budget.spend()
            converted.append(convert(value))
        return np.array(converted, kind).reshape(np.shape(values))
