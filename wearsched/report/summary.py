"""The table that sums a study up, with a row for each heuristic.

A study runs the eight heuristics of "the paper", and any of the user's, on many instances. Its
``Measures`` hold arrays with a row for each instance and a column for each heuristic. The paper's
eight come first, and the last column is the best of those eight. A *cell* is one combination of
the settings from which instances are drawn.

A heuristic's *error* is its relative excess over the best of the eight, and its *gap* is its
relative excess over the optimum. Where an optimum is unproved, a gap is known only as an interval.
"""

import numpy as np

from benchmarks.cases import PAPERS_OBJECTIVE
from benchmarks.paper import paper_table
from benchmarks.study.measures import CONFIDENCE, Gaps, Measures, mean
from heuristics.names import HEURISTICS
from wearcore.generator import PAPER_GRID
from wearsched.output.text import count
from wearsched.report.details import BEST_SHARE_TABLE, ERROR_TABLE, TARDINESS_TABLE, runs_table
from wearsched.report.markup import plain_table
from wearsched.report.table import (
    MISSING,
    Entry,
    Table,
    format_number,
    format_percent,
    format_percent_bounds,
    format_percent_range,
    plain_entries,
)


def plain_summary(measures: Measures) -> str:
    """Return the summary as text for a terminal, followed by the table of runs if there is one."""
    tables = (summary_table(measures), runs_table(measures))
    return "\n\n".join(plain_table(table) for table in tables if table)


def summary_table(measures: Measures) -> Table:
    """Return a table of each heuristic's mean results, with a last row for the best of eight."""
    errors = [mean(column) for column in measures.error[measures.has_error].T]
    best_shares = measures.is_best.mean(axis=0).tolist()
    columns = {
        "Heuristic": plain_entries(measures.names),
        "Error %": _percents_beside_paper(measures, errors, ERROR_TABLE),
        "Best %": _percents_beside_paper(measures, best_shares, BEST_SHARE_TABLE),
    }
    notes = _scope_notes(measures) + _error_notes(measures)
    if measures.gaps is not None:
        columns |= _gap_columns(measures.gaps, len(measures.names))
        notes += _gap_notes(measures.gaps)
    notes += _certificate_notes(measures)
    if _num_paper_cells(measures):
        columns["Ratio to paper"] = _ratios_to_paper(measures)
    milliseconds = [1000 * mean(seconds) for seconds in measures.runtime.T]
    columns["Time ms"] = plain_entries(format_number(time, places=2) for time in milliseconds)
    failures = np.isnan(measures.total).sum(axis=0)
    if failures.any():
        columns["Failed"] = plain_entries(f"{failed:,}" for failed in failures)
        notes.append("A failure counts against a heuristic's shares, and is left out of its means.")
    rows = list(zip(*columns.values(), strict=True))
    return Table("summary", "Summary", note=" ".join(notes), header=list(columns), rows=rows)


def _num_paper_cells(measures: Measures) -> int:
    """Return how many of the study's cells the paper has figures for.

    That is none unless the instances are drawn and scored as in the paper.
    """
    return len(measures.cells.keys() & PAPER_GRID) if measures.is_papers else 0


def _ratios_to_paper(measures: Measures) -> list[Entry]:
    """Return the column of each heuristic's mean tardiness divided by the paper's figure for it.

    The ratio is taken in each cell that the paper has too, and averaged over those cells. Rows
    other than the paper's eight heuristics get a dash.
    """
    published = paper_table(TARDINESS_TABLE)
    ratios_by_cell = [
        measures.response[rows, : len(HEURISTICS)].mean(axis=0) / list(published[cell].values())
        for cell, rows in measures.cells.items()
        if cell in published
    ]
    texts = [format_number(ratio, places=3) for ratio in np.mean(ratios_by_cell, axis=0)]
    num_other_rows = len(measures.names) - len(HEURISTICS)
    return plain_entries(texts + [MISSING] * num_other_rows)


def _percents_beside_paper(
    measures: Measures, shares: list[float], table_number: int
) -> list[Entry]:
    """Return a column of the shares as percentages, beside the means of one of the paper's tables.

    Those means are over the study's cells, and are shown only if the paper has all of them.
    """
    published = paper_table(table_number)
    published_means = {}
    if measures.is_papers and measures.cells.keys() <= published.keys():
        for name in HEURISTICS:
            figures = [published[cell][name] for cell in measures.cells]
            published_means[name] = format_number(float(np.mean(figures)))
    return [
        Entry(format_percent(share), published=published_means.get(name))
        for name, share in zip(measures.names, shares, strict=True)
    ]


def _gap_columns(gaps: Gaps, num_heuristics: int) -> dict[str, list[Entry]]:
    """Return the columns of the mean gap, its confidence interval and the share solved optimally.

    They are keyed by their headers.
    """
    heuristics = range(num_heuristics)
    suffix = "" if gaps.exact else " (interval)"
    means = [format_percent_bounds(gaps.mean(each), gaps.exact) for each in heuristics]
    intervals = [format_percent_range(*gaps.confidence(each)) for each in heuristics]
    shares = [format_percent_bounds(gaps.share_optimal(each), gaps.exact) for each in heuristics]
    return {
        f"Gap %{suffix}": plain_entries(means),
        f"{CONFIDENCE:.0%} CI": plain_entries(intervals),
        f"Optimal %{suffix}": plain_entries(shares),
    }


def _scope_notes(measures: Measures) -> list[str]:
    """Return the note's first sentences: what was measured, and how it compares with the paper."""
    in_cells = f" in {count(len(measures.cells), 'cell')}" if measures.cells else ""
    notes = [f"{count(len(measures.records), 'instance')}{in_cells}."]
    if measures.objective != PAPERS_OBJECTIVE:
        notes.append(f"Schedules are scored by their {measures.response_name}.")
    if max(measures.runs) > 1:
        notes.append("A heuristic with several runs counts with their mean.")
    if num_paper_cells := _num_paper_cells(measures):
        notes.append(
            "Ratio to paper: a heuristic's mean tardiness here over its own in the paper's "
            f"Table 4, mean of {count(num_paper_cells, 'cell')}. Near 1, it behaves as published. "
            "It does not rank them."
        )
    return notes


def _error_notes(measures: Measures) -> list[str]:
    """Return the sentences that explain the columns of the error and of the share best."""
    notes = [
        "Error: mean excess over the best of the paper's eight. Best: share of instances on which "
        "none of the eight does better."
    ]
    if measures.cells and _num_paper_cells(measures) == len(measures.cells):
        notes.append("The paper's figures for the same cells are in brackets.")
    if not measures.has_error.all():
        left_out = count(int((~measures.has_error).sum()), "instance")
        best_of_eight = measures.total[:, -1]
        or_failed = ", or all eight failed" if np.isnan(best_of_eight).any() else ""
        notes.append(f"The error leaves out {left_out} where the best is 0{or_failed}.")
    return notes


def _gap_notes(gaps: Gaps) -> list[str]:
    """Return the sentences that explain the gap, and count the optima that are unproved or 0."""
    notes = ["Gap: mean excess over the optimum, with its confidence interval (CI)."]
    if gaps.exact:
        notes.append("Every optimum is proved.")
    else:
        notes.append(
            f"The optimum is unproved on {count(int((~gaps.proved).sum()), 'instance')}, so gaps "
            "and shares are intervals, between the best known schedule and the lower bound."
        )
    if not gaps.positive.all():
        left_out = count(int((~gaps.positive).sum()), "instance")
        notes.append(f"The gap leaves out {left_out} where the optimum is 0.")
    return notes


def _certificate_notes(measures: Measures) -> list[str]:
    """Return sentences on how many optima the independent checker certified, if it ran at all."""
    checks = [record.check for record in measures.records if record.check]
    if not checks:
        return []
    certified = sum(check.certifies_optimum for check in checks)
    notes = [f"Certified optimal by the checker: {certified:,} of {len(checks):,}."]
    if rejected := sum(check.failure is not None for check in checks):
        notes.append(f"It did not accept {count(rejected, 'certificate')}.")
    return notes
