"""The methods ``levels`` and ``compact``: a position model, solved by HiGHS from a MIP start."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Var

from linearization.builder import Builder
from linearization.model import schedule_from_model
from linearization.start import load_schedule
from milp.highs import Settings
from milp.positions.matrix import to_mip
from milp.positions.scaling import scale
from milp.positions.stoppable import solve_mip_stoppably
from milp.run import Run
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.schedule import Schedule

# These trees are small, so a large cut pool and long strong branching cost more than they save.
_SEARCH: Settings = {
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 1,
    "mip_find_analytic_centre": False,
}
# After local search, HiGHS's own heuristics seldom find anything.
_NO_HEURISTICS: Settings = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# Where matrix entries differ by more than this factor, a bound counts only if two solves reach it.
_DELICATE_RANGE = 1e8
_SECOND_OPINION: Settings = {"mip_feasibility_tolerance": 1e-8, "random_seed": 1}


class _StoppedError(Exception):
    """The run stopped while a model was being built."""


def solve_positions(run: Run, formulation: str, start: Schedule | None) -> None:
    """Offer schedules and bounds to ``run`` until they meet, or no more can be proved."""
    run.statistics["nodes"] = 0
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore())
        return
    with contextlib.suppress(_StoppedError):
        while not run.control.stopped:
            cutoff = math.inf if start is None else run.offer_schedule(start).total_tardiness
            _solve_once(run, formulation, free, start, cutoff)
            # A proof can fall short by the tolerances. A better cutoff gives finer units.
            if run.best is None or run.upper_bound >= cutoff:
                return
            start = run.best.schedule


def _solve_once(
    run: Run, formulation: str, free: FreeJobs, start: Schedule | None, cutoff: float
) -> None:
    def checkpoint() -> None:
        if run.control.stopped:
            raise _StoppedError

    run.phase = "building the model"
    checkpoint()
    scaled = scale(free.core(), cutoff, checkpoint)
    builder = Builder(scaled.layout, formulation, scaled.units, checkpoint)
    model = builder.build()
    variables = list(model.component_data_objects(Var))
    mip = to_mip(model, variables, checkpoint)
    start_values = None
    if start is not None:
        load_schedule(builder, evaluate(scaled.layout.instance, free.remove(start)))
        start_values = np.array([variable.value for variable in variables], dtype=float)
    checkpoint()

    def offer_values(values: Floats) -> None:
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        run.offer_schedule(free.restore(schedule_from_model(model)))

    def offer_bound(bound: float) -> None:
        if math.isfinite(bound):
            run.offer_bound(formulation, bound * scaled.units.cost - scaled.margin)

    def search(settings: Settings, on_bound: Callable[[float], None]) -> float:
        improved = start is not None and run.options.improve_start
        outcome = solve_mip_stoppably(
            mip,
            run.control,
            offer_values,
            on_bound,
            start=start_values,
            threads=run.options.threads,
            settings={**_SEARCH, **(_NO_HEURISTICS if improved else {}), **settings},
        )
        run.statistics["nodes"] += outcome.nodes
        if outcome.death is not None:
            run.warn(
                f"HiGHS died before it finished ({outcome.death}); is memory short? "
                "The schedule and the bound until then are valid"
            )
            run.control.stop("solver died")
        if outcome.values is not None:
            offer_values(outcome.values)
        return outcome.bound

    run.phase = "branch and bound"
    sizes = np.abs(mip.entries)
    if sizes.max() <= _DELICATE_RANGE * sizes.min():
        offer_bound(search({}, offer_bound))
        return
    first = search({}, lambda _: None)
    checkpoint()

    def offer_agreed(second: float) -> None:
        offer_bound(min(first, second))

    offer_agreed(search(_SECOND_OPINION, offer_agreed))
