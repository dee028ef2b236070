"""A study's records as arrays, and the statistics on them."""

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
from wearcore.generator import WEAR_RANGES, Cell

Key = TypeVar("Key", bound=Hashable)

CONFIDENCE = 0.95
# Equal schedules can differ by rounding when their sums are taken in another order.
TIE = 1e-9


@dataclass(frozen=True)
class Gaps:
    """Gaps lie from ``low`` to ``high``, which are equal on the ``proved`` instances.

    The relative gap to an optimum of 0 has no mean, so means are over the ``positive`` instances.
    """

    low: Floats
    high: Floats
    proved: Bools
    positive: Bools

    @property
    def exact(self) -> bool:
        return bool(self.proved.all())

    def mean(self, column: int, rows: Bools | bool = True) -> tuple[float, float]:
        chosen = self.positive & rows
        return mean(self.low[chosen, column]), mean(self.high[chosen, column])

    def confidence(self, column: int) -> tuple[float, float]:
        """An interval for the mean gap, widened to cover what is unproved."""
        low, high = self.low[self.positive, column], self.high[self.positive, column]
        return max(mean(low) - margin(low), 0.0), mean(high) + margin(high)

    def share_optimal(self, column: int, rows: Bools | slice = slice(None)) -> tuple[float, float]:
        """The shares on which the heuristic is surely optimal, and on which it may be."""
        surely, maybe = (ends[rows, column] <= OPTIMALITY_GAP for ends in (self.high, self.low))
        return float(surely.mean()), float(maybe.mean())


class Measures:
    """Each array has a row for each record and a column for each of ``names``; NaN is a failure.

    The last column is the best of the paper's eight. ``total`` is a heuristic's value by the
    objective, as the mean of its runs. The ``response`` is what the factors are held to affect: the
    mean tardiness, as in the paper, or else that value.
    Instances from files have no ``cells`` and no ``factors``.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        self.heuristics = tuple(records[0].trials)
        self.names = (*self.heuristics, BEST_OF_EIGHT)
        trials = [[record.trials[name] for name in self.heuristics] for record in records]
        best = np.array([record.best_of_eight for record in records])
        own = np.array([[trial.value for trial in row] for row in trials], dtype=float)
        self.total = np.column_stack([own, best])
        extremes = np.array([[_extremes(trial) for trial in row] for row in trials])
        self.best_run = np.column_stack([extremes[..., 0], best])
        self.worst_run = np.column_stack([extremes[..., 1], best])
        self.runs = [len(trial.each_run) for trial in trials[0]]
        seconds = np.array([[trial.runtime for trial in row] for row in trials])
        seconds = np.column_stack([seconds, seconds[:, : len(HEURISTICS)].sum(axis=1)])
        self.runtime = np.where(np.isnan(self.total), np.nan, seconds)
        self.objective = records[0].case.objective
        self.response = self.total
        self.response_name = OBJECTIVES[self.objective]
        if self.objective == PAPERS_OBJECTIVE:
            self.response = self.total / np.array([[record.case.size[1]] for record in records])
            self.response_name = "mean tardiness"
        self.error = excess_over(self.total, best)
        self.has_error: Bools = best > 0
        self.is_best = (self.error <= TIE).astype(np.float64)
        solved = all(record.optimum is not None for record in records)
        self.gaps = self.gaps_of(self.total) if solved else None
        self.is_papers = is_papers(records[0].case)
        # The rows of each cell, in the order of the paper's tables, and of each (m, n).
        cells = [record.case.cell for record in records if isinstance(record.case, Draw)]
        self.cells = _group(cells, cell_order)
        self.sizes = _group([record.case.size for record in records], tuple)
        self.factors = _factors(cells)

    def gaps_of(self, totals: Floats) -> Gaps:
        """Return the gaps to the optima or, in a study without them, to the best run of all."""
        optima = [record.optimum for record in self.records if record.optimum is not None]
        if len(optima) < len(self.records):
            known = bound = np.fmin.reduce(self.best_run, axis=1)
            proved = np.ones(len(known), np.bool_)
        else:
            known = np.array([optimum.value for optimum in optima])
            proved = np.array([optimum.proved for optimum in optima])
            bound = np.where(proved, known, [optimum.lower_bound for optimum in optima])
        return Gaps(excess_over(totals, known), excess_over(totals, bound), proved, known > 0)


def _extremes(trial: Trial) -> tuple[float, float]:
    if trial.value is None:
        return math.nan, math.nan
    totals = [run.value or 0.0 for run in trial.each_run]
    return min(totals), max(totals)


def excess_over(totals: Floats, references: Floats) -> Floats:
    """``relative_excess`` of each row over its reference, keeping NaN."""
    with np.errstate(invalid="ignore"):
        excess = np.vectorize(relative_excess, otypes=[float])(totals, references[:, None])
    return np.where(np.isnan(totals), np.nan, excess)


def mean(values: Floats) -> float:
    """The mean of what is not NaN; NaN if nothing is left."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else math.nan


def margin(values: Floats) -> float:
    """Half the width of Student's interval for the mean; NaN for fewer than two values."""
    known = values[~np.isnan(values)]
    if known.size < 2:
        return math.nan
    if np.isinf(known).any():
        return math.inf
    quantile = float(stdtrit(known.size - 1, (1 + CONFIDENCE) / 2))
    return quantile * float(known.std(ddof=1)) / math.sqrt(known.size)


def _factors(cells: Sequence[Cell]) -> dict[str, dict[str, Bools]]:
    """For each factor that varies, the rows of each level.

    The size is n/m, as in the paper, unless it is n that the design crosses with m.
    """
    sizes = {(cell.m, cell.n) for cell in cells}
    crossed = len({m for m, _ in sizes}) * len({n / m for m, n in sizes}) == len(sizes)
    size = [cell.n / cell.m if crossed else cell.n for cell in cells]
    factors = {
        "m": _group([str(cell.m) for cell in cells], float),
        "n/m" if crossed else "n": _group([f"{level:g}" for level in size], float),
        "det": _group([cell.det for cell in cells], list(WEAR_RANGES).index),
        "est": _group([f"{cell.est:g}" for cell in cells], float),
    }
    return {factor: levels for factor, levels in factors.items() if len(levels) > 1}


def _group(keys: Sequence[Key], order: Callable[[Key], Any]) -> dict[Key, Bools]:
    codes = {key: code for code, key in enumerate(sorted(set(keys), key=order))}
    coded = np.array([codes[key] for key in keys])
    return {key: coded == code for key, code in codes.items()}
