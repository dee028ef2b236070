"""Rows of cells as an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from wearcore.errors import InputError, SizeError
from wearcore.formats.cells.rows import Cell, Percent, shown
from wearcore.formats.cells.source import SIZE_LIMIT
from wearcore.limits import MAX_FILE_BYTES

_LONGEST_TEXT = 32_767
# XML cannot hold most control characters, so the format spells them _x0001_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def workbook_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """A sheet for each table, with its first row as a frozen header."""
    escaped = {title: [list(map(_escape, row)) for row in rows] for title, rows in tables.items()}
    book = Workbook(write_only=True)
    book.properties.creator = "wearsched"
    for title, rows in escaped.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            longest = max(len(cell) for cell in column if isinstance(cell, str))
            width = min(max(longest + 3, 11), 100)
            sheet.column_dimensions[get_column_letter(number)].width = width
        header = [_typed(sheet, cell) for cell in rows[0]]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in rows[1:]:
            sheet.append([None if cell == "" else _typed(sheet, cell) for cell in row])
    data = io.BytesIO()
    book.save(data)
    if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"the workbook would unpack to more than {SIZE_LIMIT}: write CSV instead")
    return data.getvalue()


def _escape(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    cell.encode()  # Fails on half a surrogate pair, which would make the XML unreadable.
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", cell)
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the name {shown(cell)} is too long for a workbook's cell")
    return text


def _typed(sheet: Any, value: Cell) -> Any:
    # Left to itself, openpyxl takes "=1+1" for a formula and rounds numbers to 16 digits.
    cell = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(float(value)))
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell.data_type = "n"
        if isinstance(value, Percent):
            cell.number_format = "0.00%"
    return cell
