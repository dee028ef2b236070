"""Slow, obviously correct answers. They share no code with the solvers or the evaluator.

A machine's *state* is its time, its performance level, and the family that it is set up for. A
*label* is a state with the cost of reaching it. A set of jobs is a bit mask. ``brute_force`` and
``subset_dp`` remember their answers, so a case costs nothing when it is asked for again.
"""

import bisect
import collections
import functools
import itertools
import math
import operator


def clock(downtime):
    """Return a function from a time and an amount of work to the time when that work ends."""
    if not downtime:
        return operator.add
    edges = [-math.inf, *itertools.chain(*downtime), math.inf]
    working_spells = list(zip(edges[::2], edges[1::2], strict=True))

    def work_through(time, work):
        if not work:
            return time
        for opens, closes in working_spells:
            if time < closes:
                time = max(time, opens)
                if work <= closes - time + 1e-13 * closes:
                    break
                work -= closes - time
        return time + work

    return work_through


def changeover_time(instance, machine, before, job):
    """Return the time that a machine takes to change from the family ``before`` to a job."""
    rule = instance.changeover[machine]
    after = instance.family[job]
    if isinstance(rule, dict):
        return rule.get(before, {}).get(after, 0)
    return 0 if before in (None, after) else rule


def stepper(instance, machine):
    """Return a function ``step(state, job, serviced)`` that gives the state after that job.

    The time in that state is infinite if the job may not run there, or not on so worn a machine.
    """
    times = instance.processing[:, machine].tolist()
    wear = instance.wear[:, machine].tolist()
    service = float(instance.service[machine])
    least_level = float(instance.min_performance[machine]) * (1 - 1e-13)
    release = instance.release.tolist()
    families = instance.family
    work_through = clock(instance.downtime[machine])

    def step(state, job, serviced):
        time, level, family = state
        if serviced:
            time = work_through(time, service)
            level = 1.0
        if level < least_level:
            time = math.inf
        if families:
            time = work_through(time, changeover_time(instance, machine, family, job))
            family = families[job]
        if time < release[job]:
            time = release[job]
        return work_through(time, times[job] / level), level * (1 - wear[job]), family

    return step


def first_state(instance, machine):
    """Return a machine's state before any job."""
    ready = float(instance.ready[machine])
    level = float(instance.performance[machine])
    return ready, level, instance.set_up_for[machine]


def finishes(instance, machine, sequence, services=()):
    """Yield the finish of each job in a sequence. ``services`` holds the jobs that follow one."""
    state, step = first_state(instance, machine), stepper(instance, machine)
    for job in sequence:
        state = step(state, job, job in services)
        yield state[0]


def times_with_tools(instance, schedule):
    """Return each job's finish, and when it began to hold its tool, by following the shop's events.

    Each copy of a tool is on the shelf or with one machine, and the machines queue for it.
    """
    machines = range(instance.num_machines)
    services = getattr(schedule, "services", ())
    left = [list(jobs) for jobs in schedule]
    states = [first_state(instance, machine) for machine in machines]
    holds = list(instance.mounted)
    shelf = {tool: instance.copies.get(tool, 1) - holds.count(tool) for tool in instance.tool}
    shelf[None] = math.inf
    busy = set(machines)
    queue = []
    finish = {}
    held_from = {}

    def begin(machine, now):
        job = left[machine].pop(0)
        time, level, family = states[machine]
        if job in services:
            time = clock(instance.downtime[machine])(time, float(instance.service[machine]))
            level = 1.0
        held_from[job] = max(time, now)
        states[machine] = stepper(instance, machine)((held_from[job], level, family), job, False)
        finish[job] = states[machine][0]
        holds[machine] = instance.tool[job]
        busy.add(machine)

    while busy:
        now, machine = min((states[machine][0], machine) for machine in busy)
        busy.remove(machine)
        if left[machine] and instance.tool[left[machine][0]] == holds[machine]:
            begin(machine, now)
            continue
        shelf[holds[machine]] += 1
        if left[machine]:
            queue.append(machine)
        for waiting in list(queue):
            if shelf[tool := instance.tool[left[waiting][0]]]:
                shelf[tool] -= 1
                queue.remove(waiting)
                begin(waiting, now)
    assert not queue
    return [[times[job] for job in range(instance.num_jobs)] for times in (finish, held_from)]


def cost_adder(instance):
    """Return a function from a machine's cost, a job and its finish, to the cost after it."""
    due = instance.due.tolist()
    weights = instance.weights.tolist()
    return {
        "tardiness": lambda cost, job, end: cost + weights[job] * max(0.0, end - due[job]),
        "late-jobs": lambda cost, job, end: cost + weights[job] * (end * (1 - 1e-14) > due[job]),
        "completion": lambda cost, job, end: cost + weights[job] * end,
        "makespan": lambda cost, job, end: end,
    }[instance.objective]


def over_machines(instance):
    """Return the function that gives a schedule's value from its machines' costs."""
    return max if instance.objective == "makespan" else sum


def sequence_cost(instance, machine, sequence, services=()):
    """Return one machine's cost for a sequence, or infinity if the sequence is not allowed."""
    cost = 0.0
    charge = cost_adder(instance)
    for job, time in zip(sequence, finishes(instance, machine, sequence, services), strict=True):
        if time == math.inf:
            return math.inf
        cost = charge(cost, job, time)
    return cost


def schedule_cost(instance, schedule):
    """Return a whole schedule's value, ignoring tools."""
    assert sorted(job for jobs in schedule for job in jobs) == list(range(instance.num_jobs))
    services = getattr(schedule, "services", ())
    costs = [sequence_cost(instance, k, jobs, services) for k, jobs in enumerate(schedule)]
    return over_machines(instance)(costs)


def subsets(jobs):
    """Return every subset of the jobs as a tuple, from the empty one up."""
    jobs = list(jobs)
    return [s for size in range(len(jobs) + 1) for s in itertools.combinations(jobs, size)]


def extender(instance, machine):
    """Return a function that lists the state and the cost after each allowed way to add a job."""
    step = stepper(instance, machine)
    charge = cost_adder(instance)
    service_choices = (False, True) if instance.service[machine] < math.inf else (False,)

    def extend(state, cost, job):
        ways = []
        for serviced in service_choices:
            after = step(state, job, serviced)
            if after[0] < math.inf:
                ways.append((after, charge(cost, job, after[0])))
        return ways

    return extend


def best_order_costs(instance, machine, jobs, first=(), serviced=()):
    """Return the least cost of running ``first`` and then each set of the jobs, by bit mask.

    It tries every order, and every choice of services.
    """
    extend = extender(instance, machine)
    best = collections.defaultdict(lambda: math.inf)

    def go_on(done, state, cost):
        if cost < best[done]:
            best[done] = cost
        for job in jobs:
            if not done >> job & 1:
                for after, total in extend(state, cost, job):
                    go_on(done | 1 << job, after, total)

    state = first_state(instance, machine)
    step = stepper(instance, machine)
    for job in first:
        state = step(state, job, job in serviced)
    go_on(0, state, sequence_cost(instance, machine, first, serviced))
    return best


def brute_force(instance, fixed=None):
    """Return the optimum over every assignment and order. For 7 jobs, or 5 with services.

    The jobs of the partial schedule ``fixed`` run first.
    """
    heads = tuple(map(tuple, fixed or [()] * instance.num_machines))
    return _brute_force(instance, heads, frozenset(getattr(fixed, "services", ())))


@functools.cache
def _brute_force(instance, heads, serviced):
    """Do the work of ``brute_force``, with the fixed jobs and their services in hashable form."""
    machines = range(instance.num_machines)
    jobs = [job for job in range(instance.num_jobs) if not any(job in head for head in heads)]
    best = [best_order_costs(instance, k, jobs, heads[k], serviced) for k in machines]

    def cost_of(assignment):
        job_sets = [0] * len(machines)
        for job, machine in zip(jobs, assignment, strict=True):
            job_sets[machine] |= 1 << job
        return over_machines(instance)(best[k][job_sets[k]] for k in machines)

    return min(map(cost_of, itertools.product(machines, repeat=len(jobs))))


def pareto_front(labels):
    """Drop each label, a state with its cost, that another of its family is as good as.

    To be as good, that one must end no later, cost no more and leave the level no lower.
    """
    front = []
    # By family, the kept labels that no cheaper one matches in level. Both lists rise.
    staircases = collections.defaultdict(lambda: ([], []))
    for label in sorted(labels, key=lambda label: (label[0][0], label[1])):
        (_, level, family), cost = label
        costs, levels = staircases[family]
        place = bisect.bisect_right(costs, cost)
        if place and levels[place - 1] >= level * (1 - 1e-14):
            continue
        front.append(label)
        beaten = slice(place, bisect.bisect_right(levels, level, place))
        costs[beaten] = [cost]
        levels[beaten] = [level]
    return front


def subset_costs(instance, machine, ceiling=math.inf):
    """Return each job set's least cost on one machine, by bit mask, or infinity if over ceiling."""
    extend = extender(instance, machine)
    labels = [[] for _ in range(1 << instance.num_jobs)]
    labels[0].append((first_state(instance, machine), 0.0))
    least = []
    for done, reached in enumerate(labels):
        front = pareto_front(label for label in reached if label[1] <= ceiling)
        reached.clear()
        least.append(min((cost for _, cost in front), default=math.inf))
        for job in range(instance.num_jobs):
            if not done >> job & 1:
                for state, cost in front:
                    labels[done | 1 << job] += extend(state, cost, job)
    return least


def upper_bound(instance):
    """Return the cost of some schedule, which is therefore no less than the optimum.

    Each job in turn is taken out and put back where it adds least, a few times over.
    """
    machines = range(instance.num_machines)
    extenders = [extender(instance, machine) for machine in machines]

    @functools.cache
    def front_after(machine, sequence):
        if not sequence:
            return [(first_state(instance, machine), 0.0)]
        labels = []
        for state, cost in front_after(machine, sequence[:-1]):
            labels += extenders[machine](state, cost, sequence[-1])
        return pareto_front(labels)

    def cost_of(machine, sequence):
        return min((cost for _, cost in front_after(machine, sequence)), default=math.inf)

    sequences = [() for _ in machines]
    for job in instance.due.argsort().tolist() * 2:
        sequences = [tuple(other for other in jobs if other != job) for jobs in sequences]
        choices = []
        for machine, jobs in enumerate(sequences):
            for place in range(len(jobs) + 1):
                longer = (*jobs[:place], job, *jobs[place:])
                added = cost_of(machine, longer) - cost_of(machine, jobs)
                choices.append((added, machine, longer))
        _, machine, sequences[machine] = min(choices)
    return over_machines(instance)(cost_of(machine, jobs) for machine, jobs in enumerate(sequences))


@functools.cache
def subset_dp(instance):
    """Return the optimum by dynamic programming over job sets. For up to about 12 jobs."""
    # No machine's part of an optimal schedule costs more than a whole schedule does.
    ceiling = upper_bound(instance) * (1 + 1e-9)
    join = max if instance.objective == "makespan" else operator.add
    # The least cost of each set of jobs on the machines so far. The last needs only the full set.
    best = subset_costs(instance, 0, ceiling)
    for machine in range(1, instance.num_machines):
        costs = subset_costs(instance, machine, ceiling)
        merged = best[:]
        is_last = machine == instance.num_machines - 1
        for mask in range(len(best) - 1 if is_last else 0, len(best)):
            part = mask
            while part:
                if (total := join(costs[part], best[mask ^ part])) < merged[mask]:
                    merged[mask] = total
                part = (part - 1) & mask  # The next smaller subset.
        best = merged
    # A ceiling that is too low cannot give a wrong answer unnoticed.
    assert best[-1] <= ceiling
    return best[-1]
