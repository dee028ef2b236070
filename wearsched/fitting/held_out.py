"""Testing a fit on jobs that it did not see."""

import math
from typing import Any

import numpy as np
from scipy import special

from wearcore.arrays import Floats
from wearsched.fitting.model import Design, fit_model

_BLOCKS = 3
_LEAST_JOBS = 8


def held_out_test(design: Design) -> dict[str, Any] | None:
    """Predict the later half of the jobs in blocks, each from a fit of the jobs before it alone.

    Returns how many ``jobs`` were predicted, and the typical error of the ``fit``, of the
    ``standard`` times and of those with a ``bias_only``. The fit is ``better`` if it beats the
    standard times significantly. Returns None if the jobs are too few.
    """
    is_timed = ~np.isnan(design.ratios)
    timed = np.flatnonzero(is_timed)
    later = timed[len(timed) // 2 :]
    if len(later) < _LEAST_JOBS:
        return None
    fitted = np.zeros(len(is_timed))
    biases = np.zeros(len(is_timed))
    for block in np.array_split(later, _BLOCKS):
        seen = is_timed & (np.arange(len(is_timed)) < block[0])
        if (model := fit_model(design, seen)) is None:
            return None
        fitted[block] = design.matrix[block] @ model.coefficients
        biases[block] = design.ratios[model.kept].mean()
    # Wild rows count too, since leaving out what the fit misses would flatter it.
    ratios = design.ratios[later]
    fit_errors = np.abs(ratios - fitted[later])
    gains = np.abs(ratios) - fit_errors
    margin = special.stdtrit(len(later) - 1, 0.95) * gains.std(ddof=1) / math.sqrt(len(later))
    return {
        "jobs": len(later),
        "fit": _typical(fit_errors),
        "standard": _typical(np.abs(ratios)),
        "bias_only": _typical(np.abs(ratios - biases[later])),
        "better": bool(gains.mean() > margin + 1e-9),
    }


def _typical(errors: Floats) -> float:
    """Return the mean of errors in logarithms, as a share of the time."""
    return math.expm1(min(float(errors.mean()), 700))
