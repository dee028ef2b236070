"""Simulated logs with known rates. They share no code with the fit."""

import numpy as np
import pandas as pd

RATES = {"Steel": 0.02, "Brass": 0.008, "Nylon": 0.001}


def simulated(seed, rows=400, noise=0.05, rates=RATES, every=20, first_level=0.9, turns=False):
    """A log of machine A, whose bias is 1.1, and its performance at the end."""
    rng, level, records = np.random.default_rng(seed), first_level, []
    for row in range(rows):
        family = list(rates)[row % len(rates) if turns else rng.integers(len(rates))]
        standard, serviced = 2.0 if turns else rng.uniform(0.5, 4), rng.random() * every < 1
        level = 1.0 if serviced else level
        actual = standard * 1.1 / level * rng.lognormal(-(noise**2) / 2, noise)
        records.append(("A", family, standard, actual, "yes" * serviced))
        level *= (1 - rates[family]) ** standard
    columns = ["machine", "family", "standard", "actual", "service"]
    return pd.DataFrame(records, columns=columns), level
