"""One machine's fit. The log of actual over standard is linear in the hours since a service."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from wearcore.arrays import Bools, Floats, Ints
from wearcore.errors import SizeError
from wearfiles.meaning.log_table import History

# The columns before those of the families: the bias, and the wear from before the log began.
BIAS, EARLIER, RATES = 0, 1, 2
LEAST_SPARE_ROWS = 5
_MOST_CELLS, _ROUNDS = 20_000_000, 4
# Times are rounded, so even a log without noise has some.
_LEAST_NOISE, _NORMAL_MAD = 0.005, 0.6745
# The chance that a clean log has a row called wild.
_FALSE_ALARM = 0.04


class Regression(NamedTuple):
    """``best`` has no negative wear. Intervals are about ``free``, which may."""

    design: Floats  # a row for each job, and a last one for now
    kept: Bools
    best: Floats
    free: Floats
    root: Floats  # the covariance is this times its transpose, times the noise squared
    blind: Floats  # a row for each direction that the log does not show
    spare_rows: int
    squares: float

    @property
    def noise(self) -> float:
        return math.sqrt(self.squares / self.spare_rows)

    def can_tell(self, combination: Floats) -> bool:
        return bool(
            np.abs(self.blind @ combination).max(initial=0) <= 1e-6 * abs(combination).max()
        )

    def half_width(self, column: int) -> float:
        """Of a 95% interval."""
        quantile = special.stdtrit(self.spare_rows, 0.975)
        return float(quantile * self.noise * np.linalg.norm(self.root[column]))

    def own_spread(self, column: int) -> float:
        """The standard deviation of the part of a column that the others do not explain."""
        return float(1 / np.sqrt((self.root[column] ** 2).sum() * self.kept.sum()))


def regress(history: History, family: Ints) -> Regression | None:
    """With a rate for each number in ``family``. None if the rows are too few for so many."""
    if len(family) * (RATES + family.max() + 1) > _MOST_CELLS:
        raise SizeError("the log has too many families for its length: group them, or use less")
    design, ratios = _design(history, family), np.log(history.actual / history.standard)
    past, kept = design[:-1], np.ones(len(ratios), np.bool_)
    if (fitted := _solve(design, ratios, kept)) is None:
        return None
    # Nearly the least absolute errors, which wild rows cannot pull far.
    errors = past @ fitted.free - ratios
    robust = optimize.least_squares(
        lambda values: past @ values - ratios,
        fitted.free,
        lambda _: past.copy(),
        loss="soft_l1",
        f_scale=max(_LEAST_NOISE, float(np.median(np.abs(errors))) / 4),
        x_scale=1 / _scale(past),
        ftol=1e-4,
        max_nfev=50,
    )
    sizes = np.abs(robust.fun)
    noise = float(np.median(np.sort(sizes)[-fitted.spare_rows :])) / _NORMAL_MAD
    # A median is a rough measure of noise, as if it came from a third of the rows.
    limit = -special.stdtrit(fitted.spare_rows / 3, _FALSE_ALARM / 2 / len(ratios))
    for _ in range(_ROUNDS):
        calm = sizes <= limit * max(noise, _LEAST_NOISE)
        if (calm == fitted.kept).all() or (again := _solve(design, ratios, calm)) is None:
            break
        fitted, noise = again, again.noise
        leverage = ((past @ fitted.root) ** 2).sum(axis=1)
        sizes = np.abs(past @ fitted.free - ratios) / np.sqrt(1 + leverage * ~calm)
    return fitted


def _design(history: History, family: Ints) -> Floats:
    ratios, count = history.actual / history.standard, len(family)
    # A mistyped standard time would also distort the hours of every later job.
    beside = np.minimum(np.r_[ratios[1:], np.inf], np.r_[np.inf, ratios[:-1]])
    is_typo = ratios < np.minimum(beside, np.quantile(ratios, 0.2)) / 3
    hours = np.zeros((count + 1, family.max() + 1))
    hours[np.arange(count) + 1, family] = np.where(
        is_typo, history.actual / beside, history.standard
    )
    serviced = np.append(history.serviced, False)
    last_service = np.maximum.accumulate(np.arange(count + 1) * serviced)
    hours = hours.cumsum(axis=0)
    return np.column_stack(
        [np.ones(count + 1), serviced.cumsum() == 0, hours - hours[last_service]]
    )


def _scale(design: Floats) -> Floats:
    lengths = np.linalg.norm(design, axis=0)
    return np.where(lengths > 0, lengths, 1.0)


def _solve(design: Floats, ratios: Floats, kept: Bools) -> Regression | None:
    past, scale = design[:-1][kept], _scale(design[:-1][kept])
    # The triangle says all that the rows do, and is small.
    triangle = np.asarray(np.linalg.qr(np.column_stack([past / scale, ratios[kept]]), mode="r"))
    system, target = triangle[:, :-1], triangle[:, -1]
    left, sizes, right = np.linalg.svd(system)
    rank = int((sizes > 1e-9 * sizes[0]).sum())
    if len(past) - rank < LEAST_SPARE_ROWS:
        return None
    root = right[:rank].T / sizes[:rank] / scale[:, None]
    free = root @ (left[:, :rank].T @ target)
    lowest = np.where(np.arange(len(scale)) == BIAS, -np.inf, 0.0)
    best = optimize.lsq_linear(system, target, (lowest, np.inf), method="bvls").x / scale
    blind = right[rank:] / scale
    blind /= np.linalg.norm(blind, axis=1, keepdims=True)
    squares = float(((past @ free - ratios[kept]) ** 2).sum())
    return Regression(design, kept, best.clip(lowest), free, root, blind, len(past) - rank, squares)
