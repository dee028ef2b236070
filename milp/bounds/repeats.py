"""A Lagrangian bound for long sequences: jobs may repeat, on an interpolated table."""

import math
from collections.abc import Iterator

import numpy as np

from milp.bounds.completion import fill
from milp.bounds.marginal_costs import marginal_costs
from milp.bounds.offers import make_offers
from milp.bounds.rewards import Sketched, tune_rewards
from milp.bounds.tables import interpolated_table, sketch, with_offers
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
    known: Evaluation, control: Control, seconds: float, memory: float
) -> Iterator[tuple[float, Floats]]:
    """Yield lower bounds from finer and finer tables, with their prizes. Weights are positive.

    Choosing the prizes may take ``seconds``, and so may each table. A table fits in ``memory``.
    """
    shop = make_shop(known.instance)._replace(due=lenient_due(known.instance))
    groups, most_cells = identical_machines(shop), min(_MOST_CELLS, memory / 8)
    prizes = _choose_prizes(known, shop, groups, control, control.elapsed + seconds)
    cells, coarser = min(_FIRST_CELLS, most_cells), 0.0
    while cells > 2 * coarser and not control.stopped:
        began = control.elapsed
        bound = repeat_bound(shop, groups, prizes, cells, control.flag)
        pace = cells / max(control.elapsed - began, 1e-9)
        yield bound, prizes
        affordable = pace * min(seconds, control.remaining / 2)
        cells, coarser = min(most_cells, affordable, _GROWTH * cells), cells


def repeat_bound(
    shop: Shop, groups: list[list[int]], prizes: Floats, cells: float, flag: Ints
) -> float:
    lost = 0.0
    for machines in groups:
        offers = make_offers(shop, machines[0], prizes)
        if len(offers):
            lost += len(machines) * fill(interpolated_table(offers, cells), offers, flag)
    return float(prizes.sum() + lost - EPSILON * len(prizes) * (prizes.sum() - lost))


def _choose_prizes(
    known: Evaluation, shop: Shop, groups: list[list[int]], control: Control, until: float
) -> Floats:
    prizes = marginal_costs(known, shop.weight, shop.due)
    highest, quickest = np.full(len(prizes), math.inf), shop.time.min(axis=0)
    # The sketches are only guesses, so they may leave out what no good schedule does.
    likely = shop._replace(deadline=np.full(len(prizes), 1.3 * known.finish.max()))
    sketches = []
    for machines in groups:
        offers = make_offers(likely, machines[0], highest)
        if len(offers):
            table = sketch(offers, max(_SKETCH_CELLS[0], _SKETCH_CELLS[1] / len(groups)))
            offers = offers[offers["time"] <= 2 * (quickest[offers["job"]] + quickest.mean())]
            sketches.append(Sketched(offers, with_offers(table, offers), len(machines)))
    history, patience = [], 40 + len(prizes) // 2
    for guess, better in tune_rewards(
        sketches, prizes, highest, known.total_tardiness, control.flag
    ):
        prizes = better
        history.append(guess)
        gain = guess - history[-patience] if len(history) > patience else math.inf
        if control.elapsed > until or gain < _STALL * guess or guess >= known.total_tardiness:
            break
    return prizes
