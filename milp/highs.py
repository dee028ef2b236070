"""The one adapter to the solver HiGHS, with a guard against each known way to mislead or hang.

It solves linear programs (LPs) and mixed-integer programs (MIPs). Each solve takes a ``Control``,
which holds the time limit and the flag that Ctrl-C raises.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus
from highspy._core.cb import HighsCallbackType
from highspy.highs import HighsCallbackEvent

from wearcore.arrays import Bools, Floats, Ints
from wearcore.control import Control
from wearcore.work import SIMPLEX_ENTRY, SIMPLEX_ROW, WORK

Settings: TypeAlias = Mapping[str, bool | int | float | str]

# HiGHS calls a relative gap of 1e-4 optimal by default, and "optimal" here means 1e-6.
RELATIVE_GAP = 1e-8
# HiGHS silently drops a matrix entry that is this small, and refuses one that is this large.
SMALLEST_ENTRY = 1e-9
LARGEST_ENTRY = 1e15
# The simplex method pauses after about this much work, in nominal nanoseconds, to heed a stop.
_LP_SLICE = 50_000_000
# Duals from inside the optimal face give a positive reduced cost to every column that can have one.
_INTERIOR_POINT: Settings = {
    "solver": "ipx",
    "run_crossover": "off",
    "presolve": "off",
    "ipm_optimality_tolerance": 1e-4,
    "primal_feasibility_tolerance": 1e-4,
    "dual_feasibility_tolerance": 1e-4,
    "ipm_iteration_limit": 200,
}

_STOPPED_EARLY = (
    HighsModelStatus.kTimeLimit,
    HighsModelStatus.kInterrupt,
    HighsModelStatus.kSolutionLimit,
)
_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)


class HighsError(RuntimeError):
    """HiGHS refused an option or a model, or would have changed the model in silence."""


@dataclass(frozen=True)
class Mip:
    """The problem to minimise ``cost @ x``, with ``row_lower <= A x <= row_upper``.

    Each column of x lies from ``lower`` to ``upper``, and is whole where ``integer`` says so.
    ``A`` is stored by column: column c has ``entries[starts[c]:starts[c + 1]]``, in the rows that
    the same slice of ``rows`` names. The objective must be bounded below.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    rows: Ints
    entries: Floats


@dataclass(frozen=True)
class Outcome:
    """How the solve of a MIP ended.

    Attributes:
        values: The best solution found, if any.
        bound: A lower bound on the objective: -inf if nothing was proved, and inf if infeasible.
        nodes: The number of nodes of branch and bound.
        finished: Whether the search ran to its end, and proved optimality or infeasibility.
        death: How HiGHS's process ended, if it died.
    """

    values: Floats | None = None
    bound: float = -math.inf
    nodes: int = 0
    finished: bool = False
    death: str | None = None


class _Solver(highspy.Highs):
    """A HiGHS solver that can run after others that had another number of threads."""

    def run(self) -> HighsStatus:
        """Solve the model, and try once more if HiGHS refused to begin."""
        status = super().run()
        if status == HighsStatus.kError and self.getModelStatus() == HighsModelStatus.kNotset:
            # Each calling thread keeps a worker pool, and HiGHS refuses to run on one of another
            # size. Resetting this thread's pool leaves solves in other threads alone.
            self.resetThreadScheduler(True)
            status = super().run()
        return status


def new_solver(threads: int = 1) -> highspy.Highs:
    """Return a silent solver with tight gaps. Separate solvers may run side by side in threads."""
    solver = _Solver()  # type: ignore[no-untyped-call]
    set_options(solver, {"output_flag": False, "threads": threads})
    set_options(solver, {"mip_rel_gap": RELATIVE_GAP, "mip_abs_gap": 0.0})
    return solver


def set_options(solver: highspy.Highs, settings: Settings) -> None:
    """Set options, raising on a wrong name or value, which HiGHS would only log."""
    for name, value in settings.items():
        if solver.setOptionValue(name, value) != HighsStatus.kOk:
            raise HighsError(f"HiGHS refused the option {name} = {value!r}")


def solve_lp(solver: highspy.Highs, control: Control) -> bool:
    """Solve the LP that ``solver`` holds, and return whether it reached an optimum.

    Only then do its values and duals mean anything. The pivots are charged to ``control`` as work.
    """
    # Solving in slices heeds an interrupt, without the cost of a callback at every pivot.
    work_per_pivot = 1 + SIMPLEX_ROW * solver.getNumRow() + SIMPLEX_ENTRY * solver.getNumNz()
    pivot_limit = 1 + _LP_SLICE // work_per_pivot
    while True:
        set_options(solver, {"simplex_iteration_limit": int(pivot_limit)})
        solver.run()
        _, pivots_taken = solver.getInfoValue("simplex_iteration_count")
        control.flag[WORK] += work_per_pivot * max(0, pivots_taken)
        if control.stopped or solver.getModelStatus() != HighsModelStatus.kIterationLimit:
            return solver.getModelStatus() == HighsModelStatus.kOptimal
        # Each slice is longer than the last, so that the solve is sure to get to its end.
        pivot_limit += 1 + pivot_limit // 10


def resolve_lp(solver: highspy.Highs, control: Control) -> bool:
    """Solve as ``solve_lp`` does, and once more from scratch if the last basis leads nowhere."""
    if solve_lp(solver, control):
        return True
    solver.clearSolver()
    return not control.stopped and solve_lp(solver, control)


def estimate_lp(lp: Mip, control: Control) -> tuple[Floats, Floats]:
    """Return the values and the row duals of a point near the LP's optimum, or zeros.

    They come from a rough interior-point solve. They are finite, but prove nothing.
    """
    solver = new_solver()
    set_options(solver, _INTERIOR_POINT)
    _load(solver, lp, None)
    solver.cbIpmInterrupt.subscribe(lambda event: event.interrupt(control.stopped))
    solver.run()
    solution = solver.getSolution()
    values = np.array(solution.col_value)
    duals = np.array(solution.row_dual)
    if solution.dual_valid and (np.abs(np.append(values, duals)) < LARGEST_ENTRY).all():
        return values, duals
    return np.zeros(len(lp.cost)), np.zeros(len(lp.row_lower))


def solve_mip(
    mip: Mip,
    control: Control,
    *,
    start: Floats | None = None,
    threads: int = 1,
    settings: Settings | None = None,
    on_incumbent: Callable[[Floats], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    on_nodes: Callable[[int], None] | None = None,
) -> Outcome:
    """Solve a MIP on a fresh solver, until the end or until ``control`` stops it.

    ``start`` is a first solution, with a value for every column. While HiGHS runs, the callbacks
    are given each better solution, the lower bound so far, and the count of nodes so far.

    HiGHS's tolerances are absolute, near 1e-6, so scale the costs to make the optimum 100 or more
    where its relative error matters.
    """

    def report(event: HighsCallbackEvent) -> None:
        """Pass one of HiGHS's events on to the callbacks that it concerns."""
        output = event.data_out
        if event.callback_type == HighsCallbackType.kCallbackMipImprovingSolution:
            if on_incumbent is not None:
                on_incumbent(np.array(output.mip_solution))
            return
        if on_nodes is not None:
            on_nodes(output.mip_node_count)
        if on_bound is not None and math.isfinite(output.mip_dual_bound):
            on_bound(output.mip_dual_bound)

    solver = new_solver(threads)
    # Presolve saves no time on our models, and can cut off the optimum of a badly scaled one.
    set_options(solver, {"presolve": "off", **(settings or {})})
    _load(solver, mip, start)
    _run(solver, control, report)
    return _read_outcome(solver, mip)


def _load(solver: highspy.Highs, mip: Mip, start: Floats | None) -> None:
    """Give the solver the problem and any first solution, or raise ``HighsError``."""
    _check_numbers(mip)
    shape = (len(mip.cost), len(mip.row_lower))
    status = solver.passModel(
        *shape,
        len(mip.entries),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the objective's constant term
        mip.cost,
        mip.lower,
        mip.upper,
        mip.row_lower,
        mip.row_upper,
        mip.starts.astype(np.int32),
        mip.rows.astype(np.int32),
        mip.entries,
        mip.integer.astype(np.int32),
    )
    if status == HighsStatus.kError or (solver.getNumCol(), solver.getNumRow()) != shape:
        raise HighsError("HiGHS did not take the whole model")
    if start is not None:
        # HiGHS completes a partial start by a solve of its own, which can double the time limit.
        if start.shape != mip.cost.shape or not np.isfinite(start).all():
            raise HighsError("a start needs a value for every column")
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        solver.setSolution(solution)


def _check_numbers(mip: Mip) -> None:
    """Raise ``HighsError`` if the problem has a number that HiGHS would drop or misread."""
    sizes = np.abs(mip.entries[mip.entries != 0])
    if not ((sizes > SMALLEST_ENTRY) & (sizes < LARGEST_ENTRY)).all():
        raise HighsError("a matrix entry is NaN, or too small or too large for HiGHS to keep")
    if not (np.abs(mip.cost) < LARGEST_ENTRY).all():
        raise HighsError("a cost is NaN, or too large for HiGHS")
    if any(np.isnan(side).any() for side in (mip.lower, mip.upper, mip.row_lower, mip.row_upper)):
        raise HighsError("a bound is NaN")


def _run(
    solver: highspy.Highs, control: Control, report: Callable[[HighsCallbackEvent], None]
) -> None:
    """Run the solver until it ends or ``control`` stops, and pass each event to ``report``."""
    failures: list[Exception] = []

    def on_event(event: HighsCallbackEvent) -> None:
        """Report an event, and keep any exception to be raised after the run."""
        # HiGHS would swallow an exception from a callback, and call the run failed.
        try:
            report(event)
        except Exception as failure:
            failures.append(failure)

    def interrupt_if_stopped(event: HighsCallbackEvent) -> None:
        """Tell HiGHS to stop if the control has stopped, or a callback has failed."""
        event.interrupt(control.stopped or bool(failures))

    solver.cbMipImprovingSolution.subscribe(on_event)
    solver.cbMipInterrupt.subscribe(on_event)
    solver.cbMipInterrupt.subscribe(interrupt_if_stopped)
    solver.cbSimplexInterrupt.subscribe(interrupt_if_stopped)
    set_options(solver, {"time_limit": 0.0 if control.stopped else control.remaining})
    solver.run()
    if failures:
        raise failures[0]


def _read_outcome(solver: highspy.Highs, mip: Mip) -> Outcome:
    """Return what the solver's last run found and proved, as far as that can be believed."""
    status = solver.getModelStatus()
    info = solver.getInfo()
    nodes = max(0, info.mip_node_count)
    if status in _INFEASIBLE:
        return Outcome(None, math.inf, nodes, finished=True)
    finished = status == HighsModelStatus.kOptimal
    if not finished and status not in _STOPPED_EARLY:
        # A failed run reports an objective and a bound of 0.
        return Outcome(nodes=nodes)
    has_solution = info.primal_solution_status == int(
        highspy.SolutionStatus.kSolutionStatusFeasible
    )
    values = np.array(solver.getSolution().col_value) if has_solution else None
    if mip.integer.any():
        return Outcome(values, info.mip_dual_bound, nodes, finished)
    # Without integers HiGHS solves an LP, which has no dual bound and is valid only at its end.
    if not finished:
        return Outcome()
    return Outcome(values, info.objective_function_value, nodes=0, finished=True)
