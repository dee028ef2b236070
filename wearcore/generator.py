"""Random instances from the paper's experimental design."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.limits import check_size
from wearcore.streams import uniforms

WEAR_RANGES = {"none": (0.0, 0.0), "low": (0.0, 0.05), "high": (0.05, 0.10)}
LONGEST_TIME = 99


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
) -> Instance:
    """Draw an instance as the paper does. The arguments alone decide it, on any platform.

    ``wear`` is the paper's *det* (``low`` or ``high``; ``none`` is ours), and ``tightness`` its
    *est*: a larger value gives earlier due dates.
    """
    if jobs < 1 or machines < 1:
        raise InputError("an instance needs at least one job and one machine")
    check_size(jobs, machines)
    if wear not in WEAR_RANGES:
        raise InputError(f"wear must be one of {', '.join(WEAR_RANGES)}, not {wear!r}")
    if not 0 < tightness < math.inf:
        raise InputError(f"tightness must be a positive number, not {tightness}")
    key = f"wearsched/{seed}/{float(tightness)!r}/{wear}/{machines}/{jobs}/{replication}"
    draws = uniforms(key, jobs * (2 * machines + 1)).reshape(jobs, -1)
    processing = 1 + np.floor(LONGEST_TIME * draws[:, :machines])
    least, most = WEAR_RANGES[wear]
    fractions = np.rint((least + (most - least) * draws[:, machines:-1]) * 1e4) / 1e4
    shortest = processing.min(axis=1)
    due_range = shortest.sum() / (machines * tightness)
    return Instance(processing, fractions, np.floor(shortest + due_range * draws[:, -1]))
