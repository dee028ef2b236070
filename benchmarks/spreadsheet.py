"""Rows as CSV in which every name stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from wearfiles.tables.names import protect


def csv_table(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return UTF-8 with a header. A value that a row lacks, or that is None or NaN, is empty."""
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(columns)
    for row in rows:
        cells = [_cell(row.get(column)) for column in columns]
        # Some spreadsheets split at a bare semicolon, and a formula could follow it.
        (quoting if ";" in "".join(cells) else plain).writerow(cells)
    return text.getvalue().encode()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return protect(value, from_formulas=True)
    return "" if value is None or value != value else str(value)
