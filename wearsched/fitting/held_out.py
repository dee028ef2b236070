"""Testing a machine's fitted wear on jobs that the fit did not see.

A fit can follow a trend that is not wear, such as a trouble that has since passed. Predicting
later jobs from earlier ones exposes that. What is predicted is each job's *log ratio*: the
logarithm of its actual time over its standard, or planned, time.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from wearcore.arrays import Floats
from wearsched.fitting.model import Design, capped_expm1, fit_model

_NUM_BLOCKS = 3
_MIN_TEST_JOBS = 8
_CONFIDENCE = 0.95
# A smaller gain is rounding error.
_MIN_GAIN = 1e-9


def held_out_test(design: Design) -> dict[str, Any] | None:
    """Predict the later half of the jobs in blocks, each from a fit of the jobs before it alone.

    ``design`` has the regression's row and the log ratio of each job, in running order. The result
    is None if there are too few jobs to predict, or to fit. Otherwise it has these keys:

    - ``jobs``: how many were predicted.
    - ``fit``: the typical error of those predictions, as a share of the time.
    - ``standard``: the typical error of the standard times themselves.
    - ``bias_only``: that of the standard times multiplied by a constant, with no wear.
    - ``better``: whether the fit beats the standard times significantly. A constant factor alone
      may do that, so it is evidence of wear only if ``fit`` is also below ``bias_only``.
    """
    is_timed = ~np.isnan(design.log_ratios)
    timed = np.flatnonzero(is_timed)
    test_jobs = timed[len(timed) // 2 :]
    if len(test_jobs) < _MIN_TEST_JOBS:
        return None
    predicted = np.zeros(len(is_timed))
    predicted_by_bias = np.zeros(len(is_timed))
    for block in np.array_split(test_jobs, _NUM_BLOCKS):
        is_earlier = np.arange(len(is_timed)) < block[0]
        model = fit_model(design, is_timed & is_earlier)
        if model is None:
            return None
        predicted[block] = design.matrix[block] @ model.coefficients
        # The inliers are a mask of the earlier jobs that the fit kept.
        predicted_by_bias[block] = design.log_ratios[model.inliers].mean()

    # Outliers count too, since leaving out what the fit misses would flatter it.
    observed = design.log_ratios[test_jobs]
    fit_errors = np.abs(observed - predicted[test_jobs])
    standard_time_errors = np.abs(observed)
    return {
        "jobs": len(test_jobs),
        "fit": _typical_error(fit_errors),
        "standard": _typical_error(standard_time_errors),
        "bias_only": _typical_error(np.abs(observed - predicted_by_bias[test_jobs])),
        "better": _is_clear_gain(standard_time_errors - fit_errors),
    }


def _is_clear_gain(gains: Floats) -> bool:
    """Return whether the mean gain is above 0, by a one-sided t test."""
    quantile = special.stdtrit(len(gains) - 1, _CONFIDENCE)
    margin = quantile * gains.std(ddof=1) / math.sqrt(len(gains))
    return bool(gains.mean() > margin + _MIN_GAIN)


def _typical_error(log_errors: Floats) -> float:
    """Return the mean of absolute errors in the logarithm of a time, as a share of that time."""
    return capped_expm1(float(log_errors.mean()))
