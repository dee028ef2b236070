"""Lays out a schedule as plain text for a terminal. No text is cut to fit, or read as markup.

A *label* is a column of the user's file, such as the customer, that is shown beside each job. The
*leading* labels stand between a job's name and its times. Widths count the terminal's cells, of
which a wide letter takes two.
"""

import shutil
import textwrap

from rich.cells import cell_len

from wearcore.evaluation import Evaluation
from wearsched.output.objective_text import shows_lateness
from wearsched.output.planner_facts import change_facts, planner_facts
from wearsched.output.summary import Outcome, evaluation_of, facts, warnings_of
from wearsched.output.tables import (
    MOST_LEADING,
    labels_of,
    leading_columns,
    machine_table_header,
    machine_tables,
)

_LEAST_WIDTH = 80
_INDENT = "  "
_COLUMN_GAP = "  "
# Columns are dropped to leave this much room for names. A longer name may get a line to itself.
_ROOM_FOR_NAMES = 12


def terminal_width() -> int:
    """Return the terminal's width, but never less than the tables need."""
    return max(_LEAST_WIDTH, shutil.get_terminal_size().columns)


def terminal_text(outcome: Outcome) -> str:
    """Return a table for each machine, and then the totals and any warnings.

    The totals come last, so that they stay on screen after a long schedule.
    """
    evaluation = evaluation_of(outcome)
    instance = evaluation.instance
    line_width = terminal_width()
    lines = _table_lines(evaluation, line_width)
    lines += _fact_lines(facts(outcome), line_width)
    # The paper's problem, given as bare numbers, is not a planner's.
    if instance.notes.summary or not instance.is_plain or change_facts(outcome):
        lines += ["", *_fact_lines(planner_facts(outcome), line_width)]
    for warning in warnings_of(outcome):
        lines += _wrapped(warning, line_width)
    return "\n".join(lines)


def _table_lines(evaluation: Evaluation, line_width: int) -> list[str]:
    """Return the lines of all the machines' tables, whose columns line up with each other."""
    most_leading = _most_leading_labels(evaluation, line_width)
    header = machine_table_header(evaluation, most_leading)
    tables = machine_tables(evaluation, most_leading)
    rows = [header, *(row for table in tables for row in table.rows)]
    num_leading = len(leading_columns(evaluation, most_leading))
    if num_leading > 1:
        # The leading labels join the name, so that they too are never left out.
        _join_first_columns(rows, num_leading)
    num_essential = _num_essential_figures(evaluation)
    if evaluation.risk:
        num_essential += 1  # the chance of being late
    widths = _column_widths(rows, line_width, num_essential, has_labels=num_leading > 1)
    lines = []
    for table in tables:
        lines += _wrapped(f"{table.name}: {table.caption}", line_width)
        if table.rows:
            for row in header, *table.rows:
                lines += _row_lines(row, widths)
        lines.append("")
    return lines


def _join_first_columns(rows: list[list[str]], num_columns: int) -> None:
    """Replace the first cells of each row with one cell, in which they are aligned."""
    widths = [max(cell_len(row[column]) for row in rows) for column in range(num_columns)]
    for row in rows:
        cells = zip(row, widths, strict=False)
        padded = [text + " " * (width - cell_len(text)) for text, width in cells]
        row[:num_columns] = [_COLUMN_GAP.join(padded).rstrip()]


def _column_widths(
    rows: list[list[str]], line_width: int, num_essential: int, has_labels: bool
) -> list[int]:
    """Return the width of the column of names, and then of each further column that is shown.

    Where not all fit, the last are dropped, though never the ``num_essential`` after the names.
    Names that have labels joined to them get their full width, if the essential columns allow it.
    """
    names, *columns = zip(*rows, strict=True)
    name_widths = list(map(cell_len, names))
    widths = [len(_COLUMN_GAP) + max(map(cell_len, column)) for column in columns]
    room = line_width - len(_INDENT)
    reserved = max(name_widths)
    if not has_labels or reserved + sum(widths[:num_essential]) > room:
        reserved = min(_ROOM_FOR_NAMES, reserved)
    while len(widths) > num_essential and reserved + sum(widths) > room:
        widths.pop()
    room_for_names = room - sum(widths)
    return [max((width for width in name_widths if width <= room_for_names), default=0), *widths]


def _num_essential_figures(evaluation: Evaluation) -> int:
    """Return how many figures always stay: start and finish, and any due date and tardiness."""
    return 4 if shows_lateness(evaluation.instance) else 2


def _most_leading_labels(evaluation: Evaluation, line_width: int) -> int:
    """Return how many labels may go before the times.

    With tools or with many labels, it is as many as fit beside the essential figures, or else one.
    """
    instance = evaluation.instance
    if len(labels_of(instance)) <= MOST_LEADING and not instance.tools:
        return MOST_LEADING
    for most in range(MOST_LEADING, 1, -1):
        rows = [machine_table_header(evaluation, most)]
        rows += [row for table in machine_tables(evaluation, most) for row in table.rows]
        num_columns = len(leading_columns(evaluation, most)) + _num_essential_figures(evaluation)
        columns = list(zip(*rows, strict=True))[:num_columns]
        if sum(len(_COLUMN_GAP) + max(map(cell_len, column)) for column in columns) <= line_width:
            return most
    return 1


def _fact_lines(texts: dict[str, str], line_width: int) -> list[str]:
    """Return the texts in a column, each wrapped beside its key."""
    indent = max(map(len, texts)) + len(_COLUMN_GAP)
    labelled = (key.ljust(indent) + text for key, text in texts.items())
    return [line for text in labelled for line in _wrapped(text, line_width, indent)]


def _row_lines(row: list[str], widths: list[int]) -> list[str]:
    """Return a row as one line, or as two if its name is too long for the column of names.

    The other cells are aligned to the right, and those beyond the last of ``widths`` are left out.
    """
    name = row[0]
    cells = zip(row[1:], widths[1:], strict=False)
    figures = "".join(" " * (width - cell_len(text)) + text for text, width in cells)
    spare = widths[0] - cell_len(name)
    if spare < 0:
        return [f"{_INDENT}{name}", f"{_INDENT}{' ' * widths[0]}{figures}".rstrip()]
    return [f"{_INDENT}{name}{' ' * spare}{figures}".rstrip()]


def _wrapped(text: str, line_width: int, indent: int = len(_INDENT)) -> list[str]:
    """Break text into lines between its words, and indent all but the first."""
    # textwrap counts letters, so allow for those that take two cells.
    width = max(indent + 20, line_width - (cell_len(text) - len(text)))
    return textwrap.wrap(
        text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
