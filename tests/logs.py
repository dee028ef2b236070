"""Simulated production logs with known rates of wear. They share no code with the fit."""

import numpy as np
import pandas as pd

# The share of its performance that a machine loses in each standard hour of a family's work.
RATES = {"Steel": 0.02, "Brass": 0.008, "Nylon": 0.001}
# A fresh machine takes this multiple of a job's standard time.
_BIAS = 1.1


def simulated(seed, rows=400, noise=0.05, rates=RATES, every=20, first_level=0.9, turns=False):
    """Return a log of the one machine A, and that machine's performance at the end.

    It is serviced at random, on average once in ``every`` jobs. With ``turns``, the families take
    turns and all jobs have the same standard time.
    """
    rng = np.random.default_rng(seed)
    families = list(rates)
    level = first_level
    records = []
    for row in range(rows):
        if turns:
            family = families[row % len(families)]
            standard = 2.0
        else:
            family = families[rng.integers(len(families))]
            standard = rng.uniform(0.5, 4)
        serviced = rng.random() * every < 1
        if serviced:
            level = 1.0
        actual = standard * _BIAS / level * rng.lognormal(-(noise**2) / 2, noise)
        records.append(("A", family, standard, actual, "yes" if serviced else ""))
        level *= (1 - rates[family]) ** standard
    columns = ["machine", "family", "standard", "actual", "service"]
    return pd.DataFrame(records, columns=columns), level
