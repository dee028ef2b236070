"""Writing a position model in Pyomo. docs/model.md states it in full.

Each machine k has a row of positions h, and its jobs j fill the last ones. A *layout* lists the
placements p that each position may have, with their bounds. Each job multiplies the machine's
performance q by 1 - wear, and takes its base time multiplied by 1 + *slowdown*, which is 1/q - 1.

- ``x[j, k, h]`` is 1 if job j has that position.
- ``slowdown[j, k, h]`` is the position's slowdown if job j is there, and else 0.
- ``finish[k, h]`` is when the position's job ends, or 0 if it is empty.
- ``delay[c, k, h]`` is that job's tardiness beyond what it would have if it ran first. There is
  one for each *weight class* c, the jobs of one weight.
- ``level[k, h, l]``, only in the model ``levels``, selects one of the values that q can have there.

Numbers such as (7) are those of the equations in the paper, whose model this makes linear.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.core as pyo

from linearization.layout import Layout, Placement
from linearization.levels import Levels
from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation, soonest_finishes, tardiness_at

Model: TypeAlias = Any
# A family of constraints, as pairs of an index and a Pyomo relation.
Rows: TypeAlias = Iterator[tuple[tuple[int, ...], Any]]


class Units(NamedTuple):
    """How much time, slowdown and total tardiness the number 1 stands for in a model."""

    time: float = 1.0
    slowdown: float = 1.0
    cost: float = 1.0


@dataclass
class Builder:
    """Builds the ``model`` of a layout: ``levels`` if it is given levels, and else ``compact``.

    Each method that yields ``Rows`` is a family of constraints, and gives the family its name.
    ``checkpoint`` is called often, and may raise to abandon the work.
    """

    layout: Layout
    levels: dict[int, Levels]
    units: Units = field(default_factory=Units)
    checkpoint: Callable[[], None] = lambda: None
    model: Model = field(default_factory=lambda: pyo.ConcreteModel("wearsched"), init=False)

    def build(self) -> Model:
        """Add the variables, the objective and the constraints, and return the model."""
        self._add_variables()
        self._add_objective()
        self._add_rows(self.one_job, self.placed_once, self.no_gap)
        self._add_rows(self.slowdown_if_placed, self.finish_time, self.not_before_opening)
        self._add_rows(self.lateness, self.delay_if_placed)
        if self.levels:
            self._add_selectors()
            self._add_rows(self.one_level, self.level_follows_jobs, self.level_slowdown)
        else:
            self._add_rows(self.carried_slowdown)
        return self.model

    def load_schedule(self, evaluation: Evaluation) -> None:
        """Give every variable of the built model its value in a schedule that the layout holds."""
        model = self.model
        units = self.units
        for variable in model.component_data_objects(pyo.Var):
            variable.set_value(0, skip_validation=True)
        for k, sequence in enumerate(evaluation.schedule):
            first_position = evaluation.instance.num_jobs - len(sequence)
            for h, job in enumerate(sequence, start=first_position):
                places = self.layout.slots[k, h]
                (place,) = (p for p in places if p.job == job)
                (c,) = (
                    c for c, members in self._weight_classes(places).items() if place in members
                )
                finish = float(evaluation.finish[job])
                values = [
                    (model.x[job, k, h], 1.0),
                    (model.finish[k, h], finish / units.time),
                    (model.delay[c, k, h], max(0.0, finish - place.due) / units.time),
                ]
                if place.slowdown > 0:
                    slowdown = 1 / float(evaluation.performance[job]) - 1
                    values.append((model.slowdown[job, k, h], slowdown / units.slowdown))
                if self.levels:
                    level = self.levels[k].after(sequence[: h - first_position])
                    values.append((model.level[k, h, level], 1.0))
                for variable, value in values:
                    variable.set_value(value, skip_validation=True)

    def _weight_classes(self, places: Iterable[Placement]) -> dict[int, list[Placement]]:
        """Group placements by weight, under the index of the first job that has that weight."""
        weights = self.layout.instance.weights.tolist()
        classes: dict[int, list[Placement]] = {}
        for place in places:
            classes.setdefault(weights.index(weights[place.job]), []).append(place)
        return classes

    def _add_variables(self) -> None:
        """Add the variables that both models have, with upper bounds from the layout."""
        model = self.model
        units = self.units
        model.jobs = pyo.RangeSet(0, self.layout.instance.num_jobs - 1)
        model.machines = pyo.RangeSet(0, self.layout.instance.num_machines - 1)
        model.x = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        for name in ("slowdown", "finish", "delay"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals))
        # Pyomo creates each of these variables when it is first indexed.
        for (k, h), places in self.layout.slots.items():
            self.checkpoint()
            model.finish[k, h].setub(max(place.latest for place in places) / units.time)
            for place in places:
                model.x[place.job, k, h].setub(1)
                if place.slowdown > 0:
                    model.slowdown[place.job, k, h].setub(place.slowdown / units.slowdown)
            for c, members in self._weight_classes(places).items():
                model.delay[c, k, h].setub(max(p.latest - p.due for p in members) / units.time)

    def _add_selectors(self) -> None:
        """Add a variable for each level that each position can have."""
        self.model.level = pyo.Var(pyo.Any, dense=False, domain=pyo.UnitInterval)
        for k, levels in self.levels.items():
            # A mix of levels can match a group's count only if the group has several jobs.
            # Otherwise whole values of x force whole selectors, which then need not be binary.
            can_mix = any(len(group) > 1 for group in levels.groups)
            domain = pyo.Binary if can_mix else pyo.UnitInterval
            for h, possible in levels.by_position.items():
                self.checkpoint()
                for level in possible:
                    self.model.level[k, h, level].domain = domain

    def _add_objective(self) -> None:
        """Add (1), as a total: the tardiness that each job has if it runs first, plus its delay."""
        model = self.model
        instance = self.layout.instance
        weights = instance.weights.tolist()
        finish_if_first = np.where(instance.eligible, soonest_finishes(instance), 0.0)
        late_if_first = tardiness_at(finish_if_first, instance.due[:, None]).tolist()
        unavoidable = sum(
            weights[p.job] * late_if_first[p.job][k] / self.units.cost * model.x[p.job, k, h]
            for (k, h), places in self.layout.slots.items()
            for p in places
            if late_if_first[p.job][k]
        )
        delays = sum(
            weights[c] * self.units.time / self.units.cost * delay
            for (c, _, _), delay in model.delay.items()
        )
        model.total_tardiness = pyo.Objective(expr=unavoidable + delays)

    def _add_rows(self, *families: Callable[[], Rows]) -> None:
        """Add each family of constraints to the model, under its method's name."""
        for family in families:
            rows = pyo.Constraint(pyo.Any)
            self.model.add_component(family.__name__, rows)
            for index, row in family():
                self.checkpoint()
                # Pyomo reduces a row without variables to a plain truth value.
                if row is not True:
                    rows[index] = row

    def _filled(self, k: int, h: int) -> Any:
        """Return an expression that is 1 if the position holds a job, and else 0."""
        return sum(self.model.x[p.job, k, h] for p in self.layout.slots.get((k, h), ()))

    def _slowdowns(self, k: int, h: int, factors: Floats | None = None) -> Any:
        """Return the position's slowdown, multiplied by its job's entry in any ``factors``."""
        return sum(
            (1 if factors is None else float(factors[p.job])) * self.model.slowdown[p.job, k, h]
            for p in self.layout.slots.get((k, h), ())
            if p.slowdown > 0
        )

    def one_job(self) -> Rows:
        """Yield (2): a last position holds at most one job. ``no_gap`` extends that to all."""
        for k, h in self.layout.slots:
            if (k, h + 1) not in self.layout.slots:
                yield (k,), self._filled(k, h) <= 1

    def placed_once(self) -> Rows:
        """Yield (3): each job has exactly one position."""
        choices: list[list[Any]] = [[] for _ in self.layout.instance.jobs]
        for (j, _, _), x in self.model.x.items():
            choices[j].append(x)
        for j, variables in enumerate(choices):
            yield (j,), sum(variables) == 1

    def no_gap(self) -> Rows:
        """Yield (4), aligned to the right: the position after a filled one is filled."""
        for k, h in self.layout.slots:
            if (k, h + 1) in self.layout.slots:
                yield (k, h), self._filled(k, h) <= self._filled(k, h + 1)

    def slowdown_if_placed(self) -> Rows:
        """Yield the big-M rows by which only the job in a position carries its slowdown."""
        for index, slowdown in self.model.slowdown.items():
            yield index, slowdown <= slowdown.ub * self.model.x[index]

    def _duration(self, k: int, h: int) -> Any:
        """Return the time that a position's job takes: its base time by 1 + slowdown."""
        units = self.units
        times = self.layout.instance.processing[:, k]
        base = sum(p.time / units.time * self.model.x[p.job, k, h] for p in self.layout.slots[k, h])
        return base + self._slowdowns(k, h, times * units.slowdown) / units.time

    def finish_time(self) -> Rows:
        """Yield the sum in (7): a position ends its duration after the one before it.

        Where a job may have to wait for its release or its machine, it can end later than that.
        """
        model = self.model
        for (k, h), places in self.layout.slots.items():
            start = model.finish[k, h - 1] if (k, h - 1) in self.layout.slots else 0
            finish_without_wait = start + self._duration(k, h)
            if any(p.opening for p in places):
                yield (k, h), model.finish[k, h] >= finish_without_wait
            else:
                yield (k, h), model.finish[k, h] == finish_without_wait

    def not_before_opening(self) -> Rows:
        """Yield the rows by which a job starts only once it is released and its machine ready."""
        model = self.model
        for (k, h), places in self.layout.slots.items():
            if waiting := [p for p in places if p.opening]:
                opening = sum(p.opening / self.units.time * model.x[p.job, k, h] for p in waiting)
                yield (k, h), model.finish[k, h] >= opening + self._duration(k, h)

    def lateness(self) -> Rows:
        """Yield (7): the delay is at least the finish less the due date, both 0 while empty."""
        model = self.model
        for (k, h), places in self.layout.slots.items():
            due = sum(p.due / self.units.time * model.x[p.job, k, h] for p in places)
            delay = sum(model.delay[c, k, h] for c in self._weight_classes(places))
            yield (k, h), delay >= model.finish[k, h] - due

    def delay_if_placed(self) -> Rows:
        """Yield the big-M rows that charge a delay at the weight of the position's own job.

        A position needs them only if its jobs have unequal weights.
        """
        model = self.model
        unit = self.units.time
        for (k, h), places in self.layout.slots.items():
            if len(classes := self._weight_classes(places)) > 1:
                for c, members in classes.items():
                    most = sum((p.latest - p.due) / unit * model.x[p.job, k, h] for p in members)
                    yield (c, k, h), model.delay[c, k, h] <= most

    def carried_slowdown(self) -> Rows:
        """Yield (5) and (6) for ``compact``: a job turns the slowdown u into (u + e) / (1 - e).

        Here e is its wear. The row is linear, as only the job that is placed has a nonzero x or u.
        """
        wear = self.layout.instance.wear
        x = self.model.x
        unit = self.units.slowdown
        for k, h in self.layout.slots:
            before = self.layout.slots.get((k, h - 1), ())
            growth = wear[:, k] / (1 - wear[:, k])
            added = sum(float(growth[p.job]) / unit * x[p.job, k, h - 1] for p in before)
            carried = self._slowdowns(k, h - 1, 1 + growth)
            yield (k, h), self._slowdowns(k, h) == carried + added

    def one_level(self) -> Rows:
        """Yield the rows by which a filled position selects one level, and an empty one none."""
        for k, h in self.layout.slots:
            selected = sum(self.model.level[k, h, level] for level in self.levels[k].by_position[h])
            yield (k, h), selected == self._filled(k, h)

    def level_follows_jobs(self) -> Rows:
        """Yield (5) and (6) for ``levels``: the selected level agrees with the earlier jobs.

        A level is a count for each group g of jobs with equal wear, and each count gets a row.
        """
        model = self.model
        for k, levels in self.levels.items():
            for g, group in enumerate(levels.groups):
                counts = levels.counts[:, g].tolist()
                earlier: list[Any] = []
                for h, possible in levels.by_position.items():
                    counted = sum(counts[i] * model.level[k, h, i] for i in possible if counts[i])
                    yield (k, h, g), counted == sum(earlier)
                    earlier += [model.x[j, k, h] for j in group if (j, k, h) in model.x]

    def level_slowdown(self) -> Rows:
        """Yield the rows by which a position's slowdown is that of its selected level."""
        for k, levels in self.levels.items():
            values = (levels.slowdown / self.units.slowdown).tolist()
            for h, possible in levels.by_position.items():
                selected = sum(values[i] * self.model.level[k, h, i] for i in possible if values[i])
                yield (k, h), self._slowdowns(k, h) == selected
