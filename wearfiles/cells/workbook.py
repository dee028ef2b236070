"""An xlsx workbook as sheets of rows.

openpyxl's public readers either hold every cell in memory or pad each row to its claimed width,
and neither shows a formula together with its saved value. So its sheet parser is used directly.
"""

import functools
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_FILE_BYTES
from wearcore.quiet import ignoring_warnings
from wearfiles.cells.numerals import hundredth
from wearfiles.cells.rows import (
    Broken,
    Cell,
    Dated,
    Measured,
    Percent,
    Row,
    Sheet,
    Uncalculated,
    check_extent,
    clock_text,
    shown,
)
from wearfiles.cells.source import SIZE_LIMIT, Source

_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ROW_END = re.compile(rb"row>")
_LONGEST_ROW_BYTES = 2**21
_LONGEST_DAYS = 3_650
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_CALCULATED = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*<(?:\w+:)?v>(?!0<)[-.\d][-+.\deE]*<"
)
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\\(.)')
# East Asian and Thai formats that are built in. Which are dates and which times varies by locale.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_DATE_OR_TIME = "date or time"
_STRICT = re.compile(rb"http://purl.oclc.org/ooxml/(\w+)/")
_NO_VALUE = Broken("the formula has no saved value: recalculate the workbook, and save it")


def sheets(source: Source) -> list[Sheet]:
    with _explaining(source.name):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        _check_archive(source.name, archive)
        is_strict = _STRICT.search(archive.read("xl/workbook.xml"))
        data = _as_transitional(archive) if is_strict else io.BytesIO(source.data)
        book = load_workbook(data, read_only=True, data_only=True, keep_links=False)
        stale = bool(_RECALCULATE.search(archive.read("xl/workbook.xml")))
    found = []
    for sheet in book.worksheets:
        place = f"{source.name}, sheet {shown(sheet.title)}"
        hidden_rows: set[int] = set()
        rows = _guarded(place, _rows(place, sheet, stale, hidden_rows))
        hidden, offset = sheet.sheet_state != "visible", 1462 * (book.epoch.year == 1904)
        found.append(Sheet(place, rows, None, sheet.title, hidden, hidden_rows, offset))
    return found


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """Strict Open XML differs, in all that we read, only by its namespaces."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            namespace = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT.sub(namespace, archive.read(name)))
    return data


def _check_archive(name: str, archive: zipfile.ZipFile) -> None:
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"{name} unpacks to more than {SIZE_LIMIT}; as CSV it would be smaller")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is not an xlsx workbook: save the table as .xlsx or CSV")
    # Read in pieces, a part that understates its size fails its checksum before it fills memory.
    if archive.testzip():
        raise zipfile.BadZipFile("a checksum is wrong")


@contextmanager
def _explaining(place: str) -> Iterator[None]:
    try:
        with ignoring_warnings():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damaged XML makes openpyxl raise almost anything.
        cause = f"the workbook is damaged ({shown(str(error))})"
        raise InputError(f"{place}: {cause}; save it again") from None


def _guarded(place: str, rows: Iterator[Row]) -> Iterator[Row]:
    while True:
        with _explaining(place):
            row = next(rows, None)
        if row is None:
            return
        yield row


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        cell["formula"] = element.find(FORMULA_TAG) is not None
        return cell


def _rows(place: str, sheet: Any, stale: bool, hidden_rows: set[int]) -> Iterator[Row]:
    book = sheet.parent
    with sheet._get_source() as part:
        xml = part.read()
    _check_row_lengths(place, xml)
    # Some libraries save 0 for every formula, and leave the sums to the next spreadsheet.
    all_zero = not _CALCULATED.search(xml)
    zero: Cell = _NO_VALUE if stale and all_zero else Uncalculated() if stale or all_zero else 0.0
    formats = [_number_format(book, style.numFmtId) for style in book._cell_styles]
    merged = _Merges(place, xml)
    parser = _Parser(io.BytesIO(xml), sheet._shared_strings, data_only=True, epoch=book.epoch)
    total = 0
    for number, parsed in parser.parse():
        pairs = ((cell["column"], _value(cell, formats, zero, book.epoch)) for cell in parsed)
        values = {column: value for column, value in pairs if value != ""}
        merged.spread(number, values)
        if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
            hidden_rows.add(number)
        if values:
            width = max(values)
            total += width
            check_extent(place, number, width, total)
            yield Row(number, [values.get(column, "") for column in range(1, width + 1)])


def _check_row_lengths(place: str, xml: bytes) -> None:
    """The parser holds a whole row in memory before its cells can be counted."""
    ends = (match.start() for match in _ROW_END.finditer(xml))
    for start, end in itertools.pairwise(itertools.chain([0], ends)):
        if end - start > _LONGEST_ROW_BYTES:
            raise SizeError(f"{place}: a row is longer than {_LONGEST_ROW_BYTES:,} bytes")


def _number_format(book: Any, index: int) -> str:
    if index in _LOCAL_DATES:
        return _DATE_OR_TIME
    if index < BUILTIN_FORMATS_MAX_SIZE:
        return str(BUILTIN_FORMATS.get(index, ""))
    return str(book._number_formats[index - BUILTIN_FORMATS_MAX_SIZE])


def _value(cell: dict[str, Any], formats: list[str], zero: Cell, epoch: datetime) -> Cell:
    """``zero`` stands for a formula that was saved as 0."""
    value, kind = cell["value"], cell["data_type"]
    if cell["formula"] and kind != "str" and (value is None or (value == 0 and kind == "n")):
        return _NO_VALUE if value is None else zero
    if value is None:
        return ""
    if kind == "n":
        number_format = formats[cell["style_id"]] if cell["style_id"] else ""
        is_date = _is_date_format(number_format.lower())
        return _date(value, number_format, epoch) if is_date else _number(value, number_format)
    if kind == "e":
        return Broken(f"the cell shows the error {shown(str(value))}: mend its formula")
    if kind == "b":
        return str(value).upper()
    if kind == "d":
        return str(value).removesuffix(" 00:00:00")
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)


_is_date_format = functools.lru_cache(is_date_format)


def _date(value: float, number_format: str, epoch: datetime) -> Cell:
    """A format that shows no day is for a length of time, unless that would be many years."""
    parts = "" if number_format == _DATE_OR_TIME else _LITERALS.sub("", number_format).lower()
    try:
        if abs(value) < (1 if "d" in parts or "y" in parts else _LONGEST_DAYS):
            return clock_text(value * 86_400)
        text = str(from_excel(value, epoch))
        return Dated(text if "h" in parts else text.removesuffix(" 00:00:00"))
    except (OverflowError, ValueError):
        return Broken("the cell is formatted as a date, but holds none: change its format")


def _number(value: float, number_format: str) -> Cell:
    """The number as its user sees it: 7 formatted as 000 is the text 007."""
    if "%" in number_format:
        scaled = "%" in _LITERALS.sub("", number_format)
        return Percent(value if scaled else hundredth(value))
    if isinstance(value, int):
        if number_format.startswith("00") and not number_format.strip("0"):
            return str(value).zfill(len(number_format))
        if abs(value) > 2**53:
            return str(value)
    text = "".join(map("".join, _SHOWN_TEXT.findall(number_format.partition(";")[0]))).strip()
    if text or (number_format == "0" and 0 < value < 1):
        measured = Measured(value)
        measured.unit = text
        return measured
    return float(value)


class _Merges:
    """A merged cell gives its number to all that it covers, and its text to the rows below."""

    def __init__(self, place: str, xml: bytes) -> None:
        self._place = place
        self._waiting: dict[int, list[tuple[int, int, int]]] = {}
        self._open: list[tuple[range, int, Cell]] = []
        self._filled = 0
        for reference in _MERGED.findall(xml) if b"mergeCell" in xml else []:
            left, top, right, bottom = range_boundaries(reference.decode())
            self._waiting.setdefault(top, []).append((left, right, bottom))

    def spread(self, row: int, values: dict[int, Cell]) -> None:
        for left, right, bottom in self._waiting.pop(row, []):
            if (value := values.get(left)) is not None:
                last = left if type(value) is str else right
                self._open.append((range(left, last + 1), bottom, value))
        self._open = [merge for merge in self._open if merge[1] >= row]
        # A row that only a merge reaches is part of a tall cell, not a row of its own.
        for columns, _, value in self._open if values else []:
            self._filled += len(columns)
            check_extent(self._place, row, columns[-1], self._filled)
            values.update(dict.fromkeys(columns, value))
