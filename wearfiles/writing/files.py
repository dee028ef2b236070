"""Writing an instance to a file, in the format that the suffix of the file's name asks for."""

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

# The template shows the machines' table and the release times, which begin with this version.
_TEMPLATE_VERSION = 2


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance to a file, from which ``read`` gives it back exactly.

    The name must end in .csv, .json or .xlsx. An existing file is replaced only by a complete one.
    Raises ``InputError`` if the file cannot be written.
    """
    _write_instance(instance, instance.format_version, path, extra_sheets={})


def instance_csv(instance: Instance) -> str:
    """Return an instance as the text of a CSV file."""
    return csv_text(_csv_rows(instance, instance.format_version))


def write_template(path: PathLike) -> None:
    """Write a small instance for users to fill in, as .csv, .json or .xlsx.

    A workbook also gets a sheet that explains the columns.
    """
    data = resources.files("wearfiles") / "data"
    starter = Instance(**json.loads((data / "starter.json").read_text()))
    guide = csv.reader((data / "guide.csv").read_text().splitlines())
    _write_instance(starter, _TEMPLATE_VERSION, path, {GUIDE_TITLE: [[*row] for row in guide]})


def _csv_rows(instance: Instance, version: int) -> list[list[Cell]]:
    """Return the rows of all an instance's tables, with an empty row between two tables."""
    rows: list[list[Cell]] = []
    for table in _tables(instance, version, for_workbook=False).values():
        if rows:
            rows.append([])
        rows += table
    return rows


def _tables(instance: Instance, version: int, for_workbook: bool) -> dict[str, list[list[Cell]]]:
    """Return the tables that an instance needs in this version of the format, by their titles."""
    tables = {
        "Jobs": instance_rows(instance, version, for_workbook=for_workbook),
        "Machines": machine_rows(instance, for_workbook=for_workbook) if version > 1 else [],
        "Changeovers": changeover_rows(instance, for_workbook=for_workbook),
    }
    return {title: rows for title, rows in tables.items() if rows}


def _write_instance(
    instance: Instance, version: int, path: PathLike, extra_sheets: dict[str, list[list[Cell]]]
) -> None:
    """Write an instance in this version of the format. Only a workbook gets ``extra_sheets``."""

    def workbook() -> bytes:
        """Return the instance as a workbook. Only this format pays for importing openpyxl."""
        from wearfiles.writing.workbook import workbook_bytes

        return workbook_bytes(_tables(instance, version, for_workbook=True) | extra_sheets)

    formats = {
        ".csv": lambda: csv_bytes(_csv_rows(instance, version)),
        ".json": lambda: instance_json(instance, version).encode(),
        ".xlsx": workbook,
    }
    write_as(path, formats)


def write_as(path: PathLike, formats: Mapping[str, Callable[[], bytes]]) -> None:
    """Write a file atomically, in the format that its suffix asks for.

    ``formats`` maps each allowed suffix to a function that makes the content in that format.
    """
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(formats)}")
    try:
        data = formats[suffix]()
    except UnicodeEncodeError:
        raise InputError(f"cannot write {path}: a name has half of a Unicode character") from None
    write_atomically(path, data)
