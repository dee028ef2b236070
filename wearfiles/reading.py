"""Reading instances, schedules and logs."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from wearcore.atomic import PathLike
from wearcore.errors import InputError, MachineError
from wearcore.instance import OBJECTIVES, Instance, checked_objective
from wearcore.notes import Notes, Warned
from wearcore.schedule import Schedule, as_schedule, without_gone_jobs
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import Notify, listed, shown
from wearfiles.content import Content, Opener
from wearfiles.machines import gather_machines
from wearfiles.meaning.changeover_table import ChangeoverTable
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.date_column import date_order
from wearfiles.meaning.doubts import warn_of_names
from wearfiles.meaning.earlier_plan import NEEDS_DATES, EarlierPlan
from wearfiles.meaning.fitted import Fitted
from wearfiles.meaning.floor import Floor
from wearfiles.meaning.instance_table import check_machine_count, instance_from_table
from wearfiles.meaning.json_files import instance_from_json
from wearfiles.meaning.log_table import LOG_ROLES, Log, LogHints, log_from_table
from wearfiles.meaning.schedule_table import schedule_from_table, stated_tardiness
from wearfiles.meaning.tooling import copies_in_shop_file
from wearfiles.tables.hints import Hints, Pairs, column_roles, priority_weights, wanted_values
from wearfiles.tables.shop_file import ShopFile, as_path, read_shop_file
from wearfiles.tables.table import Table
from wearfiles.tables.working_time import Day, Days, working_time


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
    closed: Days = None,
    dates: str | None = None,
    shop: PathLike | None = None,
    changeover: float | PathLike | Frame | Mapping[Any, Any] | None = None,
    fit: PathLike | None = None,
    continue_from: PathLike | Frame | None = None,
    objective: str | None = None,
) -> Instance:
    """Read an instance from CSV, TSV, xlsx, JSON, a format of the literature or a DataFrame.

    The instance's ``notes`` say how it was read, and hold the warnings that results carry on.

    Args:
        path: The file, ``-`` for standard input, or a pandas DataFrame.
        machines: The number of identical machines, for a file with one time column. Or the
            machines' table, with columns such as ``machine``, ``ready`` and ``service``.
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
        closed: A holiday or a range, or a list of them.
        dates: ``day-first``, ``month-first`` or ``year-first``, where the file does not show it.
        shop: A shop file, whose keys stand for the keywords that are not given.
        changeover: One time for any change of family, as in ``0:30``, or ``{from: {to: time}}``,
            or a file with a from-to matrix.
        fit: The JSON from ``fit``. It gives the wear by family, each machine's bias, and its
            performance unless that is stated.
        continue_from: An earlier dated plan, as CSV or xlsx. It gives each machine's state at
            ``start``, unless that is stated. ``solve`` then keeps the running jobs first, and
            begins from the rest of that plan.
        objective: What to minimise, in place of what the file says: ``tardiness``, ``late-jobs``,
            ``completion`` or ``makespan``. The last two need no due dates.

    Raises:
        InputError: The file is unreadable, invalid, ambiguous or past a limit.
    """
    return read_jobs(path, locals(), notify)


def read_jobs(
    path: PathLike | Frame,
    keywords: Mapping[str, Any],
    notify: Notify | None,
    default_objective: str = OBJECTIVES[0],
) -> Instance:
    """Read as ``read`` does with these keywords, with an objective for where none is stated."""
    given = {name: value for name, value in keywords.items() if value is not None}
    warnings: dict[str, None] = {}

    def tell(notice: str) -> None:
        if notice not in warnings and notify:
            notify(notice)
        if isinstance(notice, Warned):
            warnings[str(notice)] = None

    standing = read_shop_file(given["shop"], tell) if "shop" in given else ShopFile()
    options = standing.options | {k: v for k, v in given.items() if v is not False}
    if "changeover" in given:
        options["changeover"] = as_path(given["changeover"], Path())
    try:
        instance = _instance(*open_jobs(path, options, standing, tell, default_objective), tell)
    except InputError as error:
        flags = re.findall(r"--(\w+)", str(error))
        for key in (key for key in flags if key in standing.options and key not in given):
            raise type(error)(f"{error} (in {standing.name}, the key {key!r})") from None
        raise
    return instance.replace(notes=replace(instance.notes, warnings=tuple(warnings)))


def open_jobs(
    path: PathLike | Frame,
    options: dict[str, Any],
    shop: ShopFile,
    notify: Notify,
    default_objective: str = OBJECTIVES[0],
) -> tuple[Content, Hints, Floor]:
    """``options`` are keywords of ``read``."""
    option, machines = options.get, options.get("machines")
    count = None if isinstance(machines, str | os.PathLike | Frame) else machines
    decimal = {".": "point", ",": "comma"}.get(option("decimal", ""), option("decimal"))
    choices = wanted_values(option("only")), priority_weights(option("priority")), option("dates")
    time = working_time(option("start"), option("hours"), option("closed"), option("dates"), notify)
    columns, percent = column_roles(option("column"), shop.columns), option("wear_percent", False)
    hints = Hints(count, percent, decimal, columns, *choices, *time, shop.name, bool(shop.columns))
    objective = checked_objective(options["objective"]) if "objective" in options else None
    hints = replace(hints, objective=objective, default_objective=default_objective)
    opener = Opener({"job", "due", "time"}, notify, hints, option("sheet"), option("encoding"))
    content = opener.open(path)
    earlier = None
    if option("continue_from") is not None:
        earlier = _earlier_plan(options["continue_from"], hints, notify)
    tables, roster = gather_machines(opener, content, shop, machines, earlier)
    changeovers = list(_changeovers(opener, content, option("changeover"), shop))
    fitted = None if option("fit") is None else Fitted(options["fit"], notify)
    hints = replace(
        hints, machines=count or content.machine_count, objective=objective or content.objective
    )
    return content, hints, Floor(tables, roster, changeovers, fitted, shop.copies, earlier)


def _earlier_plan(path: PathLike | Frame, hints: Hints, notify: Notify) -> EarlierPlan:
    if hints.calendar is None:
        raise InputError("--continue-from needs --start, to say when the new plan begins")
    name, table, opening, *_ = Opener({"job", "machine"}, notify, Hints()).open(path)
    if not isinstance(table, Table):
        raise InputError(f"{name} has no dates; {NEEDS_DATES}")
    sheet = None if opening is None else Table(opening, notify, "machines")
    return EarlierPlan(table, sheet, hints)


def _changeovers(
    opener: Opener, content: Content, given: object, shop: ShopFile
) -> Iterator[list[ChangeoverTable]]:
    """The shop file's, then the jobs file's, and then machines' own. --changeover replaces two."""

    def opened(place: str, rule: object, owner: str | None = None) -> Iterator[ChangeoverTable]:
        for found in () if rule is None else opener.open_changeovers(place, rule):
            yield ChangeoverTable(found, opener.notify, opener.hints.decimal, owner)

    is_option = given is not shop.options.get("changeover")
    if content.changeovers and given is not None:
        outcome = "give way to --changeover" if is_option else f"go before those of {shop.name}"
        opener.notify(f"{content.name}: its own changeovers {outcome}")
    yield list(opened("--changeover" if is_option else f"{shop.name}", given))
    own = () if is_option else content.changeovers
    yield [ChangeoverTable(each, opener.notify, opener.hints.decimal, None) for each in own]
    for name, rule in shop.changeovers.items():
        yield list(opened(f"{shop.name}, [machines.{shown(name)}]", rule, name))


def _instance(content: Content, hints: Hints, floor: Floor, notify: Notify) -> Instance:
    name, main, *_ = content
    if isinstance(main, Table):
        is_ours = all(h.text == h.role or h.phrase in ("p", "e") for h in main.headings)
        if hints.shop and not hints.columns and not is_ours:
            main.warn(f"{hints.shop} has no [columns], so they were guessed; 'init' drafts them")
        return instance_from_table(main, hints, floor)
    own = main if isinstance(main, Instance) else instance_from_json(name, main, hints, notify)
    try:
        instance = own.with_objective(hints.objective)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    check_machine_count(name, instance.num_machines, hints.machines)
    if hints.wear_percent and instance.wear.any():
        form = "this format is a factor" if isinstance(main, Instance) else "JSON is a fraction"
        raise InputError(f"{name}: wear in {form}; leave out --wear-percent")
    if hints.columns or hints.only or hints.priority:
        raise InputError(f"{name} is no table; leave out --column, --only and --priority")
    if floor.roster.source and (odd := set(instance.machines) - set(floor.roster.names)):
        raise InputError(f"{name}: {floor.roster.source} names no machine {listed(sorted(odd))}")
    tables = [each.table for each in floor.tables]
    order = date_order(hints, tables[0], floor.dated) if tables else None
    hints, calendars = floor.working_time(hints, order, machines := list(instance.machines))
    notes = Notes(unit="hours" if hints.calendar else None, calendar=hints.calendar)
    values = floor.arguments(machines, clock := Clock(hints, floor.timed, order), instance)
    if tuple(values["changeover"]) == instance.changeover:
        del values["changeover"]  # Given anew, they would be checked anew.
    standing = copies_in_shop_file(hints.shop, floor.copies, instance.tools.names)
    values["copies"] = standing | dict(instance.copies)
    try:
        instance = instance.replace(notes=notes, **values)
    except MachineError as error:
        raise floor.locate(error) from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    warn_of_names(name, instance, notify)
    return floor.completed(instance, clock, calendars, notify)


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
    notify = notify or _stay_silent
    content = _open_schedule(path, instance, notify)
    return _schedule(content, instance, notify, partial or outdated, outdated)


def read_initial(path: PathLike, instance: Instance, notify: Notify) -> tuple[Instance, Schedule]:
    """Return the instance, with a note of how late an outdated plan had its jobs, and that plan."""
    content = _open_schedule(path, instance, notify)
    schedule = _schedule(content, instance, notify, partial=True, outdated=True)
    if instance.notes.earlier_tardiness is None and isinstance(content.main, Table):
        notes = replace(instance.notes, earlier_tardiness=stated_tardiness(content.main))
        instance = instance.replace(notes=notes)
    return instance, schedule


def _open_schedule(path: PathLike | Frame, instance: Instance, notify: Notify) -> Content:
    names = (*instance.jobs, *instance.machines)
    return Opener({"job", "machine"}, notify, Hints(), names=names).open(path)


def _schedule(
    opened: Content, instance: Instance, notify: Notify, partial: bool, outdated: bool
) -> Schedule:
    name, content, *_ = opened
    if isinstance(content, Table):
        return schedule_from_table(content, instance, partial, outdated)
    if not isinstance(content, dict) or content.keys() >= {"processing", "due"}:
        raise InputError(f"{name} holds no schedule, from machine name to job names")
    made_for = content.get("objective")
    if made_for in OBJECTIVES and made_for != instance.objective:
        cure = f"to keep that, add --objective {made_for}"
        notify(f"{name} was made for {made_for}, and is judged by {instance.objective}; {cure}")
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


def read_log(path: PathLike | Frame, options: dict[str, Any], notify: Notify) -> Log:
    """``options`` are those keywords of ``read`` that make sense for a log."""
    option = options.get
    working_time(None, None, None, option("dates"), notify)
    decimal = {".": "point", ",": "comma"}.get(option("decimal", ""), option("decimal"))
    columns = column_roles(option("column"), {}, LOG_ROLES)
    only = wanted_values(option("only"))
    hints = LogHints(decimal=decimal, columns=columns, only=only, date_order=option("dates"))
    opener = Opener(
        {"machine", "standard", "actual"}, notify, hints, option("sheet"), option("encoding")
    )
    return log_from_table(opener.open_log(path), hints)


def example() -> Instance:
    """The paper's example: 12 jobs on 2 machines."""
    with resources.as_file(resources.files("wearfiles") / "data" / "paper-example.csv") as path:
        return read(path).replace(notes=None)


def _stay_silent(notice: str) -> None:
    """The library prints nothing unless asked."""
