"""Reading and writing CSV. When read, its separator may also be a semicolon, a tab or a bar."""

import csv
import itertools
import re
import sys
from collections.abc import Iterable, Iterator

from wearcore.errors import InputError, SizeError
from wearfiles.cells.rows import Cell, Row, Sheet, check_extent, text_of

_SEPARATORS = ",;\t|"
# Excel lets a first line such as "sep=;" declare the separator.
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_LONGEST_LINE = 2**20
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')


def readings(name: str, text: str) -> list[Sheet]:
    """Return a sheet for each separator that the text might use, for the caller to choose among.

    Their rows are split only on demand. ``name`` is the file's, for messages.
    """
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1]
        text = text[declared.end() :]
    else:
        separators = "".join(each for each in _SEPARATORS if each in text) or ","
    return [Sheet(name, _rows(name, text, each), separator=each) for each in separators]


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    """Return the rows as CSV, with commas between the cells and with exact numbers."""
    return "".join(",".join(map(_csv_field, row)) + "\n" for row in rows)


def csv_bytes(rows: Iterable[Iterable[Cell]]) -> bytes:
    """Return the rows as the content of a CSV file: in UTF-8, marked as such unless it is ASCII."""
    # Without a byte-order mark, Excel takes accented names for a Windows code page.
    text = csv_text(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_field(cell: Cell) -> str:
    """Return a cell as text, in quotes if it holds a line break, a quote or any separator."""
    # csv.writer would leave bare a semicolon or a tab, on which some spreadsheets split.
    if isinstance(cell, str) and _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return text_of(cell)


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    """Yield the rows of a text, split by this separator and numbered by the line they begin on.

    Empty lines are skipped. Raises ``InputError`` for an unclosed quote or a table past the limits.
    """
    # An extra empty line is added at the end, and each row is held back until the next is read.
    # So if a row is still pending afterwards, an open quote in it has swallowed that line.
    lines = itertools.chain(_lines(name, text), ["\n"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    total_cells = 0
    pending: Row | None = None
    try:
        for fields in reader:
            if pending:
                yield pending
            total_cells += len(fields)
            # The extra line must not take a table over the limit on rows.
            check_extent(name, number if fields else number - 1, len(fields), total_cells)
            pending = Row(number, list(map(sys.intern, fields))) if fields else None
            number = reader.line_num + 1
    except csv.Error:
        # The reader has met too long a cell. Only an open quote takes one past its first line.
        if reader.line_num == number:
            cause = f"a cell is longer than {csv.field_size_limit():,} characters"
            cure = "a table has commas, semicolons or tabs between cells, and a line for each row"
            raise SizeError(f"{name}, row {number}: {cause}; {cure}") from None
        pending = Row(number, [])
    if pending:
        raise InputError(f'{name}, row {pending.number}: a quote (") opens here and is not closed')


def _lines(name: str, text: str) -> Iterator[str]:
    """Yield the lines of a text with their endings, or raise ``SizeError`` at one that is huge."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > _LONGEST_LINE:
            raise SizeError(f"{name}, row {number}: longer than {_LONGEST_LINE:,} characters")
        yield line[0]
