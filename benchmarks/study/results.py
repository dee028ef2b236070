"""``results.csv``: a row for each instance and method."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.draws import cell_order
from benchmarks.gaps import relative_excess
from benchmarks.study.record import Record
from benchmarks.study.store import STUDY_FORMAT_VERSION
from benchmarks.trials import EXACT, Trial
from wearcore.atomic import write_atomically

RESULTS_FILE = "results.csv"

_COLUMNS = (
    *("est", "det", "m", "n", "replication", "method", "mean_tardiness", "total_tardiness"),
    *("error", "gap", "gap_low", "gap_high", "optimum_status", "best_known", "lower_bound"),
    *("runtime", "failure", "seed", "variant", "format_version"),
)


def write_results(records: Iterable[Record], variant: str, folder: Path) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    shared = {"variant": variant, "format_version": STUDY_FORMAT_VERSION}
    for record in sorted(records, key=lambda r: (cell_order(r.draw.cell), r.draw.replication)):
        writer.writerows(row | shared for row in _rows(record))
    write_atomically(folder / RESULTS_FILE, text.getvalue().encode())


def _rows(record: Record) -> Iterator[dict[str, object]]:
    optimum, trials, best = record.optimum, dict(record.trials), record.best_of_eight
    shared = record.draw.to_dict() | {"est": repr(record.draw.cell.est).removesuffix(".0")}
    if optimum is not None:
        trials[EXACT] = Trial(optimum.runtime, optimum.total_tardiness)
        shared["optimum_status"] = optimum.status
        shared["best_known"], shared["lower_bound"] = optimum.total_tardiness, optimum.lower_bound
    for name, trial in trials.items():
        row = shared | {"method": _as_text(name), "runtime": f"{trial.runtime:.4g}"}
        if (total := trial.total_tardiness) is None:
            row["failure"] = _as_text(trial.failure or "")
        else:
            row["total_tardiness"], row["mean_tardiness"] = total, total / record.draw.cell.n
            row["error"] = relative_excess(total, best)
            if optimum is not None:
                row["gap_low"], row["gap_high"] = optimum.gap(total)
                row["gap"] = row["gap_low"] if optimum.proved else None
        yield row


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(tuple("=+-@")) else text
