"""One machine's pricing problem, solved by enumeration."""

import functools
import itertools
import math

import numpy as np

from milp.columns.pricing.exact import Pricer
from tests.oracles import sequence_cost, subsets
from tests.samples import awkward
from wearcore.instance import Instance
from wearcore.kernels.plan import NO_JOB, make_shop

GO, STOP = np.zeros(1, np.int64), np.ones(1, np.int64)
NOTHING = np.array([NO_JOB], np.int16)


class Case:
    """One machine under random prizes and some deadlines, with every sequence's value."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        given = awkward(kind, seed)
        instance = Instance(given.processing, given.wear, given.due, given.weights + 0.25)
        jobs, self.unit = instance.num_jobs, np.abs(instance.due).max() + 1e-3
        self.prizes = rng.uniform(0, rng.choice([0.2, 1, 4]), jobs) * self.unit
        self.prizes[rng.random(jobs) < 0.15] = 0
        held = rng.random(jobs) < 0.3 * (seed % 2)
        deadline = np.where(held, rng.uniform(0, 3, jobs) * self.unit, np.inf)
        self.shop = make_shop(instance)._replace(deadline=deadline)
        self.values, self.states = {}, {}
        for order in itertools.chain.from_iterable(
            map(itertools.permutations, subsets(range(jobs)))
        ):
            time, level, allowed = 0.0, 1.0, True
            for job in order:
                time += instance.processing[job, 0] / level
                level *= 1 - instance.wear[job, 0]
                allowed &= time <= deadline[job] and time < math.inf
            if allowed:
                cost = sequence_cost(instance, 0, order)
                self.values[order] = cost - self.prizes[list(order)].sum()
                self.states[order] = time, 1 / level, max(0.0, -math.log(level))
        self.best = np.array([*min(self.values, key=self.values.get), NO_JOB], np.int16)
        self.least, self.error = min(self.values.values()), 1e-10 * self.unit

    def pricer(self, flag=GO, tunes=False):
        pricer = Pricer(self.shop, 0, 1e8, 1e6, flag)
        pricer.creditor.tunes = tunes
        return pricer


@functools.cache
def cases_of(kind):
    return [Case(kind, seed) for seed in range(8)]
