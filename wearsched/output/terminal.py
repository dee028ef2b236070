"""A schedule as plain text. Nothing is cut to fit, and nothing in it is read as markup."""

import shutil
import textwrap

from rich.cells import cell_len

from wearcore.evaluation import Evaluation
from wearsched.output.answers import answers, change_lines
from wearsched.output.labels import MOST_LEADING, labels_of
from wearsched.output.objective_text import shows_lateness
from wearsched.output.summary import (
    Outcome,
    column_names,
    evaluation_of,
    facts,
    machine_tables,
    name_columns,
    warnings_of,
)

_ROOM_FOR_NAMES = 12


def terminal_width() -> int:
    return max(80, shutil.get_terminal_size().columns)


def terminal_text(outcome: Outcome) -> str:
    """A table for each machine, then the totals, which so stay on screen after a long schedule."""
    evaluation, limit = evaluation_of(outcome), terminal_width()
    leading = _room_for_labels(evaluation, limit)
    header, tables = column_names(evaluation, leading), machine_tables(evaluation, leading)
    split = len(name_columns(evaluation, leading))
    every = [header, *(row for table in tables for row in table.rows)]
    label_widths = [max(cell_len(row[column]) for row in every) for column in range(split)]
    for row in every if split > 1 else ():
        # The first labels join the name, so that they too are never left out.
        padded = (
            text + " " * (width - cell_len(text))
            for text, width in zip(row, label_widths, strict=False)
        )
        row[:split] = ["  ".join(padded).rstrip()]
    names, *columns = zip(*every, strict=True)
    widths = [max(map(cell_len, column)) + 2 for column in columns]
    wanted = max(map(cell_len, names))
    essential = _essential_columns(evaluation) + bool(evaluation.risk)
    if split == 1 or 2 + wanted + sum(widths[: essential - 1]) > limit:
        wanted = min(_ROOM_FOR_NAMES, wanted)
    # Where all cannot fit, the last columns go. The files have them.
    while len(widths) >= essential and 2 + wanted + sum(widths) > limit:
        widths.pop()
    room = limit - 2 - sum(widths)
    widths.insert(0, max((width for width in map(cell_len, names) if width <= room), default=0))
    lines = []
    for table in tables:
        lines += _wrapped(f"{table.name}: {table.caption}", limit)
        for row in (header, *table.rows) if table.rows else ():
            lines += _row(row, widths)
        lines.append("")
    lines += _block(facts(outcome), limit)
    instance = evaluation.instance
    # The paper's problem, given as bare numbers, is not a planner's.
    if instance.notes.summary or not instance.is_plain or change_lines(outcome):
        lines += ["", *_block(answers(outcome), limit)]
    return "\n".join(
        [*lines, *(line for text in warnings_of(outcome) for line in _wrapped(text, limit))]
    )


def _essential_columns(evaluation: Evaluation) -> int:
    """Return how many columns always stay: the job, its start and finish, and any lateness."""
    return 5 if shows_lateness(evaluation.instance) else 3


def _room_for_labels(evaluation: Evaluation, limit: int) -> int:
    """Return how many labels go before the times. With tools, or of many, only those that fit."""
    instance = evaluation.instance
    if len(labels_of(instance)) <= MOST_LEADING and not instance.tools:
        return MOST_LEADING
    for leading in range(MOST_LEADING, 1, -1):
        tables = machine_tables(evaluation, leading)
        rows = [column_names(evaluation, leading), *(row for each in tables for row in each.rows)]
        figures = len(name_columns(evaluation, leading)) + _essential_columns(evaluation) - 1
        essential = list(zip(*rows, strict=True))[:figures]
        if sum(2 + max(map(cell_len, column)) for column in essential) <= limit:
            return leading
    return 1


def _block(texts: dict[str, str], limit: int) -> list[str]:
    indent = max(map(len, texts)) + 2
    labelled = (label.ljust(indent) + text for label, text in texts.items())
    return [line for text in labelled for line in _wrapped(text, limit, indent)]


def _row(row: list[str], widths: list[int]) -> list[str]:
    """A name that is too long has a line to itself."""
    cells = zip(row[1:], widths[1:], strict=False)
    figures = "".join(" " * (width - cell_len(text)) + text for text, width in cells)
    spare = widths[0] - cell_len(row[0])
    if spare < 0:
        return [f"  {row[0]}", f"  {' ' * widths[0]}{figures}".rstrip()]
    return [f"  {row[0]}{' ' * spare}{figures}".rstrip()]


def _wrapped(text: str, limit: int, indent: int = 2) -> list[str]:
    # Wide letters take two cells each.
    width = max(indent + 20, limit - (cell_len(text) - len(text)))
    return textwrap.wrap(
        text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
