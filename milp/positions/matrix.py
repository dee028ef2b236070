"""A Pyomo model as arrays for the HiGHS adapter.

Pyomo's own interfaces lose the incumbent on Ctrl-C, ignore rows that HiGHS refuses, and hang when
solves overlap in threads.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective
from pyomo.repn import generate_standard_repn

from linearization.builder import Model
from milp.highs import Mip
from wearcore.arrays import Bools, Ints
from wearcore.errors import InputError

# HiGHS keeps entries down to 1e-9, but those below its tolerance can cut off the optimum.
_NEGLIGIBLE = 1e-5


def to_mip(model: Model, variables: list[Any], checkpoint: Callable[[], None]) -> Mip:
    """Return the active constraints as rows, in order. ``variables`` gives the columns."""
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    columns: list[int] = []
    coefficients: list[float] = []
    lengths, sides = [], []
    for constraint in model.component_data_objects(Constraint, active=True):
        checkpoint()
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        if not linear.is_linear():
            raise InputError(f"the constraint {constraint.name} is not linear")
        if not all(id(variable) in column_of for variable in linear.linear_vars):
            raise InputError(f"the constraint {constraint.name} has a variable of another model")
        columns += [column_of[id(variable)] for variable in linear.linear_vars]
        coefficients += linear.linear_coefs
        lengths.append(len(linear.linear_vars))
        span = (-np.inf if low is None else low, np.inf if high is None else high)
        sides.append([side - linear.constant for side in span])
    (total,) = model.component_data_objects(Objective, active=True)
    objective = generate_standard_repn(total.expr, quadratic=False)
    cost = np.zeros(len(variables))
    cost[[column_of[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs

    lower, upper = np.array([variable.bounds for variable in variables], dtype=float).T
    row_lower, row_upper = np.array(sides, dtype=float).T
    order = np.argsort(columns, kind="stable")
    return Mip(
        cost=cost,
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=np.array([variable.is_integer() for variable in variables]),
        row_lower=row_lower,
        row_upper=row_upper,
        starts=np.searchsorted(np.array(columns)[order], np.arange(len(variables) + 1)),
        rows=np.repeat(np.arange(len(lengths)), lengths)[order],
        entries=np.array(coefficients, dtype=float)[order],
    )


def entry_columns(mip: Mip) -> Ints:
    """Return the column of each entry."""
    return np.repeat(np.arange(len(mip.cost)), np.diff(mip.starts))


def without_tiny_entries(mip: Mip, may_widen: Bools | bool = True) -> Mip:
    """Drop the tiny entries that ``may_widen`` marks, whose columns must not go below 0."""
    tiny = (np.abs(mip.entries) <= _NEGLIGIBLE) & may_widen
    # Widening each row by all that its dropped entries could add keeps every solution.
    reach, rows = mip.entries[tiny] * mip.upper[entry_columns(mip)[tiny]], mip.rows[tiny]
    return replace(
        mip,
        row_lower=mip.row_lower - np.bincount(rows, np.maximum(reach, 0.0), len(mip.row_lower)),
        row_upper=mip.row_upper - np.bincount(rows, np.minimum(reach, 0.0), len(mip.row_lower)),
        starts=np.append(0, np.cumsum(~tiny))[mip.starts],
        rows=mip.rows[~tiny],
        entries=mip.entries[~tiny],
    )


def with_columns(mip: Mip, kept: Bools) -> Mip:
    """Return the problem in which all other columns are 0, without the rows that then hold."""
    entries = kept[entry_columns(mip)]
    needed = (mip.row_lower > 0) | (mip.row_upper < 0)
    needed[mip.rows[entries]] = True
    return Mip(
        cost=mip.cost[kept],
        lower=mip.lower[kept],
        upper=mip.upper[kept],
        integer=mip.integer[kept],
        row_lower=mip.row_lower[needed],
        row_upper=mip.row_upper[needed],
        starts=np.append(0, np.diff(mip.starts)[kept].cumsum()),
        rows=(needed.cumsum() - 1)[mip.rows[entries]],
        entries=mip.entries[entries],
    )
