"""The Pyomo model of a layout. docs/model.md states it; the numbers are the paper's equations."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.core as pyo

from linearization.layout import Layout, Placement
from linearization.levels import Levels
from wearcore.arrays import Floats
from wearcore.evaluation import soonest_finishes, tardiness_at

Model: TypeAlias = Any
Rows: TypeAlias = Iterator[tuple[tuple[int, ...], Any]]


class Units(NamedTuple):
    """How much time, slowdown and total tardiness the number 1 stands for in a model."""

    time: float = 1.0
    slowdown: float = 1.0
    cost: float = 1.0


@dataclass
class Builder:
    """Builds ``model``. It is ``compact`` unless there are ``levels``.

    ``checkpoint`` is called often, and may raise to abandon the work.
    """

    layout: Layout
    levels: dict[int, Levels]
    units: Units = field(default_factory=Units)
    checkpoint: Callable[[], None] = lambda: None
    model: Model = field(default_factory=lambda: pyo.ConcreteModel("wearsched"), init=False)

    def build(self) -> Model:
        self._add_variables()
        self._add_objective()
        self._add_rows(self.one_job, self.placed_once, self.no_gap, self.slowdown_if_placed)
        self._add_rows(
            self.finish_time, self.not_before_opening, self.lateness, self.delay_if_placed
        )
        if self.levels:
            self._add_selectors()
            self._add_rows(self.one_level, self.level_follows_jobs, self.level_slowdown)
        else:
            self._add_rows(self.carried_slowdown)
        return self.model

    def weight_classes(self, places: Iterable[Placement]) -> dict[int, list[Placement]]:
        """Placements of equal weight, under the first job that has the weight."""
        weights = self.layout.instance.weights.tolist()
        classes: dict[int, list[Placement]] = {}
        for place in places:
            classes.setdefault(weights.index(weights[place.job]), []).append(place)
        return classes

    def _add_variables(self) -> None:
        model, units = self.model, self.units
        model.jobs = pyo.RangeSet(0, self.layout.instance.num_jobs - 1)
        model.machines = pyo.RangeSet(0, self.layout.instance.num_machines - 1)
        model.x = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        for name in ("slowdown", "finish", "delay"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals))
        for (k, h), places in self.layout.slots.items():
            self.checkpoint()
            model.finish[k, h].setub(max(place.latest for place in places) / units.time)
            for place in places:
                model.x[place.job, k, h].setub(1)
                if place.slowdown > 0:
                    model.slowdown[place.job, k, h].setub(place.slowdown / units.slowdown)
            for c, members in self.weight_classes(places).items():
                model.delay[c, k, h].setub(max(p.latest - p.due for p in members) / units.time)

    def _add_selectors(self) -> None:
        self.model.level = pyo.Var(pyo.Any, dense=False, domain=pyo.UnitInterval)
        for k, levels in self.levels.items():
            # A mix of levels can match a group's count only if the group has several jobs.
            merged = any(len(group) > 1 for group in levels.groups)
            for h, possible in levels.at.items():
                self.checkpoint()
                for level in possible:
                    self.model.level[k, h, level].domain = (
                        pyo.Binary if merged else pyo.UnitInterval
                    )

    def _add_objective(self) -> None:
        """(1), as a total: the tardiness that a job has even if it runs first, plus its delay."""
        model, instance = self.model, self.layout.instance
        weights = instance.weights.tolist()
        times = np.where(instance.eligible, soonest_finishes(instance), 0.0)
        if_first = tardiness_at(times, instance.due[:, None]).tolist()
        certain = sum(
            weights[p.job] * if_first[p.job][k] / self.units.cost * model.x[p.job, k, h]
            for (k, h), places in self.layout.slots.items()
            for p in places
            if if_first[p.job][k]
        )
        delays = sum(
            weights[c] * self.units.time / self.units.cost * delay
            for (c, _, _), delay in model.delay.items()
        )
        model.total_tardiness = pyo.Objective(expr=certain + delays)

    def _add_rows(self, *families: Callable[[], Rows]) -> None:
        for family in families:
            rows = pyo.Constraint(pyo.Any)
            self.model.add_component(family.__name__, rows)
            for index, row in family():
                self.checkpoint()
                # Pyomo reduces a row without variables to a plain truth value.
                if row is not True:
                    rows[index] = row

    def _filled(self, k: int, h: int) -> Any:
        return sum(self.model.x[p.job, k, h] for p in self.layout.slots.get((k, h), ()))

    def _slowdowns(self, k: int, h: int, factors: Floats | None = None) -> Any:
        """The sum of a position's slowdowns, each multiplied by its job's factor."""
        return sum(
            (1 if factors is None else float(factors[p.job])) * self.model.slowdown[p.job, k, h]
            for p in self.layout.slots.get((k, h), ())
            if p.slowdown > 0
        )

    def one_job(self) -> Rows:
        """(2): a last position holds at most one job. ``no_gap`` carries that to the others."""
        for k, h in self.layout.slots:
            if (k, h + 1) not in self.layout.slots:
                yield (k,), self._filled(k, h) <= 1

    def placed_once(self) -> Rows:
        """(3): each job has one position."""
        choices: list[list[Any]] = [[] for _ in self.layout.instance.jobs]
        for (j, _, _), x in self.model.x.items():
            choices[j].append(x)
        for j, variables in enumerate(choices):
            yield (j,), sum(variables) == 1

    def no_gap(self) -> Rows:
        """(4), aligned to the right: the position after a filled one is filled."""
        for k, h in self.layout.slots:
            if (k, h + 1) in self.layout.slots:
                yield (k, h), self._filled(k, h) <= self._filled(k, h + 1)

    def slowdown_if_placed(self) -> Rows:
        """Big-M: only the job that fills a position carries its slowdown."""
        for index, slowdown in self.model.slowdown.items():
            yield index, slowdown <= slowdown.ub * self.model.x[index]

    def _duration(self, k: int, h: int) -> Any:
        """A job takes its base time multiplied by one plus its slowdown."""
        units, times = self.units, self.layout.instance.processing[:, k]
        base = sum(p.time / units.time * self.model.x[p.job, k, h] for p in self.layout.slots[k, h])
        return base + self._slowdowns(k, h, times * units.slowdown) / units.time

    def finish_time(self) -> Rows:
        """The sum in (7). Where a job may have to wait, the finish can be later than that."""
        model = self.model
        for (k, h), places in self.layout.slots.items():
            start = model.finish[k, h - 1] if (k, h - 1) in self.layout.slots else 0
            finish, soonest = model.finish[k, h], start + self._duration(k, h)
            yield (k, h), finish >= soonest if any(p.opening for p in places) else finish == soonest

    def not_before_opening(self) -> Rows:
        """A job starts once it is released and its machine is ready."""
        model = self.model
        for (k, h), places in self.layout.slots.items():
            if waiting := [p for p in places if p.opening]:
                opening = sum(p.opening / self.units.time * model.x[p.job, k, h] for p in waiting)
                yield (k, h), model.finish[k, h] >= opening + self._duration(k, h)

    def lateness(self) -> Rows:
        """(7): the delay is at least the finish less the due date. Both are 0 while empty."""
        model = self.model
        for (k, h), places in self.layout.slots.items():
            due = sum(p.due / self.units.time * model.x[p.job, k, h] for p in places)
            delay = sum(model.delay[c, k, h] for c in self.weight_classes(places))
            yield (k, h), delay >= model.finish[k, h] - due

    def delay_if_placed(self) -> Rows:
        """Big-M, only among unequal weights: a delay is charged at its own job's weight."""
        model, unit = self.model, self.units.time
        for (k, h), places in self.layout.slots.items():
            if len(classes := self.weight_classes(places)) > 1:
                for c, members in classes.items():
                    most = sum((p.latest - p.due) / unit * model.x[p.job, k, h] for p in members)
                    yield (c, k, h), model.delay[c, k, h] <= most

    def carried_slowdown(self) -> Rows:
        """(5) and (6) for ``compact``: each job divides the slowness by one less its wear."""
        wear, x, unit = self.layout.instance.wear, self.model.x, self.units.slowdown
        for k, h in self.layout.slots:
            before = self.layout.slots.get((k, h - 1), ())
            growth = wear[:, k] / (1 - wear[:, k])
            added = sum(float(growth[p.job]) / unit * x[p.job, k, h - 1] for p in before)
            carried = self._slowdowns(k, h - 1, 1 + growth)
            yield (k, h), self._slowdowns(k, h) == carried + added

    def one_level(self) -> Rows:
        """A filled position has one level."""
        for k, h in self.layout.slots:
            selected = sum(self.model.level[k, h, level] for level in self.levels[k].at[h])
            yield (k, h), selected == self._filled(k, h)

    def level_follows_jobs(self) -> Rows:
        """(5) and (6) for ``levels``: the level counts the jobs in the earlier positions."""
        model = self.model
        for k, levels in self.levels.items():
            for g, group in enumerate(levels.groups):
                counts = levels.counts[:, g].tolist()
                earlier: list[Any] = []
                for h, possible in levels.at.items():
                    counted = sum(counts[i] * model.level[k, h, i] for i in possible if counts[i])
                    yield (k, h, g), counted == sum(earlier)
                    earlier += [model.x[j, k, h] for j in group if (j, k, h) in model.x]

    def level_slowdown(self) -> Rows:
        """A position's slowdown is that of its level."""
        for k, levels in self.levels.items():
            values = (levels.slowdown / self.units.slowdown).tolist()
            for h, possible in levels.at.items():
                selected = sum(values[i] * self.model.level[k, h, i] for i in possible if values[i])
                yield (k, h), self._slowdowns(k, h) == selected
