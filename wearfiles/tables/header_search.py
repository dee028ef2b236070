"""Finding the table in a file: the separator or the sheet, and the header among the titles."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from wearcore.errors import InputError
from wearcore.notes import Warned
from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Broken, Cell, Notify, Row, Sheet, is_blank, listed, text_of
from wearfiles.tables.changeover_search import changeover_headings, find_changeovers
from wearfiles.tables.found import SEARCHED_ROWS, Found
from wearfiles.tables.headings import Heading, parse_heading, unit_named
from wearfiles.tables.hints import Hints
from wearfiles.tables.machine_search import find_machines
from wearfiles.tables.versions import GUIDE_TITLE, SUMMARY_TITLE
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, ROLES, Role, fold, key

_HAS_LETTER = re.compile(r"[^\W\d_]")


def find_in_text(readings: Sequence[Sheet], needed: set[Role], hints: Hints) -> Found:
    """The reading whose header has most of the ``needed`` roles."""
    searches = []
    for reading in readings:
        searches.append(_search(reading, needed, hints))
        if needed <= searches[-1].roles:
            break
    return _confirmed(max(searches, key=lambda found: _merit(found, needed)), needed)


def set_apart(name: str, sheets: Sequence[Sheet]) -> tuple[list[Sheet], Found | None, list[Found]]:
    """A workbook's other sheets, the machines' table, and the tables of changeovers."""
    others, tables, changeovers = [], [], []
    for sheet in sheets:
        head: list[Row] = []
        rest = sheet.rows
        try:
            head.extend(itertools.islice(rest, 0 if sheet.hidden else SEARCHED_ROWS))
        except InputError as fault:
            rest = _raising(fault)
        dues = [h.phrase for row in head for h in _headings(row.cells) if h.role == "due"]
        is_named, rows = (
            bool(CHANGEOVER_NAME.search(fold(sheet.title))),
            itertools.chain(head, rest),
        )
        first = next((row for row in head if sum(not is_blank(c) for c in row.cells) > 1), None)
        # In a matrix, D is a family.
        is_expected = is_named and {*dues} <= {"d", "dd", "dj"}
        if (
            first
            and changeover_headings(first, is_expected)
            and (is_named or not any(d[2:] for d in dues))
        ):
            changeovers.append(find_changeovers(sheet, rows, is_expected))
        elif not dues and find_machines(sheet, head):
            tables.append(find_machines(sheet, rows))
        else:
            others.append(replace(sheet, rows=rows))
    if len(tables) > 1:
        titles = listed(found.sheet.title for found in tables if found)
        raise InputError(f"{name}: the sheets {titles} each hold data on machines; keep one")
    return others, tables[0] if tables else None, list(filter(None, changeovers))


def _raising(fault: InputError) -> Iterator[Row]:
    yield from ()
    raise fault


def find_in_workbook(
    name: str,
    sheets: Sequence[Sheet],
    needed: set[Role],
    title: str | None,
    notify: Notify,
    hints: Hints,
) -> Found:
    """The sheet called ``title``, or else the only visible one with such a table."""
    if title is not None:
        named = [sheet for sheet in sheets if sheet.title == title]
        for sheet in named or [sheet for sheet in sheets if fold(sheet.title) == fold(title)]:
            return _confirmed(_search(sheet, needed, hints), needed)
        titles = listed(sheet.title for sheet in sheets)
        raise InputError(f"{name} has no sheet {title!r}, only {titles}")
    searches = [_search(sheet, needed, hints) for sheet in sheets if not sheet.hidden]
    if not searches:
        raise InputError(f"{name} has no visible sheet")
    best = _confirmed(max(searches, key=lambda found: _merit(found, needed)), needed)
    rivals = [found for found in searches if found is best or _is_rival(found, needed)]
    if len(rivals) > 1:
        cure = "keep one" if "machine" in needed else "put all in one, or choose one with --sheet"
        titles = listed(found.sheet.title for found in rivals)
        raise InputError(f"{name}: the sheets {titles} each hold data on jobs; {cure}")
    others = [found.sheet for found in searches if found is not best and found.header.cells]
    others += [sheet for sheet in sheets if sheet.hidden]
    if others := [sheet for sheet in others if sheet.title not in (GUIDE_TITLE, SUMMARY_TITLE)]:
        titles = listed(sheet.title for sheet in others)
        if CHANGEOVER_NAME.search(fold(titles)) and "due" in needed:
            cause = f"found no visible from-to matrix of changeovers in {titles}"
            cure = "to plan without them, name the jobs' sheet with --sheet"
            raise InputError(f"{name}: {cause}; {cure}")
        notice = f"{best.sheet.place} was read; ignored {titles}"
        rows = (
            row
            for each in searches
            if each.sheet in others
            for row in itertools.chain(each.above, [each.header], each.below)
        )
        cells = (cell for row in itertools.islice(rows, 20) for cell in row.cells)
        has_data = any(looks_numeric(cell) or looks_like_date(cell) for cell in cells)
        notify(Warned(notice) if has_data and "due" in needed else notice)
    return best


def _is_rival(found: Found, needed: set[Role]) -> bool:
    """Whether a second sheet holds another such table, or a part of this one."""
    if "machine" in needed:
        return needed <= found.roles
    if found.header.cells and ROLES.get(key(found.sheet.title)) in ("wear", "weight"):
        return True
    # A schedule has weights too, beside its machine column.
    parts = {"time", "wear"} if "machine" in found.roles else {"time", "wear", "weight"}
    return "job" in found.roles and bool(found.roles & parts)


def _merit(found: Found, needed: set[Role]) -> tuple[int, int]:
    return len(found.roles & needed), len(found.headings)


def _confirmed(found: Found, needed: set[Role]) -> Found:
    if found.fault:
        raise found.fault
    for column, cell in enumerate(found.header.cells, 1):
        if isinstance(cell, Broken):
            place = f"{found.sheet.place}, row {found.header.number}, column {column}"
            raise InputError(f"{place}: {cell}")
    if not found.header.cells:
        raise InputError(f"{found.sheet.place} is empty")
    if not found.roles & needed or len(found.headings) < 2:
        example = "machine,job" if "machine" in needed else "job,due,p_M1,p_M2,e_M1,e_M2"
        example = "machine,family,standard,actual,service" if "actual" in needed else example
        cure = ". If that is the header, say so with --column job=HEADER" * ("due" in needed)
        cause = f"found no header row such as {example}, separated by commas, semicolons or tabs"
        first = f"row {found.header.number} has {listed(found.header.cells, 40)}"
        raise InputError(f"{found.sheet.place}: {cause}; {first}{cure}")
    return found


def _search(sheet: Sheet, needed: set[Role], hints: Hints) -> Found:
    rows = (row for row in sheet.rows if not all(map(is_blank, row.cells)))
    head: list[Row] = []
    best, most, fault = 0, 0, None
    try:
        for row in itertools.islice(rows, SEARCHED_ROWS):
            head.append(row)
            count = len({hints.declare(heading).role for heading in _headings(row.cells)} & needed)
            if count > most:
                best, most = len(head) - 1, count
            if count == len(needed):
                head.extend(itertools.islice(rows, 2))
                break
    except InputError as error:
        fault = error
    if not head:
        return Found(sheet, [], Row(0, []), [], rows, fault)
    first = last = best
    labels = head[best].cells
    for top in (best - 1, best):
        if 0 <= top < len(head) - 1 and (joined := _grouped(head[top].cells, head[top + 1].cells)):
            first, last, labels = top, top + 1, joined
            break
    if last + 1 < len(head) and (joined := _with_units(labels, head[last + 1].cells)):
        last, labels = last + 1, joined
    if (
        last > first
        and last + 1 < len(head)
        and (joined := _with_index_name(labels, head[last + 1].cells))
    ):
        last, labels = last + 1, joined
    below = itertools.chain(head[last + 1 :], rows)
    headings = list(map(hints.declare, _headings(labels)))
    return Found(sheet, head[:first], head[best], headings, below, fault)


def _headings(cells: list[Cell]) -> list[Heading]:
    texts = ((text_of(cell), isinstance(cell, str) and _HAS_LETTER.search(cell)) for cell in cells)
    return [parse_heading(text) if is_word else Heading(text.strip()) for text, is_word in texts]


def _grouped(upper: list[Cell], lower: list[Cell]) -> list[Cell] | None:
    """One header from two rows, where "Time" and "Wear" each stand over the same machines."""
    if any(map(looks_numeric, lower)):
        return None
    labels: list[Cell] = []
    members: dict[Role | None, set[str]] = {"time": set(), "wear": set()}
    group = Heading("")
    for top, bottom in itertools.zip_longest(_headings(upper), _headings(lower)):
        group = top if top and top.text else group
        own = bottom or Heading("")
        is_machine = own.text and (own.role is None or own.machine == own.text)
        if is_machine and group.role in members and group.machine is None:
            members[group.role].add(own.text)
            unit = f" ({group.unit})" if group.unit else ""
            labels.append(f"{'p' if group.role == 'time' else 'e'}_{own.text}{unit}")
        else:
            labels.append(own.text or (top.text if top else ""))
    shared = members["time"] & members["wear"]
    return labels if any(not unit_named(name) for name in shared) else None


def _with_index_name(labels: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """Under two header rows, pandas gives the first column's name a row of its own."""
    is_name = is_blank(labels[0]) and all(map(is_blank, below[1:]))
    return [below[0], *labels[1:]] if is_name else None


def _with_units(labels: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """The header with its units, if the row ``below`` holds nothing else."""
    units = {index: text for index, cell in enumerate(below) if (text := text_of(cell).strip(" -"))}
    roles = dict(enumerate(heading.role for heading in _headings(labels)))
    if any(roles.get(index) == "job" or not unit_named(text) for index, text in units.items()):
        return None
    stated = [heading.unit for heading in _headings(labels)]
    units = {i: text for i, text in units.items() if stated[i : i + 1] != [unit_named(text)]}
    return [
        f"{text_of(label)} ({units[index].strip('()[]')})" if index in units else label
        for index, label in enumerate(labels)
    ]
