"""The geometry of the Gantt chart, which its drawing and its labels share.

The x axis is time. The y axis points down, and machine k has the *lane* from y = k to y = k + 1.
Every lane is divided in the same way into horizontal *strips*. A *batch* is a run of consecutive
jobs with the same tool or family. A *level* is a machine's performance, which is 1 when fresh.

A *family* is a kind of job, such as those of one material.
"""

import math
from typing import NamedTuple

from matplotlib.axes import Axes

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearsched.output.tables import has_wear

POINTS_PER_INCH = 72
# More families than this could not be told apart by colour.
MOST_FAMILY_COLOURS = 8
# These three are in points. A thinner lane has no strips for performance and tardiness.
_LEAST_LANE_FOR_ALL_STRIPS = 42
_LEAST_LANE_FOR_BATCHES = 22
_BATCH_STRIP_HEIGHT = 8.5


class Strip(NamedTuple):
    """A horizontal band of a lane. Its edges are measured from the lane's top, from 0 to 1."""

    top: float
    bottom: float

    @property
    def height(self) -> float:
        """The strip's share of the lane's height."""
        return self.bottom - self.top

    @property
    def middle(self) -> float:
        """The position halfway between the two edges."""
        return (self.top + self.bottom) / 2


class Strips(NamedTuple):
    """The strips of a lane, from the top down. One that is not drawn has no height."""

    performance: Strip
    batches: Strip
    jobs: Strip
    tardiness: Strip
    due: Strip


def lane_strips(evaluation: Evaluation, ax: Axes) -> Strips:
    """Divide a lane into strips, leaving out those that have no content or no room."""
    lane_height = size_in_points(ax)[1] / evaluation.instance.num_machines
    batch_share = 0.0
    if batch_name_of_each_job(evaluation.instance) and lane_height >= _LEAST_LANE_FOR_BATCHES:
        batch_share = max(0.11, _BATCH_STRIP_HEIGHT / lane_height)
    # The other strips each give up a part of the room that the batches take.
    if lane_height < _LEAST_LANE_FOR_ALL_STRIPS:
        top = performance_bottom = 0.08
        jobs_bottom = tardiness_bottom = 0.7 + batch_share / 4
        bottom = 0.92
    else:
        top = 0.13 - batch_share / 3
        performance_bottom = 0.33 - batch_share / 2 if has_wear(evaluation) else top
        jobs_bottom = tardiness_bottom = 0.78
        if evaluation.num_late:
            jobs_bottom = 0.66 + batch_share / 4
            tardiness_bottom = 0.82 + batch_share / 4
        bottom = 0.94
    jobs_top = performance_bottom + batch_share
    return Strips(
        performance=Strip(top, performance_bottom),
        batches=Strip(performance_bottom, jobs_top),
        jobs=Strip(jobs_top, jobs_bottom),
        tardiness=Strip(jobs_bottom, tardiness_bottom),
        due=Strip(tardiness_bottom, bottom),
    )


def batch_name_of_each_job(instance: Instance) -> tuple[str | None, ...]:
    """Return each job's tool or else its family, or nothing if batches are not to be named.

    Families are named only if they are too many for colours, and fewer than the jobs.
    """
    if instance.tool:
        return instance.tool
    families = instance.family or ()
    return families if MOST_FAMILY_COLOURS < len(set(families) - {None}) < len(families) else ()


def box(left: float, right: float, top: float, bottom: float) -> list[tuple[float, float]]:
    """Return the corners of a rectangle."""
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def horizon(evaluation: Evaluation) -> float:
    """Return the time at which the last job ends, or 1 if that is 0, so the axis has a length."""
    return float(evaluation.finish.max()) or 1.0


def lowest_level(evaluation: Evaluation) -> float:
    """Return the bottom of the performance scale: the worst level, rounded down to a tenth.

    The scale does not start at 0, so that slight wear still shows.
    """
    return min(0.9, math.floor(10 * evaluation.performance_after.min()) / 10)


def level_y(evaluation: Evaluation, levels: Floats, strip: Strip) -> Floats:
    """Return the y at which each job's entry of ``levels`` lies, in ``strip`` of the job's lane."""
    fall = (1 - levels) / (1 - lowest_level(evaluation))
    return evaluation.machine + strip.top + strip.height * fall


def size_in_points(ax: Axes) -> tuple[float, float]:
    """Return the width and the height of the axes, in points."""
    extent = ax.get_window_extent()
    points_per_pixel = POINTS_PER_INCH / ax.figure.dpi
    return extent.width * points_per_pixel, extent.height * points_per_pixel


def tardiness_text(tardiness: float) -> str:
    """Return a tardiness in few characters, such as ``+2.5``, to fit under a job's bar."""
    if 0.1 <= tardiness < 1e6:
        return f"+{tardiness:.{1 if tardiness < 100 else 0}f}"
    return f"+{tardiness:.2g}"
