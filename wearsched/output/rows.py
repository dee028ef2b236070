"""A schedule as the rows of a CSV file or a sheet, which ``read_schedule`` reads back."""

from collections.abc import Iterable, Mapping

from wearcore.evaluation import Evaluation
from wearcore.instance import NEVER, Instance
from wearfiles.cells.rows import Cell, Dated, Percent
from wearfiles.tables.headings import parse_heading
from wearfiles.tables.names import protect
from wearfiles.tables.versions import SCHEDULE_COLUMNS
from wearfiles.tables.vocabulary import ORDERS, SERVICES, key
from wearsched.output.pauses import downtime_within
from wearsched.output.times import Times

# Whether each column of moments is a beginning, which comes after a pause in the work.
_MOMENTS = {"start": True, "release": True} | dict.fromkeys(
    ("finish", "due", "busy_until", "service_until"), False
)
TIME_COLUMNS = (*_MOMENTS, "tardiness", "waiting", "changeover", "downtime")


def labels_of(instance: Instance) -> Mapping[str, Mapping[str, str]]:
    """By header and then by job. The family is one of them."""
    pairs, labels = zip(instance.jobs, instance.family or (), strict=False), instance.notes.labels
    families = {job: family for job, family in pairs if family}
    is_known = instance.family == instance.jobs or families in labels.values()
    return labels if is_known or not families else {**labels, "family": families}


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
    header = [name for name in SCHEDULE_COLUMNS if name in columns]
    for label, texts in reversed(list(labels_of(instance).items())):
        name = protect(_as_label(label), from_formulas=not for_workbook)
        cells = (texts.get(job, "") for job in instance.jobs)
        columns[name] = list(cells) if for_workbook else names(cells)
        header.insert(header.index("job") + 1, name)
    return [list(header), *([columns[name][job] for name in header] for job in order)]


def _as_label(header: str) -> str:
    """A label's header must not be read back as a part of the schedule."""
    heading = parse_heading(header)
    is_read = heading.role in ("machine", "position", "start") or heading.phrase in ORDERS
    is_taken = key(header) in (*map(key, SCHEDULE_COLUMNS), *SERVICES)
    return f"note: {header}" if is_read or is_taken else header
