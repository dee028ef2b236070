"""Solving a shop with tools: bound it without them, and then search with them.

A *tool*, such as a mould, is needed by several jobs and has few copies, so a job may have to wait
for it. Waiting only delays jobs. A lower bound on the *relaxed* shop, which has no tools, therefore
holds with them too. Where the waits cost nothing, that bound still proves a plan optimal.
"""

import dataclasses
import functools
from contextlib import closing

from heuristics.budget import Budget
from heuristics.construct import construct
from heuristics.names import HEURISTICS
from heuristics.space import Space
from milp import improve
from milp.effort import SHARE_WITHOUT_TOOLS
from milp.finishing import Finishing
from milp.options import Options
from milp.request import Request
from milp.result import Result, Start, describe_start
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.instance import Instance


@functools.cache
def prepare_tools(method: str) -> None:
    """Compile or load the kernels that ``method`` needs for tools, by a tiny example."""
    run = Run(Instance([[2], [3]], 0.1, [1, 1], tool=["a", "a"]), Options())
    if method in HEURISTICS:
        improve.offer_heuristic(run, "UR-p")  # one of the paper's construction heuristics
    else:
        run.offer_schedule([[1, 0]])
        improve.offer_search(run, Budget(steps=1))


def options_without_tools(options: Options) -> Options:
    """Return the options for the relaxed solve, which comes first and has part of the time."""
    time_limit = SHARE_WITHOUT_TOOLS * options.time_limit
    return dataclasses.replace(options, time_limit=time_limit, stability=0)


def search_with_tools(relaxed: Result, request: Request) -> Result:
    """Return the result for a shop with tools, given the result for the relaxed shop.

    A later job can take the tool that a fixed one needs, so here the fixed jobs stay in the shop.
    """
    space = Space(request.instance, request.fixed.schedule)
    finishing = Finishing(space, request.options, request.initial)
    control = Control(finishing.run_options.time_limit, time_spent=relaxed.runtime)
    if relaxed.stop_reason == "interrupt":
        control.stop("interrupt")
    run = Run(request.instance, finishing.run_options, control=control, space=space)
    run.statistics |= relaxed.statistics
    run.offer_bound("without tools", relaxed.lower_bound)

    chosen = finishing.solve_and_finish(
        run, lambda: _offer_schedules(run, relaxed, request), request.report
    )
    work = relaxed.statistics.get("work", 0.0) + control.work
    bound = min(run.lower_bound, chosen.value)
    return Result(
        evaluation=chosen,
        lower_bound=bound,
        method=relaxed.method,
        runtime=control.elapsed,
        stop_reason=run.stop_reason,
        start=_start_with_tools(relaxed, request, bound),
        statistics=run.statistics | {"work": work},
        warnings=tuple(dict.fromkeys((*chosen.warnings, *relaxed.warnings, *run.warnings))),
    )


def _offer_schedules(run: Run, relaxed: Result, request: Request) -> None:
    """Offer the run the requested heuristic's schedule, or else all that local search finds.

    The search starts from the better of the relaxed shop's plan and the user's initial one.
    """
    options = request.options
    remaining = request.fixed.rest
    if options.method in HEURISTICS and remaining is not None:
        built = construct(remaining, options.method, options.variant, options.seed, run.control)
        run.offer_schedule(request.fixed.restore(built))
        return
    if request.initial is not None:
        run.offer_schedule(request.initial.evaluation.schedule)
    run.offer_schedule(relaxed.schedule)
    run.phase = "local search"
    if budget := improve.requested_budget(options):
        improve.offer_search(run, budget)
    elif remaining is not None:
        with closing(SideSearch(run)) as search:
            search.run_alone()


def _start_with_tools(relaxed: Result, request: Request, bound: float) -> Start | None:
    """Describe the plan that the search began from, timed with tools. A heuristic has none."""
    if relaxed.method in HEURISTICS:
        return None
    if request.initial is not None:
        return describe_start("initial", request.initial.evaluation, bound)
    plan = evaluate(request.instance, relaxed.schedule)
    return describe_start("the plan without tools", plan, bound)
