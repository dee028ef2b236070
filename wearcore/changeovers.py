"""The time that a machine takes to change from one family of jobs to the next."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Bools, Floats, Ints, are_numbers
from wearcore.errors import CellError, InputError, MachineError, SizeError

# One machine's: a time for any change, or a time by the families from and to.
Rule: TypeAlias = float | dict[str, dict[str, float]]
MOST_PAIRS = 10_000_000
ANY_FAMILY = "*"
# A block of this many rows stays in the processor's cache, which halves the time for large tables.
_ROWS_IN_CACHE = 32


class CheckedRule:
    """A rule whose times are valid, so that the copies of an instance can share it.

    ``stated`` is the rule as plain numbers and dicts, and ``longest`` is its longest time.
    If its pairs were spelt out from a rule with ``*`` for any family, that is its ``pattern``.
    """

    def __init__(self, given: Any, limit: float) -> None:
        self.stated: Rule
        self.pattern: dict[str, dict[str, float]] | None = None
        # For each family before: which list of families after it has, and their times.
        self._rows: dict[str, tuple[int, Floats]] = {}
        self._columns: dict[tuple[str, ...], int] = {}
        # The families for which the pattern was spelt out.
        self._sources: set[str] = set()
        self._targets: set[str] = set()
        if not isinstance(given, Mapping):
            self.longest = _checked_time(0 if given is None else given, "the changeover", limit)
            self.stated = self.longest
            return
        if not all(isinstance(row, Mapping) for row in given.values()):
            raise InputError("a table of changeovers has the form {from: {to: time}}")
        self.stated = {}
        self.longest = 0.0
        for before, row in given.items():
            times = _checked_row(before, row, limit)
            names = tuple(map(str, row))
            self.stated[str(before)] = dict(zip(names, times.tolist(), strict=True))
            self._rows[str(before)] = self._columns.setdefault(names, len(self._columns)), times
            self.longest = max(self.longest, times.max(initial=0.0))

    @property
    def named_beside_wildcards(self) -> list[str]:
        """The families that the pattern names, if there is one."""
        rows = (self.pattern or {}).items()
        return [name for before, row in rows for name in (before, *row) if name != ANY_FAMILY]

    def spelt_out(self, sources: list[str], targets: list[str]) -> "CheckedRule":
        """Return the rule with a time for each pair of these families that a ``*`` covers.

        So no file or certificate holds a ``*``. A family that is called ``*`` is no wildcard.
        """
        if not isinstance(self.stated, dict) or ANY_FAMILY in sources:
            return self
        if self.pattern is None:
            if ANY_FAMILY not in self.stated and all(ANY_FAMILY not in c for c in self._columns):
                return self
        elif {*sources} <= self._sources and {*targets} <= self._targets:
            return self
        if len(sources) * len(targets) > MOST_PAIRS:
            raise SizeError(f"the changeovers have more than the limit of {MOST_PAIRS:,} pairs")
        pattern = self.pattern or self.stated
        rows = {before: _row_by_pattern(pattern, before, targets) for before in sources}
        rule = CheckedRule({before: row for before, row in rows.items() if row}, math.inf)
        rule.pattern = pattern
        rule._sources = set(sources)
        rule._targets = set(targets)
        return rule

    def table(self, sources: list[str], targets: list[str]) -> Floats:
        """Return the times from ``sources`` to ``targets``, with NaN where the rule is silent.

        The sources begin with the targets. A last row, of zeros, is for no family at all.
        """
        default = math.nan if isinstance(self.stated, dict) else self.stated
        # A spare column takes the times to families that are not among the targets.
        table = np.full((len(sources) + 1, len(targets) + 1), default)
        np.fill_diagonal(table, 0)
        table[-1] = 0
        places = {name: place for place, name in enumerate(targets)}
        spare = itertools.repeat(len(targets))
        columns = [np.fromiter(map(places.get, names, spare), np.int64) for names in self._columns]
        for row, name in enumerate(sources):
            if name in self._rows:
                number, times = self._rows[name]
                table[row, columns[number]] = times
        return table[:, :-1]


def _row_by_pattern(
    pattern: dict[str, dict[str, float]], before: str, targets: list[str]
) -> dict[str, float]:
    """Return the times from one family: a named pair's, or the longer with one ``*``, or two."""
    own = pattern.get(before, {})
    from_any = pattern.get(ANY_FAMILY, {})
    row = {}
    for after in targets:
        half_named = [
            time for time in (own.get(ANY_FAMILY), from_any.get(after)) if time is not None
        ]
        if after in own:
            row[after] = own[after]
        elif after != before and half_named:
            row[after] = max(half_named)
        elif after != before and ANY_FAMILY in from_any:
            row[after] = from_any[ANY_FAMILY]
    return row


def without_wildcards(
    rules: tuple[CheckedRule, ...], families: Sequence[str | None], set_up_for: Sequence[str | None]
) -> tuple[CheckedRule, ...]:
    """Return each machine's rule, spelt out for these families where it has a ``*``."""
    if not any(families) or not any(isinstance(rule.stated, dict) for rule in rules):
        return rules
    targets = [name for name in dict.fromkeys(families) if name]
    sources = [name for name in dict.fromkeys((*targets, *set_up_for)) if name]
    spelt = {rule: rule.spelt_out(sources, targets) for rule in dict.fromkeys(rules)}
    return tuple(spelt[rule] for rule in rules)


def checked_rules(given: Any, machines: Sequence[str], limit: float) -> tuple[CheckedRule, ...]:
    """Return each machine's rule. One that several machines share is checked once."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple):
        return (CheckedRule(given, limit),) * len(machines)
    if len(given) != len(machines):
        raise InputError(f"changeover has {len(given)} entries for {len(machines)} machines")
    rules: dict[int, CheckedRule] = {}
    for machine, value in enumerate(given):
        if id(value) in rules:
            continue
        try:
            rules[id(value)] = _checked_rule(value, limit)
        except InputError as error:
            cause = f"machine {machines[machine]!r}: {error}"
            raise MachineError(cause, "changeover", machine) from None
    return tuple(rules[id(value)] for value in given)


def _checked_rule(given: Any, limit: float) -> CheckedRule:
    if not isinstance(given, CheckedRule):
        return CheckedRule(given, limit)
    # The limit falls as jobs or weights are added.
    return given if given.longest < limit else CheckedRule(given.stated, limit)


def _checked_row(before: object, row: Mapping[Any, Any], limit: float) -> Floats:
    times = _valid_times(row.values(), limit)
    if times is None:
        # Only a faulty row is gone through cell by cell, to name the fault.
        what = "the changeover from {!r} to {!r}".format
        return np.array([_checked_time(row[after], what(before, after), limit) for after in row])
    return times


def _checked_time(value: Any, what: str, limit: float) -> float:
    times = _valid_times([value], limit)
    if times is None:
        raise InputError(f"{what} is {value!r:.40}; it must be a finite time of 0 or more")
    return times.item()


def _valid_times(values: Collection[Any], limit: float) -> Floats | None:
    """Return the values as an array, or None unless all are numbers from 0 to below ``limit``."""
    if not are_numbers(values):
        return None
    try:
        times = np.fromiter(values, np.float64) + 0.0
    except OverflowError:
        return None
    return times if ((times >= 0) & (times < limit)).all() else None


class Changeovers:
    """Machine k takes ``tables[table[k], a, b]`` from family a to b.

    ``family`` numbers each job's family, and ``first`` each machine's. The last row is for one
    that is set up for nothing. Families that no changeover tells apart count as one.
    """

    def __init__(self, instance: Any, rules: tuple[CheckedRule, ...]) -> None:
        self.rules = rules
        self._names = instance.family, instance.set_up_for
        self._processing: Floats = instance.processing
        self._shortest: list[Floats] = []
        self.tables: Floats = np.zeros((1, 1, 1))
        self.table: Ints = np.zeros(instance.num_machines, np.int64)
        self.family: Ints = np.zeros(instance.num_jobs, np.int64)
        self.first: Ints = np.zeros(instance.num_machines, np.int64)
        if any(instance.changeover):
            self._tabulate(instance)
        for array in self.tables, self.table, self.family, self.first:
            array.flags.writeable = False

    def __bool__(self) -> bool:
        return len(self.tables[0]) > 1

    def fits(self, instance: Any, rules: tuple[CheckedRule, ...]) -> bool:
        """Return whether another instance, with these rules, would get the very same tables."""
        return (
            rules == self.rules
            and (instance.family, instance.set_up_for) == self._names
            and np.array_equal(instance.processing, self._processing)
        )

    @property
    def shortest(self) -> Floats:
        """As ``tables``, but by the quickest way, which may be to run other families' jobs."""
        self._shortest = self._shortest or [self._find_shortest()]
        return self._shortest[0]

    @property
    def has_shortcuts(self) -> bool:
        """Whether taking a job out could delay the next."""
        return bool((self.shortest < self.tables).any())

    def time(self, machine: int, before: int, job: int) -> float:
        """Return the changeover to the job from the family numbered ``before``."""
        return self.tables.item(self.table.item(machine), before, self.family.item(job))

    def _find_shortest(self) -> Floats:
        shortest = self.tables.copy()
        for number, table in enumerate(shortest if self else ()):
            quickest_job = np.full(table.shape[1], np.inf)
            times = self._processing[:, self.table == number].min(axis=1)
            np.minimum.at(quickest_job, self.family, times)
            _shorten(table, quickest_job)
        shortest.flags.writeable = False
        return shortest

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
        runs = np.zeros((instance.num_machines, len(targets)), bool)
        jobs, machines = instance.eligible.nonzero()
        runs[machines, family[jobs]] = True
        # Machines with the same rule and the same families share a table.
        groups: dict[tuple[object, bytes], list[int]] = {}
        for machine, rule in enumerate(self.rules):
            identity = rule if isinstance(rule.stated, dict) else rule.stated
            groups.setdefault((identity, runs[machine].tobytes()), []).append(machine)
        tables: dict[bytes, int] = {}
        numbers = np.zeros(instance.num_machines, np.int64)
        for group in groups.values():
            if (len(tables) + 1) * len(sources) * len(targets) > 2 * MOST_PAIRS:
                raise SizeError(f"the changeovers have more than the limit of {MOST_PAIRS:,} pairs")
            table = np.where(runs[group[0]], self.rules[group[0]].table(sources, targets), 0.0)
            silent = np.isnan(table)
            has_gap = silent.any(axis=1)
            for machine in group:
                occurs = np.arange(len(table)) == first[machine]
                occurs[: len(targets)] |= runs[machine]
                if (has_gap & occurs).any():
                    raise _missing(instance, machine, silent & occurs[:, None], sources)
            table[silent] = 0
            numbers[group] = tables.setdefault(table.tobytes(), len(tables))
        stacked = np.array([np.frombuffer(table) for table in tables])
        if stacked.any():
            self.tables = stacked.reshape(len(tables), len(sources) + 1, len(targets))
            self.table = numbers
            self.tables, merged = _merge_alike(self.tables)
            self.family = merged[family]
            self.first = merged[first]


def _merge_alike(tables: Floats) -> tuple[Floats, Ints]:
    """Return the tables with one family for all that no changeover tells apart.

    The second array has the new number for each row of the given tables.
    """
    _, sources, targets = tables.shape
    first_alike: dict[bytes, int] = {}
    leaders = list(range(sources))
    for family in range(targets):
        profile = tables[:, family].tobytes() + tables[:, :, family].tobytes()
        leaders[family] = first_alike.setdefault(profile, family)
    kept, merged = np.unique(leaders, return_inverse=True)
    if len(kept) < sources:
        tables = np.ascontiguousarray(tables[:, kept][:, :, kept[kept < targets]])
    return tables, merged.astype(np.int64)


def _shorten(table: Floats, quickest_job: Floats) -> None:
    """Run Floyd and Warshall's method in place. A way through a family takes one of its jobs."""
    can_run = quickest_job < np.inf
    longest = table.max(axis=1)
    # The quickest jobs shorten the most, and so spare the later steps the most rows.
    for family in np.argsort(quickest_job, kind="stable")[: can_run.sum()]:
        onward = np.delete(table[family], family)[np.delete(can_run, family)]
        through = table[:, family] + quickest_job[family]
        # A row gains nothing if even the quickest way onward exceeds all its times.
        rows = np.flatnonzero(through + onward.min(initial=np.inf) < longest)
        for first in range(0, len(rows), _ROWS_IN_CACHE):
            block = rows[first : first + _ROWS_IN_CACHE]
            shorter = through[block, None] + table[family]
            np.minimum(shorter, table[block], out=shorter)
            table[block] = shorter
            longest[block] = shorter.max(axis=1)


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
