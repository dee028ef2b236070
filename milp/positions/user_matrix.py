"""A model from ``build_model``, with the user's additions, as a well-scaled matrix for HiGHS.

The user sees the model in the instance's own units, and unpruned. So it is scaled and pruned here,
as a matrix, which leaves the Pyomo model as it is. The *built-in* rows and variables are those that
``build_model`` made. Of these, ``x[j, k, h]`` places job j in position h of machine k, and
``slowdown[j, k, h]`` is then 1/q - 1 at the machine's performance q. ``level[k, h, l]`` selects one
of the values that q can have there, and ``finish`` and ``delay`` are times.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var

from linearization.builder import Model, Units
from linearization.layout import Layout
from linearization.model import origin_of, unfixed
from milp.highs import Mip
from milp.positions.matrix import entry_columns, to_mip, without_tiny_entries
from wearcore.arrays import Bools, Floats
from wearcore.errors import InputError

# Two values of 1 + slowdown within this relative distance are taken for the same level.
_SAME_LEVEL = 1e-9


class UserMatrix:
    """The rows and columns of a user's model. Column c stands for ``variables[c]``."""

    def __init__(self, model: Model) -> None:
        """Read the model, in which a fixed variable becomes a column with equal bounds."""
        self._origin = origin_of(model)
        self.variables = list(model.component_data_objects(Var))
        for variable in self.variables:
            if variable.fixed and variable.value is None:
                raise InputError(f"the variable {variable.name} is fixed, but has no value")
        with unfixed(model):
            self._mip = to_mip(model, self.variables, checkpoint=lambda: None)
        for column, variable in enumerate(self.variables):
            if variable.fixed:
                self._mip.lower[column] = self._mip.upper[column] = variable.value

        # These are the names of whole components, such as "x", without an index.
        rows = model.component_data_objects(Constraint, active=True)
        self._row_names = np.array([row.parent_component().name for row in rows])
        self._column_names = np.array([each.parent_component().name for each in self.variables])
        self._is_built_in_row = np.isin(self._row_names, list(self._origin.constraint_names))

    def scaled(self, units: Units, layout: Layout) -> tuple[Mip, Floats]:
        """Return the problem in ``units``, and for each column what its value 1 stands for.

        Its big-M values on the slowdown are those of ``layout``, which may have been pruned.
        """
        mip = self._mip
        columns = entry_columns(mip)
        is_time = np.isin(self._column_names, ("finish", "delay"))
        is_slowdown = self._column_names == "slowdown"
        column_unit = np.select([is_time, is_slowdown], [units.time, units.slowdown], 1.0)
        entries = self._entries_with_big_ms(layout) * column_unit[columns]

        # A built-in row gets the unit of its variables, as it would in an ordinary solve.
        built_in_unit = np.ones(len(mip.row_lower))
        built_in_unit[mip.rows[is_slowdown[columns]]] = units.slowdown
        built_in_unit[mip.rows[is_time[columns]]] = units.time
        # A user's row is only ever scaled up, until its largest entry is 1.
        largest_entry = np.zeros(len(mip.row_lower))
        np.maximum.at(largest_entry, mip.rows, np.abs(entries))
        user_unit = np.where(largest_entry > 0, np.minimum(largest_entry, 1.0), 1.0)
        row_unit = np.where(self._is_built_in_row, built_in_unit, user_unit)

        scaled = replace(
            mip,
            cost=mip.cost * column_unit / units.cost,
            lower=mip.lower / column_unit,
            upper=mip.upper / column_unit,
            row_lower=mip.row_lower / row_unit,
            row_upper=mip.row_upper / row_unit,
            entries=entries / row_unit[mip.rows],
        )
        return without_tiny_entries(scaled, self._is_built_in_row[mip.rows]), column_unit

    def _entries_with_big_ms(self, layout: Layout) -> Floats:
        """Return the matrix's entries, with the layout's M in each row slowdown - M x <= 0."""
        mip = self._mip
        columns = entry_columns(mip)
        max_slowdown = {
            (place.job, *slot): place.slowdown
            for slot, places in layout.slots.items()
            for place in places
        }
        is_big_m = (self._row_names == "slowdown_if_placed")[mip.rows] & (mip.entries < 0)
        entries = mip.entries.copy()
        for entry in np.flatnonzero(is_big_m):
            placement = self.variables[columns[entry]].index()
            entries[entry] = -max_slowdown.get(placement, 0.0)
        return entries

    def cost(self, values: Floats) -> float:
        """Return the objective at these unscaled values of all the variables."""
        return float(self._mip.cost @ values)

    def columns_for(
        self,
        placements: Collection[tuple[int, int, int]],
        slowdowns: Mapping[tuple[int, int], Floats] | None,
    ) -> Bools | None:
        """Return which columns a schedule can use, if it has only these placements and levels.

        A placement is a (job, machine, position). ``slowdowns`` gives the levels that each
        (machine, position) may have, or is None to allow all. The answer is None if the user
        requires a positive value of a column that would be left out.
        """
        kept = np.ones(len(self.variables), np.bool_)
        for column in np.flatnonzero(np.isin(self._column_names, ("x", "slowdown"))):
            kept[column] = self.variables[column].index() in placements
        if slowdowns is not None and self._origin.levels:
            for column in np.flatnonzero(self._column_names == "level"):
                kept[column] = self._is_level_allowed(self.variables[column].index(), slowdowns)
        if (self._mip.lower[~kept] > 0).any():
            return None
        return kept

    def _is_level_allowed(self, index: Any, slowdowns: Mapping[tuple[int, int], Floats]) -> bool:
        """Return whether the variable ``level[index]`` has one of its position's ``slowdowns``."""
        machine, position, level = index
        if (machine, position) not in slowdowns:
            return False
        slowdown = self._origin.levels[machine].slowdown[level]
        distance = np.abs(slowdowns[machine, position] - slowdown).min()
        return bool(distance <= _SAME_LEVEL * (1 + slowdown))
