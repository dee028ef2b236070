"""Turning a pandas DataFrame into rows of cells. pandas itself is never imported."""

import math
import numbers
from datetime import datetime, timedelta
from typing import Any, Protocol, runtime_checkable

from wearfiles.cells.rows import EXACT_INTEGERS, Cell, Dated, Row, Sheet, check_extent, clock_text

_PLACE = "the DataFrame"


@runtime_checkable
class Frame(Protocol):
    """Two methods by which ``isinstance`` can tell a DataFrame, without importing pandas."""

    def itertuples(self, *arguments: Any, **keywords: Any) -> Any:
        """Iterate over the rows."""

    def isna(self) -> Any:
        """Return a frame that says which values are missing."""


def frame_sheet(frame: Any) -> Sheet:
    """Return a DataFrame as a sheet: a row for each level of its header, and then its data.

    Data rows are numbered from 0, as ``iloc`` does, and header rows have the number -1. The index
    becomes the first columns, unless it is only unnamed whole numbers.
    """
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [name or "name" for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    height, width = frame.shape
    check_extent(_PLACE, height, width, height * width)
    headers = (frame.columns.get_level_values(level) for level in range(frame.columns.nlevels))
    rows = [Row(-1, list(map(_cell, header))) for header in headers]
    pairs = zip(frame.itertuples(index=False, name=None), frame.isna().to_numpy(), strict=True)
    for number, (values, missing) in enumerate(pairs):
        cells = ["" if gap else _cell(value) for value, gap in zip(values, missing, strict=True)]
        rows.append(Row(number, cells))
    return Sheet(_PLACE, iter(rows))


def _cell(value: Any) -> Cell:
    """Return one of a DataFrame's values as a cell, which is a float or else text.

    A number too large for a float to hold exactly is probably a name, so it becomes text.
    """
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    if isinstance(value, datetime):
        return Dated(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_number and math.fabs(value) <= EXACT_INTEGERS else str(value)
