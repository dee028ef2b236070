"""The methods ``levels`` and ``compact``: a position model, solved by HiGHS from a known schedule.

A position model is a MILP with a binary variable for each *placement*: a job in a position of a
machine. The *cutoff* is the total weighted tardiness of the best known schedule. The model is
scaled, pruned to what a schedule within the cutoff can use, built in Pyomo, and solved by branch
and bound. Schedules and bounds are offered to the run as they arise.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Var

from linearization.builder import Builder
from linearization.model import schedule_from_model
from linearization.size import checked_levels
from milp.highs import Mip, Settings
from milp.positions.matrix import to_mip, without_tiny_entries
from milp.positions.pruning import Pruning
from milp.positions.scaling import Scaled, scale
from milp.positions.stoppable import solve_mip_stoppably
from milp.run import Run
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.schedule import Schedule

# These trees are small, so a large cut pool and long strong branching cost more than they save.
_SMALL_TREE: Settings = {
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
_MAX_TRUSTED_RANGE = 1e8
_SECOND_SOLVE: Settings = {"mip_feasibility_tolerance": 1e-8, "random_seed": 1}
# Pruning's own bound stops this share short of the cutoff, so that a proof is always the MILP's.
_GAP_LEFT_TO_HIGHS = 1e-4
# Pruning solves no LP with more arcs than this.
_LARGEST_LP_ARCS = 80_000


class StoppedError(Exception):
    """The run stopped while a model was being pruned or built."""


def solve_positions(run: Run, formulation: str, start: Schedule | None) -> None:
    """Offer schedules and bounds to ``run`` until they meet, or no more can be proved.

    ``formulation`` is ``levels`` or ``compact``. Without a ``start``, the first model is unpruned.
    """
    run.statistics["nodes"] = 0
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore())
        return
    with contextlib.suppress(StoppedError):
        while not run.control.stopped:
            cutoff = math.inf if start is None else run.offer_schedule(start).total_tardiness
            _Attempt(run, formulation, free, start, cutoff).solve()
            # A proof can fall short by the tolerances. A better cutoff gives finer units.
            if run.best is None or run.upper_bound >= cutoff:
                return
            start = run.best.schedule


class _Attempt:
    """One attempt at a proof, with one model.

    The model leaves out the ``free`` jobs, which cost nothing at the end of a machine. ``start`` is
    a schedule of all the jobs, and ``cutoff`` is its cost, or infinity if there is none.
    """

    def __init__(
        self, run: Run, formulation: str, free: FreeJobs, start: Schedule | None, cutoff: float
    ) -> None:
        """Prepare an attempt with the ``formulation`` "levels" or "compact"."""
        self._run = run
        self._formulation = formulation
        self._free = free
        self._start = start
        self._cutoff = cutoff

    def solve(self) -> None:
        """Scale, prune, build and solve the model, or raise ``StoppedError`` if the run stops."""
        run = self._run
        run.phase = "pruning the model"
        self._checkpoint()
        scaled = scale(self._free.core(), self._cutoff, self._checkpoint)
        layout = scaled.layout
        kept_levels = None
        if self._start is not None:
            pruning = Pruning(
                cutoff=self._cutoff,
                control=run.control,
                checkpoint=self._checkpoint,
                on_schedule=self._offer_lp_schedule,
                on_bound=self._offer_lp_bound,
            )
            layout, kept_levels = pruning.prune(layout, _LARGEST_LP_ARCS)

        run.phase = "building the model"
        self._checkpoint()
        levels = checked_levels(layout, self._formulation, kept_levels)
        builder = Builder(layout, levels, scaled.units, self._checkpoint)
        model = builder.build()
        run.statistics["placements"] = layout.num_placements
        if levels:
            run.statistics["levels"] = len(model.level)
        self._solve_built_model(builder, scaled)

    def _solve_built_model(self, builder: Builder, scaled: Scaled) -> None:
        """Hand the model and the start to HiGHS, and offer the run its schedules and bounds."""
        run = self._run
        model = builder.model
        variables = list(model.component_data_objects(Var))
        mip = without_tiny_entries(to_mip(model, variables, self._checkpoint))
        start_values = None
        if self._start is not None:
            builder.load_schedule(evaluate(scaled.layout.instance, self._free.remove(self._start)))
            start_values = np.array([variable.value for variable in variables], dtype=float)
        self._checkpoint()

        def offer_solution(values: Floats) -> None:
            """Offer the schedule that a solution of the model stands for."""
            for variable, value in zip(variables, values.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
            run.offer_schedule(self._free.restore(schedule_from_model(model)))

        def offer_bound(bound: float) -> None:
            """Offer a bound from HiGHS, unless it is infinite: the model has a solution."""
            if math.isfinite(bound):
                run.offer_bound(self._formulation, scaled.safe_bound(bound))

        run.phase = "branch and bound"
        is_improved = self._start is not None and run.options.improve_start
        branch_and_bound(
            run, mip, start_values, offer_solution, offer_bound, with_heuristics=not is_improved
        )

    def _checkpoint(self) -> None:
        """Raise ``StoppedError`` if the run has stopped."""
        if self._run.control.stopped:
            raise StoppedError

    def _offer_lp_schedule(self, schedule: Schedule) -> float:
        """Offer a schedule from pruning, make it the start if better, and return the cutoff."""
        found = self._run.offer_schedule(self._free.restore(schedule))
        if found.total_tardiness < self._cutoff:
            self._start = found.schedule
            self._cutoff = found.total_tardiness
        return self._cutoff

    def _offer_lp_bound(self, bound: float) -> None:
        """Offer a bound from pruning, capped a little below the cutoff."""
        self._run.offer_bound("relaxation", min(bound, self._cutoff * (1 - _GAP_LEFT_TO_HIGHS)))


def branch_and_bound(
    run: Run,
    mip: Mip,
    start: Floats | None,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    with_heuristics: bool,
) -> None:
    """Solve a position model by HiGHS, and pass on each solution and each believable bound.

    A model whose entries span a wide range is solved twice, with different tolerances, and only
    the lower of the two bounds is believed. ``with_heuristics`` leaves HiGHS's own heuristics on.
    """
    settings = dict(_SMALL_TREE)
    if not with_heuristics:
        settings |= _NO_HEURISTICS

    def solve_once(settings: Settings, on_interim_bound: Callable[[float], None]) -> float:
        """Run HiGHS with these settings, and return its last bound. Stop the run if it dies."""
        outcome = solve_mip_stoppably(
            mip,
            run.control,
            on_solution,
            on_interim_bound,
            start=start,
            threads=run.options.threads,
            settings=settings,
        )
        run.count("nodes", outcome.nodes)
        if outcome.death is not None:
            run.warn(
                f"HiGHS died before it finished ({outcome.death}); is memory short? "
                "The schedule and the bound until then are valid"
            )
            run.control.stop("solver died")
        if outcome.values is not None:
            on_solution(outcome.values)
        return outcome.bound

    sizes = np.abs(mip.entries)
    if sizes.max() <= _MAX_TRUSTED_RANGE * sizes.min():
        on_bound(solve_once(settings, on_bound))
        return
    first_bound = solve_once(settings, lambda _: None)
    if run.control.stopped:
        return

    def on_second_bound(second_bound: float) -> None:
        """Pass on the bound that both solves have reached."""
        on_bound(min(first_bound, second_bound))

    on_second_bound(solve_once({**settings, **_SECOND_SOLVE}, on_second_bound))
