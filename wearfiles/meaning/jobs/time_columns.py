"""Guessing which columns hold the times and the wear, and for which machines.

A header alone can mislead. "Estimated time" reads like the times of a machine called Estimated, and
"M1" may stand over times, or be an *eligibility* column that says yes or no for each job. So the
headings are first settled against one another and the cells, and the columns are then chosen.

A heading's ``phrase`` is the wording that gave it its role. The phrase "p", as in ``p_M1``, is our
own, and is never doubted. Nor is a role that the user has *declared*.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_MACHINES
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.matching import name_pattern
from wearfiles.meaning.units import holds_times
from wearfiles.tables.headings import Heading, parse_heading
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import (
    NO,
    NOT_MACHINES,
    ROLES,
    ROUTINGS,
    TIME_UNITS,
    TOTALS,
    YES,
    fold,
    key,
    words,
)


def settle_time_headings(
    table: Table, machines: Sequence[str]
) -> tuple[tuple[Heading, ...], tuple[int, ...]]:
    """Return the headings, with the role "time" only where it belongs, and the eligibility columns.

    ``machines`` are those that the user has named outside this table.
    """
    tied = table.with_headings(_tied_to_machines(table, machines))
    candidates = [column for column in tied.columns_with("time") if not _is_prose(tied, column)]
    times, eligibility = _times_and_eligibility(tied, candidates)
    headings = []
    for column, heading in enumerate(tied.headings):
        if column in times:
            headings.append(_time_heading(tied, column, is_alone=len(times) == 1))
        elif column in candidates:
            headings.append(replace(heading, role=None))
        else:
            headings.append(heading)
    return tuple(headings), tuple(eligibility)


def _tied_to_machines(table: Table, machines: Sequence[str]) -> Iterator[Heading]:
    """Yield each heading, tied to its machine if that is named, or is known by a column of wear."""
    timed = {fold(h.machine) for h in table.headings if h.role == "time" and h.machine}
    worn = {fold(h.machine) for h in table.headings if h.role == "wear" and h.machine}
    lacking_times = worn - timed
    known = {fold(name): name for name in machines}
    for column, heading in enumerate(table.headings):
        in_header = fold(parse_heading(heading.text).machine or heading.text)
        name = heading.machine or known.get(in_header)
        has_no_role = heading.role is None
        if has_no_role and heading.text and fold(heading.text) in lacking_times:
            yield replace(heading, role="time", machine=heading.text)
        elif name and (heading.lists_machines or (has_no_role and _is_yes_or_no(table, column))):
            # As a candidate for times, it will be found to be an eligibility column.
            yield Heading(heading.text, "time", machine=name, lists_machines=heading.lists_machines)
        elif name and heading.declared and heading.role in ("time", "wear", "setup"):
            yield replace(heading, machine=name)
        else:
            yield heading


def _times_and_eligibility(table: Table, candidates: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns that hold times, and those that say whether a job can run on a machine."""
    headings = table.headings
    eligibility = [c for c in candidates if headings[c].lists_machines or _is_yes_or_no(table, c)]
    times = [c for c in candidates if c not in eligibility] or _times_by_unit_alone(table)
    # Eligibility needs just one time column. A lone column of 0 and 1 may hold times as well,
    # unless the user has said that it is about machines.
    may_be_times = len(eligibility) < 2 and all(
        table.has_numbers(column) and not headings[column].lists_machines for column in eligibility
    )
    if len(times) != 1 or may_be_times:
        eligibility = []
        times = candidates or _times_by_unit_alone(table)
    if declared := [column for column in times if headings[column].declared]:
        ours = [c for c in times if headings[c].machine and headings[c].phrase == "p"]
        times = sorted({*declared, *ours})
    elif any(not (headings[c].per_piece or headings[c].machine) for c in times):
        # The time of the whole job goes before a time per piece.
        times = [column for column in times if not headings[column].per_piece]
    return times, eligibility


def _time_heading(table: Table, column: int, is_alone: bool) -> Heading:
    """Return the settled heading of a column that holds times."""
    heading = table.headings[column]
    if not is_alone and heading.declared:
        machine = heading.machine or heading.text
        return replace(heading, machine=machine, phrase="p", phrase_first=True)
    # A lone "Estimated time" is the one time column, not that of a machine called Estimated.
    if is_alone and _has_doubtful_machine(table, column):
        is_rate = bool(heading.per_time and not heading.phrase)
        return replace(heading, role="time", machine=None, per_piece=heading.per_piece or is_rate)
    return heading


def _times_by_unit_alone(table: Table) -> list[int]:
    """Return the columns without a role that are such as "Estimated hours" or "Pieces an hour"."""
    columns = []
    for column, heading in enumerate(table.headings):
        parts = {key(word[0]) for word in words(heading.text)} - {"min", "unit", "total"}
        other_roles = {ROLES.get(part) for part in parts} - {None, "time", "job"}
        if heading.per_piece:
            other_roles.discard("quantity")  # as in "min/100 pcs"
        is_time = heading.unit in TIME_UNITS and not (other_roles or parts & {*NOT_MACHINES})
        is_rate = heading.per_time and other_roles == {"quantity"}
        if not heading.role and (is_time or is_rate) and holds_times(table, column):
            columns.append(column)
    return columns


def _is_yes_or_no(table: Table, column: int) -> bool:
    """Return whether the cells say only yes or no, under a header with no phrase or declaration."""
    heading = table.headings[column]
    texts = {text_of(cell).strip(" -").casefold() for cell in set(table.columns[column])}
    return not (heading.phrase or heading.declared) and texts <= {*YES, *NO, ""}


def _has_doubtful_machine(table: Table, column: int) -> bool:
    """Return whether no ``p_``, digit or column of wear shows a time column to be a machine's."""
    heading = table.headings[column]
    name = heading.machine or ""
    worn = {key(table.headings[wear].machine or "") for wear in table.columns_with("wear")} - {""}
    is_marked = heading.phrase == "p" or any(map(str.isdigit, name))
    return not is_marked and key(name) not in worn


def _is_prose(table: Table, column: int) -> bool:
    """Return whether a header over text, such as "e-mail", only looks like a machine's."""
    heading = table.headings[column]
    if heading.machine is None or heading.phrase == "p" or any(map(str.isdigit, heading.text)):
        return False
    if heading.declared or holds_times(table, column) or table.is_empty(column):
        return False
    if heading.lists_machines or _is_yes_or_no(table, column):
        return False
    same_machine = [other for other in table.headings if other.machine == heading.machine]
    same_phrase = [other for other in table.headings if other.phrase == heading.phrase]
    return len(same_machine) == 1 and (heading.role == "wear" or len(same_phrase) == 1)


def choose_times_and_wear(
    table: Table, eligibility: Sequence[int]
) -> tuple[int | None, tuple[int, ...], tuple[int, ...]]:
    """Return the column of machines if any, the time columns, and the wear column of each.

    The table's headings must be settled. If it gives no wear, the last of the three is empty.
    """
    shared_time, own_times = _shared_and_own(table, table.columns_with("time"), "the time")
    shared_wear, own_wear = _shared_and_own(table, table.candidates("wear"), "the wear")
    machine = None
    if shared_time is None:
        times = _machine_times(table, own_times, own_wear)
    else:
        if not eligibility:
            machine = table.at_most_one(table.candidates("machine"), "the machine")
        # Beside a column of machines, only a header such as "Cooling time" can be passed over.
        for column in own_times:
            if table.headings[column].phrase in ("p", "") or table.headings[column].phrase_first:
                raise _shared_and_own_error(table, "times", shared_time, column)
        if own_times and machine is None:
            raise _shared_and_own_error(table, "times", shared_time, own_times[0])
        times = [shared_time]
    if shared_wear is None:
        return machine, tuple(times), _machine_wear(table, times, own_wear)
    if own_wear:
        raise _shared_and_own_error(table, "wear", shared_wear, own_wear[0])
    return machine, tuple(times), (shared_wear,) * len(times)


def _shared_and_own(table: Table, columns: list[int], meaning: str) -> tuple[int | None, list[int]]:
    """Return the one of these columns that serves all machines, and those that each serve one."""
    shared = [column for column in columns if table.headings[column].machine is None]
    own = [c for c in columns if c not in shared and not _is_prose(table, c)]
    return table.at_most_one(shared, meaning), own


def _shared_and_own_error(table: Table, noun: str, shared: int, own: int) -> InputError:
    """Return the error for a table that gives a thing both for all machines and for one."""
    cause = f"{table.label(shared)} gives {noun} for all machines, and {table.label(own)} for one"
    return table.error(f"{cause}; delete one of them, {table.ignore_advice(own)}")


def _machine_times(table: Table, columns: list[int], wear: list[int]) -> list[int]:
    """Return those of the columns that belong to machines. "Cooling time" beside "p_M1" does not.

    One belongs if it is worded as ours or as most are, if its machine's name is like the names in
    those, or if its machine has a column of ``wear``.
    """
    if not columns:
        cure = "head one p_<machine> for each machine"
        raise table.missing_column("processing times", "time", cure)
    styles = {c: (table.headings[c].phrase, table.headings[c].phrase_first) for c in columns}
    counts = Counter(styles.values())
    usual_style = ("p", True) if ("p", True) in counts else counts.most_common(1)[0][0]
    sure = {column for column in columns if styles[column] == usual_style}
    patterns = {name_pattern(table.headings[column].machine or "") for column in sure}
    worn = {fold(table.headings[column].machine or "") for column in wear}
    times = []
    for column in columns:
        heading = table.headings[column]
        name = heading.machine or ""
        if key(name) in TOTALS and not heading.quoted:
            cure = f"put it in single quotes, {table.ignore_advice(column)}"
            raise table.error(f"is this a machine? If so {cure}", column=column)
        if column in sure or name_pattern(name) in patterns or fold(name) in worn:
            times.append(column)
        elif heading.phrase_first or usual_style[0] != "p":
            cure = f"head it {shown('p_' + name)}, {table.ignore_advice(column)}"
            raise table.error(f"is {shown(name)} a machine? If so {cure}", column=column)
    if len(times) > MAX_MACHINES:
        raise SizeError(f"{table.place} has more machines than the limit of {MAX_MACHINES:,}")
    _refuse_duplicates(table, times, "times")
    if guessed := [column for column in times if _has_doubtful_machine(table, column)]:
        cause = f"took {table.labels(guessed)} each for a machine's times, of which a job needs one"
        table.warn(f"{cause}. If they are steps of a job, sum them: {ROUTINGS}")
    return times


def _refuse_duplicates(table: Table, columns: list[int], noun: str) -> None:
    """Refuse two columns for one machine. Only quoted names may differ in no more than case."""
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for column in columns:
        heading = table.headings[column]
        name = heading.machine or ""
        exact.setdefault(name, []).append(column)
        if not heading.quoted:
            folded.setdefault(fold(name), []).append(column)
    for name, same in [*exact.items(), *folded.items()]:
        table.at_most_one(same, f"the {noun} of machine {shown(name)} (a duplicate)")


def _machine_wear(table: Table, times: list[int], wear: list[int]) -> tuple[int, ...]:
    """Return the wear column of each time column. If any machine has one, all must."""
    if not wear:
        return ()
    _refuse_duplicates(table, wear, "wear")
    names = {column: table.headings[column].machine or "" for column in (*times, *wear)}
    wear_of: dict[int, int] = {}
    for column in wear:
        name = names[column]
        # The strictest comparison that finds any match decides.
        for form in str, fold, key:
            if matches := [time for time in times if form(names[time]) == form(name) != ""]:
                break
        if len(matches) != 1 or matches[0] in wear_of:
            cause = f"machine {shown(name)} has wear but no times"
            where = f"which are in {table.labels(times)}"
            cure = f"add or correct the column {shown('p_' + name)}, or delete this one"
            raise table.error(f"{cause}, {where}; {cure}", column=column)
        wear_of[matches[0]] = column
    for time in times:
        if time not in wear_of:
            unknown = [h.text for h in table.headings if h.role is None and h.text]
            cause = f"machine {shown(names[time])} has no wear column, though others do"
            cure = f"add {shown('e_' + names[time])}, with 0 for no wear"
            if unknown:
                cure += f". Is one of these misspelt: {listed(unknown)}?"
            raise table.error(f"{cause}; {cure}", column=time)
    return tuple(wear_of[time] for time in times)
