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
from wearcore.instance import Instance

MAX_SLOWDOWN = 1e4
# The spread is the cost of delaying one job by the whole horizon, over the total tardiness.
MAX_SPREAD = 5e4
# HiGHS's tolerance is 1e-6, but its bounds can be off by some 25 times that.
TOLERANCE = 1e-4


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
        layout = plan_layout(instance.replace(wear=milder), cutoff)
    # The layout keeps the deadlines of the true weights, so a capped job still cannot be late.
    weights = np.minimum(instance.weights, _heaviest_allowed(layout, cutoff))
    capped = replace(layout, instance=layout.instance.replace(weights=weights))
    return with_units(capped, _likely_total(layout, cutoff))


def is_scalable(layout: Layout, cutoff: float) -> bool:
    """Return whether the layout needs no cap on wear or on weights."""
    heaviest = layout.instance.weights.max()
    return layout.slowdown <= MAX_SLOWDOWN and heaviest <= _heaviest_allowed(layout, cutoff)


def with_units(layout: Layout, cutoff: float) -> Scaled:
    """Choose units for the schedules of a layout whose total is near ``cutoff``."""
    horizon, total = layout.horizon or 1.0, _likely_total(layout, cutoff)
    heaviest = float(layout.instance.weights.max())
    # The horizon in model units: enough for a margin near 1e-8 of the total, within reason.
    span = min(max(1e4 * heaviest * horizon / total, 1e2), 1e7)
    units = Units(horizon / span, max(layout.slowdown, 1.0) / span, total / (10 * span))
    return Scaled(layout, units, TOLERANCE * (heaviest * units.time + units.cost))


def _heaviest_allowed(layout: Layout, cutoff: float) -> float:
    return MAX_SPREAD * _likely_total(layout, cutoff) / (layout.horizon or 1.0)


def _likely_total(layout: Layout, cutoff: float) -> float:
    if 0 < cutoff < math.inf:
        return cutoff
    instance = layout.instance
    guesses = instance.weights * ((layout.horizon or 1.0) / 10 - np.minimum(instance.due, 0))
    return float(guesses.max()) or 1.0
