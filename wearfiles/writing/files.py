"""Writing instances. The suffix of the path decides the format."""

import csv
import json
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path

from wearcore.atomic import PathLike, write_atomically
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearfiles.cells.delimited import csv_bytes, csv_text
from wearfiles.cells.rows import Cell
from wearfiles.tables.versions import GUIDE_TITLE
from wearfiles.writing.instance_json import instance_json
from wearfiles.writing.instance_rows import changeover_rows, instance_rows, machine_rows


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance as .csv, .json or .xlsx. ``read`` gives it back exactly."""
    _write_instance(instance, instance.format_version, path, {})


def instance_csv(instance: Instance) -> str:
    """An instance as CSV text."""
    return csv_text(_csv_rows(instance, instance.format_version))


def write_template(path: PathLike) -> None:
    """Write a starter file as .csv, .json or .xlsx."""
    data = resources.files("wearfiles") / "data"
    starter = Instance(**json.loads((data / "starter.json").read_text()))
    guide = csv.reader((data / "guide.csv").read_text().splitlines())
    _write_instance(starter, 2, path, {GUIDE_TITLE: [[*row] for row in guide]})


def _csv_rows(instance: Instance, version: int) -> list[list[Cell]]:
    tables = _tables(instance, version, for_workbook=False).values()
    return [row for rows in tables for row in ([], *rows)][1:]


def _tables(instance: Instance, version: int, for_workbook: bool) -> dict[str, list[list[Cell]]]:
    tables = {
        "Jobs": instance_rows(instance, version, for_workbook=for_workbook),
        "Machines": machine_rows(instance, for_workbook=for_workbook) if version > 1 else [],
        "Changeovers": changeover_rows(instance, for_workbook=for_workbook),
    }
    return {title: rows for title, rows in tables.items() if rows}


def _write_instance(
    instance: Instance, version: int, path: PathLike, more: dict[str, list[list[Cell]]]
) -> None:
    def workbook() -> bytes:
        from wearfiles.writing.workbook import workbook_bytes

        return workbook_bytes(_tables(instance, version, for_workbook=True) | more)

    formats = {
        ".csv": lambda: csv_bytes(_csv_rows(instance, version)),
        ".json": lambda: instance_json(instance, version).encode(),
        ".xlsx": workbook,
    }
    write_as(path, formats)


def write_as(path: PathLike, formats: Mapping[str, Callable[[], bytes]]) -> None:
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(formats)}")
    try:
        data = formats[suffix]()
    except UnicodeEncodeError:
        raise InputError(f"cannot write {path}: a name has half of a Unicode character") from None
    write_atomically(path, data)
