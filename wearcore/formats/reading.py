"""Reading instances and schedules. The content decides the format, not the file's name."""

import numbers
from importlib import resources

from wearcore.errors import InputError, SizeError
from wearcore.formats.cells.decoding import decode
from wearcore.formats.cells.delimited import readings
from wearcore.formats.cells.numerals import MARKS
from wearcore.formats.cells.rows import Notify
from wearcore.formats.cells.source import PathLike, Source, load
from wearcore.formats.meaning.instance_table import check_machine_count, instance_from_table
from wearcore.formats.meaning.json_files import (
    instance_from_json,
    is_json,
    parse_json,
    records_sheet,
)
from wearcore.formats.meaning.schedule_table import schedule_from_table
from wearcore.formats.meaning.tanaka import instance_from_tanaka, is_tanaka
from wearcore.formats.tables.header_search import find_in_text, find_in_workbook
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import Role
from wearcore.instance import Instance
from wearcore.limits import MAX_MACHINES
from wearcore.schedule import Schedule, as_schedule

_INSTANCE_ROLES: set[Role] = {"job", "due", "time"}
_SCHEDULE_ROLES: set[Role] = {"job", "machine"}


def read(
    path: PathLike,
    *,
    machines: int | None = None,
    wear_percent: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Notify | None = None,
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

    Raises:
        InputError: The file is unreadable, invalid, ambiguous or past a limit.
    """
    _check_options(machines, decimal := {".": "point", ",": "comma"}.get(decimal or "", decimal))
    notify = notify or _stay_silent
    source = load(path)
    content = _parse(source, _INSTANCE_ROLES, sheet, encoding, notify)
    if isinstance(content, Table):
        return instance_from_table(content, machines, wear_percent, decimal)
    if isinstance(content, Instance):
        instance = content
    else:
        instance = instance_from_json(source.name, content, notify)
    check_machine_count(source.name, instance.num_machines, machines)
    if wear_percent and instance.wear.any():
        raise InputError(f"{source.name}: wear in JSON is a fraction; leave out --wear-percent")
    return instance


def read_schedule(path: PathLike, instance: Instance, *, notify: Notify | None = None) -> Schedule:
    """Read a schedule of ``instance`` from CSV, xlsx or JSON, and validate it.

    Only machines, jobs and their order are read. ``notify`` is called with each notice.
    """
    source = load(path)
    names = (*instance.jobs, *instance.machines)
    content = _parse(source, _SCHEDULE_ROLES, None, None, notify or _stay_silent, names)
    if isinstance(content, Table):
        return schedule_from_table(content, instance)
    if isinstance(content, dict) and isinstance(content.get("schedule"), dict):
        content = content["schedule"]
    if not isinstance(content, dict) or content.keys() >= {"processing", "due"}:
        raise InputError(f"{source.name} holds no schedule, from machine name to job names")
    if "format_version" not in instance.machines:
        content.pop("format_version", None)
    try:
        return as_schedule(instance, content)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def example() -> Instance:
    """The paper's example: 12 jobs on 2 machines."""
    with resources.as_file(resources.files("wearcore") / "data" / "paper-example.csv") as path:
        return read(path)


def _parse(
    source: Source,
    needed: set[Role],
    sheet: str | None,
    encoding: str | None,
    notify: Notify,
    names: tuple[str, ...] = (),
) -> object:
    """A ``Table``, an ``Instance`` in Tanaka and Araki's format, or the content of JSON."""
    if source.is_workbook:
        from wearcore.formats.cells.workbook import sheets

        return Table(find_in_workbook(source.name, sheets(source), needed, sheet, notify), notify)
    if sheet is not None:
        raise InputError(f"{source.name} is not a workbook; leave out --sheet")
    text = decode(source, encoding, notify, names)
    if is_json(source, text):
        data = parse_json(source.name, text)
        if not isinstance(data, list):
            return data
        candidates = [records_sheet(source.name, data)]
    elif is_tanaka(text):
        return instance_from_tanaka(source.name, text)
    else:
        candidates = readings(source.name, text)
    return Table(find_in_text(candidates, needed), notify)


def _check_options(machines: int | None, decimal: str | None) -> None:
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"decimal must be point or comma, not {decimal!r}")
    if machines is None:
        return
    if not isinstance(machines, numbers.Integral) or machines < 1:
        raise InputError(f"machines must be a whole number, 1 or more, not {machines!r}")
    if machines > MAX_MACHINES:
        raise SizeError(f"{machines:,} machines is more than the limit of {MAX_MACHINES:,}")


def _stay_silent(notice: str) -> None:
    """The library prints nothing unless asked."""
