"""One solve from end to end: construct, improve, prove, re-evaluate."""

import dataclasses
import itertools
from collections.abc import Callable

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.names import HEURISTICS
from heuristics.risk import check_can_vary
from heuristics.space import Space
from linearization.size import FORMULATIONS, check_size
from milp import improve, tuning
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import offer_lateness_bound
from milp.effort import allowed
from milp.finishing import Earlier, Finishing
from milp.hedging import PROOF_SHARE, prepare_risk, with_risk
from milp.initial import check_initial, complete_initial, usual_machines
from milp.options import Options
from milp.preparing import prepare
from milp.proofs import NO_PROOF, Proof
from milp.result import Progress, Result, Start, relative_gap
from milp.run import Run
from milp.tools import options_without_tools, prepare_tools, search_with_tools
from milp.whole_numbers import checker_may_round_up
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.kernels.jit import on_compile
from wearcore.objective import check_due_dates, is_makespan, with_completion_as_tardiness
from wearcore.schedule import ScheduleLike
from wearcore.services import with_sure_services

_MOST_ITERATIONS_PER_PAIR = 500  # of jobs, for the method search
_FEW_JOBS = 25

Report = Callable[[Progress], None]


def solve(
    instance: Instance,
    options: Options,
    initial: ScheduleLike | None = None,
    progress: Report | None = None,
    *,
    fixed: ScheduleLike | None = None,
    notify: Callable[[str], None] | None = None,
) -> Result:
    """Return the best schedule found, with a bound on all that begin with ``fixed``."""
    if options.method == "auto":
        # It measures fastest at every size, the smallest included.
        options = dataclasses.replace(options, method="columns")
    _check_request(instance, options, has_initial=initial is not None)
    head = FixedJobs(instance, fixed)
    earlier = None
    if initial is not None:
        checked = check_initial(instance, initial, notify or (lambda _: None))
        completed = head.schedule
        if head.rest is not None:
            completed = head.restore(complete_initial(head, checked).schedule)
        earlier = Earlier(evaluate(instance, completed), usual_machines(instance, checked))
    if head.rest is not None and options.method in FORMULATIONS:
        check_size(head.rest, options.method)
    report = _reporting(instance, progress)
    with on_compile(lambda: report(Progress("compiling", 0.0, None, 0.0, None))):
        _prepare(head.rest, options)

    if instance.tools and head.rest is not None:
        return _with_moves(_solve_with_tools(instance, options, head, earlier, report), earlier)
    result, proof = _solve_rest(instance, _without_hedging(options), head, earlier, report)
    if options.variation is not None:
        result = with_risk(result, options, head.schedule, earlier, report)
    result = _with_moves(result, earlier)
    return _certified(result, head, proof) if options.certify else result


def _check_request(instance: Instance, options: Options, has_initial: bool) -> None:
    """Raise ``InputError`` if the options do not go with the instance, or with each other."""
    check_due_dates(instance)
    if options.variation is not None:
        check_can_vary(instance)
    if options.hedge and instance.objective != "tardiness":
        raise InputError(f"--hedge minimises the expected tardiness, and not {instance.objective}")
    if has_initial and options.method in HEURISTICS:
        raise InputError(f"{options.method} builds its own schedule, and takes no initial one")
    if has_initial and not options.warm_start:
        raise InputError("an initial schedule is a warm start, but warm starts are turned off")
    if options.leeway(1.0) and not has_initial:
        raise InputError("the stability needs an initial schedule to stay close to: give --initial")


def _reporting(instance: Instance, progress: Report | None) -> Report:
    """Return the function that passes progress on, in which only tardiness is called that."""
    if progress is None:
        return lambda _: None
    if instance.objective == "tardiness":
        return progress
    return lambda now: progress(dataclasses.replace(now, total_tardiness=None))


def _prepare(rest: Instance | None, options: Options) -> None:
    """Compile, or load, all that the solve needs."""
    if rest is not None:
        # One job without wear is enough, since all the others could be set aside as free.
        without_wear = not options.certify and (rest.wear == 0).all(axis=1).any()
        prepare(options.method, without_wear, bool(rest.changeovers))
        if is_makespan(rest) and options.method == "columns":
            from milp.makespan.solve import prepare_blocks

            prepare_blocks()
    if options.variation:
        prepare_risk(options.hedge)


def _solve_with_tools(
    instance: Instance, options: Options, head: FixedJobs, earlier: Earlier | None, report: Report
) -> Result:
    """Bound the shop without its tools, and then search for a plan with them."""

    def report_bound(now: Progress) -> None:
        report(Progress(now.phase, now.elapsed, None, now.lower_bound, None))

    with on_compile(lambda: report(Progress("compiling", 0.0, None, 0.0, None))):
        prepare_tools(options.method)
    relaxed = solve(
        instance.without_tools(),
        options_without_tools(options),
        None if earlier is None else earlier.plan.schedule,
        report_bound,
        fixed=head.schedule,
    )
    return search_with_tools(relaxed, instance, options, head, earlier, report)


def _solve_rest(
    instance: Instance, options: Options, head: FixedJobs, earlier: Earlier | None, report: Report
) -> tuple[Result, Proof]:
    """Schedule the jobs that are not fixed. Return the result, and any proof."""
    if head.rest is None:
        whole = evaluate(instance, head.schedule)
        result = Result(whole, head.cost, options.method, 0.0, "optimal", None, {}, whole.warnings)
        return result, NO_PROOF
    if earlier is not None:
        given = evaluate(head.rest, head.remove(earlier.plan.schedule))
        earlier = Earlier(given, earlier.usual[head.left])
    finishing = Finishing(Space(head.rest), options, earlier)
    is_exact = not options.certify or (head.is_exact and checker_may_round_up(instance))
    run = Run(with_completion_as_tardiness(head.rest), finishing.options, head.cost, is_exact)
    steps = _Steps(run, head.rest, None if earlier is None else earlier.plan)
    chosen = finishing.after(run, steps.take, report)
    return steps.result(instance, head, chosen), run.proof


def _without_hedging(options: Options) -> Options:
    """Return the options without what hedging takes: a share of the time, and the stability."""
    if not (options.hedge and options.variation):
        return options
    return dataclasses.replace(options, time_limit=PROOF_SHARE * options.time_limit, stability=0)


def _with_moves(result: Result, earlier: Earlier | None) -> Result:
    """Return the result with the names of the jobs that have left their earlier machine."""
    if earlier is None:
        return result
    changed = (earlier.usual >= 0) & (earlier.usual != result.evaluation.machine)
    moved = tuple(itertools.compress(result.instance.jobs, changed))
    gave_up = result.stop_reason == "optimal" and result.status != "optimal"
    reason = "finished" if gave_up else result.stop_reason
    return dataclasses.replace(result, moved=moved, stop_reason=reason)


def _certified(result: Result, head: FixedJobs, proof: Proof) -> Result:
    """Return the result with only the bound that ``proof`` gives, for the jobs not fixed."""
    bound = head.least_cost + proof.bound
    if is_makespan(result.instance):
        bound = max(head.least_cost, proof.bound)
    result = dataclasses.replace(
        result,
        lower_bound=min(bound, result.value),
        proof=proof.about_jobs(head.left).hints,
    )
    if result.status == "optimal":
        return result
    text = (
        f"the certificate proves a lower bound of {result.lower_bound!r}, but not that the "
        "schedule is optimal"
    )
    reason = "finished" if result.stop_reason == "optimal" else result.stop_reason
    return dataclasses.replace(result, stop_reason=reason, warnings=(*result.warnings, text))


class _Steps:
    """The steps of one run. The ``stated`` instance is the run's, with the user's own objective."""

    def __init__(self, run: Run, stated: Instance, given: Evaluation | None) -> None:
        self._run = run
        self._stated = stated
        self._start = None if given is None else ("initial", given)
        self._improved: float | None = None

    def take(self) -> None:
        run, method = self._run, self._run.options.method
        if "solo bound" in run.rules:
            run.offer_bound("solo", solo_bound(run.instance))
        if "load bound" in run.rules:
            run.offer_bound("load", load_bound(run.instance))
        if method in HEURISTICS:
            improve.offer_heuristic(run, method, self._stated)
            return
        self._begin()
        if method == "search":
            self._search()
            self._improved = run.upper_bound
        elif method == "columns":
            self._generate_columns()
        else:
            self._solve_positions()

    def _begin(self) -> None:
        run = self._run
        if self._start is not None:
            run.offer_schedule(self._start[1].schedule)
        elif run.options.warm_start:
            self._start = improve.offer_best_heuristic(run)
        if self._start is None:
            run.offer_schedule(improve.plain_schedule(run.instance))
        elif run.options.may_search:
            run.offer_schedule(with_sure_services(run.instance, self._start[1].schedule))
            if is_makespan(run.instance):
                improve.offer_longest_first(run)

    def _improve_start(self, steps_per_job: int) -> None:
        run = self._run
        if run.options.may_search:
            budget = Budget(steps_per_job * run.instance.num_jobs, allowed(run, "first search"))
            improve.offer_search(run, improve.asked_budget(run.options) or budget)
            self._improved = run.upper_bound

    def _search(self) -> None:
        run, control = self._run, self._run.control
        offer_lateness_bound(run, allowed(run, "lateness bound"))
        steps = STEPS_PER_ITERATION * _MOST_ITERATIONS_PER_PAIR * run.instance.num_jobs**2
        by_clock = Budget(steps, control.remaining)
        by_clock.end_within(control.remaining)
        improve.offer_search(run, improve.asked_budget(run.options) or by_clock)

    def _generate_columns(self) -> None:
        from milp.columns.cores import solve_columns
        from milp.makespan.solve import solve_makespan

        run, jobs = self._run, self._run.instance.num_jobs
        if self._start is None or self._start[0] == "initial":
            improve.replace_hopeless_start(run)
        self._improve_start(tuning.Start.STEPS_PER_JOB_FOR_COLUMNS)
        if jobs > tuning.Routes.MANY_JOBS:
            offer_lateness_bound(run, allowed(run, "only bound"))
        try:
            if is_makespan(run.instance):
                solve_makespan(run)
            else:
                solve_columns(run)
        except MemoryError:
            self._search()
            if run.control.reason in (None, "time limit"):
                run.control.reason = "memory limit"

    def _solve_positions(self) -> None:
        from milp.positions.solve import solve_positions

        run = self._run
        self._improve_start(tuning.Start.STEPS_PER_JOB_FOR_POSITIONS)
        # On few jobs, pruning gives a better bound in less time.
        if run.options.warm_start and run.instance.num_jobs > _FEW_JOBS:
            offer_lateness_bound(run, allowed(run, "lateness bound"))
        assert run.best is not None
        solve_positions(run, run.options.method, run.best.schedule if self._start else None)

    def result(self, instance: Instance, head: FixedJobs, chosen: Evaluation) -> Result:
        """Return the result, for the whole instance with its fixed jobs."""
        run = self._run

        def whole(known: Evaluation) -> Evaluation:
            is_whole = known.instance is instance
            return known if is_whole else evaluate(instance, head.restore(known.schedule))

        evaluation = whole(chosen)
        bound = min(run.with_fixed_jobs(run.lower_bound), evaluation.value)
        start = None
        if self._start is not None:
            first = whole(self._start[1])
            improved = None if self._improved is None else run.with_fixed_jobs(self._improved)
            start = Start(
                name=self._start[0],
                total_tardiness=first.total_tardiness,
                gap=relative_gap(first.value, bound),
                improved_tardiness=improved if instance.objective == "tardiness" else None,
                value=first.value,
                improved_value=improved,
            )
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
