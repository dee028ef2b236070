"""The benchmark on generated instances that are shaped like real shops.

A shop's *load* is ``busy`` if few of its jobs must be late, and ``late`` if most must.

A *family* is a kind of job, such as those of one material.
"""

import itertools
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.errors import InputError
from wearcore.generator import generate
from wearcore.random_shops import SHOP_KINDS

_SIZES = ("20x2", "30x3", "40x5", "60x10", "60x3", "100x5")
# The generator's tightness for each load. The mean due date is at 70% of the horizon, or at 40%.
TIGHTNESS = {"busy": 1 / 0.7, "late": 2.5}
HEAVIEST = 5  # the greatest weight, in a shop that has weights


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
    """Measure proofs, times and gaps on every kind of shop, with few jobs late and with most."""
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    if load not in (None, *TIGHTNESS):
        raise InputError(f"the load must be busy or late, not {load!r}")
    loads = [load] if load else list(TIGHTNESS)
    tasks = []
    for (size_number, size_text), (kind_number, shop_kind), shop_load in itertools.product(
        enumerate(size or _SIZES), enumerate(kind or SHOP_KINDS), loads
    ):
        # As on a chessboard, half of the shops of each size and of each kind have weights.
        has_weights = (size_number + kind_number) % 2 == 1
        instance = generate(
            *arguments.parse_size(size_text),
            wear="low",
            tightness=TIGHTNESS[shop_load],
            seed=seed,
            kind=shop_kind,
            weights=HEAVIEST if has_weights else 1,
            families=families,
            downtime=downtime,
        )
        name = f"{shop_kind} {size_text} {shop_load}"
        tasks.append(Task(name, instance.with_objective(objective), options))
    runs = run_tasks(tasks, log, fresh=False)
    for shop_load in loads:
        chosen = [run for run in runs if run.task.name.endswith(shop_load)]
        by_size = report.grouped(chosen, lambda run: run.task.name.split()[1])
        rows = [{"Size": text, **_summary(group)} for text, group in by_size.items()]
        title = f"{shop_load}: {objective}, {method}, {time_limit:g} s each, seed {seed}:"
        report.print_table(title, rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _summary(runs: list[Finished]) -> dict[str, object]:
    """Return table cells with the proofs, times and gaps on the shops whose optimum is not 0."""
    positive = [run for run in runs if run.result.total != 0]
    figures = report.times(positive or runs) | report.gaps(positive or runs)
    return {"Optimum 0": len(runs) - len(positive), **report.proved(positive), **figures}
