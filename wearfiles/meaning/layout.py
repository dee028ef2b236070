"""Which column of an instance's table gives what."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from wearcore.errors import InputError, SizeError
from wearcore.instance import needs_due_dates
from wearcore.limits import MAX_MACHINES
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.leftovers import refuse_if_misleading, unused_columns, why_it_matters
from wearfiles.meaning.long_layout import refuse_routings
from wearfiles.meaning.machine_table import Roster
from wearfiles.meaning.matching import name_pattern
from wearfiles.meaning.objective_column import objective_column, objective_in
from wearfiles.meaning.time_columns import adopt_machines, adopt_times, is_guess, is_prose
from wearfiles.meaning.tooling import says_no_tool
from wearfiles.meaning.units import holds_times, warn_of_qualifiers
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import name_of
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import REMAINING, ROUTINGS, TOTALS, Role, fold, key, says_none

_TIME_OF_DAY = re.compile(r"(?i)(\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?)?")
_PER_CYCLE = re.compile(r"(?i)cycle|ciclo|shot")
_DIMENSIONS = ("l", "h", "length", "height")


@dataclass(frozen=True)
class Layout:
    """Column numbers. ``wear`` is empty, or has an entry for each of ``times``.

    ``machines`` names the ``times``, and is empty if there is one time column for all machines.
    ``machine`` is set in the long layout. ``due`` is None only if the ``objective`` needs none.
    """

    objective: str
    job: int
    due: int | None
    weight: int | None
    machine: int | None
    machines: list[str]
    times: list[int]
    wear: list[int]
    release: int | None
    quantity: int | None
    setups: list[int | None]  # for each of ``times``
    flags: list[int]  # for each machine, whether the job can run there, beside one time column
    due_clock: list[int]  # a time of day that has joined the due date
    family: int | None
    tool: int | None
    copies: int | None
    wear_family: int | None
    cavities: int | None
    scrap: int | None
    objective_column: int | None
    labels: list[int] = field(default_factory=list)
    doubts: dict[int, str] = field(default_factory=dict)  # what each holds that is not used

    @property
    def timed(self) -> list[int]:
        return _given(self.due, self.release, *self.times, *self.setups)

    @property
    def numeric(self) -> list[int]:
        counts = self.quantity, self.cavities, self.scrap, self.copies
        return _given(*self.timed, *self.wear, self.weight, *counts)

    @property
    def named(self) -> list[int]:
        """The columns that say what kind of job each is."""
        return _given(self.family, self.tool, self.wear_family)


def _given(*columns: int | None) -> list[int]:
    return [column for column in dict.fromkeys(columns) if column is not None]


def find_layout(
    table: Table, hints: Hints, filters: list[int], roster: Roster, needs_families: bool
) -> Layout:
    due_clock = _join_date_and_time(table)
    stating = objective_column(table)
    objective = hints.objective_for(objective_in(table, stating))
    job = table.required("job", "the job's name")
    due = _due(table, objective)
    weight = _weight(table, hints)
    adopt_machines(table, roster.names)
    flags = adopt_times(table)
    time, own_times = _split(table, "time")
    wear, own_wear = _split(table, "wear")
    machine = None
    if time is None:
        times = _machine_times(table, own_times, own_wear)
    else:
        machine = None if flags else table.only(table.claiming("machine"), "the machine")
        for column in own_times:
            if table.headings[column].phrase in ("p", "") or table.headings[column].leads:
                raise _two_kinds(table, "times", time, column)
        if own_times and machine is None:
            raise _two_kinds(table, "times", time, own_times[0])
        times = [time]
    if wear is not None and own_wear:
        raise _two_kinds(table, "wear", wear, own_wear[0])
    names = [name for column in flags or times if (name := table.headings[column].machine)]
    wears = _machine_wear(table, times, own_wear) if wear is None else [wear] * len(times)
    tool = _tool(table)
    layout = Layout(
        objective=objective,
        job=job,
        due=due,
        weight=weight,
        machine=machine,
        machines=names,
        times=times,
        wear=wears,
        release=_release(table, hints),
        quantity=_quantity(table, times),
        setups=_setups(table, times),
        flags=flags,
        due_clock=due_clock,
        family=_family(table, tool, needs_families),
        tool=tool,
        copies=_copies(table, tool),
        wear_family=table.only(table.claiming("wear-family"), "the wear family"),
        cavities=_cavities(table, times),
        scrap=_scrap(table, times),
        objective_column=stating,
    )
    refuse_routings(table, job)
    warn_of_qualifiers(table, _given(weight, layout.quantity))
    for column in _given(layout.release, layout.scrap, *layout.setups):
        table.clear(column, says_none)
    used = {*_given(job, machine), *layout.named, *layout.numeric, *flags, *filters, *due_clock}
    spare = unused_columns(table, [*used, *_given(stating)])
    if hints.names_columns:
        if unnamed := [column for column in spare if not table.headings[column].declared]:
            cure = "add each to its [columns], if only as 'label' or 'ignore'"
            table.warn(f"{hints.shop} does not name {table.labels(unnamed)}, so unused; {cure}")
        spare = [column for column in spare if column not in unnamed]
    for column in spare:
        refuse_if_misleading(table, column, used, job)
    machines = {*roster.names, *roster.groups, *layout.machines}
    machines |= {f"M{n + 1}" for n in range(hints.machines or 0)}
    machines |= {name for column in _given(machine) for name in table.names(column)}
    reasons = {column: why_it_matters(table, column, job, machines) for column in spare}
    doubts = {column: reason for column, reason in reasons.items() if reason}
    if doubts:
        held = ", ".join(f"{table.label(column)} ({reason})" for column, reason in doubts.items())
        cure = "choose rows with --only, or give each a role with --column, if only label or ignore"
        table.warn(f"not used, but could matter: {held}; {cure}")
    labels = [c for c in spare if doubts.get(c, "few").startswith("few") and not table.is_empty(c)]
    quantities = _given(layout.quantity) or table.having("quantity")[:1]
    labels = _given(*labels, *quantities, *layout.named)
    labels = sorted(column for column in labels if table.headings[column].text)
    return replace(layout, labels=labels, doubts=doubts)


def _join_date_and_time(table: Table) -> list[int]:
    """Put a due time of day after the due date beside it. Returns the column that had it."""
    columns = table.claiming("due")
    if len(columns) == 2:
        for day, clock in columns, columns[::-1]:
            texts = [text_of(cell).strip() for cell in table.columns[clock]]
            if all(map(_TIME_OF_DAY.fullmatch, texts)) and any(
                map(looks_like_date, table.columns[day])
            ):
                table.columns[day] = tuple(
                    f"{name_of(cell)} {text}" if text and looks_like_date(cell) else cell
                    for cell, text in zip(table.columns[day], texts, strict=True)
                )
                table.headings[clock] = replace(table.headings[clock], role=None)
                return [clock]
    return []


def _due(table: Table, objective: str) -> int | None:
    columns = table.claiming("due")
    # Beside a due date, D is a depth and a deadline is something stricter.
    plain = [c for c in columns if table.headings[c].phrase not in ("d", "deadline")]
    column = table.only(plain or columns, "the due date")
    if not needs_due_dates(objective):
        return None if column is None or table.is_empty(column) else column
    if column is None:
        cure = "head one 'due' (only the objectives completion and makespan need none)"
        purpose = ", which late-jobs needs" if objective == "late-jobs" else ""
        raise table.missing(f"the due date{purpose}", "due", cure)
    return column


def _called_for(table: Table, role: Role, is_needed: bool) -> int | None:
    """Unless declared or needed, such a column is only a label, and the format's version stays."""
    columns = [c for c in table.claiming(role) if is_needed or table.headings[c].declared]
    return table.only(columns, f"the {role}")


def _family(table: Table, tool: int | None, is_needed: bool) -> int | None:
    """Return the column of families. Where one is needed and there is none, the tools serve."""
    column = _called_for(table, "family", is_needed or table.version >= 3)
    return tool if column is None and is_needed else column


def _tool(table: Table) -> int | None:
    column = _called_for(table, "tool", table.version >= 4)
    if column is not None and table.version < 4:
        table.clear(column, says_no_tool)
    return column


def _copies(table: Table, tool: int | None) -> int | None:
    column = _called_for(table, "copies", table.version >= 4)
    if column is not None and tool is None:
        raise table.missing("the tool, which copies need", "tool", "add one")
    return column


def _cavities(table: Table, times: list[int]) -> int | None:
    """Beside a cycle time they need no declaring. A time per piece may allow for them already."""
    headings = [table.headings[column] for column in times]
    is_cycle = all(h.per_piece and not h.per and _PER_CYCLE.search(h.text) for h in headings)
    return _of_pieces(table, "cavities", times, is_cycle)


def _scrap(table: Table, times: list[int]) -> int | None:
    """A percentage needs no declaring. A bare number may be a count of pieces."""
    is_share = all(
        table.headings[column].unit == "%" or any(map(has_percent, table.columns[column]))
        for column in table.having("scrap")
    )
    is_per_piece = any(table.headings[column].per_piece for column in times)
    return _of_pieces(table, "scrap", times, is_share and is_per_piece)


def _of_pieces(table: Table, role: Role, times: list[int], is_evident: bool) -> int | None:
    """Return the column of a role that only a time per piece can use."""
    column = _called_for(table, role, is_evident)
    if column is not None and not any(table.headings[time].per_piece for time in times):
        cure = f"say which is, as in {table.option('piece-time', times[0])}"
        raise table.error(f"no time is per piece, so this has no use; {cure}", column=column)
    return column


def _weight(table: Table, hints: Hints) -> int | None:
    columns = table.claiming("weight")
    if hints.priority:
        declared = [c for c in columns if table.headings[c].declared]
        columns = declared or table.claiming("priority") or columns
        if not columns:
            raise table.missing("the priority", "priority", "head one 'priority'")
    elif any(key(heading.text) in _DIMENSIONS for heading in table.headings):
        widths = [c for c in columns if table.headings[c].phrase == "w"]
        columns = [c for c in columns if c not in widths or table.headings[c].declared]
    return table.only(columns, "the weight")


def _release(table: Table, hints: Hints) -> int | None:
    def is_usable(column: int) -> bool:
        is_plain = table.headings[column].declared or table.is_empty(column)
        return is_plain or holds_times(table, column, dates=hints.calendar is not None)

    columns = list(filter(is_usable, table.claiming("release")))
    named = [c for c in columns if table.headings[c].phrase.startswith("release")]
    return table.only(named, "the release") if named else next(iter(columns), None)


def _quantity(table: Table, times: list[int]) -> int | None:
    for time in times:
        _check_batch(table, time)
    if not (per_piece := [column for column in times if table.headings[column].per_piece]):
        return None
    claims = table.claiming("quantity")
    guessed = [column for column in claims if not table.headings[column].declared]
    remaining = [column for column in guessed if table.headings[column].phrase in REMAINING]
    if (column := table.only(remaining or claims, "the quantity")) is None:
        if table.headings[per_piece[0]].per:
            raise table.missing("the quantity, which a rate needs", "quantity", "head one so")
        if (batch := table.headings[per_piece[0]].batch) > 1:
            meaning = f"the quantity, which a time per {batch:,} needs"
            raise table.missing(meaning, "quantity", "head one so")
        cure = "so each job is one piece; name it with --column quantity=HEADER"
        table.warn(f"{table.labels(per_piece)} is by piece, but no column gives a quantity, {cure}")
    return column


def _check_batch(table: Table, column: int) -> None:
    """Refuse, or warn of, a header whose number of pieces would be passed over."""
    heading = table.headings[column]
    if heading.phrase != "p" and re.match(r"(?i)(per|por)[\s_]*\d", heading.machine or ""):
        cure = "write the number of pieces in full, as in 'Hours per 10000'"
        raise table.error(f"{shown(heading.machine or '')} is unclear; {cure}", column=column)
    if heading.batch > 1 and not heading.per_piece:
        if not heading.declared:
            cause = f"is this a time for each {heading.batch:,} of the quantity?"
            cure = f"If so, add {table.option('piece-time', column)}; if not, change the header"
            raise table.error(f"{cause} {cure}", column=column)
        cure = f"if it is for {heading.batch:,} pieces, its role is piece-time"
        table.warn(f"{table.label(column)} is taken as the time of the whole job; {cure}")
    elif heading.per_piece and heading.batch == 1 and not heading.machine:
        for number in re.findall(r"\d[\d.,]*\d", heading.text)[:1]:
            cure = "if it counts pieces, write it as in 'Hours per 1000' or 'Rate (1000 pcs/h)'"
            table.warn(f"{shown(number)} in {table.label(column)} is passed over; {cure}")


def _setups(table: Table, times: list[int]) -> list[int | None]:
    claims = table.claiming("setup")
    columns = [c for c in claims if table.headings[c].declared or holds_times(table, c)]
    names = [key(table.headings[time].machine or "") for time in times]

    def owner(column: int) -> str | None:
        heading = table.headings[column]
        name = key(heading.machine or "")
        return name if name in names or not name else "" if heading.declared else None

    def of(name: str) -> int | None:
        own = [column for column in columns if owner(column) == name]
        plain = [column for column in own if table.headings[column].phrase.startswith("setup")]
        return table.only(plain or own, "the setup time")

    return [of("") if (own := of(name)) is None else own for name in names]


def _split(table: Table, role: Role) -> tuple[int | None, list[int]]:
    """The column that serves all machines, and those that each serve one."""
    columns = table.having(role) if role == "time" else table.claiming(role)
    shared = [column for column in columns if table.headings[column].machine is None]
    own = [c for c in columns if c not in shared and not is_prose(table, c)]
    return table.only(shared, f"the {role}"), own


def _two_kinds(table: Table, noun: str, shared: int, own: int) -> InputError:
    cause = f"{table.label(shared)} gives {noun} for all machines, and {table.label(own)} for one"
    return table.error(f"{cause}; delete one of them, {table.or_ignore(own)}")


def _machine_times(table: Table, columns: list[int], wear: list[int]) -> list[int]:
    """Those of ``columns`` that belong to machines. "Cooling time" beside "p_M1" does not."""
    if not columns:
        raise table.missing("processing times", "time", "head one p_<machine> for each machine")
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
            cause = f"is this a machine? If so put it in single quotes, {table.or_ignore(column)}"
            raise table.error(cause, column=column)
        if column in sure or name_pattern(name) in patterns or fold(name) in worn:
            times.append(column)
        elif heading.leads or usual[0] != "p":
            cure = f"head it {shown('p_' + name)}, {table.or_ignore(column)}"
            cause = f"is {shown(name)} a machine? If so {cure}"
            raise table.error(cause, column=column)
    if len(times) > MAX_MACHINES:
        raise SizeError(f"{table.place} has more machines than the limit of {MAX_MACHINES:,}")
    _refuse_twins(table, times, "times")
    if guessed := [column for column in times if is_guess(table, column)]:
        cause = f"took {table.labels(guessed)} each for a machine's times, of which a job needs one"
        table.warn(f"{cause}. If they are steps of a job, sum them: {ROUTINGS}")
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
        alike = (
            [t for t in times if form(names[t]) == form(name) != ""] for form in (str, fold, key)
        )
        matches = next(filter(None, alike), [])
        if len(matches) != 1 or matches[0] in partners:
            cause = (
                f"machine {shown(name)} has wear but no times, which are in {table.labels(times)}"
            )
            cure = f"add or correct the column {shown('p_' + name)}, or delete this one"
            raise table.error(f"{cause}; {cure}", column=column)
        partners[matches[0]] = column
    for time in times:
        if time not in partners:
            unknown = [h.text for h in table.headings if h.role is None and h.text]
            cause = f"machine {shown(names[time])} has no wear column, though others do"
            cure = f"add {shown('e_' + names[time])}, with 0 for no wear"
            cure += f". Is one of these misspelt: {listed(unknown)}?" if unknown else ""
            raise table.error(f"{cause}; {cure}", column=time)
    return [partners[time] for time in times]
