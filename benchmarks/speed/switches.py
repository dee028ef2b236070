"""How to switch off each of the solver's mechanisms. Without any one, it is still exact."""

import math
from typing import Any, NamedTuple

import numpy as np


class Switch(NamedTuple):
    """``changes`` are by dotted name. The mechanism can only matter on ``sets``."""

    changes: dict[str, Any]
    sets: tuple[str, ...]


def _nothing(*_: object) -> None:
    return None


def _no_limit(_: object, values: Any, *more: Any) -> Any:
    return np.full(len(more[0] if more else values), math.inf)


def _true_weights(known: Any, _: object) -> Any:
    return known.instance.weights.copy()


def _the_cheaper(one: Any, other: Any) -> Any:
    return min(one, other, key=lambda known: known.total_tardiness)


def _one_part(instance: Any, splits: bool) -> Any:
    from milp.columns.parts import independent_parts

    return independent_parts(instance, splits=False)


def _rounded_table(*given: Any) -> Any:
    from milp.bounds.tables import rounded_table

    return rounded_table(*given)


_PROVED = ("shops", "small books")
_BOOKS = ("small books", "large books")
_SEARCHED = ("search", "search with families")
_SEARCH = "heuristics.parameters.Parameters"
SWITCHES = {
    "subset DP": Switch({"milp.tuning.Routes.SUBSET_JOBS": 0}, ("small",)),
    "time-indexed network": Switch({"milp.tuning.Routes.NETWORK_CELLS": 0}, ("no wear",)),
    "order of twins": Switch({"milp.columns.twins.Twins._leeway": _no_limit}, ("products",)),
    "enumeration": Switch(
        {
            f"milp.columns.tree.closing.Enumerator.{name}": _nothing
            for name in ("restrict", "partition_few")
        },
        _PROVED,
    ),
    "set partitioning": Switch({"milp.tuning.Enumerating.MOST_COLUMNS": -1}, _PROVED),
    "dives": Switch({"milp.tuning.Enumerating.NODES_A_DIVE": 0}, _PROVED),
    "shrinking box": Switch({"milp.tuning.Stabilisation.BOX_SHRINKAGE": 1}, ("grid", *_PROVED)),
    "tuned multipliers": Switch(
        {"milp.columns.pricing.multipliers.tune_multipliers": _nothing}, _PROVED
    ),
    "interpolated tables in pricing": Switch(
        {"milp.columns.pricing.multipliers.interpolated_table": _rounded_table}, _PROVED
    ),
    "annealing LP solutions": Switch(
        {"milp.columns.tree.anytime.Anytime.polish": _nothing}, _PROVED
    ),
    "repeat bound": Switch(
        {"milp.columns.solve._suits_repeat_bound": _nothing}, ("long", "large books")
    ),
    "averaged machines": Switch({"milp.bounds.repeats._ALIKE": 0.0}, ("long", "large books")),
    "cores": Switch({"milp.tuning.Cores.FEW_JOBS": math.inf}, _BOOKS),
    "independent parts": Switch({"milp.columns.cores.independent_parts": _one_part}, _BOOKS),
    "memory of batches": Switch({"milp.bounds.batches._MOST_NEIGHBOURS": -1}, _BOOKS),
    "ordered lateness bound": Switch(
        {"milp.bounds.ordered.OrderedPricing.of": _nothing}, ("large",)
    ),
    "kicks in search": Switch({"heuristics.search.kicked_weights": _true_weights}, _SEARCHED),
    "crossover in search": Switch({"heuristics.search.best_of_both": _the_cheaper}, _SEARCHED),
    "makespan weight in search": Switch({f"{_SEARCH}.makespan_weight": 0.0}, _SEARCHED),
    "changeover filter in search": Switch({f"{_SEARCH}.most_changeover": math.inf}, _SEARCHED[1:]),
}
