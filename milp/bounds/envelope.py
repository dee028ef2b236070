"""The soonest that distinct jobs can bring a machine to each slowness."""

import math

import numpy as np

from milp.bounds.items import Items
from wearcore.arrays import Floats
from wearcore.kernels.jit import kernel
from wearcore.kernels.shop import SLOWEST

_CLEARANCE = 1e-9
_LOG_SLOWEST = math.log(SLOWEST)


class Envelope:
    """A job takes its *pace*, p / (g - 1), for each unit of slowness that it adds.

    So the briskest jobs reach a slowness soonest, if the briskest runs last. Waiting and services
    only make it later.
    """

    def __init__(self, items: Items) -> None:
        time, wear = items["time"], items["log_slowdown"]
        time, wear = time[wear > 0], wear[wear > 0]
        self._first = math.log(items["first_slowness"].max(initial=1))
        with np.errstate(over="ignore"):
            order = np.argsort(time / np.expm1(wear))
        self._time, self._wear = time[order], wear[order]

    def soonest(self, log_slowness: Floats) -> Floats:
        """For rising levels: no sequence is this slow any sooner. Infinite if none ever is."""
        levels, times = log_slowness * (1 - _CLEARANCE) - self._first, np.empty(len(log_slowness))
        _times_to_reach(self._time, self._wear, np.clip(levels, 0, _LOG_SLOWEST), times)
        return np.where(levels > 0, times * (1 - _CLEARANCE), 0.0)

    def log_range(self, horizon: float) -> float:
        """A log slowness that no sequence exceeds by ``horizon``."""
        reached = self._first + self._wear.cumsum()
        fitting = int(self.soonest(reached).searchsorted(horizon, side="right"))
        return float(reached[min(fitting, len(reached) - 1)]) if len(reached) else self._first


@kernel
def _times_to_reach(time: Floats, wear: Floats, levels: Floats, times: Floats) -> None:
    """Take the first jobs, and part of one more, up to each level, and run them in reverse."""
    job, reached, spent = 0, 0.0, 0.0
    for index, level in enumerate(levels):
        while job < len(time) and reached + wear[job] < level:
            reached += wear[job]
            spent += time[job] * math.exp(-reached)
            job += 1
        times[index] = math.inf
        if job < len(time):
            part = math.expm1(level - reached) / math.expm1(wear[job])
            times[index] = spent * math.exp(level) + part * time[job]
