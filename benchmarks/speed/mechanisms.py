"""What each mechanism of the solver buys: the same instances, with it and without."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.books import draw_book
from benchmarks.speed.runner import Finished, Task, run_tasks
from benchmarks.speed.switches import SWITCHES
from milp.options import Options
from wearcore.errors import InputError
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.shops import SHOP_KINDS

_SHIFT = 0.1
_SHAPES = ("backlog", "peak", "even")


def mechanisms(
    only: Annotated[list[str] | None, typer.Option(help="A mechanism. Repeatable.")] = None,
    seed: arguments.Seed = 0,
    time_limit: arguments.TimeLimit = 10,
    log: arguments.Log = None,
) -> None:
    """Switch each mechanism off, on the instances where it could matter."""
    for name in set(only or ()) - SWITCHES.keys():
        raise InputError(f"unknown mechanism {name!r}: choose from {', '.join(SWITCHES)}")
    options, chosen = Options(time_limit=time_limit), {n: SWITCHES[n] for n in only or SWITCHES}
    searching = Options(method="search", time_limit=time_limit / 2)
    tasks = [
        Task(f"{group} {number}", instance, searching if "search" in group else options, None, name)
        for number, (group, instance) in enumerate(_instances(seed))
        if (names := [name for name, switch in chosen.items() if group in switch.sets])
        for name in (None, *names)
    ]
    runs = run_tasks(tasks, log, fresh=False)
    by_switch, rows = report.grouped(runs, lambda run: run.task.without), []
    for name, switch in chosen.items():
        tried = {run.task.name for run in by_switch[name]}
        sides = [run for run in by_switch[None] if run.task.name in tried], by_switch[name]
        rows.append(
            {
                "Mechanism": name,
                "Instances": f"{len(tried)}: {', '.join(switch.sets)}",
                "Proved": " / ".join(str(sum(r.result.proved for r in side)) for side in sides),
                "Time without": f"{_mean_time(sides[1]) / _mean_time(sides[0]):.2f}",
                "Total without": f"{_mean_total(sides[1]) / _mean_total(sides[0]):.3f}",
                "Mean gap": " / ".join(report.gaps(side)["Mean gap"] for side in sides),
            }
        )
    report.print_table(f"With / without, {time_limit:g} s each, seed {seed}:", rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _mean_time(runs: list[Finished]) -> float:
    return statistics.geometric_mean(run.result.seconds + _SHIFT for run in runs)


def _mean_total(runs: list[Finished]) -> float:
    return statistics.geometric_mean((run.result.total or 0) + 1 for run in runs)


def _instances(seed: int) -> Iterator[tuple[str, Instance]]:
    for number, kind in enumerate(SHOP_KINDS):
        weights, wear, late = 1 + 4 * (number % 2), ("low", "high")[number // 2 % 2], number % 3 > 0
        tightness = 2.5 if late else 1.6

        shop = partial(
            generate, wear=wear, tightness=tightness, seed=seed, kind=kind, weights=weights
        )
        yield "grid", generate(100, 10, wear, (2, 3.5, 5)[number % 3], seed)
        yield "shops", shop(32, 4, wear="low", tightness=1.55)
        yield "shops", shop(42, 6, tightness=2.5)
        yield "products", shop(30 + 5 * (number % 2), 4, kind="products", replication=number)
        yield "search", shop(60, (3, 10)[number % 2], wear="low", tightness=1.55)
        yield "search with families", shop(50, 1, wear="none", families=50, tightness=1.6)
        book = partial(draw_book, shape=_SHAPES[number % 3], seed=10 * seed + number)
        yield "search with families", book(120, 6, has_moulds=True)
        yield "small books", book(50, 5, has_moulds=number % 2 == 0)
        yield "large books", book(100, 8, has_moulds=number % 2 == 1)
        yield "small", shop(24, 1, service=(5, 20) if number % 3 == 1 else None)
        yield "small", shop(24, 2)
        alike = shop(40, 2 + number % 3, wear="none", kind="identical", replication=number)
        yield "no wear", alike
        if late:
            yield "long", shop(80, 4)
            yield "large", generate(1500, 40, wear, 3.5, seed, number)
