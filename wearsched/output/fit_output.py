"""Presents a *fit*, the wear that was estimated from a log of past jobs, as text, JSON or a chart.

The log has each job's *standard* time and its *actual* one. A *rate* is the share of performance
that a machine loses in a standard hour, and its *bias* is actual over standard when it is fresh. A
*wild* row is an outlier that the fit left out.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
such as those of one material.
"""

import io
import json
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.cells import cell_len

from wearcore.atomic import PathLike
from wearfiles.writing.files import write_as
from wearsched.output.text import count, level_text, shorten, visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wearsched.fitting.fit_log import Fit
    from wearsched.fitting.machine import Curve

FIT_SUFFIXES = (".json", ".png", ".svg")
_MOST_ROWS_LISTED = 20
_MOST_MACHINES_DRAWN = 30
_MOST_JOBS_DRAWN = 500
_LINE_WIDTH = 100
_FINDINGS = {
    "none": "The log shows no wear.",
    "pooled": "The log does not show that the families differ.",
}


def fit_json(fit: "Fit") -> str:
    """Return the JSON that ``fit --json`` prints, and that a shop file can name."""
    return json.dumps(fit.to_dict(), indent=2) + "\n"


def write_fit(fit: "Fit", path: PathLike) -> None:
    """Save the fit as JSON, or its chart as PNG or SVG, as the suffix of ``path`` asks."""
    formats = {
        ".json": lambda: fit_json(fit).encode(),
        ".png": lambda: _chart_bytes(fit, "png"),
        ".svg": lambda: _chart_bytes(fit, "svg"),
    }
    write_as(path, formats)


def fit_text(fit: "Fit") -> str:
    """Return the report for the terminal: each machine's rates, and then what was left out."""
    lines = []
    for machine in fit.wear:
        lines.append(_caption(fit, machine))
        lines += [
            f"  {line}" for line in (*_rate_lines(fit, machine), *_accuracy_lines(fit, machine))
        ]
        lines.append("")
    variation = "cannot tell: too few rows" if fit.variation is None else f"{fit.variation:.1%}"
    lines.append(f"Variation  {variation}")
    if fit.outliers:
        lines.append(f"Left out   {count(len(fit.outliers), 'wild row')}, in hours:")
    for each in fit.outliers[:_MOST_ROWS_LISTED]:
        times = f"took {each['actual']:.3g}, where {each['fitted']:.3g} was expected"
        lines.append(f"  row {each['row']} on {visible(each['machine'])} {times}")
    if fit.untimed:
        rows = ", ".join(map(str, fit.untimed[:_MOST_ROWS_LISTED]))
        text = f"Left out   {count(len(fit.untimed), 'row')} with no time: {rows}"
        lines += textwrap.wrap(text, _LINE_WIDTH, subsequent_indent="  ")
    if max(len(fit.outliers), len(fit.untimed)) > _MOST_ROWS_LISTED:
        lines.append("  The JSON lists them all.")
    for text in fit.warnings:
        lines += textwrap.wrap(f"Warning: {visible(text)}", _LINE_WIDTH, subsequent_indent="  ")
    return "\n".join(lines)


def _rate_lines(fit: "Fit", machine: str) -> list[str]:
    """Return a machine's table of rates, which has one row unless its families differ."""
    rates = fit.wear[machine]
    finding = fit.finding.get(machine)
    lines = []
    if finding != "by family" and len(rates) > 1:
        rates = {"All": fit.overall[machine]}
    names = ["Family", *map(visible, rates)]
    figures = ["Wear an hour  95% interval", *map(_rate_text, rates.values())]
    width = max(map(cell_len, names)) + 2
    for name, text in zip(names, figures, strict=True):
        lines.append(f"{name}{' ' * (width - cell_len(name))}{text}")
    if finding == "none" or (finding == "pooled" and len(fit.wear[machine]) > 1):
        lines.append(_FINDINGS[finding])
    return lines


def _accuracy_lines(fit: "Fit", machine: str) -> list[str]:
    """Return lines on the accuracy of a machine's performance, and of its predicted job times."""
    lines = []
    if interval := fit.performance_interval.get(machine):
        low, high = level_text(interval["low"]), level_text(interval["high"])
        lines.append(f"The 95% interval of its performance now is {low} to {high}.")
    if test := fit.held_out.get(machine):
        verdict = "better" if test["better"] else "not clearly better"
        if test["fit"] >= test["standard"]:
            verdict = "no better"
        errors = f"off by {test['fit']:.1%}, against {test['standard']:.1%}"
        jobs = count(test["jobs"], "unseen job")
        lines.append(f"On {jobs} the fit is {verdict} than the standard times: {errors}.")
    return lines


def _caption(fit: "Fit", machine: str) -> str:
    """Return a line with a machine's name, its jobs and services, its bias and its performance."""
    history = fit.curves[machine].history
    bias = fit.bias[machine]
    level = fit.performance[machine]
    parts = [
        count(len(history.rows), "job"),
        count(int(history.serviced.sum()), "service"),
        "bias " + ("unknown" if bias is None else f"{bias:.3f}"),
        "performance now " + ("unknown" if level is None else level_text(level)),
    ]
    return f"{shorten(visible(machine), 60)}: {', '.join(parts)}"


def _rate_text(estimate: dict[str, Any]) -> str:
    """Return a rate and its 95% interval as percentages, or the reason why it is unknown."""
    if estimate["rate"] is None:
        return f"cannot tell: {estimate['reason']}"
    # These decimals show two digits of the interval's upper end.
    places = int(np.clip(-1 - math.floor(math.log10(estimate["high"] or 1)), 2, 8))
    rate, low, high = (f"{estimate[key]:.{places}%}" for key in ("rate", "low", "high"))
    return f"{rate:>12}  {low} to {high}"


def _chart_bytes(fit: "Fit", file_format: str) -> bytes:
    """Return a ``png`` or ``svg`` file with a panel for each machine, under one legend."""
    from matplotlib.figure import Figure

    from wearsched.output.lettering import font_families
    from wearsched.output.styling import own_style

    machines = list(fit.curves)[:_MOST_MACHINES_DRAWN]
    data = io.BytesIO()
    # SVG text stays text, and with a fixed salt and no date, equal charts are equal files.
    metadata = {"Date": None} if file_format == "svg" else None
    with own_style({"svg.fonttype": "none", "svg.hashsalt": "wearsched"}):
        figure = Figure((11, 0.6 + 2.3 * len(machines)), layout="constrained")
        fonts = font_families(visible("".join(machines)))
        panels = figure.subplots(len(machines), squeeze=False).flat
        legend: dict[str, Any] = {}
        for ax, machine in zip(panels, machines, strict=True):
            _draw_machine(ax, fit.curves[machine])
            title = _caption(fit, machine)
            ax.set_title(title, loc="left", fontsize=10, parse_math=False, fontfamily=fonts)
            handles, labels = ax.get_legend_handles_labels()
            legend.update(zip(labels, handles, strict=True))
        figure.legend(legend.values(), legend, loc="outside upper right", ncols=4, frameon=False)
        if len(machines) < len(fit.curves):
            title = f"The first {len(machines)} of {len(fit.curves)} machines"
            figure.suptitle(title, x=0, ha="left")
        figure.savefig(data, format=file_format, dpi=130, metadata=metadata)
    return data.getvalue()


def _draw_machine(ax: "Axes", curve: "Curve") -> None:
    """Plot actual over standard time for a machine's latest jobs, with the fit and the services."""
    history = curve.history
    shown = slice(-_MOST_JOBS_DRAWN, None)
    jobs = np.arange(len(history.rows))[shown] + 1
    ratios = (history.actual / history.standard)[shown]
    wild = curve.wild[shown]
    serviced = history.serviced[shown]
    ax.plot(jobs[~wild], ratios[~wild], ".", color="#8fb8d1", markersize=5, label="Job")
    if curve.fitted is not None:
        # A NaN breaks the curve at each service.
        breaks = np.flatnonzero(serviced)
        x = np.insert(jobs.astype(float), breaks, np.nan)
        y = np.insert(curve.fitted[shown], breaks, np.nan)
        ax.plot(x, y, color="#00486b", linewidth=1.4, label="Fitted")
    # The scale is fixed here, so that a wild row is drawn at its edge and does not stretch it.
    low, high = ax.set_ylim(ax.get_ylim())
    if serviced.any():
        services = jobs[serviced] - 0.5
        ax.vlines(services, low, high, color="#2c6b22", linewidth=0.7, ls="--", label="Service")
    if wild.any():
        heights = ratios[wild].clip(low, high)
        ax.plot(jobs[wild], heights, "x", color="#9c3d00", clip_on=False, label="Left out")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_ylabel("Actual / standard")
    which = f" (the last {_MOST_JOBS_DRAWN})" if jobs[0] > 1 else ""
    ax.set_xlabel(f"Jobs in running order{which}")
