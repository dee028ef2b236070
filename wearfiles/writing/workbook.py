"""Rows of cells as an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_FILE_BYTES
from wearfiles.cells.rows import Cell, Dated, Percent, shown
from wearfiles.cells.source import SIZE_LIMIT

_LONGEST_TEXT, _WIDEST = 32_767, 100
_HEADER = Font(bold=True), PatternFill("solid", start_color="E9EEF1")
_MARKED = Font(bold=True, color="9C3D00"), PatternFill("solid", start_color="FDE9D3")
# XML cannot hold most control characters, so the format spells them _x0001_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


class Look(NamedTuple):
    """Number formats by header, and the rows to mark, counted from the header's 0."""

    formats: Mapping[str, str] = {}
    marked: Collection[int] = ()


def workbook_bytes(
    tables: Mapping[str, Sequence[Sequence[Cell]]], looks: Mapping[str, Look]
) -> bytes:
    """A sheet for each table, one page wide, with its first row as a frozen header."""
    escaped = {title: [list(map(_escape, row)) for row in rows] for title, rows in tables.items()}
    book = Workbook(write_only=True)
    book.properties.creator = "wearsched"
    for title, rows in escaped.items():
        sheet, look = book.create_sheet(title), looks.get(title, Look())
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        setup = sheet.page_setup
        setup.orientation, setup.fitToWidth, setup.fitToHeight = "landscape", 1, 0
        for number, column in enumerate(zip(*rows, strict=True), 1):
            longest = max(
                len(cell) if isinstance(cell, str) else len(f"{cell:.2f}") for cell in column
            )
            sheet.column_dimensions[get_column_letter(number)].width = min(
                max(longest + 3, 10), _WIDEST
            )
        formats = [look.formats.get(str(name)) for name in rows[0]]
        for number, row in enumerate(rows):
            marked = number in look.marked
            cells = [
                _typed(sheet, cell, code) if marked or cell != "" else None
                for cell, code in zip(row, formats, strict=True)
            ]
            for cell in filter(None, cells) if marked or number == 0 else ():
                cell.font, cell.fill = _HEADER if number == 0 else _MARKED
            sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_BYTES:
        raise SizeError(f"the workbook would unpack to more than {SIZE_LIMIT}: write CSV instead")
    return data.getvalue()


def _escape(cell: Cell) -> Cell:
    if not isinstance(cell, str) or isinstance(cell, Dated):
        return cell
    cell.encode()  # Fails on half a surrogate pair, which would make the XML unreadable.
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", cell)
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the name {shown(cell)} is too long for a workbook's cell")
    return text


def _typed(sheet: Any, value: Cell, number_format: str | None) -> Any:
    if isinstance(value, Dated) and value > "1901":
        cell = WriteOnlyCell(sheet, datetime.fromisoformat(value))
        cell.number_format = "yyyy-mm-dd hh:mm"
        return cell
    if value == "":
        return WriteOnlyCell(sheet)
    # Left to itself, openpyxl takes "=1+1" for a formula and rounds numbers to 16 digits.
    cell = WriteOnlyCell(sheet, str(value) if isinstance(value, str) else repr(float(value)))
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"
        if len(value) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    else:
        cell.data_type = "n"
        if number_format or isinstance(value, Percent):
            cell.number_format = number_format or "0.00%"
    return cell
