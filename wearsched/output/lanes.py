"""The Gantt chart's geometry. Machine k's lane runs down from y = k to y = k + 1."""

import math
from typing import NamedTuple

from matplotlib.axes import Axes

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation


class Strip(NamedTuple):
    top: float
    bottom: float

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


PERFORMANCE = Strip(0.13, 0.38)
JOBS = Strip(0.38, 0.74)
TARDINESS = Strip(0.74, 0.95)


def horizon(evaluation: Evaluation) -> float:
    return float(evaluation.finish.max()) or 1.0


def lowest_level(evaluation: Evaluation) -> float:
    """The foot of the performance scale: a whole tenth, so that slight wear still shows."""
    return min(0.9, math.floor(10 * evaluation.performance_after.min()) / 10)


def level_position(evaluation: Evaluation, levels: Floats) -> Floats:
    """The y of a performance level for each job, in the lane of that job's machine."""
    fall = (1 - levels) / (1 - lowest_level(evaluation))
    return evaluation.machine + PERFORMANCE.top + PERFORMANCE.height * fall


def size_in_points(ax: Axes) -> tuple[float, float]:
    box, scale = ax.get_window_extent(), 72 / ax.figure.dpi
    return box.width * scale, box.height * scale


def tardiness_text(tardiness: float) -> str:
    if 0.1 <= tardiness < 1e6:
        return f"+{tardiness:.{1 if tardiness < 100 else 0}f}"
    return f"+{tardiness:.2g}"
