"""The paper's analysis of variance, through statsmodels."""

import itertools
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from benchmarks.study.measures import Measures
from heuristics.names import HEURISTICS
from wearcore.arrays import Bools, Floats


@dataclass(frozen=True)
class Term:
    """A line of the table. The residual's ``f`` and ``p`` are NaN."""

    source: str
    freedom: int
    squares: float
    f: float
    p: float


@dataclass(frozen=True)
class Anova:
    terms: tuple[Term, ...]
    r_squared: float


def anova_available() -> bool:
    return find_spec("statsmodels") is not None


def anova(measures: Measures, response: Floats, rows: Bools) -> Anova | None:
    """Main effects and two-way interactions over the paper's eight heuristics (type II sums).

    None if the chosen rows are too few, or vary too little, to estimate the model.
    """
    import pandas as pd
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.anova import anova_lm

    values = response[rows, : len(HEURISTICS)]
    if len(values) < 2:
        return None
    columns = {"heuristic": np.tile(np.arange(len(HEURISTICS)), len(values))}
    for factor, levels in measures.factors.items():
        level = np.argmax(list(levels.values()), axis=0)[rows]
        if len(set(level)) > 1:
            columns[factor] = np.repeat(level, len(HEURISTICS))
    effects = [*itertools.combinations(columns, 1), *itertools.combinations(columns, 2)]
    terms = {":".join(f"C(Q('{name}'))" for name in effect): effect for effect in effects}
    frame = pd.DataFrame(columns | {"response": values.ravel()})
    fit = OLS.from_formula(f"response ~ {' + '.join(terms)}", frame).fit()
    if fit.model.rank < len(fit.params) or fit.df_resid < 1 or fit.ssr <= 1e-12 * np.sum(values**2):
        return None
    table = anova_lm(fit, typ=2)
    sources = {term: " \N{MULTIPLICATION SIGN} ".join(effect) for term, effect in terms.items()}
    lines = (
        Term(source, round(table.df[term]), *table.loc[term, ["sum_sq", "F", "PR(>F)"]])
        for term, source in (sources | {"Residual": "residual"}).items()
    )
    return Anova(tuple(lines), float(fit.rsquared))
