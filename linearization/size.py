"""The largest position models that are built. Both counts are taken before preprocessing."""

from decimal import Decimal

from linearization.levels import count_levels
from wearcore.errors import InputError, SizeError
from wearcore.instance import Instance

FORMULATIONS = ("levels", "compact")
MAX_PLACEMENTS = 50_000
MAX_LEVELS = 250_000


def check_size(instance: Instance, formulation: str) -> None:
    """Refuse an instance that it does not model, or that passes a limit. Nothing is built."""
    if formulation not in FORMULATIONS:
        raise InputError(f"unknown model {formulation!r}: choose from {', '.join(FORMULATIONS)}")
    if instance.has_services:
        raise InputError(
            f"the {formulation} model has no services, and a machine here can have them: use the "
            "method columns, or leave the service times out"
        )
    if instance.changeovers or any(instance.downtime):
        raise InputError(
            f"the {formulation} model has no changeovers and no downtime: use the method columns"
        )
    placements = int((instance.eligible.sum(axis=0) ** 2).sum())
    if placements > MAX_PLACEMENTS:
        raise SizeError(
            f"the {formulation} model would have {placements:,} binary variables, more than its "
            f"limit of {MAX_PLACEMENTS:,}: use the method columns"
        )
    if formulation == "levels" and (levels := count_levels(instance)) > MAX_LEVELS:
        shown = f"{levels:,}" if levels < 10**12 else f"{Decimal(levels):.1e}"
        raise SizeError(
            f"the levels model would have {shown} q-levels, more than its limit of "
            f"{MAX_LEVELS:,}: use the method columns, or compact for a model without levels"
        )
