"""The benchmark on a folder of instances whose values are known from elsewhere.

The folder's *listing* gives each instance a lower and an upper value for its optimum. Those come
from proved optima, from best known schedules, or from a pair of published bounds.
"""

import statistics
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.gaps import relative_excess
from benchmarks.speed import report
from benchmarks.speed.arguments import Certify, Log, Method, Threads, TimeLimit
from benchmarks.speed.listing import Known, Listing, read_listing
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.errors import InputError
from wearfiles import read

_SLOWEST = 10  # how many runs are listed one by one
# Published bounds come from MILP solvers that stop at this gap, and are printed to six digits.
_PUBLISHED_GAP = 1e-4
_PRINTED_PRECISION = 1e-5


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

    FOLDER holds optima.csv (exact values) or best-known.csv (upper bounds). Their columns are file
    and one of total_tardiness, late_jobs, total_completion and makespan, which gives the objective.
    Or it holds bounds.csv, with file, lower_bound and upper_bound, which are trusted to 1e-4.
    """
    listing = read_listing(folder)
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    tasks = [
        Task(name, read(folder / name, objective=listing.objective), options)
        for name in listing.known
        if fnmatch(name, match)
    ]
    if not tasks:
        raise InputError(f"{folder}: no listed file matches {match!r}")
    runs = run_tasks(tasks, log, fresh=False)
    title = f"{options.method}, {time_limit:g} s each, {threads} thread(s):"
    report.print_table(title, _summary_rows(runs, listing))
    report.print_table("The slowest:", _slowest_rows(runs))
    report.print_environment()
    report.exit_on_faults(runs, _contradictions(runs, listing))


def _summary_rows(runs: list[Finished], listing: Listing) -> list[dict[str, object]]:
    """Return a table row for each size of instance, and one for all.

    With published bounds, there are also rows for the instances published as solved and as open.
    """
    by_size = report.grouped(runs, lambda run: run.task.instance.processing.shape)
    groups = {f"{jobs}x{machines}": by_size[jobs, machines] for jobs, machines in sorted(by_size)}
    groups["All"] = runs
    compare = _against_values
    if listing.has_bounds:
        compare = _against_bounds
        groups |= report.grouped(runs, lambda run: _published_status(listing.known[run.task.name]))
    return [
        {
            "Size": name,
            **report.proved(group),
            **report.times(group),
            **compare(group, listing.known),
        }
        for name, group in groups.items()
    ]


def _slowest_rows(runs: list[Finished]) -> list[dict[str, str]]:
    """Return a table row for each of the slowest runs."""
    slowest = sorted(runs, key=lambda run: -run.result.seconds)[:_SLOWEST]
    return [
        {
            "File": task.name,
            "Seconds": report.seconds(result.seconds),
            "Gap": result.failure or report.gap_or_proved(result),
        }
        for task, result in slowest
    ]


def _published_status(known: Known) -> str:
    """Return a row's label for an instance: solved if its published bounds meet, and else open."""
    is_closed = known.lower >= known.upper * (1 - _PUBLISHED_GAP - _PRINTED_PRECISION)
    return "Published as solved" if is_closed else "Published as open"


def _found_and_known(runs: list[Finished], known: dict[str, Known]) -> list[tuple[float, float]]:
    """Return the value of each schedule that was found, paired with the best known value."""
    return [(run.total, known[task.name].upper) for task, run in runs if run.total is not None]


def _against_values(runs: list[Finished], known: dict[str, Known]) -> dict[str, object]:
    """Return table cells that compare the runs' schedules with optimal or best known values."""
    pairs = _found_and_known(runs, known)
    # An excess over 0 has no percentage. Such a miss still counts as above the known value.
    excesses = [relative_excess(total, value) for total, value in pairs if value > 0]
    return {
        **report.gaps(runs),
        "Above known": sum(report.exceeds(total, value) for total, value in pairs),
        "Below known": sum(report.exceeds(value, total) for total, value in pairs),
        "Mean excess": f"{statistics.fmean(excesses):.3%}" if excesses else "-",
    }


def _against_bounds(runs: list[Finished], known: dict[str, Known]) -> dict[str, object]:
    """Return table cells that compare the runs' schedules and bounds with published ones."""
    excesses = [relative_excess(total, value) for total, value in _found_and_known(runs, known)]
    bounds = [(result.bound, known[task.name].lower) for task, result in runs]
    ratios = [ours / theirs for ours, theirs in bounds if theirs > 0]
    gaps = [run.result.gap for run in runs]

    def tally(margin: float) -> str:
        """Return how many schedules are better and how many worse by over this relative margin."""
        better = sum(excess < -margin for excess in excesses)
        worse = sum(excess > margin for excess in excesses)
        return f"{better} / {worse}"

    return {
        "Better / worse": tally(_PRINTED_PRECISION),
        f"By over {_PUBLISHED_GAP:.2%}": tally(_PUBLISHED_GAP),
        "Worst excess": f"{max(excesses):.3%}" if excesses else "-",
        "Least bound ratio": f"{min(ratios):.5f}" if ratios else "-",
        "Median gap": f"{statistics.median(gaps):.3%}",
        "Max gap": f"{max(gaps):.3%}",
    }


def _contradictions(runs: list[Finished], listing: Listing) -> Iterator[str]:
    """Yield a message for each bound above a known value, and each schedule below a known bound."""
    slack = _PUBLISHED_GAP if listing.has_bounds else 0.0
    for task, result in runs:
        lower, upper = listing.known[task.name]
        if report.exceeds(result.bound, upper * (1 + slack)):
            yield f"{task.name}: the bound {result.bound:.6f} is above the known {upper:.6f}"
        if result.total is not None and report.exceeds(lower * (1 - slack), result.total):
            beaten = "optimum" if lower == upper else "known bound"
            yield f"{task.name}: a schedule of {result.total:.6f} beats the {beaten} {lower:.6f}"
