"""What the position models refuse: features that they lack, and sizes that are too large.

A *formulation* is one of the two models. Both have a binary variable for each *placement*, which is
a job in a position of a machine. ``levels`` also has a variable for each performance, or *q-level*,
that a machine can have at each position. This module needs no Pyomo, and so is quick to import.
"""

from decimal import Decimal

from linearization.layout import Layout
from linearization.levels import Levels, all_levels, count_levels
from wearcore.errors import InputError, SizeError
from wearcore.instance import Instance

FORMULATIONS = ("levels", "compact")
MODELLED_OBJECTIVES = ("tardiness", "completion")
MAX_PLACEMENTS_BEFORE_PRUNING = 150_000
MAX_PLACEMENTS = 50_000
MAX_LEVELS = 250_000


def check_size(instance: Instance, formulation: str) -> None:
    """Refuse an instance that the formulation does not model, or that is too large even to prune.

    Raises:
        InputError: The formulation is unknown, or lacks a feature or the objective of the instance.
        SizeError: The model would have too many placements before pruning.
    """
    if formulation not in FORMULATIONS:
        raise InputError(f"unknown model {formulation!r}: choose from {', '.join(FORMULATIONS)}")
    if instance.tools:
        raise InputError(f"the {formulation} model has no tools: use the method columns")
    if instance.has_services:
        raise InputError(
            f"the {formulation} model has no services, and a machine here can have them: use the "
            "method columns, or leave the service times out"
        )
    if instance.objective not in MODELLED_OBJECTIVES:
        raise InputError(
            f"the {formulation} model minimises tardiness or completion, and not "
            f"{instance.objective}: use the method columns"
        )
    if instance.changeovers or any(instance.downtime):
        raise InputError(
            f"the {formulation} model has no changeovers and no downtime: use the method columns"
        )
    # A machine has a position for each job that it can run, and each such job can take any.
    placements = int((instance.eligible.sum(axis=0) ** 2).sum())
    _check_limit(
        formulation, placements, "binary variables before pruning", MAX_PLACEMENTS_BEFORE_PRUNING
    )


def checked_levels(
    layout: Layout, formulation: str, kept: dict[int, Levels] | None = None
) -> dict[int, Levels]:
    """Check a layout's size, and return each machine's levels for its model.

    They are those ``kept`` by pruning, or else all that are possible. ``compact`` has none.

    Raises:
        SizeError: The model would have too many placements or levels.
    """
    _check_limit(formulation, layout.num_placements, "binary variables", MAX_PLACEMENTS)
    if formulation != "levels":
        return {}
    if kept is None:
        count = count_levels(layout)
    else:
        count = sum(
            len(possible) for levels in kept.values() for possible in levels.by_position.values()
        )
    advice = ", or compact for a model without levels"
    _check_limit(formulation, count, "q-levels", MAX_LEVELS, advice)
    return kept or all_levels(layout)


def _check_limit(formulation: str, count: int, things: str, limit: int, advice: str = "") -> None:
    """Raise ``SizeError``, with advice on what to use instead, if ``count`` is over the limit."""
    if count > limit:
        shown = f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
        raise SizeError(
            f"the {formulation} model would have {shown} {things}, more than its limit of "
            f"{limit:,}: use the method columns{advice}"
        )
