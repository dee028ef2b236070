"""The methods ``levels`` and ``compact``: a position model, solved by HiGHS from a MIP start."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Var

from linearization.builder import Builder
from linearization.model import schedule_from_model
from linearization.size import checked_levels
from linearization.start import load_schedule
from milp.highs import Mip, Settings
from milp.positions.matrix import to_mip, without_tiny_entries
from milp.positions.pruning import Pruning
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
# Pruning's own bound stops this far short, so that a proof is always the MILP's.
_LEFT_TO_HIGHS = 1e-4
_LARGEST_LP = 80_000  # in steps


class StoppedError(Exception):
    """The run stopped while a model was being pruned or built."""


def solve_positions(run: Run, formulation: str, start: Schedule | None) -> None:
    """Offer schedules and bounds to ``run`` until they meet, or no more can be proved."""
    run.statistics["nodes"] = 0
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore())
        return
    with contextlib.suppress(StoppedError):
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
            raise StoppedError

    def offer_schedule(schedule: Schedule) -> float:
        nonlocal start, cutoff
        found = run.offer_schedule(free.restore(schedule))
        if found.total_tardiness < cutoff:
            start, cutoff = found.schedule, found.total_tardiness
        return cutoff

    def offer_relaxation(bound: float) -> None:
        run.offer_bound("relaxation", min(bound, cutoff * (1 - _LEFT_TO_HIGHS)))

    run.phase = "pruning the model"
    checkpoint()
    scaled = scale(free.core(), cutoff, checkpoint)
    layout, kept = scaled.layout, None
    if start is not None:
        pruning = Pruning(cutoff, run.control, checkpoint, offer_schedule, offer_relaxation)
        layout, kept = pruning.prune(layout, _LARGEST_LP)
    run.phase = "building the model"
    checkpoint()
    builder = Builder(layout, checked_levels(layout, formulation, kept), scaled.units, checkpoint)
    model = builder.build()
    variables = list(model.component_data_objects(Var))
    run.statistics["placements"] = layout.placements
    if builder.levels:
        run.statistics["levels"] = len(model.level)
    mip = without_tiny_entries(to_mip(model, variables, checkpoint))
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

    run.phase = "branch and bound"
    improved = start is not None and run.options.improve_start
    branch_and_bound(
        run, mip, start_values, offer_values, offer_bound, with_heuristics=not improved
    )


def branch_and_bound(
    run: Run,
    mip: Mip,
    start: Floats | None,
    on_values: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    with_heuristics: bool,
) -> None:
    """Solve a position model, passing on each solution, and each bound that can be believed."""

    def search(settings: Settings, report: Callable[[float], None]) -> float:
        outcome = solve_mip_stoppably(
            mip,
            run.control,
            on_values,
            report,
            start=start,
            threads=run.options.threads,
            settings={**_SEARCH, **({} if with_heuristics else _NO_HEURISTICS), **settings},
        )
        run.count("nodes", outcome.nodes)
        if outcome.death is not None:
            run.warn(
                f"HiGHS died before it finished ({outcome.death}); is memory short? "
                "The schedule and the bound until then are valid"
            )
            run.control.stop("solver died")
        if outcome.values is not None:
            on_values(outcome.values)
        return outcome.bound

    sizes = np.abs(mip.entries)
    if sizes.max() <= _DELICATE_RANGE * sizes.min():
        on_bound(search({}, on_bound))
        return
    first = search({}, lambda _: None)
    if run.control.stopped:
        return

    def offer_agreed(second: float) -> None:
        on_bound(min(first, second))

    offer_agreed(search(_SECOND_OPINION, offer_agreed))
