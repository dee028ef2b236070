"""The paper's analysis of variance (ANOVA), through statsmodels.

It asks how much of the variation in the results is due to the heuristic, to each factor of the
study's design, and to each pair of those.
"""

import itertools
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from benchmarks.study.measures import Measures
from heuristics.names import HEURISTICS
from wearcore.arrays import Bools, Floats, Ints

# A residual below this share of the sum of squares is rounding, and leaves nothing to test against.
_LEAST_RESIDUAL = 1e-12


@dataclass(frozen=True)
class Term:
    """Holds one line of the ANOVA table. The residual's ``f`` and ``p`` are NaN."""

    source: str  # a factor, a pair of factors, or the residual
    freedom: int  # its degrees of freedom
    squares: float  # its sum of squares
    f: float
    p: float


@dataclass(frozen=True)
class Anova:
    """Holds the lines of an ANOVA table, and the share of the variance that the model explains."""

    terms: tuple[Term, ...]
    r_squared: float


def anova_available() -> bool:
    """Return whether statsmodels, which is an optional dependency, is installed."""
    return find_spec("statsmodels") is not None


def anova(measures: Measures, response: Floats, rows: Bools) -> Anova | None:
    """Return the main effects and two-way interactions on a response, by type II sums of squares.

    ``response`` has a row for each instance and a column for each heuristic. Only the chosen
    ``rows`` and the paper's eight heuristics count. Returns None if those rows are too few, or vary
    too little, to estimate the model.
    """
    import pandas as pd
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.anova import anova_lm

    values = response[rows, : len(HEURISTICS)]
    if len(values) < 2:
        return None
    factors = _factor_levels(measures, rows, len(values))
    # For each effect, its term in the formula and its name in the table.
    sources = {}
    for effect in [*itertools.combinations(factors, 1), *itertools.combinations(factors, 2)]:
        term = ":".join(f"C(Q('{name}'))" for name in effect)
        sources[term] = " \N{MULTIPLICATION SIGN} ".join(effect)

    frame = pd.DataFrame(factors | {"response": values.ravel()})
    fit = OLS.from_formula(f"response ~ {' + '.join(sources)}", frame).fit()
    is_underdetermined = fit.model.rank < len(fit.params) or fit.df_resid < 1
    if is_underdetermined or fit.ssr <= _LEAST_RESIDUAL * np.sum(values**2):
        return None
    table = anova_lm(fit, typ=2)
    terms = []
    for term, source in (sources | {"Residual": "residual"}).items():
        squares, f, p = table.loc[term, ["sum_sq", "F", "PR(>F)"]]
        terms.append(Term(source=source, freedom=round(table.df[term]), squares=squares, f=f, p=p))
    return Anova(tuple(terms), float(fit.rsquared))


def _factor_levels(measures: Measures, rows: Bools, num_rows: int) -> dict[str, Ints]:
    """Return the level of each observation, by factor, for the factors that vary in these rows.

    There is an observation for each row and each of the paper's heuristics, which is a factor too.
    """
    factors = {"heuristic": np.tile(np.arange(len(HEURISTICS)), num_rows)}
    for factor, rows_by_level in measures.factors.items():
        level = np.argmax(list(rows_by_level.values()), axis=0)[rows]
        if len(set(level)) > 1:
            factors[factor] = np.repeat(level, len(HEURISTICS))
    return factors
