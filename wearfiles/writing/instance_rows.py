"""Laying out an instance as up to three tables: its jobs, its machines and its changeovers.

Each table is a header and rows of cells, which a CSV file or a workbook can hold. The two differ a
little: ``for_workbook`` shows fractions as percentages, and need not keep names such as "=1+1" from
being taken for formulas, since a workbook marks its cells as text.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import math
from collections.abc import Iterable, Sequence

from wearcore.errors import SizeError
from wearcore.instance import NEVER, OBJECTIVES, Instance, needs_due_dates
from wearfiles.cells.rows import MAX_COLUMNS, Cell, Percent, text_of
from wearfiles.tables.changeover_search import CORNER
from wearfiles.tables.headings import machine_labels
from wearfiles.tables.names import protect

# A table's columns in order, each as its header and its cells.
_Columns = list[tuple[str, Sequence[Cell]]]


def instance_rows(instance: Instance, version: int, *, for_workbook: bool) -> list[list[Cell]]:
    """Return the table of jobs in this version of the format, with a row for each job.

    Each machine has a column of times, ``p_`` and its name, and one of wear, ``e_`` and its name.
    Both are empty where a job cannot run. Most columns are left out if they would say nothing.
    """
    labels = machine_labels(instance.machines)
    columns: _Columns = [
        ("job", _name_cells(instance.jobs, for_workbook)),
        ("due", _due_cells(instance)),
    ]
    for machine, label in enumerate(labels):
        columns.append((f"p_{label}", _time_cells(instance.processing[:, machine].tolist())))
    if instance.wear.any():
        for machine, label in enumerate(labels):
            wear = _fraction_cells(instance.wear[:, machine].tolist(), for_workbook)
            pairs = zip(wear, instance.eligible[:, machine].tolist(), strict=True)
            columns.append((f"e_{label}", [cell if can_run else "" for cell, can_run in pairs]))
    if (instance.weights != 1).any():
        columns.append(("weight", instance.weights.tolist()))
    if instance.family:
        columns.append(("family", _name_cells(instance.family, for_workbook)))
    if instance.tool:
        columns.append(("tool", _name_cells(instance.tool, for_workbook)))
        if instance.copies:
            copies: list[Cell] = [instance.copies.get(tool or "", "") for tool in instance.tool]
            columns.append(("copies", copies))
    if instance.objective != OBJECTIVES[0]:
        columns.append(("objective", [instance.objective] * instance.num_jobs))
    if version > 1:
        columns.append(("release", instance.release.tolist()))
        columns.append(("format_version", [version] * instance.num_jobs))
    return _as_rows(columns)


def machine_rows(instance: Instance, *, for_workbook: bool) -> list[list[Cell]]:
    """Return the table of machines, with a row for each machine.

    Its ``changeover`` column holds only a single time. A matrix goes in the table of changeovers.
    """
    columns: _Columns = [
        ("machine", _name_cells(instance.machines, for_workbook)),
        ("ready", instance.ready.tolist()),
        ("performance", _fraction_cells(instance.performance.tolist(), for_workbook)),
        ("service", _time_cells(instance.service.tolist())),
    ]
    if instance.format_version > 2:
        changeover: list[Cell] = [
            "" if isinstance(rule, dict) or rule == 0 else rule for rule in instance.changeover
        ]
        downtime = [
            "; ".join(f"{text_of(begin)}..{text_of(end)}" for begin, end in spans)
            for spans in instance.downtime
        ]
        columns += [
            ("min_performance", _fraction_cells(instance.min_performance.tolist(), for_workbook)),
            ("set_up_for", _name_cells(instance.set_up_for, for_workbook)),
            ("changeover", changeover),
            ("downtime", downtime),
        ]
    if any(instance.mounted):
        columns.append(("mounted", _name_cells(instance.mounted, for_workbook)))
    return _as_rows(columns)


def changeover_rows(instance: Instance, *, for_workbook: bool) -> list[list[Cell]]:
    """Return the matrix of changeovers, or no rows at all if no machine has one.

    It has a row for each family to change from, and a column for each to change to. If the machines
    differ, each has its own rows, and a first column names it.
    """
    rules = list(zip(instance.machines, instance.changeover, strict=True))
    is_shared = instance.changeover.count(instance.changeover[0]) == instance.num_machines
    if is_shared:
        rules = rules[:1]
    matrix_rows = [
        (machine, source, times)
        for machine, rule in rules
        if isinstance(rule, dict)
        for source, times in rule.items()
    ]
    mentioned = (name for _, source, times in matrix_rows for name in (source, *times))
    families = list(dict.fromkeys(mentioned))
    if len(families) >= MAX_COLUMNS - 1:
        raise SizeError(f"a matrix of {len(families):,} families is too wide: write JSON instead")
    if not any(times for _, _, times in matrix_rows):
        return []
    rows: list[list[Cell]] = [["machine", CORNER, *_name_cells(families, for_workbook)]]
    for machine, source, times in matrix_rows:
        names = _name_cells([machine, source], for_workbook)
        rows.append([*names, *(times.get(target, "") for target in families)])
    return [row[1:] for row in rows] if is_shared else rows


def _as_rows(columns: _Columns) -> list[list[Cell]]:
    """Return a table's header and rows, given its columns."""
    with_headers = ([header, *cells] for header, cells in columns)
    return [list(row) for row in zip(*with_headers, strict=True)]


def _name_cells(names: Iterable[str | None], for_workbook: bool) -> list[Cell]:
    """Return names as cells that read back exactly, with an empty cell for None."""
    return [protect(name or "", from_formulas=not for_workbook) for name in names]


def _time_cells(times: Iterable[float]) -> list[Cell]:
    """Return times as cells, with an empty cell for an infinite one."""
    return ["" if time == math.inf else time for time in times]


def _fraction_cells(fractions: list[float], for_workbook: bool) -> Sequence[Cell]:
    """Return fractions as cells, which a workbook shows as percentages."""
    return [Percent(each) for each in fractions] if for_workbook else fractions


def _due_cells(instance: Instance) -> list[Cell]:
    """Return the due dates as cells. A missing one is empty if the objective needs none.

    For the other objectives it stays a huge number, since an empty cell is read with a warning.
    """
    may_be_empty = not needs_due_dates(instance.objective)
    return ["" if due == NEVER and may_be_empty else due for due in instance.due.tolist()]
