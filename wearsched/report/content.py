"""What the report says, in order."""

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
    title: str
    note: str
    figure: Figure


# A string is a paragraph.
Block: TypeAlias = Table | Chart | str


def sections(measures: Measures) -> dict[str, list[Block]]:
    """Each section's blocks, by heading. What does not apply to the instances is left out."""
    overview = [summary_table(measures), details.runs_table(measures)]
    content: dict[str, list[Block]] = {
        "Overview": list(filter(None, [*overview, details.failure_table(measures)])),
        "Gap to the optimum": list(_gap_blocks(measures, measures.gaps)),
        "Differences between heuristics": [details.paired_table(measures)],
    }
    if measures.is_papers:
        content["The paper's tables"] = list(details.paper_tables(measures))
    if measures.cells:
        content["Effects of the factors"] = list(_effect_blocks(measures))
        content["Analysis of variance"] = list(_anova_blocks(measures))
    return {heading: list(map(_unless_all_zeros, blocks)) for heading, blocks in content.items()}


def _unless_all_zeros(block: Block) -> Block:
    if not isinstance(block, Table):
        return block
    figures = {entry.text for row in block.rows for entry in row[block.labels :]}
    return f"{block.title}: 0 throughout." if figures and figures <= {"0", "0.0"} else block


def _gap_blocks(measures: Measures, gaps: Gaps | None) -> Iterator[Block]:
    profile = "The share of instances on which a heuristic is within each ratio. Higher is better."
    if gaps is None:
        yield "This study has no optima, so it has no gaps. For those, run one without --no-exact."
        yield Chart("Performance profile", profile, charts.profile_chart(measures))
        return
    shading = ""
    if not gaps.exact:
        shading = (
            " Some optima are unproved: marks measure against the best known schedules, and the "
            "shaded intervals reach to the lower bounds, or off the chart."
        )
    note = f"Whiskers are {CONFIDENCE:.0%} confidence intervals, given two instances or more."
    yield Chart("Mean gap", note + shading, charts.gap_chart(measures, gaps))
    yield Chart("Performance profile", profile + shading, charts.profile_chart(measures))
    if measures.factors:
        label = f"Mean gap to the optimum, %{'' if gaps.exact else ' (interval)'}"
        figure = charts.interaction_chart(measures, label, gaps.mean)
        yield Chart("Gap by factor", f"Means at each level.{shading}", figure)
    yield from details.gap_tables(measures, gaps)
    if not measures.cells:
        yield details.instance_table(measures, gaps)
    yield details.exact_table(measures)


def _effect_blocks(measures: Measures) -> Iterator[Block]:
    def titled(title: str, figure: int) -> str:
        is_the_papers = measures.objective == PAPERS_OBJECTIVE
        return f"{title} (the paper's Figure {figure})" if is_the_papers else title

    yield Chart(
        titled(f"Main effects on {measures.response_name}", 2),
        "Each level's mean over the paper's eight heuristics. The dotted line is the grand mean.",
        charts.main_effects_chart(measures),
    )
    if not measures.factors:
        yield "With a single cell, no factor varies."
        return

    def chart(title: str, label: str, values: Floats, usable: Bools | bool) -> Chart:
        def ends(column: int, rows: Bools) -> tuple[float, float]:
            value = mean(values[rows & usable, column])
            return value, value

        return Chart(title, "Means at each level.", charts.interaction_chart(measures, label, ends))

    yield chart(
        titled("Error by factor", 3),
        "Error against the best of the eight, %",
        measures.error,
        measures.has_error,
    )
    yield chart(
        titled("Share best by factor", 4),
        "Instances on which it is best, %",
        measures.is_best,
        True,
    )


def _anova_blocks(measures: Measures) -> Iterator[Block]:
    if not anova_available():
        yield (
            'The ANOVA needs statsmodels. In wearsched\'s folder, run pip install ".[anova]", and '
            "repeat the study's command: it runs no instance again."
        )
        return
    everything = np.ones(len(measures.records), dtype=np.bool_)
    responses = [
        (measures.objective, measures.response_name, measures.response, everything),
        ("error", "the error, %", 100 * measures.error, measures.has_error),
    ]
    if (gaps := measures.gaps) is not None and gaps.exact:
        responses.append(("gap", "the gap, %", 100 * gaps.low, gaps.positive))
    for key, name, values, rows in responses:
        if (result := anova(measures, values, rows)) is None:
            yield f"There is too little data for an ANOVA of {name}."
        else:
            yield details.anova_table(key, name, result)
    if gaps is not None and not gaps.exact:
        yield "There is no ANOVA of the gap, because some optima are unproved."
