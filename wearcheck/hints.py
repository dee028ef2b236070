"""Parsing the numbers of a proof from JSON values, and refusing those of the wrong form.

They are only *hints*: a wrong one can make the check fail, but cannot prove a false claim. So they
may be rounded or cut to a range freely. Each function raises ``Unproved`` for a malformed hint.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from wearcheck.limits import require
from wearcheck.rounding import MAX_DUAL, Array


def number(value: Any) -> Fraction:
    """Return the exact value of the double that is nearest to a hint."""
    require(_is_number(value) and math.isfinite(value), "a hint is not a finite number")
    return Fraction(float(value))


def index(value: Any, count: int) -> int:
    """Return a hint that must be a whole number from 0, and below ``count``."""
    require(type(value) is int and 0 <= value < count, f"an index is not from 0 to {count - 1}")
    return int(value)


def entries(values: Any) -> list[Any]:
    """Return a hint that must be a list."""
    require(type(values) is list, "a hint is not a list")
    return list(values)


def indices(values: Any, count: int) -> list[int]:
    """Return a list of whole numbers from 0, and below ``count``."""
    return [index(value, count) for value in entries(values)]


def duals(values: Any, num_jobs: int, unit: Fraction) -> Array:
    """Return a dual price for each job, in whole multiples of ``unit``, cut to [0, MAX_DUAL]."""
    require(len(entries(values)) == num_jobs, "it needs a number for each job")
    units = np.zeros(num_jobs, np.int64)
    for job, value in enumerate(values):
        # Many duals are 0, and dividing fractions is slow.
        if not (_is_number(value) and value == 0):
            units[job] = max(0, min(number(value) // unit, MAX_DUAL))
    return units


def _is_number(value: Any) -> bool:
    """Return whether the file has a number here. Python would take true and false for numbers."""
    return type(value) in (int, Decimal)
