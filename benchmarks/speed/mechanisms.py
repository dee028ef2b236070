"""The benchmark of what each mechanism of the solver buys: the same instances, with it and without.

The instances come in named *sets*. Each of the ``SWITCHES`` turns one mechanism off, and lists the
sets on which that could matter.
"""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.order_books import SHAPES, draw_book
from benchmarks.speed.runner import Finished, Task, run_tasks
from benchmarks.speed.switches import SWITCHES, Switch
from milp.options import Options
from wearcore.errors import InputError
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.random_shops import SHOP_KINDS

_SHIFT_SECONDS = 0.1


def mechanisms(
    only: Annotated[list[str] | None, typer.Option(help="A mechanism. Repeatable.")] = None,
    seed: arguments.Seed = 0,
    time_limit: arguments.TimeLimit = 10,
    log: arguments.Log = None,
) -> None:
    """Switch each mechanism off, on the instances where it could matter."""
    chosen = {}
    for name in only or SWITCHES:
        if name not in SWITCHES:
            raise InputError(f"unknown mechanism {name!r}: choose from {', '.join(SWITCHES)}")
        chosen[name] = SWITCHES[name]
    runs = run_tasks(_tasks(chosen, seed, time_limit), log, fresh=False)
    by_switch = report.grouped(runs, lambda run: run.task.without)
    rows = [_row(name, by_switch[None], by_switch[name]) for name in chosen]
    report.print_table(f"With / without, {time_limit:g} s each, seed {seed}:", rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _tasks(switches: dict[str, Switch], seed: int, time_limit: float) -> list[Task]:
    """Return tasks for each instance that a switch lists: with all mechanisms, and without each."""
    proving = Options(time_limit=time_limit)
    searching = Options(method="search", time_limit=time_limit / 2)
    tasks = []
    for number, (set_name, instance) in enumerate(_instances(seed)):
        options = searching if "search" in set_name else proving
        relevant = [name for name, switch in switches.items() if set_name in switch.sets]
        if relevant:
            for without in [None, *relevant]:
                tasks.append(Task(f"{set_name} {number}", instance, options, without=without))
    return tasks


def _row(mechanism: str, full_runs: list[Finished], without: list[Finished]) -> dict[str, str]:
    """Return the row that compares the runs without a mechanism with the full solver's.

    Of ``full_runs``, only those on the same instances count.
    """
    tried = {run.task.name for run in without}
    with_it = [run for run in full_runs if run.task.name in tried]
    sides = with_it, without
    return {
        "Mechanism": mechanism,
        "Instances": f"{len(tried)}: {', '.join(SWITCHES[mechanism].sets)}",
        "Proved": " / ".join(str(sum(run.result.proved for run in side)) for side in sides),
        "Time without": f"{_mean_time(without) / _mean_time(with_it):.2f}",
        "Total without": f"{_mean_total(without) / _mean_total(with_it):.3f}",
        "Mean gap": " / ".join(report.gaps(side)["Mean gap"] for side in sides),
    }


def _mean_time(runs: list[Finished]) -> float:
    """Return the geometric mean of the runs' seconds, shifted so that tiny ones count little."""
    return statistics.geometric_mean(run.result.seconds + _SHIFT_SECONDS for run in runs)


def _mean_total(runs: list[Finished]) -> float:
    """Return the geometric mean of the runs' values, with 1 added to each since some are 0."""
    return statistics.geometric_mean((run.result.total or 0) + 1 for run in runs)


def _instances(seed: int) -> Iterator[tuple[str, Instance]]:
    """Yield each instance of the benchmark, after the name of its set.

    There is a round for each kind of shop. The other factors cycle with the round's number, at
    different rates, so that each set mixes them.
    """
    for number, kind in enumerate(SHOP_KINDS):
        is_odd = number % 2 == 1
        is_late = number % 3 > 0
        wear = ("low", "high")[number // 2 % 2]
        shop = partial(
            generate,
            wear=wear,
            tightness=2.5 if is_late else 1.6,
            seed=seed,
            kind=kind,
            weights=5 if is_odd else 1,
        )
        book = partial(draw_book, shape=list(SHAPES)[number % 3], seed=10 * seed + number)

        yield "grid", generate(100, 10, wear, tightness=(2, 3.5, 5)[number % 3], seed=seed)
        yield "shops", shop(32, 4, wear="low", tightness=1.55)
        yield "shops", shop(42, 6, tightness=2.5)
        yield "products", shop(35 if is_odd else 30, 4, kind="products", replication=number)
        yield "search", shop(60, 10 if is_odd else 3, wear="low", tightness=1.55)
        yield "search with families", shop(50, 1, wear="none", families=50, tightness=1.6)
        yield "search with families", book(120, 6, has_moulds=True)
        yield "small books", book(50, 5, has_moulds=not is_odd)
        yield "large books", book(100, 8, has_moulds=is_odd)
        yield "small", shop(24, 1, service=(5, 20) if number % 3 == 1 else None)
        yield "small", shop(24, 2)
        yield "no wear", shop(40, 2 + number % 3, wear="none", kind="identical", replication=number)
        if is_late:
            yield "long", shop(80, 4)
            yield "large", generate(1500, 40, wear, tightness=3.5, seed=seed, replication=number)
