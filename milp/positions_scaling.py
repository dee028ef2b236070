"""Bring a position model into the range of numbers where HiGHS can be believed.

HiGHS's tolerances are absolute, so the units are chosen from the data. Where no units suffice,
wear and weights are capped. That makes no schedule dearer, so the model's bound stays valid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from linearization.builder import Units
from linearization.layout import Layout, plan_layout
from wearcore.arrays import Floats
from wearcore.instance import Instance

MAX_SLOWDOWN = 1e4
# The spread is the cost of delaying one job by the whole horizon, over the total tardiness.
MAX_SPREAD = 1e5
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Scaled:
    """A layout of the capped instance. ``margin`` is what HiGHS's tolerance could cost."""

    layout: Layout
    units: Units
    margin: float


def scale(instance: Instance, cutoff: float, checkpoint: Callable[[], None]) -> Scaled:
    """Plan a well-scaled model of the schedules whose total is at most ``cutoff``."""
    layout = plan_layout(instance, cutoff)
    while layout.slowdown > MAX_SLOWDOWN:
        checkpoint()
        strain = -math.log1p(-layout.instance.wear.max())
        milder = np.minimum(instance.wear, -math.expm1(-0.7 * strain))
        layout = plan_layout(_with(instance, milder, instance.weights), cutoff)
    horizon = layout.horizon or 1.0
    total = cutoff
    if math.isinf(cutoff):
        total = float((instance.weights * (horizon / 10 - np.minimum(instance.due, 0))).max())
    # The layout keeps the deadlines of the true weights, so a capped job still cannot be late.
    weights = np.minimum(instance.weights, MAX_SPREAD * total / horizon)
    layout = replace(layout, instance=_with(instance, layout.instance.wear, weights))
    heaviest = float(weights.max())
    span = min(max(1e3 * heaviest * horizon / total, 1e2), 1e6)
    units = Units(horizon / span, (layout.slowdown or 1.0) / span, total / (10 * span))
    return Scaled(layout, units, TOLERANCE * (heaviest * units.time + units.cost))


def _with(instance: Instance, wear: Floats, weights: Floats) -> Instance:
    return Instance(instance.processing, wear, instance.due, weights)
