"""Telling a row of totals from a job."""

import re

import numpy as np

from wearfiles.cells.rows import is_blank, shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.layout import Layout
from wearfiles.tables.names import announces_total, is_total
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table

_SUBTOTAL = re.compile(r"(?i)^\s*subtotal\s+\S|(?<!grand)\s(sub)?total\s*$")


def drop_totals(table: Table, layout: Layout, numbers: Numbers, clock: Clock) -> None:
    """Drop rows that are plainly totals, and refuse those that might be."""
    cells = table.columns[layout.job]
    for name in [c for c in dict.fromkeys(cells) if isinstance(c, str) and _SUBTOTAL.search(c)][:1]:
        cause = f"if {shown(name)} and its like are subtotals, delete them"
        table.warn(cause, cells.index(name), layout.job)
    if layout.due is not None:
        due = table.columns[layout.due]
        named = (row for row, text in _suspects(table, layout) if is_total(text))
        table.drop_totals({row for row in named if is_blank(due[row])})
    # In the long layout an empty name is more likely a ditto than a total.
    suspects = {row: text for row, text in _suspects(table, layout) if text or not layout.machine}
    if not suspects:
        return
    times = np.column_stack([clock.durations(numbers, table, column) for column in layout.times])
    times = np.nan_to_num(times)
    jobs = np.delete(times, list(suspects), axis=0)
    with np.errstate(over="ignore"):
        sums = jobs.sum(axis=0)
    totals = {row for row in suspects if len(jobs) > 1 and np.allclose(times[row], sums, 1e-3, 0)}
    for row, text in suspects.items():
        if is_total(text) and row not in totals:
            cause = f"is {shown(text)} a job? If not, delete the row; if so, write '{text}"
            raise table.error(cause, row, layout.job)
    table.drop_totals(totals)


def _suspects(table: Table, layout: Layout) -> list[tuple[int, str]]:
    cells = table.columns[layout.job]
    labels = {cell for cell in set(cells) if is_blank(cell) or announces_total(text_of(cell))}
    return [(row, text_of(cell).strip()) for row, cell in enumerate(cells) if cell in labels]
