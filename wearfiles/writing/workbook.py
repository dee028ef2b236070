"""Rows of cells as an xlsx workbook."""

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

_LONGEST_TEXT, _WIDEST = 32_767, 100
# XML cannot hold most control characters, so the format spells them _x0001_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def workbook_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """A sheet for each table, with its first row as a frozen header."""
    escaped = {title: [list(map(escape, row)) for row in rows] for title, rows in tables.items()}
    book = Workbook(write_only=True)
    for title, rows in escaped.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            longest = max(7, *(len(c) if isinstance(c, str) else len(f"{c:.2f}") for c in column))
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, _WIDEST)
        for number, row in enumerate(rows):
            cells = [None if cell == "" else typed_cell(sheet, cell) for cell in row]
            for cell in filter(None, cells) if number == 0 else ():
                cell.font = Font(bold=True)
            sheet.append(cells)
    return saved(book)


def saved(book: Any) -> bytes:
    data, book.properties.creator = io.BytesIO(), "wearsched"
    book.save(data)
    if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"the workbook would unpack to more than {SIZE_LIMIT}: write CSV instead")
    return data.getvalue()


def escape(cell: Cell) -> Cell:
    if not isinstance(cell, str) or isinstance(cell, Dated):
        return cell
    cell.encode()  # Fails on half a surrogate pair, which would make the XML unreadable.
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", cell)
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the name {shown(cell)} is too long for a workbook's cell")
    return text


def typed_cell(sheet: Any, value: Cell) -> Any:
    """Left to itself, openpyxl takes "=1+1" for a formula and rounds numbers to 16 digits."""
    if isinstance(value, Dated) and value > "1901":
        cell = WriteOnlyCell(sheet, datetime.fromisoformat(value))
        cell.number_format = "yyyy-mm-dd hh:mm"
    elif isinstance(value, str):
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type, cell.number_format = "n", "0.00%" if type(value) is Percent else "General"
    return cell
