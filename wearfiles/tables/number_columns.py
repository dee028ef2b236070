"""Reading a table's columns as numbers, with one decimal mark decided for the whole table.

"1,234" is 1.234 or 1234, as the decimal mark is the comma or the point. The user may say which. If
not, another number in the table, such as "0,5", must show it, or the cell is refused.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from wearcore.arrays import Bools, Floats
from wearcore.errors import OptionError
from wearfiles.cells.numerals import DECIMAL_MARKS, has_percent, hundredth, reading
from wearfiles.cells.rows import Broken, Cell, Uncalculated, shown, text_of
from wearfiles.tables.table import Table

# Cells joined by tabs that ``float`` can read as they are, by the decimal mark. "" is for none.
_PLAIN_NUMBERS = {mark: re.compile(rf"[0-9eE+\-{mark}\t]*") for mark in (".", ",", "")}


class NumberReader:
    """Reads the numbers of one table, and of the tables that are made from it.

    Args:
        columns: All that hold numbers, since any of them can show the decimal mark.
        decimal: ``point`` or ``comma``, if the user has said which.
    """

    def __init__(self, table: Table, columns: Sequence[int], decimal: str | None) -> None:
        self._warn = table.warn
        self._is_declared = decimal is not None
        self._mark = DECIMAL_MARKS[decimal] if decimal else _infer_mark(table, columns)
        self._has_warned = False

    def read(
        self,
        table: Table,
        column: int,
        *,
        allow_percent: bool = False,
        as_percent: bool = False,
        advice: str = "",
        skipped: Collection[int] = (),
    ) -> Floats:
        """Return the column's values, with NaN for an empty cell and for the ``skipped`` rows.

        Args:
            allow_percent: Whether a cell may have a % sign.
            as_percent: Whether a number without that sign is a percentage too.
            advice: Added to the error for a cell that is no number.
        """
        cells = table.columns[column]
        if skipped:
            cells = tuple("" if row in skipped else cell for row, cell in enumerate(cells))
        values = None if as_percent else self.read_plain(cells)
        if values is None:
            # The type is part of the key, since a Percent equals the plain number.
            keys = list(zip(map(type, cells), cells, strict=True))
            known = dict.fromkeys(keys, math.nan)
            for kind, cell in known:
                try:
                    known[kind, cell] = self.value(cell, as_percent, advice)
                    if not allow_percent and has_percent(cell):
                        raise ValueError("a percentage makes no sense here; write a plain number")
                except ValueError as error:
                    raise table.placed(error, keys.index((kind, cell)), column) from None
            values = np.array([known[each] for each in keys])
            if (Uncalculated, 0) in known:
                cure = "if it was never calculated, recalculate and save"
                first = keys.index((Uncalculated, 0))
                table.warn(f"this formula is saved as 0; {cure}", first, column)
        if (row := first_true(np.isinf(values))) is not None:
            raise table.error(f"{shown(cells[row])} is too large", row, column)
        return values

    def read_plain(self, cells: tuple[Cell, ...]) -> Floats | None:
        """Return the values quickly if all cells are plain numbers or empty, and otherwise None."""
        kinds = set(map(type, cells))
        if float in kinds and kinds <= {float, str}:
            numbers = [math.nan if cell == "" else cell for cell in cells]
            return None if str in map(type, numbers) else np.array(numbers)
        try:
            text = "\t".join(cells)  # type: ignore[arg-type]
            if _PLAIN_NUMBERS[self._mark].fullmatch(text) and text.count("\t") == len(cells) - 1:
                fields = text.replace(",", ".").split("\t")
                return np.array([float(each) if each else math.nan for each in fields])
        except (TypeError, ValueError):
            pass
        return None

    def value(self, cell: Cell, as_percent: bool = False, advice: str = "") -> float:
        """Return one cell's number, or NaN if it is empty. Raise ``ValueError`` if in doubt."""
        if not isinstance(cell, str):
            return hundredth(cell) if as_percent and not has_percent(cell) else cell
        if isinstance(cell, Broken):
            raise ValueError(cell)
        if not (text := cell.strip()):
            return math.nan
        by_mark = {
            mark: value
            for mark in (self._mark if self._is_declared else ".,")
            if (value := reading(text, mark, as_percent)) is not None
        }
        if not by_mark and self._is_declared:
            cause = f"{shown(text)} is not a number with that --decimal mark"
            raise OptionError(cause + advice, "decimal")
        if not by_mark:
            raise ValueError(f"{shown(text)} is not a number{advice}")
        if len(set(by_mark.values())) == 1:
            return by_mark.popitem()[1]
        if not self._mark:
            low, high = map(text_of, sorted(by_mark.values()))
            cure = "name the decimal mark with --decimal point or --decimal comma"
            raise OptionError(f"{shown(text)} could be {low} or {high}; {cure}", "decimal")
        if self._mark not in text and not self._has_warned:
            self._has_warned = True
            cause = f"since other numbers have {self._mark!r} as the decimal mark"
            self._warn(f"read {shown(text)} as {text_of(by_mark[self._mark])}, {cause}")
        return by_mark[self._mark]


def first_true(marks: Bools) -> int | None:
    """Return the index of the first entry that is true, or None if none is."""
    return int(marks.argmax()) if marks.any() else None


def refuse_negative(table: Table, column: int, values: Floats, noun: str) -> None:
    """Raise an error at the first of the column's values that is below 0."""
    if (row := first_true(values < 0)) is not None:
        raise table.error(f"the {noun} is {values[row]:g}; it must be 0 or more", row, column)


def _infer_mark(table: Table, columns: Sequence[int]) -> str:
    """Return the decimal mark that some number can only be read with, or "" for none or both."""
    proved = [
        mark
        for mark, other in (".,", ",.")
        if any(
            reading(text, mark) is not None and reading(text, other) is None
            for text in _texts_with(mark, table, columns)
        )
    ]
    # In a file separated by commas, a point is decimal unless the file shows otherwise.
    if not proved and table.sheet.separator == "," and not any(_texts_with(",", table, columns)):
        return "."
    return proved[0] if len(proved) == 1 else ""


def _texts_with(mark: str, table: Table, columns: Iterable[int]) -> Iterator[str]:
    """Yield the cells of these columns that are text and contain the mark."""
    for column in columns:
        yield from [c for c in table.columns[column] if isinstance(c, str) and mark in c]
