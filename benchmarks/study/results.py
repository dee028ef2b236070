"""``results.csv``, with a row for each instance and run, and a summary with one for each method."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.cases import PAPERS_OBJECTIVE, Draw, case_order, objective_field, schedule_text
from benchmarks.gaps import relative_excess
from benchmarks.spreadsheet import csv_table
from benchmarks.study.design import Design
from benchmarks.study.measures import Measures, mean
from benchmarks.study.record import Record
from benchmarks.study.store import GENERAL_FORMAT_VERSION, STUDY_FORMAT_VERSION, format_version
from benchmarks.trials import EXACT
from wearcore.atomic import write_atomically

RESULTS_FILE = "results.csv"
SUMMARY_FORMAT_VERSION = 1

_COLUMNS = (
    *("method", "mean_tardiness", "total_tardiness"),
    *("error", "gap", "gap_low", "gap_high", "optimum_status", "best_known", "lower_bound"),
    *("runtime", "failure", "seed", "variant", "format_version"),
)


def write_results(records: Sequence[Record], design: Design, folder: Path) -> None:
    columns = [*(name for name in records[0].case.to_dict() if name != "seed"), *_COLUMNS]
    version = format_version(design.settings())
    if version < GENERAL_FORMAT_VERSION:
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
    optimum, trials, best = record.optimum, dict(record.trials), record.best_of_eight
    shared = record.case.to_dict()
    if isinstance(record.case, Draw):
        shared["est"] = repr(record.case.cell.est).removesuffix(".0")
    if optimum is not None:
        trials[EXACT] = optimum.trial
        shared["optimum_status"] = optimum.status
        shared["best_known"], shared["lower_bound"] = optimum.value, optimum.lower_bound
    for name, trial in trials.items():
        for run in trial.each_run:
            row = shared | {"method": name, "runtime": f"{run.runtime:.4g}", "run_seed": run.seed}
            row["failure"] = run.failure
            if run.schedule is not None:
                row["schedule"] = schedule_text(run.schedule)
            if (total := run.total_tardiness) is not None:
                row["total_tardiness"], row["mean_tardiness"] = total, total / record.case.size[1]
            if (value := run.value) is not None:
                row["value"] = value
                row["error"] = None if math.isnan(best) else relative_excess(value, best)
                if optimum is not None:
                    row["gap_low"], row["gap_high"] = optimum.gap(value)
                    row["gap"] = row["gap_low"] if optimum.proved else None
            yield row


def write_summary(measures: Measures, path: Path) -> None:
    """Write each heuristic's means over instances that all have an optimum, proved or not."""
    gaps, rows = measures.gaps, []
    assert gaps is not None
    for column, name in enumerate(measures.names):
        row: dict[str, object] = {
            "heuristic": name,
            "instances": len(measures.records),
            "proved": int(gaps.proved.sum()),
            "failed": int(np.isnan(measures.total[:, column]).sum()),
            "error": mean(measures.error[measures.has_error, column]),
        }
        ends = {
            "gap": gaps.mean(column),
            "best_run_gap": measures.gaps_of(measures.best_run).mean(column),
            "worst_run_gap": measures.gaps_of(measures.worst_run).mean(column),
            "share_optimal": gaps.share_optimal(column),
        }
        for label, (low, high) in ends.items():
            row |= {f"{label}_low": low, f"{label}_high": high}
        row["runtime"] = mean(measures.runtime[:, column])
        row |= objective_field(measures.objective)
        rows.append(row | {"format_version": SUMMARY_FORMAT_VERSION})
    write_atomically(path, csv_table(list(rows[0]), rows))
