"""Writing results as CSV in which a spreadsheet cannot take a user's name for a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from wearfiles.tables.names import protect


def csv_table(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return these columns of the rows as CSV in UTF-8, under a header.

    A value that a row lacks, or that is None or NaN, gives an empty cell.
    """
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(columns)
    for row in rows:
        cells = [_cell(row.get(column)) for column in columns]
        # Some spreadsheets split at a bare semicolon, and a formula could follow it.
        writer = quoting if any(";" in cell for cell in cells) else plain
        writer.writerow(cells)
    return text.getvalue().encode()


def _cell(value: object) -> str:
    """Return a value as the text of a cell, escaping text that could be taken for a formula."""
    if isinstance(value, str):
        return protect(value, from_formulas=True)
    is_nan = value != value
    return "" if value is None or is_nan else str(value)
