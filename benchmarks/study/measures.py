"""A study's records as arrays by instance and heuristic, and the statistics on them.

A heuristic's *error* is its relative excess over the best of the paper's eight heuristics, as in
the paper. Its *gap* is its relative excess over the optimum. Where that is unproved, a gap is an
interval. A *cell* is one combination of the design's *factors*: the machines ``m``, the jobs ``n``,
the range of wear ``det`` and the due-date tightness ``est``.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.special import stdtrit

from benchmarks.cases import PAPERS_OBJECTIVE, Draw, cell_order, is_papers
from benchmarks.gaps import relative_excess
from benchmarks.study.record import Record
from benchmarks.trials import BEST_OF_EIGHT, Trial
from heuristics.names import HEURISTICS
from milp.result import OPTIMALITY_GAP
from wearcheck.objective import OBJECTIVES
from wearcore.arrays import Bools, Floats
from wearcore.generator import WEAR_RANGES, DesignCell

Key = TypeVar("Key", bound=Hashable)

CONFIDENCE = 0.95
# Equal schedules can differ by rounding when their sums are taken in another order.
TIE = 1e-9


@dataclass(frozen=True)
class Gaps:
    """Holds each heuristic's gap on each instance, as an interval from ``low`` to ``high``.

    Those have a row for each instance and a column for each heuristic, and are equal on the
    ``proved`` instances. The relative gap to an optimum of 0 may be infinite, so means are over
    only the ``positive`` instances, whose best known value is above 0.
    """

    low: Floats
    high: Floats
    proved: Bools
    positive: Bools

    @property
    def exact(self) -> bool:
        """Whether every optimum is proved, so that each gap is one number."""
        return bool(self.proved.all())

    def mean(self, column: int, rows: Bools | bool = True) -> tuple[float, float]:
        """Return the least and the greatest that a heuristic's mean gap over these rows can be."""
        chosen = self.positive & rows
        return mean(self.low[chosen, column]), mean(self.high[chosen, column])

    def confidence(self, column: int) -> tuple[float, float]:
        """Return a confidence interval for a heuristic's mean gap, widened for unproved optima."""
        low = self.low[self.positive, column]
        high = self.high[self.positive, column]
        return max(mean(low) - margin(low), 0.0), mean(high) + margin(high)

    def share_optimal(self, column: int, rows: Bools | slice = slice(None)) -> tuple[float, float]:
        """Return the shares of these rows on which a heuristic is surely optimal, and may be."""
        surely = self.high[rows, column] <= OPTIMALITY_GAP
        maybe = self.low[rows, column] <= OPTIMALITY_GAP
        return float(surely.mean()), float(maybe.mean())


class Measures:
    """Holds a study's figures, with a row for each record and a column for each of ``names``.

    The last column is the best of the paper's eight heuristics. NaN marks a failure.

        total       A heuristic's value by the objective, as the mean of its runs.
        best_run    The least value of its runs, and ``worst_run`` the greatest.
        runtime     Its seconds. The last column has the sum of the eight.
        response    What the factors are held to affect: the mean tardiness of a job, as in the
                    paper, or for another objective the value itself.
        error       Its relative excess over the best of eight. That is meaningful in the rows
                    that ``has_error`` marks, where the best is above 0.
        is_best     1 if it is no worse than the best of eight, and else 0.
        gaps        Its gaps to the optima, or None if some record has no optimum.

    ``cells``, ``sizes`` and each of the ``factors`` map their levels to masks of rows. Instances
    from files have no cells and no factors.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        """Tabulate the records, which must all have the same heuristics and objective."""
        self.records = records
        self.heuristics = tuple(records[0].trials)
        self.names = (*self.heuristics, BEST_OF_EIGHT)
        self.objective = records[0].case.objective
        self.is_papers = is_papers(records[0].case)

        trials = [[record.trials[name] for name in self.heuristics] for record in records]
        self.runs = [len(trial.each_run) for trial in trials[0]]
        best = np.array([record.best_of_eight for record in records])
        values = np.array([[trial.value for trial in row] for row in trials], dtype=float)
        self.total = np.column_stack([values, best])
        extremes = np.array([[_best_and_worst_run(trial) for trial in row] for row in trials])
        self.best_run = np.column_stack([extremes[..., 0], best])
        self.worst_run = np.column_stack([extremes[..., 1], best])
        seconds = np.array([[trial.runtime for trial in row] for row in trials])
        seconds = np.column_stack([seconds, seconds[:, : len(HEURISTICS)].sum(axis=1)])
        self.runtime = np.where(np.isnan(self.total), np.nan, seconds)

        self.response = self.total
        self.response_name = OBJECTIVES[self.objective]
        if self.objective == PAPERS_OBJECTIVE:
            num_jobs = np.array([record.case.size[1] for record in records])
            self.response = self.total / num_jobs[:, None]
            self.response_name = "mean tardiness"

        self.error = _excess_over(self.total, best)
        self.has_error: Bools = best > 0
        self.is_best = (self.error <= TIE).astype(np.float64)
        has_optima = all(record.optimum is not None for record in records)
        self.gaps = self.gaps_of(self.total) if has_optima else None

        cells = [record.case.cell for record in records if isinstance(record.case, Draw)]
        self.cells = _rows_by_key(cells, cell_order)
        self.sizes = _rows_by_key([record.case.size for record in records], tuple)
        self.factors = _factors(cells)

    def gaps_of(self, totals: Floats) -> Gaps:
        """Return the gaps of a table of values, such as ``total``, to the records' optima.

        In a study without optima, the best run of any heuristic stands in for each.
        """
        optima = [record.optimum for record in self.records if record.optimum is not None]
        if len(optima) < len(self.records):
            known = np.fmin.reduce(self.best_run, axis=1)
            bound = known
            proved = np.ones(len(known), np.bool_)
        else:
            known = np.array([optimum.value for optimum in optima])
            proved = np.array([optimum.proved for optimum in optima])
            bound = np.where(proved, known, [optimum.lower_bound for optimum in optima])
        return Gaps(
            low=_excess_over(totals, known),
            high=_excess_over(totals, bound),
            proved=proved,
            positive=known > 0,
        )


def _best_and_worst_run(trial: Trial) -> tuple[float, float]:
    """Return the least and the greatest value among a trial's runs, or two NaNs if it failed."""
    if trial.value is None:
        return math.nan, math.nan
    totals = [run.value or 0.0 for run in trial.each_run]
    return min(totals), max(totals)


def _excess_over(totals: Floats, references: Floats) -> Floats:
    """Return each value's relative excess over the reference of its row. NaN stays NaN."""
    with np.errstate(invalid="ignore"):
        excess = np.vectorize(relative_excess, otypes=[float])(totals, references[:, None])
    return np.where(np.isnan(totals), np.nan, excess)


def mean(values: Floats) -> float:
    """Return the mean of the values that are not NaN, or NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else math.nan


def margin(values: Floats) -> float:
    """Return half the width of Student's confidence interval for the mean of the values.

    NaNs are left out, and the result is NaN if fewer than two values remain.
    """
    known = values[~np.isnan(values)]
    if known.size < 2:
        return math.nan
    if np.isinf(known).any():
        return math.inf
    quantile = float(stdtrit(known.size - 1, (1 + CONFIDENCE) / 2))
    return quantile * float(known.std(ddof=1)) / math.sqrt(known.size)


def _factors(cells: Sequence[DesignCell]) -> dict[str, dict[str, Bools]]:
    """Return a mask of rows for each level of each factor that varies, given each row's cell.

    The factor for size is n/m, as in the paper, if each m occurs with each n/m. Otherwise it is n.
    """
    sizes = {(cell.m, cell.n) for cell in cells}
    machine_counts = {m for m, _ in sizes}
    ratios = {n / m for m, n in sizes}
    if len(machine_counts) * len(ratios) == len(sizes):
        size_factor = "n/m"
        size_levels = [f"{cell.n / cell.m:g}" for cell in cells]
    else:
        size_factor = "n"
        size_levels = [f"{cell.n:g}" for cell in cells]
    factors = {
        "m": _rows_by_key([str(cell.m) for cell in cells], float),
        size_factor: _rows_by_key(size_levels, float),
        "det": _rows_by_key([cell.det for cell in cells], list(WEAR_RANGES).index),
        "est": _rows_by_key([f"{cell.est:g}" for cell in cells], float),
    }
    return {factor: levels for factor, levels in factors.items() if len(levels) > 1}


def _rows_by_key(keys: Sequence[Key], order: Callable[[Key], Any]) -> dict[Key, Bools]:
    """Return a mask of the rows that have each key, with the keys sorted by ``order``."""
    codes = {key: code for code, key in enumerate(sorted(set(keys), key=order))}
    coded = np.array([codes[key] for key in keys])
    return {key: coded == code for key, code in codes.items()}
