"""One solve from end to end: construct, improve, prove, certify."""

import math
from collections.abc import Callable

from heuristics.construct import construct
from heuristics.names import HEURISTICS
from heuristics.search import search
from milp.bounds import solo_bound
from milp.options import Options
from milp.result import Progress, Result, Start, relative_gap
from milp.run import Run
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.jit import on_compile
from wearcore.schedule import ScheduleLike

_POSITION_METHODS = ("levels", "compact")
_prepared: set[str] = set()


def solve(
    instance: Instance,
    options: Options,
    initial: ScheduleLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    report = progress or (lambda _: None)
    try:
        given = None if initial is None else evaluate(instance, initial)
    except InputError as error:
        raise InputError(f"the initial schedule is invalid: {error}") from None
    if options.method in _POSITION_METHODS:
        from milp.positions import check_size

        check_size(instance, options.method)
    with on_compile(lambda: report(Progress("compiling", 0.0, None, 0.0, None))):
        prepare(options.method)
    run = Run(instance, options)
    steps = _Steps(run, given)
    run.control.supervise(steps.take, lambda: report(run.progress()))
    return steps.result()


def prepare(method: str) -> None:
    """Compile or load what ``method`` needs, so that no time limit pays for it."""
    if method in _prepared:
        return
    instance = generate(3, 2)
    start = evaluate(instance, construct(instance, "UR-p"))
    if method not in HEURISTICS:
        from wearcore.control import Control

        list(search(evaluate(instance, [[0, 1, 2], []]), 1, 0, Control()))
    _prepared.add(method)


class _Steps:
    def __init__(self, run: Run, given: Evaluation | None) -> None:
        self.run = run
        self.start_name = "initial"
        self.start = given
        self.improved: float | None = None

    def take(self) -> None:
        run, options = self.run, self.run.options
        run.offer_bound("solo", solo_bound(run.instance))
        if options.method in HEURISTICS:
            run.offer_schedule(self._construct(options.method).schedule)
            return
        if not options.warm_start and options.method in _POSITION_METHODS:
            from milp.positions import solve_positions

            solve_positions(run, options.method, None)
            if run.best is None:
                run.offer_schedule(self._construct("TR-p").schedule)
            return
        if self.start is None:
            starts = {name: self._construct(name) for name in HEURISTICS}
            self.start_name = min(starts, key=lambda name: starts[name].total_tardiness)
            self.start = starts[self.start_name]
        run.offer_schedule(self.start.schedule)
        if options.improve_start:
            n = run.instance.num_jobs
            steps, seconds = options.iterations or 100 * n, math.inf
            if options.method == "search" and options.iterations is None:
                steps, seconds = 500 * n * n, run.control.remaining
            for schedule in search(self.start, steps, options.seed, run.control, seconds):
                run.offer_schedule(schedule)
            self.improved = run.upper_bound
        if options.method in _POSITION_METHODS and run.best:
            from milp.positions import solve_positions

            solve_positions(run, options.method, run.best.schedule)

    def _construct(self, name: str) -> Evaluation:
        instance, options = self.run.instance, self.run.options
        schedule = construct(instance, name, options.variant, options.seed, self.run.control)
        return evaluate(instance, schedule)

    def result(self) -> Result:
        run = self.run
        assert run.best is not None
        start = None
        if self.start is not None:
            value = self.start.total_tardiness
            start = Start(
                self.start_name, value, relative_gap(value, run.lower_bound), self.improved
            )
        return Result(
            run.best,
            run.lower_bound,
            run.options.method,
            run.control.elapsed,
            run.control.reason or "finished",
            start,
            run.statistics,
        )
