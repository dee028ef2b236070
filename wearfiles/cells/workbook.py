"""Reading an xlsx workbook as sheets of rows, with each cell as its user sees it.

A workbook is a zip archive of XML files. What a stored number means depends on the cell's *number
format*, such as ``0.00%`` or ``dd/mm/yy``. A formula is never calculated: its saved value is used.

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
from typing import Any, NamedTuple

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
    EXACT_INTEGERS,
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

# XML cannot hold most control characters, so a workbook spells them as in _x0001_.
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)
# The parts of a number format that are no codes for the value: text, padding, colours and so on.
_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_MERGED_RANGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ROW_END = re.compile(rb"row>")
_LONGEST_ROW_BYTES = 2**21
_LONGEST_DURATION_DAYS = 3_650
_DAYS_FROM_1900_TO_1904 = 1_462
_ASKS_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
# A formula whose saved value is a number other than 0.
_NONZERO_FORMULA = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*<(?:\w+:)?v>(?!0<)[-.\d][-+.\deE]*<"
)
# The text that a number format shows beside the value: in quotes, or after a backslash.
_FORMAT_TEXT = re.compile(r'"([^"]*)"|\\(.)')
# East Asian and Thai formats that are built in. Which are dates and which times varies by locale.
_LOCAL_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}
_DATE_OR_TIME = "date or time"
_STRICT_NAMESPACE = re.compile(rb"http://purl.oclc.org/ooxml/(\w+)/")
_NO_VALUE = Broken("the formula has no saved value: recalculate the workbook, and save it")


def sheets(source: Source) -> list[Sheet]:
    """Return the sheets of a workbook, hidden ones too. Their rows are parsed only on demand."""
    with _reporting_damage(source.name):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        _check_archive(source.name, archive)
        is_strict = _STRICT_NAMESPACE.search(archive.read("xl/workbook.xml"))
        data = _as_transitional(archive) if is_strict else io.BytesIO(source.data)
        book = load_workbook(data, read_only=True, data_only=True, keep_links=False)
        is_stale = bool(_ASKS_TO_RECALCULATE.search(archive.read("xl/workbook.xml")))
    found = []
    for sheet in book.worksheets:
        place = f"{source.name}, sheet {shown(sheet.title)}"
        hidden_rows: set[int] = set()
        found.append(
            Sheet(
                place=place,
                rows=_rows_reporting_damage(place, _rows(place, sheet, is_stale, hidden_rows)),
                title=sheet.title,
                hidden=sheet.sheet_state != "visible",
                hidden_rows=hidden_rows,
                days_from_1900=_DAYS_FROM_1900_TO_1904 if book.epoch.year == 1904 else 0,
            )
        )
    return found


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """Return a workbook of the Strict Open XML kind as the usual kind, which openpyxl can read.

    In all that we read, the two differ only by their XML namespaces.
    """
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            namespace = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT_NAMESPACE.sub(namespace, archive.read(name)))
    return data


def _check_archive(name: str, archive: zipfile.ZipFile) -> None:
    """Raise an error unless a zip archive is a workbook, intact, and not too large unpacked."""
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"{name} unpacks to more than {SIZE_LIMIT}; as CSV it would be smaller")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is not an xlsx workbook: save the table as .xlsx or CSV")
    # Read in pieces, a part that understates its size fails its checksum before it fills memory.
    if archive.testzip():
        raise zipfile.BadZipFile("a checksum is wrong")


@contextmanager
def _reporting_damage(place: str) -> Iterator[None]:
    """Turn openpyxl's errors in the block into an ``InputError``, and silence its warnings."""
    try:
        with ignoring_warnings():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damaged XML makes openpyxl raise almost anything.
        cause = f"the workbook is damaged ({shown(str(error))})"
        raise InputError(f"{place}: {cause}; save it again") from None


def _rows_reporting_damage(place: str, rows: Iterator[Row]) -> Iterator[Row]:
    """Yield the same rows, each of which is parsed inside ``_reporting_damage``.

    The block is left before each row is yielded, so that it does not silence the caller's warnings.
    """
    while True:
        with _reporting_damage(place):
            row = next(rows, None)
        if row is None:
            return
        yield row


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """openpyxl's parser of a sheet, extended to say which cells hold a formula."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        """Return openpyxl's record of a cell, with the extra key ``formula``."""
        cell: dict[str, Any] = super().parse_cell(element)
        cell["formula"] = element.find(FORMULA_TAG) is not None
        return cell


def _rows(place: str, sheet: Any, is_stale: bool, hidden_rows: set[int]) -> Iterator[Row]:
    """Yield the rows of a sheet that are not empty, and add the hidden ones to ``hidden_rows``.

    ``is_stale`` says that the workbook asks to be recalculated when it is next opened.
    """
    book = sheet.parent
    with sheet._get_source() as part:
        xml = part.read()
    _check_row_lengths(place, xml)
    zero = _meaning_of_saved_zero(xml, is_stale)
    formats = [_number_format(book, style.numFmtId) for style in book._cell_styles]
    merged = _MergedCells(place, xml)
    parser = _Parser(io.BytesIO(xml), sheet._shared_strings, data_only=True, epoch=book.epoch)
    total_cells = 0
    for number, parsed in parser.parse():
        pairs = ((cell["column"], _cell_value(cell, formats, zero, book.epoch)) for cell in parsed)
        values = {column: value for column, value in pairs if value != ""}
        merged.spread(number, values)
        if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
            hidden_rows.add(number)
        if values:
            width = max(values)
            total_cells += width
            check_extent(place, number, width, total_cells)
            yield Row(number, [values.get(column, "") for column in range(1, width + 1)])


def _meaning_of_saved_zero(xml: bytes, is_stale: bool) -> Cell:
    """Return the cell that stands for each formula in this sheet whose saved value is 0.

    Some libraries save 0 for every formula, and leave the calculation to the next spreadsheet. The
    signs are that the workbook asks to be recalculated, and that no formula has another number.
    With both signs a 0 is refused, and with one it is marked as doubtful.
    """
    are_all_zero = not _NONZERO_FORMULA.search(xml)
    if is_stale and are_all_zero:
        return _NO_VALUE
    return Uncalculated() if is_stale or are_all_zero else 0.0


def _check_row_lengths(place: str, xml: bytes) -> None:
    """Raise ``SizeError`` if the XML of any row is huge.

    This comes first, since the parser holds a whole row in memory before its cells can be counted.
    """
    ends = (match.start() for match in _ROW_END.finditer(xml))
    for start, end in itertools.pairwise(itertools.chain([0], ends)):
        if end - start > _LONGEST_ROW_BYTES:
            raise SizeError(f"{place}: a row is longer than {_LONGEST_ROW_BYTES:,} bytes")


def _number_format(book: Any, index: int) -> str:
    """Return the number format with this id, which is built in or else defined by the workbook."""
    if index in _LOCAL_DATE_FORMATS:
        return _DATE_OR_TIME
    if index < BUILTIN_FORMATS_MAX_SIZE:
        return str(BUILTIN_FORMATS.get(index, ""))
    return str(book._number_formats[index - BUILTIN_FORMATS_MAX_SIZE])


def _cell_value(cell: dict[str, Any], formats: list[str], zero: Cell, epoch: datetime) -> Cell:
    """Return the cell that one of the parser's records stands for.

    ``formats`` has the number format of each style. ``zero`` is the result for a formula that was
    saved as 0, and ``epoch`` is the day from which the workbook counts its dates.
    """
    value = cell["value"]
    kind = cell["data_type"]  # n: number, e: error, b: boolean, d: date, str: a formula's text
    if cell["formula"] and kind != "str" and (value is None or (value == 0 and kind == "n")):
        return _NO_VALUE if value is None else zero
    if value is None:
        return ""
    if kind == "n":
        number_format = formats[cell["style_id"]] if cell["style_id"] else ""
        if _is_date_format(number_format.lower()):
            return _date_cell(value, number_format, epoch)
        return _number_cell(value, number_format)
    if kind == "e":
        return Broken(f"the cell shows the error {shown(str(value))}: mend its formula")
    if kind == "b":
        return str(value).upper()
    if kind == "d":
        return str(value).removesuffix(" 00:00:00")
    return _ESCAPED_CHARACTER.sub(lambda match: chr(int(match[1], 16)), value)


_is_date_format = functools.lru_cache(is_date_format)


def _date_cell(value: float, number_format: str, epoch: datetime) -> Cell:
    """Return a count of days that is formatted as a date or a time, as text.

    It is a length of time, such as "01:30:00", if it is under a day, or if the format shows no day
    and it is under ten years. Otherwise it is a ``Dated``.
    """
    codes = (
        "" if number_format == _DATE_OR_TIME else _FORMAT_LITERALS.sub("", number_format).lower()
    )
    shows_day = "d" in codes or "y" in codes
    try:
        if abs(value) < (1 if shows_day else _LONGEST_DURATION_DAYS):
            return clock_text(value * 86_400)
        text = str(from_excel(value, epoch))
        return Dated(text if "h" in codes else text.removesuffix(" 00:00:00"))
    except (OverflowError, ValueError):
        return Broken("the cell is formatted as a date, but holds none: change its format")


def _number_cell(value: float, number_format: str) -> Cell:
    """Return a number as its format presents it: as a percentage, with a unit, or plain.

    A whole number that is padded with zeros, or too long for a float, is a name and becomes text.
    So 7 in the format 000 is "007".
    """
    if "%" in number_format:
        # As a code, "%" shows 0.05 as 5%. As quoted text, it shows 5 as 5%.
        is_fraction = "%" in _FORMAT_LITERALS.sub("", number_format)
        return Percent(value if is_fraction else hundredth(value))
    if isinstance(value, int):
        if number_format.startswith("00") and not number_format.strip("0"):
            return str(value).zfill(len(number_format))
        if abs(value) > EXACT_INTEGERS:
            return str(value)
    positive_format = number_format.partition(";")[0]
    unit = "".join(map("".join, _FORMAT_TEXT.findall(positive_format))).strip()
    hides_fraction = number_format == "0" and 0 < value < 1
    if unit or hides_fraction:
        measured = Measured(value)
        measured.unit = unit
        return measured
    return float(value)


class _OpenMerge(NamedTuple):
    """A merged cell that has begun: the columns that it fills, its last row, and its value."""

    columns: range
    bottom: int
    value: Cell


class _MergedCells:
    """A sheet's merged cells, of which the file gives a value only in the top left corner.

    A number or a date is copied to all the cells that its merge covers. Plain text is copied only
    downwards, since across columns it is a title.
    """

    def __init__(self, place: str, xml: bytes) -> None:
        self._place = place
        # The left, right and bottom of each merge that has not begun, by its top row.
        self._by_top_row: dict[int, list[tuple[int, int, int]]] = {}
        self._open: list[_OpenMerge] = []
        self._cells_filled = 0
        if b"mergeCell" in xml:
            for reference in _MERGED_RANGE.findall(xml):
                left, top, right, bottom = range_boundaries(reference.decode())
                self._by_top_row.setdefault(top, []).append((left, right, bottom))

    def spread(self, row: int, values: dict[int, Cell]) -> None:
        """Add to one row's ``values``, by column, those of the merges that cover it.

        It must be called for the rows in order.
        """
        for left, right, bottom in self._by_top_row.pop(row, []):
            if (value := values.get(left)) is not None:
                last = left if type(value) is str else right
                self._open.append(_OpenMerge(range(left, last + 1), bottom, value))
        self._open = [merge for merge in self._open if merge.bottom >= row]
        if not values:
            # A row that only a merge reaches is part of a tall cell, not a row of its own.
            return
        for merge in self._open:
            self._cells_filled += len(merge.columns)
            check_extent(self._place, row, merge.columns[-1], self._cells_filled)
            values.update(dict.fromkeys(merge.columns, merge.value))
