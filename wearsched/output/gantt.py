"""The Gantt chart: a lane for each machine, with performance above its jobs and lateness below."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER
from wearsched.output import lanes
from wearsched.output.batches import draw_batches
from wearsched.output.date_axis import mark_dates
from wearsched.output.gantt_labels import INK, label_jobs
from wearsched.output.lettering import font_families, text_width
from wearsched.output.objective_text import shows_lateness
from wearsched.output.pauses import off_hours, pauses, pieces
from wearsched.output.summary import Outcome, evaluation_of, headline
from wearsched.output.text import short_forms, shorten, visible
from wearsched.output.times import Times, unit_of

# Late jobs are dark and punctual ones light, so the two differ without colour too.
ON_TIME, LATE, TARDINESS = "#c6e2f5", "#9c3d00", "#fbd3a5"
PERFORMANCE, PERFORMANCE_FILL, RULE = "#00618f", "#e9eef1", "#c9c9c9"

# Each kind's fill, edge, hatching, and share of a job's height. The last is drawn on top.
_PAUSES = {
    "busy": ("#d9d9d9", "#d9d9d9", "", 1.0),
    "service": ("#b9e2b0", "#2c6b22", "////", 1.0),
    "tool wait": ("#b0008e", "#b0008e", "", 0.3),
    "changeover": ("#fff1a8", "#8a7400", "\\" * 4, 1.0),
    "waiting": ("#8c8c8c", "#8c8c8c", "", 0.08),
    "down": ("#f2f2f2", "#808080", "xxx", 1.0),
}
# From Okabe and Ito's colours, and Tol's.
_FAMILIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#000000", "#f0e442", "#56b4e9", "#882255")
_BAND = 0.16  # of a job's height

_LONGEST_MACHINE_NAME = 28
_LEGEND_SIZE = 9
_ROOM_FOR_LAST_LEVEL = 40


def plot_gantt(result: Outcome, ax: Axes | None = None) -> Axes:
    """Draw a result, or an evaluated schedule, and return the axes.

    Without ``ax`` it makes a pyplot figure of a suitable size. Labels are fitted to the size that
    the axes have now; a job that is too short for its name goes without.
    """
    evaluation = evaluation_of(result)
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=figure_size(evaluation), layout="constrained")
    draw_chart(ax, evaluation, headline(result))
    return ax


def draw_chart(ax: Axes, evaluation: Evaluation, title: str) -> lanes.Strips:
    instance = evaluation.instance
    families = filter(None, instance.family or ())
    names = (*instance.jobs, *instance.machines, *families, *instance.tools.names)
    fonts = font_families(visible("".join(names)))
    _draw_frame(ax, evaluation, fonts)
    _lay_out(ax)
    strips = lanes.strips_of(evaluation, ax)
    _draw_jobs(ax, evaluation, strips.jobs)
    _draw_families(ax, evaluation, strips.jobs)
    _draw_pauses(ax, evaluation, strips.jobs)
    _draw_off_hours(ax, evaluation, strips.jobs)
    _draw_due_dates(ax, evaluation, strips.jobs, strips.due)
    if strips.tardiness.height:
        _draw_tardiness(ax, evaluation, strips.tardiness)
    if strips.performance.height:
        _draw_performance(ax, evaluation, strips.performance)
    if instance.objective == "makespan":
        ax.axvline(evaluation.value, color=INK, linewidth=1, linestyle="--", label="Makespan")
    if instance.notes.calendar:
        mark_dates(ax, instance.notes.calendar, Times(evaluation))
    _draw_heading(ax, title, fonts)
    _lay_out(ax)
    if strips.batches.height:
        draw_batches(ax, evaluation, strips.batches, fonts)
    label_jobs(ax, evaluation, strips, fonts)
    return strips


def page_size(evaluation: Evaluation) -> tuple[float, float]:
    """Inches that fit a laptop's window and a sheet of paper, up to about 25 machines."""
    machines = evaluation.instance.num_machines
    tallest = 6.6 if lanes.batch_names(evaluation.instance) else 5.5
    return 11, max(min(1 + 1.1 * machines, tallest), 1 + 0.18 * machines)


def figure_size(evaluation: Evaluation) -> tuple[float, float]:
    """Inches enough to name nearly every job, within what a screen or a plotter can show."""
    machines = evaluation.instance.num_machines
    shares = (evaluation.finish - evaluation.start) / lanes.horizon(evaluation)
    short = float(np.quantile(shares[shares > 0], 0.05)) if shares.any() else 1.0
    names = np.median([text_width(name, 7) for name in evaluation.instance.jobs])
    width = 1 + float(np.clip(names, 13, 24)) / 72 / max(short, 1e-6)
    margin = max(text_width(name, 10) for name in _machine_names(evaluation)) / 72
    lane = float(np.clip(7 / machines, 0.72, 1.5))
    return margin + float(np.clip(width, 10, 24)), min(1.3 + lane * machines, 48)


def _draw_frame(ax: Axes, evaluation: Evaluation, fonts: list[str]) -> None:
    machines = _machine_names(evaluation)
    middles = np.arange(len(machines)) + 0.45
    ax.set_yticks(middles, machines, parse_math=False, usetex=False, fontfamily=fonts)
    ax.set_ylim(len(machines), 0)
    width, _ = lanes.size_in_points(ax)
    ax.set_xlim(0, lanes.horizon(evaluation) * (1 + _ROOM_FOR_LAST_LEVEL / width))
    unit = unit_of(evaluation)
    dated = evaluation.instance.notes.calendar
    ax.set_xlabel(
        "Working time"
        if dated and dated.pauses
        else "Time"
        if dated or not unit
        else f"Time in {unit}"
    )
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", top=_is_tall(ax), labeltop=_is_tall(ax))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(axis="x", color=RULE, linewidth=0.4, linestyle=":")
    ax.hlines(range(len(machines)), *ax.get_xlim(), color=RULE, linewidth=0.6)


def _draw_jobs(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    late = evaluation.tardiness > 0
    top = evaluation.machine + strip.top
    bars = _boxes(evaluation, top, top + strip.height)
    label = "On time" if shows_lateness(evaluation.instance) else "Job"
    _add_bars(ax, bars[~late], ON_TIME, label, edge=PERFORMANCE)
    _add_bars(ax, bars[late], LATE, "Late")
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
    """A band along the top of each job, where few families each have several jobs."""
    families = evaluation.instance.family or ()
    names = sorted(set(filter(None, families)))
    if 1 < len(names) <= lanes.MOST_COLOURS and len(names) < len(families):
        top = evaluation.machine + strip.top
        bands = _boxes(evaluation, top, top + _BAND * strip.height)
        for name, colour in zip(names, _FAMILIES, strict=False):
            label = f"Family {shorten(visible(name), _LONGEST_MACHINE_NAME)}"
            _add_bars(ax, bands[[family == name for family in families]], colour, label)


def _draw_pauses(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    boxes: dict[str, list[list[tuple[float, float]]]] = {}
    instance = evaluation.instance
    nights = [off_hours(instance, machine) for machine in range(instance.num_machines)]
    for kind, machine, _, start, end in pauses(evaluation):
        middle, half = machine + strip.middle, _PAUSES[kind][3] * strip.height / 2
        top, bottom = middle - half, middle + half
        parts = pieces(start, end, nights[machine]).tolist()
        for left, right in [part for part in parts if part[0] < part[1]] or [(start, end)]:
            boxes.setdefault(kind, []).append(lanes.box(left, right, top, bottom))
    for name, (fill, edge, hatch, _) in _PAUSES.items():
        if name in boxes:
            style: dict[str, Any] = {"facecolor": fill, "edgecolor": edge, "linewidth": 0.6}
            ax.add_collection(
                PolyCollection(boxes[name], hatch=hatch, label=name.capitalize(), **style)
            )


def _draw_off_hours(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    """Fade whatever pauses outside its machine's own hours. Nothing is wrong then."""
    boxes = []
    for machine, jobs in enumerate(evaluation.schedule):
        top, bottom = machine + strip.top, machine + strip.bottom
        for left, right in off_hours(evaluation.instance, machine) if jobs else ():
            if left < evaluation.finish[jobs[-1]]:
                boxes.append(lanes.box(left, right, top, bottom))
    if boxes:
        style: dict[str, Any] = {"facecolor": "#f4f4f4", "alpha": 0.85, "linewidth": 0}
        ax.add_collection(PolyCollection(boxes, label="Outside its hours", **style))


def _draw_due_dates(
    ax: Axes, evaluation: Evaluation, jobs: lanes.Strip, strip: lanes.Strip
) -> None:
    """A thread from each job's finish to its due date, or to the chart's edge on the way there."""
    due, late = evaluation.instance.due, evaluation.tardiness > 0
    x, y = np.clip(due, *ax.get_xlim()), evaluation.machine + strip.bottom
    x[due >= NEVER] = np.nan
    corners = [(evaluation.finish, evaluation.machine + top) for top in (jobs.bottom, strip.top)]
    ends = np.array([*corners, (x, y)]).transpose(2, 0, 1)
    colours = [LATE if is_late else PERFORMANCE for is_late in late]
    ax.add_collection(
        LineCollection(
            list(ends[due < NEVER]),
            colors=list(itertools.compress(colours, due < NEVER)),
            linewidth=0.5,
            alpha=0.6,
        )
    )
    size = float(np.clip(lanes.size_in_points(ax)[1] / evaluation.instance.num_machines / 3, 5, 22))
    for marker, chosen in ("D", x == due), ("<", x > due), (">", x < due):
        if chosen.any():
            label = "Due" if marker == "D" or not (x == due).any() else None
            fills = list(itertools.compress(colours, chosen))
            ax.scatter(
                x[chosen],
                y[chosen],
                size,
                fills,
                marker=marker,
                linewidths=0,
                clip_on=False,
                label=label,
            )


def _draw_tardiness(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    late = evaluation.tardiness > 0
    if late.any():
        top = evaluation.machine + strip.top
        depth = strip.height * evaluation.tardiness / evaluation.tardiness.max()
        unit = f" {unit}" if (unit := unit_of(evaluation)) else ""
        label = f"Tardiness (deepest: {lanes.tardiness_text(evaluation.tardiness.max())}{unit})"
        _add_bars(ax, _boxes(evaluation, top, top + depth)[late], TARDINESS, label)


def _draw_performance(ax: Axes, evaluation: Evaluation, strip: lanes.Strip) -> None:
    floor = lanes.lowest_level(evaluation)
    before = lanes.level_position(evaluation, evaluation.performance, strip)
    after = lanes.level_position(evaluation, evaluation.performance_after, strip)
    base = evaluation.machine + strip.bottom
    fills = _boxes(evaluation, before, base)
    ax.add_collection(PolyCollection(list(fills), facecolor=PERFORMANCE_FILL, antialiased=False))
    x = np.column_stack([evaluation.available, evaluation.finish, evaluation.finish])
    steps = np.stack([x, np.column_stack([before, before, after])], axis=-1)
    stairs = [steps[list(jobs)].reshape(-1, 2) for jobs in evaluation.schedule if jobs]
    label = f"Performance (scale {floor:.0%} to 100%)"
    ax.add_collection(LineCollection(stairs, color=PERFORMANCE, linewidth=1.3, label=label))


def _draw_heading(ax: Axes, title: str, fonts: list[str]) -> None:
    """The title, and under it the legend, in as many columns as the width allows."""
    width, _ = lanes.size_in_points(ax)
    needs = [text_width(label, _LEGEND_SIZE) + 32 for label in ax.get_legend_handles_labels()[1]]
    entries = len(needs)
    fitting = (n for n in range(entries, 1, -1) if sum(map(max, np.array_split(needs, n))) < width)
    columns = next(fitting, 1)
    lift = 20 if _is_tall(ax) else 2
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
    above = ScaledTranslation(0, lift / 72, ax.figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0, 1), ax.transAxes + above)
    if not title:
        return
    pad = lift + 10 + 1.6 * _LEGEND_SIZE * math.ceil(entries / columns)
    size = min(12, width / text_width(title, 1))
    ax.set_title(title, loc="left", y=1, pad=pad, fontsize=size, usetex=False)


def _is_tall(ax: Axes) -> bool:
    return lanes.size_in_points(ax)[1] > 500


def _lay_out(ax: Axes) -> None:
    """Give the axes their final size now, so that text can be fitted to it."""
    figure = ax.get_figure(root=True)
    if figure is not None and (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)


def _machine_names(evaluation: Evaluation) -> list[str]:
    ways = short_forms([visible(name) for name in evaluation.instance.machines])
    fitting = next(
        (names for names in ways if max(map(len, names)) <= _LONGEST_MACHINE_NAME), ways[-1]
    )
    return [shorten(name, _LONGEST_MACHINE_NAME) for name in fitting]


def _boxes(evaluation: Evaluation, top: ArrayLike, bottom: ArrayLike) -> Floats:
    """The corners of a box for each job, from its start to its finish."""
    left, right = evaluation.start, evaluation.finish
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return np.array(corners).transpose(2, 0, 1)


def _add_bars(ax: Axes, boxes: Floats, colour: str, label: str, edge: str = "white") -> None:
    if len(boxes):
        ax.add_collection(
            PolyCollection(
                list(boxes), facecolor=colour, edgecolor=edge, linewidth=0.6, label=label
            )
        )
