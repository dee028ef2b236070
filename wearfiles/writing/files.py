"""Writing instances and schedules. The suffix of the path decides the format."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from wearcore.atomic import PathLike, write_atomically
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearfiles.cells.delimited import csv_bytes, csv_text
from wearfiles.cells.rows import Cell
from wearfiles.tables.template import GUIDE, GUIDE_TITLE, SUMMARY_TITLE, starter
from wearfiles.tables.versions import NEWEST_VERSION
from wearfiles.writing.instance_json import instance_json
from wearfiles.writing.instance_rows import instance_rows, machine_rows
from wearfiles.writing.schedule_rows import TIME_COLUMNS, schedule_rows


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance as .csv, .json or .xlsx. ``read`` gives it back exactly."""
    _write_instance(instance, instance.format_version, path, {})


def instance_csv(instance: Instance) -> str:
    """An instance as CSV text."""
    return csv_text(_csv_rows(instance, instance.format_version))


def write_template(path: PathLike) -> None:
    """Write a starter file as .csv, .json or .xlsx."""
    _write_instance(starter(), NEWEST_VERSION, path, {GUIDE_TITLE: GUIDE})


def write_schedule(
    evaluation: Evaluation, path: PathLike, summary: Sequence[Sequence[Cell]] = ()
) -> None:
    """Write a schedule as .csv or .xlsx, a row for each job. A workbook takes a ``summary``."""

    def workbook() -> bytes:
        from wearfiles.writing.workbook import Look, workbook_bytes

        rows = schedule_rows(evaluation, for_workbook=True)
        order = (job for jobs in evaluation.schedule for job in jobs)
        late = {row for row, job in enumerate(order, 1) if evaluation.tardiness[job]}
        horizon = float(evaluation.finish.max()) or 1.0
        places = "0." + "0" * min(12, max(2, 2 - math.floor(math.log10(horizon))))
        formats = dict.fromkeys(TIME_COLUMNS, places) | dict.fromkeys(
            ("performance", "performance_after"), "0.0%"
        )
        sheets = {"Schedule": rows, **({SUMMARY_TITLE: summary} if summary else {})}
        return workbook_bytes(sheets, {"Schedule": Look(formats, late)})

    _write(
        path,
        {
            ".csv": lambda: csv_bytes(schedule_rows(evaluation, for_workbook=False)),
            ".xlsx": workbook,
        },
    )


def _csv_rows(instance: Instance, version: int) -> list[list[Cell]]:
    rows = instance_rows(instance, version, for_workbook=False)
    return [*rows, [], *machine_rows(instance, for_workbook=False)] if version > 1 else rows


def _write_instance(
    instance: Instance, version: int, path: PathLike, more: dict[str, list[list[Cell]]]
) -> None:
    def workbook() -> bytes:
        from wearfiles.writing.workbook import workbook_bytes

        sheets = {"Jobs": instance_rows(instance, version, for_workbook=True)}
        if version > 1:
            sheets["Machines"] = machine_rows(instance, for_workbook=True)
        return workbook_bytes(sheets | more, {})

    formats = {
        ".csv": lambda: csv_bytes(_csv_rows(instance, version)),
        ".json": lambda: instance_json(instance, version).encode(),
        ".xlsx": workbook,
    }
    _write(path, formats)


def _write(path: PathLike, formats: Mapping[str, Callable[[], bytes]]) -> None:
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(formats)}")
    try:
        data = formats[suffix]()
    except UnicodeEncodeError:
        raise InputError(f"cannot write {path}: a name has half of a Unicode character") from None
    write_atomically(path, data)
