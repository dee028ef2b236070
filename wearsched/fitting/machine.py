"""What a log tells of one machine, and why it cannot tell the rest."""

import math
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats
from wearfiles.cells.rows import listed
from wearfiles.meaning.log_table import History
from wearsched.fitting.held_out import held_out_test
from wearsched.fitting.model import Model, design_of, fit_model, rate_contrast
from wearsched.fitting.regression import BIAS, EARLIER, FAMILIES, HOURS, LEAST_SPARE_ROWS

_FEW = "too few rows"
_NO_SERVICE = "no service in the log"
_TOGETHER = "it always runs together with another family"
_CROWDED = "too many other families ran longer"
_LEAST_ROWS = 3
# A family runs together with others if they explain all but this share of its hours, and all but
# one job's.
_ENTANGLED = 0.25
# Its rate then stands only if its interval excludes the machine's rate, or is this share of it.
_SHARP = 0.1
_UNLIKELY_RATE = 0.3
_LARGEST_EXPONENT = 700


class Curve(NamedTuple):
    """``fitted`` is actual over standard for each job, or None with too few rows."""

    history: History
    fitted: Floats | None
    wild: Bools


class MachineFit:
    """One machine's part of each attribute of ``Fit``."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._design = design_of(history)
        self.model = fit_model(self._design, history.timed)
        self.held_out = held_out_test(self._design)
        self.finding: str | None = None
        self.overall = _unknown(_FEW)
        self.wear = {name: _unknown(_FEW) for name in history.families}
        self.bias: float | None = None
        self.performance: float | None = None
        self.performance_interval: dict[str, float] | None = None
        self.curve = Curve(history, None, np.zeros(len(history.rows), np.bool_))
        if self.model:
            self._find_rates(self.model)
            self._find_levels(self.model)

    def warnings(self) -> list[str]:
        """Return what the log cannot tell, and each reason to doubt what it does."""
        lacking: dict[str, list[str]] = {}
        for family, each in self.wear.items():
            if "reason" in each:
                lacking.setdefault(each["reason"], []).append(family)
        texts = [
            f"cannot tell the wear of {listed(names)}: {why}" for why, names in lacking.items()
        ]
        if self._speeds_up():
            texts.append(
                "jobs get faster between services; if the newest row is first, add a start"
            )
        if (rate := self.overall["rate"] or 0) > _UNLIKELY_RATE:
            cure = "check the times' unit, and whether they are per piece"
            texts.append(f"wear of {rate:.0%} an hour is unlikely; {cure}")
        if doubt := self.doubt():
            texts.append(doubt)
        if self.performance is None:
            what = "its performance now" if self.bias else "its bias from its performance now"
            why = _FEW if self._history.serviced.any() else _NO_SERVICE
            texts.append(f"cannot tell {what}: {why}")
        return texts

    def doubt(self) -> str | None:
        """Return the caveat that the test on unseen jobs calls for, if any."""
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
        """Return each wild row, with its times in hours."""
        history, fitted, wild = self.curve
        if fitted is None:
            return []
        columns = history.rows, history.standard, history.actual, fitted * history.standard
        rows = zip(*(column[wild].tolist() for column in columns), strict=True)
        return [
            dict(zip(("row", "standard", "actual", "fitted"), row, strict=True)) for row in rows
        ]

    def _find_rates(self, model: Model) -> None:
        history = self._history
        # A job shows its wear only in the next, and not if a service comes between.
        shows = np.bincount(history.family[:-1], ~history.serviced[1:], len(history.families))
        common = rate_contrast(FAMILIES)
        if shows.sum() < _LEAST_ROWS or not model.pooled.can_tell(common):
            return
        self.finding = model.finding
        estimate, half_width = model.pooled.interval(common)
        self.overall = _rate(0 if model.finding == "none" else estimate, estimate, half_width)
        for family, name in enumerate(history.families):
            self.wear[name] = self._family_rate(model, family, shows[family] >= _LEAST_ROWS)

    def _family_rate(self, model: Model, family: int, is_frequent: bool) -> dict[str, Any]:
        """Return the model's rate, with an interval that holds whether or not families differ."""
        is_pooled = model.finding != "by family"
        if (column := self._design.columns.get(family)) is None:
            return dict(self.overall) if is_pooled else _unknown(_CROWDED)
        if not (is_frequent or is_pooled):
            return _unknown(_FEW)
        contrast = rate_contrast(len(model.coefficients), column)
        if is_frequent and self._runs_together(model, column):
            return _unknown(_TOGETHER)
        if not model.by_family.can_tell(contrast):
            return dict(self.overall)
        return _rate(float(contrast @ model.coefficients), *model.by_family.interval(contrast))

    def _runs_together(self, model: Model, column: int) -> bool:
        """Return whether other families' hours explain nearly all of this one's."""
        regression = model.by_family
        contrast = rate_contrast(len(model.coefficients), column)
        if model.finding == "none" or regression.spare_rows < LEAST_SPARE_ROWS:
            return False
        if not regression.can_tell(contrast):
            return True
        hours = self._design.matrix[:, column]
        steps = np.diff(hours)
        own_spread = 1 / (regression.relative_error(contrast) * math.sqrt(model.kept.sum()))
        is_entangled = own_spread < min(_ENTANGLED * hours.std(), steps[steps > 0].mean())
        estimate, half_width = regression.interval(contrast)
        common = model.pooled.coefficients[HOURS]
        is_vague = half_width > max(_SHARP * common, abs(estimate - common))
        return bool(is_entangled and is_vague and len(self._design.columns) > 1)

    def _find_levels(self, model: Model) -> None:
        matrix = self._design.matrix
        # The noise has a mean of 1, so that a time with its bias is a mean time.
        logs = matrix[:-1] @ model.coefficients + model.regression.noise**2 / 2
        fitted = np.exp(logs.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        self.curve = Curve(self._history, fitted, self._history.timed & ~model.kept)
        if matrix[:-1, EARLIER][model.kept].all():
            return
        self.bias = _exp(model.coefficients[BIAS] + model.regression.noise**2 / 2)
        if self.finding is None:
            return
        now = matrix[-1].copy()
        now[BIAS] = 0
        if model.by_family.can_tell(now):
            interval = model.by_family.shrunk_interval(now)
        else:
            interval = model.pooled.interval(now[:FAMILIES])
        slowness, least, most = _not_negative(float(now @ model.coefficients), *interval)
        self.performance = _exp(-slowness)
        self.performance_interval = {"low": _exp(-most), "high": _exp(-least)}

    def _speeds_up(self) -> bool:
        if self.model is None or self.finding is None:
            return False
        estimate, half_width = self.model.pooled.interval(rate_contrast(FAMILIES))
        return estimate < -1.5 * half_width


def _unknown(reason: str) -> dict[str, Any]:
    return {"rate": None, "low": None, "high": None, "reason": reason}


def _rate(best: float, estimate: float, half_width: float) -> dict[str, Any]:
    """Return a rate and its interval, each as the share of performance lost in an hour."""
    rate, low, high = (0.0 - math.expm1(-x) for x in _not_negative(best, estimate, half_width))
    return {"rate": rate, "low": low, "high": high}


def _not_negative(best: float, estimate: float, half_width: float) -> tuple[float, float, float]:
    """Return ``best`` and the ends of an interval about ``estimate`` that holds it, from 0 up.

    An estimate below 0 counts as 0, or bad luck would give an interval of no width.
    """
    best = max(0.0, best)
    low = max(0.0, estimate - half_width)
    high = max(0.0, estimate) + half_width
    return best, min(best, low), max(best, high)


def _exp(value: float) -> float:
    return math.exp(min(max(value, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
