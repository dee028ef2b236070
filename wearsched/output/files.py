"""Saves a schedule, or a fit of wear, in the format that the file's suffix names.

An *outcome* is the ``Result`` of a solve, or the ``Evaluation`` of any schedule. matplotlib and
openpyxl are slow to load, so they are imported only for the formats that need them.
"""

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
from wearsched.output.fit_output import write_fit
from wearsched.output.planner_facts import planner_facts
from wearsched.output.rows import schedule_rows
from wearsched.output.summary import Outcome, evaluation_of, facts, title_and_lead, warnings_of
from wearsched.output.text import shorten, visible

if TYPE_CHECKING:
    from wearsched.fitting import Fit

SUFFIXES = (".csv", ".xlsx", ".json", ".png", ".svg", ".html")
_LONGEST_SUMMARY_CELL = 2_500


def write_result(result: "Outcome | Fit", path: PathLike) -> None:
    """Save a result, or an evaluated schedule, as ``--out`` does. The write is atomic.

    ``.csv``, ``.xlsx`` and ``.json`` hold the schedule, and ``read_schedule`` reads them back.
    ``.png`` and ``.svg`` hold its Gantt chart, and ``.html`` a page with the chart and the tables.
    A ``Fit`` goes to ``.json``, ``.png`` or ``.svg``.
    """
    if hasattr(result, "curves"):  # This tells a Fit without importing the fitting code.
        write_fit(cast("Fit", result), path)
    else:
        _write_plan(result, path)


def _write_plan(result: Outcome, path: PathLike) -> None:
    """Write the schedule, its chart or its web page, as the suffix of ``path`` asks."""
    evaluation = evaluation_of(result)
    match _checked_suffix(path):
        case ".csv":
            rows = schedule_rows(evaluation, for_workbook=False)
            write_as(path, {".csv": lambda: csv_bytes(rows)})
        case ".xlsx":
            from wearsched.output.workbook import plan_workbook

            write_as(path, {".xlsx": lambda: plan_workbook(evaluation, _summary_rows(result))})
        case ".json":
            write_atomically(path, json_text(result).encode())
        case ".html":
            from wearsched.output.page import page_html

            write_atomically(path, page_html(result).encode())
        case ".svg":
            from wearsched.output.gantt.image import gantt_svg

            write_atomically(path, gantt_svg(result).encode())
        case ".png":
            from wearsched.output.gantt.image import gantt_png

            write_atomically(path, gantt_png(result))


def check_destination(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise ``InputError`` if ``write_result`` would fail, or would replace one of ``inputs``."""
    _checked_suffix(path)
    check_writable(path, inputs)


def json_text(outcome: Outcome) -> str:
    """Return the JSON object that ``--json`` prints. It is ASCII, and so survives any console."""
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
    """Return the rows of the workbook's summary sheet, each a heading and a text."""
    title, lead = title_and_lead(outcome)
    warnings = [("Warning", text.removeprefix("Warning: ")) for text in warnings_of(outcome)]
    rows = [
        ("Summary", title),
        *warnings,
        ("Lateness" if needs_due_dates(outcome.instance.objective) else "In brief", lead),
        *planner_facts(outcome).items(),
        *facts(outcome).items(),
        ("Read from", visible(outcome.instance.notes.summary)),
    ]
    return [(label, shorten(text, _LONGEST_SUMMARY_CELL)) for label, text in rows if text]


def _checked_suffix(path: PathLike) -> str:
    """Return the path's suffix in lower case, or raise ``InputError`` if it names no format."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(SUFFIXES)}")
    return suffix
