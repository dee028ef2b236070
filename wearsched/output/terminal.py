"""A schedule as plain text. Nothing is cut to fit, and nothing in it is read as markup."""

from rich.cells import cell_len

from wearsched.output.summary import (
    Outcome,
    column_names,
    evaluation_of,
    facts,
    machine_tables,
    warnings_of,
)

# A longer name pushes its own row to the right, and not every row.
_WIDEST_COLUMN = 40


def terminal_text(outcome: Outcome) -> str:
    """A table for each machine, then the totals, which so stay on screen after a long schedule."""
    evaluation = evaluation_of(outcome)
    header = column_names(evaluation)
    tables = machine_tables(evaluation)
    columns = zip(header, *(row for table in tables for row in table.rows), strict=True)
    widths = [max(w for w in map(cell_len, column) if w <= _WIDEST_COLUMN) for column in columns]
    lines = []
    for table in tables:
        lines.append(f"{table.name}: {table.caption}")
        if table.rows:
            lines.extend(_line(row, widths) for row in (header, *table.rows))
        lines.append("")
    totals = facts(outcome)
    label_width = max(map(len, totals))
    lines.extend(f"{label:{label_width}}  {text}" for label, text in totals.items())
    return "\n".join([*lines, *warnings_of(outcome)])


def _line(row: list[str], widths: list[int]) -> str:
    name = row[0] + " " * (widths[0] - cell_len(row[0]))
    return "  ".join(["", name, *map(str.rjust, row[1:], widths[1:])]).rstrip()
