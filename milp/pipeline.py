"""One solve, from the request to the result. The file reads from top to bottom.

1. Check the request, and compile the kernels before any clock starts.
2. Set aside the *fixed jobs*, which the user has put first on their machines. The *remaining jobs*
   form a smaller instance, whose machines are busy and worn from the fixed ones.
3. Find a first schedule by the paper's heuristics, TR and UR, and improve it by local search.
4. Run the method. It offers schedules and lower bounds to a ``Run``, which keeps the best of each,
   and stops the method when the two meet or the time is up.
5. Tidy the best schedule, put the fixed jobs back, and evaluate the whole afresh.
6. Add what else was asked for: the risk if times vary, the jobs that moved, a certificate's proof.

A schedule's *value* is its cost by the instance's objective. A shop with *tools*, which jobs must
share, goes through all this without them, and then has a local search with them.
"""

import dataclasses
import itertools
from collections.abc import Callable

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.names import HEURISTICS
from heuristics.space import Space
from milp import improve, tuning
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import offer_lateness_bound
from milp.effort import work_allowed
from milp.finishing import Finishing
from milp.hedging import options_before_hedging, prepare_risk, with_risk
from milp.initial import InitialPlan
from milp.options import Options
from milp.preparing import prepare
from milp.proofs import NO_PROOF, Proof
from milp.request import Request, checked_request
from milp.result import Progress, Report, Result, describe_start
from milp.run import Run
from milp.tools import options_without_tools, prepare_tools, search_with_tools
from milp.whole_numbers import checker_may_round_up
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.kernels.jit import on_compile
from wearcore.objective import is_makespan, with_completion_as_tardiness
from wearcore.schedule import ScheduleLike
from wearcore.services import with_sure_services

# On n jobs, the method ``search`` takes at most n² times this many iterations.
_SEARCH_ITERATIONS_PER_PAIR = 500
# Up to this many jobs, pruning a position model beats the lateness bound, and takes less time.
_FEW_JOBS = 25
_COMPILING = Progress("compiling", elapsed=0.0, total_tardiness=None, lower_bound=0.0, gap=None)


def solve(
    instance: Instance,
    options: Options,
    initial: ScheduleLike | None = None,
    progress: Report | None = None,
    *,
    fixed: ScheduleLike | None = None,
    notify: Callable[[str], None] | None = None,
) -> Result:
    """Return the best schedule found, with a lower bound on all that begin with ``fixed``.

    ``wearsched.solve`` documents the arguments.
    """
    request = checked_request(instance, options, initial, fixed, progress, notify)
    with on_compile(lambda: request.report(_COMPILING)):
        _prepare_kernels(request)

    if instance.tools and request.fixed.rest is not None:
        return _with_moved_jobs(_solve_with_tools(request), request.initial)

    result, proof = _solve_remaining_jobs(request)
    if options.variation is not None:
        result = with_risk(result, request)
    result = _with_moved_jobs(result, request.initial)
    if options.certify:
        result = _with_certified_bound(result, request.fixed, proof)
    return result


def _prepare_kernels(request: Request) -> None:
    """Compile the kernels that the solve will call, or load them from the cache."""
    options = request.options
    remaining = request.fixed.rest
    if remaining is not None:
        # One job without wear is enough, since all the others could be set aside as free.
        without_wear = not options.certify and (remaining.wear == 0).all(axis=1).any()
        prepare(options.method, without_wear, bool(remaining.changeovers))
        if is_makespan(remaining) and options.method == "columns":
            from milp.makespan.solve import prepare_blocks

            prepare_blocks()
    if options.variation:
        prepare_risk(options.hedge)


def _solve_with_tools(request: Request) -> Result:
    """Solve the shop without its tools for a lower bound, then search for a plan with them."""

    def report_bound_only(news: Progress) -> None:
        """Report without the value, which a schedule may not keep once it waits for tools."""
        request.report(dataclasses.replace(news, total_tardiness=None, gap=None, value=None))

    with on_compile(lambda: request.report(_COMPILING)):
        prepare_tools(request.options.method)
    relaxed = solve(
        request.instance.without_tools(),
        options_without_tools(request.options),
        None if request.initial is None else request.initial.evaluation.schedule,
        report_bound_only,
        fixed=request.fixed.schedule,
    )
    return search_with_tools(relaxed, request)


def _solve_remaining_jobs(request: Request) -> tuple[Result, Proof]:
    """Schedule the jobs that are not fixed, and return the result for the whole instance.

    The proof that comes with it is about the remaining jobs alone, and is for a certificate.
    """
    fixed = request.fixed
    remaining = fixed.rest
    if remaining is None:
        return _result_if_all_are_fixed(request), NO_PROOF

    options = options_before_hedging(request.options)
    initial = None if request.initial is None else request.initial.without(fixed)
    finishing = Finishing(Space(remaining), options, initial)
    # A certified bound may be rounded up to a whole number only where the checker would do so too.
    may_round_up = not options.certify or (
        fixed.is_exact and checker_may_round_up(request.instance)
    )
    run = Run(
        with_completion_as_tardiness(remaining),
        finishing.run_options,
        fixed_value=fixed.cost,
        may_round_up=may_round_up,
    )
    solver = _Solver(run, remaining, initial)
    chosen = finishing.solve_and_finish(run, solver.run_method, request.report)
    return solver.result(request, chosen), run.proof


class _Solver:
    """Runs the method that the options name, and remembers which schedule it started from.

    ``stated`` is the run's instance with the user's own objective and due dates. The two differ
    for the objective ``completion``, which the run treats as tardiness against due dates of 0.
    """

    def __init__(self, run: Run, stated: Instance, initial: InitialPlan | None) -> None:
        self._run = run
        self._stated = stated
        # The name of the first schedule, and that schedule. There is none without a warm start.
        self._start = None if initial is None else ("initial", initial.evaluation)
        self._value_after_search: float | None = None

    def run_method(self) -> None:
        """Offer the run the bounds that cost nothing and a first schedule, then run the method."""
        run = self._run
        method = run.options.method
        if "solo bound" in run.rules:
            run.offer_bound("solo", solo_bound(run.instance))
        if "load bound" in run.rules:
            run.offer_bound("load", load_bound(run.instance))

        if method in HEURISTICS:
            improve.offer_heuristic(run, method, self._stated)
            return
        self._offer_first_schedule()
        if method == "search":
            self._search()
            self._value_after_search = run.upper_bound
        elif method == "columns":
            self._generate_columns()
        else:
            self._solve_position_model()

    def _offer_first_schedule(self) -> None:
        """Offer the user's schedule, or else the best heuristic's, or else a plain one."""
        run = self._run
        if self._start is not None:
            _, start = self._start
            run.offer_schedule(start.schedule)
        elif run.options.warm_start:
            self._start = improve.offer_best_heuristic(run)

        if self._start is None:
            run.offer_schedule(improve.plain_schedule(run.instance))
        elif run.options.may_search:
            _, start = self._start
            run.offer_schedule(with_sure_services(run.instance, start.schedule))
            if is_makespan(run.instance):
                improve.offer_longest_first(run)

    def _improve_start(self, steps_per_job: int) -> None:
        """Run a short local search ahead of an exact method, unless the options forbid it."""
        run = self._run
        if run.options.may_search:
            budget = Budget(
                steps_per_job * run.instance.num_jobs, work_allowed(run, "first search")
            )
            improve.offer_search(run, improve.requested_budget(run.options) or budget)
            self._value_after_search = run.upper_bound

    def _search(self) -> None:
        """Offer a quick lower bound, and then run local search alone for the time that is left."""
        run = self._run
        offer_lateness_bound(run, work_allowed(run, "lateness bound"))
        most_steps = STEPS_PER_ITERATION * _SEARCH_ITERATIONS_PER_PAIR * run.instance.num_jobs**2
        by_clock = Budget(most_steps, run.control.remaining)
        by_clock.end_within(run.control.remaining)
        improve.offer_search(run, improve.requested_budget(run.options) or by_clock)

    def _generate_columns(self) -> None:
        """Prove the optimum by column generation, or fall back on search if memory runs out."""
        # The exact methods are slow to import, so a solve imports only the one that it runs.
        from milp.columns.cores import solve_columns
        from milp.makespan.solve import solve_makespan

        run = self._run
        start_name = None if self._start is None else self._start[0]
        if start_name not in HEURISTICS:
            improve.replace_hopeless_start(run)
        self._improve_start(tuning.FirstSchedule.STEPS_PER_JOB_FOR_COLUMNS)
        if run.instance.num_jobs > tuning.Routes.MANY_JOBS:
            offer_lateness_bound(run, work_allowed(run, "only bound"))
        try:
            if is_makespan(run.instance):
                solve_makespan(run)
            else:
                solve_columns(run)
        except MemoryError:
            self._search()
            if run.control.reason in (None, "time limit"):
                run.control.reason = "memory limit"

    def _solve_position_model(self) -> None:
        """Prove the optimum with the MILP ``levels`` or ``compact``."""
        from milp.positions.solve import solve_positions

        run = self._run
        self._improve_start(tuning.FirstSchedule.STEPS_PER_JOB_FOR_POSITIONS)
        if run.options.warm_start and run.instance.num_jobs > _FEW_JOBS:
            offer_lateness_bound(run, work_allowed(run, "lateness bound"))
        assert run.best is not None
        warm_start = None if self._start is None else run.best.schedule
        solve_positions(run, run.options.method, warm_start)

    def result(self, request: Request, chosen: Evaluation) -> Result:
        """Return the result for the whole instance, given the remaining jobs' final schedule."""
        run = self._run
        evaluation = _with_fixed_jobs(chosen, request)
        bound = min(run.with_fixed_jobs(run.lower_bound), evaluation.value)
        start = None
        if self._start is not None:
            name, first = self._start
            improved_value = self._value_after_search
            if improved_value is not None:
                improved_value = run.with_fixed_jobs(improved_value)
            start = describe_start(name, _with_fixed_jobs(first, request), bound, improved_value)
        return Result(
            evaluation=evaluation,
            lower_bound=bound,
            method=run.options.method,
            runtime=run.control.elapsed,
            stop_reason=run.stop_reason,
            start=start,
            statistics=run.statistics | {"work": run.control.work},
            warnings=(*evaluation.warnings, *run.warnings),
        )


def _with_fixed_jobs(evaluation: Evaluation, request: Request) -> Evaluation:
    """Evaluate a schedule of the remaining jobs on the user's instance, after the fixed jobs."""
    if evaluation.instance is request.instance:
        return evaluation
    return evaluate(request.instance, request.fixed.restore(evaluation.schedule))


def _result_if_all_are_fixed(request: Request) -> Result:
    """Return the result when every job is fixed, so that the only schedule is optimal."""
    evaluation = evaluate(request.instance, request.fixed.schedule)
    return Result(
        evaluation=evaluation,
        lower_bound=request.fixed.cost,
        method=request.options.method,
        runtime=0.0,
        stop_reason="optimal",
        start=None,
        statistics={},
        warnings=evaluation.warnings,
    )


def _with_moved_jobs(result: Result, initial: InitialPlan | None) -> Result:
    """Return the result with the names of the jobs that have left their initial machine."""
    if initial is None:
        return result
    was_placed = initial.machines >= 0
    has_moved = was_placed & (initial.machines != result.evaluation.machine)
    moved = tuple(itertools.compress(result.instance.jobs, has_moved))
    # Staying near the initial schedule may have cost the optimum.
    return _with_true_stop_reason(dataclasses.replace(result, moved=moved))


def _with_certified_bound(result: Result, fixed: FixedJobs, proof: Proof) -> Result:
    """Return the result with the remaining jobs' ``proof``, and with only the bound it proves."""
    if is_makespan(result.instance):
        bound = max(fixed.least_cost, proof.bound)
    else:
        bound = fixed.least_cost + proof.bound
    result = dataclasses.replace(
        result,
        lower_bound=min(bound, result.value),
        proof=proof.about_jobs(fixed.rest_jobs).hints,
    )
    if result.status == "optimal":
        return result
    warning = (
        f"the certificate proves a lower bound of {result.lower_bound!r}, but not that the "
        "schedule is optimal"
    )
    return _with_true_stop_reason(dataclasses.replace(result, warnings=(*result.warnings, warning)))


def _with_true_stop_reason(result: Result) -> Result:
    """Turn the stop reason ``optimal`` into ``finished`` if the value and the bound do not meet."""
    if result.stop_reason == "optimal" and result.status != "optimal":
        return dataclasses.replace(result, stop_reason="finished")
    return result
