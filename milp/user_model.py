"""Solving a model from ``build_model`` with whatever the user has added to it.

A model is quick to solve only once it is pruned to the schedules within a *cutoff* on the total
weighted tardiness. The cost of any known schedule usually serves, but the user's constraints may
exclude that schedule. So the model is solved within a trial cutoff, which rises until the best
solution is within it. A trial that finds nothing proves that the optimum is above its cutoff.

A *layout* lists the *placements* that a model has, each a job in a position of a machine. A
*slowdown* is 1/q - 1 at the machine's performance q.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.budget import Budget
from heuristics.names import HEURISTICS
from linearization.builder import Model
from linearization.layout import Layout, plan_layout
from linearization.model import check_supported, origin_of, schedule_from_model
from milp import improve, tuning
from milp.effort import work_allowed
from milp.highs import HighsError, solve_mip
from milp.initial import check_initial, complete_initial
from milp.options import Options
from milp.positions.matrix import with_columns
from milp.positions.pruning import Pruning
from milp.positions.scaling import Scaled, is_scalable, with_units
from milp.positions.solve import StoppedError, branch_and_bound
from milp.positions.user_matrix import UserMatrix
from milp.preparing import prepare
from milp.result import OPTIMALITY_GAP, Result, describe_start, relative_gap
from milp.run import Run
from wearcore.arrays import Bools, Floats
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.objective import with_completion_as_tardiness
from wearcore.schedule import ScheduleLike

# The trial cutoffs, as multiples of the best total that is known without the user's constraints.
_TRIAL_FACTORS = (1.02, 1.1, 1.25, 1.5, 2.0)
# Pruning's LPs cannot lower the cutoff here, so one of more arcs would not repay its time.
_LARGEST_LP_ARCS = 5_000
# The starts get this many seconds even past the time limit, so that there is a schedule.
_GRACE_SECONDS = 2.0
_UNSCALABLE_WARNING = (
    "the model's numbers span too wide a range for HiGHS's bound to be believed. The bound here "
    "ignores your constraints"
)


@dataclass(frozen=True)
class _Solution:
    """A solution of the user's model, with the unscaled ``values`` of all its variables.

    ``cost`` is the model's objective, or the evaluated schedule's value if that is higher.
    """

    values: Floats
    evaluation: Evaluation
    cost: float


def solve_user_model(model: Model, time_limit: float, initial: ScheduleLike | None) -> Result:
    """Solve the model, leave the best solution in its variables, and return the result.

    Raises:
        InputError: The model is not supported, is infeasible, or gave no solution in time.
    """
    check_supported(model)
    origin = origin_of(model)
    options = Options("levels" if origin.levels else "compact", time_limit)
    prepare(options.method)
    given = None
    if initial is not None:
        checked = check_initial(origin.instance, initial, lambda _: None)
        given = complete_initial(FixedJobs(origin.instance, None), checked)
    run = Run(with_completion_as_tardiness(origin.instance), options)
    solver = _UserModelSolver(model, run, given)
    try:
        run.control.supervise(solver.solve, lambda: None)
    except HighsError as error:
        raise InputError(f"HiGHS cannot take the model: {error}") from None
    return solver.result()


class _UserModelSolver:
    """Solves a user's model within rising cutoffs, and keeps the best solution and bounds.

    ``run`` has the control, the statistics and the warnings. It is offered no schedule and no
    bound, since it knows nothing of the user's constraints. In its instance a completion time is a
    tardiness, but the result is about the instance as the user stated it.
    """

    def __init__(self, model: Model, run: Run, initial: Evaluation | None) -> None:
        self._run = run
        self._model = model
        self._initial = initial
        self._stated = origin_of(model).instance
        self._layout = origin_of(model).layout
        self._matrix = UserMatrix(model)
        self._best: _Solution | None = None
        self._start: tuple[str, Evaluation] | None = None
        # HiGHS bounds the model. Pruning gives a bound that holds without the user's constraints.
        self._model_bound = 0.0
        self._unconstrained_bound = 0.0

    @property
    def _best_cost(self) -> float:
        """The cost of the best solution so far, or infinity."""
        return math.inf if self._best is None else self._best.cost

    def solve(self) -> None:
        """Try the starts, and then each cutoff, until the optimum is proved or the run stops."""
        self._run.statistics["nodes"] = 0
        unconstrained_cost = self._try_starts()
        with contextlib.suppress(StoppedError):
            for cutoff in self._cutoffs(unconstrained_cost):
                self._checkpoint()
                self._solve_within(cutoff)

    def _checkpoint(self) -> None:
        """Raise ``StoppedError`` if the best solution is proved optimal, or the run has stopped."""
        bound = max(self._model_bound, self._unconstrained_bound)
        if self._best is not None and relative_gap(self._best_cost, bound) <= OPTIMALITY_GAP:
            raise StoppedError
        if self._run.control.stopped:
            raise StoppedError

    def _cutoffs(self, unconstrained_cost: float) -> Iterator[float]:
        """Yield the cutoffs to try, each chosen once the one before has been tried.

        First come multiples of the best cost without the user's constraints. Last comes the best
        solution's cost, or infinity, and that again for as long as it falls.
        """
        for factor in _TRIAL_FACTORS:
            if 0 < factor * unconstrained_cost < self._best_cost:
                yield factor * unconstrained_cost
        # A proof can fall short by the tolerances. A better cutoff gives finer units.
        while True:
            cutoff = self._best_cost
            yield cutoff
            if self._best_cost >= cutoff * (1 - OPTIMALITY_GAP):
                return

    def _try_starts(self) -> float:
        """Try the user's initial schedule, the heuristics' and local search's as first solutions.

        Return the least cost of any of them, whether or not the model admits it.
        """
        run = self._run
        control = run.control
        if control.remaining <= _GRACE_SECONDS:
            control = Control(_GRACE_SECONDS)
        unconstrained = Run(run.instance, run.options, control=Control(control.remaining))
        starts = {
            name: improve.offer_heuristic(unconstrained, name, self._stated) for name in HEURISTICS
        }
        ranked = sorted(starts.items(), key=lambda item: item[1].total_tardiness)
        if self._initial is not None:
            ranked.insert(0, ("initial", unconstrained.offer_schedule(self._initial.schedule)))
        for name, start in ranked:
            if run.control.reason != "interrupt" and self._try_schedule(start, control):
                self._start = name, evaluate(self._stated, start.schedule)
                break
            if name == "initial":
                run.warn("the initial schedule is not feasible in the model, and was not used")
        if not run.control.stopped:
            steps = (
                tuning.FirstSchedule.STEPS_PER_JOB_FOR_POSITIONS * unconstrained.instance.num_jobs
            )
            budget = Budget(steps, work_allowed(unconstrained, "first search"))
            improve.offer_search(unconstrained, budget)
            assert unconstrained.best is not None
            self._try_schedule(unconstrained.best, run.control)
        return unconstrained.upper_bound

    def _try_schedule(self, start: Evaluation, control: Control) -> bool:
        """Return whether the model admits a schedule, and if so offer it as a solution.

        With the schedule fixed, HiGHS looks for values of the user's variables that go with it.
        """
        placements = set()
        slowdowns = {}
        for machine, jobs in enumerate(start.schedule):
            for position, job in enumerate(jobs, start=start.instance.num_jobs - len(jobs)):
                placements.add((job, machine, position))
                # The model's machines begin fresh, with longer jobs in place of any earlier wear.
                level = start.performance[job] / start.instance.performance[machine]
                slowdowns[machine, position] = np.array([1 / level - 1])
        if (kept := self._matrix.columns_for(placements, slowdowns)) is None:
            return False
        units = with_units(self._layout, start.total_tardiness).units
        mip, column_unit = self._matrix.scaled(units, self._layout)
        values = solve_mip(with_columns(mip, kept), control).values
        if values is not None:
            self._offer_solution(values, kept, column_unit)
        return values is not None

    def _solve_within(self, cutoff: float) -> None:
        """Solve the model without the columns that no schedule within ``cutoff`` can use."""
        layout, kept = self._prune(cutoff)
        if kept is None:
            self._model_bound = max(self._model_bound, cutoff)
            return
        self._checkpoint()
        scaled = with_units(self._layout, cutoff)
        mip, column_unit = self._matrix.scaled(scaled.units, layout)
        start = None
        if self._best is not None and self._best.cost <= cutoff:
            start = (self._best.values / column_unit)[kept]
        branch_and_bound(
            self._run,
            with_columns(mip, kept),
            start,
            on_solution=lambda values: self._offer_solution(values, kept, column_unit),
            on_bound=lambda bound: self._offer_bound(bound, scaled, cutoff),
            # Within a cutoff the model is small, and branching finds its solutions sooner.
            with_heuristics=cutoff == math.inf,
        )

    def _prune(self, cutoff: float) -> tuple[Layout, Bools | None]:
        """Return the layout of the schedules within ``cutoff``, and which columns they can use.

        In place of the columns comes None if the user requires one that was pruned.
        """

        def offer_bound(bound: float) -> None:
            """Keep a bound from pruning, if it is the best so far."""
            self._unconstrained_bound = max(self._unconstrained_bound, bound)

        layout = plan_layout(self._run.instance, cutoff)
        slowdowns = None
        if cutoff < math.inf:
            pruning = Pruning(
                cutoff=cutoff,
                control=self._run.control,
                checkpoint=self._checkpoint,
                on_schedule=lambda _: cutoff,  # The user's constraints may exclude the schedule.
                on_bound=offer_bound,
            )
            layout, levels = pruning.prune(layout, _LARGEST_LP_ARCS)
            if levels is not None:
                slowdowns = {
                    (machine, position): levels[machine].slowdowns_at(position)
                    for machine, position in layout.slots
                }
        placements = {
            (place.job, *slot) for slot, places in layout.slots.items() for place in places
        }
        return layout, self._matrix.columns_for(placements, slowdowns)

    def _offer_bound(self, bound: float, scaled: Scaled, cutoff: float) -> None:
        """Record a bound that HiGHS gave for the model within ``cutoff``, if it can be believed."""
        bound = scaled.safe_bound(bound)
        if self._best_cost <= cutoff and bound > self._best_cost * (1 + OPTIMALITY_GAP):
            return  # HiGHS has lost a solution that it was given.
        # A solution with a column that was left out costs more than the cutoff.
        bound = min(bound, cutoff)
        if bound == math.inf or is_scalable(self._layout, cutoff):
            self._model_bound = max(self._model_bound, bound)
        elif _UNSCALABLE_WARNING not in self._run.warnings:
            self._run.warn(_UNSCALABLE_WARNING)

    def _offer_solution(self, scaled_values: Floats, kept: Bools, column_unit: Floats) -> None:
        """Keep a solution from HiGHS if it is the best. It is scaled, and has ``kept`` columns."""
        values = np.zeros(len(kept))
        values[kept] = scaled_values * column_unit[kept]
        self._set_variables(values)
        evaluation = evaluate(self._stated, schedule_from_model(self._model))
        cost = max(self._matrix.cost(values), evaluation.value)
        if cost < self._best_cost:
            self._best = _Solution(values, evaluation, cost)

    def _set_variables(self, values: Floats) -> None:
        """Put a solution into the model's variables, other than those that the user has fixed."""
        for variable, value in zip(self._matrix.variables, values.tolist(), strict=True):
            if not variable.fixed:
                rounded = round(value) if variable.is_integer() else value
                variable.set_value(rounded, skip_validation=True)

    def result(self) -> Result:
        """Return the result for the best solution, and leave that in the model's variables."""
        run = self._run
        best = self._best
        if best is None:
            raise self._error_without_solution()
        self._set_variables(best.values)
        total = best.evaluation.value
        bound = self._model_bound
        if bound > total * (1 + OPTIMALITY_GAP):
            run.warn(
                f"the model's total is at least {bound:.8g}, but its schedule costs {total:.8g} "
                "when no machine waits without need. The bound here ignores your constraints"
            )
            bound = 0.0
        bound = min(max(bound, self._unconstrained_bound), total)
        start = None
        if self._start is not None:
            name, first = self._start
            start = describe_start(name, first, bound)
        proved = relative_gap(total, bound) <= OPTIMALITY_GAP
        return Result(
            evaluation=best.evaluation,
            lower_bound=bound,
            method=run.options.method,
            runtime=run.control.elapsed,
            stop_reason="optimal" if proved else run.stop_reason,
            start=start,
            statistics=run.statistics,
            warnings=(*best.evaluation.warnings, *run.warnings),
        )

    def _error_without_solution(self) -> BaseException:
        """Return the exception that says why the solve has ended without a solution."""
        reason = self._run.control.reason
        if self._model_bound == math.inf:
            return InputError("the model is infeasible: no schedule meets all of its constraints")
        if reason == "interrupt":
            return KeyboardInterrupt()
        return InputError(
            f"no schedule that meets the model's constraints was found ({reason or 'HiGHS failed'})"
            ": allow more time, or give one as initial"
        )
