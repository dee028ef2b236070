"""Drawing the charts of a study's report.

A study runs the eight heuristics of "the paper", and any of the user's, on many instances. Its
``Measures`` hold arrays with a row for each instance and a column for each heuristic. The paper's
eight come first, and the last column is the best of those eight. Each of the eight is a method, TR
or UR, with a rule for sorting the jobs: ``TR-d`` has the rule ``d``.

A *factor* is a setting that varies between instances, such as the number of machines, and its
values are *levels*. A heuristic's *gap* is its relative excess over the optimum. Where an optimum
is unproved, the gap lies between a low and a high bound: the low one is drawn, and the rest shaded.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from benchmarks.study.measures import Gaps, Measures, mean
from benchmarks.trials import BEST_OF_EIGHT
from heuristics.names import HEURISTICS
from milp.result import OPTIMALITY_GAP
from wearcheck.objective import OBJECTIVES
from wearcore.arrays import Bools, Floats
from wearsched.output.text import shorten

_WIDTH_INCHES = 10.0
_MAX_NAME_LENGTH = 22
# Each is a colour and a marker. The colours are mostly Okabe and Ito's, which colour-blind readers
# can tell apart, and the markers repeat the code.
_RULE_STYLES = {
    "d": ("#0072B2", "o"),
    "p": ("#D55E00", "s"),
    "e": ("#009E73", "^"),
    "z": ("#CC79A7", "D"),
}
_USER_STYLES = (
    ("#000000", "*"),
    ("#E69F00", "P"),
    ("#56B4E9", "X"),
    ("#6B4C9A", "v"),
    ("#8C6D31", "h"),
)
_GREY = "#777777"
_SHADING: dict[str, Any] = {"alpha": 0.05, "linewidth": 0}

_PROFILE_POINTS = 600
# A profile's line has a marker at every so many points, shifted for each heuristic.
_MARKER_SPACING = 80
_MARKER_SHIFT = 8
# The profile's axis covers this share of the gaps, so that a few huge ones do not squeeze the rest.
_PROFILE_COVERAGE = 0.99
_MIN_PROFILE_RATIO = 1.05
# A chart by factor has a log scale if its top is over this many times its median.
_LOG_SCALE_SPREAD = 4
# A log axis that spans a larger ratio has ticks at 1, 2 and 5 times the powers of ten.
_WIDE_AXIS_RATIO = 6


def gap_chart(measures: Measures, gaps: Gaps) -> Figure:
    """Draw each heuristic's mean gap with its confidence interval, with the smallest at the top."""
    shown = [index for index in range(len(measures.names)) if not math.isnan(gaps.mean(index)[0])]
    shown.sort(key=gaps.mean, reverse=True)
    figure = Figure((_WIDTH_INCHES, 0.9 + 0.3 * len(shown)), layout="constrained")
    axes = figure.add_subplot()
    percents = 100 * np.array([(*gaps.mean(index), *gaps.confidence(index)) for index in shown])
    axis_end = 1.08 * _largest_finite(percents) or 1.0
    # An infinite bound is drawn as one that runs off the chart.
    percents = np.minimum(percents, 2 * axis_end)
    for row, index in enumerate(shown):
        low, high, *whiskers = percents[row]
        style = _line_style(measures, index)
        style["markersize"] = 8
        colour = style["color"]
        axes.plot(whiskers, [row, row], color=colour, linewidth=1.2, marker="|", markersize=9)
        if not gaps.exact:
            axes.barh(row, high - low, height=0.55, left=low, color=colour, alpha=0.3)
        axes.plot(low, row, **style, clip_on=False)
    axes.set_yticks(range(len(shown)), [_short_name(measures.names[index]) for index in shown])
    axes.set(xlim=(0, axis_end), ylim=(-0.6, max(len(shown), 1) - 0.4))
    axes.set_xlabel(gap_axis_label(gaps))
    return figure


def gap_axis_label(gaps: Gaps) -> str:
    """Return the label for an axis of mean gaps, which says so if they are only intervals."""
    suffix = "" if gaps.exact else " (interval)"
    return f"Mean gap to the optimum, %{suffix}"


def profile_chart(measures: Measures) -> Figure:
    """Draw, for each ratio, the share of instances on which a heuristic is that near the optimum.

    This is Dolan and Moré's performance profile. In a study without optima, the best run of any
    heuristic on each instance stands in for the optimum.
    """
    if measures.gaps is None:
        gaps = measures.gaps_of(measures.total)
        reference = "best heuristic's"
        shown = range(len(measures.heuristics))
    else:
        gaps = measures.gaps
        reference = "optimum" if gaps.exact else "optimum (interval)"
        shown = range(len(measures.names))
    max_ratio = _profile_axis_end(gaps.low)
    ratios = np.geomspace(1, max_ratio, _PROFILE_POINTS)
    figure = Figure((_WIDTH_INCHES, 4.4), layout="constrained")
    axes = figure.add_subplot()
    for index in shown:
        most = _percent_within(gaps.low[:, index], ratios)
        least = _percent_within(gaps.high[:, index], ratios)
        style = _line_style(measures, index)
        markers = (_MARKER_SHIFT * index, _MARKER_SPACING)
        axes.step(ratios, most, where="post", markevery=markers, **style)
        axes.fill_between(ratios, least, most, step="post", color=style["color"], **_SHADING)
    axes.set(
        xscale="log", xlim=(1, max_ratio), ylim=(0, 102), ylabel="Instances within the ratio, %"
    )
    axes.set_xlabel(f"Ratio of {OBJECTIVES[measures.objective]} to the {reference}")
    _set_plain_log_ticks(axes.xaxis, 1, max_ratio)
    _add_legend(figure, measures, shown)
    return figure


def _profile_axis_end(gaps: Floats) -> float:
    """Return the largest ratio for a profile to show: just past nearly all of the finite gaps."""
    finite = gaps[np.isfinite(gaps)]
    if not finite.size:
        return _MIN_PROFILE_RATIO
    ratio = 1 + float(np.quantile(finite, _PROFILE_COVERAGE))
    return max(_MIN_PROFILE_RATIO, 1.02 * ratio)


def _percent_within(gaps: Floats, ratios: Floats) -> Floats:
    """Return, for each ratio, the percentage of the gaps that are at most that ratio less 1."""
    is_within = gaps[:, None] <= ratios - 1 + OPTIMALITY_GAP
    percents: Floats = 100 * is_within.mean(axis=0)
    return percents


def main_effects_chart(measures: Measures) -> Figure:
    """Draw the mean result at each level of each factor, and for each heuristic.

    The result is the mean tardiness, or the value of another objective. There is a panel for each
    factor, over the paper's eight heuristics, and a last one that compares all heuristics.
    """
    factors = measures.factors
    of_the_eight = measures.response[:, : len(HEURISTICS)]
    figure = Figure((_WIDTH_INCHES, 3.4), layout="constrained")
    widths = [*map(len, factors.values()), 0.8 * len(measures.heuristics)]
    panels = figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0]
    *factor_panels, heuristic_panel = panels
    for axes, (factor, levels) in zip(factor_panels, factors.items(), strict=True):
        level_means = [of_the_eight[rows].mean() for rows in levels.values()]
        axes.plot(level_means, marker="o", color="#333333")
        _label_levels(axes, factor, list(levels))
    for index in range(len(measures.heuristics)):
        style = _line_style(measures, index) | {"markersize": 7}
        heuristic_panel.plot(index, mean(measures.response[:, index]), **style)
    _label_levels(heuristic_panel, "heuristic", [_short_name(name) for name in measures.heuristics])
    heuristic_panel.tick_params("x", labelrotation=90)
    for axes in panels:
        axes.axhline(of_the_eight.mean(), color=_GREY, linewidth=0.8, linestyle=":")
    panels[0].set_ylabel(measures.response_name.capitalize())
    return figure


def factor_chart(
    measures: Measures, axis_label: str, bounds: Callable[[int, Bools], tuple[float, float]]
) -> Figure:
    """Draw a percentage at each level, with a panel for each factor and a line for each heuristic.

    ``bounds`` takes a heuristic's index and the mask of a level's instances. It returns the least
    and the most that the figure can be there, as fractions.
    """
    factors = measures.factors
    shown = range(len(measures.heuristics))
    figure = Figure((min(_WIDTH_INCHES, 3 + 2.5 * len(factors)), 4.6), layout="constrained")
    panels = figure.subplots(1, len(factors), sharey=True, squeeze=False)[0]
    # Each line has a row of low bounds and a row of high ones, with a column for each level.
    lines = {
        (factor, index): 100 * np.array([bounds(index, rows) for rows in levels.values()]).T
        for factor, levels in factors.items()
        for index in shown
    }
    all_bounds = np.hstack(list(lines.values()))
    ceiling = 1.05 * _largest_finite(all_bounds)
    for axes, (factor, levels) in zip(panels, factors.items(), strict=True):
        for index in shown:
            low, high = lines[factor, index]
            style = _line_style(measures, index)
            axes.plot(low, **style)
            if (high > low).any():
                top = np.minimum(high, ceiling)
                axes.fill_between(range(len(low)), low, top, color=style["color"], **_SHADING)
        _label_levels(axes, factor, list(levels))
    # One poor heuristic would press all the others into a corner of a linear scale.
    all_lows = all_bounds[0]
    if all_lows.min() > 0 and ceiling > _LOG_SCALE_SPREAD * np.median(all_lows):
        panels[0].set_yscale("log")
        _set_plain_log_ticks(panels[0].yaxis, all_lows.min(), ceiling)
        axis_label += ", log scale"
    panels[0].set_ylabel(axis_label)
    _add_legend(figure, measures, shown)
    return figure


def _largest_finite(values: Floats) -> float:
    """Return the largest value that is neither infinite nor NaN, or 0 if there is none."""
    return float(max(values[np.isfinite(values)], default=0))


def _line_style(measures: Measures, index: int) -> dict[str, Any]:
    """Return matplotlib's keywords for a heuristic's line, which are the same in every chart.

    Each of the paper's rules has a colour and a marker. TR is solid and filled, and UR dashed and
    hollow. The user's heuristics are dash-dotted, and the best of the eight is thick and grey.
    """
    name = measures.names[index]
    style: dict[str, Any] = {"linewidth": 1.4, "markersize": 5}
    if name == BEST_OF_EIGHT:
        return style | {"color": _GREY, "marker": "p", "linewidth": 2.6}
    if name not in HEURISTICS:
        colour, marker = _USER_STYLES[(index - len(HEURISTICS)) % len(_USER_STYLES)]
        return style | {"color": colour, "marker": marker, "markersize": 7, "linestyle": "-."}
    method, rule = name.split("-")
    colour, marker = _RULE_STYLES[rule]
    style |= {"color": colour, "marker": marker}
    if method == "UR":
        style |= {"linestyle": "--", "markerfacecolor": "white"}
    return style


def _add_legend(figure: Figure, measures: Measures, shown: Sequence[int]) -> None:
    """Add a legend to the right of the figure, for the heuristics with these indices."""
    handles = [Line2D([], [], **_line_style(measures, index)) for index in shown]
    legend = figure.legend(
        handles, ["-"] * len(shown), loc="outside right upper", frameon=False, handlelength=3
    )
    # The names are set afterwards, since some versions of matplotlib drop one that starts with "_".
    for text, index in zip(legend.get_texts(), shown, strict=True):
        text.set_text(_short_name(measures.names[index]))


def _set_plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Give a log axis from ``low`` to ``high`` round ticks, written as plain numbers."""
    if high > _WIDE_AXIS_RATIO * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(MaxNLocator(steps=(1, 2, 5, 10)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter("{x:g}")


def _label_levels(axes: Axes, factor: str, levels: list[str]) -> None:
    """Label the x axis with the factor's name, and its ticks from 0 up with the levels."""
    axes.set_xticks(range(len(levels)), levels)
    axes.set(xlabel=factor, xlim=(-0.4, len(levels) - 0.6))


def _short_name(name: str) -> str:
    """Return a heuristic's name, shortened if it would crowd a chart."""
    return shorten(name, _MAX_NAME_LENGTH)
