"""The last step of a solve in which job times vary: measuring the plan's risk, and lowering it.

The solve proper goes by the stated times. Its plan's *risk* is how the plan fares on random samples
of the times. *Hedging* is a local search from that plan for one of lower expected tardiness. The
result's value, bound and status are still about the stated times.
"""

import dataclasses
import functools

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.hedge import Hedger
from heuristics.risk import assess
from milp.options import Options
from milp.request import Request
from milp.result import Progress, Result
from wearcore.control import Control, StopReason
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.risk import Unhedged
from wearcore.schedule import Schedule

# When hedging is to follow, the solve proper has at most this share of the time limit.
_PROOF_SHARE = 0.5
# Hedging plans its work for this share of the time that is left, so that it ends in time.
_PLANNED_SHARE = 0.85
# On n jobs, it takes at most n² times this many iterations, unless the user gives a number.
_ITERATIONS_PER_PAIR = 100


@functools.cache
def prepare_risk(hedge: bool) -> None:
    """Compile or load the kernels for risk, and for hedging if asked, by a tiny example."""
    variation = 0.1
    seed = 0
    plan = assess(evaluate(Instance([[2], [3]], 0.1, [1, 1]), [[1, 0]]), variation, seed)
    if hedge:
        hedger = Hedger(plan, Schedule([[]]), variation, seed, Control())
        hedger.hedge(Budget(steps=10), stays_close=False)


def options_before_hedging(options: Options) -> Options:
    """Return the options for the solve proper.

    If hedging follows, it gets part of the time, and the stability is its alone to spend.
    """
    if not (options.hedge and options.variation):
        return options
    return dataclasses.replace(options, time_limit=_PROOF_SHARE * options.time_limit, stability=0)


def with_risk(result: Result, request: Request) -> Result:
    """Return the result with its plan's risk, after hedging if the options ask for that."""
    options = request.options
    variation = float(options.variation or 0)
    control = Control(max(0.0, options.time_limit - result.runtime))
    if result.stop_reason == "interrupt" or not variation:
        control.stop(result.stop_reason)  # The plan is assessed, but not hedged.
    plans: list[Evaluation] = []

    def assess_and_hedge() -> None:
        """Add the solve's plan to ``plans``, and then any hedged one, each with its risk."""
        plans.append(assess(result.evaluation, variation, options.seed))
        if options.hedge and not control.stopped:
            hedged = _hedged_plan(result, request, control)
            plans.append(assess(hedged, variation, options.seed))

    def report_progress() -> None:
        """Report the figures of the solve proper, with the time so far."""
        news = Progress(
            phase="hedging",
            elapsed=result.runtime + control.elapsed,
            total_tardiness=result.total_tardiness,
            lower_bound=result.lower_bound,
            gap=result.gap,
            value=result.value,
        )
        request.report(news)

    control.supervise(assess_and_hedge, report_progress)
    if not options.hedge:
        return dataclasses.replace(result, evaluation=plans[0])

    plan = _safer_plan(unhedged=plans[0], hedged=plans[-1])
    hedged = dataclasses.replace(
        result,
        evaluation=plan,
        lower_bound=min(result.lower_bound, plan.total_tardiness),
        runtime=result.runtime + control.elapsed,
        warnings=tuple(dict.fromkeys((*result.warnings, *plan.warnings))),
    )
    return dataclasses.replace(hedged, stop_reason=_stop_reason(result, hedged, control))


def _hedged_plan(result: Result, request: Request, control: Control) -> Evaluation:
    """Search from the result's plan for one of lower expected tardiness.

    If the user gave an initial schedule, the plan is then moved back towards that.
    """
    options = request.options
    budget = _hedging_budget(result, options)
    variation = float(options.variation or 0)
    hedger = Hedger(result.evaluation, request.fixed.schedule, variation, options.seed, control)
    if request.initial is None:
        hedger.hedge(budget, stays_close=False)
        return hedger.best
    initial, machines = request.initial
    hedger.offer(initial)
    hedger.hedge(budget, stays_close=options.has_stability)
    allowed_increase = options.allowed_increase(hedger.best_cost)
    return hedger.stay_close([initial, result.evaluation], machines, allowed_increase, budget)


def _hedging_budget(result: Result, options: Options) -> Budget:
    """Return the budget for hedging, out of what the solve proper has left of the time limit.

    It goes by counted work, so that a seed gives one plan unless the clock runs out first.
    """
    proof_work = _PROOF_SHARE * options.time_limit
    if result.stop_reason != "time limit":
        proof_work = min(result.statistics.get("work", 0.0), proof_work)
    iterations = options.iterations
    if iterations is None:
        iterations = _ITERATIONS_PER_PAIR * result.instance.num_jobs**2
    work = _PLANNED_SHARE * (options.time_limit - proof_work)
    return Budget(STEPS_PER_ITERATION * iterations, work)


def _safer_plan(unhedged: Evaluation, hedged: Evaluation) -> Evaluation:
    """Return the plan of lower expected tardiness, with the unhedged plan's figures in its risk.

    Both risks come from samples that the search has not seen. A tie goes to the unhedged plan.
    """
    assert unhedged.risk is not None
    assert hedged.risk is not None
    plan, risk = unhedged, unhedged.risk
    if hedged.risk.expected_tardiness < unhedged.risk.expected_tardiness:
        plan, risk = hedged, hedged.risk
    before = Unhedged(unhedged.total_tardiness, unhedged.risk.expected_tardiness)
    return dataclasses.replace(plan, risk=dataclasses.replace(risk, unhedged=before))


def _stop_reason(unhedged: Result, hedged: Result, control: Control) -> StopReason:
    """Return why the hedged solve ended, which is not a closed gap if hedging has widened it."""
    if control.reason == "interrupt":
        return "interrupt"
    had_closed_gap = unhedged.stop_reason in ("optimal", "gap")
    if had_closed_gap and hedged.gap > unhedged.gap and hedged.status != "optimal":
        return "finished"
    return unhedged.stop_reason
