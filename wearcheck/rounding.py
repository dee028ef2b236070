"""Every rounding on which a bound rests, each in a known direction.

Everything else is exact in int64: a time is at most 2**60 ticks, and no sum has over 2**14 costs
of up to 2**48 units.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

Array = Any  # of numpy

LATEST = 2**60  # in ticks; time stops here
BARRED = 2**48  # in units; the cost of a job that no schedule that matters has
LARGEST_DUAL = 2**46  # in units
HUGE = 2**200  # the largest double that is kept, so that every product is finite


class Scale(NamedTuple):
    """Gives the steps in which a proof counts: a ``tick`` of time, and a ``unit`` of cost."""

    tick: Fraction
    unit: Fraction

    def ticks_down(self, time: Fraction | None) -> int:
        """Return a time in ticks, rounded down and cut to [0, LATEST]. None stands for never."""
        if time is None:
            return LATEST
        return max(0, min(time // self.tick, LATEST))

    def ticks_up(self, time: Fraction) -> int:
        """Return a time in ticks, rounded up and cut to [-LATEST, LATEST]."""
        return max(-LATEST, min(math.ceil(time / self.tick), LATEST))


def double_below(value: Fraction) -> float:
    """Return a double that is at most this value, which must not be negative.

    Python converts a fraction to the nearest double, so the next one down is no greater.
    """
    return math.nextafter(float(value if value < HUGE else HUGE), 0)


def product(first: Array, second: Array) -> Array:
    """Return at most first * second, if neither is negative and that is at least 1.

    Converting an integer, and each multiplication, can round up by a factor of 1 + 2**-53.
    """
    return first * (second * (1 - 2.0**-51))


def floor_product(first: Array, second: Array) -> Array:
    """Return integers of at most first * second and ``LATEST``. No factor may be negative."""
    return np.minimum(product(first, second), float(LATEST)).astype(np.int64)


def worn(slowness: Array, growth: Array) -> Array:
    """Return a slowness from the given one up to that times the job's ``growth``."""
    return np.clip(product(slowness, growth), slowness, float(HUGE))
