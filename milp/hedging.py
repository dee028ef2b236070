"""After a solve with a variation: the plan's risk, and the search that lowers it."""

import dataclasses
import functools
from collections.abc import Callable

from heuristics.budget import STEPS_PER_ITERATION, Budget
from heuristics.hedge import Hedger
from heuristics.risk import assess
from milp.finishing import Earlier
from milp.options import Options
from milp.result import Progress, Result
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.risk import Unhedged
from wearcore.schedule import Schedule

# Of the time limit: the most that the proof has. Of the rest: the work that hedging plans for.
PROOF_SHARE = 0.5
_PLANNED = 0.85
_ITERATIONS_PER_PAIR = 100  # of jobs


@functools.cache
def prepare_risk(hedge: bool) -> None:
    """Compile, or load, before any clock starts."""
    known = assess(evaluate(Instance([[2], [3]], 0.1, [1, 1]), [[1, 0]]), 0.1, 0)
    if hedge:
        Hedger(known, Schedule([[]]), 0.1, 0, Control()).hedge(Budget(steps=10), steadies=False)


def with_risk(
    result: Result,
    options: Options,
    fixed: Schedule,
    initial: Earlier | None,
    report: Callable[[Progress], None],
) -> Result:
    """Return the result with its plan's risk, after any hedging."""
    variation, plans = float(options.variation or 0), []
    control = Control(max(0.0, options.time_limit - result.runtime))
    if result.stop_reason == "interrupt" or not variation:
        control.stop(result.stop_reason)

    def work() -> None:
        plans.append(assess(result.evaluation, variation, options.seed))
        if options.hedge and not control.stopped:
            hedged = _hedged(result, options, fixed, initial, control)
            plans.append(assess(hedged, variation, options.seed))

    def tick() -> None:
        figures = result.total_tardiness, result.lower_bound, result.gap, result.value
        report(Progress("hedging", result.runtime + control.elapsed, *figures))

    control.supervise(work, tick)
    risks = [plan.risk for plan in plans if plan.risk]
    # Fresh samples have the last word, so the start stands unless it is beaten on those.
    chosen = -1 if risks[-1].expected_tardiness < risks[0].expected_tardiness else 0
    if not options.hedge:
        return dataclasses.replace(result, evaluation=plans[0])
    unhedged = Unhedged(result.total_tardiness, risks[0].expected_tardiness)
    risk = dataclasses.replace(risks[chosen], unhedged=unhedged)
    plan = dataclasses.replace(plans[chosen], risk=risk)
    hedged = dataclasses.replace(
        result,
        evaluation=plan,
        lower_bound=min(result.lower_bound, plan.total_tardiness),
        runtime=result.runtime + control.elapsed,
        warnings=tuple(dict.fromkeys((*result.warnings, *plan.warnings))),
    )
    gave_up = result.stop_reason in ("optimal", "gap") and hedged.gap > result.gap
    reason = "finished" if gave_up and hedged.status != "optimal" else result.stop_reason
    is_cut = control.reason == "interrupt"
    return dataclasses.replace(hedged, stop_reason="interrupt" if is_cut else reason)


def _hedged(
    result: Result,
    options: Options,
    fixed: Schedule,
    initial: Earlier | None,
    control: Control,
) -> Evaluation:
    # By work, so that a seed gives one plan unless the clock runs out first.
    proof = min(result.statistics.get("work", 0.0), PROOF_SHARE * options.time_limit)
    proof = proof if result.stop_reason != "time limit" else PROOF_SHARE * options.time_limit
    iterations = options.iterations
    if iterations is None:
        iterations = _ITERATIONS_PER_PAIR * result.instance.num_jobs**2
    budget = Budget(STEPS_PER_ITERATION * iterations, _PLANNED * (options.time_limit - proof))
    hedger = Hedger(result.evaluation, fixed, float(options.variation or 0), options.seed, control)
    if initial is None:
        hedger.hedge(budget, steadies=False)
        return hedger.best
    given, usual = initial
    hedger.offer(given)
    hedger.hedge(budget, steadies=bool(options.leeway(1.0)))
    leeway = options.leeway(hedger.best_cost)
    return hedger.steady([given, result.evaluation], usual, leeway, budget)
