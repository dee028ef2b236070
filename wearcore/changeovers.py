"""The time that a machine takes to change from one family of jobs to the next."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.errors import CellError, InputError, MachineError, SizeError

# One machine's: a time for any change, or a time by the families from and to.
Rule: TypeAlias = float | dict[str, dict[str, float]]
MOST_PAIRS = 10_000_000


def checked_rules(given: Any, machines: Sequence[str], longest: float) -> tuple[Rule, ...]:
    """One for each machine."""
    given = given.tolist() if hasattr(given, "tolist") else given
    by_machine = isinstance(given, list | tuple)
    if by_machine and len(given) != len(machines):
        raise InputError(f"changeover has {len(given)} entries for {len(machines)} machines")

    def time(value: Any, what: str) -> float:
        if (
            not isinstance(value, Real)
            or isinstance(value, bool)
            or not 0 <= float(value) < longest
        ):
            raise InputError(f"{what} is {value!r:.40}; it must be a finite time of 0 or more")
        return float(value) + 0.0

    def rule(value: Any) -> Rule:
        if not isinstance(value, Mapping):
            return time(0 if value is None else value, "the changeover")
        if not all(isinstance(row, Mapping) for row in value.values()):
            raise InputError("a table of changeovers has the form {from: {to: time}}")
        return {
            str(a): {
                str(b): time(each, f"the changeover from {a!r} to {b!r}") for b, each in row.items()
            }
            for a, row in value.items()
        }

    if not by_machine:
        return (rule(given),) * len(machines)
    rules = []
    for machine, value in enumerate(given):
        try:
            rules.append(rule(value))
        except InputError as error:
            raise MachineError(
                f"machine {machines[machine]!r}: {error}", "changeover", machine
            ) from None
    return tuple(rules)


class Changeovers:
    """Machine k takes ``tables[table[k], a, b]`` from family a to b.

    ``family`` numbers each job's family, and ``first`` each machine's. The last row is for one
    that is set up for nothing. If no changeover takes time, all jobs count as one family.
    """

    def __init__(self, instance: Any) -> None:
        self._processing: Floats = instance.processing
        self._shortest: list[Floats] = []
        self.tables, self.table = np.zeros((1, 1, 1)), np.zeros(instance.num_machines, np.int64)
        self.family: Ints = np.zeros(instance.num_jobs, np.int64)
        self.first: Ints = np.zeros(instance.num_machines, np.int64)
        if any(instance.changeover):
            self._tabulate(instance)
        for array in self.tables, self.table, self.family, self.first:
            array.flags.writeable = False

    def __bool__(self) -> bool:
        return len(self.tables[0]) > 1

    @property
    def shortest(self) -> Floats:
        """As ``tables``, but by the quickest way, which may be to run other families' jobs."""
        self._shortest = self._shortest or [self._find_shortest()]
        return self._shortest[0]

    def time(self, machine: int, before: int, job: int) -> float:
        """From the family numbered ``before``."""
        return self.tables.item(self.table.item(machine), before, self.family.item(job))

    def _find_shortest(self) -> Floats:
        shortest = self.tables.copy()
        for number, table in enumerate(shortest if self else ()):
            bridge, longest = np.full(table.shape[1], np.inf), table.max()
            np.minimum.at(
                bridge, self.family, self._processing[:, self.table == number].min(axis=1)
            )
            for family in range(len(bridge)):
                # A way through it takes one of its jobs, and a changeover to another family.
                onward = np.delete(table[family], family)[np.delete(bridge, family) < np.inf]
                if bridge[family] + onward.min(initial=np.inf) >= longest:
                    continue
                np.minimum(
                    table, table[:, family, None] + bridge[family] + table[family], out=table
                )
        shortest.flags.writeable = False
        return shortest

    @property
    def has_shortcuts(self) -> bool:
        """Whether taking a job out could delay the next."""
        return bool((self.shortest < self.tables).any())

    def _tabulate(self, instance: Any) -> None:
        families = instance.family
        if families is None:
            raise InputError("changeovers need each job's family")
        if None in families:
            job = families.index(None)
            raise CellError(
                f"job {instance.jobs[job]!r} needs a family, for its changeovers", "family", job
            )
        targets = list(dict.fromkeys(families))
        sources = list(dict.fromkeys([*targets, *filter(None, instance.set_up_for)]))
        places = {name: place for place, name in enumerate(sources)}
        family = np.array([places[name] for name in families], np.int64)
        first = np.array([places.get(name, len(sources)) for name in instance.set_up_for], np.int64)
        tables: dict[bytes, tuple[int, Floats]] = {}
        numbers, rule, full = [], None, np.zeros(0)
        for machine, own in enumerate(instance.changeover):
            if (len(tables) + 1) * len(sources) * len(targets) > 2 * MOST_PAIRS:
                raise SizeError(f"the changeovers have more than the limit of {MOST_PAIRS:,} pairs")
            if own is not rule:
                rule, full = own, _full_table(own, sources, targets)
            runs = np.isin(np.arange(len(sources) + 1), family[instance.eligible[:, machine]])
            occurs = (runs | (np.arange(len(runs)) == first[machine]))[:, None] & runs[
                : len(targets)
            ]
            if np.isnan(full[occurs]).any():
                raise _missing(instance, machine, np.isnan(full) & occurs, sources)
            table = np.where(runs[: len(targets)], np.nan_to_num(full), 0.0)
            numbers.append(tables.setdefault(table.tobytes(), (len(tables), table))[0])
        if any(table.any() for _, table in tables.values()):
            self.tables = np.array([table for _, table in tables.values()])
            self.table, self.family, self.first = np.array(numbers, np.int64), family, first


def _full_table(rule: Rule, sources: list[str], targets: list[str]) -> Floats:
    """NaN where the rule is silent."""
    table = np.full((len(sources) + 1, len(targets)), math.nan if isinstance(rule, dict) else rule)
    np.fill_diagonal(table, 0)
    table[-1], columns = 0, {name: column for column, name in enumerate(targets)}
    for row, name in zip(table, sources, strict=False) if isinstance(rule, dict) else ():
        for target, time in rule.get(name, {}).items():  # type: ignore[union-attr]
            if target in columns:
                row[columns[target]] = time
    return table


def _missing(instance: Any, machine: int, lacking: Bools, names: list[str]) -> InputError:
    rule, pair = instance.changeover[machine], [names[place] for place in np.argwhere(lacking)[0]]
    known = {*rule, *(target for row in rule.values() for target in row)}
    place = f"machine {instance.machines[machine]!r}"
    for name in (name for name in pair if name not in known):
        cause = f"unknown family {name!r}: no changeover of {place} names it"
        if name in instance.family:
            job = instance.family.index(name)
            return CellError(f"job {instance.jobs[job]!r}: {cause}", "family", job)
        return MachineError(cause, "set_up_for", machine)
    cause = f"{place}: the changeover from {pair[0]!r} to {pair[1]!r} is missing; write 0 for none"
    return MachineError(cause, "changeover", machine)
