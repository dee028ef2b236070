"""One machine's pricing problem: which sequence of jobs has the least value?

Each job has a *dual*, which a sequence earns by running it. A sequence's *value* is its jobs' cost
less their duals, and a job's *profit* is its dual less its cost. The problem's *items* are the jobs
that are worth considering, each with all that pricing needs to know of it.

A machine's *slowness* multiplies the time of the next job, and each job multiplies the slowness by
its *wear factor*. A service sets the slowness back to 1. Times count from when the machine is
ready, and *working time* leaves its downtime out. Changeovers have *shortcuts* if running a job in
between can be quicker than changing over directly.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Bools, Floats
from wearcore.kernels.jit import inlined
from wearcore.kernels.pauses import END, LIMIT, counted_from, next_pause
from wearcore.kernels.shop import MAX_SLOWNESS, Shop, job_cost, late_job_cost, run_job
from wearcore.objective import latest_finish

Item: TypeAlias = Any  # one record of the type below
Items: TypeAlias = NDArray[Any]

_ITEM = np.dtype(
    [
        ("job", np.int64),  # its index in the shop
        ("time", np.float64),  # that it takes at a slowness of 1
        ("deadline", np.float64),  # A later finish is barred, or loses too much to be of use.
        ("due", np.float64),
        ("release", np.float64),
        ("service", np.float64),  # the time of a service on the machine, or inf
        ("slowest", np.float64),  # the greatest slowness at which it may start
        ("family", np.int64),
        ("longest_changeover", np.float64),  # from any family to its own
        ("weight", np.float64),
        ("dual", np.float64),
        ("multiplier", np.float64),  # the part of the dual that a completion table leaves out
        ("wear_factor", np.float64),
        ("log_wear_factor", np.float64),
        ("hard_deadline", np.float64),  # A later finish is barred, whatever the dual.
        ("first_slowness", np.float64),  # the machine's, before any job
        ("working_release", np.float64),  # its release, in working time
        # The rest belong to the completion table in use, and ``milp.bounds.cells`` explains them.
        # The rows that its wear factor moves a state by, and the share of one more:
        ("row_shift", np.int64),
        ("row_fraction", np.float64),
        # The tardiness that an interpolated table takes off at any finish, and the distance from
        # the due date within which it takes off more:
        ("flat_correction", np.float64),
        ("correction_width", np.float64),
        # Its ``ItemMove`` from the row that is being filled:
        ("first_column", np.int64),
        ("end_column", np.int64),
        ("column_shift", np.int64),
        ("column_fraction", np.float64),
        ("lateness", np.float64),
    ]
)


class Machine(NamedTuple):
    """What pricing needs to know of a machine, apart from its items."""

    pauses: Floats  # its downtime, as in ``wearcore.kernels.pauses``
    changeover: Floats  # the time from each family to each
    shortest_changeover: Floats  # the same, but by way of other jobs if that is quicker
    longest_changeover: Floats  # from each family to any
    family: int  # that it is set up for at first
    service: float  # the time of one, or inf
    back_to_back: bool  # No machine ever waits, pauses, changes over or is serviced.
    counts_late: bool  # A late job costs its weight once, however late it is.


class InitialState(NamedTuple):
    """The state of a machine before any item."""

    time: float
    slowness: float
    family: int


def make_machine(shop: Shop, machine: int) -> Machine:
    """Return one machine of a shop, with its downtime counted from when it is ready."""
    record = shop.machine[machine]
    # The shop holds all the direct tables, and then all the shortest ones.
    direct = shop.changeovers[record["changeovers"]]
    shortest = shop.changeovers[record["changeovers"] + len(shop.changeovers) // 2]
    return Machine(
        pauses=counted_from(shop.pauses[record["pauses"]], record["ready"]),
        changeover=direct,
        shortest_changeover=shortest,
        longest_changeover=direct.max(axis=1),
        family=int(record["family"]),
        service=float(record["service"]),
        back_to_back=bool(shop.back_to_back),
        counts_late=shop.counts_late,
    )


def make_items(
    shop: Shop, machine: int, duals: Floats, gap: float = 0.0, every_job: bool = False
) -> Items:
    """Return the jobs that a machine can run at a loss of at most ``gap``, latest start first.

    Taking a job out of a sequence delays no other. So a sequence whose value is within ``gap`` of
    the least holds no job that loses more. Where changeovers have shortcuts that fails, and any job
    can be worth its loss. With ``every_job``, all jobs that the machine can run are items, so that
    a completion table for them is valid after any of them.
    """
    record = shop.machine[machine]
    ready = record["ready"]
    time = shop.time[machine]
    first_slowness = record["slowness"]
    if record["service"] == np.inf:
        # A machine that stays worn is like a fresh one with longer jobs.
        time = time * first_slowness
        first_slowness = 1.0
    release = np.maximum(0, shop.release - ready)
    if shop.has_shortcuts:
        deadline = shop.deadline - ready
        is_useful = release + time <= deadline
    else:
        with np.errstate(over="ignore"):
            earns_until = latest_finish(shop.weight, shop.due, duals + gap)
        deadline = np.minimum(shop.deadline, earns_until) - ready
        is_useful = (release + time <= deadline) & (duals + gap > 0)
    jobs = np.flatnonzero((is_useful | every_job) & (time < np.inf))
    deadline = np.maximum(0, deadline)
    jobs = jobs[np.argsort(time[jobs] - deadline[jobs], kind="stable")]

    items = np.zeros(len(jobs), _ITEM)
    items["job"] = jobs
    items["time"] = time[jobs]
    items["deadline"] = deadline[jobs]
    items["hard_deadline"] = shop.deadline[jobs] - ready
    items["due"] = shop.due[jobs] - ready
    items["release"] = release[jobs]
    items["working_release"] = _in_working_time(shop, machine, release[jobs])
    items["slowest"] = record["slowest"]
    items["family"] = shop.family[jobs]
    longest_into_family = shop.changeovers[record["changeovers"]].max(axis=0)
    items["longest_changeover"] = longest_into_family[items["family"]]
    items["service"] = record["service"]
    items["first_slowness"] = first_slowness
    items["weight"] = shop.weight[jobs]
    items["dual"] = duals[jobs]
    items["wear_factor"] = shop.wear_factor[machine, jobs]
    items["log_wear_factor"] = _rounded_to_add_exactly(np.log(items["wear_factor"]))
    return items


def _in_working_time(shop: Shop, machine: int, times: Floats) -> Floats:
    """Return these times, which count from the machine's ready time, less the downtime by then."""
    if shop.pauses.shape[1] == 0:
        return times
    record = shop.machine[machine]
    pauses = counted_from(shop.pauses[record["pauses"]], record["ready"])
    begin, end = pauses[:, LIMIT], pauses[:, END]
    downtime: Floats = (times[:, None].clip(begin, end) - begin).sum(axis=1)
    return times - downtime


def _rounded_to_add_exactly(logs: Floats) -> Floats:
    """Return the log wear factors, rounded so that any of them add up with no rounding error.

    Every order of a set of jobs is then exactly as slow. Adding a power of two above their sum, and
    taking it off again, drops the bits that a sum could lose.
    """
    power_of_two = 2.0 ** np.frexp(logs.sum())[1]
    rounded: Floats = (logs + power_of_two) - power_of_two
    return rounded


def goes_first(items: Items, machine: Machine) -> Bools:
    """Return a matrix that is true at [i, j] if item j need never run after item i.

    Some sequence of the least value obeys all of these precedences at once.
    """
    # If j is no longer, no lighter and no less urgent, the two can swap at no cost (Emmons).
    keys = (
        items["time"],
        -items["weight"],
        items["hard_deadline"],
        items["due"],
        items["release"],
    )
    # The rank decides between items whose keys are all equal.
    rank = np.argsort(np.lexsort(keys))
    precedes: Bools = rank < rank[:, None]
    for key in keys:
        precedes &= key <= key[:, None]
    may_stand_still = items["release"].any() or machine.service < np.inf or len(machine.pauses)
    if items["log_wear_factor"].any() or may_stand_still or machine.changeover.any():
        # Then a swap leaves the other jobs alone only if the two act on the machine alike.
        for key in items["time"], items["wear_factor"], items["family"]:
            precedes &= key == key[:, None]
    else:
        # If j must end before i is due, i can move to just after j and still be on time.
        precedes |= items["deadline"] < np.minimum(items["due"], items["deadline"])[:, None]
    return precedes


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
    """Return the time and slowness after running an item next, with a service first or without.

    ``state`` has the machine's ``time``, ``slowness`` and ``family`` before that.
    """
    slowness = 1.0 if serviced else state.slowness
    duration = item.time * slowness
    if machine.back_to_back:
        finish = state.time + duration
    else:
        setup = machine.changeover[state.family, item.family]
        setup += machine.service if serviced else 0.0
        pause = next_pause(machine.pauses, state.time)
        finish, _ = run_job(machine.pauses, pause, state.time, setup, item.release, duration)
    return finish, min(slowness * item.wear_factor, MAX_SLOWNESS)


@inlined
def soonest_finish(machine: Machine, item: Item, state: Any) -> float:
    """Return the soonest that an item can finish from this state on, whatever runs before it."""
    if machine.back_to_back:
        return float(state.time + item.time * state.slowness)
    pauses = machine.pauses
    pause = next_pause(pauses, state.time)
    setup = machine.shortest_changeover[state.family, item.family]
    worn, _ = run_job(pauses, pause, state.time, setup, item.release, item.time * state.slowness)
    if machine.service == np.inf:
        return worn
    fresh, _ = run_job(pauses, pause, state.time, setup + machine.service, item.release, item.time)
    return min(worn, fresh)


@inlined
def profit_if_next(machine: Machine, item: Item, state: Any) -> float:
    """Return the most profit that an item can make from this state on, or -inf if it cannot run."""
    return profit(machine, item, soonest_finish(machine, item, state))


@inlined
def lag(machine: Machine, state: Any, other: Any) -> float:
    """Return how much later ``state`` is than ``other``, once it is as good in all but time.

    That takes a service if it is slower, and its longest changeover if it is of another family.
    With downtime those could take any time, so the lag is then infinite. At a lag of 0 or less, no
    further job ends later from ``state`` than from ``other``.
    """
    catching_up = machine.service if state.log_slowness > other.log_slowness else 0.0
    catching_up += machine.longest_changeover[state.family] if state.family != other.family else 0.0
    if len(machine.pauses) and catching_up:
        return np.inf
    return float(state.time + catching_up - other.time)
