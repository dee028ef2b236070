"""Solving a shop with tools: bound it without them, and then search with them.

Waiting for a tool only delays jobs, so a bound on the shop without tools holds. Where the waits
cost nothing, that still proves a plan optimal.
"""

import dataclasses
import functools
from collections.abc import Callable
from contextlib import closing

from heuristics.budget import Budget
from heuristics.construct import construct
from heuristics.names import HEURISTICS
from heuristics.space import Space
from milp import improve
from milp.effort import SHARE_WITHOUT_TOOLS
from milp.finishing import Earlier, Finishing
from milp.options import Options
from milp.result import Progress, Result, Start, relative_gap
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance


@functools.cache
def prepare_tools(method: str) -> None:
    """Compile, or load, the kernels for tools before any clock starts."""
    run = Run(Instance([[2], [3]], 0.1, [1, 1], tool=["a", "a"]), Options())
    if method in HEURISTICS:
        improve.offer_heuristic(run, "UR-p")
    else:
        run.offer_schedule([[1, 0]])
        improve.offer_search(run, Budget(steps=1))


def options_without_tools(options: Options) -> Options:
    """Return the options for the solve without tools, which comes first."""
    time_limit = SHARE_WITHOUT_TOOLS * options.time_limit
    return dataclasses.replace(options, time_limit=time_limit, stability=0)


def search_with_tools(
    relaxed: Result,
    instance: Instance,
    options: Options,
    head: FixedJobs,
    earlier: Earlier | None,
    report: Callable[[Progress], None],
) -> Result:
    """Return the result for a shop with tools, given that for the ``relaxed`` shop without.

    A later job can take the tool that a fixed one needs, so here the fixed jobs stay in the shop.
    """
    space = Space(instance, head.schedule)
    finishing = Finishing(space, options, earlier)
    time_limit = finishing.options.time_limit
    control = Control(time_limit, time_spent=relaxed.runtime)
    if relaxed.stop_reason == "interrupt":
        control.stop("interrupt")
    run = Run(instance, finishing.options, control=control, space=space)
    run.statistics |= relaxed.statistics
    run.offer_bound("without tools", relaxed.lower_bound)

    def solve() -> None:
        if options.method in HEURISTICS and head.rest is not None:
            rest = construct(head.rest, options.method, options.variant, options.seed, control)
            run.offer_schedule(head.restore(rest))
            return
        if earlier is not None:
            run.offer_schedule(earlier.plan.schedule)
        run.offer_schedule(relaxed.schedule)
        run.phase = "local search"
        if budget := improve.asked_budget(options):
            improve.offer_search(run, budget)
        elif head.rest is not None:
            with closing(SideSearch(run)) as search:
                search.run_alone()

    chosen = finishing.after(run, solve, report)
    work = relaxed.statistics.get("work", 0.0) + control.work
    bound = min(run.lower_bound, chosen.value)
    return Result(
        evaluation=chosen,
        lower_bound=bound,
        method=relaxed.method,
        runtime=control.elapsed,
        stop_reason=run.stop_reason,
        start=_start(relaxed, instance, earlier, bound),
        statistics=run.statistics | {"work": work},
        warnings=tuple(dict.fromkeys((*chosen.warnings, *relaxed.warnings, *run.warnings))),
    )


def _start(
    relaxed: Result, instance: Instance, earlier: Earlier | None, bound: float
) -> Start | None:
    """Return the plan that the search with tools began from, timed with them."""
    if relaxed.method in HEURISTICS:
        return None
    name = "initial" if earlier else "the plan without tools"
    plan = earlier.plan if earlier else evaluate(instance, relaxed.schedule)
    return Start(name, plan.total_tardiness, relative_gap(plan.value, bound), None, plan.value)
