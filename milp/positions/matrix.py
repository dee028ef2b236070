"""A Pyomo model as a sparse matrix for the HiGHS adapter, and two ways to thin such a matrix.

Pyomo's own interfaces to HiGHS are not used. They lose the best solution on Ctrl-C, ignore rows
that HiGHS refuses, and hang when solves overlap in threads.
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
    """Return the model as a matrix, with its active constraints as rows, in order.

    Column c stands for ``variables[c]``. ``checkpoint`` is called at each row, and may raise.

    Raises:
        InputError: A constraint is not linear, or has a variable of another model.
    """
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    columns: list[int] = []
    coefficients: list[float] = []
    row_lengths = []
    sides = []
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
        row_lengths.append(len(linear.linear_vars))
        span = (-np.inf if low is None else low, np.inf if high is None else high)
        sides.append([side - linear.constant for side in span])

    (objective,) = model.component_data_objects(Objective, active=True)
    terms = generate_standard_repn(objective.expr, quadratic=False)
    cost = np.zeros(len(variables))
    cost[[column_of[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs

    # A missing bound is None, which becomes NaN.
    lower, upper = np.array([variable.bounds for variable in variables], dtype=float).T
    row_lower, row_upper = np.array(sides, dtype=float).T
    by_column = np.argsort(columns, kind="stable")
    return Mip(
        cost=cost,
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=np.array([variable.is_integer() for variable in variables]),
        row_lower=row_lower,
        row_upper=row_upper,
        starts=np.searchsorted(np.array(columns)[by_column], np.arange(len(variables) + 1)),
        rows=np.repeat(np.arange(len(row_lengths)), row_lengths)[by_column],
        entries=np.array(coefficients, dtype=float)[by_column],
    )


def entry_columns(mip: Mip) -> Ints:
    """Return the column of each entry of the matrix."""
    return np.repeat(np.arange(len(mip.cost)), np.diff(mip.starts))


def without_tiny_entries(mip: Mip, may_drop: Bools | bool = True) -> Mip:
    """Return a relaxation of the problem, without the tiny entries that ``may_drop`` marks.

    Each row is widened by all that its dropped entries could add, which keeps every solution. The
    columns of those entries must not go below 0.
    """
    tiny = (np.abs(mip.entries) <= _NEGLIGIBLE) & may_drop
    rows = mip.rows[tiny]
    extreme_terms = mip.entries[tiny] * mip.upper[entry_columns(mip)[tiny]]
    most_added = np.bincount(rows, np.maximum(extreme_terms, 0.0), len(mip.row_lower))
    least_added = np.bincount(rows, np.minimum(extreme_terms, 0.0), len(mip.row_lower))
    return replace(
        mip,
        row_lower=mip.row_lower - most_added,
        row_upper=mip.row_upper - least_added,
        starts=np.append(0, np.cumsum(~tiny))[mip.starts],
        rows=mip.rows[~tiny],
        entries=mip.entries[~tiny],
    )


def with_columns(mip: Mip, kept: Bools) -> Mip:
    """Return the problem with only the ``kept`` columns, as if the others were fixed at 0.

    A row that loses all its entries goes too, unless 0 violates it.
    """
    kept_entries = kept[entry_columns(mip)]
    kept_rows = (mip.row_lower > 0) | (mip.row_upper < 0)
    kept_rows[mip.rows[kept_entries]] = True
    new_row_number = kept_rows.cumsum() - 1
    return Mip(
        cost=mip.cost[kept],
        lower=mip.lower[kept],
        upper=mip.upper[kept],
        integer=mip.integer[kept],
        row_lower=mip.row_lower[kept_rows],
        row_upper=mip.row_upper[kept_rows],
        starts=np.append(0, np.diff(mip.starts)[kept].cumsum()),
        rows=new_row_number[mip.rows[kept_entries]],
        entries=mip.entries[kept_entries],
    )
