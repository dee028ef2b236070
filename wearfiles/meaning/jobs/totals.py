"""Telling a row of totals from a job.

A *suspect* is a row whose job has no name, or a name that begins with a word such as "Total". It is
a row of totals if it is named just so and has no due date, or if its times are the jobs' sums.
"""

import re

import numpy as np

from wearfiles.cells.rows import is_blank, shown, text_of
from wearfiles.meaning.jobs.mapping import ColumnMapping
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.names import announces_total, is_total
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table

_SUBTOTAL = re.compile(r"(?i)^\s*subtotal\s+\S|(?<!grand)\s(sub)?total\s*$")
# A sum may have been rounded by this share.
_SUM_TOLERANCE = 1e-3


def without_total_rows(
    table: Table, mapping: ColumnMapping, numbers: NumberReader, time_reader: TimeReader
) -> Table:
    """Return the table without the rows that are plainly totals. Refuse those that might be."""
    _warn_of_subtotals(table, mapping.job)
    if mapping.due is not None:
        due = table.columns[mapping.due]
        named = (row for row, name in _suspects(table, mapping.job).items() if is_total(name))
        table = table.without_totals({row for row in named if is_blank(due[row])})
    suspects = _suspects(table, mapping.job)
    if mapping.machine is not None:
        # With a row for each job and machine, an empty name beside a machine is a ditto.
        machines = table.columns[mapping.machine]
        suspects = {row: name for row, name in suspects.items() if name or is_blank(machines[row])}
    if not suspects:
        return table
    columns = [time_reader.durations(numbers, table, column) for column in mapping.times]
    times = np.nan_to_num(np.column_stack(columns))
    of_jobs = np.delete(times, list(suspects), axis=0)
    totals = set()
    if len(of_jobs) > 1:
        with np.errstate(over="ignore"):
            sums = of_jobs.sum(axis=0)
        totals = {row for row in suspects if np.allclose(times[row], sums, _SUM_TOLERANCE, 0)}
    for row, name in suspects.items():
        if is_total(name) and row not in totals:
            cause = f"is {shown(name)} a job? If not, delete the row; if so, write '{name}"
            raise table.error(cause, row, mapping.job)
    return table.without_totals(totals)


def _warn_of_subtotals(table: Table, column: int) -> None:
    """Warn of the first job with a name such as "North total", which is planned like any other."""
    cells = table.columns[column]
    for name in dict.fromkeys(cells):
        if isinstance(name, str) and _SUBTOTAL.search(name):
            cause = f"if {shown(name)} and its like are subtotals, delete them"
            table.warn(cause, cells.index(name), column)
            return


def _suspects(table: Table, column: int) -> dict[int, str]:
    """Return the name of each suspect by its row, given the column of the jobs' names."""
    cells = table.columns[column]
    labels = {cell for cell in set(cells) if is_blank(cell) or announces_total(text_of(cell))}
    return {row: text_of(cell).strip() for row, cell in enumerate(cells) if cell in labels}
