"""The benchmark of how far the position models, ``levels`` and ``compact``, can go.

Those are the MILPs that assign jobs to positions on machines. They run on the packaged *reference
set*, whose proved optima check their answers.
"""

import statistics
from collections.abc import Iterator
from typing import Annotated

import typer

from benchmarks.cases import Draw
from benchmarks.reference import PACKAGED, read_entries
from benchmarks.speed import report
from benchmarks.speed.arguments import Log, Replications, Sizes, TimeLimit, parse_size
from benchmarks.speed.runner import Finished, Task, run_tasks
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
    """Time levels and compact on the reference set, and check them against its optima."""
    entries = read_entries(PACKAGED)
    draws = [case for case in entries if isinstance(case, Draw)]
    tasks = []
    optima = {}
    for size_text in size or ("20x5", "40x10", "35x5"):
        jobs, machines = parse_size(size_text)
        of_size = [draw for draw in draws if draw.size == (machines, jobs)]
        if not of_size:
            raise InputError(f"the reference set has no instances of {size_text}")
        for draw in of_size:
            if draw.replication < replications:
                optima[draw.stem] = entries[draw].optimum.value
                for model in method or ("levels", "compact"):
                    tasks.append(Task(draw.stem, draw.instance(), Options(model, time_limit)))
    runs = run_tasks(tasks, log, fresh=False)
    report.print_table(f"{time_limit:g} s each. A refusal counts at that limit:", _rows(runs))
    report.print_environment()
    report.exit_on_faults(runs, _disagreements(runs, optima))


def _rows(runs: list[Finished]) -> list[dict[str, object]]:
    """Return a table row for each size of instance and each model."""
    groups = report.grouped(runs, lambda run: (run.task.instance.processing.shape, run.task.solver))
    return [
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


def _disagreements(runs: list[Finished], optima: dict[str, float]) -> Iterator[str]:
    """Yield a message for each run with a bound above its optimum, or a schedule below it."""
    for task, result in runs:
        optimum = optima[task.name]
        beats_optimum = result.total is not None and report.exceeds(optimum, result.total)
        if beats_optimum or report.exceeds(result.bound, optimum):
            yield f"{task.name}: {task.solver} disagrees with the optimum {optimum:.6f}"
