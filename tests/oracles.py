"""Slow, obviously correct answers. They share no code with the solvers or the evaluator."""

import itertools
import math


def work_through(downtime, time, work):
    """Spell by spell of working time."""
    edges = [-math.inf, *(edge for span in downtime for edge in span), math.inf]
    for opens, closes in zip(edges[::2], edges[1::2], strict=True) if work else ():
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


def run(instance, machine, state, job, serviced):
    """From a time, a level and a family to the next. The time is infinite if that is barred."""
    (time, level, family), down = state, instance.downtime[machine]
    if serviced:
        time, level = work_through(down, time, float(instance.service[machine])), 1.0
    if level < instance.min_performance[machine] * (1 - 1e-13):
        time = math.inf
    time = work_through(down, time, change_time(instance, machine, family, job))
    time = max(time, float(instance.release[job]))
    time = work_through(down, time, float(instance.processing[job, machine]) / level)
    after = level * (1 - float(instance.wear[job, machine]))
    return time, after, instance.family and instance.family[job]


def first_state(instance, machine):
    ready, level = float(instance.ready[machine]), float(instance.performance[machine])
    return ready, level, instance.set_up_for[machine]


def finishes(instance, machine, sequence, services=()):
    state = first_state(instance, machine)
    for job in sequence:
        state = run(instance, machine, state, job, job in services)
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


def best_order_cost(instance, machine, jobs, first=(), serviced=()):
    """Over every order and every choice of services, after the ``first`` jobs."""
    choices = subsets(jobs) if instance.service[machine] < math.inf else [()]
    return min(
        sequence_cost(instance, machine, (*first, *order), (*serviced, *services))
        for order in itertools.permutations(jobs)
        for services in choices
    )


def brute_force(instance, fixed=None):
    """The optimum over every assignment and order. For up to about 7 jobs, or 5 with services."""
    machines, serviced = range(instance.num_machines), getattr(fixed, "services", ())
    heads = list(fixed or [() for _ in machines])
    jobs = [job for job in range(instance.num_jobs) if not any(job in head for head in heads)]
    best = [
        {s: best_order_cost(instance, k, s, heads[k], serviced) for s in subsets(jobs)}
        for k in machines
    ]
    return min(
        sum(
            best[k][tuple(j for j, on in zip(jobs, places, strict=True) if on == k)]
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
    fronts, ways = (
        [[(first_state(instance, machine), 0.0)]],
        1 + (instance.service[machine] < math.inf),
    )
    for mask in range(1, 1 << instance.num_jobs):
        states, front = [], []
        for last in (job for job in range(instance.num_jobs) if mask >> job & 1):
            for (before, cost), serviced in itertools.product(
                fronts[mask ^ 1 << last], range(ways)
            ):
                if (state := run(instance, machine, before, last, serviced))[0] < math.inf:
                    late = max(0.0, state[0] - instance.due[last])
                    states.append((state, cost + instance.weights[last] * late))
        for state, cost in sorted(states, key=lambda pair: (pair[0][0], pair[1])):
            if not any(
                c <= cost and s[1] >= state[1] * (1 - 1e-14) and s[2] == state[2] for s, c in front
            ):
                front.append((state, cost))
        fronts.append(front)
    return [min((cost for _, cost in front), default=math.inf) for front in fronts]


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
