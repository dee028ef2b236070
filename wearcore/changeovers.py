"""Changeover rules as the user states them: checking them, and expanding their wildcards.

Each job may belong to a *family*, and a *changeover* is the time that a machine takes to go from a
job of one family (the *source*) to a job of the next (the *target*). A machine's *rule* is either
one time for any change of family, or a table ``{source: {target: time}}``. In a table, the
*wildcard* ``*`` stands for any other family. ``changeover_tables`` turns the rules into arrays.
"""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Floats, are_numbers
from wearcore.errors import InputError, MachineError, SizeError

Rule: TypeAlias = float | dict[str, dict[str, float]]
ANY_FAMILY = "*"
# The most pairs of a source and a target that an instance may have.
MOST_PAIRS = 10_000_000


def too_many_pairs() -> SizeError:
    """Return the error for changeovers that would take too much memory."""
    return SizeError(f"the changeovers have more than the limit of {MOST_PAIRS:,} pairs")


class CheckedRule:
    """One machine's rule, with times known to be valid, so that copies of an instance can share it.

    The constructor raises ``InputError`` unless every time is at least 0 and below ``limit``.

    Attributes:
        stated: The rule as plain numbers and dicts.
        longest: Its longest time.
        pattern: The table with wildcards from which this rule was expanded, if it was.
    """

    def __init__(self, given: Any, limit: float) -> None:
        self.stated: Rule
        self.pattern: dict[str, dict[str, float]] | None = None
        # The rows of a table mostly name the same targets, so each distinct list has a number.
        self._target_lists: dict[tuple[str, ...], int] = {}
        # For each source, the number of its list of targets, and the times to them.
        self._rows: dict[str, tuple[int, Floats]] = {}
        # The families for which the pattern was expanded.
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
        for source, row in given.items():
            times = _checked_row(source, row, limit)
            targets = tuple(map(str, row))
            self.stated[str(source)] = dict(zip(targets, times.tolist(), strict=True))
            list_number = self._target_lists.setdefault(targets, len(self._target_lists))
            self._rows[str(source)] = list_number, times
            self.longest = max(self.longest, times.max(initial=0.0))

    @property
    def named_beside_wildcards(self) -> list[str]:
        """The families that ``pattern`` names outright, with repeats. Empty if there is none."""
        rows = (self.pattern or {}).items()
        return [name for source, row in rows for name in (source, *row) if name != ANY_FAMILY]

    def expanded(self, sources: list[str], targets: list[str]) -> "CheckedRule":
        """Return a rule without wildcards that gives the same times between these families.

        Files and certificates then never hold a wildcard. The rule itself is returned if it has
        none, if it is already expanded for these families, or if a family is really called ``*``.
        """
        if not isinstance(self.stated, dict) or ANY_FAMILY in sources:
            return self
        if self.pattern is None:
            has_any_target = any(ANY_FAMILY in names for names in self._target_lists)
            if ANY_FAMILY not in self.stated and not has_any_target:
                return self
        elif set(sources) <= self._sources and set(targets) <= self._targets:
            return self
        if len(sources) * len(targets) > MOST_PAIRS:
            raise too_many_pairs()
        pattern = self.pattern or self.stated
        rows = {source: _expanded_row(pattern, source, targets) for source in sources}
        rule = CheckedRule({source: row for source, row in rows.items() if row}, math.inf)
        rule.pattern = pattern
        rule._sources = set(sources)
        rule._targets = set(targets)
        return rule

    def table(self, sources: list[str], targets: list[str]) -> Floats:
        """Return the times as an array by source and target, with NaN where the rule gives none.

        ``sources`` must begin with ``targets``, so that the diagonal holds the times within a
        family, which are 0 unless given. An extra last row of zeros is for a machine that is set
        up for no family.
        """
        default = math.nan if isinstance(self.stated, dict) else self.stated
        # A spare last column takes the times to families that are not among the targets.
        table = np.full((len(sources) + 1, len(targets) + 1), default)
        np.fill_diagonal(table, 0)
        table[-1] = 0
        column_of = {name: column for column, name in enumerate(targets)}
        spare = itertools.repeat(len(targets))
        columns_by_list = [
            np.fromiter(map(column_of.get, names, spare), np.int64) for names in self._target_lists
        ]
        for row, source in enumerate(sources):
            if source in self._rows:
                list_number, times = self._rows[source]
                table[row, columns_by_list[list_number]] = times
        return table[:, :-1]


def _expanded_row(
    pattern: dict[str, dict[str, float]], source: str, targets: list[str]
) -> dict[str, float]:
    """Return the times from one family to each target that a table with wildcards covers.

    The most specific entry counts: first the pair by name, then the longer of the entries with one
    wildcard, and last that from ``*`` to ``*``. No wildcard covers a change within a family.
    """
    from_source = pattern.get(source, {})
    from_any = pattern.get(ANY_FAMILY, {})
    row = {}
    for target in targets:
        with_one_wildcard = [
            time for time in (from_source.get(ANY_FAMILY), from_any.get(target)) if time is not None
        ]
        if target in from_source:
            row[target] = from_source[target]
        elif target != source and with_one_wildcard:
            row[target] = max(with_one_wildcard)
        elif target != source and ANY_FAMILY in from_any:
            row[target] = from_any[ANY_FAMILY]
    return row


def sources_and_targets(
    families: Sequence[str | None], set_up_for: Sequence[str | None]
) -> tuple[list[str], list[str]]:
    """Return the distinct families that a machine can change from, and those it can change to.

    The targets are the jobs' ``families``. The sources are the same, in the same order, followed by
    any other family that a machine is set up for at the start.
    """
    targets = [name for name in dict.fromkeys(families) if name]
    sources = [name for name in dict.fromkeys((*targets, *set_up_for)) if name]
    return sources, targets


def without_wildcards(
    rules: tuple[CheckedRule, ...], families: Sequence[str | None], set_up_for: Sequence[str | None]
) -> tuple[CheckedRule, ...]:
    """Return each machine's rule, with its wildcards expanded for the families that occur."""
    if not any(families) or not any(isinstance(rule.stated, dict) for rule in rules):
        return rules
    sources, targets = sources_and_targets(families, set_up_for)
    expanded = {rule: rule.expanded(sources, targets) for rule in dict.fromkeys(rules)}
    return tuple(expanded[rule] for rule in rules)


def checked_rules(given: Any, machines: Sequence[str], limit: float) -> tuple[CheckedRule, ...]:
    """Return a checked rule for each machine, from one rule for all or from a list of them.

    Every time must be below ``limit``. A rule that several machines share is checked once.
    """
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple):
        return (CheckedRule(given, limit),) * len(machines)
    if len(given) != len(machines):
        raise InputError(f"changeover has {len(given)} entries for {len(machines)} machines")
    checked_by_id: dict[int, CheckedRule] = {}
    for machine, rule in enumerate(given):
        if id(rule) in checked_by_id:
            continue
        try:
            checked_by_id[id(rule)] = _checked_rule(rule, limit)
        except InputError as error:
            cause = f"machine {machines[machine]!r}: {error}"
            raise MachineError(cause, "changeover", machine) from None
    return tuple(checked_by_id[id(rule)] for rule in given)


def _checked_rule(given: Any, limit: float) -> CheckedRule:
    """Return a rule as a ``CheckedRule``, reusing one that is already checked and within limit."""
    if not isinstance(given, CheckedRule):
        return CheckedRule(given, limit)
    # The limit falls as jobs or weights are added. Checking again then names the time at fault.
    return given if given.longest < limit else CheckedRule(given.stated, limit)


def _checked_row(source: object, row: Mapping[Any, Any], limit: float) -> Floats:
    """Return the times of one row of a table, or raise ``InputError`` for the first bad one."""
    times = _valid_times(row.values(), limit)
    if times is None:
        # Only a faulty row is gone through cell by cell, to name the fault.
        what = "the changeover from {!r} to {!r}".format
        return np.array([_checked_time(row[target], what(source, target), limit) for target in row])
    return times


def _checked_time(value: Any, what: str, limit: float) -> float:
    """Return one time as a float, or raise an ``InputError`` that calls it ``what``."""
    times = _valid_times([value], limit)
    if times is None:
        raise InputError(f"{what} is {value!r:.40}; it must be a finite time of 0 or more")
    return times.item()


def _valid_times(values: Collection[Any], limit: float) -> Floats | None:
    """Return the values as an array, or None unless all are numbers from 0 to below ``limit``."""
    if not are_numbers(values):
        return None
    try:
        times = np.fromiter(values, np.float64) + 0.0  # The sum turns -0.0 into 0.0.
    except OverflowError:
        return None
    return times if ((times >= 0) & (times < limit)).all() else None
