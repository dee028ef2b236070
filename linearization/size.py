"""The largest position models that are planned, and the largest that are built."""

from decimal import Decimal

from linearization.layout import Layout
from linearization.levels import Levels, all_levels, count_levels
from wearcore.errors import InputError, SizeError
from wearcore.instance import Instance

FORMULATIONS = ("levels", "compact")
MODELLED_OBJECTIVES = ("tardiness", "completion")
MAX_BEFORE_PRUNING = 150_000
MAX_PLACEMENTS = 50_000
MAX_LEVELS = 250_000


def check_size(instance: Instance, formulation: str) -> None:
    """Refuse an instance that it does not model, or that is too large even to prune."""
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
    placements = int((instance.eligible.sum(axis=0) ** 2).sum())
    _limit(formulation, placements, "binary variables before pruning", MAX_BEFORE_PRUNING)


def checked_levels(
    layout: Layout, formulation: str, kept: dict[int, Levels] | None = None
) -> dict[int, Levels]:
    """Return the model's levels: those ``kept`` by pruning, or else all. ``compact`` has none.

    Raises:
        SizeError: The model would have too many placements or levels.
    """
    _limit(formulation, layout.placements, "binary variables", MAX_PLACEMENTS)
    if formulation != "levels":
        return {}
    if kept is None:
        count = count_levels(layout)
    else:
        count = sum(len(at) for levels in kept.values() for at in levels.at.values())
    _limit(formulation, count, "q-levels", MAX_LEVELS, ", or compact for a model without levels")
    return kept or all_levels(layout)


def _limit(formulation: str, count: int, things: str, limit: int, advice: str = "") -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
        raise SizeError(
            f"the {formulation} model would have {shown} {things}, more than its limit of "
            f"{limit:,}: use the method columns{advice}"
        )
