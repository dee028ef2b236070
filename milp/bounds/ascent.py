"""Maximising a concave function from its subgradients, by Shor's r-algorithm.

The function here is a Lagrangian bound, and its argument holds the jobs' duals. It has a narrow
ridge: the duals must keep in proportion to the jobs' times, or the bound falls steeply. Plain
subgradient steps zigzag across such a ridge.

The r-algorithm searches along a line until the subgradient turns against it. The difference between
the subgradients at the line's two ends points across the ridge, so the algorithm *dilates* space in
that direction, which shortens all later steps across it.
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias

import numpy as np

from wearcore.arrays import Floats
from wearcore.kernels.jit import kernel

# A dilation takes this share off a subgradient's component in its direction.
_DILATION_SHARE = 1 - 1 / 3
_MOST_DILATIONS = 1_500
# A line search lengthens its step by this factor, each time that it has taken so many steps.
_STEP_GROWTH = 1.2
_STEPS_PER_GROWTH = 3
_LONGEST_FIRST_STEP = 0.2

# Returns its value at a point, and a subgradient there.
Concave: TypeAlias = Callable[[Floats], tuple[float, Floats]]


class Ascent:
    """Keeps the state of the r-algorithm: the best point, the step length and the dilations.

    It begins at the point ``start``. ``target`` is an estimate of the maximum, which only sets the
    length of the first step.
    """

    def __init__(self, start: Floats, target: float) -> None:
        self._best_point = start
        self._best_value = -math.inf
        self._target = target
        # Each coordinate is measured in a unit of about its own size.
        self._scale = start + (start.mean() or 1.0) / 2
        # The first rows hold the unit vectors along which space has been dilated, oldest first.
        self._dilations = np.empty((min(_MOST_DILATIONS, 8 * len(start) + 40), len(start)))
        self._dilation_count = 0
        self._step_length = 0.0
        self._has_begun = False

    def climb(self, function: Concave) -> Iterator[tuple[float, Floats]]:
        """Maximise a function, and yield the best value and point after each call of it.

        This ends when the subgradient vanishes or the room for dilations is used up. A later climb,
        of a similar function, goes on from the best point and keeps the dilations.
        """
        point = self._best_point
        self._best_value, subgradient = function(point)
        yield self._best_value, point
        dilated = self._in_dilated_space(subgradient)
        if not self._has_begun:
            self._has_begun = True
            step_to_target = (self._target - self._best_value) / (_norm(dilated) or 1.0)
            self._step_length = min(_LONGEST_FIRST_STEP, step_to_target)
        while self._dilation_count < len(self._dilations):
            if not (0 < _norm(dilated) < math.inf and self._step_length > 0):
                return
            direction = self._in_original_space(dilated / _norm(dilated))
            point, subgradient = yield from self._search_line(function, point, direction)
            previous = dilated
            dilated = self._in_dilated_space(subgradient)
            self._add_dilation(dilated - previous, dilated)

    def _search_line(
        self, function: Concave, point: Floats, direction: Floats
    ) -> Generator[tuple[float, Floats], None, tuple[Floats, Floats]]:
        """Step along a direction until the function stops rising, and yield as ``climb`` does.

        Return the last point and its subgradient.
        """
        steps = 0
        while True:
            point = point + self._step_length * direction
            steps += 1
            value, subgradient = function(point)
            if value > self._best_value:
                self._best_value, self._best_point = value, point
            yield self._best_value, self._best_point
            if steps % _STEPS_PER_GROWTH == 0:
                self._step_length *= _STEP_GROWTH
            if not (direction * subgradient).sum() > 0:
                return point, subgradient

    def _add_dilation(self, direction: Floats, subgradient: Floats) -> None:
        """Dilate space along a direction, and carry ``subgradient`` into the new space in place."""
        newest = self._dilations[self._dilation_count : self._dilation_count + 1]
        newest[0] = direction / (_norm(direction) or 1.0)
        _apply_dilations(newest, subgradient, False)
        self._dilation_count += 1

    def _in_dilated_space(self, subgradient: Floats) -> Floats:
        """Return a subgradient in the coordinates of the scaled and dilated space."""
        dilated = subgradient * self._scale
        _apply_dilations(self._dilations[: self._dilation_count], dilated, False)
        return dilated

    def _in_original_space(self, direction: Floats) -> Floats:
        """Turn a direction of the dilated space into the function's own coordinates, in place."""
        _apply_dilations(self._dilations[: self._dilation_count], direction, True)
        direction *= self._scale
        return direction


def _norm(vector: Floats) -> float:
    """Return a vector's length. Unlike numpy's norm, this rounds alike on every processor."""
    return math.sqrt(np.square(vector).sum())


@kernel
def _apply_dilations(dilations: Floats, vector: Floats, newest_first: bool) -> None:
    """Shorten a vector, in place, along each of the unit vectors in ``dilations`` in turn."""
    for number in range(len(dilations)):
        direction = dilations[len(dilations) - 1 - number if newest_first else number]
        component = 0.0
        for index in range(len(vector)):
            component += direction[index] * vector[index]
        for index in range(len(vector)):
            vector[index] -= _DILATION_SHARE * component * direction[index]
