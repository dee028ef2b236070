"""Writes a plan as an Excel workbook, formatted for the screen and for printing.

The first sheet is the schedule, which prints as a work list for each machine and can be read back.
The second is a summary. A dated plan has a third, with the machines' state at its start. Widths are
in letters, heights and font sizes in points, and margins in inches.
"""

import math
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from rich.cells import cell_len

from wearcore.evaluation import Evaluation
from wearfiles.cells.rows import Cell, Dated
from wearfiles.tables.versions import MACHINES_TITLE, SUMMARY_TITLE
from wearfiles.writing.workbook import escape, saved, typed_cell
from wearsched.output.rows import TIME_COLUMNS, machine_state_rows, schedule_rows
from wearsched.output.times import Times

_FONT_SIZE = 11
# A page is scaled to its width, so smaller headers leave the rows in larger type.
_SMALL_HEADER_SIZE = 9
_HEADER_FILL = PatternFill("solid", start_color="E9EEF1")
_LATE_FONT = Font("Calibri", _FONT_SIZE, color="9C3D00")
_LATE_FILL = PatternFill("solid", start_color="FDE9D3")
_ROW_BORDER = Border(bottom=Side("thin", color="BBBBBB"))
_DATE_WIDTH = 16
_WIDEST_TEXT = 20
_WIDEST_SUMMARY = 100
_LINE_HEIGHT = 15
_TALLEST_ROW = 409  # Excel's limit


def plan_workbook(evaluation: Evaluation, summary: Sequence[Sequence[Cell]]) -> bytes:
    """Return the .xlsx file of a schedule. ``summary`` holds the rows of its second sheet."""
    book = Workbook()
    _write_schedule(book.active, evaluation)
    sheet = book.create_sheet(SUMMARY_TITLE)
    _fill(sheet, summary, [_WIDEST_SUMMARY] * 2)
    _set_up_printing(sheet, "Summary of the plan", evaluation)
    if evaluation.instance.notes.calendar:
        sheet = book.create_sheet(MACHINES_TITLE)
        rows = machine_state_rows(evaluation.instance)
        _fill(sheet, rows, [_WIDEST_TEXT] * len(rows[0]))
        _set_up_printing(sheet, "The machines' state for the plan", evaluation)
    return saved(book)


def _write_schedule(sheet: Any, evaluation: Evaluation) -> None:
    """Fill the sheet with a row for each job, late ones marked, and a page for each machine."""
    rows = schedule_rows(evaluation, for_workbook=True)
    header = rows[0]
    sheet.title = "Schedule"
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    # The figures from the weight on are for the planner's screen, and are not printed.
    num_printed = header.index("weight")
    widest = [_WIDEST_TEXT] * num_printed + [2 * _WIDEST_TEXT] * (len(header) - num_printed)
    _fill(sheet, rows, widest, _SMALL_HEADER_SIZE)
    formats = _number_formats(evaluation)
    order = [job for jobs in evaluation.schedule for job in jobs]
    for job, cells in zip(order, sheet.iter_rows(min_row=2), strict=True):
        for name, cell in zip(header, cells, strict=True):
            if cell.data_type != "s":  # not a string
                date_format = _date_format(cell.value, evaluation)
                cell.number_format = date_format or formats.get(name, "General")
            if evaluation.tardiness[job]:
                cell.font = _LATE_FONT
                cell.fill = _LATE_FILL
        is_last_of_machine = job == evaluation.schedule[evaluation.machine[job]][-1]
        if is_last_of_machine and job != order[-1]:
            sheet.row_breaks.append(Break(id=cells[0].row))
    sheet.print_area = f"A1:{get_column_letter(num_printed)}{len(rows)}"
    if "format_version" in header:  # It is always the last column.
        sheet.column_dimensions[get_column_letter(len(header))].hidden = True
    _set_up_printing(sheet, "Work list", evaluation)


def _number_formats(evaluation: Evaluation) -> dict[Cell, str]:
    """Return Excel's formats for the columns of times and of shares, by header.

    Times get two decimals, or more if the schedule's end needs them to show three digits.
    """
    end = float(evaluation.finish.max()) or 1.0
    places = min(12, max(2, 2 - math.floor(math.log10(end))))
    formats: dict[Cell, str] = dict.fromkeys(TIME_COLUMNS, "0." + "0" * places)
    formats |= dict.fromkeys(("performance", "performance_after", "late_chance"), "0.0%")
    return formats


def _set_up_printing(sheet: Any, title: str, evaluation: Evaluation) -> None:
    """Make the sheet print one page wide, headed by the title and the plan's date.

    The foot of each page has the day of printing and the page's number.
    """
    if calendar := evaluation.instance.notes.calendar:
        start = calendar.start
        title += f" from {Times(evaluation).day_text(start, weekday=True)} {start:%Y %H:%M}"
    heading = sheet.oddHeader.left
    heading.text = title
    heading.size = 16
    heading.font = "Calibri,Bold"
    sheet.oddFooter.left.text = "Printed on &D"
    sheet.oddFooter.right.text = "Page &P of &N"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0  # as many pages as it takes
    sheet.page_margins = PageMargins(
        left=0.3, right=0.3, top=0.8, bottom=0.6, header=0.35, footer=0.3
    )


def _date_format(value: object, evaluation: Evaluation) -> str | None:
    """Return Excel's format for a date, or None if the value is no date.

    It shows the weekday, or in its place the year if the plan starts in another.
    """
    calendar = evaluation.instance.notes.calendar
    if calendar is None or not isinstance(value, datetime):
        return None
    return "ddd d mmm hh:mm" if value.year == calendar.start.year else "d mmm yy hh:mm"


def _fill(
    sheet: Any, rows: Sequence[Sequence[Cell]], widest: list[int], header_size: int = _FONT_SIZE
) -> None:
    """Write the rows under the first as a header, and size the columns and rows to their text.

    ``widest`` limits each column's width, and longer text wraps. A column of only text is aligned
    to the left, and any other to the right, with its header.
    """
    columns = list(zip(*rows, strict=True))
    widths = [
        min(most, _column_width(column, header_size))
        for most, column in zip(widest, columns, strict=True)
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
            cell.border = _ROW_BORDER
            if number == 1:
                cell.font = header_font
                cell.fill = _HEADER_FILL
        size = header_size if number == 1 else _FONT_SIZE
        letters_a_line = [width * _FONT_SIZE // size for width in widths]
        lines = max(map(_num_lines, row, letters_a_line))
        sheet.row_dimensions[number].height = min(_TALLEST_ROW, _LINE_HEIGHT * lines + 3)


def _column_width(column: Sequence[Cell], header_size: int) -> int:
    """Return the width that a column needs. The header of a column of text may wrap."""
    header, *cells = column
    is_text = all(type(cell) is str for cell in cells)
    words = str(header).split() if is_text else [str(header)]
    header_width = math.ceil(max(map(_cell_width, words), default=1) * header_size / _FONT_SIZE)
    return max([header_width, *map(_cell_width, cells)])


def _cell_width(cell: Cell) -> int:
    """Return about how many letters wide a cell's value is when it is shown on one line."""
    if isinstance(cell, Dated):
        return _DATE_WIDTH
    return max(1, cell_len(cell) if isinstance(cell, str) else len(f"{cell:.2f}"))


def _num_lines(cell: Cell, width: int) -> int:
    """Return how many lines a cell takes in a column of this width. Only text wraps."""
    texts = cell.split("\n") if type(cell) is str else [""]
    return sum(
        max(len(textwrap.wrap(text, width)), math.ceil(_cell_width(text) / width)) for text in texts
    )
