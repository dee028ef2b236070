"""One machine's pricing problem: its *items* are the jobs that could repay their duals.

A sequence's *value* is its weighted tardiness less its jobs' duals. Pricing seeks the least.
Times count from when the machine is ready.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats
from wearcore.kernels.jit import inlined
from wearcore.kernels.pauses import END, LIMIT, counted_from, next_pause
from wearcore.kernels.shop import SLOWEST, Shop, job_cost, late_job_cost, run_job
from wearcore.objective import latest_finish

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
        ("slowest", np.float64),  # it starts no slower
        ("family", np.int64),
        ("changeover", np.float64),  # the longest before it
        ("weight", np.float64),
        ("dual", np.float64),
        ("multiplier", np.float64),  # the part of the dual that the completion bound counts apart
        ("slowdown", np.float64),
        ("log_slowdown", np.float64),
        ("hard_deadline", np.float64),
        ("first_slowness", np.float64),  # the machine's, before any job
        ("opening", np.float64),  # its release, in the machine's working time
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


class Machine(NamedTuple):
    """What its items share. Tables go from family to family."""

    pauses: Floats
    changeover: Floats
    shortest: Floats  # by way of other jobs, if that is quicker
    longest: Floats  # from each family
    family: int  # that it is set up for at first
    service: float
    affine: bool  # It never waits, pauses, changes over or is serviced.
    counts_late: bool  # A late job costs its weight once.


def make_machine(shop: Shop, machine: int) -> Machine:
    own = shop.machine[machine]
    direct, shortest = shop.changeovers[own["changeovers"] :: len(shop.changeovers) // 2]
    pauses = counted_from(shop.pauses[own["pauses"]], own["ready"])
    return Machine(
        pauses=pauses,
        changeover=direct,
        shortest=shortest,
        longest=direct.max(axis=1),
        family=int(own["family"]),
        service=float(own["service"]),
        affine=bool(shop.affine),
        counts_late=shop.counts_late,
    )


def make_items(
    shop: Shop, machine: int, duals: Floats, gap: float = 0.0, every_job: bool = False
) -> Items:
    """The jobs that can run at a loss below ``gap``, by latest start, latest first.

    Taking a job out of a sequence delays no other. So a sequence whose reduced cost is at most that
    holds no job that loses more than that. A table for ``every_job`` holds after any of them.
    Where changeovers have shortcuts, any job can be worth its loss.
    """
    ready, slowness, service, slowest, _, changeovers, pauses = shop.machine[machine].item()
    time, release = shop.time[machine], np.maximum(0, shop.release - ready)
    if service == np.inf:
        # A machine that stays worn is like a fresh one with longer jobs.
        time, slowness = time * slowness, 1.0
    with np.errstate(over="ignore"):
        earns_until = (
            np.inf if shop.has_shortcuts else latest_finish(shop.weight, shop.due, duals + gap)
        )
    deadline = np.minimum(shop.deadline, earns_until) - ready
    can_earn = (release + time <= deadline) & ((duals + gap > 0) | shop.has_shortcuts)
    jobs = np.flatnonzero((can_earn | every_job) & (time < np.inf))
    deadline = np.maximum(0, deadline)
    jobs = jobs[np.argsort(time[jobs] - deadline[jobs], kind="stable")]
    items = np.zeros(len(jobs), _ITEM)
    items["job"] = jobs
    items["time"] = time[jobs]
    items["deadline"] = deadline[jobs]
    items["hard_deadline"] = shop.deadline[jobs] - ready
    items["due"] = shop.due[jobs] - ready
    items["release"] = items["opening"] = release[jobs]
    if shop.pauses.shape[1]:
        begin, end = counted_from(shop.pauses[pauses], ready).T[[LIMIT, END]]
        items["opening"] -= (release[jobs, None].clip(begin, end) - begin).sum(axis=1)
    items["slowest"], items["family"] = slowest, shop.family[jobs]
    items["changeover"] = shop.changeovers[changeovers].max(axis=0)[items["family"]]
    items["service"], items["first_slowness"] = service, slowness
    items["weight"] = shop.weight[jobs]
    items["dual"] = duals[jobs]
    items["slowdown"] = shop.slowdown[machine, jobs]
    logs = np.log(items["slowdown"])
    # Rounded like this they add up exactly, so that every order of a job set is equally slow.
    ceiling = 2.0 ** np.frexp(logs.sum())[1]
    items["log_slowdown"] = (logs + ceiling) - ceiling
    return items


def goes_first(items: Items, machine: Machine) -> Bools:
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
    rests = items["release"].any() or machine.service < np.inf or len(machine.pauses)
    if items["log_slowdown"].any() or rests or machine.changeover.any():
        # Then only a swap of twins leaves the other jobs alone.
        for key in items["time"], items["slowdown"], items["family"]:
            first &= key == key[:, None]
    else:
        # If j must end before i is due, i can move to just after j and still be on time.
        first |= items["deadline"] < np.minimum(items["due"], items["deadline"])[:, None]
    return first


@inlined
def profit(machine: Machine, item: Item, finish: float) -> float:
    """Return an item's dual less its cost at that finish, or -inf if it may not end so late."""
    if finish > item.deadline:
        return -np.inf
    if machine.counts_late:
        return float(item.dual - late_job_cost(item.weight, item.due, finish))
    return float(item.dual - job_cost(item.weight, item.due, finish))


@inlined
def run_item(machine: Machine, item: Item, state: Any, serviced: bool) -> tuple[float, float]:
    """Return the time and slowness after an item. ``state`` has a time, a slowness and a family."""
    slowness = 1.0 if serviced else state.slowness
    duration = item.time * slowness
    if machine.affine:
        finish = state.time + duration
    else:
        before = machine.changeover[state.family, item.family]
        before += machine.service if serviced else 0.0
        pause = next_pause(machine.pauses, state.time)
        finish, _ = run_job(machine.pauses, pause, state.time, before, item.release, duration)
    return finish, min(slowness * item.slowdown, SLOWEST)


@inlined
def soonest_finish(machine: Machine, item: Item, state: Any) -> float:
    """Return the soonest that an item can finish from this state on, whatever runs before it."""
    if machine.affine:
        return float(state.time + item.time * state.slowness)
    pauses = machine.pauses
    pause = next_pause(pauses, state.time)
    before = machine.shortest[state.family, item.family]
    worn, _ = run_job(pauses, pause, state.time, before, item.release, item.time * state.slowness)
    if machine.service == np.inf:
        return worn
    fresh, _ = run_job(pauses, pause, state.time, before + machine.service, item.release, item.time)
    return min(worn, fresh)


@inlined
def profit_if_next(machine: Machine, item: Item, state: Any) -> float:
    """The most that the job can earn from this state on."""
    return profit(machine, item, soonest_finish(machine, item, state))


@inlined
def lag(machine: Machine, state: Any, other: Any) -> float:
    """How much later one state is than another, once it has caught up in all else.

    That may take a service, and a changeover. With downtime, they could take any time.
    """
    catching_up = machine.service if state.log_slowness > other.log_slowness else 0.0
    catching_up += machine.longest[state.family] if state.family != other.family else 0.0
    if len(machine.pauses) and catching_up:
        return np.inf
    return float(state.time + catching_up - other.time)


class Start(NamedTuple):
    """The state of a machine before any item."""

    time: float
    slowness: float
    family: int
