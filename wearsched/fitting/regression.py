"""Linear regression for the wear of one machine, with a common rate and one for each family.

Each row is a job. The response is its *log ratio*: the logarithm of its actual time over its
standard time. The first three columns of the *design matrix* are common to all jobs. Each further
column belongs to one family of jobs, and its coefficient is that family's *deviation*: its rate of
wear less the common rate.

A *contrast* is a weight for each column, and stands for that weighted sum of the coefficients. A
family's rate, for example, is the contrast with a 1 for the common rate and a 1 for its deviation.

The families' columns usually add up to the common hours, so the matrix need not have full rank.

A *family* is a kind of job, such as those of one material.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from wearcore.arrays import Floats

# The columns of the design matrix.
BIAS = 0  # Always 1: the intercept.
INITIAL_WEAR = 1  # 1 until the first service, for the wear from before the log began.
HOURS = 2  # The hours run since the last service. Its coefficient is the common rate.
FIRST_FAMILY = 3  # Each column from here on holds one family's part of those hours.

# With fewer residual degrees of freedom, the noise cannot be judged.
MIN_RESIDUAL_DF = 5
# The probability in each tail of a 95% interval.
TAIL_95 = 0.025

# Below this, noise is the arithmetic's own rounding error.
_MIN_NOISE = 1e-9
_RANK_TOLERANCE = 1e-12
_ESTIMABLE_TOLERANCE = 1e-6
# The families differ if a variance of 0 has this deviance. Equal ones pass up to one time in ten.
_CRITICAL_DEVIANCE = 1.64
# The variances with at most this deviance form a 95% interval.
_CHI_SQUARED_95 = 3.84
_VARIANCE_GRID = np.r_[0, np.logspace(-2, 12, 141)]
# The deviations have heavy tails, so that one family may stand far from all the others.
_DEVIATION_DF = 3
_EM_STEPS = 10


class _VarianceProfile(NamedTuple):
    """How well each value on a grid fits the data as the variance of the families' deviations.

    Attributes:
        variances: The grid, rising from 0, as multiples of the noise's variance.
        deviances: For each variance, minus twice the restricted log likelihood, less the lowest
            such value. So the likeliest variance has 0.
        shrinkage_factors: For each variance, the share of each projection of the response that is
            kept as signal. It is 1 for the common columns.
    """

    variances: Floats
    deviances: Floats
    shrinkage_factors: Floats


class Regression:
    """An ordinary least squares fit, with intervals and with shrunk estimates of the deviations.

    Attributes:
        common_columns: Those columns before ``FIRST_FAMILY`` that earlier ones do not determine.
            Any other column before it has a coefficient of 0.
        to_basis: The design matrix times this is an orthonormal basis of its columns. The first
            vectors of that basis span the common columns.
        coefficients: One for each column. They may give a negative rate.
        residual_df: The residual degrees of freedom: the rows less the rank.
        residual_squares: The residual sum of squares.
    """

    def __init__(self, matrix: Floats, log_ratios: Floats) -> None:
        """Fit each job's log of actual over standard time to its row of the design matrix."""
        self.common_columns = _independent_columns(matrix[:, :FIRST_FAMILY])
        self._directions, self._lengths = _orthogonalize(matrix, self.common_columns)
        is_observed = self._lengths > 0
        self._null_space = self._directions[:, ~is_observed]
        self.to_basis = self._directions[:, is_observed] / self._lengths[is_observed]
        # The response's projection on each vector of the basis.
        self._projections = log_ratios @ matrix @ self.to_basis
        self.coefficients = self.to_basis @ self._projections
        self.residual_df = len(log_ratios) - len(self._projections)
        self.residual_squares = float(((matrix @ self.coefficients - log_ratios) ** 2).sum())

    @property
    def noise(self) -> float:
        """The standard deviation of the residuals."""
        return max(_MIN_NOISE, math.sqrt(self.residual_squares / self.residual_df))

    def is_estimable(self, contrast: Floats) -> bool:
        """Return whether the rows determine the contrast, and are enough to give it an interval.

        Nothing counts as estimable unless the rows determine the common rate.
        """
        if self.residual_df < MIN_RESIDUAL_DF or HOURS not in self.common_columns:
            return False
        undetermined_part = np.abs(contrast @ self._null_space).max(initial=0)
        return bool(undetermined_part <= _ESTIMABLE_TOLERANCE * abs(contrast).max())

    def unscaled_error(self, contrast: Floats) -> float:
        """Return the standard error that the contrast would have if the noise were 1."""
        return float(np.linalg.norm(contrast @ self.to_basis))

    def interval(self, contrast: Floats, tail: float = TAIL_95) -> tuple[float, float]:
        """Return the contrast's estimate, and the half width of Student's interval about it.

        ``tail`` is the probability that the interval leaves out on each side.
        """
        quantile = -float(special.stdtrit(self.residual_df, tail))
        half_width = quantile * self.noise * self.unscaled_error(contrast)
        return float(contrast @ self.coefficients), half_width

    def shrunk_interval(self, contrast: Floats) -> tuple[float, float]:
        """Return the contrast's estimate and 95% half width, with the deviations shrunk towards 0.

        The deviations count as normal random effects, with the largest variance that the data do
        not rule out. So a difference between families that is too small to be significant still
        widens the interval.
        """
        profile = self._variance_profile()
        is_plausible = profile.deviances <= _CHI_SQUARED_95
        factors = profile.shrinkage_factors[is_plausible][-1]
        weights = contrast @ self.to_basis
        standard_error = self.noise * math.sqrt(weights**2 @ factors)
        half_width = float(special.stdtrit(self.residual_df, 1 - TAIL_95)) * standard_error
        return float(weights @ (factors * self._projections)), half_width

    def shrunk_coefficients(self) -> Floats | None:
        """Return coefficients with each family's deviation shrunk towards 0, and no negative rate.

        A deviation shrinks the more, the less the data say of it. Returns None if a likelihood
        ratio test does not show that the families differ, or if the rows are too few to test it.
        """
        if self.residual_df < MIN_RESIDUAL_DF:
            return None
        profile = self._variance_profile()
        if profile.deviances[0] < _CRITICAL_DEVIANCE:
            return None
        likeliest_variance = profile.variances[profile.deviances.argmin()]
        deviation_mean, deviation_factor = self._deviation_posterior(likeliest_variance)
        num_common = len(self.common_columns)
        mean = self._directions @ np.r_[self._projections[:num_common], deviation_mean]
        factor = self._directions @ linalg.block_diag(np.eye(num_common), deviation_factor)
        return _without_negative_rates(mean, factor)

    def _deviation_posterior(self, first_variance: float) -> tuple[Floats, Floats]:
        """Return the deviations' posterior mean, and a factor F of their covariance F @ F.T.

        The deviations are random effects with Student's distribution, which is a normal one with
        a variance of its own for each family. Expectation-maximization fits those variances,
        starting from ``first_variance``. All variances are multiples of the noise's.

        Both results are in the coordinates of the families' principal components. There the
        data's own precision is diagonal, which keeps the arithmetic accurate.
        """
        num_common = len(self.common_columns)
        lengths = self._lengths[num_common:]
        components = self._directions[FIRST_FAMILY:, num_common:]
        # The right-hand side of the normal equations.
        right_side = np.zeros(len(lengths))
        right_side[lengths > 0] = lengths[lengths > 0] * self._projections[num_common:]
        variances = np.full(len(right_side), first_variance)
        for _ in range(_EM_STEPS):
            precision = np.diag(lengths**2) + (components.T / variances) @ components
            factor = np.linalg.inv(np.linalg.cholesky(precision)).T
            mean = factor @ (right_side @ factor)
            # Each family's expected squared deviation: its mean squared, plus its variance.
            second_moments = (components @ mean / self.noise) ** 2
            second_moments += ((components @ factor) ** 2).sum(axis=1)
            shared_variance = 1 / (1 / variances).mean()
            variances = (_DEVIATION_DF * shared_variance + second_moments) / (_DEVIATION_DF + 1)
        return mean, factor

    def _variance_profile(self) -> _VarianceProfile:
        """Return the restricted likelihood of each variance on a grid, for normal deviations."""
        num_common = len(self.common_columns)
        lengths = self._lengths[self._lengths > 0][num_common:]
        variances = _VARIANCE_GRID / (lengths.max() ** 2 if len(lengths) else 1)
        # By variance and family component: the share of the projection's variance that is noise.
        noise_shares = 1 / (1 + np.outer(variances, lengths**2))
        family_squares = noise_shares @ self._projections[num_common:] ** 2
        squares = self.noise**2 * self.residual_df + family_squares
        degrees = self.residual_df + len(lengths)
        deviances = degrees * np.log(squares) - np.log(noise_shares).sum(axis=1)
        factors = np.column_stack([np.ones((len(variances), num_common)), 1 - noise_shares])
        return _VarianceProfile(variances, deviances - deviances.min(), factors)


def _without_negative_rates(mean: Floats, factor: Floats) -> Floats:
    """Return the likeliest coefficients that give no family a negative rate.

    The coefficients are normal, with this ``mean`` and a covariance in proportion to
    ``factor @ factor.T``. So the answer is ``mean + factor @ step``, for the shortest step that
    lifts every rate to 0 or more. Lawson and Hanson's least distance programming finds that step
    by nonnegative least squares.
    """
    rates = mean[HOURS] + mean[FIRST_FAMILY:]
    if rates.min() >= 0:
        return mean
    rate_factor = factor[HOURS] + factor[FIRST_FAMILY:]
    system = np.vstack([rate_factor.T, -rates])
    target = np.r_[np.zeros(len(system) - 1), 1]
    multipliers, _ = optimize.nnls(system, target)
    residuals = system @ multipliers - target
    step: Floats = -residuals[:-1] / residuals[-1]
    return mean + factor @ step


def _independent_columns(matrix: Floats) -> list[int]:
    """Return the index of each column that is no linear combination of those before it."""
    columns: list[int] = []
    for column in range(matrix.shape[1]):
        if np.linalg.matrix_rank(matrix[:, [*columns, column]]) > len(columns):
            columns.append(column)
    return columns


def _orthogonalize(matrix: Floats, common_columns: list[int]) -> tuple[Floats, Floats]:
    """Return ``directions`` such that ``matrix @ directions`` has orthogonal columns, and lengths.

    The lengths are those of the product's columns. Its first columns have length 1, and span the
    common columns. The rest are the principal components of what the common columns leave
    unexplained of the families' hours. A length of 0 marks a direction in which the coefficients
    can move without changing any fitted value.
    """
    num_common = len(common_columns)
    family_hours = matrix[:, FIRST_FAMILY:]
    basis, triangle = np.linalg.qr(matrix[:, common_columns])
    inverse = np.linalg.inv(triangle)
    explained = basis.T @ family_hours
    unexplained = family_hours - basis @ explained
    eigenvalues, components = np.linalg.eigh(unexplained.T @ unexplained)
    eigenvalues[eigenvalues <= _RANK_TOLERANCE * np.linalg.norm(family_hours) ** 2] = 0
    directions = np.zeros((matrix.shape[1], num_common + len(eigenvalues)))
    directions[common_columns, :num_common] = inverse
    directions[common_columns, num_common:] = -inverse @ explained @ components
    directions[FIRST_FAMILY:, num_common:] = components
    return directions, np.r_[np.ones(num_common), np.sqrt(eigenvalues)]
