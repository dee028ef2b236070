"""Instances shaped like real order books: a crowd of orders that are due together, and then slack.

Times are hours, and orders are due when a day's two shifts end. Each order has a mould, which
fits the small machines, or the large ones, or now and then all.
"""

import functools
import itertools
import statistics
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.streams import uniforms

_SIZES = ("40x3", "60x5", "100x8", "160x10")
# When the crowd is due, as a share of the horizon. An even book has none.
_CROWDS = {"backlog": 0.1, "peak": 0.35, "even": None}
_CROWDED_SHARE = 0.3
_CHANGEOVER = 1.5
_ORDERS_PER_MOULD = 4
_SHORTEST, _LONGEST = 3, 17
_WEAR_PER_HOUR = np.array([0.0006, 0.001, 0.003])
_SHIFTS = 16  # hours a day
# A shop with moulds and this many machines counts its nights, in which only the last one works.
_MACHINES_FOR_NIGHTS = 8


def books(
    size: arguments.Sizes = None,
    seed: arguments.Seed = 0,
    method: arguments.Method = "auto",
    time_limit: arguments.TimeLimit = 30,
    log: arguments.Log = None,
    certify: arguments.Certify = False,
    threads: arguments.Threads = 1,
    beside_search: Annotated[
        bool, typer.Option("--beside-search", help="Also run local search, with half the time.")
    ] = False,
    beside_cpsat: Annotated[
        bool, typer.Option("--beside-cpsat", help="Take out wear and services, and run CP-SAT too.")
    ] = False,
) -> None:
    """Proofs, gaps and plans on order books, without moulds and with."""
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    tasks = []
    for text, has_moulds, shape in itertools.product(size or _SIZES, (False, True), _CROWDS):
        instance = draw_book(*arguments.parse_size(text), shape, has_moulds, seed)
        if beside_cpsat:
            instance = as_cpsat_takes_it(instance)
        name = f"{shape} {text} {'moulds' if has_moulds else 'plain'}"
        tasks.append(Task(name, instance, options))
        if beside_search:
            tasks.append(Task(name, instance, Options(method="search", time_limit=time_limit / 2)))
        if beside_cpsat:
            tasks.append(Task(name, instance, options, peer="cpsat"))
    runs = run_tasks(tasks, log, fresh=beside_cpsat)
    per_book = 1 + beside_search + beside_cpsat
    judged, *rivals = (runs[place::per_book] for place in range(per_book))
    groups = report.grouped(judged, lambda run: run.task.name.split(maxsplit=1)[1])
    rows = []
    for name, group in (groups | {"All": judged}).items():
        row = {"Books": name, **_summary(group)}
        for rival in rivals:
            row |= _beside(group, rival)
        rows.append(row)
    report.print_table(f"{method}, {time_limit:g} s each, seed {seed}:", rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _summary(runs: list[Finished]) -> dict[str, object]:
    """Return the proofs and the gaps of the books that cost anything."""
    costly = [run for run in runs if run.result.total != 0]
    row: dict[str, object] = {"Optimum 0": len(runs) - len(costly), **report.proved(costly)}
    row["Median gap"] = f"{statistics.median(run.result.gap for run in costly or runs):.2%}"
    return row | report.gaps(costly or runs)


def _beside(runs: list[Finished], rival: list[Finished]) -> dict[str, object]:
    """Return how some runs compare with another solver's on the same books."""
    theirs = {run.task.name: run.result for run in rival}
    pairs = [(run.result, theirs[run.task.name]) for run in runs]
    # One is added to each total, since some are 0.
    ratios = [((ours.total or 0) + 1) / ((other.total or 0) + 1) for ours, other in pairs]
    name = rival[0].task.solver
    return {
        f"Total over {name}: mean": f"{statistics.geometric_mean(ratios):.3f}",
        f"Total over {name}: worst": f"{max(ratios):.3f}",
        f"Gap of {name}: median": f"{statistics.median(other.gap for _, other in pairs):.2%}",
        f"Gap of {name}: smaller": sum(other.gap < ours.gap for ours, other in pairs),
    }


def as_cpsat_takes_it(book: Instance) -> Instance:
    """Return a book without wear and services, with its times in whole hundredths."""
    floor: dict[str, Any] = {}
    if book.changeovers:
        floor = {"family": book.family, "changeover": round(100 * _CHANGEOVER)}
    return Instance(
        processing=np.round(100 * book.processing),
        wear=None,
        due=100 * book.due,
        weights=book.weights,
        release=100 * book.release,
        downtime=[100 * np.reshape(spans, (-1, 2)) for spans in book.downtime],
        **floor,
    )


def draw_book(jobs: int, machines: int, shape: str, has_moulds: bool, seed: int) -> Instance:
    """Return a book. With moulds, it has changeovers, services, releases and downtime too."""
    draw = functools.partial(_draw, f"book/{seed}/{shape}/{jobs}/{machines}/{has_moulds}")
    moulds = max(1, jobs // _ORDERS_PER_MOULD)
    mould = (moulds * draw("mould", jobs)).astype(np.int64)
    hours = _SHORTEST + (_LONGEST - _SHORTEST) * draw("hours", jobs)
    pace = 1 + 0.1 * draw("pace", machines)
    rate = _WEAR_PER_HOUR[(len(_WEAR_PER_HOUR) * draw("wear", moulds)).astype(np.int64)]
    wear = np.round(1 - (1 - rate[mould]) ** hours, 4)
    load = (1.45 if has_moulds else 1.3) * (_SHORTEST + _LONGEST) / 2 * jobs / machines
    days = load / _SHIFTS
    day_length = 24 if has_moulds and machines >= _MACHINES_FOR_NIGHTS else _SHIFTS
    due_day = days * _due_shares(_CROWDS[shape], draw("crowd", jobs), draw("due", jobs))
    due = day_length * np.floor(due_day) + _SHIFTS
    floor: dict[str, Any] = {}
    if has_moulds:
        floor = {
            "family": [f"T{number}" for number in mould],
            "changeover": _CHANGEOVER,
            "service": 3,
            "performance": np.round(0.8 + 0.2 * draw("performance", machines), 2),
            "release": np.maximum(0, due - 3 * day_length) * (draw("release", jobs) < 0.15),
            "downtime": _downtime(machines, day_length, int(3 * days)),
        }
    return Instance(
        processing=np.round(np.outer(hours, pace), 2),
        wear=np.tile(wear[:, None], machines),
        due=due,
        weights=_weights(draw("weight", jobs)),
        eligible=_fits(machines, draw("size", moulds), draw("universal", 1).item() < 0.5)[mould],
        **floor,
    )


def _draw(key: str, name: str, count: int) -> Floats:
    return uniforms(f"{key}/{name}", count)


def _due_shares(crowd: float | None, crowd_draws: Floats, draws: Floats) -> Floats:
    """Return each order's due date as a share of the horizon."""
    if crowd is None:
        return -0.03 + 0.93 * draws
    around_crowd = [NormalDist(crowd, 0.08).inv_cdf(max(draw, 1e-9)) for draw in draws.tolist()]
    return np.where(crowd_draws < _CROWDED_SHARE, around_crowd, 0.05 + 1.05 * draws)


def _weights(draws: Floats) -> Ints:
    """Return 5 for 15% of the orders, 2 for 60%, and 1 for the rest."""
    return np.array([5, 2, 1])[np.searchsorted([0.15, 0.75], draws)]


def _fits(machines: int, draws: Floats, has_universal_moulds: bool) -> Bools:
    """Return which machines each mould fits. From five machines on, there are two sizes."""
    small = machines if machines < 5 else round(0.6 * machines)
    fits: Bools = (draws * machines < small)[:, None] == (np.arange(machines) < small)
    fits[:2] |= has_universal_moulds
    return fits


def _downtime(machines: int, day_length: int, days: int) -> list[list[list[int]]]:
    """Return the nights of all machines but the last, or else one lost shift of the first."""
    if day_length == _SHIFTS:
        return [[[32, 40]]] + [[]] * (machines - 1)
    nights = [[day * day_length + _SHIFTS, (day + 1) * day_length] for day in range(days)]
    return [nights] * (machines - 1) + [[]]
