"""The benchmark on instances shaped like real order books, alone or beside rival methods."""

import itertools
import statistics
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.order_books import CHANGEOVER_HOURS, SHAPES, draw_book
from benchmarks.speed.runner import Finished, Task, run_tasks
from milp.options import Options
from wearcore.instance import Instance

_SIZES = ("40x3", "60x5", "100x8", "160x10")
_STEPS_AN_HOUR = 100  # for CP-SAT, which takes only whole numbers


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
    """Measure proofs, gaps and plans on order books, without moulds and with."""
    options = Options(method=method, time_limit=time_limit, threads=threads, certify=certify)
    # The options and the peer of each solver: first the one that is judged, then its rivals.
    solvers: list[tuple[Options, str | None]] = [(options, None)]
    if beside_search:
        solvers.append((Options(method="search", time_limit=time_limit / 2), None))
    if beside_cpsat:
        solvers.append((options, "cpsat"))

    tasks = []
    for size_text, has_moulds, shape in itertools.product(size or _SIZES, (False, True), SHAPES):
        instance = draw_book(*arguments.parse_size(size_text), shape, has_moulds, seed)
        if beside_cpsat:
            instance = as_cpsat_takes_it(instance)
        name = f"{shape} {size_text} {'moulds' if has_moulds else 'plain'}"
        tasks += [Task(name, instance, own_options, peer) for own_options, peer in solvers]
    # OR-Tools and HiGHS cannot share a process.
    runs = run_tasks(tasks, log, fresh=beside_cpsat)

    judged, *rivals = (runs[place :: len(solvers)] for place in range(len(solvers)))
    # A row covers the three shapes, and the shape is the first word of a name.
    groups = report.grouped(judged, lambda run: run.task.name.split(maxsplit=1)[1])
    rows = []
    for name, group in (groups | {"All": judged}).items():
        row = {"Books": name, **_summary(group)}
        for rival in rivals:
            row |= _against_rival(group, rival)
        rows.append(row)
    report.print_table(f"{method}, {time_limit:g} s each, seed {seed}:", rows)
    report.print_environment()
    report.exit_on_faults(runs)


def _summary(runs: list[Finished]) -> dict[str, object]:
    """Return table cells with the proofs and the gaps on the books whose optimum is not 0."""
    costly = [run for run in runs if run.result.total != 0]
    row: dict[str, object] = {"Optimum 0": len(runs) - len(costly), **report.proved(costly)}
    row["Median gap"] = f"{statistics.median(run.result.gap for run in costly or runs):.2%}"
    return row | report.gaps(costly or runs)


def _against_rival(runs: list[Finished], rival: list[Finished]) -> dict[str, object]:
    """Return table cells that compare some runs with another solver's on the same books."""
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
    """Return a book without wear and services, with its times in whole hundredths of an hour."""
    changeovers: dict[str, Any] = {}
    if book.changeovers:
        changeovers["family"] = book.family
        changeovers["changeover"] = round(_STEPS_AN_HOUR * CHANGEOVER_HOURS)
    return Instance(
        processing=np.round(_STEPS_AN_HOUR * book.processing),
        wear=None,
        due=_STEPS_AN_HOUR * book.due,
        weights=book.weights,
        release=_STEPS_AN_HOUR * book.release,
        downtime=[_STEPS_AN_HOUR * np.reshape(spans, (-1, 2)) for spans in book.downtime],
        **changeovers,
    )
