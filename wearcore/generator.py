"""Drawing random instances, either by the paper's experimental design or shaped like real shops.

The paper is the one whose heuristics and experiments this package reproduces. ``shops`` draws the
other kinds. All random numbers come from hashing a text, the ``key``, which is made of the
arguments. Each feature adds its own name to the key, so switching one on leaves the other draws as
they are. The *horizon* is roughly the time at which a good schedule ends.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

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
from wearcore.random_shops import SHOP_KINDS, draw_due_dates, draw_shop, horizon
from wearcore.seeded_random import uniforms

# In the paper's design, the least and the most wear of a job, and the longest time.
WEAR_RANGES = {"none": (0.0, 0.0), "low": (0.0, 0.05), "high": (0.05, 0.10)}
LONGEST_TIME = 99
KINDS = ("paper", *SHOP_KINDS)
_DEFAULT_SPREAD = 0.6
_DEFAULT_CHANGEOVER = (10, 30)
_MAX_WEIGHT = 1_000_000
_MAX_FAMILIES = 900


@dataclass(frozen=True)
class DesignCell:
    """One combination of the factors in the paper's experimental design, under the paper's names.

    Attributes:
        est: The tightness of the due dates. A larger value gives earlier ones.
        det: The level of deterioration, which is the wear: "low" or "high".
        m: The number of machines.
        n: The number of jobs.
    """

    est: float
    det: str
    m: int
    n: int


# The 54 cells of the paper's design.
PAPER_GRID = tuple(
    DesignCell(est, det, m, m * jobs_per_machine)
    for est, det, m, jobs_per_machine in itertools.product(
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
    """Return a random instance, by default drawn as in the paper.

    The same arguments give the same instance on every platform. Below, the *horizon* is roughly
    the time at which a good schedule ends.

    Args:
        jobs: The number of jobs.
        machines: The number of machines.
        wear: ``low`` or ``high``, the paper's *det*, or ``none``.
        tightness: A larger value gives earlier due dates. For the paper's kind it is *est*; for
            the others, the mean due date is the horizon divided by it.
        seed: Another value gives another instance.
        replication: Another value does too. A study uses it to number the instances of one seed.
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
    _check_features(weights, releases, families, changeover, downtime)

    key = f"wearsched/{seed}/{float(tightness)!r}/{wear}/{machines}/{jobs}/{replication}"
    if kind == "paper":
        processing, fractions, due = _draw_as_in_paper(jobs, machines, wear, tightness, key)
        span = processing.min(axis=1).sum() / machines
    else:
        key = f"{key}/{kind}"
        processing, fractions = draw_shop(kind, jobs, machines, wear, key)
        spread = _DEFAULT_SPREAD if spread is None else spread
        due = draw_due_dates(kind, processing, tightness, spread, key)
        span = horizon(kind, processing)

    features: dict[str, Any] = {}
    if releases:
        features["release"] = np.floor(releases * span * uniforms(f"{key}/release", jobs))
        due = np.maximum(due, np.ceil(features["release"] + processing.min(axis=1)))
    if service is not None:
        features["service"] = _draw_times("service", service, machines, key)
    if downtime:
        features["downtime"] = _draw_downtime(downtime, span, machines, key)
    if families:
        names = [f"F{number + 1}" for number in range(families)]
        times = _DEFAULT_CHANGEOVER if changeover is None else changeover
        features["family"] = _draw_families(names, processing, kind, key)
        features["changeover"] = _draw_changeovers(names, times, key)
    job_weights = 1 + np.floor(weights * uniforms(f"{key}/w", jobs))
    return Instance(processing, fractions, due, job_weights, **features)


def _check_features(
    weights: int, releases: float, families: int, changeover: object, downtime: float
) -> None:
    """Raise ``InputError`` if one of these arguments of ``generate`` is out of range."""
    if not isinstance(weights, Integral) or not 1 <= weights <= _MAX_WEIGHT:
        raise InputError(f"weights must be a whole number from 1 to {_MAX_WEIGHT:,}, not {weights}")
    if not 0 <= releases < math.inf:
        raise InputError(f"releases must be a number of 0 or more, not {releases}")
    if not isinstance(families, Integral) or not 0 <= families <= _MAX_FAMILIES:
        raise InputError(f"families must be a whole number up to {_MAX_FAMILIES}, not {families}")
    if changeover is not None and not families:
        raise InputError("changeovers need families: give their number")
    if not 0 <= downtime < 1:
        raise InputError(f"downtime must be a share from 0 to below 1, not {downtime}")


def _draw_as_in_paper(
    jobs: int, machines: int, wear: str, tightness: float, key: str
) -> tuple[Floats, Floats, Floats]:
    """Return random times, wear and due dates by the paper's design.

    Times and wear are uniform and independent. A job is due at its shortest time, plus a uniform
    share of the horizon divided by ``tightness``.
    """
    # A job's row has a draw for each of its times, then for each wear, and last for its due date.
    draws = uniforms(key, jobs * (2 * machines + 1)).reshape(jobs, -1)
    processing = 1 + np.floor(LONGEST_TIME * draws[:, :machines])
    least, most = WEAR_RANGES[wear]
    fractions = np.rint((least + (most - least) * draws[:, machines:-1]) * 1e4) / 1e4
    shortest = processing.min(axis=1)
    due_range = shortest.sum() / (machines * tightness)
    return processing, fractions, np.floor(shortest + due_range * draws[:, -1])


def _draw_families(names: list[str], processing: Floats, kind: str, key: str) -> list[str]:
    """Return a family for each job: at random, or by its product in a shop of ``products``."""
    if kind == "products":
        # The jobs of one product are those with equal times.
        _, product = np.unique(processing, axis=0, return_inverse=True)
        numbers = product.ravel() % len(names)
    else:
        numbers = (len(names) * uniforms(f"{key}/family", len(processing))).astype(np.int64)
    return [names[number] for number in numbers]


def _draw_changeovers(
    names: list[str], times: float | tuple[float, float], key: str
) -> dict[str, dict[str, float]]:
    """Return ``{from: {to: time}}``, with a random time for each pair of different families."""
    count = len(names)
    table = _draw_times("changeover", times, count**2, key).reshape(count, count).tolist()
    return {
        source: {target: time for target, time in zip(names, row, strict=True) if target != source}
        for source, row in zip(names, table, strict=True)
    }


def _draw_downtime(share: float, span: float, machines: int, key: str) -> Floats:
    """Return two ``[from, to]`` for each machine, one in each half of a horizon of length ``span``.

    Each takes up ``share`` of its half, at a random place.
    """
    draws = uniforms(f"{key}/downtime", 2 * machines).reshape(machines, 2)
    begin = np.floor(span / 2 * (np.arange(2) + (1 - share) * draws))
    return np.stack([begin, begin + np.ceil(share * span / 2)], axis=-1)


def _draw_times(argument: str, given: float | tuple[float, float], count: int, key: str) -> Floats:
    """Return ``count`` random times from a range, each a whole number above its lower end.

    ``given`` is the least and the most, or one time for both. It is the value of the ``argument``
    of ``generate`` that an error names.
    """
    ends = np.atleast_1d(given)
    if (
        ends.dtype.kind not in "iuf"
        or ends.shape not in ((1,), (2,))
        or not 0 <= ends[0] <= ends[-1] < math.inf
    ):
        raise InputError(f"{argument} must be a time of 0 or more, or a rising pair, not {given!r}")
    choices = math.floor(ends[-1] - ends[0]) + 1
    times: Floats = ends[0] + np.floor(choices * uniforms(f"{key}/{argument}", count))
    return times


def parse_time_range(text: str | None, option: str = "--service") -> tuple[float, float] | None:
    """Return the least and the most time in the text of a command's option, "5" or "5-20".

    The result suits ``generate``'s ``service`` or ``changeover``. It is None if the text is.
    """
    if text is None:
        return None
    least, _, most = text.partition("-")
    try:
        return float(least), float(most or least)
    except ValueError:
        raise InputError(f"{option} takes a time or a range, as in 5-20, not {text!r}") from None
