"""The Gantt chart as PNG or SVG, made without pyplot or a display."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearcore.evaluation import Evaluation
from wearsched.output import lanes
from wearsched.output.gantt import figure_size, plot_gantt
from wearsched.output.styling import own_style
from wearsched.output.summary import Outcome, column_names, evaluation_of, machine_tables

_PNG_DPI = 150
_MOST_PIXELS = 16e6
_SVG_DPI = 72
# SVG text stays text, a fixed salt makes equal charts equal files, and without hinting letters are
# as wide as measured.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "wearsched", "text.hinting": "no_hinting"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def gantt_png(outcome: Outcome) -> bytes:
    data = io.BytesIO()
    with _chart(outcome) as (figure, _):
        dpi = min(_PNG_DPI, (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5)
        figure.savefig(data, format="png", dpi=dpi)
    return data.getvalue()


def gantt_svg(outcome: Outcome) -> str:
    """The ``<svg>`` element. Pointing at a job shows its name and figures."""
    data = io.StringIO()
    with _chart(outcome) as (figure, ax):
        figure.savefig(data, format="svg", metadata=_NO_METADATA)
        tips = "".join(_tooltips(evaluation_of(outcome), ax))
    svg = data.getvalue()
    drawing = svg[svg.index("<svg") : svg.rindex("</svg>")]
    return f'{drawing}<g fill="none" pointer-events="all">\n{tips}</g>\n</svg>\n'


@contextmanager
def _chart(outcome: Outcome) -> Iterator[tuple[Figure, Axes]]:
    with own_style(_SETTINGS):
        figure = Figure(figure_size(evaluation_of(outcome)), _SVG_DPI, layout="constrained")
        ax = plot_gantt(outcome, figure.add_subplot())
        figure.set_layout_engine(None)
        yield figure, ax


def _tooltips(evaluation: Evaluation, ax: Axes) -> Iterator[str]:
    """An invisible box over each job, a little wider so that the shortest can be pointed at."""
    header = column_names(evaluation)
    page_height = ax.figure.bbox.height
    for machine, table in enumerate(machine_tables(evaluation)):
        for job, row in zip(table.jobs, table.rows, strict=True):
            if job is None:
                continue
            (left, top), (right, bottom) = ax.transData.transform(
                [
                    (evaluation.start[job], machine + lanes.PERFORMANCE.top),
                    (evaluation.finish[job], machine + lanes.TARDINESS.bottom),
                ]
            )
            text = "\n".join(f"{name}: {cell}" for name, cell in zip(header, row, strict=True))
            yield (
                f'<rect x="{left - 1:.1f}" y="{page_height - top:.1f}" '
                f'width="{right - left + 2:.1f}" height="{top - bottom:.1f}">'
                f"<title>{escape(text)}</title></rect>\n"
            )
