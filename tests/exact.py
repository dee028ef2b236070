"""An oracle for certificates: it tries every sequence of an instance, in exact fractions.

It reads the instance as a certificate holds it, and shares no code with the checker.
"""

import functools
import math
from fractions import Fraction
from typing import NamedTuple


def exactly(number):
    """Return the fraction that a number's decimal digits stand for, so that 0.1 is a tenth."""
    return Fraction(number if isinstance(number, str) else repr(number))


class Job(NamedTuple):
    """A job as one machine sees it."""

    number: int
    time: Fraction
    level_kept: Fraction  # 1 less the wear
    release: Fraction
    due: Fraction
    weight: Fraction
    family: str | None


class Machine(NamedTuple):
    """All that decides a machine's costs. Equal machines share one search, in any instances."""

    jobs: tuple[Job, ...]  # those that it can run
    ready: Fraction
    performance: Fraction
    set_up_for: str | None
    service: Fraction | None
    min_performance: Fraction
    changeovers: frozenset  # of ((from, to), time)
    downtime: tuple


def read_machine(data, machine):
    """Return one machine of a certificate's instance."""

    def of_machine(key, default):
        return data[key][machine] if key in data else default

    def of_job(key, job, default):
        return data[key][job] if key in data else default

    jobs = tuple(
        Job(
            number=job,
            time=exactly(times[machine]),
            level_kept=1 - exactly(data["wear"][job][machine]),
            release=exactly(of_job("release", job, 0)),
            due=exactly(data["due"][job]),
            weight=exactly(data["weights"][job]),
            family=of_job("family", job, None),
        )
        for job, times in enumerate(data["processing"])
        if times[machine] is not None
    )
    rule = data.get("changeover", 0)
    rule = rule[machine] if isinstance(rule, list) else rule

    def changeover(before, after):
        if isinstance(rule, dict):
            return exactly(rule.get(before, {}).get(after, 0))
        return 0 if before in (None, after) else exactly(rule)

    families = {job.family for job in jobs}
    set_up_for = of_machine("set_up_for", None)
    pairs = [(before, after) for before in {set_up_for, *families} for after in families]
    service = of_machine("service", None)
    return Machine(
        jobs=jobs,
        ready=exactly(of_machine("ready", 0)),
        performance=exactly(of_machine("performance", 1)),
        set_up_for=set_up_for,
        service=None if service is None else exactly(service),
        min_performance=exactly(of_machine("min_performance", 0)),
        changeovers=frozenset((pair, changeover(*pair)) for pair in pairs),
        downtime=tuple(tuple(map(exactly, span)) for span in of_machine("downtime", [])),
    )


def least_costs(data, machine):
    """Return each job set's least cost on one machine, over every order and choice of services."""
    return _least_costs(read_machine(data, machine))


@functools.cache
def _least_costs(machine):
    changeovers = dict(machine.changeovers)
    least = {}

    def end_of(time, work):
        """Push the end back by each pause that it passes."""
        if not work:
            return time
        end = time + work
        for since, until in machine.downtime:
            if end > since and until > time:
                end += until - max(since, time)
        return end

    def extend(done, time, level, cost, family):
        if done not in least or cost < least[done]:
            least[done] = cost
        jobs_left = [job for job in machine.jobs if job.number not in done]
        if not jobs_left:
            return
        starts = [(time, level)] if level >= machine.min_performance else []
        if machine.service is not None:
            starts.append((end_of(time, machine.service), 1))
        for job in jobs_left:
            for free, speed in starts:
                start = max(end_of(free, changeovers[family, job.family]), job.release)
                finish = end_of(start, job.time / speed)
                total = cost + job.weight * (finish - job.due) if finish > job.due else cost
                extend(done | {job.number}, finish, speed * job.level_kept, total, job.family)

    extend(frozenset(), machine.ready, machine.performance, 0, machine.set_up_for)
    return least


def exact_optimum(data):
    """Return the least total cost of any way to share the jobs among the machines."""
    costs = [least_costs(data, machine) for machine in range(len(data["machines"]))]

    @functools.cache
    def best(left, machine):
        if machine == len(costs):
            return math.inf if left else 0
        parts = costs[machine].items()
        return min(cost + best(left - jobs, machine + 1) for jobs, cost in parts if jobs <= left)

    return best(frozenset(range(len(data["jobs"]))), 0)
