"""Slow, obviously correct answers. They share no code with the solvers or the evaluator."""

import collections
import functools
import itertools
import math


def work_through(downtime, time, work):
    """Spell by spell of working time."""
    if not (downtime and work):
        return time + work
    edges = [-math.inf, *itertools.chain(*downtime), math.inf]
    for opens, closes in zip(edges[::2], edges[1::2], strict=True):
        if time < closes:
            time = max(time, opens)
            if work <= closes - time + 1e-13 * closes:
                break
            work -= closes - time
    return time + work


def change_time(instance, machine, before, job):
    rule, after = instance.changeover[machine], instance.family and instance.family[job]
    if isinstance(rule, dict):
        return rule.get(before, {}).get(after, 0)
    return 0 if before in (None, after) else rule


def stepper(instance, machine):
    """From a time, a level and a family to the next. The time is infinite if that is barred."""
    times, wear = instance.processing[:, machine].tolist(), instance.wear[:, machine].tolist()
    service, least = float(instance.service[machine]), float(instance.min_performance[machine])
    down, release = instance.downtime[machine], instance.release.tolist()
    change = functools.cache(functools.partial(change_time, instance, machine))
    families = instance.family

    def step(state, job, serviced):
        time, level, family = state
        if serviced:
            time, level = work_through(down, time, service), 1.0
        if level < least * (1 - 1e-13):
            time = math.inf
        time = max(work_through(down, time, change(family, job)), release[job])
        time = work_through(down, time, times[job] / level)
        return time, level * (1 - wear[job]), families and families[job]

    return step


def first_state(instance, machine):
    ready, level = float(instance.ready[machine]), float(instance.performance[machine])
    return ready, level, instance.set_up_for[machine]


def finishes(instance, machine, sequence, services=()):
    state, step = first_state(instance, machine), stepper(instance, machine)
    for job in sequence:
        state = step(state, job, job in services)
        yield state[0]


def sequence_cost(instance, machine, sequence, services=()):
    cost = 0.0
    for job, time in zip(sequence, finishes(instance, machine, sequence, services), strict=True):
        if time == math.inf:
            return math.inf
        cost += float(instance.weights[job]) * max(0.0, time - float(instance.due[job]))
    return cost


def schedule_cost(instance, schedule):
    assert sorted(job for jobs in schedule for job in jobs) == list(range(instance.num_jobs))
    services = getattr(schedule, "services", ())
    return sum(sequence_cost(instance, k, jobs, services) for k, jobs in enumerate(schedule))


def subsets(jobs):
    jobs = list(jobs)
    return [s for size in range(len(jobs) + 1) for s in itertools.combinations(jobs, size)]


def extender(instance, machine):
    """The state and the cost after each allowed way to add a job: without a service, or with."""
    step = stepper(instance, machine)
    due, weights = instance.due.tolist(), instance.weights.tolist()
    ways = (False, True) if instance.service[machine] < math.inf else (False,)

    def extend(state, cost, job):
        for serviced in ways:
            if (after := step(state, job, serviced))[0] < math.inf:
                yield after, cost + weights[job] * max(0.0, after[0] - due[job])

    return extend


def best_order_costs(instance, machine, jobs, first=(), serviced=()):
    """For each set of the jobs, over every order and choice of services, after the ``first``."""
    extend = extender(instance, machine)
    best = dict.fromkeys(map(frozenset, subsets(jobs)), math.inf)

    def go_on(done, state, cost):
        best[done] = min(best[done], cost)
        for job in set(jobs) - done:
            for after, total in extend(state, cost, job):
                go_on(done | {job}, after, total)

    state, step = first_state(instance, machine), stepper(instance, machine)
    for job in first:
        state = step(state, job, job in serviced)
    go_on(frozenset(), state, sequence_cost(instance, machine, first, serviced))
    return best


def brute_force(instance, fixed=None):
    """The optimum over every assignment and order. For up to about 7 jobs, or 5 with services."""
    machines, serviced = range(instance.num_machines), getattr(fixed, "services", ())
    heads = list(fixed or [() for _ in machines])
    jobs = [job for job in range(instance.num_jobs) if not any(job in head for head in heads)]
    best = [best_order_costs(instance, k, jobs, heads[k], serviced) for k in machines]
    return min(
        sum(
            best[k][frozenset(j for j, on in zip(jobs, places, strict=True) if on == k)]
            for k in machines
        )
        for places in itertools.product(machines, repeat=len(jobs))
    )


def subset_costs(instance, machine):
    """Each job set's least cost on one machine, by bit mask, from Pareto fronts."""
    if instance.format_version > 2:
        return _subset_costs_by_family(instance, machine)
    times, wear = instance.processing[:, machine].tolist(), instance.wear[:, machine].tolist()
    due, weights, release = (
        instance.due.tolist(),
        instance.weights.tolist(),
        instance.release.tolist(),
    )
    service = float(instance.service[machine])
    fronts = [[(float(instance.ready[machine]), 0.0, float(instance.performance[machine]))]]
    for mask in range(1, 1 << instance.num_jobs):
        states = []
        for last in range(instance.num_jobs):
            if mask >> last & 1 and times[last] < math.inf:
                before = fronts[mask ^ 1 << last]
                if service < math.inf:
                    before = before + [(time + service, cost, 1.0) for time, cost, _ in before]
                for time, cost, level in before:
                    finish = (time if time > release[last] else release[last]) + times[last] / level
                    late = finish - due[last] if finish > due[last] else 0.0
                    states.append((finish, cost + weights[last] * late, level * (1 - wear[last])))
        front, cheapest = [], math.inf
        for state in sorted(states):
            _, cost, level = state
            # Without services every order leaves the same level.
            if cost < cheapest or (
                service < math.inf
                and not any(c <= cost and q >= level * (1 - 1e-14) for _, c, q in front)
            ):
                front.append(state)
                cheapest = min(cheapest, cost)
        fronts.append(front)
    return [min((cost for _, cost, _ in front), default=math.inf) for front in fronts]


def _subset_costs_by_family(instance, machine):
    extend = extender(instance, machine)
    fronts = [[(first_state(instance, machine), 0.0)]]
    for mask in range(1, 1 << instance.num_jobs):
        states, kept = [], collections.defaultdict(list)
        for last in (job for job in range(instance.num_jobs) if mask >> job & 1):
            for before, cost in fronts[mask ^ 1 << last]:
                states += extend(before, cost, last)
        cheapest = collections.defaultdict(lambda: math.inf)
        for state, cost in sorted(states, key=lambda pair: (pair[0][0], pair[1])):
            _, level, family = state
            least_level = level * (1 - 1e-14)
            # The last one kept is the likeliest to dominate.
            if cost < cheapest[family] or not any(
                c <= cost and s[1] >= least_level for s, c in reversed(kept[family])
            ):
                kept[family].append((state, cost))
                cheapest[family] = min(cheapest[family], cost)
        fronts.append(list(itertools.chain(*kept.values())))
    return [min((cost for _, cost in front), default=math.inf) for front in fronts]


@functools.cache
def subset_dp(instance):
    """The optimum by dynamic programming over job sets. For up to about 12 jobs."""
    best = subset_costs(instance, 0)
    for machine in range(1, instance.num_machines):
        costs, merged = subset_costs(instance, machine), best[:]
        is_last = machine == instance.num_machines - 1
        for mask in range(len(best) - 1 if is_last else 0, len(best)):
            part = mask
            while part:
                merged[mask] = min(merged[mask], costs[part] + best[mask ^ part])
                part = (part - 1) & mask
        best = merged
    return best[-1]
