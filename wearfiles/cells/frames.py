"""A pandas DataFrame as rows of cells. pandas itself is never imported."""

import math
import numbers
from datetime import datetime, timedelta
from typing import Any, Protocol, runtime_checkable

from wearfiles.cells.rows import Cell, Dated, Row, Sheet, check_extent, clock_text

_PLACE = "the DataFrame"


@runtime_checkable
class Frame(Protocol):
    def itertuples(self, *arguments: Any, **keywords: Any) -> Any: ...

    def isna(self) -> Any: ...


def frame_sheet(frame: Any) -> Sheet:
    """Data rows are numbered from 0, as ``iloc`` does. An index counts if it is named, or text."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [name or "name" for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    height, width = frame.shape
    check_extent(_PLACE, height, width, height * width)
    levels = range(frame.columns.nlevels)
    rows = [Row(-1, list(map(_cell, frame.columns.get_level_values(level)))) for level in levels]
    pairs = zip(frame.itertuples(index=False, name=None), frame.isna().to_numpy(), strict=True)
    for number, (values, missing) in enumerate(pairs):
        cells = ["" if gap else _cell(value) for value, gap in zip(values, missing, strict=True)]
        rows.append(Row(number, cells))
    return Sheet(_PLACE, iter(rows))


def _cell(value: Any) -> Cell:
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    if isinstance(value, datetime):
        return Dated(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_number and math.fabs(value) <= 2**53 else str(value)
