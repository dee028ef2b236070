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


def _rounded_table(*given: Any) -> Any:
    from milp.bounds.tables import rounded_table

    return rounded_table(*given)


_PROVED = ("grid", "shops")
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
    "shrinking box": Switch({"milp.tuning.Stabilisation.BOX_SHRINKAGE": 1}, _PROVED),
    "tuned multipliers": Switch(
        {"milp.columns.pricing.multipliers.tune_multipliers": _nothing}, _PROVED
    ),
    "interpolated tables in pricing": Switch(
        {"milp.columns.pricing.multipliers.interpolated_table": _rounded_table}, _PROVED
    ),
    "annealing LP solutions": Switch(
        {"milp.columns.tree.anytime.Anytime.polish": _nothing}, _PROVED
    ),
    "repeat bound": Switch({"milp.tuning.Routes.LONG_SEQUENCE": math.inf}, ("long",)),
    "ordered lateness bound": Switch(
        {"milp.bounds.ordered.OrderedPricing.of": _nothing}, ("large",)
    ),
    "kicks in search": Switch({"heuristics.search.kicked_weights": _true_weights}, _SEARCHED),
    "makespan weight in search": Switch({f"{_SEARCH}.makespan_weight": 0.0}, _SEARCHED),
    "changeover filter in search": Switch({f"{_SEARCH}.most_changeover": math.inf}, _SEARCHED[1:]),
}
