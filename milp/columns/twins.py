"""Twins: jobs with the same times, wear, release and family. Two can trade places unnoticed."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.kernels.shop import Shop

# Well within the gap at which a node closes.
_SHAVING = 5e-8


class Twins:
    """``weight`` is a little below the shop's, so that no two twins weigh the same.

    Under those weights, if a twin is heavier than another and due no later, it never pays to have
    it finish both late and after the other. So a limit on one's finish carries over to the other.
    """

    def __init__(self, shop: Shop, shaves: bool, orders: bool = True) -> None:
        self._due, self.weight = shop.due, shop.weight.copy()
        kinds: dict[bytes, list[int]] = {}
        for job in np.lexsort((shop.due, -shop.weight)).tolist():
            key = shop.time[:, job].tobytes() + shop.slowdown[:, job].tobytes()
            key += shop.release[job].tobytes() if orders else job.to_bytes(2)
            key += shop.family[job].tobytes()
            kinds.setdefault(key, []).append(job)
        self._kind = np.zeros(len(shop.due), np.int64)
        for number, jobs in enumerate(kinds.values()):
            self._kind[jobs] = number
            if shaves and len(jobs) > 1:
                self.weight[jobs] *= 1 - _SHAVING * np.arange(len(jobs)) / len(jobs)

    def deadlines(self, job: int, by: float, error: float) -> Floats:
        """For all jobs, if ``job`` finishes ``by`` then, within ``error`` of the optimum."""
        leeway = self._leeway(job, self.weight - self.weight[job], error)
        deadlines = np.where(
            self._due <= self._due[job], np.maximum(by, self._due) + leeway, np.inf
        )
        deadlines[job] = by
        return deadlines

    def earliest(self, job: int, after: float, error: float) -> Floats:
        """For all jobs, if ``job`` finishes ``after`` then, within ``error`` of the optimum."""
        earliest = after - self._leeway(job, self.weight[job] - self.weight, error)
        earliest[(self._due < self._due[job]) | (earliest <= self._due[job])] = -np.inf
        earliest[job] = after
        return earliest

    def _leeway(self, job: int, heavier_by: Floats, error: float) -> Floats:
        """How far a pair can be out of order, before a trade would save more than ``error``."""
        ordered = (self._kind == self._kind[job]) & (heavier_by > 0)
        with np.errstate(over="ignore"):
            return np.where(ordered, error / np.where(ordered, heavier_by, 1), np.inf)
