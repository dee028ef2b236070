"""The report's charts."""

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
from wearcore.arrays import Bools
from wearsched.output.text import shorten

_WIDTH = 10.0
# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes repeat the code.
_RULES = {
    "d": ("#0072B2", "o"),
    "p": ("#D55E00", "s"),
    "e": ("#009E73", "^"),
    "z": ("#CC79A7", "D"),
}
_USERS = (("#000000", "*"), ("#E69F00", "P"), ("#56B4E9", "X"), ("#6B4C9A", "v"), ("#8C6D31", "h"))
_GREY = "#777777"


def gap_chart(measures: Measures, gaps: Gaps) -> Figure:
    """Each mean gap, smallest first, with its confidence interval."""
    shown = [i for i in range(len(measures.names)) if not math.isnan(gaps.mean(i)[0])]
    shown.sort(key=gaps.mean, reverse=True)
    figure = Figure((_WIDTH, 0.9 + 0.3 * len(shown)), layout="constrained")
    axes = figure.add_subplot()
    ends = 100 * np.array([(*gaps.mean(i), *gaps.confidence(i)) for i in shown]).reshape(-1, 4)
    edge = 1.08 * max(ends[np.isfinite(ends)], default=0) or 1.0
    for place, (index, row) in enumerate(zip(shown, np.minimum(ends, 2 * edge), strict=True)):
        look = _look(measures, index)
        axes.plot(row[2:], [place] * 2, color=look["color"], linewidth=1.2, marker="|", ms=9)
        if not gaps.exact:
            axes.barh(place, row[1] - row[0], 0.55, row[0], color=look["color"], alpha=0.3)
        axes.plot(row[0], place, **look, clip_on=False)[0].set_markersize(8)
    axes.set_yticks(range(len(shown)), [_label(measures.names[index]) for index in shown])
    axes.set(xlim=(0, edge), ylim=(-0.6, max(len(shown), 1) - 0.4))
    axes.set_xlabel(f"Mean gap to the optimum, %{'' if gaps.exact else ' (interval)'}")
    return figure


def profile_chart(measures: Measures) -> Figure:
    """The performance profile of Dolan and Moré, against the optimum where there is one."""
    gaps = measures.gaps
    shown_gaps = gaps or measures.gaps_of(measures.total)
    low, high = shown_gaps.low, shown_gaps.high
    if gaps is None:
        reference = "best heuristic's"
    else:
        reference = "optimum" if gaps.exact else "optimum (interval)"
    finite = low[np.isfinite(low)]
    edge = max(1.05, 1.02 * (1 + float(np.quantile(finite, 0.99)))) if finite.size else 1.05
    ratios = np.geomspace(1, edge, 600)
    figure = Figure((_WIDTH, 4.4), layout="constrained")
    axes = figure.add_subplot()
    shown = range(len(measures.heuristics if gaps is None else measures.names))
    for index in shown:
        most, least = (
            100 * (ends[:, index, None] <= ratios - 1 + OPTIMALITY_GAP).mean(axis=0)
            for ends in (low, high)
        )
        look = _look(measures, index)
        axes.step(ratios, most, where="post", markevery=(8 * index, 80), **look)
        axes.fill_between(ratios, least, most, step="post", color=look["color"], alpha=0.05, lw=0)
    axes.set(xscale="log", xlim=(1, edge), ylim=(0, 102), ylabel="Instances within the ratio, %")
    axes.set_xlabel(f"Ratio of {OBJECTIVES[measures.objective]} to the {reference}")
    _plain_log_ticks(axes.xaxis, 1, edge)
    _legend(figure, measures, shown)
    return figure


def main_effects_chart(measures: Measures) -> Figure:
    """The paper's Figure 2: the mean response at each level of each factor."""
    factors, eight = measures.factors, measures.response[:, : len(HEURISTICS)]
    figure = Figure((_WIDTH, 3.4), layout="constrained")
    widths = [*map(len, factors.values()), 0.8 * len(measures.heuristics)]
    *panels, last = figure.subplots(
        1, len(widths), sharey=True, squeeze=False, width_ratios=widths
    )[0]
    for axes, (factor, levels) in zip(panels, factors.items(), strict=True):
        axes.plot([eight[rows].mean() for rows in levels.values()], marker="o", color="#333333")
        _name_levels(axes, factor, list(levels))
    for index in range(len(measures.heuristics)):
        look = _look(measures, index) | {"markersize": 7}
        last.plot(index, mean(measures.response[:, index]), **look)
    _name_levels(last, "heuristic", [_label(name) for name in measures.heuristics])
    last.tick_params("x", labelrotation=90)
    for axes in figure.axes:
        axes.axhline(eight.mean(), color=_GREY, linewidth=0.8, linestyle=":")
    figure.axes[0].set_ylabel(measures.response_name.capitalize())
    return figure


def interaction_chart(
    measures: Measures, label: str, ends: Callable[[int, Bools], tuple[float, float]]
) -> Figure:
    """A line for each heuristic across each factor. An interval is shaded above its lower end."""
    factors, shown = measures.factors, range(len(measures.heuristics))
    figure = Figure((min(_WIDTH, 3 + 2.5 * len(factors)), 4.6), layout="constrained")
    panels = figure.subplots(1, len(factors), sharey=True, squeeze=False)[0]
    lines = {
        (factor, index): 100 * np.array([ends(index, rows) for rows in levels.values()]).T
        for factor, levels in factors.items()
        for index in shown
    }
    drawn = np.hstack(list(lines.values()))
    ceiling = 1.05 * max(drawn[np.isfinite(drawn)], default=0)
    for axes, (factor, levels) in zip(panels, factors.items(), strict=True):
        for index in shown:
            (low, high), look = lines[factor, index], _look(measures, index)
            axes.plot(low, **look)
            if (high > low).any():
                top = np.minimum(high, ceiling)
                axes.fill_between(range(len(low)), low, top, color=look["color"], alpha=0.05, lw=0)
        _name_levels(axes, factor, list(levels))
    # One poor heuristic would press all the others into a corner of a linear scale.
    if drawn[0].min() > 0 and ceiling > 4 * np.median(drawn[0]):
        panels[0].set_yscale("log")
        _plain_log_ticks(panels[0].yaxis, drawn[0].min(), ceiling)
        label += ", log scale"
    panels[0].set_ylabel(label)
    _legend(figure, measures, shown)
    return figure


def _look(measures: Measures, index: int) -> dict[str, Any]:
    """A rule has a colour and a shape; TR is filled and solid, and UR hollow and dashed."""
    name = measures.names[index]
    look: dict[str, Any] = {"linewidth": 1.4, "markersize": 5}
    if name == BEST_OF_EIGHT:
        return look | {"color": _GREY, "marker": "p", "linewidth": 2.6}
    if name not in HEURISTICS:
        colour, marker = _USERS[(index - len(HEURISTICS)) % len(_USERS)]
        return look | {"color": colour, "marker": marker, "markersize": 7, "linestyle": "-."}
    colour, marker = _RULES[name[-1]]
    hollow = {"linestyle": "--", "markerfacecolor": "white"} if name.startswith("UR") else {}
    return look | {"color": colour, "marker": marker} | hollow


def _legend(figure: Figure, measures: Measures, shown: Sequence[int]) -> None:
    handles = [Line2D([], [], **_look(measures, index)) for index in shown]
    legend = figure.legend(
        handles, ["-"] * len(shown), loc="outside right upper", frameon=False, handlelength=3
    )
    # Set afterwards, since some versions of matplotlib drop a label that starts with "_".
    for text, index in zip(legend.get_texts(), shown, strict=True):
        text.set_text(_label(measures.names[index]))


def _plain_log_ticks(axis: Axis, least: float, most: float) -> None:
    wide = most > 6 * least
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(steps=(1, 2, 5, 10)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter("{x:g}")


def _name_levels(axes: Axes, factor: str, levels: list[str]) -> None:
    axes.set_xticks(range(len(levels)), levels)
    axes.set(xlabel=factor, xlim=(-0.4, len(levels) - 0.6))


def _label(name: str) -> str:
    return shorten(name, 22)
