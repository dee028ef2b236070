"""Reading instances and schedules. The content decides the format, not the file's name."""

import numbers
import os
from dataclasses import replace
from importlib import resources

from wearcore.errors import InputError, SizeError
from wearcore.formats.cells.decoding import decode
from wearcore.formats.cells.delimited import readings
from wearcore.formats.cells.numerals import MARKS
from wearcore.formats.cells.rows import Notify, Row, listed
from wearcore.formats.cells.source import PathLike, Source, load
from wearcore.formats.meaning.instance_table import check_machine_count, instance_from_table
from wearcore.formats.meaning.json_files import (
    instance_from_json,
    is_json,
    parse_json,
    records_sheet,
)
from wearcore.formats.meaning.machine_table import MachineTable
from wearcore.formats.meaning.schedule_table import schedule_from_table
from wearcore.formats.meaning.tanaka import instance_from_tanaka, is_tanaka
from wearcore.formats.tables.found import Found
from wearcore.formats.tables.header_search import find_in_text, find_in_workbook, set_machines_apart
from wearcore.formats.tables.machine_search import divert_machines, find_machines
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import Role
from wearcore.instance import Instance
from wearcore.limits import MAX_MACHINES
from wearcore.schedule import Schedule, as_schedule, without_gone_jobs

_INSTANCE_ROLES: set[Role] = {"job", "due", "time"}
_SCHEDULE_ROLES: set[Role] = {"job", "machine"}


def read(
    path: PathLike,
    *,
    machines: int | PathLike | None = None,
    wear_percent: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Notify | None = None,
) -> Instance:
    """Read an instance from CSV, TSV, xlsx, JSON or Tanaka and Araki's format.

    Args:
        path: The file, or ``-`` for standard input.
        machines: The number of identical machines, for a file with one time column. Or a file
            with the machines' table: ``machine``, ``ready``, ``performance`` and ``service``.
        wear_percent: Whether wear written without ``%`` is a percentage: 5.38 for 5.38%.
        sheet: The name of the workbook's sheet, where several hold jobs.
        encoding: The text encoding, such as ``cp1250``, where the detected one is wrong.
        decimal: The decimal mark, ``point`` or ``comma``, where a number such as 1,234 is unclear.
        notify: Called with each notice, such as the names of ignored columns.

    Raises:
        InputError: The file is unreadable, invalid, ambiguous or past a limit.
    """
    decimal, notify = (
        {".": "point", ",": "comma"}.get(decimal or "", decimal),
        notify or _stay_silent,
    )
    count = None if isinstance(machines, str | os.PathLike) else machines
    _check_options(count, decimal)
    source = load(path)
    content, found = _parse(source, _INSTANCE_ROLES, sheet, encoding, notify)
    if isinstance(machines, str | os.PathLike):
        if found:
            notify(f"{source.name}: its machines' table gives way to {os.fspath(machines)}")
        found = _find_machines(load(machines), encoding, notify)
    floor = MachineTable(Table(found, notify, "machines"), decimal) if found else None
    if isinstance(content, Table):
        return instance_from_table(content, count, wear_percent, decimal, floor)
    if isinstance(content, Instance):
        instance = content
    else:
        instance = instance_from_json(source.name, content, notify)
    check_machine_count(source.name, instance.num_machines, count)
    if wear_percent and instance.wear.any():
        raise InputError(f"{source.name}: wear in JSON is a fraction; leave out --wear-percent")
    return floor.apply(instance) if floor else instance


def read_schedule(
    path: PathLike,
    instance: Instance,
    *,
    notify: Notify | None = None,
    partial: bool = False,
    outdated: bool = False,
) -> Schedule:
    """Read a schedule of ``instance`` from CSV, xlsx or JSON, and validate it.

    Only machines, jobs, their order and services are read. ``notify`` is called with each notice.
    A ``partial`` schedule may leave jobs out. An ``outdated`` one may also name jobs that have
    gone, which are dropped.
    """
    source, notify, partial = load(path), notify or _stay_silent, partial or outdated
    names = (*instance.jobs, *instance.machines)
    content, _ = _parse(source, _SCHEDULE_ROLES, None, None, notify, names)
    if isinstance(content, Table):
        return schedule_from_table(content, instance, partial, outdated)
    if not isinstance(content, dict) or content.keys() >= {"processing", "due"}:
        raise InputError(f"{source.name} holds no schedule, from machine name to job names")
    for part in content, content.get("schedule"):
        if isinstance(part, dict) and "format_version" not in instance.machines:
            part.pop("format_version", None)
    try:
        content, gone = without_gone_jobs(instance, content) if outdated else (content, [])
        if gone:
            notify(f"{source.name}: dropped as no longer among the jobs: {listed(gone)}")
        return as_schedule(instance, content, partial)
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
) -> tuple[object, Found | None]:
    """A ``Table``, an ``Instance`` in Tanaka and Araki's format, or the content of JSON.

    With it comes the machines' table, if the file has one.
    """
    machines = None
    if source.is_workbook:
        from wearcore.formats.cells.workbook import sheets

        others, machines = set_machines_apart(source.name, sheets(source))
        if machines and not others:
            raise InputError(
                f"{source.name} holds only the machines' table, which is for --machines"
            )
        found = find_in_workbook(source.name, others, needed, sheet, notify)
    elif sheet is not None:
        raise InputError(f"{source.name} is not a workbook; leave out --sheet")
    elif is_json(source, text := decode(source, encoding, notify, names)):
        data = parse_json(source.name, text)
        if not isinstance(data, list):
            return data, None
        found = find_in_text([records_sheet(source.name, data)], needed)
    elif is_tanaka(text):
        return instance_from_tanaka(source.name, text), None
    else:
        found = find_in_text(readings(source.name, text), needed)
    before: list[Row] = []
    after: list[Row] = []
    above, below = list(divert_machines(found.above, before)), divert_machines(found.below, after)
    table = Table(replace(found, above=above, below=below), notify)
    for rows in filter(None, (before, after)):
        if machines:
            raise InputError(
                f"{table.place}, row {rows[0].number}: a second machines' table; keep one"
            )
        machines = find_machines(found.sheet, rows)
    return table, machines


def _find_machines(source: Source, encoding: str | None, notify: Notify) -> Found:
    if source.is_workbook:
        from wearcore.formats.cells.workbook import sheets

        candidates = sheets(source)
    else:
        candidates = readings(source.name, decode(source, encoding, notify, ()))
    for sheet in candidates:
        if found := find_machines(sheet, sheet.rows):
            return found
    raise InputError(
        f"{source.name}: found no header row such as machine,ready,performance,service"
    )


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
