"""Lower bounds that need no solver."""

import numpy as np

from wearcore.evaluation import ROUNDING
from wearcore.instance import Instance


def solo_bound(instance: Instance) -> float:
    """No job finishes sooner than it would alone on its fastest machine."""
    finish = instance.processing.min(axis=1)
    lateness = finish - instance.due
    return float(instance.weights @ np.where(lateness > ROUNDING * finish, lateness, 0.0))
