"""The repeat bound: a Lagrangian bound for long sequences, in which jobs may repeat.

The rule that each job runs once is relaxed with a *dual* for each job. Each machine then seeks, for
itself, the sequence with the least cost less duals. A completion table bounds that by a dynamic
program over time and slowness, which does not remember the jobs that have run. The duals plus the
machines' bounds are a lower bound on the weighted tardiness.

Any duals are valid. They are chosen by subgradient ascent on *coarse* tables, which are quick to
fill but only give estimates. The bound itself comes from fine tables.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.completion import fill
from milp.bounds.items import make_items, make_machine
from milp.bounds.marginal_costs import smoothed_costs
from milp.bounds.net_duals import CoarseGroup, tune_net_duals
from milp.bounds.tables import coarse_table, interpolated_table, rounded_table, size_factor
from wearcore.arrays import Floats, Ints
from wearcore.control import Control
from wearcore.evaluation import EPSILON, Evaluation, lenient_due
from wearcore.kernels.shop import Shop, identical_machines, make_shop

# The cells of a fine table: at first, at most, and the most growth from one to the next.
_FIRST_CELLS = 250_000
_MOST_CELLS = 30_000_000
_CELL_GROWTH = 12
_BYTES_PER_CELL = 8
# The cells of coarse tables: the least for each group of machines, and the least for all together.
_COARSE_CELLS = 6_000, 20_000
# Coarse tables end at this multiple of the known schedule's last finish.
_COARSE_HORIZON_FACTOR = 1.3
# An ascent ends once it gains less than this share in a while: on averaged machines, and on all.
_LEAST_AVERAGED_GAIN = 5e-3
_LEAST_GAIN = 5e-4
# Machines are alike if their times differ by at most this share, on average.
_MOST_TIME_DIFFERENCE = 0.2


def repeat_bounds(
    known: Evaluation,
    control: Control,
    work: float,
    memory: float,
    between_steps: Callable[[], None] = lambda: None,
) -> Iterator[tuple[float, Floats]]:
    """Yield lower bounds from better and better duals and finer tables, each with its duals.

    The ``known`` schedule gives the first duals, and its instance must have positive weights. Each
    round may spend ``work`` on the duals, and about as much on tables, each of which fits in
    ``memory`` bytes. The rounds end once the duals are final and the tables cannot double in size.
    ``between_steps`` is called between the steps on the duals, and its work is not counted.
    """
    shop = make_shop(known.instance)._replace(due=lenient_due(known.instance))
    groups = identical_machines(shop)
    most_cells = min(_MOST_CELLS, memory / _BYTES_PER_CELL)
    improving_duals = choose_duals(known, shop, groups, control.flag)
    duals = np.zeros(len(shop.due))
    cells = min(_FIRST_CELLS, most_cells)
    while not control.stopped:
        duals_may_improve = False
        work_limit = control.work + work
        for better in improving_duals:
            duals = better
            work_left = work_limit - control.work
            if work_left < 0:
                duals_may_improve = True
                break
            between_steps()
            work_limit = control.work + work_left
        began = control.work
        bound = _bound_at(shop, groups, duals, cells, most_cells, control.flag)
        affordable_cells = cells * work / max(control.work - began, 1e-9)
        yield bound, duals
        next_cells = min(most_cells, affordable_cells, _CELL_GROWTH * cells)
        if next_cells < 2 * cells and not duals_may_improve:
            return
        cells = next_cells


def _bound_at(
    shop: Shop, groups: list[list[int]], duals: Floats, cells: float, most_cells: float, flag: Ints
) -> float:
    """Return the repeat bound at these duals, less its rounding error, or -inf if stopped.

    Each group of identical machines gets a table of about ``cells`` cells. With all its layers, it
    may have up to ``most_cells``.
    """
    least_values = 0.0
    for machines in groups:
        items = make_items(shop, machines[0], duals)
        if len(items):
            machine = make_machine(shop, machines[0])
            make_table = interpolated_table if items["log_wear_factor"].any() else rounded_table
            table = make_table(machine, items, min(cells, most_cells / size_factor(machine, items)))
            least_values += len(machines) * fill(table, items, flag)
    error = EPSILON * len(duals) * (duals.sum() - least_values)
    return float(duals.sum() + least_values - error)


def choose_duals(
    known: Evaluation, shop: Shop, groups: list[list[int]], flag: Ints
) -> Iterator[Floats]:
    """Yield the best duals so far for the repeat bound, after each step of an ascent.

    Each step fills a coarse table for each of the ``groups`` of identical machines. So where many
    groups are alike, a first stage saves work by putting one average machine in their place. A
    stage ends when it stalls, or when its estimate reaches the cost of the ``known`` schedule.
    """
    job_count = len(shop.due)
    ascent = Ascent(smoothed_costs(known, shop.due), known.total_tardiness)
    # Coarse tables only give estimates, so they may leave out what no good schedule does.
    horizon = _COARSE_HORIZON_FACTOR * known.finish.max()
    short_shop = shop._replace(deadline=np.full(job_count, horizon))
    least_cells_each, least_cells_in_all = _COARSE_CELLS
    cells = max(least_cells_each, least_cells_in_all / len(groups))
    stages = [(_coarse_groups(short_shop, groups, cells), _LEAST_GAIN)]
    alike = alike_machines(shop)
    if 3 * len(alike) <= 2 * len(groups):
        # Services and changeovers would not show on a still coarser table.
        # A back-to-back shop has no waits, pauses, changeovers or services.
        averaged_cells = cells / 4 if shop.back_to_back else cells
        averaged = _coarse_groups(_with_averaged_machines(short_shop, alike), alike, averaged_cells)
        stages.insert(0, (averaged, _LEAST_AVERAGED_GAIN))
    no_limits = np.full(job_count, math.inf)
    patience = 40 + job_count // 2  # in steps
    for coarse_groups, least_gain in stages:
        estimates = []
        for estimate, duals in tune_net_duals(coarse_groups, ascent, no_limits, flag):
            yield duals
            estimates.append(estimate)
            gain = estimate - estimates[-patience] if len(estimates) > patience else math.inf
            if gain < least_gain * estimate or estimate >= known.total_tardiness:
                break


def _coarse_groups(shop: Shop, groups: list[list[int]], cells: float) -> list[CoarseGroup]:
    """Return a coarse table for each group's first machine, without the jobs far slower on it."""
    shortest_time = shop.time.min(axis=0)
    longest_likely_time = 2 * (shortest_time + shortest_time.mean())
    coarse_groups = []
    for machines in groups:
        items = make_items(shop, machines[0], np.full(len(shop.due), math.inf))
        items = items[items["time"] <= longest_likely_time[items["job"]]]
        if len(items):
            table = coarse_table(make_machine(shop, machines[0]), items, cells)
            coarse_groups.append(CoarseGroup(items, table, len(machines)))
    return coarse_groups


def alike_machines(shop: Shop) -> list[list[int]]:
    """Return the machines in groups that have the same jobs and calendar, and similar times."""
    groups: list[list[int]] = []
    for machine in range(len(shop.time)):
        for group in groups:
            if _are_alike(shop, group[0], machine):
                group.append(machine)
                break
        else:
            groups.append([machine])
    return groups


def _are_alike(shop: Shop, one: int, other: int) -> bool:
    """Return whether two machines have the same jobs and calendar, and similar times."""
    times, other_times = shop.time[one], shop.time[other]
    eligible = times < math.inf
    if (eligible != (other_times < math.inf)).any() or not eligible.any():
        return False
    if shop.machine[one]["pauses"] != shop.machine[other]["pauses"]:
        return False
    difference = np.abs(times[eligible] - other_times[eligible]).sum()
    return bool(difference <= _MOST_TIME_DIFFERENCE * times[eligible].sum())


def _with_averaged_machines(shop: Shop, groups: list[list[int]]) -> Shop:
    """Return the shop with each group's first machine replaced by the group's average."""
    time = shop.time.copy()
    wear_factor = shop.wear_factor.copy()
    machine = shop.machine.copy()
    for group in groups:
        time[group[0]] = shop.time[group].mean(axis=0)
        wear_factor[group[0]] = shop.wear_factor[group].mean(axis=0)
        for field in "ready", "slowness":
            machine[field][group[0]] = shop.machine[field][group].mean()
    return shop._replace(time=time, wear_factor=wear_factor, machine=machine)
