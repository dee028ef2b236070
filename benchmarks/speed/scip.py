"""SCIP as a rival solver, on the paper's nonlinear model, for unweighted instances.

The model has a binary for each job, machine and position in that machine's sequence. A job takes
its base time times the machine's *slowness*, which is 1 / performance. The model's variable is the
*slowdown*, which is the slowness less 1.

To be fair to it, SCIP gets what makes our own position models strong: sequences that all end in
the last position, slowness in place of a division by the performance, and only the placements and
bounds that our *start* schedule's value allows. That start is its first incumbent.

"The paper" is the one that ``benchmarks.paper`` cites.
"""

from typing import Any

from pyscipopt import Model, quicksum

from benchmarks.speed.peer_run import Answer, run_peer
from benchmarks.speed.runner import Measurement
from linearization.layout import Placement, plan_layout
from milp.options import Options
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.objective import with_completion_as_tardiness


def solve(instance: Instance, options: Options) -> Measurement:
    """Run SCIP on the instance, with the time limit and the threads of the options."""
    return run_peer(with_completion_as_tardiness(instance), options, _search)


def _search(start: Evaluation, control: Control, threads: int) -> Answer:
    """Return SCIP's schedule, its bound and whether it claims a proof, in the time that remains."""
    model = Model()
    model.hideOutput()
    placed = _Builder(model, start).build()
    model.setParams({"limits/time": control.remaining, "limits/gap": 1e-6})
    if threads > 1:
        model.setParams({"parallel/minnthreads": threads, "parallel/maxnthreads": threads})
        model.solveConcurrent()
    else:
        model.optimize()
    schedule: list[list[int]] = [[] for _ in start.schedule]
    # SCIP has a solution, if only the start. Each machine's binaries come in order of position.
    for (job, machine, _), binary in placed.items():
        if model.getVal(binary) > 0.5:
            schedule[machine].append(job)
    claims_optimal = model.getStatus() in ("optimal", "gaplimit")
    return Answer(schedule, bound=model.getDualbound(), claims_optimal=claims_optimal)


class _Builder:
    """Adds the position model to an empty SCIP model, with each variable's value in the start."""

    def __init__(self, model: Any, start: Evaluation) -> None:
        """Work out which placements a schedule that is no worse than the start can use."""
        self._model = model
        self._start = start
        self._layout = plan_layout(start.instance, start.total_tardiness)
        self._placed: dict[tuple[int, int, int], Any] = {}
        self._start_values: list[tuple[Any, float]] = []

    def build(self) -> dict[tuple[int, int, int], Any]:
        """Add the model and its start, and return the binaries by (job, machine, position).

        Each machine's binaries are in the order of their positions.
        """
        model = self._model
        instance = self._start.instance
        for machine in range(instance.num_machines):
            self._add_machine(machine)
        for job in range(instance.num_jobs):
            own = (binary for (each, _, _), binary in self._placed.items() if each == job)
            model.addCons(quicksum(own) == 1)
        solution = model.createSol()
        for variable, value in self._start_values:
            model.setSolVal(solution, variable, float(value))
        model.addSol(solution)
        return self._placed

    def _add_machine(self, machine: int) -> None:
        """Add a machine's positions, each tied to the one before in time and in slowness."""
        model = self._model
        instance = self._start.instance
        has_wear = instance.wear.any()
        # A job raises the slowness by this share of itself.
        growth = instance.wear[:, machine] / (1 - instance.wear[:, machine])
        sequence = self._start.schedule[machine]
        start_job_at = dict(enumerate(sequence, start=instance.num_jobs - len(sequence)))

        # These are expressions for what the position before leaves.
        filled_before = 0
        finish_before = 0
        next_slowdown = 0
        for position in self._layout.positions(machine):
            places = self._layout.slots[machine, position]
            here, slowdown, finish, tardiness = self._add_variables(
                places, start_job_at.get(position)
            )
            filled = quicksum(here.values())
            base_time = quicksum(place.time * here[place.job] for place in places)
            due = quicksum(
                min(instance.due[place.job], place.latest) * here[place.job] for place in places
            )
            lost_time = base_time * slowdown if has_wear else 0

            model.addCons(filled_before <= filled)
            model.addCons(slowdown == next_slowdown)
            model.addCons(finish >= finish_before + base_time + lost_time)
            if has_wear:
                # Implied, since an empty position has no wear, but it tightens SCIP's relaxation.
                model.addCons(slowdown * filled == slowdown)
            model.addCons(tardiness >= finish - due)

            growth_here = quicksum(growth[job] * here[job] for job in here if growth[job])
            filled_before = filled
            finish_before = finish
            next_slowdown = slowdown + growth_here * (1 + slowdown)
            self._placed |= {(job, machine, position): here[job] for job in here}
        if self._layout.positions(machine):
            # No position holds more jobs than the last, so this limits them all.
            model.addCons(filled_before <= 1)

    def _add_variables(
        self, places: list[Placement], start_job: int | None
    ) -> tuple[dict[int, Any], Any, Any, Any]:
        """Add and return one position's binaries by job, slowdown, finish and tardiness.

        ``start_job`` is the job that the start has there, if any.
        """
        start_slowdown = 0.0
        start_finish = 0.0
        start_tardiness = 0.0
        if start_job is not None:
            start_slowdown = 1 / self._start.performance[start_job] - 1
            start_finish = self._start.finish[start_job]
            start_tardiness = self._start.tardiness[start_job]
        here = {place.job: self._variable(place.job == start_job, vtype="B") for place in places}
        slowdown = self._variable(start_slowdown, ub=max(place.slowdown for place in places))
        finish = self._variable(start_finish, ub=max(place.latest for place in places))
        tardiness = self._variable(start_tardiness, obj=1.0)
        return here, slowdown, finish, tardiness

    def _variable(self, start_value: float, **options: Any) -> Any:
        """Add and return a variable with these options of SCIP's, noting its value in the start."""
        variable = self._model.addVar(**options)
        self._start_values.append((variable, start_value))
        return variable
