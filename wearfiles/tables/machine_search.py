"""Finding the machines' table, and telling it and the changeovers from the jobs beside them."""

import itertools
import re
from collections.abc import Iterable, Iterator

from wearfiles.cells.rows import Row, Sheet, is_blank, text_of
from wearfiles.tables.changeover_search import changeover_headings
from wearfiles.tables.found import SEARCHED_ROWS, Found
from wearfiles.tables.headings import Heading, parse_heading, parse_machine_heading
from wearfiles.tables.vocabulary import MACHINE_PHRASES, key, resembles

_DATA = (*MACHINE_PHRASES["ready"], *MACHINE_PHRASES["performance"], *MACHINE_PHRASES["service"])
_OPENINGS = ("machine", "maquina", "máquina", "resource", "recurso")
_CORNERS = ("from", "desde", "to", "changeover")
_SIDE = re.compile("(?i)from|desde")


def find_machines(sheet: Sheet, rows: Iterable[Row], expected: bool = False) -> Found | None:
    """The machines' table, if its header is among the first of ``rows``.

    Where it is ``expected``, a column of names is enough.
    """
    filled, above = (row for row in rows if not all(map(is_blank, row.cells))), list[Row]()
    for row in itertools.islice(filled, SEARCHED_ROWS):
        is_likely = not sheet.title or key(sheet.title) in MACHINE_PHRASES["machine"]
        if headings := _machine_headings(row, expected, expected or is_likely):
            return Found(sheet, above, row, headings, filled, None)
        above.append(row)
    return None


def divert_blocks(
    rows: Iterable[Row], machines: list[list[Row]], changeovers: list[list[Row]]
) -> Iterator[Row]:
    """Yield the rows before the header of another table, and add each such table to its list."""
    block: list[Row] | None = None
    for row in rows:
        # The quick test spares a long table of jobs the slow one.
        opens = text_of(row.cells[0]).lstrip().lower().startswith(_OPENINGS + _CORNERS)
        if opens and not (block and row.cells == block[0].cells):
            has_side = any(_SIDE.search(text_of(cell)) for cell in row.cells[:3])
            if has_side and changeover_headings(row, expected=False):
                changeovers.append(block := list[Row]())
            elif _machine_headings(row, expected=False, is_likely=True):
                machines.append(block := list[Row]())
        if block is None:
            yield row
        else:
            block.append(row)


def _machine_headings(row: Row, expected: bool, is_likely: bool) -> list[Heading] | None:
    """Words such as "hours" make it the machines' table only where that ``is_likely``."""
    headings = [parse_machine_heading(text_of(cell)) for cell in row.cells]
    if not any(heading.role == "machine" for heading in headings):
        return None
    others = (parse_heading(heading.text) for heading in headings if heading.role is None)
    if any(heading.role in ("job", "due") for heading in others):
        return None
    has_data = (h.phrase in _DATA or resembles(key(h.text), _DATA) for h in headings)
    has_more = is_likely and any(h.role not in (None, "machine") for h in headings)
    return headings if any(has_data) or has_more or (expected and len(headings) == 1) else None
