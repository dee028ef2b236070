"""One solve from end to end: construct, improve, prove, re-evaluate."""

import dataclasses
import itertools
from collections.abc import Callable

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.names import HEURISTICS
from heuristics.steady import steady
from heuristics.tidy import tidy
from linearization.size import FORMULATIONS, check_size
from milp import improve, tuning
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import offer_lateness_bound
from milp.effort import allowed
from milp.hedging import PROOF_SHARE, prepare_risk, with_risk
from milp.initial import check_initial, complete_initial, usual_machines
from milp.options import Options
from milp.preparing import prepare
from milp.proofs import NO_PROOF, Proof
from milp.result import Progress, Result, Start, relative_gap
from milp.run import Run
from milp.whole_numbers import checker_may_round_up
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.kernels.jit import on_compile
from wearcore.schedule import ScheduleLike
from wearcore.services import with_sure_services, without_idle_services

_MOST_ITERATIONS_PER_PAIR = 500  # of jobs, for the method search
_FEW_JOBS = 25
# Staying near an initial schedule gets this share of the time limit, up to so many seconds.
_STEADYING_SHARE = 0.1
_LONGEST_STEADYING = 3.0
# The last touches get at least this many seconds, even past the time limit.
_GRACE = 0.25


def solve(
    instance: Instance,
    options: Options,
    initial: ScheduleLike | None = None,
    progress: Callable[[Progress], None] | None = None,
    *,
    fixed: ScheduleLike | None = None,
    notify: Callable[[str], None] | None = None,
) -> Result:
    if options.method == "auto":
        # It measures fastest at every size, the smallest included.
        options = dataclasses.replace(options, method="columns")
    head, checked, usual = FixedJobs(instance, fixed), None, None
    if initial is not None:
        _check_takes_initial(options)
        checked = check_initial(instance, initial, notify or (lambda _: None))
        usual = usual_machines(instance, checked)
    elif options.leeway(1.0):
        raise InputError("the stability needs an initial schedule to stay close to: give --initial")
    if head.rest is not None and options.method in FORMULATIONS:
        check_size(head.rest, options.method)
    report, given, proof = progress or (lambda _: None), None, NO_PROOF
    with on_compile(lambda: report(Progress("compiling", 0.0, None, 0.0, None))):
        if head.rest is not None:
            # One job without wear is enough, since all the others could be set aside as free.
            without_wear = not options.certify and (head.rest.wear == 0).all(axis=1).any()
            prepare(options.method, without_wear, bool(head.rest.changeovers))
        if options.variation:
            prepare_risk(options.hedge)
    if head.rest is None:
        whole = evaluate(instance, head.schedule)
        result = Result(whole, head.cost, options.method, 0.0, "optimal", None, {}, whole.warnings)
    else:
        given = None if checked is None else complete_initial(head, checked)
        result, proof = _solve_rest(instance, _without_hedging(options), head, given, usual, report)
    if options.variation is not None:
        earlier = None
        if given is not None and usual is not None:
            earlier = evaluate(instance, head.restore(given.schedule)), usual
        result = with_risk(result, options, head.schedule, earlier, report)
    result = _with_moves(result, usual)
    return _certified(result, head, proof) if options.certify else result


def _solve_rest(
    instance: Instance,
    options: Options,
    head: FixedJobs,
    given: Evaluation | None,
    usual: Ints | None,
    report: Callable[[Progress], None],
) -> tuple[Result, Proof]:
    """Schedule the jobs that are not fixed. Return the result, and any proof."""
    assert head.rest is not None
    reserve = 0.0
    if given is not None:
        reserve = min(_STEADYING_SHARE * options.time_limit, _LONGEST_STEADYING)
    options = dataclasses.replace(options, time_limit=options.time_limit - reserve)
    is_exact = not options.certify or (head.is_exact and checker_may_round_up(instance))
    run = Run(head.rest, options, head.cost, is_exact)
    steps = _Steps(run, given)
    run.control.supervise(steps.take, lambda: report(run.progress()))

    time_left = 0.0 if run.control.reason == "interrupt" else run.control.remaining + reserve
    finishing = Control(max(_GRACE, time_left))
    finishing.supervise(
        lambda: steps.finish(head, usual, finishing), lambda: report(run.progress())
    )
    if finishing.reason == "interrupt":
        run.control.stop("interrupt")
    return steps.result(instance, head), run.proof


def _without_hedging(options: Options) -> Options:
    """Return the options without what hedging takes: a share of the time, and the stability."""
    if not (options.hedge and options.variation):
        return options
    return dataclasses.replace(options, time_limit=PROOF_SHARE * options.time_limit, stability=0)


def _with_moves(result: Result, usual: Ints | None) -> Result:
    if usual is None:
        return result
    changed = (usual >= 0) & (usual != result.evaluation.machine)
    moved = tuple(itertools.compress(result.instance.jobs, changed))
    gave_up = result.stop_reason == "optimal" and result.status != "optimal"
    reason = "finished" if gave_up else result.stop_reason
    return dataclasses.replace(result, moved=moved, stop_reason=reason)


def _certified(result: Result, head: FixedJobs, proof: Proof) -> Result:
    """Return the result with only the bound that ``proof`` gives, for the jobs not fixed."""
    result = dataclasses.replace(
        result,
        lower_bound=min(head.least_cost + proof.bound, result.total_tardiness),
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


def _check_takes_initial(options: Options) -> None:
    if options.method in HEURISTICS:
        raise InputError(f"{options.method} builds its own schedule, and takes no initial one")
    if not options.warm_start:
        raise InputError("an initial schedule is a warm start, but warm starts are turned off")


class _Steps:
    def __init__(self, run: Run, given: Evaluation | None) -> None:
        self._run = run
        self._start = None if given is None else ("initial", given)
        self._improved: float | None = None
        self._chosen: Evaluation | None = None

    def take(self) -> None:
        run, method = self._run, self._run.options.method
        if "solo bound" in run.rules:
            run.offer_bound("solo", solo_bound(run.instance))
        if "load bound" in run.rules:
            run.offer_bound("load", load_bound(run.instance))
        if method in HEURISTICS:
            improve.offer_heuristic(run, method)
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

    def _improve_start(self, steps_per_job: int) -> None:
        run = self._run
        if run.options.may_search:
            budget = Budget(steps_per_job * run.instance.num_jobs, allowed(run, "first search"))
            improve.offer_search(run, self._asked_budget() or budget)
            self._improved = run.upper_bound

    def _asked_budget(self) -> Budget | None:
        """Return the user's budget of iterations, if there is one."""
        iterations = self._run.options.iterations
        return None if iterations is None else Budget(STEPS_PER_ITERATION * iterations)

    def _search(self) -> None:
        run, control = self._run, self._run.control
        offer_lateness_bound(run, allowed(run, "lateness bound"))
        steps = STEPS_PER_ITERATION * _MOST_ITERATIONS_PER_PAIR * run.instance.num_jobs**2
        by_clock = Budget(steps, control.remaining)
        by_clock.end_within(control.remaining)
        improve.offer_search(run, self._asked_budget() or by_clock)

    def _generate_columns(self) -> None:
        from milp.columns.cores import solve_columns

        run, jobs = self._run, self._run.instance.num_jobs
        if self._start is None or self._start[0] == "initial":
            improve.replace_hopeless_start(run)
        self._improve_start(tuning.Start.STEPS_PER_JOB_FOR_COLUMNS)
        if jobs > tuning.Routes.MANY_JOBS:
            offer_lateness_bound(run, allowed(run, "only bound"))
        try:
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

    def finish(self, head: FixedJobs, usual: Ints | None, control: Control) -> None:
        """Choose the schedule to return: one near the initial schedule, or else a tidy one."""
        run, options = self._run, self._run.options
        assert run.best is not None
        self._chosen = best = self._without_idle_services(run.best)
        if options.method in HEURISTICS or options.time_limit == 0:
            return
        if usual is None or self._start is None:
            chosen = tidy(best, control)
        else:
            most = best.total_tardiness + options.leeway(head.cost + best.total_tardiness)
            chosen = steady(best, self._start[1], usual[head.left], most, control)
        self._chosen = self._without_idle_services(run.offer_schedule(chosen.schedule))

    def _without_idle_services(self, known: Evaluation) -> Evaluation:
        if known.schedule.services:
            return self._run.offer_schedule(without_idle_services(known))
        return known

    def result(self, instance: Instance, head: FixedJobs) -> Result:
        """Return the result, for the whole instance with its fixed jobs."""
        assert self._chosen is not None
        run, start, evaluation = self._run, None, self._chosen
        if instance is not run.instance:
            evaluation = evaluate(instance, head.restore(evaluation.schedule))
        bound = min(head.cost + run.lower_bound, evaluation.total_tardiness)
        if self._start is not None:
            name, value = self._start[0], head.cost + self._start[1].total_tardiness
            improved = None if self._improved is None else head.cost + self._improved
            start = Start(name, value, relative_gap(value, bound), improved)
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
