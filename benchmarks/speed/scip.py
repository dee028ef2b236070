"""SCIP on the paper's nonlinear model, for unweighted instances.

It gets what makes our position models strong: positions aligned to the right, slowness in place
of 1/q, the placements and bounds that the start's value allows, and that start as its incumbent.
"""

from typing import Any

from pyscipopt import Model, quicksum

from benchmarks.speed.peer_run import Answer, run_peer
from benchmarks.speed.runner import Measurement
from linearization.layout import plan_layout
from milp.options import Options
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.objective import with_completion_as_tardiness


def solve(instance: Instance, options: Options) -> Measurement:
    return run_peer(with_completion_as_tardiness(instance), options, _search)


def _search(start: Evaluation, control: Control, threads: int) -> Answer:
    model = Model()
    model.hideOutput()
    x = _build(model, start)
    model.setParams({"limits/time": control.remaining, "limits/gap": 1e-6})
    if threads > 1:
        model.setParams({"parallel/minnthreads": threads, "parallel/maxnthreads": threads})
        model.solveConcurrent()
    else:
        model.optimize()
    schedule: list[list[int]] = [[] for _ in start.schedule]
    for (j, k, _), variable in x.items():
        if model.getVal(variable) > 0.5:
            schedule[k].append(j)
    return Answer(schedule, model.getDualbound(), model.getStatus() in ("optimal", "gaplimit"))


def _build(model: Any, start: Evaluation) -> dict[tuple[int, int, int], Any]:
    """Add the model and its start. Returns x by (job, machine, position), in position order."""
    instance, values = start.instance, []
    x: dict[tuple[int, int, int], Any] = {}
    growth, worn = instance.wear / (1 - instance.wear), instance.wear.any()

    def variable(value: float, **options: Any) -> Any:
        values.append((model.addVar(**options), value))
        return values[-1][0]

    layout = plan_layout(instance, start.total_tardiness)
    for k, sequence in enumerate(start.schedule):
        jobs = dict(enumerate(sequence, start=instance.num_jobs - len(sequence)))
        filled_before = finish_before = slowdown_after = 0
        for h in layout.positions(k):
            places, job = layout.slots[k, h], jobs.get(h)
            level, end, late = 1.0, 0.0, 0.0
            if job is not None:
                level, end, late = start.performance[job], start.finish[job], start.tardiness[job]
            here = {p.job: variable(p.job == job, vtype="B") for p in places}
            slowdown = variable(1 / level - 1, ub=max(p.slowdown for p in places))
            finish = variable(end, ub=max(p.latest for p in places))
            tardiness = variable(late, obj=1.0)
            filled = quicksum(here.values())
            base = quicksum(p.time * here[p.job] for p in places)
            due = quicksum(min(instance.due[p.job], p.latest) * here[p.job] for p in places)
            model.addCons(filled_before <= filled)
            model.addCons(slowdown == slowdown_after)
            model.addCons(finish >= finish_before + base + (base * slowdown if worn else 0))
            if worn:
                # Implied, since an empty position has no wear, but it tightens SCIP's relaxation.
                model.addCons(slowdown * filled == slowdown)
            model.addCons(tardiness >= finish - due)
            wear = quicksum(growth[j, k] * here[j] for j in here if growth[j, k])
            filled_before, finish_before = filled, finish
            slowdown_after = slowdown + wear * (1 + slowdown)
            x |= {(j, k, h): here[j] for j in here}
        if layout.positions(k):
            model.addCons(filled_before <= 1)
    for job in range(instance.num_jobs):
        model.addCons(quicksum(chosen for (j, _, _), chosen in x.items() if j == job) == 1)
    solution = model.createSol()
    for each, value in values:
        model.setSolVal(solution, each, float(value))
    model.addSol(solution)
    return x
