"""Solving a model from ``build_model`` with whatever the user has added to it.

The user's constraints may exclude any schedule, so none is known to be a cutoff. Instead the model
is solved for the schedules within a trial cutoff, which rises until the best of them is within it.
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
from linearization.model import check_solvable, origin_of, schedule_from_model
from milp import improve, tuning
from milp.effort import allowed
from milp.highs import HighsError, solve_mip
from milp.initial import check_initial, complete_initial
from milp.options import Options
from milp.positions.matrix import with_columns
from milp.positions.pruning import Pruning
from milp.positions.scaling import Scaled, is_scalable, with_units
from milp.positions.solve import StoppedError, branch_and_bound
from milp.positions.user_matrix import UserMatrix
from milp.preparing import prepare
from milp.result import OPTIMALITY_GAP, Result, Start, relative_gap
from milp.run import Run
from wearcore.arrays import Bools, Floats
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.fixed_jobs import FixedJobs
from wearcore.objective import with_completion_as_tardiness
from wearcore.schedule import ScheduleLike

# The trial cutoffs, as multiples of the best total that is known without the user's constraints.
_TRIALS = (1.02, 1.1, 1.25, 1.5, 2.0)
# No LP here can lower the cutoff, so a large one would not repay its time.
_LARGEST_LP = 5_000
# The starts get this many seconds even past the time limit, so that there is a schedule.
_GRACE = 2.0
_UNSCALABLE = (
    "the model's numbers span too wide a range for HiGHS's bound to be believed. The bound here "
    "ignores your constraints"
)


@dataclass(frozen=True)
class _Solution:
    """``cost`` is the model's objective, or the schedule's total if that is higher."""

    values: Floats
    evaluation: Evaluation
    cost: float


def solve_user_model(model: Model, time_limit: float, initial: ScheduleLike | None) -> Result:
    check_solvable(model)
    origin = origin_of(model)
    options = Options("levels" if origin.levels else "compact", time_limit)
    prepare(options.method)
    given = None
    if initial is not None:
        checked = check_initial(origin.instance, initial, lambda _: None)
        given = complete_initial(FixedJobs(origin.instance, None), checked)
    search = _Search(model, Run(with_completion_as_tardiness(origin.instance), options), given)
    try:
        search.run.control.supervise(search.solve, lambda: None)
    except HighsError as error:
        raise InputError(f"HiGHS cannot take the model: {error}") from None
    return search.result()


class _Search:
    """``run`` has the control, the statistics and the warnings, but no schedule and no bound.

    Its instance is the model's, in which a completion time is a tardiness. The result is about the
    instance as the user stated it.
    """

    def __init__(self, model: Model, run: Run, given: Evaluation | None) -> None:
        self.run = run
        self._model = model
        self._given = given
        self._stated = origin_of(model).instance
        self._layout = origin_of(model).layout
        self._matrix = UserMatrix(model)
        self._best: _Solution | None = None
        self._start: tuple[str, Evaluation] | None = None
        # One bound is the model's. The other holds without the user's constraints too.
        self._bound = 0.0
        self._plain_bound = 0.0

    @property
    def _cost(self) -> float:
        return math.inf if self._best is None else self._best.cost

    def solve(self) -> None:
        self.run.statistics["nodes"] = 0
        least = self._take_starts()
        with contextlib.suppress(StoppedError):
            for cutoff in self._cutoffs(least):
                self._checkpoint()
                self._solve_within(cutoff)

    def _checkpoint(self) -> None:
        bound = max(self._bound, self._plain_bound)
        if self._best is not None and relative_gap(self._cost, bound) <= OPTIMALITY_GAP:
            raise StoppedError
        if self.run.control.stopped:
            raise StoppedError

    def _cutoffs(self, least: float) -> Iterator[float]:
        for factor in _TRIALS:
            if 0 < factor * least < self._cost:
                yield factor * least
        # A proof can fall short by the tolerances. A better cutoff gives finer units.
        while True:
            cutoff = self._cost
            yield cutoff
            if self._cost >= cutoff * (1 - OPTIMALITY_GAP):
                return

    def _take_starts(self) -> float:
        """Keep the best start that the model admits. Return the least total of any of them."""
        grace = self.run.control if self.run.control.remaining > _GRACE else Control(_GRACE)
        plain = Run(self.run.instance, self.run.options, control=Control(grace.remaining))
        starts = {name: improve.offer_heuristic(plain, name, self._stated) for name in HEURISTICS}
        ranked = sorted(starts.items(), key=lambda item: item[1].total_tardiness)
        if self._given is not None:
            ranked.insert(0, ("initial", plain.offer_schedule(self._given.schedule)))
        for name, start in ranked:
            if self.run.control.reason != "interrupt" and self._admit(start, grace):
                self._start = name, evaluate(self._stated, start.schedule)
                break
            if name == "initial":
                self.run.warn("the initial schedule is not feasible in the model, and was not used")
        if not self.run.control.stopped:
            steps = tuning.Start.STEPS_PER_JOB_FOR_POSITIONS * plain.instance.num_jobs
            improve.offer_search(plain, Budget(steps, allowed(plain, "first search")))
            assert plain.best is not None
            self._admit(plain.best, self.run.control)
        return plain.upper_bound

    def _admit(self, start: Evaluation, control: Control) -> bool:
        """Let HiGHS give the user's variables values that go with a schedule, if there are any."""
        placements, slowdowns = set(), {}
        for k, jobs in enumerate(start.schedule):
            for h, job in enumerate(jobs, start=start.instance.num_jobs - len(jobs)):
                placements.add((job, k, h))
                level = start.performance[job] / start.instance.performance[k]
                slowdowns[k, h] = np.array([1 / level - 1])
        if (kept := self._matrix.columns_for(placements, slowdowns)) is None:
            return False
        units = with_units(self._layout, start.total_tardiness).units
        mip, unit = self._matrix.scaled(units, self._layout)
        values = solve_mip(with_columns(mip, kept), control).values
        if values is not None:
            self._offer(values, kept, unit)
        return values is not None

    def _solve_within(self, cutoff: float) -> None:
        """Solve the model without the columns that no schedule within ``cutoff`` can use."""
        layout, kept = self._pruned(cutoff)
        if kept is None:
            self._bound = max(self._bound, cutoff)
            return
        self._checkpoint()
        scaled = with_units(self._layout, cutoff)
        mip, unit = self._matrix.scaled(scaled.units, layout)
        start = None
        if self._best is not None and self._best.cost <= cutoff:
            start = (self._best.values / unit)[kept]
        branch_and_bound(
            self.run,
            with_columns(mip, kept),
            start,
            on_values=lambda values: self._offer(values, kept, unit),
            on_bound=lambda bound: self._offer_bound(bound, scaled, cutoff),
            # Within a cutoff the model is small, and branching finds its solutions sooner.
            with_heuristics=cutoff == math.inf,
        )

    def _pruned(self, cutoff: float) -> tuple[Layout, Bools | None]:
        """Return the layout of the schedules within ``cutoff``, and their columns."""

        def offer_bound(bound: float) -> None:
            self._plain_bound = max(self._plain_bound, bound)

        layout, slowdowns = plan_layout(self.run.instance, cutoff), None
        if cutoff < math.inf:
            control = self.run.control
            pruning = Pruning(cutoff, control, self._checkpoint, lambda _: cutoff, offer_bound)
            layout, levels = pruning.prune(layout, _LARGEST_LP)
            if levels is not None:
                slowdowns = {(k, h): levels[k].slowdown[levels[k].at[h]] for k, h in layout.slots}
        placements = {(p.job, k, h) for (k, h), places in layout.slots.items() for p in places}
        return layout, self._matrix.columns_for(placements, slowdowns)

    def _offer_bound(self, bound: float, scaled: Scaled, cutoff: float) -> None:
        bound = bound * scaled.units.cost - scaled.margin
        if self._cost <= cutoff and bound > self._cost * (1 + OPTIMALITY_GAP):
            return  # HiGHS has lost a solution that it was given.
        # A solution with a column that was left out costs more than the cutoff.
        bound = min(bound, cutoff)
        if bound == math.inf or is_scalable(self._layout, cutoff):
            self._bound = max(self._bound, bound)
        elif _UNSCALABLE not in self.run.warnings:
            self.run.warn(_UNSCALABLE)

    def _offer(self, scaled_values: Floats, kept: Bools, unit: Floats) -> None:
        values = np.zeros(len(kept))
        values[kept] = scaled_values * unit[kept]
        self._load(values)
        evaluation = evaluate(self._stated, schedule_from_model(self._model))
        cost = max(self._matrix.cost(values), evaluation.value)
        if cost < self._cost:
            self._best = _Solution(values, evaluation, cost)

    def _load(self, values: Floats) -> None:
        for variable, value in zip(self._matrix.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(round(value) if variable.is_integer() else value, True)

    def result(self) -> Result:
        """Return the best solution, which is also left in the model's variables."""
        run, best, bound = self.run, self._best, self._bound
        if best is None:
            raise self._no_solution()
        self._load(best.values)
        total = best.evaluation.value
        if bound > total * (1 + OPTIMALITY_GAP):
            run.warn(
                f"the model's total is at least {bound:.8g}, but its schedule costs {total:.8g} "
                "when no machine waits without need. The bound here ignores your constraints"
            )
            bound = 0.0
        bound = min(max(bound, self._plain_bound), total)
        start = None
        if self._start is not None:
            name, first = self._start
            start = Start(
                name=name,
                total_tardiness=first.total_tardiness,
                gap=relative_gap(first.value, bound),
                improved_tardiness=None,
                value=first.value,
            )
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

    def _no_solution(self) -> BaseException:
        reason = self.run.control.reason
        if self._bound == math.inf:
            return InputError("the model is infeasible: no schedule meets all of its constraints")
        if reason == "interrupt":
            return KeyboardInterrupt()
        return InputError(
            f"no schedule that meets the model's constraints was found ({reason or 'HiGHS failed'})"
            ": allow more time, or give one as initial"
        )
