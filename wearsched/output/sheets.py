"""The plan as a workbook. Its first sheet prints as a list for each machine, and is read back."""

import math
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from rich.cells import cell_len

from wearcore.evaluation import Evaluation
from wearfiles.cells.rows import Cell, Dated
from wearfiles.tables.versions import MACHINES_TITLE, SUMMARY_TITLE
from wearfiles.writing.workbook import escape, saved, typed_cell
from wearsched.output.rows import TIME_COLUMNS, opening_rows, schedule_rows
from wearsched.output.times import Times

_TYPE_SIZE = 11
# A page is scaled to its width, so smaller headers leave the rows in larger type.
_SMALL_HEADER = 9
_HEADER_FILL = PatternFill("solid", start_color="E9EEF1")
_LATE = Font("Calibri", _TYPE_SIZE, color="9C3D00"), PatternFill("solid", start_color="FDE9D3")
_RULE = Border(bottom=Side("thin", color="BBBBBB"))
# In letters, and in points.
_DATE_WIDTH, _WIDEST_TEXT, _WIDEST_SUMMARY, _LINE_HEIGHT = 16, 20, 100, 15


def plan_workbook(evaluation: Evaluation, summary: Sequence[Sequence[Cell]]) -> bytes:
    book, rows = Workbook(), schedule_rows(evaluation, for_workbook=True)
    sheet, header = book.active, rows[0]
    sheet.title, sheet.freeze_panes, sheet.print_title_rows = "Schedule", "A2", "1:1"
    # The figures from the weight on are for the planner's screen.
    printed = header.index("weight")
    widest = [_WIDEST_TEXT] * printed + [2 * _WIDEST_TEXT] * (len(header) - printed)
    _fill(sheet, rows, widest, _SMALL_HEADER)
    places = min(12, max(2, 2 - math.floor(math.log10(float(evaluation.finish.max()) or 1.0))))
    formats: dict[Cell, str] = dict.fromkeys(TIME_COLUMNS, "0." + "0" * places)
    formats |= dict.fromkeys(("performance", "performance_after", "late_chance"), "0.0%")
    order = [job for jobs in evaluation.schedule for job in jobs]
    for job, cells in zip(order, sheet.iter_rows(min_row=2), strict=True):
        for name, cell in zip(header, cells, strict=True):
            if cell.data_type != "s":
                cell.number_format = _date_format(cell.value, evaluation) or formats.get(
                    name, "General"
                )
            if evaluation.tardiness[job]:
                cell.font, cell.fill = _LATE
        if job == evaluation.schedule[evaluation.machine[job]][-1] and job != order[-1]:
            sheet.row_breaks.append(Break(id=cells[0].row))
    sheet.print_area = f"A1:{get_column_letter(printed)}{len(rows)}"
    if "format_version" in header:
        sheet.column_dimensions[get_column_letter(len(header))].hidden = True
    _set_title(sheet, "Work list", evaluation)
    sheet = book.create_sheet(SUMMARY_TITLE)
    _fill(sheet, summary, [_WIDEST_SUMMARY] * 2)
    _set_title(sheet, "Summary of the plan", evaluation)
    if evaluation.instance.notes.calendar:
        sheet = book.create_sheet(MACHINES_TITLE)
        opening = opening_rows(evaluation.instance)
        _fill(sheet, opening, [_WIDEST_TEXT] * len(opening[0]))
        _set_title(sheet, "The machines' state for the plan", evaluation)
    return saved(book)


def _set_title(sheet: Any, title: str, evaluation: Evaluation) -> None:
    """Head each printed page with a title, the plan's date, and the day of printing."""
    if calendar := evaluation.instance.notes.calendar:
        start = calendar.start
        title += f" from {Times(evaluation).day(start, weekday=True)} {start:%Y %H:%M}"
    heading = sheet.oddHeader.left
    heading.text, heading.size, heading.font = title, 16, "Calibri,Bold"
    sheet.oddFooter.left.text = "Printed on &D"
    sheet.page_margins.top = 0.8
    sheet.page_margins.header = 0.35


def _date_format(value: object, evaluation: Evaluation) -> str | None:
    """With the year, in place of the weekday, if it is not the start's."""
    calendar = evaluation.instance.notes.calendar
    if calendar is None or not isinstance(value, datetime):
        return None
    return "ddd d mmm hh:mm" if value.year == calendar.start.year else "d mmm yy hh:mm"


def _fill(
    sheet: Any, rows: Sequence[Sequence[Cell]], widest: list[int], header_size: int = _TYPE_SIZE
) -> None:
    """One page wide. A header is aligned as its values are, and a row is as tall as its text."""
    columns = list(zip(*rows, strict=True))
    widths = [
        min(most, _width(column, header_size)) for most, column in zip(widest, columns, strict=True)
    ]
    is_text = [all(type(cell) is str for cell in column) for column in columns]
    for number, (width, text) in enumerate(zip(widths, is_text, strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width + (2.5 if text else 1.5)
    header_font = Font("Calibri", header_size, bold=True)
    for number, row in enumerate(rows, 1):
        sheet.append([None if value == "" else typed_cell(sheet, escape(value)) for value in row])
        cells = (sheet.cell(number, column) for column in range(1, len(row) + 1))
        for cell, text in zip(cells, is_text, strict=True):
            cell.alignment = Alignment(
                "left" if text else "right", "top", wrap_text=text, indent=int(text)
            )
            cell.border = _RULE
            if number == 1:
                cell.font, cell.fill = header_font, _HEADER_FILL
        size = header_size if number == 1 else _TYPE_SIZE
        lines = max(map(_lines, row, (width * _TYPE_SIZE // size for width in widths)))
        sheet.row_dimensions[number].height = min(409, _LINE_HEIGHT * lines + 3)
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    setup, margins = sheet.page_setup, sheet.page_margins
    setup.orientation, setup.fitToWidth, setup.fitToHeight = "landscape", 1, 0
    margins.left = margins.right = 0.3
    margins.bottom, margins.footer, sheet.oddFooter.right.text = 0.6, 0.3, "Page &P of &N"


def _width(column: Sequence[Cell], header_size: int) -> int:
    """Return the room that a column needs, if a header of several words is wrapped."""
    header, *cells = column
    is_text = all(type(cell) is str for cell in cells)
    words = str(header).split() if is_text else [str(header)]
    own = math.ceil(max(map(_length, words), default=1) * header_size / _TYPE_SIZE)
    return max([own, *map(_length, cells)])


def _length(cell: Cell) -> int:
    if isinstance(cell, Dated):
        return _DATE_WIDTH
    return max(1, cell_len(cell) if isinstance(cell, str) else len(f"{cell:.2f}"))


def _lines(cell: Cell, width: int) -> int:
    texts = cell.split("\n") if type(cell) is str else [""]
    return sum(
        max(len(textwrap.wrap(text, width)), math.ceil(_length(text) / width)) for text in texts
    )
