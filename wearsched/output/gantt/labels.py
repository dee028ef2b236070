"""Writes the names and figures inside the Gantt chart, each only where it has room.

Machine k has the *lane* from y = k down to y = k + 1, which is divided into horizontal *strips*.
A *batch* is a run of consecutive jobs with the same tool or family. A *tag* is a name in a white
frame, for a job whose bar is too narrow to hold it. A *level* is a machine's performance.
Widths, heights and font sizes are in points, and positions are in the axes' own coordinates.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from wearcore.evaluation import Evaluation
from wearsched.output.gantt import lanes
from wearsched.output.lettering import LINE_HEIGHT, SMALLEST_SIZE, Label, fit_label, text_width
from wearsched.output.pauses import changeover_starts, name_spans
from wearsched.output.tables import has_wear
from wearsched.output.text import count, level_text, short_forms, visible
from wearsched.output.times import Times

TEXT_COLOUR = "#1a1a1a"
_LEVEL_COLOUR = "#00486b"
_TEXT_STYLE: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "color": TEXT_COLOUR,
    "linespacing": LINE_HEIGHT,
    "parse_math": False,
    "usetex": False,
    "in_layout": False,
}
_TAG_STYLE = {"facecolor": "white", "edgecolor": TEXT_COLOUR, "linewidth": 0.4, "pad": 0.8}
_BATCH_STYLE: dict[str, Any] = {"facecolor": "#ece7f5", "edgecolor": "#8f84ad", "linewidth": 0.5}
_LARGEST_NAME_SIZE = 11
_LARGEST_BATCH_SIZE = 9.0
_NAME_SIZES_TRIED = 5
# More tags than this would hide the bars.
_MOST_TAGS = 20
# One tag for this many jobs is accepted, rather than shorter names or smaller type.
_JOBS_PER_ACCEPTED_TAG = 20


def label_jobs(ax: Axes, evaluation: Evaluation, strips: lanes.Strips, fonts: list[str]) -> None:
    """Write the jobs' names, tardiness and levels, and say how many names had no room."""
    labeller = _JobLabeller(ax, evaluation, strips)
    unnamed = labeller.write_names(fonts)
    labeller.write_tardiness()
    labeller.write_final_levels()
    labeller.write_job_levels()
    if unnamed:
        ax.set_xlabel(f"{ax.get_xlabel()} (no room for the name of {count(unnamed, 'job')})")


class _NameLayout(NamedTuple):
    """Each job's label, or None if it has no room, and the jobs for which a tag was tried."""

    labels: list[Label | None]
    tagged: list[int]

    def penalty(self) -> tuple[int, int]:
        """Return a sort key that prefers fewer unnamed jobs, and then no more than a few tags."""
        accepted_tags = len(self.labels) // _JOBS_PER_ACCEPTED_TAG
        return self.labels.count(None), max(len(self.tagged), accepted_tags)


class _JobLabeller:
    """Writes the text on and around the jobs' bars, on axes that have their final size."""

    def __init__(self, ax: Axes, evaluation: Evaluation, strips: lanes.Strips) -> None:
        self.ax = ax
        self.evaluation = evaluation
        self.strips = strips
        width, height = lanes.size_in_points(ax)
        self.lane_height = height / evaluation.instance.num_machines
        self.points_per_time = width / ax.get_xlim()[1]
        starts, ends = name_spans(evaluation)
        self.bar_widths = (ends - starts) * self.points_per_time
        self.bar_middles = (starts + ends) / 2
        self.bar_height = self.lane_height * strips.jobs.height
        self.name_size = float(np.clip(self.bar_height / 1.6, SMALLEST_SIZE, _LARGEST_NAME_SIZE))
        self.number_size = max(SMALLEST_SIZE, 0.85 * self.name_size)

    def write_names(self, fonts: list[str]) -> int:
        """Name each job inside its bar or else on a tag across it. Return how many had no room.

        All jobs get the same form of name and the same font size. Of the layouts with the least
        penalty, the one with the fullest names and then the largest type is taken.
        """
        evaluation = self.evaluation
        forms = short_forms([visible(name) for name in evaluation.instance.jobs])
        sizes = dict.fromkeys(
            np.linspace(self.name_size, SMALLEST_SIZE, _NAME_SIZES_TRIED).tolist()
        )
        layouts = (self._lay_out_names(names, size) for names in forms for size in sizes)
        labels, tagged = min(layouts, key=_NameLayout.penalty)
        for job, label in enumerate(labels):
            if label is not None:
                is_on_dark_bar = evaluation.tardiness[job] and job not in tagged
                self._write(
                    self.bar_middles[job],
                    evaluation.machine[job] + self.strips.jobs.middle,
                    label.text,
                    fontsize=label.size,
                    fontfamily=fonts,
                    rotation=label.rotation,
                    color="white" if is_on_dark_bar else TEXT_COLOUR,
                    bbox=_TAG_STYLE if job in tagged else None,
                )
        return labels.count(None)

    def _lay_out_names(self, names: list[str], size: float) -> _NameLayout:
        """Fit each name into its job's bar at this font size, and try tags for a few that fail."""
        labels = [
            fit_label(name, self.bar_widths[job], self.bar_height, size)
            for job, name in enumerate(names)
        ]
        too_narrow = [job for job, label in enumerate(labels) if label is None]
        tagged = too_narrow if len(too_narrow) <= _MOST_TAGS else []
        tag_width = size * LINE_HEIGHT + 1
        for job in tagged:
            if self._has_room_for_tag(job, labels, tag_width):
                labels[job] = fit_label(names[job], tag_width, self.bar_height, size)
        return _NameLayout(labels, tagged)

    def _has_room_for_tag(self, job: int, labels: list[Label | None], tag_width: float) -> bool:
        """Return whether a tag on this job would stay clear of the other labels in its lane."""
        for other in self.evaluation.schedule[self.evaluation.machine[job]]:
            distance = abs(self.bar_middles[job] - self.bar_middles[other]) * self.points_per_time
            if (label := labels[other]) and distance < (tag_width + label.width) / 2:
                return False
        return True

    def write_tardiness(self) -> None:
        """Write under each late job by how much it is late.

        A figure moves right to clear the one before, and is left out if that takes its middle
        past the job's finish.
        """
        strip = self.strips.tardiness
        if self.lane_height * strip.height < SMALLEST_SIZE:
            return
        evaluation = self.evaluation
        days_late = Times(evaluation).days_late()
        for machine, jobs in enumerate(evaluation.schedule):
            previous_end = -math.inf
            for job in jobs:
                if not evaluation.tardiness[job]:
                    continue
                text = _lateness_text(evaluation.tardiness[job], days_late[job])
                size_that_fits = (self.bar_widths[job] - 4) / text_width(text, 1)
                size = float(np.clip(size_that_fits, SMALLEST_SIZE, self.number_size))
                half_width = (text_width(text, size) + 2) / 2 / self.points_per_time
                middle = max(self.bar_middles[job], previous_end + half_width)
                if middle <= evaluation.finish[job]:
                    self._write(middle, machine + strip.middle, text, fontsize=size)
                    previous_end = middle + half_width

    def write_final_levels(self) -> None:
        """Write each machine's performance after its last job, or "idle" if it has no job."""
        if self.lane_height < SMALLEST_SIZE * LINE_HEIGHT:
            return
        evaluation = self.evaluation
        y_after = lanes.level_y(evaluation, evaluation.performance_after, self.strips.performance)
        for machine, jobs in enumerate(evaluation.schedule):
            y = machine + self.strips.jobs.middle
            if jobs:
                last = jobs[-1]
                x = evaluation.finish[last]
                text = _percent(evaluation.performance_after[last]) if has_wear(evaluation) else ""
                if self.strips.performance.height:
                    y = y_after[last]
            else:
                x = min(evaluation.instance.ready[machine], lanes.horizon(evaluation))
                text = "idle"
            x += 4 / self.points_per_time
            self._write(x, y, text, ha="left", fontsize=self.number_size, color=_LEVEL_COLOUR)

    def write_job_levels(self) -> None:
        """Write the performance at which each job runs above its step, if there is room."""
        strip = self.strips.performance
        if not strip.height or self.lane_height * strip.top < self.number_size:
            return
        levels = self.evaluation.performance
        y = lanes.level_y(self.evaluation, levels, strip) - 1 / self.lane_height
        style = {"va": "bottom", "fontsize": self.number_size, "color": _LEVEL_COLOUR}
        for job, level in enumerate(levels):
            text = _percent(level)
            if text_width(text, self.number_size) + 2 <= self.bar_widths[job]:
                self._write(self.bar_middles[job], y[job], text, **style)

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        """Draw text in the chart's style, with any of its settings replaced by ``style``."""
        self.ax.text(x, y, text, **(_TEXT_STYLE | style))


def _lateness_text(tardiness: float, days_late: int | None) -> str:
    """Return how late a job is: in days or else in hours with dates, and as a number without."""
    if days_late:
        return f"+{days_late} d"
    text = lanes.tardiness_text(tardiness)
    return text if days_late is None else f"{text} h"


def _percent(level: float) -> str:
    """Return a level as a whole percentage, but with decimals below 10% and just below 100%."""
    return f"{level:.0%}" if 0.1 <= level <= 0.99 or level == 1 else level_text(level)


class _Batch(NamedTuple):
    """A batch, from the start of its first job's changeover to its last job's finish."""

    name: str
    machine: int
    start: float
    end: float


def label_batches(ax: Axes, evaluation: Evaluation, strip: lanes.Strip, fonts: list[str]) -> None:
    """Draw a box over each batch, with the fullest form of its name that fits, if any does."""
    batches = list(_batches(evaluation))
    boxes = [
        lanes.box(start, end, machine + strip.top, machine + strip.bottom)
        for _, machine, start, end in batches
    ]
    ax.add_collection(PolyCollection(boxes, **_BATCH_STYLE))
    width, height = lanes.size_in_points(ax)
    points_per_time = width / ax.get_xlim()[1]
    largest_size = strip.height * height / evaluation.instance.num_machines / LINE_HEIGHT
    largest_size = max(SMALLEST_SIZE, min(largest_size, _LARGEST_BATCH_SIZE))
    names = list(dict.fromkeys(batch.name for batch in batches))
    forms = short_forms([visible(name) for name in names])
    forms_of = {name: [form[index] for form in forms] for index, name in enumerate(names)}
    for name, machine, start, end in batches:
        room = (end - start) * points_per_time - 1
        for text in forms_of[name]:
            size = min(largest_size, room / (text_width(text, 1) or 1))
            if size >= SMALLEST_SIZE:
                middle = (start + end) / 2, machine + strip.middle
                ax.text(*middle, text, fontsize=size, fontfamily=fonts, **_TEXT_STYLE)
                break


def _batches(evaluation: Evaluation) -> Iterator[_Batch]:
    """Yield the batches of every machine. A job with no tool or family is in none."""
    names = lanes.batch_name_of_each_job(evaluation.instance)
    starts = changeover_starts(evaluation)
    for machine, sequence in enumerate(evaluation.schedule):
        for name, group in itertools.groupby(sequence, key=names.__getitem__):
            jobs = list(group)
            if name is not None:
                yield _Batch(name, machine, starts[jobs[0]], evaluation.finish[jobs[-1]])
