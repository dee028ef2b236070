"""The one table that sums a study up."""

import numpy as np

from benchmarks.cases import PAPERS_OBJECTIVE
from benchmarks.paper import paper_table
from benchmarks.study.measures import CONFIDENCE, Gaps, Measures, mean
from heuristics.names import HEURISTICS
from wearcore.generator import PAPER_GRID
from wearsched.output.text import count
from wearsched.report.details import runs_table
from wearsched.report.markup import plain_table
from wearsched.report.table import (
    MISSING,
    Entry,
    Table,
    bounded_percent,
    number,
    percent,
    percent_range,
)


def plain_summary(measures: Measures) -> str:
    """Return the summary for a terminal, with the table of runs if there is one."""
    tables = (summary_table(measures), runs_table(measures))
    return "\n\n".join(plain_table(table) for table in tables if table)


def summary_table(measures: Measures) -> Table:
    """A row for each heuristic, and one for the best of the eight."""
    indices = range(len(measures.names))
    cells = measures.cells
    columns = {"Heuristic": [Entry(name) for name in measures.names]}
    where = f" in {count(len(cells), 'cell')}" if cells else ""
    notes = [f"{count(len(measures.records), 'instance')}{where}."]
    if measures.objective != PAPERS_OBJECTIVE:
        notes.append(f"Schedules are scored by their {measures.response_name}.")
    if max(measures.runs) > 1:
        notes.append("A heuristic with several runs counts with their mean.")
    shared = len(cells.keys() & PAPER_GRID) if measures.is_papers else 0
    ratios: dict[str, list[Entry]] = {}
    if shared:
        ratios = {"Ratio to paper": _ratios(measures)}
        notes.append(
            "Ratio to paper: a heuristic's mean tardiness here over its own in the paper's Table "
            "4, "
            f"mean of {count(shared, 'cell')}. Near 1, it behaves as published. It does not rank "
            "them."
        )
    errors = [percent(mean(measures.error[measures.has_error, index])) for index in indices]
    columns["Error %"] = _beside_paper(measures, errors, 5)
    columns["Best %"] = _beside_paper(measures, list(map(percent, measures.is_best.mean(0))), 6)
    notes.append(
        "Error: mean excess over the best of the paper's eight. Best: share of instances on which "
        "none of the eight does better."
    )
    if shared and shared == len(cells):
        notes.append("The paper's figures for the same cells are in brackets.")
    if not measures.has_error.all():
        left_out = count(int((~measures.has_error).sum()), "instance")
        or_failed = ", or all eight failed" if np.isnan(measures.total[:, -1]).any() else ""
        notes.append(f"The error leaves out {left_out} where the best is 0{or_failed}.")
    if measures.gaps is not None:
        columns |= _gap_columns(measures.gaps, indices)
        notes += _gap_notes(measures.gaps)
    if checks := [record.check for record in measures.records if record.check]:
        certified = sum(check.certifies_optimum for check in checks)
        notes.append(f"Certified optimal by the checker: {certified:,} of {len(checks):,}.")
        if failed := sum(check.failure is not None for check in checks):
            notes.append(f"It did not accept {count(failed, 'certificate')}.")
    columns |= ratios
    columns["Time ms"] = [Entry(number(1000 * mean(times), 2)) for times in measures.runtime.T]
    if (failures := np.isnan(measures.total).sum(axis=0)).any():
        columns["Failed"] = [Entry(f"{failed:,}") for failed in failures]
        notes.append("A failure counts against a heuristic's shares, and is left out of its means.")
    rows = list(zip(*columns.values(), strict=True))
    return Table("summary", "Summary", " ".join(notes), list(columns), rows)


def _ratios(measures: Measures) -> list[Entry]:
    published = paper_table(4)
    ratios = [
        measures.response[rows, : len(HEURISTICS)].mean(axis=0) / list(published[cell].values())
        for cell, rows in measures.cells.items()
        if cell in published
    ]
    others = len(measures.names) - len(HEURISTICS)
    return [Entry(number(ratio, 3)) for ratio in np.mean(ratios, axis=0)] + [
        Entry(MISSING)
    ] * others


def _beside_paper(measures: Measures, ours: list[str], table: int) -> list[Entry]:
    published, cells = paper_table(table), measures.cells
    theirs = {}
    if measures.is_papers and cells.keys() <= published.keys():
        for name in HEURISTICS:
            theirs[name] = number(float(np.mean([published[cell][name] for cell in cells])))
    return [Entry(text, theirs.get(name)) for name, text in zip(measures.names, ours, strict=True)]


def _gap_columns(gaps: Gaps, indices: range) -> dict[str, list[Entry]]:
    label = "" if gaps.exact else " (interval)"
    return {
        f"Gap %{label}": [Entry(bounded_percent(gaps.mean(i), gaps.exact)) for i in indices],
        f"{CONFIDENCE:.0%} CI": [Entry(percent_range(*gaps.confidence(i))) for i in indices],
        f"Optimal %{label}": [
            Entry(bounded_percent(gaps.share_optimal(i), gaps.exact)) for i in indices
        ],
    }


def _gap_notes(gaps: Gaps) -> list[str]:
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
