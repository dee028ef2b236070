"""Recovering the exact numbers that an instance's doubles stand for, to write in a certificate.

The checker works in exact arithmetic, on the numbers that the user meant: see docs/certificates.md.
Fifty minutes is held as 0.8333333333333334 hours. Only one simple fraction is so close to that
double, so 5/6 can be recovered from it, however it was read or computed.
"""

import functools
import json
from fractions import Fraction
from typing import Any

from wearcore.instance import Instance
from wearfiles.writing.instance_json import instance_json

# A decimal of no more significant digits is taken as it is written.
_TYPED_DIGITS = 12
# Converting a unit, multiplying by a quantity and adding a setup round up to eight times, each by
# one part in 2**53. So a double is within one part in this many of its exact value.
_INVERSE_ERROR = 2**50
# A fraction is simple if its numerator times its denominator is at most this. Two such fractions
# are too far apart to be confused, and about one arbitrary double in 7,000 is near one by chance.
_MAX_SIMPLE_PRODUCT = 10**11
# A number of hours may be simple only as a number of minutes, or of seconds.
_SCALES = (1, 60, 3600)


def rounded_data(instance: Instance) -> dict[str, Any]:
    """Return the instance's JSON as plain data, with its numbers as the doubles that they are.

    The objective is left out, since a certificate states it in its claim.
    """
    if instance.objective != "tardiness":
        instance = instance.replace(objective="tardiness")
    return dict(json.loads(instance_json(instance, instance.format_version)))


def exact_data(instance: Instance) -> dict[str, Any]:
    """Return the instance's JSON as plain data, with a ``Fraction`` where no decimal is exact.

    Each float in it stands for the decimal that it is printed as.
    """
    exact = functools.cache(_decimal_or_fraction)

    def convert(value: Any, key: str) -> Any:
        """Return the value under this key, with each double in it made exact."""
        if isinstance(value, list):
            return [convert(entry, key) for entry in value]
        if isinstance(value, dict):
            return {name: convert(entry, key) for name, entry in value.items()}
        # Wear must stay below 1, however little.
        if not isinstance(value, float) or (key == "wear" and exact(value) == 1):
            return value
        return exact(value)

    return {key: convert(value, key) for key, value in rounded_data(instance).items()}


def exact_json(data: Any) -> str:
    """Return plain data as JSON, with each ``Fraction`` as a string such as "5/6"."""
    return json.dumps(
        data, ensure_ascii=False, default=lambda value: f"{value.numerator}/{value.denominator}"
    )


def _decimal_or_fraction(value: float) -> float | Fraction:
    """Return the exact number that a double stands for.

    That is a simple fraction if one is within rounding error, and otherwise the decimal that the
    double prints as. The result is a ``Fraction`` only if no float prints as exactly that number.
    """
    if float(f"{value:.{_TYPED_DIGITS}g}") == value:
        return value
    numerator, denominator = abs(value).as_integer_ratio()
    candidates = []
    for scale in _SCALES:
        if found := _simple_fraction_near(scale * numerator, denominator):
            candidates.append((found.numerator * found.denominator, found / scale))
    if not candidates:
        return value
    _, simplest = min(candidates)
    fraction = simplest if value > 0 else -simplest
    return float(fraction) if Fraction(repr(float(fraction))) == fraction else fraction


def _simple_fraction_near(numerator: int, denominator: int) -> Fraction | None:
    """Return the simple fraction within rounding error of this positive one, if there is one.

    By Legendre's theorem, a fraction that is so close is a convergent of the continued fraction.
    """
    # Each turn of Euclid's algorithm gives the next convergent, top / bottom.
    top, previous_top = 1, 0
    bottom, previous_bottom = 0, 1
    dividend, divisor = numerator, denominator
    while True:
        quotient, remainder = divmod(dividend, divisor)
        top, previous_top = quotient * top + previous_top, top
        bottom, previous_bottom = quotient * bottom + previous_bottom, bottom
        if top * bottom > _MAX_SIMPLE_PRODUCT:
            return None
        # The remainder is the size of numerator * bottom - top * denominator.
        if remainder * _INVERSE_ERROR <= numerator * bottom:
            return Fraction(top, bottom)
        dividend, divisor = divisor, remainder
