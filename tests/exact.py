"""Every sequence of a certificate's instance, in fractions. Shares no code with the checker."""

import functools
import itertools
import math
from fractions import Fraction


def exactly(number):
    return Fraction(repr(number))


def least_costs(data, machine):
    """Each job set's least cost on one machine, over every order and choice of services."""
    jobs, machines = range(len(data["jobs"])), len(data["machines"])
    release = [exactly(time) for time in data.get("release", [0] * len(jobs))]
    due, weights = ([exactly(value) for value in data[key]] for key in ("due", "weights"))
    service = data.get("service", [None] * machines)[machine]
    runs = {
        job: (exactly(data["processing"][job][machine]), exactly(data["wear"][job][machine]))
        for job in jobs
        if data["processing"][job][machine] is not None
    }
    least = {}

    def extend(done, time, level, cost):
        least[done] = min(least.get(done, math.inf), cost)
        states = [(time, level)] + ([] if service is None else [(time + exactly(service), 1)])
        for job, (free, speed) in itertools.product(runs.keys() - done, states):
            finish = max(free, release[job]) + runs[job][0] / speed
            own = weights[job] * max(0, finish - due[job])
            extend(done | {job}, finish, speed * (1 - runs[job][1]), cost + own)

    state = (
        data.get(key, [default] * machines) for key, default in (("ready", 0), ("performance", 1))
    )
    extend(frozenset(), *(exactly(values[machine]) for values in state), 0)
    return least


def exact_optimum(data):
    costs = [least_costs(data, machine) for machine in range(len(data["machines"]))]

    @functools.cache
    def best(left, machine):
        if machine == len(costs):
            return math.inf if left else 0
        parts = costs[machine].items()
        return min(cost + best(left - jobs, machine + 1) for jobs, cost in parts if jobs <= left)

    return best(frozenset(range(len(data["jobs"]))), 0)
