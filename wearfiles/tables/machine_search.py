"""Finding the machines' table, and telling it and the changeovers from the jobs beside them.

The machines' table has a row for each machine, and columns such as ``ready`` and ``service``. It
may have its own file or sheet, or stand above or below the jobs as a *block* of rows.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

from wearfiles.cells.rows import Row, Sheet, is_blank, text_of
from wearfiles.tables.changeover_search import changeover_headings
from wearfiles.tables.found import SEARCHED_ROWS, FoundTable
from wearfiles.tables.headings import Heading, parse_heading, parse_machine_heading
from wearfiles.tables.vocabulary import MACHINE_PHRASES, key, resembles

# These columns mark a machines' table wherever it stands.
_TELLING_PHRASES = (
    *MACHINE_PHRASES["ready"],
    *MACHINE_PHRASES["performance"],
    *MACHINE_PHRASES["service"],
)
# How the first cell of a block's header can begin.
_BLOCK_OPENINGS = (
    *("machine", "maquina", "máquina", "resource", "recurso"),
    *("from", "desde", "to", "changeover"),
)
_FROM = re.compile("(?i)from|desde")


def find_machines(sheet: Sheet, rows: Iterable[Row], expected: bool = False) -> FoundTable | None:
    """Return the machines' table, if its header is among the first of the rows.

    Where it is ``expected``, a column of names is enough.
    """
    is_likely = expected or not sheet.title or key(sheet.title) in MACHINE_PHRASES["machine"]
    filled = (row for row in rows if not all(map(is_blank, row.cells)))
    above: list[Row] = []
    for row in itertools.islice(filled, SEARCHED_ROWS):
        if headings := _machine_headings(row, expected, is_likely):
            return FoundTable(sheet, above, row, headings, filled)
        above.append(row)
    return None


def divert_blocks(
    rows: Iterable[Row], machines: list[list[Row]], changeovers: list[list[Row]]
) -> Iterator[Row]:
    """Yield the rows before the header of another table, and add each such block to its list."""
    block: list[Row] | None = None
    for row in rows:
        # The quick test spares a long table of jobs the slow one.
        may_open = text_of(row.cells[0]).lstrip().lower().startswith(_BLOCK_OPENINGS)
        if may_open and not (block and row.cells == block[0].cells):
            says_from = any(_FROM.search(text_of(cell)) for cell in row.cells[:3])
            if says_from and changeover_headings(row, expected=False):
                block = []
                changeovers.append(block)
            elif _machine_headings(row, expected=False, is_likely=True):
                block = []
                machines.append(block)
        if block is None:
            yield row
        else:
            block.append(row)


def _machine_headings(row: Row, expected: bool, is_likely: bool) -> list[Heading] | None:
    """Return the row's headings if it is the header of a machines' table, and otherwise None.

    A vague word such as "hours" is enough only where such a table ``is_likely``.
    """
    headings = [parse_machine_heading(text_of(cell)) for cell in row.cells]
    if not any(heading.role == "machine" for heading in headings):
        return None
    others = (parse_heading(heading.text) for heading in headings if heading.role is None)
    if any(heading.role in ("job", "due") for heading in others):
        return None
    is_telling = any(
        heading.phrase in _TELLING_PHRASES or resembles(key(heading.text), _TELLING_PHRASES)
        for heading in headings
    )
    has_field = any(heading.role not in (None, "machine") for heading in headings)
    is_list_of_names = expected and len(headings) == 1
    return headings if is_telling or (is_likely and has_field) or is_list_of_names else None
