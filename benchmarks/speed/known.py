"""Instances whose values are known from elsewhere."""

import csv
import math
import statistics
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.gaps import relative_excess
from benchmarks.speed import report
from benchmarks.speed.arguments import Certify, Log, Method, Threads, TimeLimit
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.errors import InputError
from wearfiles import read

_OPTIMA, _UPPER_BOUNDS = "optima.csv", "best-known.csv"
_SLOWEST = 10


def known(
    folder: Path,
    method: Method = "auto",
    time_limit: TimeLimit = 120,
    threads: Threads = 1,
    match: Annotated[str, typer.Option(help="Only files that match, as in '20_02_*'.")] = "*",
    log: Log = None,
    certify: Certify = False,
) -> None:
    """Solve the instances in FOLDER, and exit with 1 if a known value is contradicted.

    FOLDER holds optima.csv (exact values) or best-known.csv (upper bounds), with the columns file
    and total_tardiness.
    """
    exact = (folder / _OPTIMA).is_file()
    values = _read_values(folder / (_OPTIMA if exact else _UPPER_BOUNDS))
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    tasks = [Task(name, read(folder / name), options) for name in values if fnmatch(name, match)]
    if not tasks:
        raise InputError(f"{folder}: no listed file matches {match!r}")
    runs = run_tasks(tasks, log, fresh=False)
    sizes = report.grouped(runs, lambda run: run.task.instance.processing.shape)
    groups = {**{f"{n}x{m}": sizes[n, m] for n, m in sorted(sizes)}, "All": runs}
    rows = [{"Size": size, **_summary(group, values)} for size, group in groups.items()]
    report.print_table(f"{options.method}, {time_limit:g} s each, {threads} thread(s):", rows)
    slowest = sorted(runs, key=lambda run: -run.result.seconds)[:_SLOWEST]
    report.print_table(
        "The slowest:",
        [
            {
                "File": task.name,
                "Seconds": report.seconds(result.seconds),
                "Gap": result.failure or ("proved" if result.proved else f"{result.gap:.2%}"),
            }
            for task, result in slowest
        ],
    )
    report.print_environment()
    report.exit_on_faults(runs, _contradictions(runs, values, exact))


def _read_values(path: Path) -> dict[str, float]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            values = {row["file"]: float(row["total_tardiness"]) for row in csv.DictReader(file)}
    except OSError:
        raise InputError(f"{path.parent} has no readable {_OPTIMA} or {_UPPER_BOUNDS}") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: each row needs a file and a total_tardiness") from None
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{path}: the value for {name} must be finite, and 0 or more")
    return values


def _summary(runs: list[Finished], values: dict[str, float]) -> dict[str, object]:
    pairs = [(result.total, values[task.name]) for task, result in runs if result.total is not None]
    # An excess over 0 has no percentage. Such a miss still counts as above the known value.
    excesses = [relative_excess(total, value) for total, value in pairs if value > 0]
    return {
        **report.proved(runs),
        **report.times(runs),
        **report.gaps(runs),
        "Above known": sum(report.exceeds(total, value) for total, value in pairs),
        "Below known": sum(report.exceeds(value, total) for total, value in pairs),
        "Mean excess": f"{statistics.fmean(excesses):.3%}" if excesses else "-",
    }


def _contradictions(runs: list[Finished], values: dict[str, float], exact: bool) -> Iterator[str]:
    for task, result in runs:
        value = values[task.name]
        if report.exceeds(result.bound, value):
            yield f"{task.name}: the bound {result.bound:.6f} is above the known {value:.6f}"
        if exact and result.total is not None and report.exceeds(value, result.total):
            yield f"{task.name}: a schedule of {result.total:.6f} beats the optimum {value:.6f}"
