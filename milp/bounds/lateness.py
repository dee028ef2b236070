"""A Lagrangian bound that scales to thousands of jobs: charge lateness, and let jobs repeat.

Lateness is never above tardiness. It makes a sequence's value linear in the slowness that it
starts at, so the least value is concave in that slowness, and interpolation underestimates it.
Release times are left out, which only lowers it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from milp.bounds.marginal_costs import marginal_costs
from milp.bounds.ordered import OrderedPricing, grid_step
from milp.run import Run
from wearcore.arrays import Floats, Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.kernels.jit import inlined, is_raised, kernel
from wearcore.kernels.shop import (
    NO_JOB,
    SERVICE,
    identical_machines,
    make_shop,
)
from wearcore.work import CELL, PYTHON_STEP, WORK

_GRID_POINTS = 64
_UNITS_A_MEAN_WEIGHT = 4
_STEPS = 300
_FIRST_STEP, _LAST_STEP = 0.01, 0.0003  # as shares of a job's dual
_ROUNDING = 1e-10
_LEAST_LEVEL = 1e-12  # A slower state counts as the grid's last, which only lowers the bound.


class JobTables(NamedTuple):
    """Tables have a row for each distinct machine. Weights are whole numbers of a unit."""

    time: Floats
    slowdown: Floats
    by_time: Ints
    copies: Ints
    service: Floats
    weight: Ints


class Tables(NamedTuple):
    """Indexed by a sequence's total weight, then by the grid point of its starting slowness."""

    grid: Floats
    value: Floats
    first_job: Ints
    useful: Ints


def offer_lateness_bound(run: Run, work: float) -> None:
    assert run.best is not None
    if "lateness bound" not in run.rules:
        return
    phase, run.phase = run.phase, "lower bound"
    for bound in lateness_bounds(run.best, run.control, work):
        run.offer_bound("lateness", bound)
    run.phase = phase


def lateness_bounds(known: Evaluation, control: Control, work: float) -> Iterator[float]:
    """Yield lower bounds, from subgradient steps that start at a schedule's marginal costs."""
    instance, shop = known.instance, make_shop(known.instance)
    makespan = np.zeros(instance.num_machines)
    np.maximum.at(makespan, known.machine, known.finish)
    # Any weights up to the true ones are valid. A job due after its machine ends would only pay us.
    weights = np.where(shop.due < makespan[known.machine], shop.weight, 0.0)
    if not weights.any():
        return
    positive = weights[weights > 0]
    unit = max(positive.min(), positive.mean() / _UNITS_A_MEAN_WEIGHT)
    units = (weights / unit).astype(np.int64)
    groups = identical_machines(shop)
    time, slowdown = (table[[group[0] for group in groups]] for table in (shop.time, shop.slowdown))
    state = shop.machine[[group[0] for group in groups]]
    # A machine that can be serviced counts as fresh. One that cannot stays as slow as it starts.
    time = time * np.where(state["service"] < math.inf, 1, state["slowness"])[:, None]
    copies = np.array([len(group) for group in groups], np.int64)
    by_time = np.argsort(time, axis=1).astype(np.int64)
    jobs = JobTables(time, slowdown, by_time, copies, state["service"].copy(), units)
    grid = np.geomspace(1, 1.5 / max(known.performance_after.min(), _LEAST_LEVEL), _GRID_POINTS)
    shape = (int(units.sum()) + 1, _GRID_POINTS)
    tables = Tables(grid, np.zeros(shape), np.zeros(shape, np.int64), np.zeros_like(units))
    duals = np.where(
        units > 0, marginal_costs(known, units.astype(float), np.zeros(len(units))), 0.0
    )
    uses = np.zeros(len(units))
    orderly = units.max() == 1 and not shop.has_services
    ordered = OrderedPricing.of(time, slowdown, grid, duals) if orderly else None
    began = control.work
    # Identical machines all choose one sequence, which calls for more and smaller steps.
    parts = int(copies.max())
    for step in range(_STEPS * parts):
        progress = max(step / (_STEPS * parts), (control.work - began) / max(work, 1e-9))
        # Each job of a machine is later by the time until that is ready.
        net = duals - state["ready"][:, None] * units
        control.flag[WORK] += PYTHON_STEP
        if ordered is None:
            value = _price_machines(jobs, net, tables, uses, control.flag)
        else:
            each = np.zeros(time.shape)
            pricing_bounds = [
                ordered.price(k, net[k], row, control.flag) for k, row in enumerate(each)
            ]
            value, uses = float(copies @ pricing_bounds), (copies[:, None] * each).sum(axis=0)
            if value == -math.inf:
                ordered = None
                continue
        if control.stopped:
            return
        terms = np.array([value, duals.sum(), -(units @ shop.due)])
        yield unit * float(terms.sum() - _ROUNDING * (np.abs(terms).sum() + units @ abs(shop.due)))
        if progress >= 1:
            return
        size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        duals *= np.exp(size * np.maximum((1 - uses) / parts, -10))


@kernel
def _price_machines(
    jobs: JobTables, net: Floats, tables: Tables, uses: Floats, flag: Ints
) -> float:
    """The sum of the machines' least values. ``uses`` counts the jobs in those sequences."""
    uses[:] = 0.0
    total = 0.0
    for machine in range(len(jobs.time)):
        if is_raised(flag):
            break
        duals = net[machine]
        count = _select_useful(jobs, machine, duals, tables.useful)
        weight = _fill(jobs, machine, duals, tables, count, flag)
        total += jobs.copies[machine] * tables.value[weight, 0]
        slowness, point = 1.0, 0
        while weight > 0 and tables.first_job[weight, point] != NO_JOB:
            if tables.first_job[weight, point] == SERVICE:
                slowness, point = 1.0, 0
            job = tables.first_job[weight, point]
            uses[job] += jobs.copies[machine]
            weight -= jobs.weight[job]
            slowness *= jobs.slowdown[machine, job]
            while point + 1 < len(tables.grid) and tables.grid[point + 1] <= slowness:
                point += 1
    return -math.inf if is_raised(flag) else total


@inlined
def _select_useful(jobs: JobTables, machine: int, duals: Floats, useful: Ints) -> int:
    """As jobs may repeat, one with more time, more wear and no more dual is never needed."""
    count = 0
    for job in jobs.by_time[machine]:
        needed = jobs.weight[job] > 0 and jobs.weight[job] * jobs.time[machine, job] < duals[job]
        for other in useful[:count][::-1]:
            if not needed:
                break
            needed = (
                duals[other] < duals[job]
                or jobs.slowdown[machine, other] > jobs.slowdown[machine, job]
                or jobs.weight[other] != jobs.weight[job]
            )
        if needed:
            useful[count] = job
            count += 1
    return count


@inlined
def _fill(
    jobs: JobTables, machine: int, duals: Floats, tables: Tables, count: int, flag: Ints
) -> int:
    """Build sequences backwards, by total weight. Returns the weight of the best."""
    value = tables.value
    heaviest = best = last_gain = 0
    for job in tables.useful[:count]:
        heaviest = max(heaviest, jobs.weight[job])
    for weight in range(1, len(value)):
        # Each tail of a best sequence has a negative value, and no job could bridge this gap.
        if weight > last_gain + heaviest or is_raised(flag):
            break
        flag[WORK] += 2 * CELL * count * len(tables.grid)
        value[weight] = math.inf
        tables.first_job[weight] = NO_JOB
        for job in tables.useful[:count]:
            rest = weight - jobs.weight[job]
            # A job whose own time costs more than its dual is better left out.
            if rest < 0 or weight * jobs.time[machine, job] >= duals[job]:
                continue
            if value[rest, 0] == math.inf:
                continue
            _prepend(jobs, machine, job, duals[job], tables, weight)
        serviced = weight * jobs.service[machine] + value[weight, 0]
        for point in range(1, len(tables.grid)):
            if serviced < value[weight, point]:
                value[weight, point], tables.first_job[weight, point] = serviced, SERVICE
        if value[weight, 0] < 0:
            last_gain = weight
        if value[weight, 0] < value[best, 0]:
            best = weight
    return best


@inlined
def _prepend(
    jobs: JobTables, machine: int, job: int, dual: float, tables: Tables, weight: int
) -> None:
    grid, tail = tables.grid, tables.value[weight - jobs.weight[job]]
    slowdown, last = jobs.slowdown[machine, job], len(grid) - 1
    shift, share = grid_step(grid, slowdown)
    time = weight * jobs.time[machine, job]
    for point in range(len(grid)):
        below, above = min(point + shift, last), min(point + shift + 1, last)
        total = time * grid[point] - dual + (1 - share) * tail[below] + share * tail[above]
        if total < tables.value[weight, point]:
            tables.value[weight, point], tables.first_job[weight, point] = total, job
