"""One machine's pricing problem: its *items* are the jobs that could repay their duals.

A sequence's *value* is its weighted tardiness less its jobs' duals. Pricing seeks the least.
Times count from when the machine is ready.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats
from wearcore.kernels.jit import inlined
from wearcore.kernels.shop import Shop, run_job

Item: TypeAlias = Any
Items: TypeAlias = NDArray[Any]

_ITEM = np.dtype(
    [
        ("job", np.int64),
        ("time", np.float64),
        ("deadline", np.float64),  # finishing later is barred, or loses more than the gap
        ("due", np.float64),
        ("release", np.float64),
        ("service", np.float64),  # the time of one before it
        ("weight", np.float64),
        ("dual", np.float64),
        ("multiplier", np.float64),  # the part of the dual that the completion bound counts apart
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


def make_items(
    shop: Shop, machine: int, duals: Floats, gap: float = 0.0, every_job: bool = False
) -> Items:
    """The jobs that can run at a loss below ``gap``, by latest start, latest first.

    Taking a job out of a sequence delays no other. So a sequence whose reduced cost is at most that
    holds no job that loses more than that. A table for ``every_job`` holds after any of them.
    """
    ready, slowness, service = shop.machine[machine].item()
    time, release = shop.time[machine], np.maximum(0, shop.release - ready)
    if service == np.inf:
        # A machine that stays worn is like a fresh one with longer jobs.
        time, slowness = time * slowness, 1.0
    with np.errstate(over="ignore"):
        deadline = np.minimum(shop.deadline, shop.due + (duals + gap) / shop.weight) - ready
    can_earn = (release + time <= deadline) & (duals + gap > 0)
    jobs = np.flatnonzero((can_earn | every_job) & (time < np.inf))
    deadline = np.maximum(0, deadline)
    jobs = jobs[np.argsort(time[jobs] - deadline[jobs], kind="stable")]
    items = np.zeros(len(jobs), _ITEM)
    items["job"] = jobs
    items["time"] = time[jobs]
    items["deadline"] = deadline[jobs]
    items["hard_deadline"] = shop.deadline[jobs] - ready
    items["due"] = shop.due[jobs] - ready
    items["release"] = release[jobs]
    items["service"], items["first_slowness"] = service, slowness
    items["weight"] = shop.weight[jobs]
    items["dual"] = duals[jobs]
    items["slowdown"] = shop.slowdown[machine, jobs]
    logs = np.log(items["slowdown"])
    # Rounded like this they add up exactly, so that every order of a job set is equally slow.
    ceiling = 2.0 ** np.frexp(logs.sum())[1]
    items["log_slowdown"] = (logs + ceiling) - ceiling
    return items


def goes_first(items: Items) -> Bools:
    """True at [i, j] if j need never follow i. A best sequence obeys all at once."""
    # If j is no longer, no lighter and no less urgent, the two can swap at no cost (Emmons).
    keys = (
        items["time"],
        -items["weight"],
        items["hard_deadline"],
        items["due"],
        items["release"],
    )
    rank = np.argsort(np.lexsort(keys))
    first: Bools = rank < rank[:, None]
    for key in keys:
        first &= key <= key[:, None]
    if items["log_slowdown"].any() or items["release"].any() or (items["service"] < np.inf).any():
        # Under wear, waiting or services, only a swap of twins leaves the other jobs alone.
        for key in items["time"], items["slowdown"]:
            first &= key == key[:, None]
    else:
        # If j must end before i is due, i can move to just after j and still be on time.
        first |= items["deadline"] < np.minimum(items["due"], items["deadline"])[:, None]
    return first


@inlined
def profit(item: Item, finish: float) -> float:
    gain: float = item.dual - item.weight * max(0.0, finish - item.due)
    return gain if finish <= item.deadline else -np.inf


@inlined
def run_item(item: Item, time: float, slowness: float, serviced: bool) -> tuple[float, float]:
    if serviced:
        time, slowness = time + item.service, 1.0
    return run_job(time, slowness, item.release, item.time, item.slowdown)


@inlined
def soonest_finish(item: Item, time: float, slowness: float) -> float:
    return min(run_item(item, time, slowness, False)[0], run_item(item, time, slowness, True)[0])


@inlined
def profit_if_next(item: Item, time: float, slowness: float) -> float:
    """The most that the job can earn from this state on."""
    return profit(item, soonest_finish(item, time, slowness))


@inlined
def lag(state: Any, other: Any, service: float) -> float:
    """How much later a machine is than another, once it is no slower: if need be, by a service."""
    catching_up = service if state.log_slowness > other.log_slowness else 0.0
    return float(state.time + catching_up - other.time)
