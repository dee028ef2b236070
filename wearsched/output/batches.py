"""The chart's strip that names the tool, or the family, over each run of jobs that share it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from wearcore.evaluation import Evaluation
from wearsched.output import lanes
from wearsched.output.gantt_labels import TEXT_STYLE
from wearsched.output.lettering import LINE_HEIGHT, SMALLEST_SIZE, text_width
from wearsched.output.pauses import changeover_starts
from wearsched.output.text import short_forms, visible

_FILL, _EDGE = "#ece7f5", "#8f84ad"
_LARGEST_SIZE = 9.0


class _Batch(NamedTuple):
    name: str
    machine: int
    start: float
    end: float


def draw_batches(ax: Axes, evaluation: Evaluation, strip: lanes.Strip, fonts: list[str]) -> None:
    """Draw a box from each batch's changeover to its finish, with its name where that fits."""
    batches = list(_batches(evaluation))
    boxes = [
        lanes.box(left, right, machine + strip.top, machine + strip.bottom)
        for _, machine, left, right in batches
    ]
    ax.add_collection(PolyCollection(boxes, facecolor=_FILL, edgecolor=_EDGE, linewidth=0.5))
    width, height = lanes.size_in_points(ax)
    scale = width / ax.get_xlim()[1]
    largest = strip.height * height / evaluation.instance.num_machines / LINE_HEIGHT
    largest = max(SMALLEST_SIZE, min(largest, _LARGEST_SIZE))
    names = list(dict.fromkeys(batch.name for batch in batches))
    forms = dict(zip(names, zip(*short_forms([*map(visible, names)]), strict=True), strict=True))
    for name, machine, left, right in batches:
        for text in forms[name]:
            size = min(largest, ((right - left) * scale - 1) / (text_width(text, 1) or 1))
            if size >= SMALLEST_SIZE:
                middle = (left + right) / 2, machine + strip.middle
                ax.text(*middle, text, fontsize=size, fontfamily=fonts, **TEXT_STYLE)
                break


def _batches(evaluation: Evaluation) -> Iterator[_Batch]:
    names = lanes.batch_names(evaluation.instance)
    starts = changeover_starts(evaluation)
    for machine, jobs in enumerate(evaluation.schedule):
        for name, run in itertools.groupby(jobs, key=names.__getitem__):
            batch = list(run)
            if name is not None:
                yield _Batch(name, machine, starts[batch[0]], evaluation.finish[batch[-1]])
