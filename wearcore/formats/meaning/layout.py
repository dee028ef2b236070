"""Which column of an instance's table gives what."""

from collections import Counter
from dataclasses import dataclass, replace

from wearcore.errors import InputError, SizeError
from wearcore.formats.cells.rows import listed, shown
from wearcore.formats.meaning.leftovers import OR_IGNORE, account_for_leftovers, name_pattern
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import PHRASES, TOTALS, Role, fold, key
from wearcore.limits import MAX_MACHINES

_TIME_UNITS = ("seconds", "minutes", "hours", "shifts", "days", "weeks")


@dataclass(frozen=True)
class Layout:
    """Column numbers. ``wear`` is empty, or has an entry for each of ``times``.

    ``machines`` names the ``times``, and is empty if there is one time column for all machines.
    ``machine`` is set in the long layout.
    """

    job: int
    due: int
    weight: int | None
    machine: int | None
    machines: list[str]
    times: list[int]
    wear: list[int]
    release: int | None

    @property
    def numeric(self) -> list[int]:
        optional = [column for column in (self.weight, self.release) if column is not None]
        return [self.due, *self.times, *self.wear, *optional]


def find_layout(table: Table) -> Layout:
    job = table.required("job", "the job's name")
    due = table.required("due", "the due date")
    weight = table.only(table.having("weight"), "the weight")
    _adopt_bare_machines(table)
    _adopt_lone_time(table)
    time, own_times = _split(table, "time")
    wear, own_wear = _split(table, "wear")
    machine = None
    if time is None:
        times = _machine_times(table, own_times, own_wear)
    else:
        machine = table.only(table.having("machine"), "the machine")
        for column in own_times:
            if table.headings[column].phrase in ("p", "") or table.headings[column].leads:
                raise _two_kinds(table, "times", time, column)
        if own_times and machine is None:
            raise _two_kinds(table, "times", time, own_times[0])
        times = [time]
    if wear is not None and own_wear:
        raise _two_kinds(table, "wear", wear, own_wear[0])
    layout = Layout(
        job,
        due,
        weight,
        machine,
        [name for column in times if (name := table.headings[column].machine)],
        times,
        _machine_wear(table, times, own_wear) if wear is None else [wear] * len(times),
        _release(table),
    )
    used = {job, *layout.numeric, *([] if machine is None else [machine])}
    account_for_leftovers(table, used, times, has_wear=bool(layout.wear))
    _check_units(table, [due, *times, *([] if layout.release is None else [layout.release])])
    return layout


def _release(table: Table) -> int | None:
    columns = [c for c in table.having("release") if table.has_numbers(c) or table.is_empty(c)]
    return min(
        columns, key=lambda c: PHRASES["release"].index(table.headings[c].phrase), default=None
    )


def _adopt_bare_machines(table: Table) -> None:
    """Beside "wear Lathe", a column headed just "Lathe" holds the times."""
    timed = {fold(h.machine) for h in table.headings if h.role == "time" and h.machine}
    worn = {fold(h.machine) for h in table.headings if h.role == "wear" and h.machine} - timed
    for column, heading in enumerate(table.headings):
        if heading.role is None and heading.text and fold(heading.text) in worn:
            table.headings[column] = replace(heading, role="time", machine=heading.text)


def _adopt_lone_time(table: Table) -> None:
    """A lone "Estimated time" is the one time column, not that of a machine called Estimated."""
    columns = [column for column in table.having("time") if not _is_prose(table, column)]
    if len(columns) == 1 and _is_guess(table, columns[0]):
        table.headings[columns[0]] = replace(table.headings[columns[0]], machine=None)


def _is_guess(table: Table, column: int) -> bool:
    """Whether only the wording of its header suggests that a time column is a machine's."""
    name = table.headings[column].machine or ""
    worn = {key(table.headings[wear].machine or "") for wear in table.having("wear")} - {""}
    is_marked = table.headings[column].phrase == "p" or any(map(str.isdigit, name))
    return not is_marked and key(name) not in worn


def _split(table: Table, role: Role) -> tuple[int | None, list[int]]:
    """The column that serves all machines, and those that each serve one."""
    columns = table.having(role)
    shared = [column for column in columns if table.headings[column].machine is None]
    own = [c for c in columns if c not in shared and not _is_prose(table, c)]
    return table.only(shared, f"the {role}"), own


def _is_prose(table: Table, column: int) -> bool:
    """Whether a header such as "e-mail" only happens to look like a machine's."""
    heading = table.headings[column]
    if heading.machine is None or heading.phrase == "p" or any(map(str.isdigit, heading.text)):
        return False
    if table.has_numbers(column) or table.is_empty(column):
        return False
    twins = [other for other in table.headings if other.machine == heading.machine]
    kin = [other for other in table.headings if other.phrase == heading.phrase]
    return len(twins) == 1 and (heading.role == "wear" or len(kin) == 1)


def _two_kinds(table: Table, noun: str, shared: int, own: int) -> InputError:
    return table.error(
        f"{table.label(shared)} gives {noun} for all machines, and {table.label(own)} for one; "
        f"delete one of them, {OR_IGNORE}"
    )


def _machine_times(table: Table, columns: list[int], wear: list[int]) -> list[int]:
    """Those of ``columns`` that belong to machines. "Cooling time" beside "p_M1" does not."""
    if not columns:
        raise table.missing("processing times", "head one p_<machine> for each machine, as p_M1")
    headings = {column: table.headings[column] for column in columns}
    styles = Counter((heading.phrase, heading.leads) for heading in headings.values())
    usual = ("p", True) if ("p", True) in styles else styles.most_common(1)[0][0]
    sure = {c for c, heading in headings.items() if (heading.phrase, heading.leads) == usual}
    patterns = {name_pattern(headings[column].machine or "") for column in sure}
    worn = {fold(table.headings[column].machine or "") for column in wear}
    times = []
    for column, heading in headings.items():
        name = heading.machine or ""
        if key(name) in TOTALS and not heading.quoted:
            cause = f"is this a machine? If so put its name in single quotes, {OR_IGNORE}"
            raise table.error(cause, column=column)
        if column in sure or name_pattern(name) in patterns or fold(name) in worn:
            times.append(column)
        elif heading.leads or usual[0] != "p":
            cause = f"is {shown(name)} a machine? If so head it {shown('p_' + name)}, {OR_IGNORE}"
            raise table.error(cause, column=column)
    if len(times) > MAX_MACHINES:
        raise SizeError(
            f"{table.place}: {len(times):,} machines is more than the limit of {MAX_MACHINES:,}"
        )
    _refuse_twins(table, times, "times")
    if guessed := [column for column in times if _is_guess(table, column)]:
        table.notify(f"{table.place}: took {table.labels(guessed)} each for a machine's times")
    return times


def _refuse_twins(table: Table, columns: list[int], noun: str) -> None:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for column in columns:
        heading = table.headings[column]
        exact.setdefault(name := heading.machine or "", []).append(column)
        if not heading.quoted:
            loose.setdefault(fold(name), []).append(column)
    for name, twins in [*exact.items(), *loose.items()]:
        table.only(twins, f"the {noun} of machine {shown(name)} (a duplicate)")


def _machine_wear(table: Table, times: list[int], wear: list[int]) -> list[int]:
    """The wear column of each time column."""
    if not wear:
        return []
    _refuse_twins(table, wear, "wear")
    names = {column: table.headings[column].machine or "" for column in (*times, *wear)}
    partners: dict[int, int] = {}
    for column in wear:
        name = names[column]
        matches = (
            [time for time in times if names[time] == name]
            or [time for time in times if fold(names[time]) == fold(name)]
            or [time for time in times if key(names[time]) == key(name) != ""]
        )
        if len(matches) != 1 or matches[0] in partners:
            raise table.error(
                f"machine {shown(name)} has wear but no times; add or correct the column "
                f"{shown('p_' + name)}, or delete this one. The times are in {table.labels(times)}",
                column=column,
            )
        partners[matches[0]] = column
    for time in times:
        if time not in partners:
            unknown = [h.text for h in table.headings if h.role is None and h.text]
            raise table.error(
                f"machine {shown(names[time])} has no wear column, though others do; "
                f"add {shown('e_' + names[time])}, with 0 for no wear"
                + (f". Is one of these misspelt: {listed(unknown)}?" if unknown else ""),
                column=time,
            )
    return [partners[time] for time in times]


def _check_units(table: Table, columns: list[int]) -> None:
    units = {u: c for c in columns if (u := table.headings[c].unit) in _TIME_UNITS}
    if len(units) > 1:
        stated = " but ".join(f"{table.label(c)} is in {unit}" for unit, c in units.items())
        raise table.error(f"{stated}; convert the times and due dates to one unit")
