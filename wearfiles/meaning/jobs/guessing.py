"""Guessing which column of a jobs' table gives what, as one immutable mapping.

Each heading comes with the *role* that its wording suggests, or that the user has *declared* with
``--column`` or in a shop file. A column with a role is a *candidate* for it, and declared ones shut
out the rest. Here one candidate is chosen for each role, by the other headers and by the cells. A
choice that could give the optimum of another problem is refused. A time is *per piece* if it must
be multiplied by a quantity. ``read`` and ``init`` both guess by ``guess_mapping``.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from wearcore.errors import InputError
from wearcore.instance import OBJECTIVES, checked_objective, needs_due_dates
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import has_percent
from wearfiles.cells.rows import listed, shown, text_of, typed
from wearfiles.meaning.jobs.mapping import TOOLS_VERSION, ColumnMapping, present, with_times_of_day
from wearfiles.meaning.jobs.time_columns import choose_times_and_wear, settle_time_headings
from wearfiles.meaning.jobs.unused_columns import review_unused_columns
from wearfiles.meaning.shop.floor import ShopFloor
from wearfiles.meaning.units import holds_times, warn_of_qualifiers
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import REMAINING, ROUTINGS, Role, key, resembles

_TIME_OF_DAY_OR_EMPTY = re.compile(r"(?i)(\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?)?")
_PER_CYCLE = re.compile(r"(?i)cycle|ciclo|shot")
# Beside one of these headers, "W" is a width and no weight.
_DIMENSIONS = ("l", "h", "length", "height")
# The versions of our format from which such a column is read without being declared.
_FAMILIES_VERSION = 3
_OBJECTIVE_VERSION = 4


class FailedGuess(NamedTuple):
    """Why no mapping was found, and the table with its headings as far as they were settled."""

    error: InputError
    table: Table


def guess_mapping(table: Table, hints: Hints, floor: ShopFloor) -> ColumnMapping | FailedGuess:
    """Return which column gives what, or why that cannot be told. Warn of doubtful choices."""
    view = table
    try:
        view, due_time = _join_due_time(table)
        objective_column = _objective_column(view)
        objective = hints.objective_for(_stated_objective(view, objective_column))
        job = view.required_column("job", "the job's name")
        due = _due(view, objective)
        weight = _weight(view, hints)
        headings, eligibility = settle_time_headings(view, floor.roster.names)
        view = view.with_headings(headings)
        machine, times, wear = choose_times_and_wear(view, eligibility)
        tool = _optional(view, "tool", view.version >= TOOLS_VERSION)
        mapping = ColumnMapping(
            headings=headings,
            objective=objective,
            objective_column=objective_column,
            job=job,
            due=due,
            due_time=due_time,
            weight=weight,
            machine=machine,
            machine_names=tuple(filter(None, (headings[c].machine for c in eligibility or times))),
            eligibility=eligibility,
            times=times,
            wear=wear,
            release=_release(view, hints),
            quantity=_quantity(view, times),
            setups=_setups(view, times),
            family=_family(view, tool, floor.needs_families),
            tool=tool,
            copies=_copies(view, tool),
            wear_family=view.at_most_one(view.candidates("wear-family"), "the wear family"),
            cavities=_cavities(view, times),
            scrap=_scrap(view, times),
        )
        _refuse_routings(view, job)
        warn_of_qualifiers(view, present(weight, mapping.quantity))
        view = mapping.apply(table)
        labels, doubts = review_unused_columns(view, mapping, hints, floor.roster)
    except InputError as error:
        return FailedGuess(error, view)
    return replace(mapping, labels=labels, doubts=MappingProxyType(doubts))


def _join_due_time(table: Table) -> tuple[Table, int | None]:
    """Return the table with one due column, if it has one of dates and one of times of day.

    The second value is the column of those times, which then has no role, or else None.
    """
    columns = table.candidates("due")
    if len(columns) == 2:
        for dates, times in columns, columns[::-1]:
            texts = (text_of(cell).strip() for cell in table.columns[times])
            are_times = all(map(_TIME_OF_DAY_OR_EMPTY.fullmatch, texts))
            if are_times and any(map(looks_like_date, table.columns[dates])):
                return with_times_of_day(table, dates, times).with_roles_removed([times]), times
    return table, None


def _objective_column(table: Table) -> int | None:
    """Return the column that states the objective. In an export, that header may mean another."""
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if key(heading.text) == "objective"
        and not heading.declared
        and (table.version >= _OBJECTIVE_VERSION or _names_an_objective(table, column))
    ]
    return table.at_most_one(columns, "the objective")


def _names_an_objective(table: Table, column: int) -> bool:
    """Return whether any cell does, if only with a slip, which must not pass for tardiness."""
    texts = {text_of(cell).strip().lower() for cell in table.columns[column]}
    return any(resembles(text[:40], OBJECTIVES) for text in texts)


def _stated_objective(table: Table, column: int | None) -> str | None:
    """Return the objective that the column states. Its cells must agree, or be empty."""
    if column is None:
        return None
    stated = None
    for row, cell in enumerate(table.columns[column]):
        text = text_of(cell).strip().lower()
        if not text or text == stated:
            continue
        try:
            checked_objective(text)
        except InputError as error:
            raise table.placed(error, row, column) from None
        if stated is not None:
            cause = f"the objective is {text} here but {stated} above; make them agree"
            raise table.error(cause, row, column)
        stated = text
    return stated


def _due(table: Table, objective: str) -> int | None:
    """Return the column of due dates. It may be absent or empty if the objective needs none."""
    columns = table.candidates("due")
    # Beside a due date, D is a depth and a deadline is something stricter.
    plain = [c for c in columns if table.headings[c].phrase not in ("d", "deadline")]
    column = table.at_most_one(plain or columns, "the due date")
    if not needs_due_dates(objective):
        return None if column is None or table.is_empty(column) else column
    if column is None:
        cure = "head one 'due' (only the objectives completion and makespan need none)"
        purpose = ", which late-jobs needs" if objective == "late-jobs" else ""
        raise table.missing_column(f"the due date{purpose}", "due", cure)
    return column


def _weight(table: Table, hints: Hints) -> int | None:
    """Return the column of weights, or with ``--priority`` that of the values which it weighs."""
    columns = table.candidates("weight")
    declared = [column for column in columns if table.headings[column].declared]
    if hints.priority:
        columns = declared or table.candidates("priority") or columns
        if not columns:
            raise table.missing_column("the priority", "priority", "head one 'priority'")
    elif not declared and any(key(heading.text) in _DIMENSIONS for heading in table.headings):
        columns = [column for column in columns if table.headings[column].phrase != "w"]
    return table.at_most_one(columns, "the weight")


def _release(table: Table, hints: Hints) -> int | None:
    """Return the column of release times: one headed "release", or else the first candidate.

    A guessed one that holds neither times nor dates that can be read is passed over.
    """
    columns = [
        column
        for column in table.candidates("release")
        if table.headings[column].declared
        or table.is_empty(column)
        or holds_times(table, column, dates=hints.calendar is not None)
    ]
    named = [c for c in columns if table.headings[c].phrase.startswith("release")]
    return table.at_most_one(named, "the release") if named else next(iter(columns), None)


def _quantity(table: Table, times: Sequence[int]) -> int | None:
    """Return the column by which times per piece are multiplied, or None if there are none.

    A quantity that is left to make goes before the one that was ordered.
    """
    for time in times:
        _check_batch(table, time)
    per_piece = [time for time in times if table.headings[time].per_piece]
    if not per_piece:
        return None
    candidates = table.candidates("quantity")
    guessed = [column for column in candidates if not table.headings[column].declared]
    remaining = [column for column in guessed if table.headings[column].phrase in REMAINING]
    column = table.at_most_one(remaining or candidates, "the quantity")
    if column is None:
        heading = table.headings[per_piece[0]]
        if heading.per_time or heading.batch > 1:
            kind = "a rate" if heading.per_time else f"a time per {heading.batch:,}"
            meaning = f"the quantity, which {kind} needs"
            raise table.missing_column(meaning, "quantity", "head one so")
        cure = "so each job is one piece; name it with --column quantity=HEADER"
        table.warn(f"{table.labels(per_piece)} is by piece, but no column gives a quantity, {cure}")
    return column


def _check_batch(table: Table, column: int) -> None:
    """Refuse, or warn of, a time's header whose number of pieces would be passed over."""
    heading = table.headings[column]
    if heading.phrase != "p" and re.match(r"(?i)(per|por)[\s_]*\d", heading.machine or ""):
        cure = "write the number of pieces in full, as in 'Hours per 10000'"
        raise table.error(f"{shown(heading.machine or '')} is unclear; {cure}", column=column)
    if heading.batch > 1 and not heading.per_piece:
        if not heading.declared:
            cause = f"is this a time for each {heading.batch:,} of the quantity?"
            option = table.column_option("piece-time", column)
            cure = f"If so, add {option}; if not, change the header"
            raise table.error(f"{cause} {cure}", column=column)
        cure = f"if it is for {heading.batch:,} pieces, its role is piece-time"
        table.warn(f"{table.label(column)} is taken as the time of the whole job; {cure}")
    is_per_one = heading.per_piece and heading.batch == 1 and not heading.machine
    if is_per_one and (number := re.search(r"\d[\d.,]*\d", heading.text)):
        cure = "if it counts pieces, write it as in 'Hours per 1000' or 'Rate (1000 pcs/h)'"
        table.warn(f"{shown(number[0])} in {table.label(column)} is passed over; {cure}")


def _setups(table: Table, times: Sequence[int]) -> tuple[int | None, ...]:
    """Return the setup column of each time column: its machine's own, or else the one for all."""
    machines = [key(table.headings[time].machine or "") for time in times]
    by_machine: dict[str, list[int]] = {}  # those for all machines are under ""
    for column in table.candidates("setup"):
        heading = table.headings[column]
        machine = key(heading.machine or "")
        if heading.declared and machine not in machines:
            machine = ""
        if heading.declared or holds_times(table, column):
            by_machine.setdefault(machine, []).append(column)
    setups = []
    for machine in machines:
        columns = by_machine.get(machine) or by_machine.get("", [])
        # "Setup" goes before "changeover".
        plain = [column for column in columns if table.headings[column].phrase.startswith("setup")]
        setups.append(table.at_most_one(plain or columns, "the setup time"))
    return tuple(setups)


def _optional(table: Table, role: Role, is_wanted: bool) -> int | None:
    """Return the column of a role that is read only if it is declared or ``is_wanted``."""
    columns = [c for c in table.candidates(role) if is_wanted or table.headings[c].declared]
    return table.at_most_one(columns, f"the {role}")


def _family(table: Table, tool: int | None, is_needed: bool) -> int | None:
    """Return the column of families. Where one is needed and there is none, the tools serve."""
    column = _optional(table, "family", is_needed or table.version >= _FAMILIES_VERSION)
    return tool if column is None and is_needed else column


def _copies(table: Table, tool: int | None) -> int | None:
    """Return the column that counts the copies of each tool, which needs a column of tools."""
    column = _optional(table, "copies", table.version >= TOOLS_VERSION)
    if column is not None and tool is None:
        raise table.missing_column("the tool, which copies need", "tool", "add one")
    return column


def _cavities(table: Table, times: Sequence[int]) -> int | None:
    """Return the column of cavities, which is the number of pieces that one cycle makes.

    It is guessed only beside cycle times, since a time per piece may allow for cavities already.
    """
    headings = [table.headings[column] for column in times]
    are_cycles = all(h.per_piece and not h.per_time and _PER_CYCLE.search(h.text) for h in headings)
    return _for_pieces(table, "cavities", times, are_cycles)


def _scrap(table: Table, times: Sequence[int]) -> int | None:
    """Return the column of scrap, which is the share of pieces that must be made again.

    It is guessed only if it is a percentage, since a bare number may be a count of pieces.
    """
    is_share = all(
        table.headings[column].unit == "%" or any(map(has_percent, table.columns[column]))
        for column in table.columns_with("scrap")
    )
    is_per_piece = any(table.headings[column].per_piece for column in times)
    return _for_pieces(table, "scrap", times, is_share and is_per_piece)


def _for_pieces(table: Table, role: Role, times: Sequence[int], is_wanted: bool) -> int | None:
    """Return the optional column of a role that is refused unless some time is per piece."""
    column = _optional(table, role, is_wanted)
    if column is not None and not any(table.headings[time].per_piece for time in times):
        cure = f"say which is, as in {table.column_option('piece-time', times[0])}"
        raise table.error(f"no time is per piece, so this has no use; {cure}", column=column)
    return column


def _refuse_routings(table: Table, job: int) -> None:
    """Refuse a job with several operations. Its rows can only be a choice of machines."""
    for column in (*table.columns_with("operation"), *table.columns_with("position")):
        steps: dict[str, str] = {}
        for row, (name, step) in enumerate(zip(table.names(job), table.names(column), strict=True)):
            if name and step and steps.setdefault(name, step) != step:
                cause = f"job {shown(name)} has the operations {listed((steps[name], step))}"
                choice = typed(f"{table.headings[column].text}={step}", longest=100)
                cure = f"plan one, as with --only {choice}"
                raise table.error(f"{cause}, but {ROUTINGS}; {cure}", row, column, ["only"])
