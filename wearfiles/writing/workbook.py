"""Writing rows of cells as an xlsx workbook, so that every name and number reads back exactly."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_FILE_BYTES
from wearfiles.cells.rows import Cell, Dated, Percent, shown
from wearfiles.cells.source import SIZE_LIMIT

# The most characters that a cell can hold.
_LONGEST_TEXT = 32_767
# The widths of columns, in characters.
_NARROWEST = 10
_WIDEST = 100
_PADDING = 3
# XML cannot hold most control characters, so the format spells them _x0001_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def workbook_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """Return the content of a workbook with a sheet for each table, under its title.

    The first row of each is a header, which is bold and stays in view.
    """
    escaped = {title: [list(map(escape, row)) for row in rows] for title, rows in tables.items()}
    book = Workbook(write_only=True)
    for title, rows in escaped.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            sheet.column_dimensions[get_column_letter(number)].width = _width_for(column)
        for number, row in enumerate(rows):
            cells = [None if cell == "" else typed_cell(sheet, cell) for cell in row]
            if number == 0:
                for cell in filter(None, cells):
                    cell.font = Font(bold=True)
            sheet.append(cells)
    return saved(book)


def _width_for(column: Sequence[Cell]) -> int:
    """Return a width at which a column's cells can be read, taking numbers to have two decimals."""
    longest = max(len(cell if isinstance(cell, str) else f"{cell:.2f}") for cell in column)
    return min(max(longest + _PADDING, _NARROWEST), _WIDEST)


def saved(book: Any) -> bytes:
    """Return the content of an openpyxl workbook. Refuse one that is too large to be read again."""
    book.properties.creator = "wearsched"
    data = io.BytesIO()
    book.save(data)
    if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"the workbook would unpack to more than {SIZE_LIMIT}: write CSV instead")
    return data.getvalue()


def escape(cell: Cell) -> Cell:
    """Return a cell with the characters that XML cannot hold spelt as a workbook spells them.

    Numbers and dates stay as they are. Raises ``InputError`` if a text is too long for a cell.
    """
    if not isinstance(cell, str) or isinstance(cell, Dated):
        return cell
    cell.encode()  # Fails on half a surrogate pair, which would make the XML unreadable.
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", cell)
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the name {shown(cell)} is too long for a workbook's cell")
    return text


def typed_cell(sheet: Any, value: Cell) -> Any:
    """Return an openpyxl cell for a write-only sheet, marked as a date, as text or as a number.

    Left to itself, openpyxl takes "=1+1" for a formula, and rounds numbers to 16 digits.
    """
    # Spreadsheets cannot show dates before 1900, and miscount that year, so those stay text.
    if isinstance(value, Dated) and value > "1901":
        cell = WriteOnlyCell(sheet, datetime.fromisoformat(value))
        cell.number_format = "yyyy-mm-dd hh:mm"
    elif isinstance(value, str):
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "s"
        cell.number_format = "@"  # Text.
    else:
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n"
        cell.number_format = "0.00%" if type(value) is Percent else "General"
    return cell
