"""Choosing the tables, charts and paragraphs of a study's report, and their order.

A study runs the eight heuristics of "the paper", and any of the user's, on many instances. Its
``Measures`` hold arrays with a row for each instance and a column for each heuristic. Drawn
instances belong to *cells*, which are combinations of *factors* such as the number of machines.
Instances from files have neither.

A heuristic's *error* is its relative excess over the best of the eight, and its *gap* is its
relative excess over the optimum. The *response* is its mean tardiness, or its value if the study
has another objective.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cases import PAPERS_OBJECTIVE
from benchmarks.study.anova import anova, anova_available
from benchmarks.study.measures import CONFIDENCE, Gaps, Measures, mean
from wearcore.arrays import Bools, Floats
from wearsched.report import charts, details
from wearsched.report.summary import summary_table
from wearsched.report.table import Table


@dataclass(frozen=True)
class Chart:
    """A figure with its title, and a note on how to read it."""

    title: str
    note: str
    figure: Figure


# One item of a section. A string is a paragraph.
Block: TypeAlias = Table | Chart | str


def report_sections(measures: Measures) -> dict[str, list[Block]]:
    """Return each section's blocks by its heading, leaving out what does not apply to the study.

    The summary table is the first block of all.
    """
    overview = (
        summary_table(measures),
        details.runs_table(measures),
        details.failure_table(measures),
    )
    sections: dict[str, list[Block]] = {
        "Overview": [table for table in overview if table is not None],
        "Gap to the optimum": list(_gap_blocks(measures, measures.gaps)),
        "Differences between heuristics": [details.paired_table(measures)],
    }
    if measures.is_papers:
        sections["The paper's tables"] = list(details.paper_tables(measures))
    if measures.cells:
        sections["Effects of the factors"] = list(_effect_blocks(measures))
        sections["Analysis of variance"] = list(_anova_blocks(measures))
    return {
        heading: [_collapse_zero_table(block) for block in blocks]
        for heading, blocks in sections.items()
    }


def _collapse_zero_table(block: Block) -> Block:
    """Return a sentence in place of a table whose figures are all 0. Other blocks are kept."""
    if not isinstance(block, Table):
        return block
    figures = {entry.text for row in block.rows for entry in row[block.label_columns :]}
    if figures and figures <= {"0", "0.0"}:
        return f"{block.title}: 0 throughout."
    return block


def _gap_blocks(measures: Measures, gaps: Gaps | None) -> Iterator[Block]:
    """Yield the charts and tables of the gaps to the optimum.

    ``gaps`` is None for a study without optima, which gets only the performance profile.
    """
    profile_note = (
        "The share of instances on which a heuristic is within each ratio. Higher is better."
    )
    if gaps is None:
        yield "This study has no optima, so it has no gaps. For those, run one without --no-exact."
        yield Chart("Performance profile", profile_note, charts.profile_chart(measures))
        return
    shading_note = ""
    if not gaps.exact:
        shading_note = (
            " Some optima are unproved: marks measure against the best known schedules, and the "
            "shaded intervals reach to the lower bounds, or off the chart."
        )
    whisker_note = (
        f"Whiskers are {CONFIDENCE:.0%} confidence intervals, given two instances or more."
    )
    yield Chart("Mean gap", whisker_note + shading_note, charts.gap_chart(measures, gaps))
    yield Chart("Performance profile", profile_note + shading_note, charts.profile_chart(measures))
    if measures.factors:
        figure = charts.factor_chart(measures, charts.gap_axis_label(gaps), gaps.mean)
        yield Chart("Gap by factor", f"Means at each level.{shading_note}", figure)
    yield details.optimal_share_table(measures, gaps)
    yield details.mean_gap_table(measures, gaps)
    if not measures.cells:
        yield details.instance_table(measures, gaps)
    yield details.exact_method_table(measures)


def _effect_blocks(measures: Measures) -> Iterator[Block]:
    """Yield the charts of how each factor affects the results: the paper's Figures 2 to 4."""
    yield Chart(
        _figure_title(measures, f"Main effects on {measures.response_name}", paper_figure=2),
        "Each level's mean over the paper's eight heuristics. The dotted line is the grand mean.",
        charts.main_effects_chart(measures),
    )
    if not measures.factors:
        yield "With a single cell, no factor varies."
        return
    yield _means_by_factor(
        measures,
        title=_figure_title(measures, "Error by factor", paper_figure=3),
        axis_label="Error against the best of the eight, %",
        values=measures.error,
        included=measures.has_error,
    )
    yield _means_by_factor(
        measures,
        title=_figure_title(measures, "Share best by factor", paper_figure=4),
        axis_label="Instances on which it is best, %",
        values=measures.is_best,
        included=_all_instances(measures),
    )


def _figure_title(measures: Measures, title: str, paper_figure: int) -> str:
    """Return the title, naming the paper's figure if the study has the paper's objective."""
    if measures.objective == PAPERS_OBJECTIVE:
        return f"{title} (the paper's Figure {paper_figure})"
    return title


def _means_by_factor(
    measures: Measures, title: str, axis_label: str, values: Floats, included: Bools
) -> Chart:
    """Return a chart of each heuristic's mean of ``values``, at each level of each factor.

    Only the instances that ``included`` marks count.
    """

    def mean_bounds(heuristic: int, rows: Bools) -> tuple[float, float]:
        """Return the mean over these instances as both its bounds, since it is known exactly."""
        value = mean(values[rows & included, heuristic])
        return value, value

    figure = charts.factor_chart(measures, axis_label, mean_bounds)
    return Chart(title, "Means at each level.", figure)


def _anova_blocks(measures: Measures) -> Iterator[Block]:
    """Yield an analysis of variance of the response, the error and the gap, or why one is missing.

    The gap is analysed only if every optimum is proved.
    """
    if not anova_available():
        yield (
            'The ANOVA needs statsmodels. In wearsched\'s folder, run pip install ".[anova]", and '
            "repeat the study's command: it runs no instance again."
        )
        return
    # Each has its table's key, its name, its values and the instances that count.
    analyses = [
        (measures.objective, measures.response_name, measures.response, _all_instances(measures)),
        ("error", "the error, %", 100 * measures.error, measures.has_error),
    ]
    gaps = measures.gaps
    if gaps is not None and gaps.exact:
        analyses.append(("gap", "the gap, %", 100 * gaps.low, gaps.positive))
    for key, name, values, included in analyses:
        result = anova(measures, values, included)
        if result is None:
            yield f"There is too little data for an ANOVA of {name}."
        else:
            yield details.anova_table(key, name, result)
    if gaps is not None and not gaps.exact:
        yield "There is no ANOVA of the gap, because some optima are unproved."


def _all_instances(measures: Measures) -> Bools:
    """Return a mask that marks every instance of the study."""
    return np.ones(len(measures.records), dtype=np.bool_)
