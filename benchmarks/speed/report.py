"""Markdown output, and the checks that make a benchmark fail."""

import statistics
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from importlib import metadata
from typing import TypeVar

import typer

from benchmarks.environment import describe_environment
from benchmarks.speed.runner import REFUSED, Finished
from milp.result import OPTIMALITY_GAP

Key = TypeVar("Key", bound=Hashable)


def print_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Each row maps the column headings to its cells."""
    headings = list(rows[0])
    lines = [headings, ["---"] * len(headings), *([str(row[h]) for h in headings] for row in rows)]
    typer.echo(f"{title}\n")
    for cells in lines:
        typer.echo("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    typer.echo()


def print_environment(libraries: Iterable[str] = ()) -> None:
    facts = {**describe_environment(), **{name: metadata.version(name) for name in libraries}}
    typer.echo("Measured with " + ", ".join(f"{name} {fact}" for name, fact in facts.items()) + ".")


def grouped(runs: Iterable[Finished], key: Callable[[Finished], Key]) -> dict[Key, list[Finished]]:
    groups: dict[Key, list[Finished]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def seconds(value: float) -> str:
    return f"{value:.3f}" if value < 1 else f"{value:.1f}"


def proved(runs: Sequence[Finished]) -> dict[str, str]:
    return {"Proved": f"{sum(run.result.proved for run in runs)} of {len(runs)}"}


def times(runs: Sequence[Finished]) -> dict[str, str]:
    spent = [run.result.seconds for run in runs]
    figures = {"Median s": seconds(statistics.median(spent)), "Max s": seconds(max(spent))}
    if runs[0].task.options.certify:
        checks = [run.result.check_seconds or 0.0 for run in runs]
        figures["Median check s"] = seconds(statistics.median(checks))
        figures["Max check s"] = seconds(max(checks))
    return figures


def gaps(runs: Sequence[Finished]) -> dict[str, str]:
    final = [run.result.gap for run in runs]
    return {"Mean gap": f"{statistics.fmean(final):.2%}", "Max gap": f"{max(final):.2%}"}


def memory(runs: Sequence[Finished]) -> dict[str, str]:
    """The peak of the largest process, start-up included."""
    peak = max(run.result.memory for run in runs)
    return {"Peak MB": f"{peak:.0f}" if peak else "-"}


def exceeds(value: float, limit: float) -> bool:
    """Whether ``value`` is above ``limit`` by more than a proof's gap and six decimals allow."""
    return value > limit * (1 + OPTIMALITY_GAP) + 1e-6


def exit_on_faults(runs: Sequence[Finished], contradictions: Iterable[str] = ()) -> None:
    """Exit with 1 if a run crashed, or any bound is above any schedule of the same instance."""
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
