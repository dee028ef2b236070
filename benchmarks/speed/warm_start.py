"""The benchmark of what a first schedule is worth to the position models, levels and compact.

They run on the first jobs of the paper's example. TR and UR are the paper's heuristics.
"""

from dataclasses import replace
from typing import Annotated

import typer

from benchmarks.speed import report
from benchmarks.speed.arguments import Log, TimeLimit
from benchmarks.speed.runner import Task, run_tasks
from milp.options import Options
from wearcore.instance import Instance
from wearfiles import example

_STARTS = {
    "cold": Options(warm_start=False),
    "TR/UR": Options(improve_start=False),
    "improved": Options(),
}


def warm_start(
    jobs: Annotated[
        list[int] | None,
        typer.Option(min=1, max=12, help="How many jobs. Repeatable. [default: 8, 10, 12]"),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(help="Repeatable. [default: levels, compact]")
    ] = None,
    time_limit: TimeLimit = 300,
    log: Log = None,
) -> None:
    """Compare time and nodes from no start, the best of TR/UR, and that after local search."""
    whole = example()
    tasks = []
    labels = []  # for each task, the first cells of its row
    for count in jobs or (8, 10, 12):
        instance = Instance(whole.processing[:count], whole.wear[:count], whole.due[:count])
        for model in method or ("levels", "compact"):
            for start, options in _STARTS.items():
                chosen = replace(options, method=model, time_limit=time_limit)
                tasks.append(Task(f"example-{count}", instance, chosen))
                labels.append({"Jobs": count, "Model": model, "Start": start})
    runs = run_tasks(tasks, log)
    rows = [
        {
            **label,
            "Seconds": report.seconds(result.seconds),
            "Nodes": result.nodes,
            "Total": result.failure or f"{result.total:.6f}",
            "Gap": report.gap_or_proved(result),
        }
        for label, (_, result) in zip(labels, runs, strict=True)
    ]
    report.print_table(f"The first jobs of the paper's example, {time_limit:g} s each:", rows)
    report.print_environment()
    report.exit_on_faults(runs)
