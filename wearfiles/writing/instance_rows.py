"""A table from an instance."""

import functools
import math

from wearcore.errors import SizeError
from wearcore.instance import MACHINE_DEFAULTS, NEVER, OBJECTIVES, Instance, needs_due_dates
from wearfiles.cells.rows import MAX_COLUMNS, Cell, Percent, text_of
from wearfiles.tables.changeover_search import CORNER
from wearfiles.tables.headings import machine_labels
from wearfiles.tables.names import protect


def instance_rows(instance: Instance, version: int, *, for_workbook: bool) -> list[list[Cell]]:
    """The header and a row for each job. Wear and weights are left out if they say nothing."""
    labels = machine_labels(instance.machines)
    has_wear, has_weights = instance.wear.any(), (instance.weights != 1).any()
    header: list[Cell] = ["job", "due", *(f"p_{label}" for label in labels)]
    header += [f"e_{label}" for label in labels if has_wear] + ["weight"] * bool(has_weights)
    names = {"family": instance.family, "tool": instance.tool}
    header += [role for role in names if names[role]] + ["copies"] * bool(instance.copies)
    states_objective = instance.objective != OBJECTIVES[0]
    if states_objective:
        header.append("objective")
    header += ["release", "format_version"] * (version > 1)
    share = Percent if for_workbook else float
    rows = [header]
    for job, name in enumerate(instance.jobs):
        times, wear = instance.processing[job].tolist(), instance.wear[job].tolist()
        row: list[Cell] = [protect(name, from_formulas=not for_workbook), _due(instance, job)]
        row += ["" if time == math.inf else time for time in times]
        if has_wear:
            row += ["" if p == math.inf else share(e) for p, e in zip(times, wear, strict=True)]
        if has_weights:
            row.append(float(instance.weights[job]))
        for each in filter(None, names.values()):
            row.append(protect(each[job] or "", from_formulas=not for_workbook))
        if instance.tool and instance.copies:
            row.append(instance.copies.get(instance.tool[job] or "", ""))
        if states_objective:
            row.append(instance.objective)
        if version > 1:
            row += [float(instance.release[job]), version]
        rows.append(row)
    return rows


def _due(instance: Instance, job: int) -> Cell:
    """Return a job's due date, or an empty cell where reading that back gives no warning."""
    due = float(instance.due[job])
    return "" if due == NEVER and not needs_due_dates(instance.objective) else due


def machine_rows(instance: Instance, *, for_workbook: bool) -> list[list[Cell]]:
    share = Percent if for_workbook else float
    columns = instance.ready.tolist(), instance.performance.tolist(), instance.service.tolist()
    rows: list[list[Cell]] = [["machine", *MACHINE_DEFAULTS]]
    for name, ready, level, service in zip(instance.machines, *columns, strict=True):
        label = protect(name, from_formulas=not for_workbook)
        rows.append([label, ready, share(level), "" if service == math.inf else service])
    if instance.format_version > 2:
        rows[0] += ["min_performance", "set_up_for", "changeover", "downtime"]
        for k, (row, rule) in enumerate(zip(rows[1:], instance.changeover, strict=True)):
            row.append(share(instance.min_performance[k]))
            row.append(protect(instance.set_up_for[k] or "", from_formulas=not for_workbook))
            row.append("" if isinstance(rule, dict) else rule or "")
            row.append("; ".join("..".join(map(text_of, span)) for span in instance.downtime[k]))
    if any(instance.mounted):
        rows[0].append("mounted")
        for row, tool in zip(rows[1:], instance.mounted, strict=True):
            row.append(protect(tool or "", from_formulas=not for_workbook))
    return rows


def changeover_rows(instance: Instance, *, for_workbook: bool) -> list[list[Cell]]:
    """A from-to matrix, with a row for each machine and family unless all machines agree."""
    label = functools.partial(protect, from_formulas=not for_workbook)
    is_shared = instance.changeover.count(instance.changeover[0]) == instance.num_machines
    rules = list(zip(instance.machines, instance.changeover, strict=True))[: is_shared or None]
    given = [
        (machine, *pair)
        for machine, rule in rules
        if isinstance(rule, dict)
        for pair in rule.items()
    ]
    names = [name for _, before, times in given for name in (before, *times)]
    families = list(dict.fromkeys(names))
    rows: list[list[Cell]] = [["machine", CORNER, *map(label, families)]]
    rows += (
        [label(machine), label(before), *(times.get(after, "") for after in families)]
        for machine, before, times in given
    )
    if len(families) >= MAX_COLUMNS - 1:
        raise SizeError(f"a matrix of {len(families):,} families is too wide: write JSON instead")
    return [row[is_shared:] for row in rows] if any(times for *_, times in given) else []
