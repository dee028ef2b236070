"""The soonest time at which distinct jobs can bring a machine to each slowness.

A completion table needs no cells for states that are slower than that allows.

At slowness s, a job takes p s and multiplies the slowness by g, which adds (g - 1) s to it. So the
job takes p / (g - 1) for each unit of slowness that it adds, whatever s is. A slowness is therefore
reached soonest by the jobs with the least such ratios. The one with the very least runs last, where
it adds the most units. Waiting and services only make that later.

Here the *slowness* is 1 / performance, p is the job's base time, and g is its *wear factor*.
"""

import math

import numpy as np

from milp.bounds.items import Items
from wearcore.arrays import Floats
from wearcore.kernels.jit import kernel
from wearcore.kernels.shop import MAX_SLOWNESS

# Slownesses and times are lowered by this share, which covers their rounding errors.
_ROUNDING_MARGIN = 1e-9
_LOG_SLOWEST = math.log(MAX_SLOWNESS)


class Envelope:
    """Bounds the times and slownesses that a sequence of these items, each run once, can reach."""

    def __init__(self, items: Items) -> None:
        wears = items["log_wear_factor"] > 0
        time = items["time"][wears]
        log_wear_factor = items["log_wear_factor"][wears]
        with np.errstate(over="ignore"):
            order = np.argsort(time / np.expm1(log_wear_factor))
        self._time = time[order]
        self._log_wear_factor = log_wear_factor[order]
        self._initial_log_slowness = math.log(items["first_slowness"].max(initial=1))

    def soonest(self, log_slowness: Floats) -> Floats:
        """Return a lower bound on the time to reach each of these rising log slownesses.

        It is infinite for one that all the items together do not reach.
        """
        rises = log_slowness * (1 - _ROUNDING_MARGIN) - self._initial_log_slowness
        times = np.empty(len(log_slowness))
        _times_to_rise(self._time, self._log_wear_factor, np.clip(rises, 0, _LOG_SLOWEST), times)
        return np.where(rises > 0, times * (1 - _ROUNDING_MARGIN), 0.0)

    def greatest_log_slowness(self, horizon: float) -> float:
        """Return a log slowness that no sequence exceeds by the time ``horizon``."""
        after_each_job = self._initial_log_slowness + self._log_wear_factor.cumsum()
        reached_in_time = int(self.soonest(after_each_job).searchsorted(horizon, side="right"))
        # Only now, so that a warm-up without wear loads the kernel behind ``soonest`` too.
        if len(self._time) == 0:
            return self._initial_log_slowness
        return float(after_each_job[min(reached_in_time, len(after_each_job) - 1)])


@kernel
def _times_to_rise(time: Floats, log_wear_factor: Floats, rises: Floats, times: Floats) -> None:
    """Set ``times`` to the least time in which log slowness can go from 0 to each of ``rises``.

    The rises ascend, and so do the jobs' ratios of time to added slowness. Each rise takes the
    first jobs and a fraction of one more, and runs them in reverse order.
    """
    job = 0
    whole_rise = 0.0  # of the jobs before ``job``
    whole_time = 0.0  # that those take, for each unit of the slowness that they end at
    for index, rise in enumerate(rises):
        while job < len(time) and whole_rise + log_wear_factor[job] < rise:
            whole_rise += log_wear_factor[job]
            whole_time += time[job] * math.exp(-whole_rise)
            job += 1
        times[index] = math.inf
        if job < len(time):
            fraction = math.expm1(rise - whole_rise) / math.expm1(log_wear_factor[job])
            times[index] = whole_time * math.exp(rise) + fraction * time[job]
