"""The position models as Pyomo objects, for users who add constraints of their own.

A position model is a MILP with a binary variable for each job in each position of each machine. One
from ``build_model`` carries a record of its *origin*. By that, ``solve_model`` can later tell the
user's additions from what was built, and see whether the objective has been changed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from linearization.builder import Builder, Model
from linearization.layout import Layout, plan_layout
from linearization.levels import Levels
from linearization.size import check_size, checked_levels
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.objective import with_completion_as_tardiness
from wearcore.schedule import Schedule

# HiGHS drops a row with a larger coefficient, and Pyomo does not pass the error on.
MAX_COEFFICIENT = 1e15
# Of the components that can be active, ``solve_model`` understands only these.
_SUPPORTED_PARTS = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True)
class Origin:
    """What a model was built from, and the constraints and the objective that it had then."""

    instance: Instance
    layout: Layout
    levels: dict[int, Levels]
    constraint_names: frozenset[str]
    objective_terms: dict[Any, float]


def build_model(instance: Instance, method: str = "compact") -> Model:
    """Return the ``levels`` or ``compact`` model, in the instance's own units.

    It admits every schedule.

    Jobs j, machines k and positions h are indices from 0. A machine's jobs fill its last
    positions, up to ``instance.num_jobs - 1``. These components are public:

    - ``x[j, k, h]``: 1 if job j has position h on machine k. It exists only where j can run on k.
    - ``runs_on[j, k]``: an expression that is 1 if job j runs on machine k, else 0.
    - ``finish[k, h]``: when the position's job finishes; 0 if the position is empty. With
      release or ready times, it is at least that.
    - ``total_tardiness``: the objective, weighted if the jobs are. If the instance's objective is
      ``completion``, the model has ``total_completion`` in its place.

    Raises:
        InputError: The method is unknown, the instance has a constraint or an objective that the
            model lacks, or the times grow too large for a MILP solver.
        SizeError: The model would be past its size limit.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"a model is built from an Instance, not {type(instance).__name__}: "
            "wearsched.read(path) makes one from a file"
        )
    formulation = str(method).lower()
    check_size(instance, formulation)
    layout = plan_layout(with_completion_as_tardiness(instance))
    levels = checked_levels(layout, formulation)
    if max(layout.horizon, layout.max_slowdown) >= MAX_COEFFICIENT:
        raise InputError(
            f"the model would need a coefficient above {MAX_COEFFICIENT:g}, which MILP solvers "
            "reject: use a larger time unit, less wear or fewer jobs, or the method columns"
        )
    model = Builder(layout, levels).build()
    name_objective(model, instance)
    jobs = range(instance.num_jobs)
    machines = range(instance.num_machines)
    model.runs_on = pyo.Expression(
        jobs,
        machines,
        rule=lambda _, j, k: sum(model.x[j, k, h] for h in jobs if (j, k, h) in model.x),
    )
    model.wearsched_origin = Origin(
        instance=instance,
        layout=layout,
        levels=levels,
        constraint_names=frozenset(each.name for each in model.component_objects(pyo.Constraint)),
        objective_terms=_objective_terms(model, instance),
    )
    return model


def name_objective(model: Model, instance: Instance) -> None:
    """Give a newly built model's objective the name of what the instance minimises."""
    objective = model.total_tardiness
    if (name := _objective_name(instance)) != objective.name:
        model.del_component(objective)
        model.add_component(name, objective)


def _objective_name(instance: Instance) -> str:
    """Return the name of a model's objective: ``total_tardiness`` or ``total_completion``."""
    return f"total_{instance.objective}"


def is_model(candidate: object) -> bool:
    """Return whether this came from ``build_model``, or is a clone of such a model."""
    return isinstance(getattr(candidate, "wearsched_origin", None), Origin)


def origin_of(model: Model) -> Origin:
    """Return the record that ``build_model`` attached to the model."""
    origin: Origin = model.wearsched_origin
    return origin


def check_supported(model: Model) -> None:
    """Raise ``InputError`` unless ``solve_model`` can solve the model as the user means it.

    It must come from ``build_model``, have no active component that would be ignored in silence,
    and still minimise the objective that it was built with. Only each component's type is tested
    here. A nonlinear constraint is refused later, when the model is turned into a matrix.
    """
    if not is_model(model):
        raise InputError(f"solve_model needs a model from build_model, not {type(model).__name__}")
    for part in model.component_objects(active=True):
        # Variables, sets and parameters cannot be deactivated, and restrict nothing unseen. This
        # refuses, for example, an SOS constraint or a disjunction.
        if hasattr(part, "deactivate") and part.ctype not in _SUPPORTED_PARTS:
            raise InputError(
                f"{part.name} is a {part.ctype.__name__}, and solve_model takes only linear "
                "constraints: write it as such, or transform the model first"
            )
    origin = origin_of(model)
    name = _objective_name(origin.instance)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if (
        [objective.name for objective in objectives] != [name]
        or not objectives[0].is_minimizing()
        or _objective_terms(model, origin.instance) != origin.objective_terms
    ):
        raise InputError(
            f"solve_model minimises {name}, and this model's objective has been changed: "
            "solve it with Pyomo, or write it with export_model"
        )


def _objective_terms(model: Model, instance: Instance) -> dict[Any, float]:
    """Return the objective in a form that can be compared: each variable's coefficient, by name.

    Two more keys hold the constant term, and whether the objective is linear. Fixing a variable
    changes nothing here, and a clone of the model gives an equal result.
    """
    objective = model.component(_objective_name(instance))
    with unfixed(model):
        terms = generate_standard_repn(objective.expr, quadratic=False)
    names = ((each.parent_component().local_name, each.index()) for each in terms.linear_vars)
    remainder = {"constant": terms.constant, "is linear": terms.is_linear()}
    return dict(zip(names, terms.linear_coefs, strict=True)) | remainder


@contextmanager
def unfixed(model: Model) -> Iterator[None]:
    """Free the objective's fixed variables inside the block, or Pyomo would see constants."""
    in_objective = [*model.x.values(), *model.delay.values()]
    fixed = [variable for variable in in_objective if variable.fixed]
    try:
        for variable in fixed:
            variable.unfix()
        yield
    finally:
        for variable in fixed:
            variable.fix()


def schedule_from_model(model: Model) -> Schedule:
    """Return the schedule in a solved model. Evaluate it, and do not trust the solver's total."""
    sequences: list[list[int]] = [[] for _ in model.machines]
    chosen = sorted((h, j, k) for (j, k, h), x in model.x.items() if (x.value or 0) > 0.5)
    if sorted(job for _, job, _ in chosen) != list(model.jobs):
        raise InputError("the model holds no schedule: solve it and load the solution first")
    for _, job, machine in chosen:
        sequences[machine].append(job)
    return Schedule(sequences)
