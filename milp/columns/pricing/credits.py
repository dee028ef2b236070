"""Choosing the credits of the completion bound. Any choice is valid; a good one is tight."""

import numpy as np

from milp.columns.pricing.completion import Table, count_uses, fill
from milp.columns.pricing.offers import Offers
from wearcore.arrays import Ints
from wearcore.kernels.jit import is_raised, kernel
from wearcore.kernels.plan import Plan, Shop, best_insertion


@kernel
def guess_credits(shop: Shop, plan: Plan, machine: int, offers: Offers, flag: Ints) -> None:
    """Withhold just what one more copy of each job would earn in the plan's sequence."""
    for offer in offers:
        if is_raised(flag):
            return
        added = best_insertion(shop, plan, machine, offer.job, offer.prize)[0]
        offer.credit = min(offer.prize, offer.prize - added)


def tune_credits(table: Table, offers: Offers, target: float, steps: int, flag: Ints) -> float:
    """Raise the table's bound towards ``target`` by subgradient steps. Leaves the table filled."""
    credit = offers["credit"]
    bound = best_bound = fill(table, offers, flag)
    best_credit = credit.copy()
    uses, direction = np.zeros((2, len(offers)))
    rate = 1.0
    for _ in range(steps):
        if not -np.inf < bound < target:
            break
        count_uses(table, offers, uses)
        direction = direction / 2 + np.where(credit > 0, uses - 1, np.maximum(uses - 1, 0))
        if not direction.any():
            break
        step = rate * (target - bound) / (direction @ direction)
        credit[:] = np.clip(credit + step * direction, 0, offers["prize"])
        bound = fill(table, offers, flag)
        if bound > best_bound:
            best_bound, best_credit = bound, credit.copy()
        else:
            rate *= 0.85
    if bound == best_bound:
        return bound
    credit[:] = best_credit
    return fill(table, offers, flag)
