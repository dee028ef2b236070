"""The settings of a solve, and the checks that turn a bad one into an ``InputError``."""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from heuristics.names import HEURISTICS, VARIANTS
from wearcore.errors import InputError

EXACT_METHODS = ("columns", "levels", "compact")
METHODS = ("auto", *EXACT_METHODS, "search", *HEURISTICS)
_MOST_VARIATION = 2  # That is 200%.


@dataclass(frozen=True)
class Options:
    """The checked settings of a solve. ``wearsched.solve`` documents each."""

    method: str = "auto"
    time_limit: float = 60.0
    seed: int = 0
    variant: str = "described"
    gap: float = 0.0
    threads: int = 1
    warm_start: bool = True
    improve_start: bool = True
    iterations: int | None = None
    memory_limit: float = 2000.0
    certify: bool = False
    stability: float | str = 0.0
    variation: float | str | None = None
    hedge: bool = False

    def __post_init__(self) -> None:
        """Check every setting, and put the method, the variant and the variation in one form."""
        object.__setattr__(self, "method", _parse_choice("method", self.method, METHODS))
        object.__setattr__(self, "variant", _parse_choice("variant", self.variant, VARIANTS))
        _check_number("the time limit", self.time_limit, least=0)
        _check_number("the gap", self.gap, least=0, most=1)
        _check_number("the memory limit, in MB,", self.memory_limit, least=1)
        _check_number("the seed", self.seed, least=0, whole=True)
        _check_number("the number of threads", self.threads, least=1, most=1024, whole=True)
        if self.iterations is not None:
            _check_number("the number of iterations", self.iterations, least=0, whole=True)
        _parse_stability(self.stability)
        if self.variation is not None:
            object.__setattr__(self, "variation", _parse_variation(self.variation))
        elif self.hedge:
            raise InputError("hedging needs to know how much times vary: add, say, --variation 15%")
        if self.certify and self.method not in ("auto", "columns"):
            raise InputError(f"the method {self.method} cannot certify its bound: use columns")

    def allowed_increase(self, value: float) -> float:
        """Return how much the stability lets a schedule's value rise, so that fewer jobs move."""
        amount, is_percentage = _parse_stability(self.stability)
        return amount * (value / 100) if is_percentage else amount

    @property
    def has_stability(self) -> bool:
        """Whether any value may be given up to stay near the initial schedule."""
        return self.allowed_increase(1.0) > 0

    @property
    def may_search(self) -> bool:
        """Whether local search may help an exact method."""
        return self.warm_start and self.improve_start


def _parse_stability(given: float | str) -> tuple[float, bool]:
    """Return the number in a stability such as 12 or "5%", and whether it is a percentage."""
    text = str(given).strip()
    amount: Any = given
    if isinstance(given, str):
        with suppress(ValueError):  # The check below refuses what is still a string.
            amount = float(text.removesuffix("%"))
    _check_number("the stability", amount, least=0)
    return float(amount), text.endswith("%")


def _parse_variation(given: float | str) -> float:
    """Return a variation such as 0.15, "0,15" or "15%" as a share."""
    text = str(given).strip().replace(",", ".")
    share = given
    with suppress(ValueError, ArithmeticError):
        # Decimal arithmetic makes "15%" the very same float as 0.15.
        exponent = -2 if text.endswith("%") else 0
        share = float(Decimal(text.removesuffix("%")).scaleb(exponent))
    if not isinstance(share, float) or not 0 <= share <= _MOST_VARIATION:
        form = f"a share from 0 to {_MOST_VARIATION:.0%}, such as 15% or 0.15"
        raise InputError(f"the variation must be {form}, not {given!r}")
    return abs(share)  # -0 passes the check.


def _parse_choice(name: str, given: object, choices: tuple[str, ...]) -> str:
    """Return the choice that matches ``given`` in any letter case. ``name`` is for the error."""
    for choice in choices:
        if str(given).lower() == choice.lower():
            return choice
    raise InputError(f"unknown {name} {given!r}: choose from {', '.join(choices)}")


def _check_number(
    name: str, value: float, least: float, most: float = math.inf, whole: bool = False
) -> None:
    """Raise ``InputError`` unless the value is a number in the range, and whole if it must be."""
    if not isinstance(value, Integral if whole else Real) or not least <= value <= most:
        kind = "a whole number" if whole else "a number"
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be {kind} {span}, not {value!r}")
