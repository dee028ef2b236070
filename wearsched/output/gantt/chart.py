"""Draws a schedule as a Gantt chart.

Time runs along x. Machine k has the *lane* from y = k down to y = k + 1, which is divided into
horizontal *strips*: from the top, its performance, the names of its batches, its jobs, their
tardiness, and their due dates. A *pause* is a time at which a machine runs no job, such as a
service. Sizes of text and of the axes are in points, and those of figures in inches.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER
from wearsched.output.gantt import lanes
from wearsched.output.gantt.date_axis import mark_dates
from wearsched.output.gantt.labels import TEXT_COLOUR, label_batches, label_jobs
from wearsched.output.gantt.lanes import POINTS_PER_INCH
from wearsched.output.lettering import font_families, text_width
from wearsched.output.objective_text import shows_lateness
from wearsched.output.pauses import off_hours, pauses, split_at_gaps
from wearsched.output.summary import Outcome, evaluation_of, headline
from wearsched.output.text import short_forms, shorten, visible
from wearsched.output.times import Times, unit_of


class _PauseStyle(NamedTuple):
    """How one kind of pause is drawn. Its ``height`` is a share of a job's."""

    fill: str
    edge: str
    hatch: str = ""
    height: float = 1.0


# Late jobs are dark and punctual ones light, so the two differ without colour too.
_ON_TIME_COLOUR = "#c6e2f5"
_LATE_COLOUR = "#9c3d00"
_TARDINESS_COLOUR = "#fbd3a5"
_PERFORMANCE_COLOUR = "#00618f"
_PERFORMANCE_FILL = "#e9eef1"
_GRID_COLOUR = "#c9c9c9"

# The kinds are drawn in this order, so the last lies on top.
_PAUSE_STYLES = {
    "busy": _PauseStyle("#d9d9d9", "#d9d9d9"),
    "service": _PauseStyle("#b9e2b0", "#2c6b22", hatch="////"),
    "tool wait": _PauseStyle("#b0008e", "#b0008e", height=0.3),
    "changeover": _PauseStyle("#fff1a8", "#8a7400", hatch="\\" * 4),
    "waiting": _PauseStyle("#8c8c8c", "#8c8c8c", height=0.08),
    "down": _PauseStyle("#f2f2f2", "#808080", hatch="xxx"),
}
# From Okabe and Ito's colours, and Tol's.
_FAMILY_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#000000",
    "#f0e442",
    "#56b4e9",
    "#882255",
)
_FAMILY_BAND_SHARE = 0.16  # of a job's height

_LONGEST_NAME = 28  # of a machine or a family, in characters
# The rest are in points.
_LEGEND_SIZE = 9
_LEGEND_KEY_WIDTH = 32  # an entry's colour sample and spacing
_RIGHT_MARGIN = 40  # holds the text of a machine's final performance
_TALL_AXES = 500


def plot_gantt(result: Outcome, ax: Axes | None = None) -> Axes:
    """Draw the schedule of a ``Result`` or an ``Evaluation``, and return the axes.

    Without ``ax`` it makes a pyplot figure of a suitable size. Labels are fitted to the size that
    the axes have now; a job that is too short for its name has no label.
    """
    evaluation = evaluation_of(result)
    if ax is None:
        # Only a new figure needs pyplot, with its global state and its backend.
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=figure_size(evaluation), layout="constrained")
    draw_chart(ax, evaluation, headline(result))
    return ax


def draw_chart(ax: Axes, evaluation: Evaluation, title: str) -> lanes.Strips:
    """Draw the whole chart on ``ax``, and return how its lanes are divided into strips."""
    instance = evaluation.instance
    families = filter(None, instance.family or ())
    names = (*instance.jobs, *instance.machines, *families, *instance.tools.names)
    fonts = font_families(visible("".join(names)))
    _draw_frame(ax, evaluation, fonts)
    _lay_out(ax)
    strips = lanes.lane_strips(evaluation, ax)
    _draw_jobs(ax, evaluation, strips.jobs)
    _draw_families(ax, evaluation, strips.jobs)
    _draw_pauses(ax, evaluation, strips.jobs)
    _draw_off_hours(ax, evaluation, strips.jobs)
    _draw_due_dates(ax, evaluation, strips)
    if strips.tardiness.height:
        _draw_tardiness(ax, evaluation, strips.tardiness)
    if strips.performance.height:
        _draw_performance(ax, evaluation, strips.performance)
    if instance.objective == "makespan":
        ax.axvline(
            evaluation.value, color=TEXT_COLOUR, linewidth=1, linestyle="--", label="Makespan"
        )
    if instance.notes.calendar:
        mark_dates(ax, instance.notes.calendar, Times(evaluation))
    _draw_heading(ax, title, fonts)
    _lay_out(ax)  # The heading has taken room from the axes.
    if strips.batches.height:
        label_batches(ax, evaluation, strips.batches, fonts)
    label_jobs(ax, evaluation, strips, fonts)
    return strips


def page_size(evaluation: Evaluation) -> tuple[float, float]:
    """Return the chart's width and height in inches for the web page.

    Up to about 25 machines, it fits a laptop's window and a sheet of paper.
    """
    machines = evaluation.instance.num_machines
    tallest = 6.6 if lanes.batch_name_of_each_job(evaluation.instance) else 5.5
    return 11, max(min(1 + 1.1 * machines, tallest), 1 + 0.18 * machines)


def figure_size(evaluation: Evaluation) -> tuple[float, float]:
    """Return a width and a height in inches at which nearly every job has room for its name.

    Both are kept within what a screen or a plotter can show.
    """
    machines = evaluation.instance.num_machines
    shares = (evaluation.finish - evaluation.start) / lanes.horizon(evaluation)
    short_job_share = float(np.quantile(shares[shares > 0], 0.05)) if shares.any() else 1.0
    name_width = np.median([text_width(name, 7) for name in evaluation.instance.jobs])
    short_job_inches = float(np.clip(name_width, 13, 24)) / POINTS_PER_INCH
    width = 1 + short_job_inches / max(short_job_share, 1e-6)
    margin = max(text_width(name, 10) for name in _machine_names(evaluation)) / POINTS_PER_INCH
    lane_height = float(np.clip(7 / machines, 0.72, 1.5))
    return margin + float(np.clip(width, 10, 24)), min(1.3 + lane_height * machines, 48)


def _draw_frame(ax: Axes, evaluation: Evaluation, fonts: list[str]) -> None:
    """Set up both axes, name the machines, and draw the grid and the lines between lanes."""
    machines = _machine_names(evaluation)
    middles = np.arange(len(machines)) + 0.45
    ax.set_yticks(middles, machines, parse_math=False, usetex=False, fontfamily=fonts)
    ax.set_ylim(len(machines), 0)
    width, _ = lanes.size_in_points(ax)
    ax.set_xlim(0, lanes.horizon(evaluation) * (1 + _RIGHT_MARGIN / width))
    ax.set_xlabel(_time_axis_label(evaluation))
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", top=_is_tall(ax), labeltop=_is_tall(ax))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(axis="x", color=_GRID_COLOUR, linewidth=0.4, linestyle=":")
    ax.hlines(range(len(machines)), *ax.get_xlim(), color=_GRID_COLOUR, linewidth=0.6)


def _time_axis_label(evaluation: Evaluation) -> str:
    """Return the title of the time axis. One that shows dates needs no unit."""
    if calendar := evaluation.instance.notes.calendar:
        return "Working time" if calendar.pauses else "Time"
    unit = unit_of(evaluation)
    return f"Time in {unit}" if unit else "Time"


def _draw_jobs(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Draw a bar for each job, dark if it is late, and a marker for any that takes no time."""
    late = evaluation.tardiness > 0
    top = evaluation.machine + strip.top
    bars = _job_boxes(evaluation, top, top + strip.height)
    label = "On time" if shows_lateness(evaluation.instance) else "Job"
    _add_bars(ax, bars[~late], _ON_TIME_COLOUR, label, edge=_PERFORMANCE_COLOUR)
    _add_bars(ax, bars[late], _LATE_COLOUR, "Late")
    instant = evaluation.finish == evaluation.start
    if instant.any():
        ax.plot(
            evaluation.start[instant],
            top[instant] + strip.height,
            "k^",
            markersize=5,
            clip_on=False,
            label="Takes no time",
        )


def _draw_families(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Colour a band along the top of each job by its family.

    Nothing is drawn for a single family, for too many to tell apart, or for one to each job.
    """
    families = evaluation.instance.family or ()
    names = sorted(set(filter(None, families)))
    if 1 < len(names) <= lanes.MOST_FAMILY_COLOURS and len(names) < len(families):
        top = evaluation.machine + strip.top
        bands = _job_boxes(evaluation, top, top + _FAMILY_BAND_SHARE * strip.height)
        for name, colour in zip(names, _FAMILY_COLOURS, strict=False):
            label = f"Family {shorten(visible(name), _LONGEST_NAME)}"
            _add_bars(ax, bands[[family == name for family in families]], colour, label)


def _draw_pauses(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Draw a box for each pause, with gaps where it lies outside its machine's own hours."""
    instance = evaluation.instance
    gaps = [off_hours(instance, machine) for machine in range(instance.num_machines)]
    boxes: dict[str, list[list[tuple[float, float]]]] = {}
    for kind, machine, _, start, end in pauses(evaluation):
        middle = machine + strip.middle
        half_height = _PAUSE_STYLES[kind].height * strip.height / 2
        top, bottom = middle - half_height, middle + half_height
        parts = split_at_gaps(start, end, gaps[machine]).tolist()
        parts = [(left, right) for left, right in parts if left < right]
        for left, right in parts or [(start, end)]:
            boxes.setdefault(kind, []).append(lanes.box(left, right, top, bottom))
    for name, style in _PAUSE_STYLES.items():
        if name in boxes:
            collection = PolyCollection(
                boxes[name],
                hatch=style.hatch,
                label=name.capitalize(),
                facecolor=style.fill,
                edgecolor=style.edge,
                linewidth=0.6,
            )
            ax.add_collection(collection)


def _draw_off_hours(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Fade each lane outside its machine's own working hours, up to the end of its last job.

    These times are not drawn as downtime, since nothing is wrong with the machine then.
    """
    boxes = []
    for machine, jobs in enumerate(evaluation.schedule):
        top, bottom = machine + strip.top, machine + strip.bottom
        for left, right in off_hours(evaluation.instance, machine) if jobs else ():
            if left < evaluation.finish[jobs[-1]]:
                boxes.append(lanes.box(left, right, top, bottom))
    if boxes:
        style: dict[str, Any] = {"facecolor": "#f4f4f4", "alpha": 0.85, "linewidth": 0}
        ax.add_collection(PolyCollection(boxes, label="Outside its hours", **style))


def _draw_due_dates(ax: Axes, evaluation: Evaluation, strips: lanes.Strips) -> None:
    """Mark each job's due date, and join the mark to the job's finish with a thin line.

    A due date beyond the time axis is marked by an arrowhead at that edge of the chart.
    """
    due = evaluation.instance.due
    has_due_date = due < NEVER
    x = np.where(has_due_date, np.clip(due, *ax.get_xlim()), np.nan)
    y = evaluation.machine + strips.due.bottom
    # Each line drops straight through the tardiness strip, and then slants to the mark.
    points = [
        (evaluation.finish, evaluation.machine + strips.jobs.bottom),
        (evaluation.finish, evaluation.machine + strips.due.top),
        (x, y),
    ]
    lines = np.array(points).transpose(2, 0, 1)  # by job, point and coordinate
    colours = [_LATE_COLOUR if late else _PERFORMANCE_COLOUR for late in evaluation.tardiness > 0]
    ax.add_collection(
        LineCollection(
            list(lines[has_due_date]),
            colors=list(itertools.compress(colours, has_due_date)),
            linewidth=0.5,
            alpha=0.6,
        )
    )
    lane_height = lanes.size_in_points(ax)[1] / evaluation.instance.num_machines
    marker_size = float(np.clip(lane_height / 3, 5, 22))
    is_in_view = x == due
    for marker, chosen in ("D", is_in_view), ("<", x > due), (">", x < due):
        if chosen.any():
            ax.scatter(
                x[chosen],
                y[chosen],
                marker_size,
                list(itertools.compress(colours, chosen)),
                marker=marker,
                linewidths=0,
                clip_on=False,
                label="Due" if marker == "D" or not is_in_view.any() else None,
            )


def _draw_tardiness(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Hang a bar under each late job, as deep as the job is late. The latest fills the strip."""
    late = evaluation.tardiness > 0
    if late.any():
        top = evaluation.machine + strip.top
        depth = strip.height * evaluation.tardiness / evaluation.tardiness.max()
        unit = f" {unit}" if (unit := unit_of(evaluation)) else ""
        label = f"Tardiness (deepest: {lanes.tardiness_text(evaluation.tardiness.max())}{unit})"
        _add_bars(ax, _job_boxes(evaluation, top, top + depth)[late], _TARDINESS_COLOUR, label)


def _draw_performance(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Draw each machine's performance as a staircase that steps down as each job ends."""
    y_during = lanes.level_y(evaluation, evaluation.performance, strip)
    y_after = lanes.level_y(evaluation, evaluation.performance_after, strip)
    fills = _job_boxes(evaluation, y_during, evaluation.machine + strip.bottom)
    ax.add_collection(PolyCollection(list(fills), facecolor=_PERFORMANCE_FILL, antialiased=False))
    # A job's step has three points: level until its finish, and then down.
    x = np.column_stack([evaluation.available, evaluation.finish, evaluation.finish])
    y = np.column_stack([y_during, y_during, y_after])
    steps = np.stack([x, y], axis=-1)
    stairs = [steps[list(jobs)].reshape(-1, 2) for jobs in evaluation.schedule if jobs]
    label = f"Performance (scale {lanes.lowest_level(evaluation):.0%} to 100%)"
    ax.add_collection(LineCollection(stairs, color=_PERFORMANCE_COLOUR, linewidth=1.3, label=label))


def _draw_heading(ax: Axes, title: str, fonts: list[str]) -> None:
    """Put the legend above the axes, and the title, unless it is empty, above the legend."""
    width, _ = lanes.size_in_points(ax)
    _, entries = ax.get_legend_handles_labels()
    columns = _legend_columns(entries, width)
    lift = 20 if _is_tall(ax) else 2  # points, to clear any tick labels along the top
    legend = ax.legend(
        loc="lower left",
        ncols=columns,
        fontsize=_LEGEND_SIZE,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.4,
    )
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False, fontfamily=fonts)
    above = ScaledTranslation(0, lift / POINTS_PER_INCH, ax.figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0, 1), ax.transAxes + above)
    if not title:
        return
    pad = lift + 10 + 1.6 * _LEGEND_SIZE * math.ceil(len(entries) / columns)
    size = min(12, width / text_width(title, 1))
    ax.set_title(title, loc="left", y=1, pad=pad, fontsize=size, usetex=False)


def _legend_columns(entries: list[str], width: float) -> int:
    """Return the most columns in which these entries of the legend fit into ``width`` points."""
    entry_widths = [text_width(entry, _LEGEND_SIZE) + _LEGEND_KEY_WIDTH for entry in entries]
    for columns in range(len(entries), 1, -1):
        if sum(map(max, np.array_split(entry_widths, columns))) < width:
            return columns
    return 1


def _is_tall(ax: Axes) -> bool:
    """Return whether the chart is so tall that its time axis is repeated along the top."""
    return lanes.size_in_points(ax)[1] > _TALL_AXES


def _lay_out(ax: Axes) -> None:
    """Give the axes their final size now, so that text can be fitted to it."""
    figure = ax.get_figure(root=True)
    if figure is not None and (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)


def _machine_names(evaluation: Evaluation) -> list[str]:
    """Return the machines' names for the y axis, abbreviated or cut if any is too long."""
    forms = short_forms([visible(name) for name in evaluation.instance.machines])
    for names in forms:
        if max(map(len, names)) <= _LONGEST_NAME:
            return names
    return [shorten(name, _LONGEST_NAME) for name in forms[-1]]


def _job_boxes(evaluation: Evaluation, top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Return the corners of a box for each job, from its start to its finish.

    ``top`` and ``bottom`` hold a y for each job. The result goes by job, corner and coordinate.
    """
    left, right = evaluation.start, evaluation.finish
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return np.array(corners).transpose(2, 0, 1)


def _add_bars(ax: Axes, boxes: Floats, colour: str, label: str, edge: str = "white") -> None:
    """Draw the boxes under one entry of the legend. Without boxes there is no entry either."""
    if len(boxes):
        ax.add_collection(
            PolyCollection(
                list(boxes), facecolor=colour, edgecolor=edge, linewidth=0.6, label=label
            )
        )
