"""Slow, obviously correct answers. They share no code with the solvers or the evaluator."""

import itertools
import math


def sequence_cost(instance, machine, sequence):
    time, level, cost = 0.0, 1.0, 0.0
    for job in sequence:
        if not instance.eligible[job, machine]:
            return math.inf
        time += float(instance.processing[job, machine]) / level
        level *= 1 - float(instance.wear[job, machine])
        cost += float(instance.weights[job]) * max(0.0, time - float(instance.due[job]))
    return cost


def schedule_cost(instance, schedule):
    assert sorted(job for jobs in schedule for job in jobs) == list(range(instance.num_jobs))
    return sum(sequence_cost(instance, machine, jobs) for machine, jobs in enumerate(schedule))


def subsets(jobs):
    jobs = list(jobs)
    return [s for size in range(len(jobs) + 1) for s in itertools.combinations(jobs, size)]


def best_order_cost(instance, machine, jobs):
    return min(sequence_cost(instance, machine, order) for order in itertools.permutations(jobs))


def brute_force(instance):
    """The optimum over every assignment and every order. For up to about 7 jobs."""
    jobs, machines = range(instance.num_jobs), range(instance.num_machines)
    best = [{s: best_order_cost(instance, k, s) for s in subsets(jobs)} for k in machines]
    return min(
        sum(best[k][tuple(j for j in jobs if assignment[j] == k)] for k in machines)
        for assignment in itertools.product(machines, repeat=len(jobs))
    )


def subset_costs(instance, machine):
    """Each job set's least cost on one machine, by bit mask, from (time, cost) Pareto fronts."""
    times, wear = instance.processing[:, machine].tolist(), instance.wear[:, machine].tolist()
    due, weights = instance.due.tolist(), instance.weights.tolist()
    fronts = [[(0.0, 0.0)]]
    for mask in range(1, 1 << instance.num_jobs):
        members = [j for j in range(instance.num_jobs) if mask >> j & 1]
        states = []
        for last in members:
            if times[last] < math.inf:
                duration = times[last] / math.prod(1 - wear[j] for j in members if j != last)
                for time, cost in fronts[mask ^ 1 << last]:
                    late = max(0.0, time + duration - due[last])
                    states.append((time + duration, cost + weights[last] * late))
        front = []
        for time, cost in sorted(states):
            if not front or cost < front[-1][1]:
                front.append((time, cost))
        fronts.append(front)
    return [front[-1][1] if front else math.inf for front in fronts]


def subset_dp(instance):
    """The optimum by dynamic programming over job sets. For up to about 12 jobs."""
    best = subset_costs(instance, 0)
    for machine in range(1, instance.num_machines):
        costs, merged = subset_costs(instance, machine), best[:]
        for mask in range(len(best)):
            part = mask
            while part:
                merged[mask] = min(merged[mask], costs[part] + best[mask ^ part])
                part = (part - 1) & mask
        best = merged
    return best[-1]
