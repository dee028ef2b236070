"""An instance's changeover times as arrays, for the evaluator and the solvers.

A *changeover* is the time that a machine takes to go from a job of one family (the *source*) to a
job of the next (the *target*). A table has a row for each source and a column for each target. The
targets come first among the sources, so a job's family has the same number as a row and as a
column. Further rows are for families that machines are set up for at the start but no job has, and
the last row is for a machine that is set up for nothing.

An ``instance`` here is an ``Instance`` under construction, which is why its type is not imported.

A *family* is a kind of job, such as those of one material.
"""

from typing import Any

import numpy as np

from wearcore.arrays import Bools, Floats, Ints, make_read_only
from wearcore.changeovers import MOST_PAIRS, CheckedRule, sources_and_targets, too_many_pairs
from wearcore.errors import CellError, InputError, MachineError

# A block of this many rows stays in the processor's cache, which halves the time for large tables.
_ROWS_IN_CACHE = 32


class Changeovers:
    """The changeover times of all machines. The object is false if no changeover takes any time.

    Machine k takes ``tables[machine_table[k], a, b]`` to go from family number a to number b.
    Families that no changeover tells apart share a number.

    Attributes:
        rules: Each machine's rule, from which the tables were made.
        tables: The distinct tables.
        machine_table: For each machine, the index of its table.
        family: For each job, the number of its family.
        initial_family: For each machine, the number of the family that it is first set up for.
    """

    def __init__(self, instance: Any, rules: tuple[CheckedRule, ...]) -> None:
        self.rules = rules
        self._family_names = instance.family, instance.set_up_for
        self._processing: Floats = instance.processing
        self._shortest: Floats | None = None
        self.tables: Floats = np.zeros((1, 1, 1))
        self.machine_table: Ints = np.zeros(instance.num_machines, np.int64)
        self.family: Ints = np.zeros(instance.num_jobs, np.int64)
        self.initial_family: Ints = np.zeros(instance.num_machines, np.int64)
        if any(instance.changeover):
            self._tabulate(instance)
        make_read_only(self.tables, self.machine_table, self.family, self.initial_family)

    def __bool__(self) -> bool:
        return len(self.tables[0]) > 1

    def fits(self, instance: Any, rules: tuple[CheckedRule, ...]) -> bool:
        """Return whether another instance, with these rules, would get the very same tables."""
        return (
            rules == self.rules
            and (instance.family, instance.set_up_for) == self._family_names
            and np.array_equal(instance.processing, self._processing)
        )

    @property
    def shortest(self) -> Floats:
        """Like ``tables``, but with the least time between two families by any route.

        A route may pass through other families, at the price of running one job of each.
        """
        if self._shortest is None:
            self._shortest = self._find_shortest()
        return self._shortest

    @property
    def has_shortcuts(self) -> bool:
        """Whether some route through other jobs is quicker than the direct changeover.

        If so, taking a job out of a sequence can delay the job after it.
        """
        return bool((self.shortest < self.tables).any())

    def time(self, machine: int, before: int, job: int) -> float:
        """Return a machine's changeover time to a job, from the family numbered ``before``."""
        return self.tables.item(self.machine_table.item(machine), before, self.family.item(job))

    def _find_shortest(self) -> Floats:
        """Compute ``shortest``, with each job at its least time on the machines of a table."""
        shortest = self.tables.copy()
        if self:
            for index, table in enumerate(shortest):
                job_times = self._processing[:, self.machine_table == index].min(axis=1)
                quickest_job = np.full(table.shape[1], np.inf)
                np.minimum.at(quickest_job, self.family, job_times)
                _shorten_by_routes(table, quickest_job)
        make_read_only(shortest)
        return shortest

    def _tabulate(self, instance: Any) -> None:
        """Number the families and fill in the tables, unless all times turn out to be 0."""
        _check_all_have_families(instance)
        sources, targets = sources_and_targets(instance.family, instance.set_up_for)
        numbers: dict[str | None, int] = {name: row for row, name in enumerate(sources)}
        family = np.array([numbers[name] for name in instance.family], np.int64)
        initial_family = np.array(
            [numbers.get(name, len(sources)) for name in instance.set_up_for], np.int64
        )
        can_run = np.zeros((instance.num_machines, len(targets)), bool)
        jobs, machines = instance.eligible.nonzero()
        can_run[machines, family[jobs]] = True

        index_by_content: dict[bytes, int] = {}
        machine_table = np.zeros(instance.num_machines, np.int64)
        for group in _machines_sharing_a_table(self.rules, can_run):
            if (len(index_by_content) + 1) * len(sources) * len(targets) > 2 * MOST_PAIRS:
                raise too_many_pairs()
            table = np.where(can_run[group[0]], self.rules[group[0]].table(sources, targets), 0.0)
            is_missing = np.isnan(table)
            row_has_gap = is_missing.any(axis=1)
            for machine in group:
                # A time may be missing only from a family that this machine never comes from.
                can_be_source = np.arange(len(table)) == initial_family[machine]
                can_be_source[: len(targets)] |= can_run[machine]
                if (row_has_gap & can_be_source).any():
                    needed = is_missing & can_be_source[:, None]
                    raise _missing_time_error(instance, machine, needed, sources)
            table[is_missing] = 0
            index = index_by_content.setdefault(table.tobytes(), len(index_by_content))
            machine_table[group] = index

        flat_tables = np.array([np.frombuffer(content) for content in index_by_content])
        if flat_tables.any():
            tables = flat_tables.reshape(len(flat_tables), len(sources) + 1, len(targets))
            self.tables, new_number = _merge_equal_families(tables)
            self.machine_table = machine_table
            self.family = new_number[family]
            self.initial_family = new_number[initial_family]


def _check_all_have_families(instance: Any) -> None:
    """Raise ``InputError`` unless each job has the family that its changeovers depend on."""
    if instance.family is None:
        raise InputError("changeovers need each job's family")
    if None in instance.family:
        job = instance.family.index(None)
        cause = f"job {instance.jobs[job]!r} needs a family, for its changeovers"
        raise CellError(cause, "family", job)


def _machines_sharing_a_table(rules: tuple[CheckedRule, ...], can_run: Bools) -> list[list[int]]:
    """Group the machines that have the same rule and can run the same families.

    ``can_run`` is indexed by machine and family.
    """
    groups: dict[tuple[object, bytes], list[int]] = {}
    for machine, rule in enumerate(rules):
        # Tables may be huge, so they are compared by identity, and single times by value.
        rule_key = rule if isinstance(rule.stated, dict) else rule.stated
        groups.setdefault((rule_key, can_run[machine].tobytes()), []).append(machine)
    return list(groups.values())


def _merge_equal_families(tables: Floats) -> tuple[Floats, Ints]:
    """Merge the jobs' families that have equal rows and equal columns in every table.

    Returns the smaller tables, and the new number of each row of the given ones.
    """
    _, num_sources, num_targets = tables.shape
    first_with_times: dict[bytes, int] = {}
    representative = list(range(num_sources))
    for family in range(num_targets):
        times = tables[:, family].tobytes() + tables[:, :, family].tobytes()
        representative[family] = first_with_times.setdefault(times, family)
    kept, new_number = np.unique(representative, return_inverse=True)
    if len(kept) < num_sources:
        tables = np.ascontiguousarray(tables[:, kept][:, :, kept[kept < num_targets]])
    return tables, new_number.astype(np.int64)


def _shorten_by_routes(table: Floats, quickest_job: Floats) -> None:
    """Lower each time in the table to that of the quickest route, by Floyd and Warshall's method.

    Passing through a family costs its entry in ``quickest_job``, which is ``inf`` if no job of that
    family can run here.
    """
    can_run = quickest_job < np.inf
    longest_in_row = table.max(axis=1)
    # The quickest jobs shorten the most, and so spare the later steps the most rows.
    for family in np.argsort(quickest_job, kind="stable")[: can_run.sum()]:
        onward = np.delete(table[family], family)[np.delete(can_run, family)]
        through = table[:, family] + quickest_job[family]
        # A row gains nothing if even the quickest way onward exceeds all its times.
        rows = np.flatnonzero(through + onward.min(initial=np.inf) < longest_in_row)
        for first in range(0, len(rows), _ROWS_IN_CACHE):
            block = rows[first : first + _ROWS_IN_CACHE]
            shorter = through[block, None] + table[family]
            np.minimum(shorter, table[block], out=shorter)
            table[block] = shorter
            longest_in_row[block] = shorter.max(axis=1)


def _missing_time_error(
    instance: Any, machine: int, is_missing: Bools, names: list[str]
) -> InputError:
    """Return the error for the first changeover time that a machine needs and its rule lacks.

    ``is_missing`` is indexed by source and target, which ``names`` names. A family that the rule
    does not mention at all is probably misspelt, so the error then points to where it is used.
    """
    source, target = (names[number] for number in np.argwhere(is_missing)[0])
    rule = instance.changeover[machine]
    mentioned = {*rule, *(name for row in rule.values() for name in row)}
    place = f"machine {instance.machines[machine]!r}"
    for name in source, target:
        if name in mentioned:
            continue
        cause = f"unknown family {name!r}: no changeover of {place} names it"
        if name in instance.family:
            job = instance.family.index(name)
            return CellError(f"job {instance.jobs[job]!r}: {cause}", "family", job)
        return MachineError(cause, "set_up_for", machine)
    cause = f"{place}: the changeover from {source!r} to {target!r} is missing; write 0 for none"
    return MachineError(cause, "changeover", machine)
