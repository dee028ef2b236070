"""The lateness bound: a Lagrangian bound that scales to thousands of jobs.

It charges each job its lateness, which is its finish less its due date and may be negative. That is
never above its tardiness, and the due dates then only add a constant. The rule that each job runs
once is relaxed with a *dual* for each job. So each machine, for itself, seeks the sequence of least
*value*, which is its weighted finishing times less its jobs' duals. Jobs may repeat in it. The
machines' least values, plus the duals, less the weighted due dates, are a lower bound.

Weights are rounded down to whole numbers of a unit, and sequences are built backwards, by their
total weight: a job's time delays all the weight from it on. A sequence's value is linear in the
slowness that it starts at. So the least value is concave in that slowness, and interpolating it on
a grid underestimates it. Release times, changeovers and downtime are left out, which makes no job
later.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a machine's
full performance.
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
from wearcore.kernels.jit import inlined, kernel, should_stop
from wearcore.kernels.shop import NO_JOB, SERVICE, Shop, identical_machines, make_shop
from wearcore.work import CELL, PYTHON_STEP, WORK

# The grid of slownesses ends at a multiple of the greatest in a known schedule. A slower state
# counts as the grid's last, which only lowers the bound.
_GRID_POINTS = 64
_GRID_HEADROOM = 1.5
_LEAST_PERFORMANCE = 1e-12
# The mean weight is at most this many units.
_UNITS_PER_MEAN_WEIGHT = 4
# The number of subgradient steps, and their first and last sizes as shares of a job's dual.
_SUBGRADIENT_STEPS = 300
_FIRST_STEP_SIZE = 0.01
_LAST_STEP_SIZE = 0.0003
# However often a job repeats, a step lowers its dual by at most this many step sizes.
_STEEPEST_FALL = 10
# A bound is lowered by this share of its terms, which covers its rounding error.
_ROUNDING_MARGIN = 1e-10


class _Jobs(NamedTuple):
    """The jobs and machines of the relaxation. Identical machines share one row of each array."""

    time: Floats  # by machine and job
    wear_factor: Floats
    by_time: Ints  # each machine's jobs, the shortest first
    copies: Ints  # how many identical machines each row stands for
    service: Floats  # the time of one on each machine, or inf
    ready: Floats
    weight: Ints  # of each job, in whole units


class _Table(NamedTuple):
    """The dynamic program of one machine at a time."""

    grid: Floats  # the slownesses at which a sequence may start
    value: Floats  # the least of any sequence, by its total weight and by grid point
    first_job: Ints  # of that sequence, or SERVICE, or NO_JOB if there is no such sequence
    useful_jobs: Ints  # room for the list of jobs that the machine needs to consider


def offer_lateness_bound(run: Run, work: float) -> None:
    """Offer a run the lateness bounds that about so much work gives, if it may use that rule."""
    assert run.best is not None
    if "lateness bound" not in run.rules:
        return
    earlier_phase = run.phase
    run.phase = "lower bound"
    for bound in lateness_bounds(run.best, run.control, work):
        run.offer_bound("lateness", bound)
    run.phase = earlier_phase


def lateness_bounds(known: Evaluation, control: Control, work: float) -> Iterator[float]:
    """Yield a lower bound on the weighted tardiness after each subgradient step on the duals.

    The duals start at the jobs' marginal costs in the ``known`` schedule. The steps shrink as they
    use up their number or the ``work``, whichever goes faster. The bounds need not rise.
    """
    shop = make_shop(known.instance)
    weights = _useful_weights(known, shop)
    if not weights.any():
        return
    positive = weights[weights > 0]
    unit = max(positive.min(), positive.mean() / _UNITS_PER_MEAN_WEIGHT)
    units = (weights / unit).astype(np.int64)
    jobs = _make_jobs(shop, units)
    table = _make_table(known, units)
    costs = marginal_costs(known, units.astype(float), np.zeros(len(units)))
    duals = np.where(units > 0, costs, 0.0)
    uses = np.zeros(len(units))
    ordered = None
    if units.max() == 1 and not shop.has_services:
        ordered = OrderedPricing.of(jobs.time, jobs.wear_factor, table.grid, duals)

    began = control.work
    # Identical machines all choose one sequence, which calls for more and smaller steps.
    most_copies = int(jobs.copies.max())
    step_count = _SUBGRADIENT_STEPS * most_copies
    for step in range(step_count):
        progress = max(step / step_count, (control.work - began) / max(work, 1e-9))
        # Each job of a machine is later by the time until that is ready.
        machine_duals = duals - jobs.ready[:, None] * units
        control.flag[WORK] += PYTHON_STEP
        if ordered is None:
            value = _price_machines(jobs, machine_duals, table, uses, control.flag)
        else:
            value = _price_machines_in_order(ordered, jobs, machine_duals, uses, control.flag)
            if value == -math.inf:
                ordered = None
                continue
        if control.stopped:
            return
        terms = np.array([value, duals.sum(), -(units @ shop.due)])
        error = _ROUNDING_MARGIN * (np.abs(terms).sum() + units @ abs(shop.due))
        yield unit * float(terms.sum() - error)
        if progress >= 1:
            return
        # A job that no machine ran gets a higher dual, and one that ran twice a lower one.
        step_size = _FIRST_STEP_SIZE * (_LAST_STEP_SIZE / _FIRST_STEP_SIZE) ** progress
        duals *= np.exp(step_size * np.maximum((1 - uses) / most_copies, -_STEEPEST_FALL))


def _useful_weights(known: Evaluation, shop: Shop) -> Floats:
    """Return the jobs' weights, but 0 for each that is not due before its machine ends.

    Any weights up to the true ones are valid. Such a job's lateness would likely be negative, and
    would only lower the bound.
    """
    machine_end = np.zeros(known.instance.num_machines)
    np.maximum.at(machine_end, known.machine, known.finish)
    return np.where(shop.due < machine_end[known.machine], shop.weight, 0.0)


def _make_jobs(shop: Shop, units: Ints) -> _Jobs:
    """Return the shop's jobs with these whole weights, and a row for each distinct machine."""
    groups = identical_machines(shop)
    distinct = [group[0] for group in groups]
    machines = shop.machine[distinct]
    # A machine that can be serviced counts as fresh. One that cannot stays as slow as it starts.
    slowness = np.where(machines["service"] < math.inf, 1, machines["slowness"])
    time = shop.time[distinct] * slowness[:, None]
    return _Jobs(
        time=time,
        wear_factor=shop.wear_factor[distinct],
        by_time=np.argsort(time, axis=1).astype(np.int64),
        copies=np.array([len(group) for group in groups], np.int64),
        service=machines["service"].copy(),
        ready=machines["ready"].copy(),
        weight=units,
    )


def _make_table(known: Evaluation, units: Ints) -> _Table:
    """Return an empty table for these whole weights, on a grid that spans a schedule's slowness."""
    slowest = _GRID_HEADROOM / max(known.performance_after.min(), _LEAST_PERFORMANCE)
    shape = int(units.sum()) + 1, _GRID_POINTS
    return _Table(
        grid=np.geomspace(1, slowest, _GRID_POINTS),
        value=np.zeros(shape),
        first_job=np.zeros(shape, np.int64),
        useful_jobs=np.zeros_like(units),
    )


def _price_machines_in_order(
    ordered: OrderedPricing, jobs: _Jobs, machine_duals: Floats, uses: Floats, flag: Ints
) -> float:
    """Do as ``_price_machines`` by the tighter ordered pricing, which gives -inf if it fails."""
    machine_uses = np.zeros(jobs.time.shape)
    values = [
        ordered.price(machine, duals, machine_uses[machine], flag)
        for machine, duals in enumerate(machine_duals)
    ]
    uses[:] = (jobs.copies[:, None] * machine_uses).sum(axis=0)
    return float(jobs.copies @ values)


@kernel
def _price_machines(
    jobs: _Jobs, machine_duals: Floats, table: _Table, uses: Floats, flag: Ints
) -> float:
    """Return a lower bound on the sum of all machines' least values, or -inf if stopped.

    ``uses`` is set to how often the machines' best sequences run each job.
    """
    uses[:] = 0.0
    total = 0.0
    for machine in range(len(jobs.time)):
        if should_stop(flag):
            break
        duals = machine_duals[machine]
        useful_count = _list_useful_jobs(jobs, machine, duals, table.useful_jobs)
        best_weight = _fill(jobs, machine, duals, table, useful_count, flag)
        total += jobs.copies[machine] * table.value[best_weight, 0]
        _count_uses(jobs, machine, table, best_weight, uses)
    return -math.inf if should_stop(flag) else total


@inlined
def _list_useful_jobs(jobs: _Jobs, machine: int, duals: Floats, useful: Ints) -> int:
    """Write the jobs that a best sequence may need into ``useful``, and return their number.

    A job's own time must cost less than its dual. And since jobs may repeat, it is not needed if
    another of its weight has no more time, no more wear and no less dual.
    """
    count = 0
    for job in jobs.by_time[machine]:
        is_needed = jobs.weight[job] > 0 and jobs.weight[job] * jobs.time[machine, job] < duals[job]
        for shorter in useful[:count][::-1]:
            if not is_needed:
                break
            is_needed = (
                duals[shorter] < duals[job]
                or jobs.wear_factor[machine, shorter] > jobs.wear_factor[machine, job]
                or jobs.weight[shorter] != jobs.weight[job]
            )
        if is_needed:
            useful[count] = job
            count += 1
    return count


@inlined
def _fill(
    jobs: _Jobs, machine: int, duals: Floats, table: _Table, useful_count: int, flag: Ints
) -> int:
    """Fill a machine's table by rising total weight, and return that of its best sequence."""
    value = table.value
    heaviest_job = 0
    for job in table.useful_jobs[:useful_count]:
        heaviest_job = max(heaviest_job, jobs.weight[job])
    best_weight = 0
    last_negative_weight = 0
    for weight in range(1, len(value)):
        # Each tail of a best sequence has a negative value, and no job could bridge this gap.
        if weight > last_negative_weight + heaviest_job or should_stop(flag):
            break
        flag[WORK] += 2 * CELL * useful_count * len(table.grid)
        value[weight] = math.inf
        table.first_job[weight] = NO_JOB
        for job in table.useful_jobs[:useful_count]:
            tail_weight = weight - jobs.weight[job]
            # A job whose own time costs more than its dual is better left out.
            if tail_weight < 0 or weight * jobs.time[machine, job] >= duals[job]:
                continue
            if value[tail_weight, 0] == math.inf:
                continue
            _try_as_first(jobs, machine, job, duals[job], table, weight)
        serviced = weight * jobs.service[machine] + value[weight, 0]
        for point in range(1, len(table.grid)):
            if serviced < value[weight, point]:
                value[weight, point] = serviced
                table.first_job[weight, point] = SERVICE
        if value[weight, 0] < 0:
            last_negative_weight = weight
        if value[weight, 0] < value[best_weight, 0]:
            best_weight = weight
    return best_weight


@inlined
def _try_as_first(
    jobs: _Jobs, machine: int, job: int, dual: float, table: _Table, weight: int
) -> None:
    """Lower the values of this total weight wherever it is better to begin with ``job``.

    The job's time delays the whole weight. The best tail follows, at the slowness that it leaves.
    """
    grid = table.grid
    last_point = len(grid) - 1
    tail = table.value[weight - jobs.weight[job]]
    shift, fraction = grid_step(grid, jobs.wear_factor[machine, job])
    time_cost = weight * jobs.time[machine, job]
    for point in range(len(grid)):
        below = tail[min(point + shift, last_point)]
        above = tail[min(point + shift + 1, last_point)]
        value = time_cost * grid[point] - dual + (1 - fraction) * below + fraction * above
        if value < table.value[weight, point]:
            table.value[weight, point] = value
            table.first_job[weight, point] = job


@inlined
def _count_uses(jobs: _Jobs, machine: int, table: _Table, weight: int, uses: Floats) -> None:
    """Follow the best sequence of this total weight, and add its jobs to ``uses`` for each copy."""
    slowness = 1.0
    point = 0
    while weight > 0 and table.first_job[weight, point] != NO_JOB:
        if table.first_job[weight, point] == SERVICE:
            slowness = 1.0
            point = 0
        job = table.first_job[weight, point]
        uses[job] += jobs.copies[machine]
        weight -= jobs.weight[job]
        slowness *= jobs.wear_factor[machine, job]
        while point + 1 < len(table.grid) and table.grid[point + 1] <= slowness:
            point += 1
