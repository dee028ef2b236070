"""The Gantt chart's geometry. Machine k's lane runs down from y = k to y = k + 1."""

import itertools
import math
from typing import NamedTuple

from matplotlib.axes import Axes

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearsched.output.summary import wears


class Strip(NamedTuple):
    top: float
    bottom: float

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


class Strips(NamedTuple):
    """From the top of a lane down. One that is not drawn has no height."""

    performance: Strip
    jobs: Strip
    tardiness: Strip
    due: Strip


# In points. A thinner lane has room for the jobs and their due dates alone.
_ROOMY_LANE = 42


def strips_of(evaluation: Evaluation, ax: Axes) -> Strips:
    if size_in_points(ax)[1] < _ROOMY_LANE * evaluation.instance.num_machines:
        edges = 0.08, 0.08, 0.7, 0.7, 0.92
    else:
        foot = 0.66 if evaluation.num_late else 0.78
        edges = (
            0.13,
            0.33 if wears(evaluation) else 0.13,
            foot,
            0.82 if evaluation.num_late else foot,
            0.94,
        )
    return Strips(*(Strip(*pair) for pair in itertools.pairwise(edges)))


def horizon(evaluation: Evaluation) -> float:
    return float(evaluation.finish.max()) or 1.0


def lowest_level(evaluation: Evaluation) -> float:
    """The foot of the performance scale: a whole tenth, so that slight wear still shows."""
    return min(0.9, math.floor(10 * evaluation.performance_after.min()) / 10)


def level_position(evaluation: Evaluation, levels: Floats, strip: Strip) -> Floats:
    """The y of a performance level for each job, in the lane of that job's machine."""
    fall = (1 - levels) / (1 - lowest_level(evaluation))
    return evaluation.machine + strip.top + strip.height * fall


def size_in_points(ax: Axes) -> tuple[float, float]:
    box, scale = ax.get_window_extent(), 72 / ax.figure.dpi
    return box.width * scale, box.height * scale


def tardiness_text(tardiness: float) -> str:
    if 0.1 <= tardiness < 1e6:
        return f"+{tardiness:.{1 if tardiness < 100 else 0}f}"
    return f"+{tardiness:.2g}"
