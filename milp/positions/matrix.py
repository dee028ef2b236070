"""A Pyomo model as arrays for the HiGHS adapter.

Pyomo's own interfaces lose the incumbent on Ctrl-C, ignore rows that HiGHS refuses, and hang when
solves overlap in threads.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import Constraint
from pyomo.repn import generate_standard_repn

from linearization.builder import Model
from milp.highs import Mip

# HiGHS keeps entries down to 1e-9, but those below its tolerance can cut off the optimum.
_NEGLIGIBLE = 1e-5


def to_mip(model: Model, variables: list[Any], checkpoint: Callable[[], None]) -> Mip:
    """``variables`` gives the order of the columns. Each must run from 0 to a finite bound."""
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    columns: list[int] = []
    coefficients: list[float] = []
    lengths, sides = [], []
    for constraint in model.component_data_objects(Constraint):
        checkpoint()
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        columns += [column_of[id(variable)] for variable in linear.linear_vars]
        coefficients += linear.linear_coefs
        lengths.append(len(linear.linear_vars))
        span = (-np.inf if low is None else low, np.inf if high is None else high)
        sides.append([side - linear.constant for side in span])
    objective = generate_standard_repn(model.total_tardiness.expr, quadratic=False)
    cost = np.zeros(len(variables))
    cost[[column_of[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs

    upper = np.array([variable.ub for variable in variables], dtype=float)
    integer = np.array([variable.is_binary() for variable in variables])
    rows = np.repeat(np.arange(len(lengths)), lengths)
    column, entries = np.array(columns), np.array(coefficients, dtype=float)
    # Widening each row by all that its dropped entries could add keeps every solution.
    tiny = np.abs(entries) <= _NEGLIGIBLE
    reach = np.where(tiny, entries * upper[column], 0.0)
    row_lower, row_upper = np.array(sides, dtype=float).T
    row_lower = row_lower - np.bincount(rows, np.maximum(reach, 0.0), len(lengths))
    row_upper = row_upper - np.bincount(rows, np.minimum(reach, 0.0), len(lengths))
    order = np.flatnonzero(~tiny)[np.argsort(column[~tiny], kind="stable")]
    starts = np.searchsorted(column[order], np.arange(len(variables) + 1))
    lower = np.zeros(len(variables))
    return Mip(
        cost, lower, upper, integer, row_lower, row_upper, starts, rows[order], entries[order]
    )
