"""Bringing a position model into the range of numbers where HiGHS can be believed.

HiGHS's tolerances are absolute, so the units are chosen from the data. Where no units suffice,
wear and weights are capped. That makes no schedule dearer, so the model's bound stays valid.

A *layout* says which job may take which position. Its *horizon* is the latest finish in it, and a
*slowdown* is 1/q - 1 at performance q. The *cutoff* is the total weighted tardiness of a known
schedule, or infinity.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from linearization.builder import Units
from linearization.layout import Layout, plan_layout
from wearcore.instance import Instance

MAX_SLOWDOWN = 1e4
# While a slowdown is too large, each round lowers the cap on -log(1 - wear) by this factor.
_WEAR_CAP_FACTOR = 0.7
# Delaying one job by the whole horizon may cost at most this many times the total tardiness.
_MAX_COST_RATIO = 5e4
# HiGHS's tolerance is 1e-6, but its bounds can be off by some 25 times that.
_BOUND_ERROR = 1e-4
# The horizon is from the first to the second of these in the model's units of time.
_MIN_SPAN, _MAX_SPAN = 1e2, 1e7


@dataclass(frozen=True)
class Scaled:
    """A layout with the units for its model.

    ``margin`` is what HiGHS's tolerances could add to a bound, in the instance's units of cost.
    """

    layout: Layout
    units: Units
    margin: float

    def safe_bound(self, model_bound: float) -> float:
        """Return a bound from HiGHS in the instance's units, and less the margin."""
        return model_bound * self.units.cost - self.margin


def scale(instance: Instance, cutoff: float, checkpoint: Callable[[], None]) -> Scaled:
    """Return a layout of the schedules within ``cutoff`` and its units, with any caps it needs.

    ``checkpoint`` is called between attempts, and may raise to abandon the work.
    """
    layout = plan_layout(instance, cutoff)
    while layout.max_slowdown > MAX_SLOWDOWN:
        checkpoint()
        largest_log_stretch = -math.log1p(-layout.instance.wear.max())
        wear_cap = -math.expm1(-_WEAR_CAP_FACTOR * largest_log_stretch)
        layout = plan_layout(instance.replace(wear=np.minimum(instance.wear, wear_cap)), cutoff)
    # The layout keeps the deadlines of the true weights, so a capped job still cannot be late.
    weights = np.minimum(instance.weights, _weight_cap(layout, cutoff))
    capped = replace(layout, instance=layout.instance.replace(weights=weights))
    return with_units(capped, _likely_total(layout, cutoff))


def is_scalable(layout: Layout, cutoff: float) -> bool:
    """Return whether the layout needs no cap on wear or on weights."""
    heaviest = layout.instance.weights.max()
    return layout.max_slowdown <= MAX_SLOWDOWN and heaviest <= _weight_cap(layout, cutoff)


def with_units(layout: Layout, cutoff: float) -> Scaled:
    """Return the layout with units that suit schedules whose total is near ``cutoff``."""
    horizon = layout.horizon or 1.0
    total = _likely_total(layout, cutoff)
    heaviest = float(layout.instance.weights.max())
    # The horizon in model units: enough for a margin near 1e-8 of the total, within reason.
    span = min(max(1e4 * heaviest * horizon / total, _MIN_SPAN), _MAX_SPAN)
    units = Units(
        time=horizon / span,
        slowdown=max(layout.max_slowdown, 1.0) / span,
        cost=total / (10 * span),
    )
    return Scaled(layout, units, margin=_BOUND_ERROR * (heaviest * units.time + units.cost))


def _weight_cap(layout: Layout, cutoff: float) -> float:
    """Return the largest weight at which an error in a finishing time stays small in the total."""
    return _MAX_COST_RATIO * _likely_total(layout, cutoff) / (layout.horizon or 1.0)


def _likely_total(layout: Layout, cutoff: float) -> float:
    """Return a positive estimate of the optimum, by which to scale: the cutoff if that will do.

    Otherwise it is the most that one job costs if it is a tenth of the horizon late, on top of any
    time by which it is overdue at time 0.
    """
    if 0 < cutoff < math.inf:
        return cutoff
    instance = layout.instance
    guesses = instance.weights * ((layout.horizon or 1.0) / 10 - np.minimum(instance.due, 0))
    return float(guesses.max()) or 1.0
