"""Instances shaped like real shops."""

import itertools
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.errors import InputError
from wearcore.generator import generate
from wearcore.shops import SHOP_KINDS

_SIZES = ("20x2", "30x3", "40x5", "60x10", "60x3", "100x5")
# The mean due date is at 70% of the horizon, or at 40%.
_TIGHTNESS = {"busy": 1 / 0.7, "late": 2.5}
_HEAVIEST = 5


def shops(
    size: arguments.Sizes = None,
    kind: arguments.Kinds = None,
    seed: arguments.Seed = 0,
    method: arguments.Method = "auto",
    time_limit: arguments.TimeLimit = 30,
    log: arguments.Log = None,
    certify: arguments.Certify = False,
    threads: arguments.Threads = 1,
    families: arguments.Families = 0,
    downtime: arguments.Downtime = 0.0,
    load: Annotated[str | None, typer.Option(help="Only busy, or only late.")] = None,
    objective: arguments.Objective = "tardiness",
) -> None:
    """Proofs, times and gaps on every kind of shop, with few jobs late and with most."""
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    if load not in (None, *_TIGHTNESS):
        raise InputError(f"the load must be busy or late, not {load!r}")
    tasks, loads = [], [load] if load else list(_TIGHTNESS)
    for (row, text), (column, name), load in itertools.product(
        enumerate(size or _SIZES), enumerate(kind or SHOP_KINDS), loads
    ):
        weights = _HEAVIEST if (row + column) % 2 else 1
        instance = generate(
            *arguments.parse_size(text),
            "low",
            _TIGHTNESS[load],
            seed,
            kind=name,
            weights=weights,
            families=families,
            downtime=downtime,
        )
        tasks.append(Task(f"{name} {text} {load}", instance.with_objective(objective), options))
    runs = run_tasks(tasks, log, fresh=False)
    for load in loads:
        chosen = [run for run in runs if run.task.name.endswith(load)]
        by_size = report.grouped(chosen, lambda run: run.task.name.split()[1])
        rows = [{"Size": text, **_summary(group)} for text, group in by_size.items()]
        title = f"{load}: {objective}, {method}, {time_limit:g} s each, seed {seed}:"
        report.print_table(title, rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _summary(runs: list[Finished]) -> dict[str, object]:
    positive = [run for run in runs if run.result.total != 0]
    figures = report.times(positive or runs) | report.gaps(positive or runs)
    return {"Optimum 0": len(runs) - len(positive), **report.proved(positive), **figures}
