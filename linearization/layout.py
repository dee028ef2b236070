"""Which job may take which position, and the big-M values of each such placement."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linearization.cutoff import Allowance, allowance, earliest_finishes, least_tardiness
from wearcore.arrays import Floats, Ints
from wearcore.instance import Instance


class Placement(NamedTuple):
    """A job in one position.

    ``slowdown`` is the most by which the slowness can exceed 1 there, ``opening`` the soonest start
    and ``latest`` the latest finish. ``due`` is the due date, clipped to the possible finishes.
    """

    job: int
    time: float
    slowdown: float
    opening: float
    latest: float
    due: float


@dataclass(frozen=True)
class Layout:
    """The placements of each (machine, position), in order. The last position is n - 1.

    The machines of ``instance`` are fresh: a worn one has longer jobs instead.
    """

    instance: Instance
    slots: dict[tuple[int, int], list[Placement]]

    @property
    def placements(self) -> int:
        return sum(map(len, self.slots.values()))

    @property
    def horizon(self) -> float:
        return max(place.latest for places in self.slots.values() for place in places)

    @property
    def slowdown(self) -> float:
        return max(place.slowdown for places in self.slots.values() for place in places)

    def positions(self, machine: int) -> list[int]:
        return [position for owner, position in self.slots if owner == machine]


def plan_layout(instance: Instance, cutoff: float = math.inf) -> Layout:
    """A layout that holds every schedule whose total tardiness is at most ``cutoff``."""
    instance = instance.replace(
        processing=instance.processing / instance.performance, performance=1
    )
    allowed = allowance(instance, cutoff)
    slots = {}
    for machine in range(instance.num_machines):
        soonest = _openings(instance, machine) + instance.processing[:, machine]
        jobs = np.flatnonzero(instance.eligible[:, machine] & (soonest <= allowed.deadline))
        followers = _most_followers(instance, allowed, machine, jobs)
        count = int(followers.max(initial=-1)) + 1
        for earlier in range(count):
            fits = followers >= count - 1 - earlier
            places = _placements(instance, allowed, machine, jobs, earlier)
            slots[machine, instance.num_jobs - count + earlier] = [
                place for place, fit in zip(places, fits, strict=True) if fit
            ]
    return Layout(instance, slots)


def _openings(instance: Instance, machine: int) -> Floats:
    openings: Floats = np.maximum(instance.release, instance.ready[machine])
    return openings


def _most_followers(instance: Instance, allowed: Allowance, machine: int, jobs: Ints) -> Ints:
    """How many jobs can follow each of ``jobs`` within the budget, even if it runs first."""
    if len(jobs) == 0:
        return jobs
    times, wear = instance.processing[jobs, machine], instance.wear[jobs, machine]
    due, weights = allowed.due[jobs], instance.weights[jobs]
    soonest = _openings(instance, machine)[jobs] + times
    own_cost = weights * np.maximum(soonest - due, 0.0)
    fresh = earliest_finishes(_others_ascending(times), wear)
    finishes = soonest[:, None] + fresh / (1 - wear[:, None])
    others_due = _others_ascending(due)
    followers = np.zeros(len(jobs), dtype=np.int64)
    for count in range(1, len(jobs)):
        cost = own_cost + weights.min() * least_tardiness(finishes[:, :count], others_due)
        followers[cost <= allowed.budget] = count
    return followers


def _placements(
    instance: Instance, allowed: Allowance, machine: int, jobs: Ints, earlier: int
) -> list[Placement]:
    """Each of ``jobs`` in a position that has ``earlier`` positions before it."""
    times, deadline = instance.processing[jobs, machine], allowed.deadline[jobs]
    # Sums of logarithms keep a slowdown accurate however small the wear is.
    strain = -np.log1p(-instance.wear[jobs, machine])
    slowdown = np.expm1(_others_ascending(strain)[:, ::-1][:, :earlier].sum(axis=1))
    worst_slowness = np.exp(np.cumsum(np.append(0.0, np.sort(strain)[::-1])))[:earlier]
    longest = _others_ascending(times)[:, len(jobs) - 1 - earlier :]
    opening = _openings(instance, machine)[jobs]
    last_wait = opening.max() if earlier else opening
    latest = np.minimum(last_wait + longest @ worst_slowness + times * (1 + slowdown), deadline)
    with np.errstate(over="ignore"):
        in_time = np.divide(deadline, times, out=np.full(len(jobs), np.inf), where=times > 0)
    slowdown = np.minimum(slowdown, in_time - 1)
    due = np.clip(instance.due[jobs], opening + times, latest)
    columns = (jobs, times, slowdown, opening, latest, due)
    return [Placement(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _others_ascending(values: Floats) -> Floats:
    """Row i holds all the values but the i-th, ascending."""
    order = np.argsort(values)
    others = order != np.arange(len(values))[:, None]
    flat: Floats = np.broadcast_to(values[order], others.shape)[others]
    return flat.reshape(len(values), -1)
