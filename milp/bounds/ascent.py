"""Maximising a concave function from its subgradients, by Shor's r-algorithm.

Duals must move together, in proportion to the jobs' times, far more precisely than apart. Plain
subgradient steps zigzag across that ridge. Here space shrinks along each change of subgradient.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from wearcore.arrays import Floats
from wearcore.kernels.jit import kernel

_SHRINKAGE = 1 - 1 / 3
_STRIDE_GROWTH, _STEPS_A_GROWTH = 1.2, 3
_LONGEST_STRIDE = 0.2
_MOST_TURNS = 1_500


Concave: TypeAlias = Callable[[Floats], tuple[float, Floats]]  # a point's value and subgradient


class Ascent:
    """Climbs from ``start``. ``target`` is about the value to reach, and sizes the first step."""

    def __init__(self, start: Floats, target: float) -> None:
        self._best = start
        self._target = target
        self._scale = start + (start.mean() or 1.0) / 2
        # Space has shrunk along each of these directions, in this order.
        self._turns = np.empty((min(_MOST_TURNS, 8 * len(start) + 40), len(start)))
        self._turn_count = 0
        self._stride: float | None = None

    def climb(self, function: Concave) -> Iterator[tuple[float, Floats]]:
        """Yield the best value and point after each call of the function.

        Another climb, of a similar function, goes on from that point and in the same shrunk space.
        """
        point = self._best
        best_value, slope = function(point)
        yield best_value, point
        seen = self._as_seen(slope)
        if self._stride is None:
            to_target = (self._target - best_value) / (_length(seen) or 1.0)
            self._stride = min(_LONGEST_STRIDE, to_target)
        while self._turn_count < len(self._turns):
            if not (0 < _length(seen) < math.inf and self._stride > 0):
                return
            direction = seen / _length(seen)
            _shrink(self._turns[: self._turn_count], direction, True)
            direction *= self._scale
            steps = 0
            while steps == 0 or (direction * slope).sum() > 0:
                point = point + self._stride * direction
                steps += 1
                value, slope = function(point)
                if value > best_value:
                    best_value, self._best = value, point
                yield best_value, self._best
                if steps % _STEPS_A_GROWTH == 0:
                    self._stride *= _STRIDE_GROWTH
            before, seen = seen, self._as_seen(slope)
            turn = self._turns[self._turn_count : self._turn_count + 1]
            turn[0] = (seen - before) / (_length(seen - before) or 1.0)
            _shrink(turn, seen, False)
            self._turn_count += 1

    def _as_seen(self, slope: Floats) -> Floats:
        """Return a subgradient as it is in the shrunk space."""
        seen = slope * self._scale
        _shrink(self._turns[: self._turn_count], seen, False)
        return seen


def _length(vector: Floats) -> float:
    # Unlike numpy's norm, this adds up in the same order on every processor.
    return math.sqrt(np.square(vector).sum())


@kernel
def _shrink(turns: Floats, vector: Floats, backwards: bool) -> None:
    for number in range(len(turns)):
        turn, along = turns[len(turns) - 1 - number if backwards else number], 0.0
        for index in range(len(vector)):
            along += turn[index] * vector[index]
        for index in range(len(vector)):
            vector[index] -= _SHRINKAGE * along * turn[index]
