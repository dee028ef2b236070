"""Every rounding on which a bound rests, each in a known direction.

A proof counts time in whole *ticks* and cost in whole *units*. Only a machine's *slowness*, which
is 1 / performance, and the factors that multiply a time are doubles. Their products are rounded
down, so that no job ends later or costs more than it truly does.

Everything else is exact in int64: a time is at most 2**60 ticks, and no sum has over 2**14 costs
of up to 2**48 units.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

Array = Any  # a numpy array, or a number that broadcasts like one

MAX_TICKS = 2**60  # Later times are cut to this one, which also stands for "never".
MAX_COST = 2**48  # In units. A job is charged this if it finishes at a time that is ruled out.
MAX_DUAL = 2**46  # in units
MAX_DOUBLE = 2**200  # Larger doubles are cut to this one, so that every product is finite.

# This outweighs three roundings up, each by a factor of at most 1 + 2**-53.
_SAFETY_FACTOR = 1 - 2.0**-51


class Scale(NamedTuple):
    """Gives the length of a proof's ``tick`` of time, and the size of its ``unit`` of cost."""

    tick: Fraction
    unit: Fraction

    def ticks_down(self, time: Fraction | None) -> int:
        """Return a time in ticks, rounded down and cut to [0, MAX_TICKS]. None stands for never."""
        if time is None:
            return MAX_TICKS
        return max(0, min(time // self.tick, MAX_TICKS))

    def ticks_up(self, time: Fraction) -> int:
        """Return a time in ticks, rounded up and cut to [-MAX_TICKS, MAX_TICKS]."""
        return max(-MAX_TICKS, min(math.ceil(time / self.tick), MAX_TICKS))


def double_below(value: Fraction) -> float:
    """Return a double that is at most this value, which must not be negative.

    Python converts a fraction to the nearest double, so the next one down is no greater.
    """
    return math.nextafter(float(value if value < MAX_DOUBLE else MAX_DOUBLE), 0)


def product_below(first: Array, second: Array) -> Array:
    """Return doubles of at most first * second, if neither is negative and that is at least 1.

    Three roundings can go up: converting an integer to a double, and each multiplication.
    """
    return first * (second * _SAFETY_FACTOR)


def floor_product(first: Array, second: Array) -> Array:
    """Return integers of at most first * second and ``MAX_TICKS``. No factor may be negative."""
    return np.minimum(product_below(first, second), float(MAX_TICKS)).astype(np.int64)


def slowness_after(slowness: Array, growth: Array) -> Array:
    """Return a lower bound on a machine's slowness after a job that multiplies it by ``growth``.

    No job makes a machine faster, so rounding never takes the result below ``slowness``.
    """
    return np.clip(product_below(slowness, growth), slowness, float(MAX_DOUBLE))
