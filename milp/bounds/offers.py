"""One machine's pricing problem: the jobs on offer, each with a prize for running it.

A sequence's *value* is its weighted tardiness less its jobs' prizes. Pricing seeks the least.
Times count from when the machine is ready.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats
from wearcore.kernels.jit import inlined
from wearcore.kernels.shop import Shop

Offer: TypeAlias = Any
Offers: TypeAlias = NDArray[Any]

_OFFER = np.dtype(
    [
        ("job", np.int64),
        ("time", np.float64),
        ("deadline", np.float64),  # finishing later is barred, or loses more than the allowance
        ("due", np.float64),
        ("release", np.float64),
        ("service", np.float64),  # the time of one before it
        ("weight", np.float64),
        ("prize", np.float64),
        ("credit", np.float64),  # the part of the prize that the completion bound counts apart
        ("slowdown", np.float64),
        ("log_slowdown", np.float64),
        ("hard_deadline", np.float64),
        ("first_slowness", np.float64),  # the machine's, before any job
        ("rise", np.int64),  # the whole rows of a completion table that its wear crosses
        ("upward", np.float64),  # and the share of one more
        ("rebate", np.float64),  # lateness that an interpolated table forgives in any case
        ("tent", np.float64),  # and it forgives more within this of the due date
        ("begin", np.int64),  # this and the next four: its move from the row being filled
        ("end", np.int64),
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
    ready, slowness, service = shop.machine[machine].item()
    time, release = shop.time[machine], np.maximum(0, shop.release - ready)
    if service == np.inf:
        # A machine that stays worn is like a fresh one with longer jobs.
        time, slowness = time * slowness, 1.0
    with np.errstate(over="ignore"):
        deadline = np.minimum(shop.deadline, shop.due + (prizes + allowance) / shop.weight) - ready
    jobs = np.flatnonzero((release + time <= deadline) & (time < np.inf) & (prizes + allowance > 0))
    jobs = jobs[np.argsort(time[jobs] - deadline[jobs], kind="stable")]
    offers = np.zeros(len(jobs), _OFFER)
    offers["job"] = jobs
    offers["time"] = time[jobs]
    offers["deadline"] = deadline[jobs]
    offers["hard_deadline"] = shop.deadline[jobs] - ready
    offers["due"] = shop.due[jobs] - ready
    offers["release"] = release[jobs]
    offers["service"], offers["first_slowness"] = service, slowness
    offers["weight"] = shop.weight[jobs]
    offers["prize"] = prizes[jobs]
    offers["slowdown"] = shop.slowdown[machine, jobs]
    logs = np.log(offers["slowdown"])
    # Rounded like this they add up exactly, so that every order of a job set is equally slow.
    ceiling = 2.0 ** np.frexp(logs.sum())[1]
    offers["log_slowdown"] = (logs + ceiling) - ceiling
    return offers


def pauses(offers: Offers) -> bool:
    """Whether the machine may wait, or be serviced."""
    return bool(offers["release"].any() or (offers["service"] < np.inf).any())


def goes_first(offers: Offers) -> Bools:
    """True at [i, j] if j need never follow i. A best sequence obeys all at once."""
    # If j is no longer, no lighter and no less urgent, the two can swap at no cost (Emmons).
    keys = (
        offers["time"],
        -offers["weight"],
        offers["hard_deadline"],
        offers["due"],
        offers["release"],
    )
    rank = np.argsort(np.lexsort(keys))
    first: Bools = rank < rank[:, None]
    for key in keys:
        first &= key <= key[:, None]
    if offers["log_slowdown"].any() or pauses(offers):
        # Under wear, waiting or services, only a swap of twins leaves the other jobs alone.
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


@inlined
def profit_if_next(offer: Offer, time: float, slowness: float) -> float:
    """The most that the job can earn from this state on."""
    worn = max(time, offer.release) + offer.time * slowness
    return profit(offer, min(worn, max(time + offer.service, offer.release) + offer.time))


@inlined
def is_ahead(state: Any, other: Any, service: float) -> bool:
    """Whether a machine is no later and no slower than another, if need be after a service."""
    catching_up = service if state.log_slowness > other.log_slowness else 0.0
    return bool(state.time + catching_up <= other.time)
