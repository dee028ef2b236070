"""Distorted shops. Annealing in one for a while leads to another kind of schedule.

Good schedules differ in which jobs they give up on, and in which machine takes the harsh jobs.
Changing either takes many moves at once, and no true cost rewards the first of them.
"""

from collections.abc import Iterator

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.kernels.shop import Shop


def kick(shop: Shop, known: Evaluation, draws: Iterator[float]) -> Shop:
    """``known`` has a late job. ``draws`` are uniform in [0, 1)."""
    weight, time, slowdown = shop.weight.copy(), shop.time.copy(), shop.slowdown.copy()
    cost, durations = weight * known.tardiness, known.finish - known.start
    late = _pick(cost, next(draws))
    match int(6 * next(draws)):
        case 0:  # One late job must be on time.
            weight[late] *= 10
        case 1:  # No job may be very late.
            weight *= 1 + 5 * cost / cost.max()
        case 2 | 3 as kind:  # A long, light job may be late, perhaps in place of the others.
            appeal = durations / (weight + weight.mean() / 100) * (weight > 0)
            weight[_pick((appeal / (appeal.max() or 1)) ** 2, next(draws))] /= 50
            weight *= 1 + 3 * (kind == 3) * cost / cost.max()
        case 4:  # One late job must leave its machine.
            time[known.machine[late], late] *= 3
        case _:  # One machine welcomes the harsh jobs.
            machine = int(len(time) * next(draws))
            level = known.performance_after[known.machine == machine].min(initial=1)
            # Unlike powers, square roots round the same on every processor.
            time[machine] /= np.sqrt(np.sqrt(level))
            slowdown[machine] = np.sqrt(slowdown[machine])
    return shop._replace(weight=weight, time=time, slowdown=slowdown)


def _pick(chances: Floats, draw: float) -> int:
    totals = np.cumsum(chances)
    return min(len(totals) - 1, int(np.searchsorted(totals, draw * totals[-1], side="right")))
