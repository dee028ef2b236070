"""The position models as Pyomo objects, for users who add constraints of their own."""

import pyomo.core as pyo

from linearization.builder import Builder, Model
from linearization.layout import plan_layout
from linearization.size import check_size
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.schedule import Schedule

# HiGHS drops a row with a larger coefficient, and Pyomo does not pass the error on.
MAX_COEFFICIENT = 1e15


def build_model(instance: Instance, method: str = "compact") -> Model:
    """The ``levels`` or ``compact`` model. It admits every schedule, in the instance's own units.

    Jobs j, machines k and positions h are indices from 0. A machine's jobs fill its last
    positions, up to ``instance.num_jobs - 1``. These components are public:

    - ``x[j, k, h]``: 1 if job j has position h on machine k. It exists only where j can run on k.
    - ``runs_on[j, k]``: an expression that is 1 if job j runs on machine k, else 0.
    - ``finish[k, h]``: when the position's job finishes; 0 if the position is empty. With
      release or ready times, it is at least that.
    - ``total_tardiness``: the objective, weighted if the jobs are.

    Raises:
        InputError: The method is unknown, a machine can be serviced, or the times grow too large
            for a MILP solver.
        SizeError: The model would be past its size limit.
    """
    formulation = str(method).lower()
    check_size(instance, formulation)
    layout = plan_layout(instance)
    if max(layout.horizon, layout.slowdown) >= MAX_COEFFICIENT:
        raise InputError(
            f"the model would need a coefficient above {MAX_COEFFICIENT:g}, which MILP solvers "
            "reject: use a larger time unit, less wear or fewer jobs, or the method columns"
        )
    model = Builder(layout, formulation).build()
    jobs, machines = range(instance.num_jobs), range(instance.num_machines)
    model.runs_on = pyo.Expression(
        jobs,
        machines,
        rule=lambda _, j, k: sum(model.x[j, k, h] for h in jobs if (j, k, h) in model.x),
    )
    return model


def schedule_from_model(model: Model) -> Schedule:
    """The schedule in a solved model. Evaluate it rather than trust the solver's objective."""
    sequences: list[list[int]] = [[] for _ in model.machines]
    chosen = sorted((h, j, k) for (j, k, h), x in model.x.items() if (x.value or 0) > 0.5)
    if sorted(job for _, job, _ in chosen) != list(model.jobs):
        raise InputError("the model holds no schedule: solve it and load the solution first")
    for _, job, machine in chosen:
        sequences[machine].append(job)
    return Schedule(sequences)
