"""A table from an instance."""

import math

from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearfiles.cells.rows import Cell, Percent
from wearfiles.tables.headings import machine_labels
from wearfiles.tables.names import protect


def instance_rows(instance: Instance, version: int, *, for_workbook: bool) -> list[list[Cell]]:
    """The header and a row for each job. Wear and weights are left out if they say nothing."""
    labels = machine_labels(instance.machines)
    has_wear, has_weights = instance.wear.any(), (instance.weights != 1).any()
    header: list[Cell] = ["job", "due", *(f"p_{label}" for label in labels)]
    header += [f"e_{label}" for label in labels if has_wear] + ["weight"] * bool(has_weights)
    header += ["release", "format_version"] * (version > 1)
    share = Percent if for_workbook else float
    rows = [header]
    for job, name in enumerate(instance.jobs):
        times, wear = instance.processing[job].tolist(), instance.wear[job].tolist()
        row: list[Cell] = [protect(name, from_formulas=not for_workbook), float(instance.due[job])]
        row += ["" if time == math.inf else time for time in times]
        if has_wear:
            row += ["" if p == math.inf else share(e) for p, e in zip(times, wear, strict=True)]
        if has_weights:
            row.append(float(instance.weights[job]))
        if version > 1:
            row += [float(instance.release[job]), version]
        rows.append(row)
    return rows


def machine_rows(instance: Instance, *, for_workbook: bool) -> list[list[Cell]]:
    share = Percent if for_workbook else float
    columns = instance.ready.tolist(), instance.performance.tolist(), instance.service.tolist()
    rows: list[list[Cell]] = [["machine", *MACHINE_DEFAULTS]]
    for name, ready, level, service in zip(instance.machines, *columns, strict=True):
        label = protect(name, from_formulas=not for_workbook)
        rows.append([label, ready, share(level), "" if service == math.inf else service])
    return rows
