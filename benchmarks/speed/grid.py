"""Fresh instances on the paper's grid, and beyond it."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.generator import PAPER_GRID
from wearcore.instance import Instance

_PAPER_SIZES = tuple(dict.fromkeys(f"{cell.n}x{cell.m}" for cell in PAPER_GRID))


def grid(
    size: arguments.Sizes = None,
    wear: arguments.Wears = None,
    tightness: arguments.Tightnesses = None,
    replications: arguments.Replications = 2,
    seed: arguments.Seed = 0,
    method: arguments.Method = "auto",
    time_limit: arguments.TimeLimit = 120,
    threads: Annotated[
        list[int] | None, typer.Option(help="Repeat it to compare thread counts. [default: 1]")
    ] = None,
    log: arguments.Log = None,
    releases: arguments.Releases = 0.0,
    service: Annotated[
        str | None, typer.Option(help="As for wearsched generate. Also reports what services save.")
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Also solve with a certificate, and check that.")
    ] = False,
    families: arguments.Families = 0,
    objective: arguments.Objective = "tardiness",
) -> None:
    """Proofs, times, gaps and memory. By default, on all 54 cells of the paper's grid."""
    drawn = arguments.draw_instances(
        size or _PAPER_SIZES,
        wear or ("low", "high"),
        tightness,
        replications,
        seed,
        releases,
        service,
        families=families,
    )
    tasks = [
        Task(name, instance.with_objective(objective), Options(method, time_limit, threads=count))
        for name, _, instance in drawn
        for count in dict.fromkeys(threads or (1,))
    ]
    if certify:
        tasks = [
            task._replace(options=replace(task.options, certify=certified))
            for task in tasks
            for certified in (False, True)
        ]
    runs = every_run = run_tasks(tasks, log)
    if certify:
        runs = every_run[::2]
        report.print_table("Certificates:", _certificates(runs, every_run[1::2]))
    title = f"{objective}, {method}, {time_limit:g} s each, seed {seed}, by"
    by_load = _rows(runs, "Jobs a machine", _jobs_a_machine)
    report.print_table(f"{title} jobs a machine:", by_load)
    by_size = _rows(runs, "Size", lambda i: f"{i.num_jobs}x{i.num_machines}")
    report.print_table(f"{title} size:", by_size)
    if service is not None:
        report.print_table("What services save:", _savings(runs, log))
    report.print_environment()
    report.exit_on_faults(every_run)


def _certificates(plain: list[Finished], certified: list[Finished]) -> list[dict[str, str]]:
    usual = {run.task.name: run.result.seconds for run in plain}
    loads = report.grouped(certified, lambda run: _jobs_a_machine(run.task.instance))
    rows = []
    for load, runs in (loads | {"All": certified}).items():
        solves = [result.seconds / usual[task.name] for task, result in runs]
        checks = [(result.check_seconds or 0) / usual[task.name] for task, result in runs]
        ratios = {
            "Solve / plain: median": statistics.median(solves),
            "most": max(solves),
            "Check / plain: median": statistics.median(checks),
        }
        row = {"Jobs a machine": load, **report.proved(runs), **report.times(runs)}
        rows.append(row | {name: f"{ratio:.2f}" for name, ratio in ratios.items()})
    return rows


def _jobs_a_machine(instance: Instance) -> str:
    return f"{instance.num_jobs / instance.num_machines:.3g}"


def _savings(runs: list[Finished], log: Path | None) -> list[dict[str, str]]:
    tasks = [task._replace(instance=task.instance.replace(service=None)) for task, _ in runs]
    shares: dict[str, list[float]] = {}
    for (task, serviced), (_, plain) in zip(runs, run_tasks(tasks, log, fresh=False), strict=True):
        if plain.total and serviced.total is not None:
            size, wear, *_ = task.name.split("-")
            shares.setdefault(f"{size} {wear}", []).append(1 - serviced.total / plain.total)
    return [
        {
            "Size and wear": name,
            "Mean": f"{statistics.fmean(saved):.1%}",
            "Most": f"{max(saved):.1%}",
        }
        for name, saved in shares.items()
    ] or [{"Size and wear": "none is late"}]


def _rows(
    runs: list[Finished], heading: str, label: Callable[[Instance], str]
) -> list[dict[str, str]]:
    rows = []
    for name, group in report.grouped(runs, lambda run: label(run.task.instance)).items():
        by_threads = report.grouped(group, lambda run: run.task.options.threads)
        spent = [sum(run.result.seconds for run in same) for same in by_threads.values()]
        for (threads, same), total in zip(by_threads.items(), spent, strict=True):
            row = {heading: name, "Threads": str(threads), **report.proved(same)}
            row |= report.times(same) | report.gaps(same) | report.memory(same)
            if len(by_threads) > 1:
                row["Speed-up in total time"] = f"{spent[0] / total:.2f}"
            rows.append(row)
    return rows
