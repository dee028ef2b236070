"""Writing a study's figures as CSV, in full and as a summary.

``results.csv`` has a row for each run of each method on each instance. The summary has a row for
each heuristic. An *error* is a relative excess over the best of the paper's eight heuristics, and a
*gap* is one over the optimum. A gap has a low and a high end, which differ if that is unproved.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.cases import PAPERS_OBJECTIVE, Draw, case_order, objective_field, schedule_text
from benchmarks.gaps import relative_excess
from benchmarks.spreadsheet import csv_table
from benchmarks.study.design import Design
from benchmarks.study.measures import Gaps, Measures, mean
from benchmarks.study.record import Record
from benchmarks.study.store import GENERAL_FORMAT_VERSION, STUDY_FORMAT_VERSION, format_version
from benchmarks.trials import EXACT, Trial
from wearcore.atomic import write_atomically

RESULTS_FILE = "results.csv"
SUMMARY_FORMAT_VERSION = 1

_COLUMNS = (
    *("method", "mean_tardiness", "total_tardiness"),
    *("error", "gap", "gap_low", "gap_high", "optimum_status", "best_known", "lower_bound"),
    *("runtime", "failure", "seed", "variant", "format_version"),
)


def write_results(records: Sequence[Record], design: Design, folder: Path) -> None:
    """Write ``results.csv`` in the study's folder, in the order of the paper's tables."""
    columns = [*(name for name in records[0].case.to_dict() if name != "seed"), *_COLUMNS]
    version = format_version(design.settings())
    if version < GENERAL_FORMAT_VERSION:
        # Certificates raise the folder's version, but change nothing in this file.
        version = STUDY_FORMAT_VERSION
    else:
        columns += ["run_seed", "schedule"]
    if design.objective != PAPERS_OBJECTIVE:
        columns.insert(columns.index("method") + 1, "value")
    options = design.options
    shared = {"seed": options.seed, "variant": options.variant, "format_version": version}
    ordered = sorted(records, key=lambda record: case_order(record.case))
    rows = (row | shared for record in ordered for row in _rows(record))
    write_atomically(folder / RESULTS_FILE, csv_table(columns, rows))


def _rows(record: Record) -> Iterator[dict[str, object]]:
    """Yield a row for each run of each heuristic on one instance, and one for its optimum."""
    shared = record.case.to_dict()
    if isinstance(record.case, Draw):
        shared["est"] = repr(record.case.cell.est).removesuffix(".0")
    trials = dict(record.trials)
    optimum = record.optimum
    if optimum is not None:
        trials[EXACT] = optimum.trial
        shared["optimum_status"] = optimum.status
        shared["best_known"] = optimum.value
        shared["lower_bound"] = optimum.lower_bound
    for name, trial in trials.items():
        for run in trial.each_run:
            yield shared | {"method": name} | _run_cells(run, record)


def _run_cells(run: Trial, record: Record) -> dict[str, object]:
    """Return the cells that describe one run on the record's instance. A failed run has few."""
    cells: dict[str, object] = {
        "runtime": f"{run.runtime:.4g}",
        "run_seed": run.seed,
        "failure": run.failure,
    }
    if run.schedule is not None:
        cells["schedule"] = schedule_text(run.schedule)
    if run.total_tardiness is not None:
        _, num_jobs = record.case.size
        cells["total_tardiness"] = run.total_tardiness
        cells["mean_tardiness"] = run.total_tardiness / num_jobs
    if run.value is not None:
        best = record.best_of_eight
        cells["value"] = run.value
        cells["error"] = None if math.isnan(best) else relative_excess(run.value, best)
        if record.optimum is not None:
            cells["gap_low"], cells["gap_high"] = record.optimum.gap(run.value)
            cells["gap"] = cells["gap_low"] if record.optimum.proved else None
    return cells


def write_summary(measures: Measures, path: Path) -> None:
    """Write each heuristic's means over instances that all have an optimum, proved or not."""
    gaps = measures.gaps
    assert gaps is not None
    rows = [_summary_row(measures, gaps, column) for column in range(len(measures.names))]
    write_atomically(path, csv_table(list(rows[0]), rows))


def _summary_row(measures: Measures, gaps: Gaps, column: int) -> dict[str, object]:
    """Return the summary's row for the heuristic in this column of the measures."""
    row: dict[str, object] = {
        "heuristic": measures.names[column],
        "instances": len(measures.records),
        "proved": int(gaps.proved.sum()),
        "failed": int(np.isnan(measures.total[:, column]).sum()),
        "error": mean(measures.error[measures.has_error, column]),
    }
    intervals = {
        "gap": gaps.mean(column),
        "best_run_gap": measures.gaps_of(measures.best_run).mean(column),
        "worst_run_gap": measures.gaps_of(measures.worst_run).mean(column),
        "share_optimal": gaps.share_optimal(column),
    }
    for label, (low, high) in intervals.items():
        row |= {f"{label}_low": low, f"{label}_high": high}
    row["runtime"] = mean(measures.runtime[:, column])
    row |= objective_field(measures.objective)
    row["format_version"] = SUMMARY_FORMAT_VERSION
    return row
