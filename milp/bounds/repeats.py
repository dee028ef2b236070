"""A Lagrangian bound for long sequences: jobs may repeat, on an interpolated table."""

import math
from collections.abc import Callable, Iterator

import numpy as np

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
_STALL = 5e-4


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
    """Better and better duals for the relaxation in which jobs may repeat."""
    duals = smoothed_costs(known, shop.due)
    highest, quickest = np.full(len(duals), math.inf), shop.time.min(axis=0)
    # The sketches are only guesses, so they may leave out what no good schedule does.
    likely = shop._replace(deadline=np.full(len(duals), 1.3 * known.finish.max()))
    sketches = []
    for machines in groups:
        items = make_items(likely, machines[0], highest)
        items = items[items["time"] <= 2 * (quickest[items["job"]] + quickest.mean())]
        if len(items):
            cells = max(_SKETCH_CELLS[0], _SKETCH_CELLS[1] / len(groups))
            table = sketch(make_machine(shop, machines[0]), items, cells)
            sketches.append(Sketched(items, table, len(machines)))
    history, patience = [], 40 + len(duals) // 2
    for guess, better in tune_net_duals(sketches, duals, highest, known.total_tardiness, flag):
        yield better
        history.append(guess)
        gain = guess - history[-patience] if len(history) > patience else math.inf
        if gain < _STALL * guess or guess >= known.total_tardiness:
            return
