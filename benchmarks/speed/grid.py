"""The benchmark on fresh instances from the paper's grid of sizes, wear and due-date tightness.

Its options lead beyond that grid, and compare thread counts, certified solves and services.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
such as those of one material.
"""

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
    """Measure proofs, times, gaps and memory. By default, on all 54 cells of the paper's grid."""
    drawn = arguments.draw_instances(
        sizes=size or _PAPER_SIZES,
        wears=wear or ("low", "high"),
        tightnesses=tightness,
        replications=replications,
        seed=seed,
        releases=releases,
        service=service,
        families=families,
    )
    tasks = [
        Task(name, instance.with_objective(objective), Options(method, time_limit, threads=count))
        for name, _, instance in drawn
        for count in dict.fromkeys(threads or (1,))
    ]
    if certify:
        # Each task is followed by its certified twin.
        tasks = [
            task._replace(options=replace(task.options, certify=certified))
            for task in tasks
            for certified in (False, True)
        ]
    every_run = run_tasks(tasks, log)
    runs = every_run
    if certify:
        runs = every_run[::2]
        report.print_table("Certificates:", _certificate_rows(runs, every_run[1::2]))
    title = f"{objective}, {method}, {time_limit:g} s each, seed {seed}, by"
    by_load = _rows(runs, "Jobs a machine", _jobs_a_machine)
    report.print_table(f"{title} jobs a machine:", by_load)
    by_size = _rows(runs, "Size", _size)
    report.print_table(f"{title} size:", by_size)
    if service is not None:
        report.print_table("What services save:", _service_savings(runs, log))
    report.print_environment()
    report.exit_on_faults(every_run)


def _certificate_rows(plain: list[Finished], certified: list[Finished]) -> list[dict[str, str]]:
    """Return table rows with the times to solve with a certificate, and to check it.

    Each is also given as a multiple of the time of the plain run on the same instance.
    """
    plain_seconds = {run.task.name: run.result.seconds for run in plain}
    by_load = report.grouped(certified, lambda run: _jobs_a_machine(run.task.instance))
    rows = []
    for load, runs in (by_load | {"All": certified}).items():
        solves = [result.seconds / plain_seconds[task.name] for task, result in runs]
        checks = [(result.check_seconds or 0) / plain_seconds[task.name] for task, result in runs]
        ratios = {
            "Solve / plain: median": statistics.median(solves),
            "most": max(solves),
            "Check / plain: median": statistics.median(checks),
        }
        row = {"Jobs a machine": load, **report.proved(runs), **report.times(runs)}
        rows.append(row | {name: f"{ratio:.2f}" for name, ratio in ratios.items()})
    return rows


def _jobs_a_machine(instance: Instance) -> str:
    """Return the number of jobs for each machine, as the label of a row."""
    return f"{instance.num_jobs / instance.num_machines:.3g}"


def _size(instance: Instance) -> str:
    """Return the instance's jobs and machines as the label of a row, such as ``75x5``."""
    return f"{instance.num_jobs}x{instance.num_machines}"


def _service_savings(runs: list[Finished], log: Path | None) -> list[dict[str, str]]:
    """Solve each run's instance again without services, and return rows of the share they save."""
    tasks = [task._replace(instance=task.instance.replace(service=None)) for task, _ in runs]
    unserviced_runs = run_tasks(tasks, log, fresh=False)
    shares: dict[str, list[float]] = {}
    for (task, serviced), (_, unserviced) in zip(runs, unserviced_runs, strict=True):
        if unserviced.total and serviced.total is not None:
            size, wear, *_ = task.name.split("-")
            shares.setdefault(f"{size} {wear}", []).append(1 - serviced.total / unserviced.total)
    if not shares:
        return [{"Size and wear": "none is late"}]
    return [
        {
            "Size and wear": name,
            "Mean": f"{statistics.fmean(saved):.1%}",
            "Most": f"{max(saved):.1%}",
        }
        for name, saved in shares.items()
    ]


def _rows(
    runs: list[Finished], heading: str, label: Callable[[Instance], str]
) -> list[dict[str, str]]:
    """Return a table row for each label of the instances and each number of threads.

    The labels go under ``heading``. A speed-up is against the first number of threads.
    """
    rows = []
    for name, group in report.grouped(runs, lambda run: label(run.task.instance)).items():
        by_threads = report.grouped(group, lambda run: run.task.options.threads)
        total_seconds = [sum(run.result.seconds for run in same) for same in by_threads.values()]
        for (threads, same), seconds in zip(by_threads.items(), total_seconds, strict=True):
            row = {heading: name, "Threads": str(threads), **report.proved(same)}
            row |= report.times(same) | report.gaps(same) | report.memory(same)
            if len(by_threads) > 1:
                row["Speed-up in total time"] = f"{total_seconds[0] / seconds:.2f}"
            rows.append(row)
    return rows
