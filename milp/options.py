"""What a caller can ask of a solve."""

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
_MOST_VARIATION = 2


@dataclass(frozen=True)
class Options:
    """Checked settings. ``wearsched.solve`` documents each."""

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
        object.__setattr__(self, "method", _choice("method", self.method, METHODS))
        object.__setattr__(self, "variant", _choice("variant", self.variant, VARIANTS))
        _number("the time limit", self.time_limit, least=0)
        _number("the gap", self.gap, least=0, most=1)
        _number("the memory limit, in MB,", self.memory_limit, least=1)
        _number("the seed", self.seed, least=0, whole=True)
        _number("the number of threads", self.threads, least=1, most=1024, whole=True)
        if self.iterations is not None:
            _number("the number of iterations", self.iterations, least=0, whole=True)
        self.leeway(1.0)
        if self.variation is not None:
            object.__setattr__(self, "variation", _share("the variation", self.variation))
        elif self.hedge:
            raise InputError("hedging needs to know how much times vary: add, say, --variation 15%")
        if self.certify and self.method not in ("auto", "columns"):
            raise InputError(f"the method {self.method} cannot certify its bound: use columns")

    def leeway(self, total: float) -> float:
        """How much may be added to ``total``, in order to move fewer jobs."""
        amount: Any = self.stability
        text = str(amount).strip()
        with suppress(ValueError):
            amount = float(text.removesuffix("%")) if isinstance(amount, str) else amount
        _number("the stability", amount, least=0)
        return float(amount) * (total / 100 if text.endswith("%") else 1)

    @property
    def may_search(self) -> bool:
        """Whether local search may help an exact method."""
        return self.warm_start and self.improve_start


def _share(name: str, given: Any) -> float:
    text, value = str(given).strip().replace(",", "."), given
    with suppress(ValueError, ArithmeticError):
        value = float(Decimal(text.removesuffix("%")).scaleb(-2 * text.endswith("%")))
    if not isinstance(value, float) or not 0 <= value <= _MOST_VARIATION:
        form = f"a share from 0 to {_MOST_VARIATION:.0%}, such as 15% or 0.15"
        raise InputError(f"{name} must be {form}, not {given!r}")
    return value + 0.0


def _choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if str(value).lower() == choice.lower():
            return choice
    raise InputError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def _number(
    name: str, value: float, least: float, most: float = math.inf, whole: bool = False
) -> None:
    if not isinstance(value, Integral if whole else Real) or not least <= value <= most:
        kind = "a whole number" if whole else "a number"
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be {kind} {span}, not {value!r}")
