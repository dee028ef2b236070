"""Finding the machines' table: in a file or a sheet of its own, or above or below the jobs."""

import itertools
from collections.abc import Iterable, Iterator

from wearfiles.cells.rows import Row, Sheet, is_blank, text_of
from wearfiles.tables.found import SEARCHED_ROWS, Found
from wearfiles.tables.headings import Heading, parse_heading, parse_machine_heading
from wearfiles.tables.vocabulary import MACHINE_PHRASES, key, resembles

_DATA = (*MACHINE_PHRASES["ready"], *MACHINE_PHRASES["performance"], *MACHINE_PHRASES["service"])
_OPENINGS = ("machine", "maquina", "máquina", "resource", "recurso")


def find_machines(sheet: Sheet, rows: Iterable[Row], expected: bool = False) -> Found | None:
    """The machines' table, if its header is among the first of ``rows``.

    Where it is ``expected``, a column of names is enough.
    """
    filled, above = (row for row in rows if not all(map(is_blank, row.cells))), list[Row]()
    for row in itertools.islice(filled, SEARCHED_ROWS):
        if headings := _machine_headings(row, expected):
            return Found(sheet, above, row, headings, filled, None)
        above.append(row)
    return None


def divert_machines(rows: Iterable[Row], diverted: list[Row]) -> Iterator[Row]:
    """Yield the rows before a machines' header, and put the rest in ``diverted``."""
    for row in rows:
        # The quick test spares a long table of jobs the slow one.
        opens = text_of(row.cells[0]).lstrip().lower().startswith(_OPENINGS)
        if diverted or (opens and _machine_headings(row)):
            diverted.append(row)
        else:
            yield row


def _machine_headings(row: Row, expected: bool = False) -> list[Heading] | None:
    headings = [parse_machine_heading(text_of(cell)) for cell in row.cells]
    if not any(heading.role == "machine" for heading in headings):
        return None
    others = (parse_heading(heading.text) for heading in headings if heading.role is None)
    if any(heading.role in ("job", "due") for heading in others):
        return None
    has_data = (h.phrase in _DATA or resembles(key(h.text), _DATA) for h in headings)
    return headings if any(has_data) or (expected and len(headings) == 1) else None
