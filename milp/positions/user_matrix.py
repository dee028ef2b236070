"""A model from ``build_model``, with the user's additions, as a well-scaled matrix."""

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


class UserMatrix:
    """The rows and columns of a model, in the instance's own units."""

    def __init__(self, model: Model) -> None:
        self._origin = origin_of(model)
        self.variables = list(model.component_data_objects(Var))
        for variable in self.variables:
            if variable.fixed and variable.value is None:
                raise InputError(f"the variable {variable.name} is fixed, but has no value")
        with unfixed(model):
            self._mip = to_mip(model, self.variables, lambda: None)
        self._names = np.array([variable.parent_component().name for variable in self.variables])
        for column, variable in enumerate(self.variables):
            if variable.fixed:
                self._mip.lower[column] = self._mip.upper[column] = variable.value
        rows = model.component_data_objects(Constraint, active=True)
        self._families = np.array([row.parent_component().name for row in rows])
        self._own_rows = np.isin(self._families, list(self._origin.rows))

    def scaled(self, units: Units, layout: Layout) -> tuple[Mip, Floats]:
        """Return the problem in ``units``, and what 1 stands for in each of its columns.

        Its big-M values on the slowdown are those of ``layout``, which may have been pruned.
        """
        mip, columns = self._mip, entry_columns(self._mip)
        is_time, is_slowdown = np.isin(self._names, ("finish", "delay")), self._names == "slowdown"
        column_unit = np.select([is_time, is_slowdown], [units.time, units.slowdown], 1.0)
        entries = self._with_big_ms(layout) * column_unit[columns]
        # Our rows get the units that ``solve`` gives them. The user's are only ever scaled up.
        own_unit, largest = np.ones(len(mip.row_lower)), np.zeros(len(mip.row_lower))
        own_unit[mip.rows[is_slowdown[columns]]] = units.slowdown
        own_unit[mip.rows[is_time[columns]]] = units.time
        np.maximum.at(largest, mip.rows, np.abs(entries))
        user_unit = np.where(largest > 0, np.minimum(largest, 1.0), 1.0)
        row_unit = np.where(self._own_rows, own_unit, user_unit)
        scaled = replace(
            mip,
            cost=mip.cost * column_unit / units.cost,
            lower=mip.lower / column_unit,
            upper=mip.upper / column_unit,
            row_lower=mip.row_lower / row_unit,
            row_upper=mip.row_upper / row_unit,
            entries=entries / row_unit[mip.rows],
        )
        return without_tiny_entries(scaled, self._own_rows[mip.rows]), column_unit

    def _with_big_ms(self, layout: Layout) -> Floats:
        mip, columns = self._mip, entry_columns(self._mip)
        most = {(p.job, *slot): p.slowdown for slot, places in layout.slots.items() for p in places}
        is_big_m = (self._families == "slowdown_if_placed")[mip.rows] & (mip.entries < 0)
        entries = mip.entries.copy()
        for entry in np.flatnonzero(is_big_m):
            entries[entry] = -most.get(self.variables[columns[entry]].index(), 0.0)
        return entries

    def cost(self, values: Floats) -> float:
        return float(self._mip.cost @ values)

    def columns_for(
        self,
        placements: Collection[tuple[int, int, int]],
        slowdowns: Mapping[tuple[int, int], Floats] | None,
    ) -> Bools | None:
        """Return the columns that schedules of these (job, machine, position) can use.

        ``slowdowns`` gives those of each position's levels. None means that the user requires
        a column that no such schedule has.
        """
        kept = np.ones(len(self.variables), np.bool_)
        for column in np.flatnonzero(np.isin(self._names, ("x", "slowdown"))):
            kept[column] = self.variables[column].index() in placements
        if slowdowns is not None and self._origin.levels:
            for column in np.flatnonzero(self._names == "level"):
                kept[column] = self._is_among(self.variables[column].index(), slowdowns)
        return None if (self._mip.lower[~kept] > 0).any() else kept

    def _is_among(self, index: Any, slowdowns: Mapping[tuple[int, int], Floats]) -> bool:
        k, h, level = index
        if (k, h) not in slowdowns:
            return False
        slowdown = self._origin.levels[k].slowdown[level]
        return bool(np.abs(slowdowns[k, h] - slowdown).min() <= 1e-9 * (1 + slowdown))
