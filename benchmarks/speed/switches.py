"""How to switch off each of the solver's mechanisms, to measure what it buys.

A switch replaces some constants or functions for one solve. Without any one mechanism, the solver
is still exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np


class Switch(NamedTuple):
    """The way to turn one mechanism off."""

    changes: dict[str, Any]  # the dotted name of each thing to replace, and its replacement
    sets: tuple[str, ...]  # the sets of instances on which the mechanism can matter


def _do_nothing(*_: object) -> None:
    """Stand in for any function, and return None, which also serves as False."""


def _unlimited_leeway(_twins: object, _job: int, weight_difference: Any, _error: float) -> Any:
    """Let each job be out of order with its twins by any time, so that no limit carries over."""
    return np.full(len(weight_difference), math.inf)


def _true_weights(known: Any, _: object) -> Any:
    """Return the instance's own weights, where search would perturb them."""
    return known.instance.weights.copy()


def _the_cheaper(one: Any, other: Any) -> Any:
    """Return the cheaper of two schedules, where search would combine them."""
    return min(one, other, key=lambda known: known.total_tardiness)


def _one_part(instance: Any, may_split: bool) -> Any:
    """Return the whole shop as a single part, even if it could be split."""
    from milp.columns.cores import whole_shop_as_part

    return [whole_shop_as_part(instance)]


def _rounded_table(*given: Any) -> Any:
    """Return a completion table that rounds down, where pricing would interpolate."""
    from milp.bounds.tables import rounded_table

    return rounded_table(*given)


_PROVED = ("shops", "small books")
_BOOKS = ("small books", "large books")
_SEARCHED = ("search", "search with families")
_SEARCH = "heuristics.parameters.Parameters"
SWITCHES = {
    "subset DP": Switch({"milp.tuning.Routes.SUBSET_JOBS": 0}, ("small",)),
    "time-indexed network": Switch({"milp.tuning.Routes.NETWORK_CELLS": 0}, ("no wear",)),
    "order of twins": Switch(
        {"milp.columns.twins.Twins._leeway": _unlimited_leeway}, ("products",)
    ),
    "enumeration": Switch(
        {
            f"milp.columns.tree.closing.Enumerator.{name}": _do_nothing
            for name in ("enumerate_whole_gap", "partition_small_gaps")
        },
        _PROVED,
    ),
    "set partitioning": Switch({"milp.tuning.Enumerating.MOST_COLUMNS": -1}, _PROVED),
    "dives": Switch({"milp.tuning.Enumerating.NODES_PER_DIVE": 0}, _PROVED),
    "shrinking box": Switch({"milp.tuning.Stabilisation.BOX_SHRINKAGE": 1}, ("grid", *_PROVED)),
    "tuned multipliers": Switch(
        {"milp.columns.pricing.exact._tune_multipliers": _do_nothing}, _PROVED
    ),
    "interpolated tables in pricing": Switch(
        {"milp.columns.pricing.exact.interpolated_table": _rounded_table}, _PROVED
    ),
    "annealing LP solutions": Switch(
        {"milp.columns.tree.side_work.SideWork.polish": _do_nothing}, _PROVED
    ),
    "repeat bound": Switch(
        {"milp.columns.solve._suits_repeat_bound": _do_nothing}, ("long", "large books")
    ),
    "averaged machines": Switch(
        {"milp.bounds.repeats._MOST_TIME_DIFFERENCE": 0.0}, ("long", "large books")
    ),
    "cores": Switch({"milp.tuning.Cores.FEW_JOBS": math.inf}, _BOOKS),
    "independent parts": Switch({"milp.columns.cores.independent_parts": _one_part}, _BOOKS),
    "memory of batches": Switch({"milp.bounds.batches._MOST_NEIGHBOURS": -1}, _BOOKS),
    "ordered lateness bound": Switch(
        {"milp.bounds.ordered.OrderedPricing.of": _do_nothing}, ("large",)
    ),
    "kicks in search": Switch({"heuristics.search.kicked_weights": _true_weights}, _SEARCHED),
    "crossover in search": Switch({"heuristics.search.best_of_both": _the_cheaper}, _SEARCHED),
    "makespan weight in search": Switch({f"{_SEARCH}.makespan_weight": 0.0}, _SEARCHED),
    "changeover filter in search": Switch({f"{_SEARCH}.most_changeover": math.inf}, _SEARCHED[1:]),
}
