"""Finding the main table in a file: its separator or its sheet, and its header among the titles.

The search is for the ``needed`` roles, which are what the columns must hold: job, due and time for
jobs, job and machine for a schedule, and machine, standard and actual for a log. The header is the
first row that has most of them. A *reading* of a text file is its rows under one separator.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from wearcore.errors import InputError, OptionError
from wearcore.notes import Warned
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Broken, Cell, Notify, Row, Sheet, is_blank, listed, text_of
from wearfiles.tables.changeover_search import changeover_headings, find_changeovers
from wearfiles.tables.found import SEARCHED_ROWS, FoundTable
from wearfiles.tables.headings import Heading, parse_heading, unit_named
from wearfiles.tables.hints import Hints
from wearfiles.tables.machine_search import find_machines
from wearfiles.tables.versions import GUIDE_TITLE, SUMMARY_TITLE
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, ROLES, Role, fold, key

_HAS_LETTER = re.compile(r"[^\W\d_]")
# These symbols for a due date may as well be families in a matrix of changeovers.
_DUE_SYMBOLS = {"d", "dd", "dj"}
# How many rows of the ignored sheets are looked at for data.
_SAMPLED_ROWS = 20


class SortedSheets(NamedTuple):
    """A workbook's machines' table, its tables of changeovers, and its other sheets."""

    others: list[Sheet]
    machines: FoundTable | None
    changeovers: list[FoundTable]


def find_in_text(readings: Sequence[Sheet], needed: set[Role], hints: Hints) -> FoundTable:
    """Return the table in the reading whose header has most of the needed roles."""
    searches = []
    for reading in readings:
        searches.append(_search_sheet(reading, needed, hints))
        if needed <= searches[-1].roles:
            break
    return _confirmed(max(searches, key=lambda found: _rank(found, needed)), needed)


def sort_sheets(name: str, sheets: Sequence[Sheet]) -> SortedSheets:
    """Tell the sheets of machines and of changeovers from the others, by their first rows."""
    others = []
    machines = []
    changeovers = []
    for sheet in sheets:
        head, rows = _peek(sheet)
        dues = {h.phrase for row in head for h in _parse_row(row.cells) if h.role == "due"}
        has_due_dates = bool(dues - _DUE_SYMBOLS)
        is_named = bool(CHANGEOVER_NAME.search(fold(sheet.title)))
        is_expected = is_named and not has_due_dates
        first = next((row for row in head if sum(not is_blank(c) for c in row.cells) > 1), None)
        if first and changeover_headings(first, is_expected) and (is_named or not has_due_dates):
            changeovers.append(find_changeovers(sheet, rows, is_expected))
        elif not dues and find_machines(sheet, head):
            machines.append(find_machines(sheet, rows))
        else:
            others.append(replace(sheet, rows=rows))
    if len(machines) > 1:
        titles = listed(found.sheet.title for found in machines if found)
        raise InputError(f"{name}: the sheets {titles} each hold data on machines; keep one")
    return SortedSheets(others, machines[0] if machines else None, list(filter(None, changeovers)))


def _peek(sheet: Sheet) -> tuple[list[Row], Iterator[Row]]:
    """Return a visible sheet's first rows, and all its rows. A fault waits until it is reached."""
    head: list[Row] = []
    rest = sheet.rows
    try:
        head.extend(itertools.islice(rest, 0 if sheet.hidden else SEARCHED_ROWS))
    except InputError as fault:
        rest = _rows_that_raise(fault)
    return head, itertools.chain(head, rest)


def _rows_that_raise(fault: InputError) -> Iterator[Row]:
    """Raise the fault when the first row is asked for, so that an unread sheet does no harm."""
    yield from ()
    raise fault


def find_in_workbook(
    name: str,
    sheets: Sequence[Sheet],
    needed: set[Role],
    title: str | None,
    notify: Notify,
    hints: Hints,
) -> FoundTable:
    """Return the table on the sheet called ``title``, or else on the one visible sheet with it."""
    if title is not None:
        return _confirmed(_search_sheet(_sheet_titled(name, sheets, title), needed, hints), needed)
    searches = [_search_sheet(sheet, needed, hints) for sheet in sheets if not sheet.hidden]
    if not searches:
        raise InputError(f"{name} has no visible sheet")
    best = _confirmed(max(searches, key=lambda found: _rank(found, needed)), needed)
    rivals = [found for found in searches if found is best or _is_rival(found, needed)]
    if len(rivals) > 1:
        titles = listed(found.sheet.title for found in rivals)
        cause = f"{name}: the sheets {titles} each hold data on jobs"
        if "machine" in needed:
            raise InputError(f"{cause}; keep one")
        raise OptionError(f"{cause}; put all in one, or choose one with --sheet", "sheet")
    ignored = [found.sheet for found in searches if found is not best and found.header.cells]
    ignored += [sheet for sheet in sheets if sheet.hidden]
    if ignored := [sheet for sheet in ignored if sheet.title not in (GUIDE_TITLE, SUMMARY_TITLE)]:
        titles = listed(sheet.title for sheet in ignored)
        is_named = any(CHANGEOVER_NAME.search(fold(sheet.title)) for sheet in ignored)
        if is_named and "due" in needed:
            cause = f"found no visible from-to matrix of changeovers in {titles}"
            cure = "to plan without them, name the jobs' sheet with --sheet"
            raise OptionError(f"{name}: {cause}; {cure}", "sheet")
        notice = f"{best.sheet.place} was read; ignored {titles}"
        has_data = _hold_data(found for found in searches if found.sheet in ignored)
        notify(Warned(notice) if has_data and "due" in needed else notice)
    return best


def _sheet_titled(name: str, sheets: Sequence[Sheet], title: str) -> Sheet:
    """Return the sheet with this title, or else with one that differs only in case or spacing."""
    named = [sheet for sheet in sheets if sheet.title == title]
    named = named or [sheet for sheet in sheets if fold(sheet.title) == fold(title)]
    if not named:
        titles = listed(sheet.title for sheet in sheets)
        raise InputError(f"{name} has no sheet {title!r}, only {titles}")
    return named[0]


def _hold_data(tables: Iterable[FoundTable]) -> bool:
    """Return whether the first rows of these tables have a number or a date."""
    rows = (
        row for each in tables for row in itertools.chain(each.above, [each.header], each.below)
    )
    cells = (cell for row in itertools.islice(rows, _SAMPLED_ROWS) for cell in row.cells)
    return any(looks_numeric(cell) or looks_like_date(cell) for cell in cells)


def _is_rival(found: FoundTable, needed: set[Role]) -> bool:
    """Return whether a second sheet holds another such table, or a part of this one."""
    if "machine" in needed:
        return needed <= found.roles
    if found.header.cells and ROLES.get(key(found.sheet.title)) in ("wear", "weight"):
        return True
    # A schedule has weights too, beside its machine column.
    parts = {"time", "wear"} if "machine" in found.roles else {"time", "wear", "weight"}
    return "job" in found.roles and bool(found.roles & parts)


def _rank(found: FoundTable, needed: set[Role]) -> tuple[int, int]:
    """Return the key by which the best table is the greatest: its needed roles, then its width."""
    return len(found.roles & needed), len(found.headings)


def _confirmed(found: FoundTable, needed: set[Role]) -> FoundTable:
    """Return the table, or raise the error that says why it has no usable header."""
    if found.fault:
        raise found.fault
    for column, cell in enumerate(found.header.cells, 1):
        if isinstance(cell, Broken):
            place = f"{found.sheet.place}, row {found.header.number}, column {column}"
            raise InputError(f"{place}: {cell}")
    if not found.header.cells:
        raise InputError(f"{found.sheet.place} is empty")
    if found.roles & needed and len(found.headings) >= 2:
        return found
    if "actual" in needed:
        example = "machine,family,standard,actual,service"
    elif "machine" in needed:
        example = "machine,job"
    else:
        example = "job,due,p_M1,p_M2,e_M1,e_M2"
    cure = ". If that is the header, say so with --column job=HEADER" if "due" in needed else ""
    cause = f"found no header row such as {example}, separated by commas, semicolons or tabs"
    first = f"row {found.header.number} has {listed(found.header.cells, 40)}"
    raise InputError(f"{found.sheet.place}: {cause}; {first}{cure}")


def _search_sheet(sheet: Sheet, needed: set[Role], hints: Hints) -> FoundTable:
    """Return the sheet divided at the first row that has most of the needed roles."""
    rows = (row for row in sheet.rows if not all(map(is_blank, row.cells)))
    head: list[Row] = []
    best = 0
    most_roles = 0
    fault = None
    try:
        for row in itertools.islice(rows, SEARCHED_ROWS):
            head.append(row)
            roles = {hints.declare(heading).role for heading in _parse_row(row.cells)} & needed
            if len(roles) > most_roles:
                best = len(head) - 1
                most_roles = len(roles)
            if roles == needed:
                # The header may go on for two more rows.
                head.extend(itertools.islice(rows, 2))
                break
    except InputError as error:
        fault = error
    if not head:
        return FoundTable(sheet, [], Row(0, []), [], rows, fault)
    first, last, labels = _whole_header(head, best)
    below = itertools.chain(head[last + 1 :], rows)
    headings = list(map(hints.declare, _parse_row(labels)))
    return FoundTable(sheet, head[:first], head[best], headings, below, fault)


def _whole_header(rows: list[Row], best: int) -> tuple[int, int, list[Cell]]:
    """Return the first and last rows of the header around row ``best``, and its cells as one."""
    first = last = best
    labels = rows[best].cells
    for top in (best - 1, best):
        if 0 <= top < len(rows) - 1 and (
            joined := _joined_header(rows[top].cells, rows[top + 1].cells)
        ):
            first, last = top, top + 1
            labels = joined
            break
    if last + 1 < len(rows) and (joined := _with_units(labels, rows[last + 1].cells)):
        last += 1
        labels = joined
    if first < last < len(rows) - 1 and (joined := _with_index_name(labels, rows[last + 1].cells)):
        last += 1
        labels = joined
    return first, last, labels


def _parse_row(cells: list[Cell]) -> list[Heading]:
    """Return what each cell would say as a header. One without a letter says nothing."""
    return [
        parse_heading(text_of(cell))
        if isinstance(cell, str) and _HAS_LETTER.search(cell)
        else Heading(text_of(cell).strip())
        for cell in cells
    ]


def _joined_header(upper: list[Cell], lower: list[Cell]) -> list[Cell] | None:
    """Return two rows as one header, if "Time" and "Wear" each stand over the same machines."""
    if any(map(looks_numeric, lower)):
        return None
    labels: list[Cell] = []
    members: dict[Role | None, set[str]] = {"time": set(), "wear": set()}
    group = Heading("")
    for top, bottom in itertools.zip_longest(_parse_row(upper), _parse_row(lower)):
        # A merged cell has its text only in its first column.
        group = top if top and top.text else group
        own = bottom or Heading("")
        is_machine = own.text and (own.role is None or own.machine == own.text)
        if is_machine and group.role in members and group.machine is None:
            members[group.role].add(own.text)
            unit = f" ({group.unit})" if group.unit else ""
            labels.append(f"{'p' if group.role == 'time' else 'e'}_{own.text}{unit}")
        else:
            labels.append(own.text or (top.text if top else ""))
    # The same unit under both is a row of units, and no machine.
    shared = members["time"] & members["wear"]
    return labels if any(not unit_named(name) for name in shared) else None


def _with_index_name(labels: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """Return the header with its first column's name, if pandas has put that in the row below."""
    is_name = is_blank(labels[0]) and all(map(is_blank, below[1:]))
    return [below[0], *labels[1:]] if is_name else None


def _with_units(labels: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """Return the header with its units added, if the row below holds units and nothing else."""
    headings = _parse_row(labels)
    joined = list(labels)
    for column, cell in enumerate(below):
        if not (text := text_of(cell).strip(" -")):
            continue
        heading = headings[column] if column < len(headings) else None
        # A job may be called "H" or "D".
        if not unit_named(text) or (heading and heading.role == "job"):
            return None
        if heading and heading.unit != unit_named(text):
            joined[column] = f"{text_of(labels[column])} ({text.strip('()[]')})"
    return joined
