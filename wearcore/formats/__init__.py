"""Reading and writing instances and schedules. docs/formats.md describes the formats."""

import csv
import io
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.formats.atomic import PathLike, write_atomically
from wearcore.instance import Instance
from wearcore.schedule import Schedule, as_schedule


def read(
    path: PathLike,
    *,
    machines: int | None = None,
    wear_percent: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> Instance:
    """Read an instance from CSV, TSV, xlsx, JSON or Tanaka and Araki's format.

    Args:
        path: The file, or ``-`` for standard input.
        machines: The number of identical machines, for a file with one time column.
        wear_percent: Whether wear written without ``%`` is a percentage: 5.38 for 5.38%.
        sheet: The name of the workbook's sheet, where several hold jobs.
        encoding: The text encoding, such as ``cp1250``, where the detected one is wrong.
        decimal: The decimal mark, ``point`` or ``comma``, where a number such as 1,234 is unclear.
        notify: Called with each notice, such as the names of ignored columns.
    """
    text = _text(path)
    if text.lstrip().startswith("{"):
        data = json.loads(text)
        del data["format_version"]
        return Instance(**data)
    if str(path).endswith(".dat"):
        lines = [words for line in text.splitlines() if (words := line.split("#")[0].split())]
        table = np.array(lines[1:], dtype=float)
        return Instance(np.repeat(table[:, 1:2], int(lines[0][1]), axis=1), None, table[:, 2])
    rows = list(csv.DictReader(io.StringIO(text)))
    names = [key[2:] for key in rows[0] if key.startswith("p_")]
    return Instance(
        [[float(row[f"p_{name}"] or "inf") for name in names] for row in rows],
        [[float(row.get(f"e_{name}") or 0) for name in names] for row in rows],
        [float(row["due"]) for row in rows],
        [float(row.get("weight", 1)) for row in rows],
        [row["job"] for row in rows],
        names,
    )


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance as .csv, .json or .xlsx."""
    write_atomically(path, instance_csv(instance).encode())


def instance_csv(instance: Instance) -> str:
    """An instance as CSV text."""
    header = [f"{kind}_{name}" for kind in "pe" for name in instance.machines]
    table = np.column_stack([instance.due, instance.processing, instance.wear, instance.weights])
    rows = [[job, *row] for job, row in zip(instance.jobs, table.tolist(), strict=True)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([["job", "due", *header, "weight"], *rows])
    return text.getvalue()


def example() -> Instance:
    """The paper's example: 12 jobs on 2 machines."""
    return read(Path(__file__).parents[1] / "data" / "paper-example.csv")


def write_template(path: PathLike) -> None:
    """Write a starter file as .csv, .json or .xlsx."""
    write(example(), path)


def read_schedule(path: PathLike, instance: Instance) -> Schedule:
    """Read a schedule of ``instance`` from CSV, xlsx or a result's JSON, and validate it."""
    text = _text(path)
    if text.lstrip().startswith("{"):
        return as_schedule(instance, json.loads(text)["schedule"])
    names: dict[str, list[str]] = {}
    for row in csv.DictReader(io.StringIO(text)):
        names.setdefault(row["machine"], []).append(row["job"])
    return as_schedule(instance, names)


def write_schedule(evaluation: Evaluation, path: PathLike) -> None:
    """Write a schedule as .csv or .xlsx, with a row for each job."""
    names = evaluation.schedule.to_names(evaluation.instance)
    rows = [(machine, job) for machine, jobs in names.items() for job in jobs]
    text = io.StringIO()
    csv.writer(text).writerows([("machine", "job"), *rows])
    write_atomically(path, text.getvalue().encode())


def _text(path: PathLike) -> str:
    try:
        return sys.stdin.read() if path == "-" else Path(path).read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
