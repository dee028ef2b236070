"""Which job may take which position in a model, and the big-M values of each such placement.

Each machine has a row of *positions*. Its jobs fill the last ones, up to position n - 1 for n jobs.
A *slot* is a pair (machine, position), and a *placement* is a job in a slot.

Each job multiplies its machine's performance q by 1 - wear. The *slowdown* is 1/q - 1, so a job
takes its base time multiplied by 1 + slowdown. The *cutoff* is the total weighted tardiness of a
known schedule, and placements that only a dearer schedule can use are left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linearization.cutoff import Allowance, allowance, earliest_finishes, least_tardiness
from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance


class Placement(NamedTuple):
    """A job in one slot, with bounds that hold in every schedule that has it there.

    Attributes:
        job: The job's index.
        time: Its base time on the slot's machine.
        slowdown: The largest slowdown that it can meet.
        opening: Its soonest start: the later of its release and the machine's ready time.
        latest: Its latest finish.
        due: Its due date, clipped to the range of its possible finishes.
    """

    job: int
    time: float
    slowdown: float
    opening: float
    latest: float
    due: float


@dataclass(frozen=True)
class Layout:
    """The placements of each slot, with the slots in order of machine and then of position.

    The machines of ``instance`` are fresh: one that begins worn has longer base times instead.
    """

    instance: Instance
    slots: dict[tuple[int, int], list[Placement]]

    @property
    def num_placements(self) -> int:
        """The number of placements, each of which is a binary variable of the model."""
        return sum(map(len, self.slots.values()))

    @property
    def horizon(self) -> float:
        """The latest finish of any placement."""
        return max(place.latest for places in self.slots.values() for place in places)

    @property
    def max_slowdown(self) -> float:
        """The largest slowdown of any placement."""
        return max(place.slowdown for places in self.slots.values() for place in places)

    def positions(self, machine: int) -> list[int]:
        """Return the positions that a machine has, ascending."""
        return [position for owner, position in self.slots if owner == machine]


def plan_layout(instance: Instance, cutoff: float = math.inf) -> Layout:
    """Return a layout that holds every schedule whose total tardiness is at most ``cutoff``."""
    instance = instance.replace(
        processing=instance.processing / instance.performance, performance=1
    )
    allowed = allowance(instance, cutoff)
    slots = {}
    for machine in range(instance.num_machines):
        soonest_finish = _openings(instance, machine) + instance.processing[:, machine]
        jobs = np.flatnonzero(instance.eligible[:, machine] & (soonest_finish <= allowed.deadline))
        most_followers = _most_followers(instance, allowed, machine, jobs)
        num_positions = int(most_followers.max(initial=-1)) + 1
        first_position = instance.num_jobs - num_positions
        for earlier in range(num_positions):
            # If a position is filled, so are all the later ones.
            fits = most_followers >= num_positions - 1 - earlier
            places = _placements(instance, allowed, machine, jobs, earlier)
            slots[machine, first_position + earlier] = [
                place for place, fit in zip(places, fits, strict=True) if fit
            ]
    return Layout(instance, slots)


def _openings(instance: Instance, machine: int) -> Floats:
    """Return each job's soonest start on a machine, once it is released and that is ready."""
    openings: Floats = np.maximum(instance.release, instance.ready[machine])
    return openings


def _most_followers(instance: Instance, allowed: Allowance, machine: int, jobs: Ints) -> Ints:
    """Return, for each of ``jobs``, how many of the others can follow it within the budget.

    The count is an upper bound. It lets the job run first, and gives its followers the shortest
    times, the least wear, the latest due dates and the smallest weight.
    """
    if len(jobs) == 0:
        return jobs
    times = instance.processing[jobs, machine]
    wear = instance.wear[jobs, machine]
    weights = instance.weights[jobs]
    due = allowed.due[jobs]
    own_finish = _openings(instance, machine)[jobs] + times
    own_cost = weights * np.maximum(own_finish - due, 0.0)

    finishes_if_fresh = earliest_finishes(_others_ascending(times), wear)
    finishes = own_finish[:, None] + finishes_if_fresh / (1 - wear[:, None])
    others_due = _others_ascending(due)
    followers = np.zeros(len(jobs), dtype=np.int64)
    for count in range(1, len(jobs)):
        cost = own_cost + weights.min() * least_tardiness(finishes[:, :count], others_due)
        followers[cost <= allowed.budget] = count
    return followers


def _placements(
    instance: Instance, allowed: Allowance, machine: int, jobs: Ints, earlier: int
) -> list[Placement]:
    """Return the placement of each of ``jobs`` in the slot that has ``earlier`` ones before it.

    The bounds take the worst case, in which the earlier jobs are the longest and wear the most.
    """
    times = instance.processing[jobs, machine]
    deadline = allowed.deadline[jobs]
    opening = _openings(instance, machine)[jobs]

    # Sums of logarithms keep a slowdown accurate however small the wear is.
    log_stretch = -np.log1p(-instance.wear[jobs, machine])
    others_descending = _others_ascending(log_stretch)[:, ::-1]
    slowdown = np.expm1(others_descending[:, :earlier].sum(axis=1))

    # The earlier jobs take longest if they run shortest first, under the largest wears.
    worst_stretch = np.exp(np.cumsum(np.append(0.0, np.sort(log_stretch)[::-1])))[:earlier]
    longest_others = _others_ascending(times)[:, len(jobs) - 1 - earlier :]
    end_of_waiting = opening.max() if earlier else opening
    latest_start = end_of_waiting + longest_others @ worst_stretch
    latest = np.minimum(latest_start + times * (1 + slowdown), deadline)

    # Under a greater slowdown, the job's own time would take it past its deadline.
    with np.errstate(over="ignore"):
        most_stretch = np.divide(deadline, times, out=np.full(len(jobs), np.inf), where=times > 0)
    slowdown = np.minimum(slowdown, most_stretch - 1)

    due = np.clip(instance.due[jobs], opening + times, latest)
    fields = (values.tolist() for values in (jobs, times, slowdown, opening, latest, due))
    return [Placement(*row) for row in zip(*fields, strict=True)]


def _others_ascending(values: Floats) -> Floats:
    """Return a matrix whose row i holds all the values but the i-th, ascending."""
    order = np.argsort(values)
    is_other = order != np.arange(len(values))[:, None]
    flat: Floats = np.broadcast_to(values[order], is_other.shape)[is_other]
    return flat.reshape(len(values), -1)
