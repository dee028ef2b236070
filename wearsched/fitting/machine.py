"""Turning one machine's fitted model into figures for a planner, with reasons for any it lacks.

The model explains the logarithm of each job's actual time over its *standard*, or planned, time.
The figures are:

- The *rate* of wear: the share of its performance that the machine loses in a standard hour, both
  overall and for each *family* of jobs.
- The *bias*: a fresh machine's actual time over the standard.
- The *performance*: the machine's speed after its last job, where 1 is fresh.

The model's *finding* is ``none`` for no wear, ``pooled`` for one rate, or ``by family``. It carries
a regression with one rate and another with a rate for each family. A *contrast* is a weighted sum
of a regression's coefficients. Coefficients are logarithms of *slowness*, which is 1 / performance.

A *service* is maintenance that restores a machine's full performance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats
from wearfiles.cells.rows import listed
from wearfiles.meaning.log_table import History
from wearsched.fitting.held_out import held_out_test
from wearsched.fitting.model import MAX_EXPONENT, Model, build_design, fit_model, rate_contrast
from wearsched.fitting.regression import BIAS, FIRST_FAMILY, HOURS, INITIAL_WEAR, MIN_RESIDUAL_DF

# The reasons why a log cannot tell a figure.
_TOO_FEW_ROWS = "too few rows"
_NO_SERVICE = "no service in the log"
_CONFOUNDED = "it always runs together with another family"
_TOO_MANY_FAMILIES = "too many other families ran longer"

# A rate needs this many jobs whose wear shows in a later job.
_MIN_OBSERVED_JOBS = 3
# A family's hours are collinear if the other columns leave less than this share of their spread.
_COLLINEAR_SHARE = 0.25
# A rate is precise if its interval's half width is at most this share of the common rate.
_PRECISE_SHARE = 0.1
# A higher rate suggests that the times have the wrong unit.
_MAX_LIKELY_RATE = 0.3
# The machine seems to speed up if its rate is this many half widths below 0.
_SPEED_UP_HALF_WIDTHS = 1.5


class Curve(NamedTuple):
    """What is needed to draw a machine's jobs beside its fit.

    Attributes:
        history: The machine's jobs, in running order.
        fitted: Each job's expected actual time over its standard time, or None with too few rows.
        wild: Which jobs were left out as outliers.
    """

    history: History
    fitted: Floats | None
    wild: Bools


class MachineFit:
    """All that a log tells of one machine. An attribute is None where the log cannot tell it.

    Attributes:
        model: The fitted model.
        held_out: The outcome of predicting later jobs from earlier ones.
        finding: The model's finding, if the log is enough to estimate a rate.
        overall: The ``rate`` over all families with the ``low`` and ``high`` ends of its 95%
            interval. If the log cannot tell them, they are None and there is a ``reason``.
        wear: The same for each family, by name.
        bias: A fresh machine's actual time over the standard.
        performance: Its speed after its last job.
        performance_interval: The ``low`` and ``high`` ends of a 95% interval for that.
        curve: The fitted values, for a chart.
    """

    def __init__(self, history: History) -> None:
        self._history = history
        self._design = build_design(history)
        self.model = fit_model(self._design, history.timed)
        self.held_out = held_out_test(self._design)
        self.finding: str | None = None
        self.overall = _unknown_rate(_TOO_FEW_ROWS)
        self.wear = {name: _unknown_rate(_TOO_FEW_ROWS) for name in history.families}
        self.bias: float | None = None
        self.performance: float | None = None
        self.performance_interval: dict[str, float] | None = None
        self.curve = Curve(history, fitted=None, wild=np.zeros(len(history.rows), np.bool_))
        if self.model:
            self.curve = self._fitted_curve(self.model)
            self._estimate_rates(self.model)
            self._estimate_bias_and_performance(self.model)

    def warnings(self) -> list[str]:
        """Return a text for each figure that the log cannot tell, and for each cause of doubt."""
        families_by_reason: dict[str, list[str]] = {}
        for family, rate in self.wear.items():
            if "reason" in rate:
                families_by_reason.setdefault(rate["reason"], []).append(family)
        texts = [
            f"cannot tell the wear of {listed(families)}: {reason}"
            for reason, families in families_by_reason.items()
        ]
        if self._speeds_up():
            texts.append(
                "jobs get faster between services; if the newest row is first, add a start"
            )
        overall_rate = self.overall["rate"] or 0
        if overall_rate > _MAX_LIKELY_RATE:
            advice = "check the times' unit, and whether they are per piece"
            texts.append(f"wear of {overall_rate:.0%} an hour is unlikely; {advice}")
        if doubt := self.held_out_warning():
            texts.append(doubt)
        if self.performance is None:
            what = "its performance now" if self.bias else "its bias from its performance now"
            reason = _TOO_FEW_ROWS if self._history.serviced.any() else _NO_SERVICE
            texts.append(f"cannot tell {what}: {reason}")
        return texts

    def held_out_warning(self) -> str | None:
        """Return a warning if wear was found that the test on unseen jobs does not bear out."""
        if self.finding in (None, "none"):
            return None
        caveat = "so do not rely on its wear or its performance"
        if self.held_out is None:
            return f"the log is too short to test the fit on unseen jobs, {caveat}"
        if not self.held_out["better"]:
            return f"on unseen jobs the fit is not clearly better than the standard times, {caveat}"
        if self.held_out["fit"] >= self.held_out["bias_only"]:
            return f"on unseen jobs the fit is no better than a bias with no wear, {caveat}"
        return None

    def outliers(self) -> list[dict[str, Any]]:
        """Return each outlier's row in the file, and its standard, actual and fitted hours."""
        history, fitted_ratios, is_outlier = self.curve
        if fitted_ratios is None:
            return []
        return [
            {
                "row": int(history.rows[job]),
                "standard": float(history.standard[job]),
                "actual": float(history.actual[job]),
                "fitted": float(fitted_ratios[job] * history.standard[job]),
            }
            for job in np.flatnonzero(is_outlier)
        ]

    def _fitted_curve(self, model: Model) -> Curve:
        """Return each job's expected ratio of actual to standard time, and mark the outliers."""
        log_ratios = self._design.matrix[:-1] @ model.coefficients + _log_mean_noise(model)
        fitted = np.exp(log_ratios.clip(-MAX_EXPONENT, MAX_EXPONENT))
        return Curve(self._history, fitted, wild=self._history.timed & ~model.inliers)

    def _estimate_rates(self, model: Model) -> None:
        """Set ``finding``, ``overall`` and ``wear``, unless the log is too short for any rate."""
        history = self._history
        # A job's wear shows only in the next job, and not if a service comes between.
        is_observed = ~history.serviced[1:]
        observed_jobs = np.bincount(
            history.family[:-1][is_observed], minlength=len(history.families)
        )
        common_rate = rate_contrast(FIRST_FAMILY)
        if observed_jobs.sum() < _MIN_OBSERVED_JOBS or not model.pooled.is_estimable(common_rate):
            return
        self.finding = model.finding
        estimate, half_width = model.pooled.interval(common_rate)
        reported = 0 if model.finding == "none" else estimate
        self.overall = _rate_with_interval(reported, estimate, half_width)
        for family, name in enumerate(history.families):
            has_enough_jobs = observed_jobs[family] >= _MIN_OBSERVED_JOBS
            self.wear[name] = self._family_rate(model, family, has_enough_jobs)

    def _family_rate(self, model: Model, family: int, has_enough_jobs: bool) -> dict[str, Any]:
        """Return a family's rate and interval, or the reason why the log cannot tell them.

        The rate is the chosen model's. The interval comes from the regression with a free rate
        for each family, so that it holds whether or not the families differ. Where that regression
        has nothing to say, the machine's overall rate and interval stand in.
        """
        families_differ = model.finding == "by family"
        column = self._design.family_columns.get(family)
        if column is None:
            return _unknown_rate(_TOO_MANY_FAMILIES) if families_differ else dict(self.overall)
        if families_differ and not has_enough_jobs:
            return _unknown_rate(_TOO_FEW_ROWS)
        if has_enough_jobs and self._is_confounded(model, column):
            return _unknown_rate(_CONFOUNDED)
        contrast = rate_contrast(len(model.coefficients), column)
        if not model.by_family.is_estimable(contrast):
            return dict(self.overall)
        estimate, half_width = model.by_family.interval(contrast)
        return _rate_with_interval(float(contrast @ model.coefficients), estimate, half_width)

    def _is_confounded(self, model: Model, column: int) -> bool:
        """Return whether the rate of the family in ``column`` cannot be told from the others'.

        That is so if the regression cannot estimate it at all. It is also so if the other columns
        explain nearly all of the family's hours, unless its interval is narrow even so, or leaves
        out the common rate.
        """
        regression = model.by_family
        contrast = rate_contrast(len(model.coefficients), column)
        if model.finding == "none" or regression.residual_df < MIN_RESIDUAL_DF:
            return False
        if not regression.is_estimable(contrast):
            return True
        hours = self._design.matrix[:, column]
        increments = np.diff(hours)
        mean_job_hours = increments[increments > 0].mean()
        # The standard deviation of that part of the hours which the other columns do not explain.
        own_spread = 1 / (regression.unscaled_error(contrast) * math.sqrt(model.inliers.sum()))
        is_collinear = own_spread < min(_COLLINEAR_SHARE * hours.std(), mean_job_hours)

        estimate, half_width = regression.interval(contrast)
        common_rate = model.pooled.coefficients[HOURS]
        is_vague = half_width > max(_PRECISE_SHARE * common_rate, abs(estimate - common_rate))
        return bool(is_collinear and is_vague and len(self._design.family_columns) > 1)

    def _estimate_bias_and_performance(self, model: Model) -> None:
        """Set ``bias``, ``performance`` and its interval, as far as the log tells them.

        They need a fitted job that ran after a service. Without one, the bias cannot be told from
        the wear that the machine had when the log began. The performance also needs the rates.
        """
        matrix = self._design.matrix
        if matrix[:-1, INITIAL_WEAR][model.inliers].all():
            return
        self.bias = _capped_exp(model.coefficients[BIAS] + _log_mean_noise(model))
        if self.finding is None:
            return
        # The state after the last job, without the bias, is the contrast for the present slowness.
        present = matrix[-1].copy()
        present[BIAS] = 0
        if model.by_family.is_estimable(present):
            estimate, half_width = model.by_family.shrunk_interval(present)
        else:
            estimate, half_width = model.pooled.interval(present[:FIRST_FAMILY])
        reported = float(present @ model.coefficients)
        log_slowness, low, high = _nonnegative_interval(reported, estimate, half_width)
        self.performance = _capped_exp(-log_slowness)
        self.performance_interval = {"low": _capped_exp(-high), "high": _capped_exp(-low)}

    def _speeds_up(self) -> bool:
        """Return whether the common rate is clearly negative, as in a log that runs backwards."""
        if self.model is None or self.finding is None:
            return False
        estimate, half_width = self.model.pooled.interval(rate_contrast(FIRST_FAMILY))
        return estimate < -_SPEED_UP_HALF_WIDTHS * half_width


def _log_mean_noise(model: Model) -> float:
    """Return what to add to a fitted logarithm so that it gives the mean time, not the median.

    For lognormal noise, that is half the variance of its logarithm.
    """
    return model.regression.noise**2 / 2


def _unknown_rate(reason: str) -> dict[str, Any]:
    """Return the entry for a rate that the log cannot tell."""
    return {"rate": None, "low": None, "high": None, "reason": reason}


def _rate_with_interval(reported: float, estimate: float, half_width: float) -> dict[str, Any]:
    """Return the entry for a rate and its interval, as shares of performance lost in an hour.

    The arguments are rises in log slowness over an hour. ``reported`` is the chosen model's
    value, and the interval lies about ``estimate``, which may be another regression's.
    """
    logarithms = _nonnegative_interval(reported, estimate, half_width)
    rate, low, high = (-math.expm1(-logarithm) for logarithm in logarithms)
    return {"rate": rate, "low": low, "high": high}


def _nonnegative_interval(
    reported: float, estimate: float, half_width: float
) -> tuple[float, float, float]:
    """Return ``reported`` and the low and high ends of its interval, with none of them below 0.

    The interval lies about ``estimate``, and is stretched if need be to hold ``reported``. For the
    high end, an estimate below 0 counts as 0, or bad luck would give an interval of no width.
    """
    reported = max(0.0, reported)
    low = max(0.0, estimate - half_width)
    high = max(0.0, estimate) + half_width
    return reported, min(reported, low), max(reported, high)


def _capped_exp(exponent: float) -> float:
    """Return the exponential, capped so that it neither overflows nor becomes 0."""
    return math.exp(min(max(exponent, -MAX_EXPONENT), MAX_EXPONENT))
