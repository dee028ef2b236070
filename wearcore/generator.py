"""Random instances: the paper's experimental design, and shops as they really are."""

import itertools
import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.limits import check_size
from wearcore.shops import SHOP_KINDS, draw_due_dates, draw_shop, horizon
from wearcore.streams import uniforms

WEAR_RANGES = {"none": (0.0, 0.0), "low": (0.0, 0.05), "high": (0.05, 0.10)}
LONGEST_TIME = 99
KINDS = ("paper", *SHOP_KINDS)
_SPREAD = 0.6
_HEAVIEST = 1_000_000


@dataclass(frozen=True)
class Cell:
    """One combination of the design's factors, under the paper's names."""

    est: float
    det: str
    m: int
    n: int


PAPER_GRID = tuple(
    Cell(est, det, m, m * jobs_a_machine)
    for est, det, m, jobs_a_machine in itertools.product(
        (2.0, 3.5, 5.0), ("low", "high"), (5, 10, 20), (4, 7, 10)
    )
)


def generate(
    jobs: int,
    machines: int,
    wear: str = "low",
    tightness: float = 2.0,
    seed: int = 0,
    replication: int = 0,
    *,
    kind: str = "paper",
    spread: float | None = None,
    weights: int = 1,
    releases: float = 0.0,
    service: float | tuple[float, float] | None = None,
) -> Instance:
    """Draw an instance, by default as the paper does. The arguments alone decide it, anywhere.

    Args:
        wear: ``low`` or ``high``, the paper's *det*, or ``none``.
        tightness: A larger value gives earlier due dates. For the paper's kind it is *est*; for
            the others, the mean due date is the horizon divided by it.
        kind: ``paper``, or a shop whose machines are ``identical``, ``alike``, of different
            ``speeds``, of two ``types``, making a few ``products``, or ``unrelated``.
        spread: The range of a shop's due dates, as a share of the horizon. 0.6 by default.
        weights: Each job's weight is a whole number from 1 to this.
        releases: Release times are spread over this share of the horizon. A due date that the
            job could then not meet is moved to where it can.
        service: Each machine's service time, or the least and the most that it can be.
    """
    if jobs < 1 or machines < 1:
        raise InputError("an instance needs at least one job and one machine")
    check_size(jobs, machines)
    if wear not in WEAR_RANGES:
        raise InputError(f"wear must be one of {', '.join(WEAR_RANGES)}, not {wear!r}")
    if not 0 < tightness < math.inf:
        raise InputError(f"tightness must be a positive number, not {tightness}")
    if kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if spread is not None and kind == "paper":
        raise InputError("the paper's due dates follow from the tightness: spread needs a kind")
    if spread is not None and not 0 <= spread < math.inf:
        raise InputError(f"spread must be a number of 0 or more, not {spread}")
    if not isinstance(weights, Integral) or not 1 <= weights <= _HEAVIEST:
        raise InputError(f"weights must be a whole number from 1 to {_HEAVIEST:,}, not {weights}")
    if not 0 <= releases < math.inf:
        raise InputError(f"releases must be a number of 0 or more, not {releases}")
    key = f"wearsched/{seed}/{float(tightness)!r}/{wear}/{machines}/{jobs}/{replication}"
    if kind == "paper":
        processing, fractions, due = _as_the_paper(jobs, machines, wear, tightness, key)
    else:
        key = f"{key}/{kind}"
        processing, fractions = draw_shop(kind, jobs, machines, wear, key)
        due = draw_due_dates(
            kind, processing, tightness, _SPREAD if spread is None else spread, key
        )
    release, shortest = None, processing.min(axis=1)
    if releases:
        span = releases * (
            shortest.sum() / machines if kind == "paper" else horizon(kind, processing)
        )
        release = np.floor(span * uniforms(f"{key}/release", jobs))
        due = np.maximum(due, np.ceil(release + shortest))
    return Instance(
        processing,
        fractions,
        due,
        1 + np.floor(weights * uniforms(f"{key}/w", jobs)),
        release=release,
        service=None if service is None else _service_times(service, machines, key),
    )


def parse_service(text: str | None) -> tuple[float, float] | None:
    """``generate``'s ``service``, from a command line."""
    if text is None:
        return None
    least, _, most = text.partition("-")
    try:
        return float(least), float(most or least)
    except ValueError:
        raise InputError(f"--service takes a time or a range, as in 5-20, not {text!r}") from None


def _service_times(service: float | tuple[float, float], machines: int, key: str) -> Floats:
    """In whole steps from the least."""
    span = np.atleast_1d(service)
    if (
        span.dtype.kind not in "iuf"
        or span.shape not in ((1,), (2,))
        or not 0 <= span[0] <= span[-1] < math.inf
    ):
        raise InputError(f"service must be a time of 0 or more, or a rising pair, not {service!r}")
    steps = np.floor((math.floor(span[-1] - span[0]) + 1) * uniforms(f"{key}/service", machines))
    times: Floats = span[0] + steps
    return times


def _as_the_paper(
    jobs: int, machines: int, wear: str, tightness: float, key: str
) -> tuple[Floats, Floats, Floats]:
    draws = uniforms(key, jobs * (2 * machines + 1)).reshape(jobs, -1)
    processing = 1 + np.floor(LONGEST_TIME * draws[:, :machines])
    least, most = WEAR_RANGES[wear]
    fractions = np.rint((least + (most - least) * draws[:, machines:-1]) * 1e4) / 1e4
    shortest = processing.min(axis=1)
    due_range = shortest.sum() / (machines * tightness)
    return processing, fractions, np.floor(shortest + due_range * draws[:, -1])
