"""Reading instances, schedules and logs: the options are merged, the files opened, and then read.

A *shop file* holds the options that stay the same from day to day. The *hints* are the options that
say how to read a table, and the *floor* is all that is said of the machines. ``notify`` takes each
notice for the user, and a notice that is ``Warned`` may change the answer.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from wearcore.atomic import PathLike
from wearcore.errors import InputError, MachineError, OptionError
from wearcore.instance import OBJECTIVES, Instance, checked_objective
from wearcore.notes import Notes, Warned
from wearcore.schedule import Schedule, as_schedule, without_gone_jobs
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import Notify, listed, shown
from wearfiles.content import Content, Opener
from wearfiles.machines import gather_machines
from wearfiles.meaning.date_column import find_date_order
from wearfiles.meaning.fitted import Fitted
from wearfiles.meaning.jobs.doubts import warn_of_names
from wearfiles.meaning.jobs.grid import check_machine_count
from wearfiles.meaning.jobs.instance import instance_from_table
from wearfiles.meaning.jobs.tools import copies_in_shop_file
from wearfiles.meaning.json_files import instance_from_json
from wearfiles.meaning.log_table import LOG_ROLES, Log, LogHints, log_from_table
from wearfiles.meaning.plans.earlier_plan import NEEDS_DATES, EarlierPlan
from wearfiles.meaning.plans.schedule_table import schedule_from_table, stated_tardiness
from wearfiles.meaning.shop.changeover_table import ChangeoverTable
from wearfiles.meaning.shop.floor import ShopFloor
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.found import FoundTable, read_table
from wearfiles.tables.hints import (
    Hints,
    KeyValueOption,
    column_roles,
    priority_weights,
    wanted_values,
)
from wearfiles.tables.shop_file import ShopFile, as_path, read_shop_file
from wearfiles.tables.table import RowKind, Table
from wearfiles.tables.vocabulary import Role
from wearfiles.tables.working_time import Day, Days, check_date_order, read_calendar, read_shifts


def read(
    path: PathLike | Frame,
    *,
    machines: int | PathLike | Frame | None = None,
    wear_percent: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Notify | None = None,
    column: KeyValueOption = None,
    only: KeyValueOption = None,
    priority: KeyValueOption = None,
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
    warnings: dict[str, None] = {}  # an ordered set

    def tell(notice: str) -> None:
        """Pass a notice on, unless it repeats a warning, and keep the warnings."""
        if notice not in warnings and notify:
            notify(notice)
        if isinstance(notice, Warned):
            warnings[str(notice)] = None

    shop = read_shop_file(given["shop"], tell) if "shop" in given else ShopFile()
    options = shop.options | {name: value for name, value in given.items() if value is not False}
    if "changeover" in given:
        options["changeover"] = as_path(given["changeover"], Path())
    try:
        content, hints, floor = open_jobs(path, options, shop, tell, default_objective)
        if isinstance(content.main, Table):
            _warn_of_guessed_columns(content.main, hints)
            instance = instance_from_table(content.main, hints, floor)
        else:
            instance = _own_instance(content, hints, floor, tell)
            instance = _on_floor(content.name, instance, hints, floor, tell)
    except OptionError as error:
        for option in error.options:
            if option in shop.options and option not in given:
                raise InputError(f"{error} (in {shop.name}, the key {option!r})") from None
        raise
    return instance.replace(notes=replace(instance.notes, warnings=tuple(warnings)))


def open_jobs(
    path: PathLike | Frame,
    options: dict[str, Any],
    shop: ShopFile,
    notify: Notify,
    default_objective: str = OBJECTIVES[0],
) -> tuple[Content, Hints, ShopFloor]:
    """Open the jobs file, and every other that the options name. They are keywords of ``read``."""
    hints = _hints(options, shop, notify, default_objective)
    needed: set[Role] = {"job", "due", "time"}
    opener = Opener(needed, notify, hints, options.get("sheet"), options.get("encoding"))
    content = opener.open(path)
    earlier = None
    if options.get("continue_from") is not None:
        earlier = _earlier_plan(options["continue_from"], hints, notify)
    tables, roster = gather_machines(opener, content, shop, options.get("machines"), earlier)
    floor = ShopFloor(
        tables=tables,
        roster=roster,
        changeover_sources=_changeover_sources(opener, content, options.get("changeover"), shop),
        fitted=None if options.get("fit") is None else Fitted(options["fit"], notify),
        copies=shop.copies,
        earlier=earlier,
    )
    hints = replace(
        hints,
        num_machines=hints.num_machines or content.num_machines,
        objective=hints.objective or content.objective,
    )
    return content, hints, floor


def _hints(
    options: dict[str, Any], shop: ShopFile, notify: Notify, default_objective: str
) -> Hints:
    """Return the options that say how to read the jobs' table, checked."""
    machines = options.get("machines")
    date_order = options.get("dates")
    only = wanted_values(options.get("only"))
    priority = priority_weights(options.get("priority"))
    check_date_order(date_order)
    shifts = read_shifts(options.get("hours"))
    calendar = read_calendar(
        options.get("start"), shifts, options.get("closed"), date_order, notify
    )
    hints = Hints(
        num_machines=None if isinstance(machines, str | os.PathLike | Frame) else machines,
        wear_percent=options.get("wear_percent", False),
        decimal=_decimal_name(options.get("decimal")),
        columns=column_roles(options.get("column"), shop.columns),
        only=only,
        priority=priority,
        date_order=date_order,
        shifts=shifts,
        calendar=calendar,
        shop=shop.name,
        shop_names_columns=bool(shop.columns),
        default_objective=default_objective,
    )
    if "objective" in options:
        return replace(hints, objective=checked_objective(options["objective"]))
    return hints


def _decimal_name(given: str | None) -> str | None:
    """Return ``point`` or ``comma`` for that mark itself, and anything else as it is."""
    return {".": "point", ",": "comma"}.get(given or "", given)


def _earlier_plan(path: PathLike | Frame, hints: Hints, notify: Notify) -> EarlierPlan:
    """Read the plan that ``--continue-from`` names."""
    if hints.calendar is None:
        raise InputError("--continue-from needs --start, to say when the new plan begins")
    content = Opener({"job", "machine"}, notify, Hints()).open(path)
    if not isinstance(content.main, Table):
        raise OptionError(f"{content.name} has no dates; {NEEDS_DATES}", "start")
    machines = None
    if content.machines is not None:
        machines = read_table(content.machines, notify, RowKind.MACHINES)
    return EarlierPlan(content.main, machines, hints)


def _changeover_sources(
    opener: Opener, content: Content, given: object, shop: ShopFile
) -> list[list[ChangeoverTable]]:
    """Return the tables of changeovers from each source, of which a later goes before an earlier.

    The sources are the shop file's key, the jobs file, and each machine's own key. ``given`` is
    that first key, or else ``--changeover``, which replaces the first two.
    """

    def read_all(found: Iterable[FoundTable], owner: str | None = None) -> list[ChangeoverTable]:
        """Read these tables, which are for all machines unless they have an owner."""
        return [ChangeoverTable(each, opener.notify, opener.hints.decimal, owner) for each in found]

    is_option = given is not shop.options.get("changeover")
    sources = []
    if given is not None:
        if content.changeovers:
            outcome = "give way to --changeover" if is_option else f"go before those of {shop.name}"
            opener.notify(f"{content.name}: its own changeovers {outcome}")
        place = "--changeover" if is_option else f"{shop.name}"
        sources.append(read_all(opener.open_changeovers(place, given)))
    if not is_option:
        sources.append(read_all(content.changeovers))
    for machine, rule in shop.changeovers.items():
        place = f"{shop.name}, [machines.{shown(machine)}]"
        sources.append(read_all(opener.open_changeovers(place, rule), machine))
    return sources


def _warn_of_guessed_columns(table: Table, hints: Hints) -> None:
    """Warn if there is a shop file, yet nothing declares the columns and they are not our own."""
    are_ours = all(h.text == h.role or h.phrase in ("p", "e") for h in table.headings)
    if hints.shop and not hints.columns and not are_ours:
        table.warn(f"{hints.shop} has no [columns], so they were guessed; 'init' drafts them")


def _own_instance(content: Content, hints: Hints, floor: ShopFloor, notify: Notify) -> Instance:
    """Return the instance of a file that is no table, and refuse the options that misfit it."""
    name = content.name
    main = content.main
    own = main if isinstance(main, Instance) else instance_from_json(name, main, hints, notify)
    try:
        instance = own.with_objective(hints.objective)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    check_machine_count(name, instance.num_machines, hints.num_machines)
    if hints.wear_percent and instance.wear.any():
        form = "this format is a factor" if isinstance(main, Instance) else "JSON is a fraction"
        raise InputError(f"{name}: wear in {form}; leave out --wear-percent")
    if hints.columns or hints.only or hints.priority:
        cause = f"{name} is no table; leave out --column, --only and --priority"
        raise OptionError(cause, "only", "priority")
    if floor.roster.source and (odd := set(instance.machines) - set(floor.roster.names)):
        raise InputError(f"{name}: {floor.roster.source} names no machine {listed(sorted(odd))}")
    return instance


def _on_floor(
    name: str, instance: Instance, hints: Hints, floor: ShopFloor, notify: Notify
) -> Instance:
    """Return the instance of the file with this name, with all that the floor says of machines."""
    machines = list(instance.machines)
    date_order = None
    if floor.tables:
        date_order = find_date_order(hints, floor.tables[0].table, floor.dated_cells)
    calendar, calendars = floor.calendars(hints, date_order, machines)
    time_reader = TimeReader(replace(hints, calendar=calendar), floor.timed_columns, date_order)
    keywords = floor.machine_keywords(machines, time_reader, instance)
    if tuple(keywords["changeover"]) == instance.changeover:
        del keywords["changeover"]  # Given anew, they would be checked anew.
    standing_copies = copies_in_shop_file(hints.shop, floor.copies, instance.tools.names)
    keywords["copies"] = standing_copies | dict(instance.copies)
    notes = Notes(unit="hours" if calendar else None, calendar=calendar)
    try:
        instance = instance.replace(notes=notes, **keywords)
    except MachineError as error:
        raise floor.locate(error) from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    warn_of_names(name, instance, notify)
    return floor.completed(instance, time_reader, calendars, notify)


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
    return _read_schedule(path, instance, notify, partial or outdated, outdated)[0]


def read_initial(path: PathLike, instance: Instance, notify: Notify) -> tuple[Instance, Schedule]:
    """Return the instance, with a note of how late an outdated plan had its jobs, and that plan."""
    schedule, table = _read_schedule(path, instance, notify, partial=True, outdated=True)
    if instance.notes.earlier_tardiness is None and table is not None:
        notes = replace(instance.notes, earlier_tardiness=stated_tardiness(table))
        instance = instance.replace(notes=notes)
    return instance, schedule


def _read_schedule(
    path: PathLike | Frame, instance: Instance, notify: Notify, partial: bool, outdated: bool
) -> tuple[Schedule, Table | None]:
    """Return a file's schedule, and the table that it was read from unless the file is JSON."""
    names = (*instance.jobs, *instance.machines)
    name, main, *_ = Opener({"job", "machine"}, notify, Hints(), names=names).open(path)
    if isinstance(main, Table):
        return schedule_from_table(main, instance, partial, outdated)
    if not isinstance(main, dict) or main.keys() >= {"processing", "due"}:
        raise InputError(f"{name} holds no schedule, from machine name to job names")
    made_for = main.get("objective")
    if made_for in OBJECTIVES and made_for != instance.objective:
        cure = f"to keep that, add --objective {made_for}"
        notify(f"{name} was made for {made_for}, and is judged by {instance.objective}; {cure}")
    for part in main, main.get("schedule"):
        if isinstance(part, dict) and "format_version" not in instance.machines:
            part.pop("format_version", None)
    try:
        main, gone = without_gone_jobs(instance, main) if outdated else (main, [])
        if gone:
            notify(f"{name}: dropped as no longer among the jobs: {listed(gone)}")
        return as_schedule(instance, main, partial), None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_log(path: PathLike | Frame, options: dict[str, Any], notify: Notify) -> Log:
    """Read a machine log. ``options`` are those keywords of ``read`` that make sense for one."""
    check_date_order(options.get("dates"))
    hints = LogHints(
        decimal=_decimal_name(options.get("decimal")),
        columns=column_roles(options.get("column"), {}, LOG_ROLES),
        only=wanted_values(options.get("only")),
        date_order=options.get("dates"),
    )
    needed: set[Role] = {"machine", "standard", "actual"}
    opener = Opener(needed, notify, hints, options.get("sheet"), options.get("encoding"))
    return log_from_table(opener.open_log(path), hints)


def example() -> Instance:
    """Return the paper's example: 12 jobs on 2 machines."""
    with resources.as_file(resources.files("wearfiles") / "data" / "paper-example.csv") as path:
        return read(path).replace(notes=None)


def _stay_silent(notice: str) -> None:
    """Drop a notice, since the library prints nothing unless asked."""
