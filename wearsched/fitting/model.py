"""Choosing and fitting the model of one machine's wear.

A job's *standard* time is what was planned for it, and its *log ratio* is the logarithm of its
actual time over that. Every standard hour that a machine runs makes it slower by a factor that
depends on the job's *family*, until a *service* restores it. So the log ratio is linear in the
hours that each family has run since the last service, and a linear regression estimates the rates.

This module builds that regression's design matrix, sets outliers aside, and picks the simplest of
three models: no wear, one *pooled* rate for all families, or a rate for each family.

In the matrix, the columns before ``FIRST_FAMILY`` are common to all jobs, and each later one is
for a family's deviation from the common rate. A *contrast* is a weight for each column, and stands
for that weighted sum of the coefficients.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from wearcore.arrays import Bools, Floats
from wearfiles.meaning.log_table import History
from wearsched.fitting.regression import (
    BIAS,
    FIRST_FAMILY,
    HOURS,
    MIN_RESIDUAL_DF,
    TAIL_95,
    Regression,
)

# The exponential of much more than this overflows.
MAX_EXPONENT = 700

_MAX_FAMILY_COLUMNS = 200
_MAX_MATRIX_ENTRIES = 20_000_000
# A standard time counts as mistyped if the job's ratio of actual to standard time is this many
# times lower than both its neighbours' ratios, and than this quantile of all the ratios.
_TYPO_FACTOR = 3
_TYPO_QUANTILE = 0.2
_MAX_OUTLIER_ROUNDS = 4
# The chance that a log with no outlier has a row taken for one.
_FALSE_OUTLIER_CHANCE = 0.04
# Times are rounded, so even a log without noise has some.
_MIN_NOISE = 0.005
# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN_DEVIATION = 0.6745


class Design(NamedTuple):
    """A machine's history, laid out for a regression.

    Attributes:
        matrix: A row for each job, with the machine's state as the job began. One more row at the
            end has the state after the last job.
        log_ratios: One for each job, or NaN where a time is missing.
        family_columns: The column of each family that has one, by the family's number.
    """

    matrix: Floats
    log_ratios: Floats
    family_columns: dict[int, int]


class Model(NamedTuple):
    """The simplest model of a machine's wear that its log does not contradict.

    Attributes:
        finding: Whether the log shows no wear, one rate for all families, or rates that differ.
        coefficients: Those of the chosen model, one for each column of the design matrix.
        inliers: Which jobs were fitted: those that were offered, less the outliers.
        pooled: The regression with one rate, whatever the finding.
        by_family: The regression with a free rate for each family, whatever the finding.
    """

    finding: Literal["none", "pooled", "by family"]
    coefficients: Floats
    inliers: Bools
    pooled: Regression
    by_family: Regression

    @property
    def regression(self) -> Regression:
        """The regression whose residuals measure the noise about the chosen model."""
        return self.by_family if self.finding == "by family" else self.pooled


def build_design(history: History) -> Design:
    """Return the design of a history, with a column for each of the families that ran longest."""
    hours = _standard_hours(history)
    num_jobs = len(hours)
    family_totals = np.bincount(history.family, hours)
    max_families = min(_MAX_FAMILY_COLUMNS, _MAX_MATRIX_ENTRIES // num_jobs)
    families = np.sort(np.argsort(-family_totals, kind="stable")[:max_families])

    # The hours run before each row: first in all, then by family.
    hours_before = np.zeros((num_jobs + 1, 1 + len(families)))
    hours_before[1:, 0] = hours
    hours_before[1:, 1:] = np.where(history.family[:, None] == families, hours[:, None], 0)
    hours_before = hours_before.cumsum(axis=0)

    follows_service = np.append(history.serviced, history.ends_serviced)
    last_service = np.maximum.accumulate(np.where(follows_service, np.arange(num_jobs + 1), 0))
    hours_since_service = hours_before - hours_before[last_service]
    is_before_first_service = follows_service.cumsum() == 0
    matrix = np.column_stack([np.ones(num_jobs + 1), is_before_first_service, hours_since_service])
    columns = {family: column for column, family in enumerate(families.tolist(), FIRST_FAMILY)}
    return Design(matrix, np.log(history.actual / history.standard), columns)


def rate_contrast(num_columns: int, column: int = HOURS) -> Floats:
    """Return the contrast for the rate of the family in ``column``, by default the common rate."""
    contrast = np.zeros(num_columns)
    contrast[[HOURS, column]] = 1
    return contrast


def fit_model(design: Design, is_offered: Bools) -> Model | None:
    """Return the simplest model that fits the offered jobs, or None if they are too few.

    Outliers among them are left out first.
    """
    if is_offered.sum() <= MIN_RESIDUAL_DF:
        return None
    job_rows = design.matrix[:-1]
    num_columns = job_rows.shape[1]
    screening_rows = job_rows
    if 2 * num_columns > is_offered.sum():
        # With nearly as many families as jobs, their rates would explain any outlier away.
        screening_rows = job_rows[:, :FIRST_FAMILY]
    inliers = is_offered.copy()
    inliers[is_offered] = _find_inliers(screening_rows[is_offered], design.log_ratios[is_offered])

    matrix = job_rows[inliers]
    log_ratios = design.log_ratios[inliers]
    pooled = Regression(matrix[:, :FIRST_FAMILY], log_ratios)
    if pooled.residual_df < MIN_RESIDUAL_DF:
        return None
    by_family = Regression(matrix, log_ratios)

    has_common_wear = _is_significantly_positive(pooled, rate_contrast(FIRST_FAMILY), num_tests=1)
    if has_common_wear or _some_family_wears(by_family):
        shrunk = by_family.shrunk_coefficients()
        if shrunk is not None:
            return Model("by family", shrunk, inliers, pooled, by_family)
    coefficients = np.zeros(num_columns)
    if has_common_wear:
        coefficients[:FIRST_FAMILY] = pooled.coefficients
        return Model("pooled", coefficients, inliers, pooled, by_family)
    coefficients[BIAS] = log_ratios.mean()
    return Model("none", coefficients, inliers, pooled, by_family)


def capped_expm1(exponent: float) -> float:
    """Return exp(exponent) - 1, capped so that it cannot overflow."""
    return math.expm1(min(exponent, MAX_EXPONENT))


def _is_significantly_positive(regression: Regression, contrast: Floats, num_tests: int) -> bool:
    """Return whether the contrast's 95% interval lies above 0.

    The interval is widened by Bonferroni's correction, for ``num_tests`` tests made together.
    """
    if not regression.is_estimable(contrast):
        return False
    estimate, half_width = regression.interval(contrast, TAIL_95 / num_tests)
    return estimate > half_width


def _some_family_wears(by_family: Regression) -> bool:
    """Return whether any family's own rate is significantly above 0.

    A rare family may wear the machine although the common rate shows nothing.
    """
    num_columns = len(by_family.coefficients)
    columns = range(FIRST_FAMILY, num_columns)
    return any(
        _is_significantly_positive(by_family, rate_contrast(num_columns, column), len(columns))
        for column in columns
    )


def _standard_hours(history: History) -> Floats:
    """Return each job's standard hours, estimated from its actual time if missing or far too long.

    These are the hours that wear the machine, so a mistyped standard time would otherwise distort
    the row of every later job until the next service.
    """
    hours = history.standard.copy()
    timed = np.flatnonzero(history.timed)
    is_missing = np.isnan(hours)
    if not len(timed):
        hours[is_missing] = history.actual[is_missing]
        return hours
    ratios = history.actual[timed] / history.standard[timed]
    hours[is_missing] = history.actual[is_missing] / np.median(ratios)

    next_ratios = np.r_[ratios[1:], np.inf]
    previous_ratios = np.r_[np.inf, ratios[:-1]]
    neighbour_ratios = np.minimum(next_ratios, previous_ratios)
    low_ratio = np.quantile(ratios, _TYPO_QUANTILE)
    is_typo = ratios < np.minimum(neighbour_ratios, low_ratio) / _TYPO_FACTOR
    hours[timed[is_typo]] = history.actual[timed[is_typo]] / neighbour_ratios[is_typo]
    return hours


def _find_inliers(matrix: Floats, log_ratios: Floats) -> Bools:
    """Return which rows are not outliers.

    The first round keeps the rows that lie near a robust fit. Each later round judges all rows
    again, by a least squares fit of those that were kept.
    """
    inliers = np.ones(len(log_ratios), np.bool_)
    regression = Regression(matrix, log_ratios)
    if regression.residual_df < MIN_RESIDUAL_DF:
        return inliers
    distances = np.abs(_robust_residuals(matrix @ regression.to_basis, log_ratios))
    # The robust fit passes almost through a row for each unknown, and those rows show no noise.
    free_distances = np.sort(distances)[-regression.residual_df :]
    noise = float(np.median(free_distances)) / _NORMAL_MEDIAN_DEVIATION
    # A median is a rough measure of noise, as if it came from a third of the rows.
    tail = _FALSE_OUTLIER_CHANCE / 2 / len(log_ratios)
    max_deviations = -special.stdtrit(regression.residual_df / 3, tail)
    for _ in range(_MAX_OUTLIER_ROUNDS):
        is_near = distances <= max_deviations * max(noise, _MIN_NOISE)
        if (is_near == inliers).all():
            break
        regression = Regression(matrix[is_near], log_ratios[is_near])
        if regression.residual_df < MIN_RESIDUAL_DF:
            break
        inliers = is_near
        noise = regression.noise
        # A row that was left out is predicted, not fitted, so its error varies more.
        leverage = ((matrix @ regression.to_basis) ** 2).sum(axis=1)
        error_scale = np.where(inliers, 1, np.sqrt(1 + leverage))
        distances = np.abs(matrix @ regression.coefficients - log_ratios) / error_scale
    return inliers


def _robust_residuals(basis: Floats, log_ratios: Floats) -> Floats:
    """Return the residuals of a fit that outliers cannot pull far.

    ``basis`` is an orthonormal basis of the design's columns. The fit starts from least squares,
    and minimises the pseudo-Huber loss, which is a smooth form of the sum of absolute errors.
    """
    residuals = log_ratios - basis @ (log_ratios @ basis)
    # The loss is quadratic for errors below this, and linear above.
    scale = max(_MIN_NOISE, float(np.median(np.abs(residuals))) / 4)

    def loss_and_gradient(step: Floats) -> tuple[float, Floats]:
        """Return the loss and its gradient, at a step from least squares in units of ``scale``."""
        errors = basis @ step - residuals / scale
        losses = np.sqrt(1 + errors**2)
        return float(losses.sum()), (errors / losses) @ basis

    start = np.zeros(basis.shape[1])
    options = {"maxiter": 50, "ftol": 1e-6}
    best = optimize.minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    step: Floats = best.x
    return residuals - scale * (basis @ step)
