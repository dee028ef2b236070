"""Breaking the symmetry between *twins*: jobs with the same times, wear, release and family.

Two twins can trade places without moving any other job's finish. If one is heavier than the other
and due no later, it never pays to have it finish both late and after the other. So when branching
limits one job's finish, the limit carries over to its twins.

An ``error`` is a cost: how far above the optimum rounding may have left the schedule to be kept.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.kernels.shop import Shop

# The largest share by which a weight is lowered. It is well within the gap at which a node closes.
_PERTURBATION = 5e-8


class Twins:
    """The sets of twins in a shop, and the weights under which they are ordered.

    With ``perturbs``, ``weight`` is a little below the shop's, so that no two twins weigh the same.
    A bound under lower weights is still a bound. Without ``is_enabled``, no job has a twin.
    """

    def __init__(self, shop: Shop, perturbs: bool, is_enabled: bool = True) -> None:
        self._due = shop.due
        self.weight = shop.weight.copy()
        self._set_of = np.arange(len(shop.due))  # equal for twins, and only for them
        if not is_enabled:
            return
        for jobs in _sets_of_twins(shop):
            self._set_of[jobs] = jobs[0]
            if perturbs and len(jobs) > 1:
                self.weight[jobs] *= 1 - _PERTURBATION * np.arange(len(jobs)) / len(jobs)

    def deadlines(self, job: int, by: float, error: float) -> Floats:
        """Return each job's latest finish, given that ``job`` finishes ``by`` some time.

        The limits hold in every schedule that is within ``error`` of the optimum. Only heavier
        twins that are due no later get one.
        """
        leeway = self._leeway(job, self.weight - self.weight[job], error)
        is_due_no_later = self._due <= self._due[job]
        deadlines = np.where(is_due_no_later, np.maximum(by, self._due) + leeway, np.inf)
        deadlines[job] = by
        return deadlines

    def earliest(self, job: int, after: float, error: float) -> Floats:
        """Return each job's earliest finish, given that ``job`` finishes ``after`` some time.

        The limits hold in every schedule that is within ``error`` of the optimum. Only lighter
        twins that are due no sooner get one, and only if ``job`` is then late.
        """
        earliest = after - self._leeway(job, self.weight[job] - self.weight, error)
        earliest[(self._due < self._due[job]) | (earliest <= self._due[job])] = -np.inf
        earliest[job] = after
        return earliest

    def _leeway(self, job: int, weight_difference: Floats, error: float) -> Floats:
        """Return, for each twin of ``job``, the time by which the two may finish out of order.

        If the heavier one is late for a time t after the lighter one ends, a swap saves t times
        their difference in weight. So within ``error`` of the optimum, t is at most ``error`` over
        that difference. A job gets inf if it is no twin, or its difference is not positive.
        """
        has_limit = (self._set_of == self._set_of[job]) & (weight_difference > 0)
        leeway = np.full(len(has_limit), np.inf)
        with np.errstate(over="ignore"):  # A tiny difference gives inf, which is no limit.
            leeway[has_limit] = error / weight_difference[has_limit]
        return leeway


def _sets_of_twins(shop: Shop) -> list[list[int]]:
    """Return all jobs in sets of twins. Each set is sorted heaviest first, and then by due date."""
    sets: dict[bytes, list[int]] = {}
    for job in np.lexsort((shop.due, -shop.weight)).tolist():
        data = shop.time[:, job], shop.wear_factor[:, job], shop.release[job], shop.family[job]
        key = b"".join(part.tobytes() for part in data)
        sets.setdefault(key, []).append(job)
    return list(sets.values())
