"""A schedule as the rows of a CSV file or a sheet, which ``read_schedule`` reads back."""

from collections.abc import Iterable

import numpy as np

from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER, Instance
from wearfiles.cells.rows import Cell, Dated, Percent
from wearfiles.tables.headings import parse_heading
from wearfiles.tables.names import protect
from wearfiles.tables.versions import SCHEDULE_COLUMNS
from wearfiles.tables.vocabulary import ORDERS, SERVICES, key
from wearsched.output.labels import labels_of, split_labels
from wearsched.output.objective_text import shows_lateness
from wearsched.output.pauses import changeover_starts, downtime_within, tool_waits
from wearsched.output.prospects import late_even_if_first
from wearsched.output.times import Times

# Whether each column of moments is a beginning, which comes after a pause in the work.
_MOMENTS = dict.fromkeys(("start", "release", "changeover_start"), True) | dict.fromkeys(
    ("finish", "due", "busy_until", "service_until"), False
)
TIME_COLUMNS = (*_MOMENTS, "tardiness", "waiting", "changeover", "downtime", "tool_wait")
_LATENESS = ("due", "tardiness", "days_late", "late_even_if_first")
# What an operator needs, after the job and its first labels. A workbook prints only this far.
_PRINTED = (
    *("service", "changeover_start", "start", "finish", "due", "tardiness"),
    *("days_late", "late_chance"),
)


def schedule_rows(evaluation: Evaluation, *, for_workbook: bool) -> list[list[Cell]]:
    instance, share = evaluation.instance, Percent if for_workbook else float
    order = [job for jobs in evaluation.schedule for job in jobs]
    positions = {job: place for jobs in evaluation.schedule for place, job in enumerate(jobs, 1)}

    def names(texts: Iterable[str]) -> list[Cell]:
        return [protect(text, from_formulas=not for_workbook) for text in texts]

    columns: dict[str, list[Cell]] = {
        "machine": names(instance.machines[machine] for machine in evaluation.machine),
        "position": [positions[job] for job in range(instance.num_jobs)],
        "job": names(instance.jobs),
        "start": evaluation.start.tolist(),
        "finish": evaluation.finish.tolist(),
        "due": ["" if due >= NEVER else due for due in instance.due.tolist()],
        "tardiness": evaluation.tardiness.tolist(),
        "weight": instance.weights.tolist(),
        "performance": list(map(share, evaluation.performance)),
        "performance_after": list(map(share, evaluation.performance_after)),
    }
    if not instance.is_plain:
        lost = downtime_within(evaluation, evaluation.available, evaluation.start)
        columns |= {
            "release": instance.release.tolist(),
            "busy_until": evaluation.free_from.tolist(),
            "waiting": (evaluation.start - evaluation.available - lost).clip(0).tolist(),
            "format_version": [instance.format_version] * instance.num_jobs,
        }
    if evaluation.risk:
        columns["late_chance"] = list(map(share, evaluation.risk.late_chance.values()))
    if instance.changeovers:
        columns["changeover"] = [time or "" for time in evaluation.changeover.tolist()]
        starts = zip(columns["changeover"], changeover_starts(evaluation).tolist(), strict=True)
        columns["changeover_start"] = [start if time else "" for time, start in starts]
    if instance.tools:
        columns["tool_wait"] = [time or "" for time in tool_waits(evaluation).tolist()]
    if running := instance.notes.running.values():
        columns["running"] = ["yes" if job in running else "" for job in instance.jobs]
    if instance.notes.calendar or not instance.is_plain:
        verdicts = np.where(late_even_if_first(evaluation), "yes", "no")
        columns["late_even_if_first"] = np.where(evaluation.tardiness > 0, verdicts, "").tolist()
    if any(instance.downtime):
        lost = downtime_within(evaluation, evaluation.free_from, evaluation.finish)
        columns["downtime"] = [time or "" for time in lost.tolist()]
    if instance.has_services:
        ends = zip(evaluation.serviced, evaluation.service_until.tolist(), strict=True)
        columns["service"] = ["yes" if serviced else "" for serviced in evaluation.serviced]
        columns["service_until"] = [end if serviced else "" for serviced, end in ends]
    if instance.notes.calendar:
        times = Times(evaluation)
        for name in _MOMENTS.keys() & columns.keys():
            if name == "due":
                dates = times.due_minutes()
            else:
                dates = times.minutes([float(cell or 0) for cell in columns[name]], _MOMENTS[name])
            columns[name] = [
                cell if date is None or cell == "" else Dated(f"{date:%Y-%m-%d %H:%M}")
                for cell, date in zip(columns[name], dates, strict=True)
            ]
        columns["days_late"] = ["" if days is None else days for days in times.days_late()]
    hidden = () if shows_lateness(instance) else _LATENESS
    own = [name for name in SCHEDULE_COLUMNS if name in columns and name not in hidden]
    headers = {}
    for label, texts in labels_of(instance).items():
        headers[label] = protect(_as_label(label), from_formulas=not for_workbook)
        cells = (texts.get(job, "") for job in instance.jobs)
        columns[headers[label]] = list(cells) if for_workbook else names(cells)
    header = _column_order(instance, own, headers, for_workbook)
    return [list(header), *([columns[name][job] for name in header] for job in order)]


def opening_rows(instance: Instance) -> list[list[Cell]]:
    """Return a machines' table of the state in which a dated plan finds them.

    The next day's plan needs it for a machine that has begun no job by then.
    """
    calendar = instance.notes.calendar
    assert calendar is not None
    dates = calendar.minutes_at(instance.ready, begins=False)
    ready = zip(instance.ready, dates, strict=True)
    columns: dict[str, list[Cell]] = {
        "performance": list(map(Percent, instance.performance)),
        "ready": [Dated(f"{date:%Y-%m-%d %H:%M}") if time and date else "" for time, date in ready],
    }
    for field in "machine", "set_up_for", "mounted":
        names = instance.machines if field == "machine" else getattr(instance, field)
        columns[field] = [protect(name or "", from_formulas=False) for name in names]
    fields = ("machine", "performance", "ready", "set_up_for", "mounted")
    header = [field for field in fields if any(columns[field])]
    return [list(header), *map(list, zip(*(columns[field] for field in header), strict=True))]


def _column_order(
    instance: Instance, own: list[str], labels: dict[str, str], for_workbook: bool
) -> list[str]:
    """Return the headers. A workbook is for people, so its times stand before most labels."""
    split = own.index("job") + 1
    if not for_workbook:
        return [*own[:split], *labels.values(), *own[split:]]
    leading, trailing = ([labels[label] for label in part] for part in split_labels(instance))
    printed = [name for name in _PRINTED if name in own]
    next_to_them = [name for name in ("weight", "tool_wait", "late_even_if_first") if name in own]
    others = [name for name in own[split:] if name not in (*printed, *next_to_them)]
    return [*own[:split], *leading, *printed, *next_to_them, *trailing, *others]


def _as_label(header: str) -> str:
    """A label's header must not be read back as a part of the schedule."""
    heading = parse_heading(header)
    is_read = heading.role in ("machine", "position", "start") or heading.phrase in ORDERS
    is_taken = key(header) in (*map(key, SCHEDULE_COLUMNS), *SERVICES)
    return f"note: {header}" if is_read or is_taken else header
