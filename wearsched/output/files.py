"""Saving a schedule in the format that the file's suffix names."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from milp.result import Result
from wearcore.atomic import PathLike, check_writable, write_atomically
from wearcore.errors import InputError
from wearcore.instance import needs_due_dates
from wearfiles.cells.delimited import csv_bytes
from wearfiles.writing.files import write_as
from wearsched.output.answers import answers
from wearsched.output.fit_output import write_fit
from wearsched.output.rows import schedule_rows
from wearsched.output.summary import Outcome, evaluation_of, facts, verdict, warnings_of
from wearsched.output.text import shorten, visible

if TYPE_CHECKING:
    from wearsched.fitting import Fit

SUFFIXES = (".csv", ".xlsx", ".json", ".png", ".svg", ".html")


def write_result(result: "Outcome | Fit", path: PathLike) -> None:
    """Save a result, or an evaluated schedule, as ``--out`` does. The write is atomic.

    ``.csv``, ``.xlsx`` and ``.json`` hold the schedule, and ``read_schedule`` reads them back.
    ``.png`` and ``.svg`` hold its Gantt chart, and ``.html`` a page with the chart and the tables.
    A ``Fit`` goes to ``.json``, ``.png`` or ``.svg``.
    """
    if hasattr(result, "curves"):
        write_fit(cast("Fit", result), path)
    else:
        _write_plan(result, path)


def _write_plan(result: Outcome, path: PathLike) -> None:
    evaluation = evaluation_of(result)
    match _suffix(path):
        case ".csv":
            write_as(
                path, {".csv": lambda: csv_bytes(schedule_rows(evaluation, for_workbook=False))}
            )
        case ".xlsx":
            from wearsched.output.sheets import plan_workbook

            write_as(path, {".xlsx": lambda: plan_workbook(evaluation, _summary_rows(result))})
        case ".json":
            write_atomically(path, json_text(result).encode())
        case ".html":
            from wearsched.output.page import page_html

            write_atomically(path, page_html(result).encode())
        case ".svg":
            from wearsched.output.image import gantt_svg

            write_atomically(path, gantt_svg(result).encode())
        case ".png":
            from wearsched.output.image import gantt_png

            write_atomically(path, gantt_png(result))


def check_destination(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise ``InputError`` if ``write_result`` would fail, or would replace one of ``inputs``."""
    _suffix(path)
    check_writable(path, inputs)


def json_text(outcome: Outcome) -> str:
    """The object of ``--json``. It is ASCII, and so survives any console."""
    if isinstance(outcome, Result):
        data = outcome.to_dict()
    else:
        data = {
            "format_version": outcome.instance.format_version,
            "status": "feasible",
            "objective": outcome.instance.objective,
            "value": outcome.value,
            "total_tardiness": outcome.total_tardiness,
            "mean_tardiness": outcome.mean_tardiness,
            "warnings": list(outcome.warnings),
            **({} if outcome.risk is None else {"risk": outcome.risk.to_dict()}),
            **outcome.schedule.to_dict(outcome.instance),
        }
    return json.dumps(data, indent=2) + "\n"


def _summary_rows(outcome: Outcome) -> list[tuple[str, str]]:
    title, lead = verdict(outcome)
    warnings = [("Warning", text.removeprefix("Warning: ")) for text in warnings_of(outcome)]
    read = visible(evaluation_of(outcome).instance.notes.summary)
    rows = [
        ("Summary", title),
        *warnings,
        ("Lateness" if needs_due_dates(outcome.instance.objective) else "In brief", lead),
        *answers(outcome).items(),
        *facts(outcome).items(),
        ("Read from", read),
    ]
    return [(label, shorten(text, 2_500)) for label, text in rows if text]


def _suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(SUFFIXES)}")
    return suffix
