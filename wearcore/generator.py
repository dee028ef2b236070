"""Random instances: the paper's experimental design, and shops as they really are."""

import itertools
import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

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
_HEAVIEST, _MOST_FAMILIES, _CHANGEOVER = 1_000_000, 900, (10, 30)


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
    families: int = 0,
    changeover: float | tuple[float, float] | None = None,
    downtime: float = 0.0,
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
        families: Each job is of one of this many. Jobs of one product share a family.
        changeover: The time between two families, or the least and the most. 10 to 30 by default.
        downtime: Each machine is down twice, for this share of the horizon in all.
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
    if not isinstance(families, Integral) or not 0 <= families <= _MOST_FAMILIES:
        raise InputError(f"families must be a whole number up to {_MOST_FAMILIES}, not {families}")
    if changeover is not None and not families:
        raise InputError("changeovers need families: give their number")
    if not 0 <= downtime < 1:
        raise InputError(f"downtime must be a share from 0 to below 1, not {downtime}")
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
    span = shortest.sum() / machines if kind == "paper" else horizon(kind, processing)
    if releases:
        release = np.floor(releases * span * uniforms(f"{key}/release", jobs))
        due = np.maximum(due, np.ceil(release + shortest))
    return Instance(
        processing,
        fractions,
        due,
        1 + np.floor(weights * uniforms(f"{key}/w", jobs)),
        release=release,
        service=None if service is None else _times("service", service, machines, key),
        downtime=_downtime(downtime, span, machines, key) if downtime else None,
        **(_changeovers(families, changeover, processing, kind, key) if families else {}),
    )


def _changeovers(count: int, times: Any, processing: Floats, kind: str, key: str) -> dict[str, Any]:
    names = [f"F{number + 1}" for number in range(count)]
    numbers = (count * uniforms(f"{key}/family", len(processing))).astype(np.int64)
    if kind == "products":
        numbers = np.unique(processing, axis=0, return_inverse=True)[1].ravel() % count
    table = _times("changeover", _CHANGEOVER if times is None else times, count**2, key)
    rows = zip(names, table.reshape(count, count).tolist(), strict=True)
    return {
        "family": [names[number] for number in numbers],
        "changeover": {
            a: {b: t for b, t in zip(names, row, strict=True) if b != a} for a, row in rows
        },
    }


def _downtime(share: float, span: float, machines: int, key: str) -> Floats:
    """Once in each half of the horizon."""
    draws = uniforms(f"{key}/downtime", 2 * machines).reshape(machines, 2)
    begin = np.floor(span / 2 * (np.arange(2) + (1 - share) * draws))
    return np.stack([begin, begin + np.ceil(share * span / 2)], axis=-1)


def parse_service(text: str | None, option: str = "--service") -> tuple[float, float] | None:
    """``generate``'s ``service`` or ``changeover``, from a command line."""
    if text is None:
        return None
    least, _, most = text.partition("-")
    try:
        return float(least), float(most or least)
    except ValueError:
        raise InputError(f"{option} takes a time or a range, as in 5-20, not {text!r}") from None


def _times(name: str, given: float | tuple[float, float], count: int, key: str) -> Floats:
    """In whole steps from the least."""
    span = np.atleast_1d(given)
    if (
        span.dtype.kind not in "iuf"
        or span.shape not in ((1,), (2,))
        or not 0 <= span[0] <= span[-1] < math.inf
    ):
        raise InputError(f"{name} must be a time of 0 or more, or a rising pair, not {given!r}")
    steps = np.floor((math.floor(span[-1] - span[0]) + 1) * uniforms(f"{key}/{name}", count))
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
