"""One machine's pricing problem, solved by enumeration."""

import functools
import math

import numpy as np

from milp.columns.pricing.exact import Pricer
from tests.oracles import stepper
from tests.samples import awkward
from wearcore.control import Control
from wearcore.kernels.shop import NO_JOB, SERVICE, make_shop

GO, STOP = Control().flag, Control().flag + 1
NOTHING = np.array([NO_JOB], np.int16)


class Case:
    """One machine under random duals and some deadlines, with every sequence's value."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        given = awkward(kind, seed)
        instance = given.replace(weights=given.weights + 0.25)
        jobs, self.unit = instance.num_jobs, np.abs(instance.due).max() + 1e-3
        self.duals = rng.uniform(0, rng.choice([0.2, 1, 4]), jobs) * self.unit
        self.duals[rng.random(jobs) < 0.15] = 0
        held = rng.random(jobs) < 0.3 * (seed % 2)
        deadline = np.where(held, rng.uniform(0, 3, jobs) * self.unit, np.inf)
        self.shop = make_shop(instance)._replace(deadline=deadline)
        # States count from when the machine is ready. Pricing never skips a service that is sooner.
        self.values, self.states, self.reached = {}, {}, set()
        ready, first = self.shop.machine["ready"][0], instance.performance[0]
        service = self.shop.machine["service"][0]
        scale = first if service == math.inf else 1.0
        step = stepper(instance, 0)

        def extend(order, state, value, sensible):
            time, level, _ = state
            family = self.shop.family[order[-1]] if order else self.shop.machine["family"][0]
            self.values[order] = value
            self.states[order] = (
                time - ready,
                scale / level,
                max(0.0, math.log(scale / level)),
                family,
            )
            self.reached |= {order} if sensible else set()
            for job in set(range(jobs)) - set(order):
                ways = {(job,): step(state, job, False)}
                if service < math.inf:
                    ways[SERVICE, job] = step(state, job, True)
                for steps, after in ways.items():
                    if after[0] <= deadline[job] and after[0] < math.inf:
                        cost = instance.weights[job] * max(0.0, after[0] - instance.due[job])
                        is_sensible = sensible and after[0] <= ways.get((SERVICE, job), after)[0]
                        extend(order + steps, after, value + cost - self.duals[job], is_sensible)

        extend((), (ready, first, instance.set_up_for[0]), 0.0, True)
        self.best = np.array([*min(self.values, key=self.values.get), NO_JOB], np.int16)
        self.least, self.error = min(self.values.values()), 1e-10 * self.unit

    def pricer(self, flag=GO, tunes=False):
        pricer = Pricer(self.shop, 0, 1e8, 1e6, flag)
        pricer.tables.tunes = tunes
        return pricer


@functools.cache
def cases_of(kind):
    return [Case(kind, seed) for seed in range(8)]
