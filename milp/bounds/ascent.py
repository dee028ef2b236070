"""Maximising a concave function from its subgradients, by Shor's r-algorithm.

Duals must move together, in proportion to the jobs' times, far more precisely than apart. Plain
subgradient steps zigzag across that ridge. Here space shrinks along each change of subgradient.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from wearcore.arrays import Floats
from wearcore.kernels.jit import kernel

_SHRINKAGE = 1 - 1 / 3
_STRIDE_GROWTH, _STEPS_A_GROWTH = 1.2, 3
_LONGEST_STRIDE = 0.2
_MOST_TURNS = 1_500


def ascend(
    function: Callable[[Floats], tuple[float, Floats]], start: Floats, target: float
) -> Iterator[tuple[float, Floats]]:
    """Yield the best value and point after each call. ``target`` sizes the first step."""
    point, scale = start, start + (start.mean() or 1.0) / 2
    best_value, slope = function(point)
    best = point
    yield best_value, best
    turns = np.empty((min(_MOST_TURNS, 8 * len(start) + 40), len(start)))
    seen = slope * scale
    stride = min(_LONGEST_STRIDE, (target - best_value) / (math.sqrt(np.square(seen).sum()) or 1.0))
    for count in range(len(turns)):
        length = math.sqrt(np.square(seen).sum())
        if not (0 < length < math.inf and stride > 0):
            return
        direction = seen / length
        _shrink(turns[:count], direction, True)
        direction *= scale
        steps = 0
        while steps == 0 or (direction * slope).sum() > 0:
            point, steps = point + stride * direction, steps + 1
            value, slope = function(point)
            if value > best_value:
                best_value, best = value, point
            yield best_value, best
            stride *= _STRIDE_GROWTH if steps % _STEPS_A_GROWTH == 0 else 1
        before, seen = seen, slope * scale
        _shrink(turns[:count], seen, False)
        turns[count] = (seen - before) / (math.sqrt(np.square(seen - before).sum()) or 1.0)
        _shrink(turns[count : count + 1], seen, False)


@kernel
def _shrink(turns: Floats, vector: Floats, backwards: bool) -> None:
    for number in range(len(turns)):
        turn, along = turns[len(turns) - 1 - number if backwards else number], 0.0
        for index in range(len(vector)):
            along += turn[index] * vector[index]
        for index in range(len(vector)):
            vector[index] -= _SHRINKAGE * along * turn[index]
