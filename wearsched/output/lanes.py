"""The Gantt chart's geometry. Machine k's lane runs down from y = k to y = k + 1."""

import itertools
import math
from typing import NamedTuple

from matplotlib.axes import Axes

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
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
    batches: Strip
    jobs: Strip
    tardiness: Strip
    due: Strip


# In points. A thinner lane has room for the jobs and their due dates alone.
_ROOMY_LANE = 42
# In points: the least lane in which batches are named, and the room for their names.
_LEAST_LANE_FOR_BATCHES = 22
_BATCH_HEIGHT = 8.5
# More families than this could not be told apart by colour.
MOST_COLOURS = 8


def strips_of(evaluation: Evaluation, ax: Axes) -> Strips:
    lane = size_in_points(ax)[1] / evaluation.instance.num_machines
    names_batches = batch_names(evaluation.instance) and lane >= _LEAST_LANE_FOR_BATCHES
    batches = max(0.11, _BATCH_HEIGHT / lane) if names_batches else 0.0
    if lane < _ROOMY_LANE:
        edges = 0.08, 0.08, 0.08 + batches, 0.7 + batches / 4, 0.7 + batches / 4, 0.92
    else:
        top = 0.13 - batches / 3
        # The other strips each give up a part of the room that the batches take.
        roof = 0.33 - batches / 2 if wears(evaluation) else top
        foot = 0.66 + batches / 4 if evaluation.num_late else 0.78
        late = 0.82 + batches / 4 if evaluation.num_late else foot
        edges = top, roof, roof + batches, foot, late, 0.94
    return Strips(*(Strip(*pair) for pair in itertools.pairwise(edges)))


def batch_names(instance: Instance) -> tuple[str | None, ...]:
    """Return what to write over each job: its tool, or a family that can have no colour."""
    if instance.tool:
        return instance.tool
    families = instance.family or ()
    return families if MOST_COLOURS < len(set(families) - {None}) < len(families) else ()


def box(left: float, right: float, top: float, bottom: float) -> list[tuple[float, float]]:
    """Return the corners of a rectangle."""
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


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
