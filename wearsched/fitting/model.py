"""One machine's model. The log of actual over standard is linear in the hours since a service."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from wearcore.arrays import Bools, Floats
from wearfiles.meaning.log_table import History
from wearsched.fitting.regression import BIAS, FAMILIES, HOURS, LEAST_SPARE_ROWS, Regression

_MOST_FAMILIES = 200
_MOST_CELLS = 20_000_000
_ROUNDS = 4
# Times are rounded, so even a log without noise has some.
_LEAST_NOISE = 0.005
_NORMAL_MAD = 0.6745
# The chance that a clean log has a row called wild.
_FALSE_ALARM = 0.04


class Design(NamedTuple):
    """A history as a regression.

    Attributes:
        matrix: A row for each job, and a last one for now.
        ratios: The log of actual over standard, or NaN where a time is missing.
        columns: The column of each family that has one, by the family's number.
    """

    matrix: Floats
    ratios: Floats
    columns: dict[int, int]


class Model(NamedTuple):
    """The simplest account of a machine that its log does not contradict.

    Attributes:
        finding: Whether the log shows no wear, one rate for all families, or rates that differ.
        coefficients: Those of that account, for each column of the design.
        kept: The jobs that were fitted.
        pooled: The regression with one rate.
        by_family: The regression with a free rate for each family.
    """

    finding: Literal["none", "pooled", "by family"]
    coefficients: Floats
    kept: Bools
    pooled: Regression
    by_family: Regression

    @property
    def regression(self) -> Regression:
        """The regression whose residuals are the noise."""
        return self.by_family if self.finding == "by family" else self.pooled


def design_of(history: History) -> Design:
    """Return the design, with a column for each of the families that ran longest."""
    hours = _wearing_hours(history)
    count = len(hours)
    totals = np.bincount(history.family, hours)
    room = min(_MOST_FAMILIES, _MOST_CELLS // count)
    longest = np.sort(np.argsort(-totals, kind="stable")[:room])
    serviced = np.append(history.serviced, history.ends_serviced)
    last_service = np.maximum.accumulate(np.arange(count + 1) * serviced)
    run = np.zeros((count + 1, 1 + len(longest)))
    run[1:, 0] = hours
    run[1:, 1:] = hours[:, None] * (history.family[:, None] == longest)
    run = run.cumsum(axis=0)
    matrix = np.column_stack([np.ones(count + 1), serviced.cumsum() == 0, run - run[last_service]])
    columns = {family: column for column, family in enumerate(longest.tolist(), FAMILIES)}
    return Design(matrix, np.log(history.actual / history.standard), columns)


def rate_contrast(width: int, column: int = HOURS) -> Floats:
    """Return the contrast for the rate of the family in ``column``, or for the common rate."""
    contrast = np.zeros(width)
    contrast[[HOURS, column]] = 1
    return contrast


def fit_model(design: Design, rows: Bools) -> Model | None:
    """Fit the jobs that ``rows`` marks, but for wild ones. Return None if they are too few."""
    if rows.sum() <= LEAST_SPARE_ROWS:
        return None
    matrix = design.matrix[:-1]
    width = matrix.shape[1]
    # With nearly as many families as rows, their rates would explain any wild row away.
    screened = matrix if 2 * width <= rows.sum() else matrix[:, :FAMILIES]
    kept = rows.copy()
    kept[rows] = _tame_rows(screened[rows], design.ratios[rows])
    matrix = matrix[kept]
    ratios = design.ratios[kept]
    pooled = Regression(matrix[:, :FAMILIES], ratios)
    if pooled.spare_rows < LEAST_SPARE_ROWS:
        return None
    by_family = Regression(matrix, ratios)
    wears = _is_positive(pooled, rate_contrast(FAMILIES), 1)
    may_wear = wears or _some_family_wears(by_family, width)
    if may_wear and (shrunk := by_family.shrunk_coefficients()) is not None:
        return Model("by family", shrunk, kept, pooled, by_family)
    coefficients = np.zeros(width)
    if wears:
        coefficients[:FAMILIES] = pooled.coefficients
        return Model("pooled", coefficients, kept, pooled, by_family)
    coefficients[BIAS] = ratios.mean()
    return Model("none", coefficients, kept, pooled, by_family)


def _is_positive(regression: Regression, contrast: Floats, tests: int) -> bool:
    """Return whether the contrast is significantly above 0, allowing for so many ``tests``."""
    if not regression.can_tell(contrast):
        return False
    estimate, half_width = regression.interval(contrast, 0.025 / tests)
    return estimate > half_width


def _some_family_wears(by_family: Regression, width: int) -> bool:
    """Return whether any family's own rate is significant, as a rare one's may be alone."""
    columns = range(FAMILIES, width)
    return any(_is_positive(by_family, rate_contrast(width, c), len(columns)) for c in columns)


def _wearing_hours(history: History) -> Floats:
    """Return each job's standard hours, judged by its actual time where they are missing or wrong.

    A mistyped standard time would otherwise distort the hours of every later job.
    """
    hours = history.standard.copy()
    timed = np.flatnonzero(history.timed)
    ratios = history.actual[timed] / history.standard[timed]
    missing = np.isnan(hours)
    hours[missing] = history.actual[missing] / (np.median(ratios) if len(timed) else 1)
    if len(timed):
        beside = np.minimum(np.r_[ratios[1:], np.inf], np.r_[np.inf, ratios[:-1]])
        is_typo = ratios < np.minimum(beside, np.quantile(ratios, 0.2)) / 3
        hours[timed[is_typo]] = history.actual[timed[is_typo]] / beside[is_typo]
    return hours


def _tame_rows(matrix: Floats, ratios: Floats) -> Bools:
    """Return which rows lie near a robust fit, and then near the fit of those rows alone."""
    kept = np.ones(len(ratios), np.bool_)
    fitted = Regression(matrix, ratios)
    if fitted.spare_rows < LEAST_SPARE_ROWS:
        return kept
    sizes = np.abs(_robust_residuals(matrix @ fitted.root, ratios))
    noise = float(np.median(np.sort(sizes)[-fitted.spare_rows :])) / _NORMAL_MAD
    # A median is a rough measure of noise, as if it came from a third of the rows.
    limit = -special.stdtrit(fitted.spare_rows / 3, _FALSE_ALARM / 2 / len(ratios))
    for _ in range(_ROUNDS):
        tame = sizes <= limit * max(noise, _LEAST_NOISE)
        if (tame == kept).all():
            break
        fitted = Regression(matrix[tame], ratios[tame])
        if fitted.spare_rows < LEAST_SPARE_ROWS:
            break
        kept = tame
        noise = fitted.noise
        leverage = ((matrix @ fitted.root) ** 2).sum(axis=1)
        sizes = np.abs(matrix @ fitted.coefficients - ratios) / np.sqrt(1 + leverage * ~kept)
    return kept


def _robust_residuals(basis: Floats, ratios: Floats) -> Floats:
    """Return the residuals of nearly the least absolute errors, which wild rows cannot pull far."""
    residuals = ratios - basis @ (ratios @ basis)
    scale = max(_LEAST_NOISE, float(np.median(np.abs(residuals))) / 4)

    def loss_and_gradient(step: Floats) -> tuple[float, Floats]:
        errors = basis @ step - residuals / scale
        losses = np.sqrt(1 + errors**2)
        return float(losses.sum()), (errors / losses) @ basis

    start = np.zeros(basis.shape[1])
    options = {"maxiter": 50, "ftol": 1e-6}
    best = optimize.minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    step: Floats = best.x
    return residuals - scale * (basis @ step)
