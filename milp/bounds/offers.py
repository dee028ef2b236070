"""One machine's pricing problem: the jobs on offer, each with a prize for running it.

A sequence's *value* is its weighted tardiness less its jobs' prizes. Pricing seeks the least.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats
from wearcore.kernels.jit import inlined
from wearcore.kernels.plan import Shop

Offer: TypeAlias = Any
Offers: TypeAlias = NDArray[Any]

_OFFER = np.dtype(
    [
        ("job", np.int64),
        ("time", np.float64),
        ("deadline", np.float64),  # finishing later is barred, or loses more than the allowance
        ("due", np.float64),
        ("weight", np.float64),
        ("prize", np.float64),
        ("credit", np.float64),  # the part of the prize that the completion bound counts apart
        ("slowdown", np.float64),
        ("log_slowdown", np.float64),
        ("hard_deadline", np.float64),
        ("rise", np.int64),  # the whole rows of a completion table that its wear crosses
        ("upward", np.float64),  # and the share of one more
        ("rebate", np.float64),  # lateness that an interpolated table forgives in any case
        ("tent", np.float64),  # and it forgives more within this of the due date
        ("end", np.int64),  # this and the next three: its move from the row being filled
        ("shift", np.int64),
        ("onward", np.float64),
        ("lateness", np.float64),
    ]
)


def make_offers(shop: Shop, machine: int, prizes: Floats, allowance: float = 0.0) -> Offers:
    """The jobs that can run at a loss below ``allowance``, by latest start, latest first.

    Taking a job out of a sequence delays no other. So a sequence that is within ``allowance`` of
    the least value holds no job that loses more than that.
    """
    with np.errstate(over="ignore"):
        deadline = np.minimum(shop.deadline, shop.due + (prizes + allowance) / shop.weight)
    time = shop.time[machine]
    jobs = np.flatnonzero((time <= deadline) & (time < np.inf) & (prizes + allowance > 0))
    jobs = jobs[np.argsort(time[jobs] - deadline[jobs], kind="stable")]
    offers = np.zeros(len(jobs), _OFFER)
    offers["job"] = jobs
    offers["time"] = time[jobs]
    offers["deadline"] = deadline[jobs]
    offers["hard_deadline"] = shop.deadline[jobs]
    offers["due"] = shop.due[jobs]
    offers["weight"] = shop.weight[jobs]
    offers["prize"] = prizes[jobs]
    offers["slowdown"] = shop.slowdown[machine, jobs]
    logs = np.log(offers["slowdown"])
    # Rounded like this they add up exactly, so that every order of a job set is equally slow.
    ceiling = 2.0 ** np.frexp(logs.sum())[1]
    offers["log_slowdown"] = (logs + ceiling) - ceiling
    return offers


def goes_first(offers: Offers) -> Bools:
    """True at [i, j] if j need never follow i. A best sequence obeys all at once."""
    # If j is no longer, no lighter and no less urgent, the two can swap at no cost (Emmons).
    keys = offers["time"], -offers["weight"], offers["hard_deadline"], offers["due"]
    rank = np.argsort(np.lexsort(keys))
    first: Bools = rank < rank[:, None]
    for key in keys:
        first &= key <= key[:, None]
    if offers["log_slowdown"].any():
        # Under wear, only a swap of twins leaves the other jobs alone.
        for key in offers["time"], offers["slowdown"]:
            first &= key == key[:, None]
    else:
        # If j must end before i is due, i can move to just after j and still be on time.
        first |= offers["deadline"] < np.minimum(offers["due"], offers["deadline"])[:, None]
    return first


@inlined
def profit(offer: Offer, finish: float) -> float:
    gain: float = offer.prize - offer.weight * max(0.0, finish - offer.due)
    return gain if finish <= offer.deadline else -np.inf
