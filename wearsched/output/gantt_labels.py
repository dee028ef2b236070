"""The words and figures inside the Gantt chart, each drawn only where it has room."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wearcore.evaluation import Evaluation
from wearsched.output import lanes
from wearsched.output.lettering import LINE_HEIGHT, SMALLEST_SIZE, Label, fit, text_width
from wearsched.output.pauses import longest_stretches
from wearsched.output.summary import wears
from wearsched.output.text import count, level_text, short_forms, visible
from wearsched.output.times import Times

INK, LEVEL_INK = "#1a1a1a", "#00486b"

TEXT_STYLE: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "color": INK,
    "linespacing": LINE_HEIGHT,
    "parse_math": False,
    "usetex": False,
    "in_layout": False,
}
_TAG = {"facecolor": "white", "edgecolor": INK, "linewidth": 0.4, "pad": 0.8}
# More tags than this would hide the bars.
_MOST_TAGS = 20


def label_jobs(ax: Axes, evaluation: Evaluation, strips: lanes.Strips, fonts: list[str]) -> None:
    labels = _Labels(ax, evaluation, strips)
    unnamed = labels.write_names(fonts)
    labels.write_tardiness()
    labels.write_levels()
    if unnamed:
        ax.set_xlabel(f"{ax.get_xlabel()} (no room for the name of {count(unnamed, 'job')})")


class _Labels:
    """Lengths are in points, and positions in the axes' data."""

    def __init__(self, ax: Axes, evaluation: Evaluation, strips: lanes.Strips) -> None:
        self.ax, self.strips = ax, strips
        self.evaluation = evaluation
        width, height = lanes.size_in_points(ax)
        self.lane = height / evaluation.instance.num_machines
        self.scale = width / ax.get_xlim()[1]
        starts, ends = longest_stretches(evaluation)
        self.widths, self.middles = (ends - starts) * self.scale, (starts + ends) / 2
        self.size = float(np.clip(self.lane * strips.jobs.height / 1.6, SMALLEST_SIZE, 11))
        self.figure_size = max(SMALLEST_SIZE, 0.85 * self.size)

    def write_names(self, fonts: list[str]) -> int:
        """Name each job inside its bar or else on a tag across it. Return how many had no room."""
        evaluation = self.evaluation
        ways = short_forms([visible(name) for name in evaluation.instance.jobs])
        sizes = dict.fromkeys(np.linspace(self.size, SMALLEST_SIZE, 5).tolist())
        # One way and one size serve all: the first that names the most jobs, with few tags.
        labels, tagged = min(
            itertools.starmap(self._fit_names, itertools.product(ways, sizes)),
            key=lambda fit: (fit[0].count(None), max(len(fit[1]), len(fit[0]) // 20)),
        )
        for job, label in enumerate(labels):
            if label is not None:
                self._write(
                    self.middles[job],
                    evaluation.machine[job] + self.strips.jobs.middle,
                    label.text,
                    fontsize=label.size,
                    fontfamily=fonts,
                    rotation=label.rotation,
                    color="white" if evaluation.tardiness[job] and job not in tagged else INK,
                    bbox=_TAG if job in tagged else None,
                )
        return labels.count(None)

    def _fit_names(self, names: list[str], size: float) -> tuple[list[Label | None], list[int]]:
        height, tag_width = self.lane * self.strips.jobs.height, size * LINE_HEIGHT + 1
        labels = [fit(name, self.widths[job], height, size) for job, name in enumerate(names)]
        narrow = [job for job, label in enumerate(labels) if label is None]
        tagged = narrow if len(narrow) <= _MOST_TAGS else []
        for job in tagged:
            if self._room_for_tag(job, labels, tag_width):
                labels[job] = fit(names[job], tag_width, height, size)
        return labels, tagged

    def _room_for_tag(self, job: int, labels: list[Label | None], width: float) -> bool:
        return all(
            abs(self.middles[job] - self.middles[other]) * self.scale >= (width + label.width) / 2
            for other in self.evaluation.schedule[self.evaluation.machine[job]]
            if (label := labels[other])
        )

    def write_tardiness(self) -> None:
        """Put each figure under its job, nudged clear of the one before if it stays under it."""
        if self.lane * self.strips.tardiness.height < SMALLEST_SIZE:
            return
        evaluation, days = self.evaluation, Times(self.evaluation).days_late()
        for machine, jobs in enumerate(evaluation.schedule):
            free_from = -math.inf
            for job in (job for job in jobs if evaluation.tardiness[job]):
                text = lanes.tardiness_text(evaluation.tardiness[job])
                text = (
                    text if days[job] is None else f"+{days[job]} d" if days[job] else f"{text} h"
                )
                natural = (self.widths[job] - 4) / text_width(text, 1)
                size = float(np.clip(natural, SMALLEST_SIZE, self.figure_size))
                half = (text_width(text, size) + 2) / 2 / self.scale
                middle = max(self.middles[job], free_from + half)
                if middle <= evaluation.finish[job]:
                    self._write(middle, machine + self.strips.tardiness.middle, text, fontsize=size)
                    free_from = middle + half

    def write_levels(self) -> None:
        """Give each machine's last level and, in a tall lane, the level of each step."""
        evaluation = self.evaluation
        if self.lane < SMALLEST_SIZE * LINE_HEIGHT:
            return
        style = {"fontsize": self.figure_size, "color": LEVEL_INK}
        ends = lanes.level_position(
            evaluation, evaluation.performance_after, self.strips.performance
        )
        for machine, jobs in enumerate(evaluation.schedule):
            x = min(evaluation.instance.ready[machine], lanes.horizon(evaluation))
            y, text = machine + self.strips.jobs.middle, "idle"
            for last in jobs[-1:]:
                x, y = evaluation.finish[last], ends[last] if self.strips.performance.height else y
                text = _percent(evaluation.performance_after[last]) * wears(evaluation)
            self._write(x + 4 / self.scale, y, text, ha="left", **style)
        if (
            self.strips.performance.height
            and self.lane * self.strips.performance.top >= self.figure_size
        ):
            steps = (
                lanes.level_position(evaluation, evaluation.performance, self.strips.performance)
                - 1 / self.lane
            )
            for job, level in enumerate(evaluation.performance):
                text = _percent(level)
                if text_width(text, self.figure_size) + 2 <= self.widths[job]:
                    self._write(self.middles[job], steps[job], text, va="bottom", **style)

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.ax.text(x, y, text, **(TEXT_STYLE | style))


def _percent(level: float) -> str:
    return f"{level:.0%}" if 0.1 <= level <= 0.99 or level == 1 else level_text(level)
