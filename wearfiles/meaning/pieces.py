"""Cavities and scrap, which change how many cycles an order's quantity takes."""

import numpy as np

from wearcore.arrays import Floats
from wearfiles.cells.numerals import has_percent
from wearfiles.cells.rows import text_of
from wearfiles.meaning.layout import Layout
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table

# Few shops lose less than this share, so such a percentage may be a fraction under a % header.
_UNLIKELY_SCRAP = 0.002


def good_pieces_a_cycle(table: Table, layout: Layout, numbers: Numbers) -> Floats:
    """Return, for each row, how many good pieces come of each time per piece."""
    pieces = np.ones(len(table.lines))
    if layout.cavities is not None:
        pieces *= _cavities(table, layout.cavities, numbers)
    if layout.scrap is not None:
        pieces *= 1 - _scrap(table, layout.scrap, numbers)
    return pieces


def _cavities(table: Table, column: int, numbers: Numbers) -> Floats:
    counts = numbers.read(column)
    for row in np.flatnonzero(np.isnan(counts))[:1].tolist():
        table.warn("the cavities are empty, so a cycle makes one piece", row, column)
    counts = np.nan_to_num(counts, nan=1.0)
    for row in np.flatnonzero((counts < 1) | (counts % 1 > 0))[:1].tolist():
        cause = f"the count of cavities is {counts[row]:g}; it must be a whole number of 1 or more"
        raise table.error(cause, row, column)
    return counts


def _scrap(table: Table, column: int, numbers: Numbers) -> Floats:
    as_percent = table.headings[column].unit == "%"
    shares = np.nan_to_num(numbers.read(column, allow_percent=True, as_percent=as_percent))
    cells = table.columns[column]
    is_bare = ~np.array([has_percent(cell) for cell in cells]) & (shares != 0)
    for row in np.flatnonzero((shares < 0) | (shares >= 1))[:1].tolist():
        cause = f"the scrap is {100 * shares[row]:g}%; it must be at least 0 and below 100%"
        if is_bare[row] and not as_percent and 0 < shares[row] < 100:
            cause += f". If these are percentages, add {table.option('scrap(%)', column)}"
        raise table.error(cause, row, column)
    # Under a % header all may be fractions. Beside % signs, a bare number may lack its sign.
    is_doubtful = shares.max() < _UNLIKELY_SCRAP if as_percent else (~is_bare & (shares > 0)).any()
    for row in np.flatnonzero(is_bare & is_doubtful)[:1].tolist():
        cause = f"a scrap of {text_of(cells[row])} was read as {100 * shares[row]:g}%"
        table.warn(f"{cause}; to be sure, write it with a % sign", row, column)
    return shares
