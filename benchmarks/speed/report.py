"""The benchmarks' tables in Markdown, and the checks that make a benchmark fail.

A row of a table maps column headings to cells. ``proved``, ``times``, ``gaps`` and ``memory`` each
sum up some runs as a few cells of a row.
"""

import statistics
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from importlib import metadata
from typing import TypeVar

import typer

from benchmarks.environment import describe_environment
from benchmarks.speed.runner import REFUSED, Finished, Measurement
from milp.result import OPTIMALITY_GAP

Key = TypeVar("Key", bound=Hashable)


def print_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Print a title and a Markdown table, whose columns are the keys of the first row."""
    headings = list(rows[0])
    lines = [headings, ["---"] * len(headings)]
    lines += [[str(row[heading]) for heading in headings] for row in rows]
    typer.echo(f"{title}\n")
    for cells in lines:
        typer.echo("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    typer.echo()


def print_environment(libraries: Iterable[str] = ()) -> None:
    """Print the versions and hardware of the measurements, with these further libraries."""
    facts = {**describe_environment(), **{name: metadata.version(name) for name in libraries}}
    typer.echo("Measured with " + ", ".join(f"{name} {fact}" for name, fact in facts.items()) + ".")


def grouped(runs: Iterable[Finished], key: Callable[[Finished], Key]) -> dict[Key, list[Finished]]:
    """Return the runs that have each key, with the keys in the order of their first runs."""
    groups: dict[Key, list[Finished]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def seconds(value: float) -> str:
    """Return seconds as text, with three decimals below one second and one above."""
    return f"{value:.3f}" if value < 1 else f"{value:.1f}"


def gap_or_proved(result: Measurement) -> str:
    """Return a run's remaining gap as a percentage, or "proved" if it proved its optimum."""
    return "proved" if result.proved else f"{result.gap:.2%}"


def proved(runs: Sequence[Finished]) -> dict[str, str]:
    """Return the cell that says how many of the runs proved their optimum."""
    return {"Proved": f"{sum(run.result.proved for run in runs)} of {len(runs)}"}


def times(runs: Sequence[Finished]) -> dict[str, str]:
    """Return cells with the median and the longest time to solve, and to check any certificates."""
    spent = [run.result.seconds for run in runs]
    figures = {"Median s": seconds(statistics.median(spent)), "Max s": seconds(max(spent))}
    if runs[0].task.options.certify:
        checks = [run.result.check_seconds or 0.0 for run in runs]
        figures["Median check s"] = seconds(statistics.median(checks))
        figures["Max check s"] = seconds(max(checks))
    return figures


def gaps(runs: Sequence[Finished]) -> dict[str, str]:
    """Return cells with the mean and the greatest gap between the runs' values and bounds."""
    final = [run.result.gap for run in runs]
    return {"Mean gap": f"{statistics.fmean(final):.2%}", "Max gap": f"{max(final):.2%}"}


def memory(runs: Sequence[Finished]) -> dict[str, str]:
    """Return the cell with the peak memory of the runs' largest process, start-up included."""
    peak = max(run.result.memory for run in runs)
    return {"Peak MB": f"{peak:.0f}" if peak else "-"}


def exceeds(value: float, limit: float) -> bool:
    """Return whether ``value`` is above ``limit`` by more than a proof's tolerance.

    A further millionth allows for known values that are printed to six decimals.
    """
    return value > limit * (1 + OPTIMALITY_GAP) + 1e-6


def exit_on_faults(runs: Sequence[Finished], contradictions: Iterable[str] = ()) -> None:
    """Print every fault, and exit with 1 if there is any.

    A fault is a run that failed, a bound above any run's schedule of the same instance, or one of
    the caller's own ``contradictions``. Refusing an instance as too large is no fault.
    """
    faults = [f"CONTRADICTION: {text}" for text in contradictions]
    for name, rivals in grouped(runs, lambda run: run.task.name).items():
        for task, result in rivals:
            if result.failure not in (None, REFUSED):
                faults.append(f"FAILURE: {name}: {task.solver}: {result.failure}")
            faults += [
                f"CONTRADICTION: {name}: {task.solver} proved a bound of {result.bound:.6f}, "
                f"but {other.solver} has a schedule of {found.total:.6f}"
                for other, found in rivals
                if found.total is not None and exceeds(result.bound, found.total)
            ]
    for fault in faults:
        typer.echo(fault, err=True)
    if faults:
        raise typer.Exit(1)
