"""Reading instances and schedules."""

import os
from collections.abc import Iterable
from dataclasses import replace
from importlib import resources

from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.notes import Notes, Warned
from wearcore.schedule import Schedule, as_schedule, without_gone_jobs
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import Notify, listed
from wearfiles.content import Content, Opener
from wearfiles.meaning.instance_table import check_machine_count, instance_from_table
from wearfiles.meaning.json_files import instance_from_json
from wearfiles.meaning.machine_table import MachineTable
from wearfiles.meaning.schedule_table import schedule_from_table
from wearfiles.tables.hints import (
    Day,
    Hints,
    Pairs,
    column_roles,
    priority_weights,
    wanted_values,
    working_time,
)
from wearfiles.tables.table import Table


def read(
    path: PathLike | Frame,
    *,
    machines: int | PathLike | Frame | None = None,
    wear_percent: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Notify | None = None,
    column: Pairs = None,
    only: Pairs = None,
    priority: Pairs = None,
    start: Day | None = None,
    hours: str | Iterable[str] | None = None,
    closed: Day | Iterable[Day] | None = None,
    dates: str | None = None,
) -> Instance:
    """Read an instance from CSV, TSV, xlsx, JSON, Tanaka and Araki's format or a DataFrame.

    The instance's ``notes`` say how it was read, and hold the warnings that results carry on.

    Args:
        path: The file, ``-`` for standard input, or a pandas DataFrame.
        machines: The number of identical machines, for a file with one time column. Or the
            machines' table: ``machine``, ``ready``, ``performance`` and ``service``.
        wear_percent: Whether wear written without ``%`` is a percentage: 5.38 for 5.38%.
        sheet: The name of the workbook's sheet, where several hold jobs.
        encoding: The text encoding, such as ``cp1250``, where the detected one is wrong.
        decimal: The decimal mark, ``point`` or ``comma``, where a number such as 1,234 is unclear.
        notify: Called with each notice and warning, such as the names of ignored columns.
        column: Role to header, as in ``{"time": "Std hours", "ignore": ["W", "H"]}``.
        only: Header to the values whose rows are planned: ``{"status": ["open", "released"]}``.
        priority: Each value of the priority column to its weight: ``{"high": 3, "low": 1}``.
            These three also take the command line's ``"KEY=VALUE"``, or a list of those.
        start: When the plan begins, or ``now``. Needed for calendar dates.
        hours: The working time, as in ``Mon-Fri 08:00-16:00``, or a list of shifts.
        closed: A holiday, or a list of them.
        dates: ``day-first``, ``month-first`` or ``year-first``, where the file does not show it.

    Raises:
        InputError: The file is unreadable, invalid, ambiguous or past a limit.
    """
    warnings: dict[str, None] = {}

    def tell(notice: str) -> None:
        if notice not in warnings and notify:
            notify(notice)
        if isinstance(notice, Warned):
            warnings[str(notice)] = None

    machines_table = machines if isinstance(machines, str | os.PathLike | Frame) else None
    hints = Hints(
        None if isinstance(machines, str | os.PathLike | Frame) else machines,
        wear_percent,
        {".": "point", ",": "comma"}.get(decimal or "", decimal),
        column_roles(column),
        wanted_values(only),
        priority_weights(priority),
        dates,
        *working_time(start, hours, closed, dates),
    )
    opener = Opener({"job", "due", "time"}, tell, hints, sheet, encoding)
    content = opener.open(path)
    if machines_table is not None:
        if content.machines:
            tell(f"{content.name}: its own machines' table gives way to that of --machines")
        content = content._replace(machines=opener.open_machines(machines_table))
    instance = _instance(content, hints, tell)
    return instance.replace(notes=replace(instance.notes, warnings=tuple(warnings)))


def _instance(content: Content, hints: Hints, notify: Notify) -> Instance:
    name, main, found, count = content
    floor = MachineTable(Table(found, notify, "machines"), hints.decimal) if found else None
    if isinstance(main, Table):
        return instance_from_table(main, replace(hints, machines=hints.machines or count), floor)
    instance = main if isinstance(main, Instance) else instance_from_json(name, main, notify)
    check_machine_count(name, instance.num_machines, hints.machines)
    if hints.wear_percent and instance.wear.any():
        raise InputError(f"{name}: wear in JSON is a fraction; leave out --wear-percent")
    if hints.columns or hints.only or hints.priority:
        raise InputError(f"{name} is no table; leave out --column, --only and --priority")
    instance = floor.apply(instance, hints) if floor else instance
    return instance.replace(
        notes=Notes(unit="hours" if hints.calendar else None, calendar=hints.calendar)
    )


def read_schedule(
    path: PathLike | Frame,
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
    notify, partial = notify or _stay_silent, partial or outdated
    names = (*instance.jobs, *instance.machines)
    name, content, *_ = Opener({"job", "machine"}, notify, Hints(), names=names).open(path)
    if isinstance(content, Table):
        return schedule_from_table(content, instance, partial, outdated)
    if not isinstance(content, dict) or content.keys() >= {"processing", "due"}:
        raise InputError(f"{name} holds no schedule, from machine name to job names")
    for part in content, content.get("schedule"):
        if isinstance(part, dict) and "format_version" not in instance.machines:
            part.pop("format_version", None)
    try:
        content, gone = without_gone_jobs(instance, content) if outdated else (content, [])
        if gone:
            notify(f"{name}: dropped as no longer among the jobs: {listed(gone)}")
        return as_schedule(instance, content, partial)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def example() -> Instance:
    """The paper's example: 12 jobs on 2 machines."""
    with resources.as_file(resources.files("wearfiles") / "data" / "paper-example.csv") as path:
        return read(path).replace(notes=None)


def _stay_silent(notice: str) -> None:
    """The library prints nothing unless asked."""
