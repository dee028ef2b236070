"""Our exact methods beside SCIP and CP-SAT, on the same instances, cores and limits."""

import statistics
from importlib.util import find_spec
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.runner import REFUSED, Finished, Task, run_tasks
from linearization.size import FORMULATIONS, MODELLED_OBJECTIVES
from milp.options import EXACT_METHODS, Options
from wearcore.errors import InputError
from wearcore.instance import Instance, checked_objective

# Each peer's module in this package, and the libraries that it needs.
_PEERS = {"scip": ("pyscipopt",), "cpsat": ("pyjobshop", "ortools")}
_SHIFT_SECONDS = 1.0


def peers(
    size: arguments.Sizes = None,
    wear: arguments.Wears = None,
    tightness: arguments.Tightnesses = None,
    replications: arguments.Replications = 1,
    seed: arguments.Seed = 0,
    solver: Annotated[
        list[str] | None,
        typer.Option(help="columns, levels, compact, scip or cpsat. Repeatable. [default: all]"),
    ] = None,
    time_limit: arguments.TimeLimit = 20,
    threads: arguments.Threads = 1,
    log: arguments.Log = None,
    kind: arguments.Kinds = None,
    releases: arguments.Releases = 0.0,
    families: arguments.Families = 0,
    objective: arguments.Objective = "tardiness",
) -> None:
    """Compare solvers, and cross-check their bounds.

    By default the sizes are 20x5 and 35x5, and the wear is none and high. CP-SAT runs only where
    there is no wear, and times are rounded to whole numbers for it. SCIP takes no release times
    and no families. Only columns and cpsat take the objectives late-jobs and makespan.
    """
    objective = checked_objective(objective)
    able = [name for name in (*EXACT_METHODS, *_PEERS) if _can_minimise(name, objective)]
    solvers = _checked(solver or able, objective)
    factors = size or ("20x5", "35x5"), wear or ("none", "high"), tightness, replications, seed
    drawn = (
        (
            f"{each} {name}" if kind else name,
            cell,
            _with_whole_times(instance).with_objective(objective),
        )
        for each in kind or ["paper"]
        for name, cell, instance in arguments.draw_instances(
            *factors, releases, None, each, families
        )
    )
    tasks, groups = [], {}
    for name, cell, instance in drawn:
        groups[name] = f"{cell.n}x{cell.m}, {'no wear' if cell.det == 'none' else 'wear'}"
        for each in solvers:
            if {"cpsat": cell.det == "none", "scip": not (releases or families)}.get(each, True):
                method, peer = ("auto", each) if each in _PEERS else (each, None)
                options = Options(method=method, time_limit=time_limit, threads=threads)
                tasks.append(Task(name, instance, options, peer))
    if not tasks:
        raise InputError("cpsat needs --wear none, and scip takes no --releases and no --families")
    runs = run_tasks(tasks, log)
    by_group = report.grouped(runs, lambda run: groups[run.task.name])
    report.print_table(
        f"{objective}, {time_limit:g} s each, {threads} thread(s). The mean is geometric with a "
        f"shift of {_SHIFT_SECONDS:g} s, and counts a run without a proof at the limit:",
        [row for name, group in {**by_group, "All": runs}.items() for row in _rows(name, group)],
    )
    report.print_environment(library for each in solvers for library in _PEERS.get(each, ()))
    report.exit_on_faults(runs)


def _with_whole_times(instance: Instance) -> Instance:
    return instance.replace(processing=instance.processing.round())


def shifted_mean(runs: list[Finished]) -> float:
    charged = (
        result.seconds if result.proved else task.options.time_limit for task, result in runs
    )
    return statistics.geometric_mean(time + _SHIFT_SECONDS for time in charged) - _SHIFT_SECONDS


def _can_minimise(solver: str, objective: str) -> bool:
    return objective in MODELLED_OBJECTIVES or solver not in (*FORMULATIONS, "scip")


def _checked(names: list[str], objective: str) -> list[str]:
    for name in names:
        if name not in (choices := (*EXACT_METHODS, *_PEERS)):
            raise InputError(f"unknown solver {name!r}: choose from {', '.join(choices)}")
        if not _can_minimise(name, objective):
            raise InputError(f"{name} cannot minimise {objective}: choose columns or cpsat")
        if not all(find_spec(library) for library in _PEERS.get(name, ())):
            raise InputError(f"{name} needs an extra: pip install '.[peers]' in the source folder")
    return list(dict.fromkeys(names))


def _rows(group: str, runs: list[Finished]) -> list[dict[str, str]]:
    by_solver, rows = report.grouped(runs, lambda run: run.task.solver), []
    for solver, own in by_solver.items():
        names = {run.task.name for run in own}
        ours = [run for run in by_solver.get("columns", ()) if run.task.name in names]
        row = {"Instances": group, "Solver": solver, **report.proved(own)}
        row["Mean s"] = report.seconds(shifted_mean(own))
        row["Ratio to columns"] = f"{shifted_mean(own) / shifted_mean(ours):,.1f}" if ours else "-"
        totals = {run.task.name: run.result.total for run in ours}
        pairs = [(totals.get(task.name), result.total) for task, result in own]
        known = [(a, b) for a, b in pairs if a is not None and b is not None]
        row["Better / worse than columns"] = " / ".join(
            str(sum(report.exceeds(*pair[::way]) for pair in known)) for way in (1, -1)
        )
        row |= report.gaps(own) | report.memory(own)
        if all(run.result.failure == REFUSED for run in own):
            row = dict.fromkeys(row, "-") | {"Instances": group, "Solver": solver}
            row["Proved"] = "too large"
        rows.append(row)
    return rows
