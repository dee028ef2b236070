"""Every sequence of a certificate's instance, in fractions. Shares no code with the checker."""

import functools
import itertools
import math
from fractions import Fraction


def exactly(number):
    return Fraction(number if isinstance(number, str) else repr(number))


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
    least, first = {}, data.get("set_up_for", [None] * machines)[machine]

    rule, family = data.get("changeover", 0), data.get("family", [None] * len(jobs))
    rule = rule[machine] if isinstance(rule, list) else rule
    lowest = exactly(data.get("min_performance", [0] * machines)[machine])
    down = [[*map(exactly, span)] for span in data.get("downtime", [[]] * machines)[machine]]

    def end_of(time, work):
        """Push the end back by each pause that it passes."""
        end = time + work
        for since, until in down if work else ():
            end += max(0, until - max(since, time)) if end > since else 0
        return end

    def extend(done, time, level, cost, last):
        least[done] = min(least.get(done, math.inf), cost)
        states = [(time, level)] * (level >= lowest)
        states += [] if service is None else [(end_of(time, exactly(service)), 1)]
        for job, (free, speed) in itertools.product(runs.keys() - done, states):
            if isinstance(rule, dict):
                change = exactly(rule.get(last, {}).get(family[job], 0))
            else:
                change = exactly(rule) * (last not in (None, family[job]))
            finish = end_of(max(end_of(free, change), release[job]), runs[job][0] / speed)
            own = weights[job] * max(0, finish - due[job])
            extend(done | {job}, finish, speed * (1 - runs[job][1]), cost + own, family[job])

    state = (
        data.get(key, [default] * machines) for key, default in (("ready", 0), ("performance", 1))
    )
    extend(frozenset(), *(exactly(values[machine]) for values in state), 0, first)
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
