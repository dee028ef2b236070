"""Random pricing problems for one machine, solved by trying every sequence.

A sequence's value is its weighted tardiness less its jobs' duals. Pricing seeks the least.
"""

import functools
import math

import numpy as np

from milp.columns.pricing.exact import GroupPricer
from tests.oracles import stepper
from tests.samples import awkward
from wearcore.control import Control
from wearcore.kernels.shop import NO_JOB, SERVICE, make_shop

# Flags that let a kernel run, and that stop it at once.
GO = Control().flag
STOP = Control().flag + 1
NOTHING = np.array([NO_JOB], np.int16)  # the empty sequence


def job_set(order):
    """Return the jobs of a sequence, without its services."""
    return frozenset(job for job in order if job >= 0)


def without_last_job(order):
    """Return a sequence without its last job, and without any service just before that."""
    return order[:-2] if order[-2:-1] == (SERVICE,) else order[:-1]


class Case:
    """One machine under random duals and some deadlines, with every sequence's value."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        given = awkward(kind, seed)
        instance = given.replace(weights=given.weights + 0.25)
        jobs = instance.num_jobs
        self.unit = np.abs(instance.due).max() + 1e-3
        self.duals = rng.uniform(0, rng.choice([0.2, 1, 4]), jobs) * self.unit
        self.duals[rng.random(jobs) < 0.15] = 0
        held = rng.random(jobs) < 0.3 * (seed % 2)
        deadline = np.where(held, rng.uniform(0, 3, jobs) * self.unit, np.inf)
        self.shop = make_shop(instance)._replace(deadline=deadline)
        self._try_every_sequence(instance, deadline.tolist())
        self.best = np.array([*min(self.values, key=self.values.get), NO_JOB], np.int16)
        self.least = min(self.values.values())
        self.error = 1e-10 * self.unit

    def _try_every_sequence(self, instance, deadline):
        """Record the value of each sequence that meets the deadlines, and the state after it.

        Each comes after its prefixes. Times count from when the machine is ready. ``reached`` has
        those that pricing can make: it never skips a service after which a job ends sooner.
        """
        self.values = {}
        self.states = {}
        self.reached = set()
        ready = float(self.shop.machine["ready"][0])
        has_service = self.shop.machine["service"][0] < math.inf
        first_level = float(instance.performance[0])
        scale = 1.0 if has_service else first_level
        weights = instance.weights.tolist()
        due = instance.due.tolist()
        duals = self.duals.tolist()
        step = stepper(instance, 0)

        def extend(order, state, value, is_reached):
            time, level, _ = state
            slowness = scale / level
            self.values[order] = value
            self.states[order] = time - ready, slowness, max(0.0, math.log(slowness))
            if is_reached:
                self.reached.add(order)
            for job in range(len(due)):
                if job in order:
                    continue
                ways = {(job,): step(state, job, False)}
                if has_service:
                    ways[SERVICE, job] = step(state, job, True)
                for steps, after in ways.items():
                    finish = after[0]
                    if finish <= deadline[job] and finish < math.inf:
                        cost = weights[job] * max(0.0, finish - due[job])
                        is_soonest = finish <= ways.get((SERVICE, job), after)[0]
                        total = value + cost - duals[job]
                        extend(order + steps, after, total, is_reached and is_soonest)

        extend((), (ready, first_level, instance.set_up_for[0]), 0.0, True)

    @functools.cached_property
    def least_by_job_set(self):
        """The least value of any order of each set of jobs."""
        least = {}
        for order, value in self.values.items():
            jobs = job_set(order)
            least[jobs] = min(value, least.get(jobs, math.inf))
        return least

    @functools.cached_property
    def least_by_prefix(self):
        """The least value of any sequence that begins with each sequence."""
        least = dict(self.values)
        for order in reversed(self.values):
            prefix = without_last_job(order)
            least[prefix] = min(least[prefix], least[order])
        return least

    def pricer(self, flag=GO, tunes=False):
        pricer = GroupPricer(self.shop, 0, 1e8, 1e6, flag)
        pricer.tables.is_tuning = tunes
        return pricer


@functools.cache
def cases_of(kind):
    return [Case(kind, seed) for seed in range(8)]
