"""How far the position models go on the reference set."""

import statistics
from typing import Annotated

import typer

from benchmarks.cases import Draw
from benchmarks.reference import PACKAGED, read_entries
from benchmarks.speed import report
from benchmarks.speed.arguments import Log, Replications, Sizes, TimeLimit, parse_size
from benchmarks.speed.runner import Task, run_tasks
from milp.options import Options
from wearcore.errors import InputError


def positions(
    size: Sizes = None,
    method: Annotated[
        list[str] | None, typer.Option(help="Repeatable. [default: levels, compact]")
    ] = None,
    replications: Replications = 4,
    time_limit: TimeLimit = 60,
    log: Log = None,
) -> None:
    """Proofs and times of levels and compact on the reference set, checked against its optima."""
    entries, tasks, optima = read_entries(PACKAGED), [], {}
    for text in size or ("20x5", "40x10", "35x5"):
        jobs, machines = parse_size(text)
        draws = [c for c in entries if isinstance(c, Draw) and c.size == (machines, jobs)]
        if not draws:
            raise InputError(f"the reference set has no instances of {text}")
        for draw in (draw for draw in draws if draw.replication < replications):
            optima[draw.stem] = entries[draw].optimum.value
            for model in method or ("levels", "compact"):
                tasks.append(Task(draw.stem, draw.instance(), Options(model, time_limit)))
    runs = run_tasks(tasks, log, fresh=False)
    groups = report.grouped(runs, lambda run: (run.task.instance.processing.shape, run.task.solver))
    rows = [
        {
            "Size": f"{jobs} x {machines}",
            "Model": model,
            **report.proved(group),
            "Refused": sum(run.result.total is None for run in group),
            **report.times(group),
            "Geometric mean s": report.seconds(
                statistics.geometric_mean(run.result.seconds for run in group)
            ),
        }
        for ((jobs, machines), model), group in groups.items()
    ]
    report.print_table(f"{time_limit:g} s each. A refusal counts at that limit:", rows)
    report.print_environment()
    report.exit_on_faults(
        runs,
        (
            f"{task.name}: {task.solver} disagrees with the optimum {optima[task.name]:.6f}"
            for task, result in runs
            if report.exceeds(result.bound, optima[task.name])
            or (result.total is not None and report.exceeds(optima[task.name], result.total))
        ),
    )
