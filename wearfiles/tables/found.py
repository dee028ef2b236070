"""A table whose header has been found in a sheet, and the reading of the rows below that header.

Comments, footnotes and repeats of the header are dropped. A row whose cells may have slipped under
the wrong headers is refused. A column's *role* is what its header says that it holds.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_JOBS
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Cell, Notify, Row, Sheet, is_blank, listed, text_of
from wearfiles.tables.headings import Heading
from wearfiles.tables.table import RowKind, Table, job_columns
from wearfiles.tables.versions import check_version
from wearfiles.tables.vocabulary import Role

# A header must be among this many of a sheet's first rows that hold anything.
SEARCHED_ROWS = 100
# Room for totals and notes among the rows of the largest table.
_SPARE_ROWS = 1_000
# A row may end before the other columns, unless they hold numbers.
_ESSENTIAL_ROLES = (
    *("job", "due", "time", "wear", "weight", "machine"),
    *("position", "start", "from", "actual"),
)
# A job may well be called #12.
_COMMENT = re.compile(r"\s*(```|#(?!\d))")


@dataclass(frozen=True)
class FoundTable:
    """A sheet, divided at its likeliest header. The rows ``below`` it can be read only once.

    ``fault`` is the error, if any, that cut the search for the header short.
    """

    sheet: Sheet
    above: list[Row]
    header: Row
    headings: list[Heading]
    below: Iterator[Row]
    fault: InputError | None = None

    @property
    def roles(self) -> set[Role]:
        """The roles that its headings have."""
        return {heading.role for heading in self.headings if heading.role}


def read_table(found: FoundTable, notify: Notify, kind: RowKind) -> Table:
    """Read the rows under a header, and refuse them if cells may be under the wrong one."""
    header_only = Table(found.sheet, kind, notify, found.header.number, tuple(found.headings))
    rows = _data_rows(found, header_only)
    columns = list(itertools.zip_longest(*(row.cells for row in rows), fillvalue=""))
    width = max(len(found.headings), len(columns))
    columns += [("",) * len(rows)] * (width - len(columns))
    headings = found.headings + [Heading("")] * (width - len(found.headings))
    table = replace(
        header_only,
        headings=tuple(headings),
        row_numbers=tuple(row.number for row in rows),
        columns=tuple(columns),
    )
    for column in table.columns_with("format_version"):
        for version in set(table.columns[column]) - {""}:
            check_version(table.place, version)
    if separator := found.sheet.separator:
        _check_widths(table, rows, len(found.headings), separator)
        _check_quotes(table, separator)
    _check_titles(table, found.above)
    return table


def _data_rows(found: FoundTable, table: Table) -> list[Row]:
    """Return the rows below the header, less repeated headers, comments and footnotes."""
    is_limited = table.kind in (RowKind.JOBS, RowKind.SCHEDULED_JOBS)
    # With a row for each job and machine, it is the jobs' names that count against the limit.
    job_column = None
    if {"machine", "time"} <= found.roles:
        job_column = next(iter(job_columns(found.headings)), None)
    rows: list[Row] = []
    jobs: set[Cell] = set()
    for row in found.below:
        if row.cells == found.header.cells or _is_comment(row):
            continue
        rows.append(row)
        if job_column is not None and job_column < len(row.cells):
            jobs.add(row.cells[job_column])
        else:
            jobs.add(row.number)
        if is_limited and len(jobs) > MAX_JOBS + _SPARE_ROWS:
            raise SizeError(f"{table.place} has more jobs than the limit of {MAX_JOBS:,}")
    if count := _count_footnotes(rows):
        table.notify(f"{table.place}: ignored the text from row {rows[-count].number} on")
        del rows[-count:]
    if not rows:
        raise table.no_rows_error()
    return rows


def _check_widths(table: Table, rows: list[Row], width: int, separator: str) -> None:
    """Refuse a row with a cell too many or too few, which puts others under the wrong header."""
    counts = Counter(len(row.cells) for row in rows)
    if counts.keys() == {width}:
        return
    usual = counts.most_common(1)[0][0]
    least = max((c for c in range(width) if _needs_a_cell(table, c)), default=0) + 1
    for row, (_, cells) in enumerate(rows):
        # A decimal comma pushes an empty last cell past the header, where it looks harmless.
        is_odd = separator == "," and len(cells) != usual
        spills = len(cells) > width and (is_odd or not all(map(is_blank, cells[width:])))
        if spills or len(cells) < least:
            quotes = f"put quotes around any name or number that contains {separator!r}"
            cure = quotes if spills else "give every column a cell, even an empty one"
            cause = f"the header has {width} cells, but this row has {len(cells)}"
            raise table.error(f"{cause}; {cure}", row)


def _needs_a_cell(table: Table, column: int) -> bool:
    """Return whether every row must reach as far as this column."""
    role = table.headings[column].role
    return role in _ESSENTIAL_ROLES or (role != "format_version" and table.has_numbers(column))


def _check_quotes(table: Table, separator: str) -> None:
    """Refuse a note that holds whole rows, as it does between two stray quotes."""
    separators_in_a_row = len(table.headings) - 1
    for column, heading in enumerate(table.headings):
        if heading.role in _ESSENTIAL_ROLES:
            continue
        for row, cell in enumerate(table.columns[column]):
            text = text_of(cell)
            if ("\n" in text or "\r" in text) and text.count(separator) >= separators_in_a_row:
                cause = 'a quote (") opens here and takes in the rows below; remove it'
                raise table.error(cause, row, column)


def _check_titles(table: Table, above: list[Row]) -> None:
    """Refuse a row above the header that looks like a job, and say that the others are ignored."""
    numeric = {*table.columns_with("due"), *table.columns_with("time")}
    for number, cells in above:
        if sum(looks_numeric(cell) for column, cell in enumerate(cells) if column in numeric) > 1:
            cause = f"this looks like a job, but is above the header in row {table.header_number}"
            raise InputError(f"{table.place}, row {number}: {cause}; move it down, or delete it")
    if titles := [row for row in above if not _is_comment(row)]:
        first_cells = (next(cell for cell in row.cells if not is_blank(cell)) for row in titles)
        table.notify(f"{table.place}: ignored {listed(first_cells, 3)} above the header")


def _lone_text(row: Row) -> str:
    """Return the text of the row's first cell if the rest are blank, and otherwise ""."""
    first = row.cells[0]
    return first.strip() if isinstance(first, str) and all(map(is_blank, row.cells[1:])) else ""


def _is_comment(row: Row) -> bool:
    """Return whether the row holds only a # comment or a code fence."""
    first = row.cells[0]
    return isinstance(first, str) and bool(_COMMENT.match(first) and _lone_text(row))


def _count_footnotes(rows: list[Row]) -> int:
    """Return how many rows at the end are phrases, one to a row, set apart by an empty row."""
    count = 0
    for index in range(len(rows) - 1, 0, -1):
        text = _lone_text(rows[index])
        if ":" not in text and len(text.split()) < 3:
            break
        if rows[index].number > rows[index - 1].number + 1:
            count = len(rows) - index
    return count
