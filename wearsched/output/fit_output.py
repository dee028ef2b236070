"""A fit as text, as JSON and as a chart."""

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

    from wearsched.fitting.machine import Curve
    from wearsched.fitting.summary import Fit

FIT_SUFFIXES = (".json", ".png", ".svg")
_MOST_LISTED = 20
_MOST_DRAWN = 30
_LATEST_JOBS = 500
_FINDINGS = {
    "none": "The log shows no wear.",
    "pooled": "The log does not show that the families differ.",
}


def fit_json(fit: "Fit") -> str:
    return json.dumps(fit.to_dict(), indent=2) + "\n"


def write_fit(fit: "Fit", path: PathLike) -> None:
    charts = {f".{kind}": lambda kind=kind: _chart(fit, kind) for kind in ("png", "svg")}
    write_as(path, {".json": lambda: fit_json(fit).encode(), **charts})


def fit_text(fit: "Fit") -> str:
    """Return the report for the terminal."""
    lines = []
    for machine in fit.wear:
        lines.append(_caption(fit, machine))
        lines += [f"  {line}" for line in (*_rate_lines(fit, machine), *_test_lines(fit, machine))]
        lines.append("")
    variation = "cannot tell: too few rows" if fit.variation is None else f"{fit.variation:.1%}"
    lines.append(f"Variation  {variation}")
    if fit.outliers:
        lines.append(f"Left out   {count(len(fit.outliers), 'wild row')}, in hours:")
    for each in fit.outliers[:_MOST_LISTED]:
        times = f"took {each['actual']:.3g}, where {each['fitted']:.3g} was expected"
        lines.append(f"  row {each['row']} on {visible(each['machine'])} {times}")
    if fit.untimed:
        rows = ", ".join(map(str, fit.untimed[:_MOST_LISTED]))
        text = f"Left out   {count(len(fit.untimed), 'row')} with no time: {rows}"
        lines += textwrap.wrap(text, 100, subsequent_indent="  ")
    if max(len(fit.outliers), len(fit.untimed)) > _MOST_LISTED:
        lines.append("  The JSON lists them all.")
    for text in fit.warnings:
        lines += textwrap.wrap(f"Warning: {visible(text)}", 100, subsequent_indent="  ")
    return "\n".join(lines)


def _rate_lines(fit: "Fit", machine: str) -> list[str]:
    """Return the table of rates, which has one row unless the families differ."""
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


def _test_lines(fit: "Fit", machine: str) -> list[str]:
    """Return how sure the performance is, and how well the fit predicts."""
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
    history, bias, level = fit.curves[machine].history, fit.bias[machine], fit.performance[machine]
    text = f"{count(len(history.rows), 'job')}, {count(int(history.serviced.sum()), 'service')}"
    text += ", bias " + ("unknown" if bias is None else f"{bias:.3f}")
    text += ", performance now " + ("unknown" if level is None else level_text(level))
    return f"{shorten(visible(machine), 60)}: {text}"


def _rate_text(each: dict[str, Any]) -> str:
    if each["rate"] is None:
        return f"cannot tell: {each['reason']}"
    places = int(np.clip(-1 - math.floor(math.log10(each["high"] or 1)), 2, 8))
    rate, low, high = (f"{each[key]:.{places}%}" for key in ("rate", "low", "high"))
    return f"{rate:>12}  {low} to {high}"


def _chart(fit: "Fit", kind: str) -> bytes:
    from matplotlib.figure import Figure

    from wearsched.output.lettering import font_families
    from wearsched.output.styling import own_style

    data, machines = io.BytesIO(), list(fit.curves)[:_MOST_DRAWN]
    with own_style({"svg.fonttype": "none", "svg.hashsalt": "wearsched"}):
        figure = Figure((11, 0.6 + 2.3 * len(machines)), layout="constrained")
        text = {"parse_math": False, "fontfamily": font_families(visible("".join(machines)))}
        entries: dict[str, Any] = {}
        for ax, machine in zip(
            figure.subplots(len(machines), squeeze=False).flat, machines, strict=True
        ):
            _draw(ax, fit.curves[machine])
            ax.set_title(_caption(fit, machine), loc="left", fontsize=10, **text)
            entries |= {
                label: item for item, label in zip(*ax.get_legend_handles_labels(), strict=True)
            }
        figure.legend(entries.values(), entries, loc="outside upper right", ncols=4, frameon=False)
        if len(machines) < len(fit.curves):
            figure.suptitle(
                f"The first {len(machines)} of {len(fit.curves)} machines", x=0, ha="left"
            )
        figure.savefig(
            data, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None
        )
    return data.getvalue()


def _draw(ax: "Axes", curve: "Curve") -> None:
    history, shown = curve.history, slice(-_LATEST_JOBS, None)
    jobs, ratios = (
        np.arange(len(history.rows))[shown] + 1,
        (history.actual / history.standard)[shown],
    )
    wild, services = curve.wild[shown], jobs[history.serviced[shown]]
    ax.plot(jobs[~wild], ratios[~wild], ".", color="#8fb8d1", markersize=5, label="Job")
    if curve.fitted is not None:
        # The curve breaks at each service.
        cuts = np.flatnonzero(history.serviced[shown])
        x, y = (np.insert(1.0 * part, cuts, np.nan) for part in (jobs, curve.fitted[shown]))
        ax.plot(x, y, color="#00486b", linewidth=1.4, label="Fitted")
    low, high = ax.set_ylim(ax.get_ylim())
    if len(services):
        ax.vlines(
            services - 0.5, low, high, color="#2c6b22", linewidth=0.7, ls="--", label="Service"
        )
    if wild.any():
        heights = ratios[wild].clip(low, high)
        ax.plot(jobs[wild], heights, "x", color="#9c3d00", clip_on=False, label="Left out")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_ylabel("Actual / standard")
    ax.set_xlabel("Jobs in running order" + f" (the last {_LATEST_JOBS})" * int(jobs[0] > 1))
