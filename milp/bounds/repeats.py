"""A Lagrangian bound for long sequences: jobs may repeat, on an interpolated table."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.completion import fill
from milp.bounds.items import make_items, make_machine
from milp.bounds.marginal_costs import smoothed_costs
from milp.bounds.net_duals import Sketched, tune_net_duals
from milp.bounds.tables import interpolated_table, rounded_table, size_factor, sketch
from wearcore.arrays import Floats, Ints
from wearcore.control import Control
from wearcore.evaluation import EPSILON, Evaluation, lenient_due
from wearcore.kernels.shop import (
    Shop,
    identical_machines,
    make_shop,
)

_SKETCH_CELLS = 6_000, 20_000  # for each of many groups, and in all
_FIRST_CELLS, _MOST_CELLS, _GROWTH = 250_000, 30_000_000, 12
# An ascent ends once it gains less than this share in a while: on averaged machines, and on all.
_ROUGH_STALL = 5e-3
_STALL = 5e-4
# Machines are alike if their times differ by less than this share, on average.
_ALIKE = 0.2


def repeat_bounds(
    known: Evaluation,
    control: Control,
    work: float,
    memory: float,
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[tuple[float, Floats]]:
    """Yield lower bounds from finer and finer tables, with their duals. Weights are positive.

    Before each table, improving the duals may take ``work``, and so may the table. A table fits in
    ``memory``. ``meanwhile`` is called between the steps, and its work is not counted.
    """
    shop = make_shop(known.instance)._replace(due=lenient_due(known.instance))
    groups = identical_machines(shop)
    most_cells = min(_MOST_CELLS, memory / 8)
    ascent = choose_duals(known, shop, groups, control.flag)
    duals = np.zeros(len(shop.due))
    cells = min(_FIRST_CELLS, most_cells)
    while not control.stopped:
        is_ascending = False
        until = control.work + work
        for better in ascent:
            duals = better
            work_left = until - control.work
            is_ascending = work_left < 0
            if is_ascending:
                break
            meanwhile()
            until = control.work + work_left
        began = control.work
        bound = repeat_bound(shop, groups, duals, cells, control.flag, most_cells)
        affordable = cells * work / max(control.work - began, 1e-9)
        yield bound, duals
        finer = min(most_cells, affordable, _GROWTH * cells)
        if finer < 2 * cells and not is_ascending:
            return
        cells = finer


def repeat_bound(
    shop: Shop,
    groups: list[list[int]],
    duals: Floats,
    cells: float,
    flag: Ints,
    most_cells: float = _MOST_CELLS,
) -> float:
    lost = 0.0
    for machines in groups:
        items = make_items(shop, machines[0], duals)
        if len(items):
            machine = make_machine(shop, machines[0])
            make_table = interpolated_table if items["log_slowdown"].any() else rounded_table
            table = make_table(machine, items, min(cells, most_cells / size_factor(machine, items)))
            lost += len(machines) * fill(table, items, flag)
    return float(duals.sum() + lost - EPSILON * len(duals) * (duals.sum() - lost))


def choose_duals(
    known: Evaluation, shop: Shop, groups: list[list[int]], flag: Ints
) -> Iterator[Floats]:
    """Yield better and better duals for the relaxation in which jobs may repeat.

    Each step fills a sketch for each group of machines. So where many groups are alike, the first
    steps take them all for their average.
    """
    ascent = Ascent(smoothed_costs(known, shop.due), known.total_tardiness)
    # The sketches are only guesses, so they may leave out what no good schedule does.
    likely = shop._replace(deadline=np.full(len(shop.due), 1.3 * known.finish.max()))
    cells = max(_SKETCH_CELLS[0], _SKETCH_CELLS[1] / len(groups))
    stages = [(_sketches(likely, groups, cells), _STALL)]
    alike = alike_machines(shop)
    if 3 * len(alike) <= 2 * len(groups):
        # Services and changeovers would not show on a coarser sketch.
        rough_cells = cells / 4 if shop.affine else cells
        stages.insert(0, (_sketches(_averaged(likely, alike), alike, rough_cells), _ROUGH_STALL))
    highest = np.full(len(shop.due), math.inf)
    patience = 40 + len(shop.due) // 2
    for sketches, stall in stages:
        history = []
        for guess, better in tune_net_duals(sketches, ascent, highest, flag):
            yield better
            history.append(guess)
            gain = guess - history[-patience] if len(history) > patience else math.inf
            if gain < stall * guess or guess >= known.total_tardiness:
                break


def _sketches(shop: Shop, groups: list[list[int]], cells: float) -> list[Sketched]:
    """Return a sketch of each group's first machine, for the jobs that suit it."""
    quickest = shop.time.min(axis=0)
    sketches = []
    for machines in groups:
        items = make_items(shop, machines[0], np.full(len(shop.due), math.inf))
        items = items[items["time"] <= 2 * (quickest[items["job"]] + quickest.mean())]
        if len(items):
            table = sketch(make_machine(shop, machines[0]), items, cells)
            sketches.append(Sketched(items, table, len(machines)))
    return sketches


def alike_machines(shop: Shop) -> list[list[int]]:
    """Return the machines in groups that have the same jobs and calendar, and similar times."""

    def are_alike(one: int, other: int) -> bool:
        times, other_times = shop.time[one], shop.time[other]
        eligible = times < math.inf
        if (eligible != (other_times < math.inf)).any() or not eligible.any():
            return False
        if shop.machine[one]["pauses"] != shop.machine[other]["pauses"]:
            return False
        difference = np.abs(times[eligible] - other_times[eligible]).sum()
        return bool(difference <= _ALIKE * times[eligible].sum())

    groups: list[list[int]] = []
    for machine in range(len(shop.time)):
        group = next((group for group in groups if are_alike(group[0], machine)), None)
        if group is None:
            groups.append([machine])
        else:
            group.append(machine)
    return groups


def _averaged(shop: Shop, groups: list[list[int]]) -> Shop:
    """Return the shop with each group's first machine replaced by the group's average."""
    time = shop.time.copy()
    slowdown = shop.slowdown.copy()
    machine = shop.machine.copy()
    for group in groups:
        time[group[0]] = shop.time[group].mean(axis=0)
        slowdown[group[0]] = shop.slowdown[group].mean(axis=0)
        for field in "ready", "slowness":
            machine[field][group[0]] = shop.machine[field][group].mean()
    return shop._replace(time=time, slowdown=slowdown, machine=machine)
