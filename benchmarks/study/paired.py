"""Testing whether one heuristic beats another on the same instances.

Each pair gets Wilcoxon's signed-rank test, and Holm's method corrects for the number of pairs.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.study.measures import TIE, Measures, mean
from heuristics.names import HEURISTICS
from wearcore.arrays import Floats


@dataclass(frozen=True)
class Pair:
    """Holds the comparison of two heuristics, from the side of the ``first``."""

    first: str
    second: str
    wins: int  # the instances on which the first is better
    ties: int
    losses: int
    difference: float  # the mean of the first's gap less the second's
    p: float
    corrected_p: float


def paired_tests(measures: Measures) -> list[Pair]:
    """Test each pair that has one of the user's heuristics, or every pair if there is none.

    The paired values are the gaps to the best known schedule, where its value is positive. An
    instance on which either heuristic failed does not count.
    """
    names = measures.heuristics
    gaps = measures.gaps_of(measures.total)
    values = gaps.low[gaps.positive]
    pairs = []
    for first, second in _pairs_to_test(len(names)):
        differences = values[:, first] - values[:, second]
        differences[np.abs(differences) <= TIE] = 0.0
        p = _wilcoxon_p(differences)
        pair = Pair(
            first=names[first],
            second=names[second],
            wins=int((differences < 0).sum()),
            ties=int((differences == 0).sum()),
            losses=int((differences > 0).sum()),
            difference=mean(differences),
            p=p,
            corrected_p=p,
        )
        pairs.append(pair)
    corrected = holm(np.array([pair.p for pair in pairs])).tolist()
    return [replace(pair, corrected_p=p) for pair, p in zip(pairs, corrected, strict=True)]


def _pairs_to_test(num_heuristics: int) -> list[tuple[int, int]]:
    """Return the indices of each pair to test, with a user's heuristic first if there are any.

    The user's heuristics are those after the paper's eight.
    """
    users = range(len(HEURISTICS), num_heuristics)
    if users:
        return [(own, other) for own in users for other in range(own)]
    return list(itertools.combinations(range(num_heuristics), 2))


def _wilcoxon_p(differences: Floats) -> float:
    """Return the two-sided p-value of paired differences, leaving out those that are 0 or NaN."""
    from scipy.stats import wilcoxon

    unequal = differences[np.abs(differences) > 0]
    return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: Floats) -> Floats:
    """Return p-values corrected for their number by Holm's step-down method, which SciPy lacks.

    The smallest of k is multiplied by k, the next by k - 1, and so on, without changing their
    order.
    """
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)
