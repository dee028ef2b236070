"""Renders the Gantt chart as PNG or SVG, without pyplot or a display."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearcore.evaluation import Evaluation
from wearsched.output.gantt.chart import draw_chart, figure_size, page_size
from wearsched.output.gantt.lanes import Strips
from wearsched.output.styling import own_style
from wearsched.output.summary import Outcome, evaluation_of, headline
from wearsched.output.tables import machine_table_header, machine_tables

_PNG_DPI = 150
_MOST_PIXELS = 16e6
_SVG_DPI = 72
# SVG text stays text, a fixed salt makes equal charts equal files, and without hinting letters are
# as wide as measured.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "wearsched", "text.hinting": "no_hinting"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def gantt_png(outcome: Outcome) -> bytes:
    """Return the chart as a PNG file, at a lower resolution if it would have too many pixels."""
    data = io.BytesIO()
    with _chart(outcome, for_page=False) as (figure, *_):
        dpi = min(_PNG_DPI, (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5)
        figure.savefig(data, format="png", dpi=dpi)
    return data.getvalue()


def gantt_svg(outcome: Outcome, for_page: bool = False) -> str:
    """Return the chart as an ``<svg>`` element, in which pointing at a job shows its figures.

    ``for_page`` sizes it for the web page, and leaves the title to the page.
    """
    data = io.StringIO()
    with _chart(outcome, for_page) as (figure, ax, strips):
        figure.savefig(data, format="svg", metadata=_NO_METADATA)
        tips = "".join(_tooltips(evaluation_of(outcome), ax, strips))
    svg = data.getvalue()
    drawing = svg[svg.index("<svg") : svg.rindex("</svg>")]
    return f'{drawing}<g fill="none" pointer-events="all">\n{tips}</g>\n</svg>\n'


@contextmanager
def _chart(outcome: Outcome, for_page: bool) -> Iterator[tuple[Figure, Axes, Strips]]:
    """Draw the chart on a new figure, and keep our style in force while the caller saves it."""
    evaluation = evaluation_of(outcome)
    with own_style(_SETTINGS):
        size = (page_size if for_page else figure_size)(evaluation)
        figure = Figure(size, _SVG_DPI, layout="constrained")
        ax = figure.add_subplot()
        strips = draw_chart(ax, evaluation, "" if for_page else headline(outcome))
        figure.set_layout_engine(None)  # The labels were fitted to this layout, so it must stay.
        yield figure, ax, strips


def _tooltips(evaluation: Evaluation, ax: Axes, strips: Strips) -> Iterator[str]:
    """Yield an invisible SVG box over each job, whose tooltip is the job's row of its table.

    The box is a little wider than the job, so that even the shortest can be pointed at.
    """
    header = machine_table_header(evaluation)
    page_height = ax.figure.bbox.height  # matplotlib's y points up, and SVG's down.
    for machine, table in enumerate(machine_tables(evaluation)):
        for job, row in zip(table.jobs, table.rows, strict=True):
            if job is None:
                continue
            (left, top), (right, bottom) = ax.transData.transform(
                [
                    (evaluation.start[job], machine + strips.performance.top),
                    (evaluation.finish[job], machine + strips.tardiness.bottom),
                ]
            )
            text = "\n".join(f"{name}: {cell}" for name, cell in zip(header, row, strict=True))
            yield (
                f'<rect x="{left - 1:.1f}" y="{page_height - top:.1f}" '
                f'width="{right - left + 2:.1f}" height="{top - bottom:.1f}">'
                f"<title>{escape(text)}</title></rect>\n"
            )
