"""The benchmark of our exact methods beside their *peers*, SCIP and CP-SAT.

All get the same instances, cores and limits. Each is compared with ``columns``, our main method.

A *family* is a kind of job, such as those of one material.
"""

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
_SOLVERS = (*EXACT_METHODS, *_PEERS)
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
    able = [name for name in _SOLVERS if _can_minimise(name, objective)]
    solvers = _checked_solvers(solver or able, objective)
    tasks = []
    group_of = {}
    for shop_kind in kind or ["paper"]:
        drawn = arguments.draw_instances(
            sizes=size or ("20x5", "35x5"),
            wears=wear or ("none", "high"),
            tightnesses=tightness,
            replications=replications,
            seed=seed,
            releases=releases,
            kind=shop_kind,
            families=families,
        )
        for drawn_name, cell, drawn_instance in drawn:
            name = f"{shop_kind} {drawn_name}" if kind else drawn_name
            instance = _with_whole_times(drawn_instance).with_objective(objective)
            has_wear = cell.det != "none"
            group_of[name] = f"{cell.n}x{cell.m}, {'wear' if has_wear else 'no wear'}"
            for each in solvers:
                if _can_model(each, has_wear, bool(releases or families)):
                    tasks.append(_task(each, name, instance, time_limit, threads))
    if not tasks:
        raise InputError("cpsat needs --wear none, and scip takes no --releases and no --families")

    runs = run_tasks(tasks, log)
    by_group = report.grouped(runs, lambda run: group_of[run.task.name]) | {"All": runs}
    report.print_table(
        f"{objective}, {time_limit:g} s each, {threads} thread(s). The mean is geometric with a "
        f"shift of {_SHIFT_SECONDS:g} s, and counts a run without a proof at the limit:",
        [row for name, group in by_group.items() for row in _rows(name, group)],
    )
    report.print_environment(library for each in solvers for library in _PEERS.get(each, ()))
    report.exit_on_faults(runs)


def _with_whole_times(instance: Instance) -> Instance:
    """Return the instance with its base times rounded to whole numbers, which CP-SAT needs."""
    return instance.replace(processing=instance.processing.round())


def _task(solver: str, name: str, instance: Instance, time_limit: float, threads: int) -> Task:
    """Return the task that runs a solver, which is a peer or one of our methods, on an instance."""
    if solver in _PEERS:
        return Task(name, instance, Options(time_limit=time_limit, threads=threads), peer=solver)
    return Task(name, instance, Options(method=solver, time_limit=time_limit, threads=threads))


def shifted_mean(runs: list[Finished]) -> float:
    """Return the shifted geometric mean of the runs' seconds. An unproved run counts at its limit.

    The shift is added to each time and taken off the mean, so that tiny times do not dominate it.
    """
    charged = (
        result.seconds if result.proved else task.options.time_limit for task, result in runs
    )
    return statistics.geometric_mean(time + _SHIFT_SECONDS for time in charged) - _SHIFT_SECONDS


def _can_minimise(solver: str, objective: str) -> bool:
    """Return whether a solver takes this objective. Those with a position model take only some."""
    return objective in MODELLED_OBJECTIVES or solver not in (*FORMULATIONS, "scip")


def _can_model(solver: str, has_wear: bool, has_releases_or_families: bool) -> bool:
    """Return whether a solver's model can express an instance with these features.

    Only the peers are ruled out here. One of our methods that finds an instance too large refuses
    it when it runs, and the table shows that.
    """
    if solver == "cpsat":
        return not has_wear
    if solver == "scip":
        return not has_releases_or_families
    return True


def _checked_solvers(names: list[str], objective: str) -> list[str]:
    """Return the solvers' names without repeats. Refuse one that is unknown, unfit or missing."""
    for name in names:
        if name not in _SOLVERS:
            raise InputError(f"unknown solver {name!r}: choose from {', '.join(_SOLVERS)}")
        if not _can_minimise(name, objective):
            raise InputError(f"{name} cannot minimise {objective}: choose columns or cpsat")
        if not all(find_spec(library) for library in _PEERS.get(name, ())):
            raise InputError(f"{name} needs an extra: pip install '.[peers]' in the source folder")
    return list(dict.fromkeys(names))


def _rows(group: str, runs: list[Finished]) -> list[dict[str, str]]:
    """Return a table row for each solver, from the runs on the instances of one named group."""
    by_solver = report.grouped(runs, lambda run: run.task.solver)
    rows = []
    for solver, own in by_solver.items():
        names = {run.task.name for run in own}
        baseline = [run for run in by_solver.get("columns", ()) if run.task.name in names]
        row = {"Instances": group, "Solver": solver, **report.proved(own)}
        row["Mean s"] = report.seconds(shifted_mean(own))
        row["Ratio to columns"] = "-"
        if baseline:
            row["Ratio to columns"] = f"{shifted_mean(own) / shifted_mean(baseline):,.1f}"
        row["Better / worse than columns"] = _better_and_worse(own, baseline)
        row |= report.gaps(own) | report.memory(own)
        if all(run.result.failure == REFUSED for run in own):
            row = dict.fromkeys(row, "-") | {"Instances": group, "Solver": solver}
            row["Proved"] = "too large"
        rows.append(row)
    return rows


def _better_and_worse(runs: list[Finished], baseline: list[Finished]) -> str:
    """Return how many runs found a better schedule than the baseline's, and how many a worse."""
    baseline_totals = {task.name: result.total for task, result in baseline}
    better = 0
    worse = 0
    for task, result in runs:
        baseline_total = baseline_totals.get(task.name)
        if baseline_total is None or result.total is None:
            continue
        if report.exceeds(baseline_total, result.total):
            better += 1
        if report.exceeds(result.total, baseline_total):
            worse += 1
    return f"{better} / {worse}"
