"""A table from an evaluated schedule."""

from collections.abc import Iterable

from wearcore.evaluation import Evaluation
from wearfiles.cells.rows import Cell, Dated, Percent
from wearfiles.tables.names import protect
from wearfiles.tables.versions import SCHEDULE_COLUMNS

# Whether each column of moments is a beginning, which comes after a pause in the work.
_MOMENTS = {"start": True, "release": True} | dict.fromkeys(
    ("finish", "due", "busy_until", "service_until"), False
)
TIME_COLUMNS = (*_MOMENTS, "tardiness", "waiting")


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
        "due": instance.due.tolist(),
        "tardiness": evaluation.tardiness.tolist(),
        "weight": instance.weights.tolist(),
        "performance": list(map(share, evaluation.performance)),
        "performance_after": list(map(share, evaluation.performance_after)),
    }
    if not instance.is_plain:
        columns |= {
            "release": instance.release.tolist(),
            "busy_until": evaluation.free_from.tolist(),
            "waiting": (evaluation.start - evaluation.available).tolist(),
            "format_version": [instance.format_version] * instance.num_jobs,
        }
    if instance.has_services:
        ends = zip(evaluation.serviced, evaluation.available.tolist(), strict=True)
        columns["service"] = ["yes" if serviced else "" for serviced in evaluation.serviced]
        columns["service_until"] = [end if serviced else "" for serviced, end in ends]
    if calendar := instance.notes.calendar:
        for name in _MOMENTS.keys() & columns.keys():
            hours = [float(cell or 0) for cell in columns[name]]
            dates = calendar.minutes_at(hours, begins=_MOMENTS[name])
            columns[name] = [
                cell if date is None or cell == "" else Dated(f"{date:%Y-%m-%d %H:%M}")
                for cell, date in zip(columns[name], dates, strict=True)
            ]
    header = [name for name in SCHEDULE_COLUMNS if name in columns]
    return [list(header), *([columns[name][job] for name in header] for job in order)]
