"""Wilcoxon's signed-rank test between pairs of heuristics, with Holm's correction."""

import itertools
from dataclasses import dataclass

import numpy as np

from benchmarks.study.measures import TIE, Measures, mean
from heuristics.names import HEURISTICS
from wearcore.arrays import Floats


@dataclass(frozen=True)
class Pair:
    """``wins`` counts the instances on which ``first`` is better. ``difference`` is its mean."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    difference: float
    p: float
    corrected_p: float


def paired_tests(measures: Measures) -> list[Pair]:
    """Test each pair that has one of the user's heuristics, or every pair if there is none.

    The paired values are the gaps to the best known schedule, where its value is positive.
    """
    from scipy.stats import wilcoxon

    gaps, names = measures.gaps_of(measures.total), measures.heuristics
    values = gaps.low[gaps.positive]
    pairs = list(itertools.combinations(range(len(names)), 2))
    pairs = sorted((b, a) for a, b in pairs if b >= len(HEURISTICS)) or pairs
    rows, p_values = [], []
    for first, second in pairs:
        differences = values[:, first] - values[:, second]
        differences[np.abs(differences) <= TIE] = 0.0
        wins, ties, losses = (int((np.sign(differences) == sign).sum()) for sign in (-1, 0, 1))
        rows.append((names[first], names[second], wins, ties, losses, mean(differences)))
        unequal = differences[np.abs(differences) > 0]
        p_values.append(float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0)
    corrected = holm(np.array(p_values)).tolist()
    return [Pair(*row, p, q) for row, p, q in zip(rows, p_values, corrected, strict=True)]


def holm(p_values: Floats) -> Floats:
    """Return the p-values corrected for their number. SciPy lacks this step-down method."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)
