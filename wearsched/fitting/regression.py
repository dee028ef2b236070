"""Least squares with a common rate of wear, and each family's deviation from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from wearcore.arrays import Floats

# The design's columns: the bias, the wear from before the log began, and the hours since a
# service. Those from FAMILIES on each hold one family's part of the hours.
BIAS, EARLIER, HOURS, FAMILIES = 0, 1, 2, 3
LEAST_SPARE_ROWS = 5
# Below this, noise is the arithmetic's own rounding error.
_LEAST_NOISE = 1e-9
_RANK_TOLERANCE = 1e-12
# Of the likelihood ratio for a variance of 0. Equal families pass it up to one time in ten.
_CRITICAL_RATIO = 1.64
_CHI_SQUARED_95 = 3.84
_VARIANCE_GRID = np.r_[0, np.logspace(-2, 12, 141)]
# The deviations' tails are heavy, so that one family may stand far from all the others.
_TAIL_DEGREES = 3
_EM_STEPS = 10


class _Profile(NamedTuple):
    """The restricted likelihood of the deviations' variance, at each point of a grid.

    Attributes:
        variances: As multiples of the noise's variance.
        deviances: Minus twice the log likelihood, less its lowest value.
        retained: For each variance, the share of each effect that is not put down to noise.
    """

    variances: Floats
    deviances: Floats
    retained: Floats


class Regression:
    """The ordinary least squares fit of log ratios to a design, which need not have full rank.

    A contrast is a weight for each column of the design, and stands for that sum of coefficients.

    Attributes:
        common: Those columns before ``FAMILIES`` that the earlier ones do not determine.
        root: The matrix that takes the design to an orthonormal basis of its columns.
        coefficients: One for each column. Rates may be negative.
        spare_rows: The residual degrees of freedom.
        squares: The residual sum of squares.
    """

    def __init__(self, design: Floats, ratios: Floats) -> None:
        self.common = _independent_columns(design[:, :FAMILIES])
        self._directions, self._lengths = _orthogonalize(design, self.common)
        shown = self._lengths > 0
        self._blind = self._directions[:, ~shown]
        self.root = self._directions[:, shown] / self._lengths[shown]
        self._effects = ratios @ design @ self.root
        self.coefficients = self.root @ self._effects
        self.spare_rows = len(ratios) - len(self._effects)
        self.squares = float(((design @ self.coefficients - ratios) ** 2).sum())

    @property
    def noise(self) -> float:
        """The standard deviation of the residuals."""
        return max(_LEAST_NOISE, math.sqrt(self.squares / self.spare_rows))

    def can_tell(self, contrast: Floats) -> bool:
        """Return whether the rows determine the contrast, and leave enough over to judge it."""
        if self.spare_rows < LEAST_SPARE_ROWS or HOURS not in self.common:
            return False
        return bool(np.abs(contrast @ self._blind).max(initial=0) <= 1e-6 * abs(contrast).max())

    def relative_error(self, contrast: Floats) -> float:
        """Return the contrast's standard error, as a multiple of the noise."""
        return float(np.linalg.norm(contrast @ self.root))

    def interval(self, contrast: Floats, tail: float = 0.025) -> tuple[float, float]:
        """Return the contrast's estimate, and the half width of Student's interval about it."""
        quantile = -float(special.stdtrit(self.spare_rows, tail))
        half_width = quantile * self.noise * self.relative_error(contrast)
        return float(contrast @ self.coefficients), half_width

    def shrunk_interval(self, contrast: Floats) -> tuple[float, float]:
        """Return a 95% interval as ``interval`` does, but with the deviations as random effects.

        They have the largest variance that the log allows, so a difference that is too small to
        be significant still widens it.
        """
        profile = self._profile()
        retained = profile.retained[profile.deviances <= _CHI_SQUARED_95][-1]
        weights = contrast @ self.root
        error = self.noise * math.sqrt(weights**2 @ retained)
        half_width = float(special.stdtrit(self.spare_rows, 0.975)) * error
        return float(weights @ (retained * self._effects)), half_width

    def shrunk_coefficients(self) -> Floats | None:
        """Return the coefficients with each deviation shrunk, or None if the families seem alike.

        The deviations are random effects with Student's distribution. Expectation-maximization
        fits them, starting from the likeliest variance of normal ones. No rate is negative.
        """
        if self.spare_rows < LEAST_SPARE_ROWS:
            return None
        profile = self._profile()
        if profile.deviances[0] < _CRITICAL_RATIO:
            return None
        count = len(self.common)
        lengths = self._lengths[count:]
        components = self._directions[FAMILIES:, count:]
        scores = np.zeros(len(lengths))
        scores[lengths > 0] = lengths[lengths > 0] * self._effects[count:]
        variances = np.full(len(scores), profile.variances[profile.deviances.argmin()])
        for _ in range(_EM_STEPS):
            # Among the components the log's own precision is diagonal, which keeps this accurate.
            precision = np.diag(lengths**2) + (components.T / variances) @ components
            factor = np.linalg.inv(np.linalg.cholesky(precision)).T
            amounts = factor @ (scores @ factor)
            moments = (components @ amounts / self.noise) ** 2
            moments += ((components @ factor) ** 2).sum(axis=1)
            scale = 1 / (1 / variances).mean()
            variances = (_TAIL_DEGREES * scale + moments) / (_TAIL_DEGREES + 1)
        mean = self._directions @ np.r_[self._effects[:count], amounts]
        spread = self._directions @ linalg.block_diag(np.eye(count), factor)
        return _without_negative_rates(mean, spread)

    def _profile(self) -> _Profile:
        count = len(self.common)
        lengths = self._lengths[self._lengths > 0][count:]
        variances = _VARIANCE_GRID / (lengths.max() ** 2 if len(lengths) else 1)
        shares = 1 / (1 + np.outer(variances, lengths**2))
        squares = self.noise**2 * self.spare_rows + shares @ self._effects[count:] ** 2
        deviances = (self.spare_rows + len(lengths)) * np.log(squares) - np.log(shares).sum(axis=1)
        retained = np.column_stack([np.ones((len(variances), count)), 1 - shares])
        return _Profile(variances, deviances - deviances.min(), retained)


def _without_negative_rates(mean: Floats, spread: Floats) -> Floats:
    """Return the likeliest coefficients with no rate below 0.

    They are normal, with the covariance ``spread`` times its transpose. The nearest point of a
    polyhedron comes from nonnegative least squares, as in Lawson and Hanson's least distance
    programming.
    """
    rates = mean[HOURS] + mean[FAMILIES:]
    if rates.min() >= 0:
        return mean
    system = np.vstack([(spread[HOURS] + spread[FAMILIES:]).T, -rates])
    target = np.r_[np.zeros(len(system) - 1), 1]
    multipliers, _ = optimize.nnls(system, target)
    residuals = system @ multipliers - target
    step: Floats = -residuals[:-1] / residuals[-1]
    return mean + spread @ step


def _independent_columns(design: Floats) -> list[int]:
    """Return each column that is no combination of those before it."""
    columns: list[int] = []
    for column in range(design.shape[1]):
        if np.linalg.matrix_rank(design[:, [*columns, column]]) > len(columns):
            columns.append(column)
    return columns


def _orthogonalize(design: Floats, common: list[int]) -> tuple[Floats, Floats]:
    """Return directions that the design takes to orthogonal columns, and those columns' lengths.

    The first span the common columns. The rest are the principal components of what those leave
    of the families' hours, with a length of 0 where the log shows nothing.
    """
    count = len(common)
    families = design[:, FAMILIES:]
    basis, triangle = np.linalg.qr(design[:, common])
    inverse = np.linalg.inv(triangle)
    overlap = basis.T @ families
    remainder = families - basis @ overlap
    squares, components = np.linalg.eigh(remainder.T @ remainder)
    squares[squares <= _RANK_TOLERANCE * np.linalg.norm(families) ** 2] = 0
    directions = np.zeros((design.shape[1], count + len(squares)))
    directions[common, :count] = inverse
    directions[common, count:] = -inverse @ overlap @ components
    directions[FAMILIES:, count:] = components
    return directions, np.r_[np.ones(count), np.sqrt(squares)]
