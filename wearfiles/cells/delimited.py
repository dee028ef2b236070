"""CSV and its relatives, as rows of cells."""

import csv
import itertools
import re
import sys
from collections.abc import Iterable, Iterator

from wearcore.errors import InputError, SizeError
from wearfiles.cells.rows import Cell, Row, Sheet, check_extent, text_of

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_LONGEST_LINE = 2**20
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')


def readings(name: str, text: str) -> list[Sheet]:
    """``text`` split by each separator that it might use."""
    if declared := _DECLARED.match(text):
        text, separators = text[declared.end() :], declared[1]
    else:
        separators = "".join(filter(text.__contains__, _SEPARATORS)) or ","
    return [Sheet(name, _rows(name, text, mark), mark) for mark in separators]


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    return "".join(",".join(map(_field, row)) + "\n" for row in rows)


def csv_bytes(rows: Iterable[Iterable[Cell]]) -> bytes:
    # Without a byte-order mark, Excel takes accented names for a Windows code page.
    text = csv_text(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _field(cell: Cell) -> str:
    # csv.writer would leave bare a semicolon or a tab, on which some spreadsheets split.
    if isinstance(cell, str) and _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return text_of(cell)


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    # The extra empty line comes back as an empty row, unless an open quote swallows it.
    lines = itertools.chain(_lines(name, text), ["\n"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, total = 1, 0
    held: Row | None = None
    try:
        for fields in reader:
            if held:
                yield held
            total += len(fields)
            check_extent(name, number - (not fields), len(fields), total)
            held = Row(number, list(map(sys.intern, fields))) if fields else None
            number = reader.line_num + 1
    except csv.Error:
        # The reader has met too long a cell. Only an open quote takes one past its first line.
        if reader.line_num == number:
            cause = f"a cell is longer than {csv.field_size_limit():,} characters"
            cure = "a table has commas, semicolons or tabs between cells, and a line for each row"
            raise SizeError(f"{name}, row {number}: {cause}; {cure}") from None
        held = Row(number, [])
    if held:
        raise InputError(f'{name}, row {held.number}: a quote (") opens here and is not closed')


def _lines(name: str, text: str) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > _LONGEST_LINE:
            raise SizeError(f"{name}, row {number}: longer than {_LONGEST_LINE:,} characters")
        yield line[0]
