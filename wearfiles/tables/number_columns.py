"""Reading a table's columns as numbers, with one decimal mark decided for the whole table."""

import math
import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from wearcore.arrays import Floats
from wearfiles.cells.numerals import MARKS, has_percent, hundredth, reading
from wearfiles.cells.rows import Broken, Cell, Uncalculated, shown, text_of
from wearfiles.tables.table import Table

_SIMPLE = {mark: re.compile(rf"[0-9eE+\-{mark}\t]*") for mark in (".", ",", "")}


class Numbers:
    """``columns`` are all that hold numbers: any of them can show which mark is the decimal one."""

    def __init__(self, table: Table, columns: list[int], decimal: str | None) -> None:
        self._table = table
        self._declared = decimal is not None
        self._mark = MARKS[decimal] if decimal else self._infer_mark(columns)
        self._told = False

    def read(
        self,
        column: int,
        *,
        allow_percent: bool = False,
        as_percent: bool = False,
        hint: str = "",
        skipped: Collection[int] = (),
    ) -> Floats:
        """The column's values, NaN if empty or ``skipped``. ``hint`` is the cure for a word."""
        cells = self._table.columns[column]
        if skipped:
            cells = tuple("" if row in skipped else cell for row, cell in enumerate(cells))
        values = None if as_percent else self.read_simple(cells)
        if values is None:
            # The type is part of the key, since a Percent equals the plain number.
            keys = list(zip(map(type, cells), cells, strict=True))
            known = dict.fromkeys(keys, math.nan)
            for kind, cell in known:
                try:
                    known[kind, cell] = self.value(cell, as_percent, hint)
                    if not allow_percent and has_percent(cell):
                        raise ValueError("a percentage makes no sense here; write a plain number")
                except ValueError as error:
                    raise self._table.error(str(error), keys.index((kind, cell)), column) from None
            values = np.array([known[key] for key in keys])
            if (Uncalculated, 0) in known:
                cause = (
                    "this formula is saved as 0; if it was never calculated, recalculate and save"
                )
                self._table.warn(cause, keys.index((Uncalculated, 0)), column)
        for row in np.flatnonzero(np.isinf(values))[:1].tolist():
            raise self._table.error(f"{shown(cells[row])} is too large", row, column)
        return values

    def _infer_mark(self, columns: list[int]) -> str:
        """The mark that some number can only be read with; "" if there is none, or both."""
        proved = [
            mark
            for mark, other in (".,", ",.")
            if any(
                reading(text, mark) is not None and reading(text, other) is None
                for text in self._containing(mark, columns)
            )
        ]
        # In a file separated by commas, a point is decimal unless the file shows otherwise.
        if not proved and self._table.separator == "," and not any(self._containing(",", columns)):
            return "."
        return proved[0] if len(proved) == 1 else ""

    def _containing(self, mark: str, columns: Iterable[int]) -> Iterator[str]:
        for column in columns:
            yield from [c for c in self._table.columns[column] if isinstance(c, str) and mark in c]

    def read_simple(self, cells: tuple[Cell, ...]) -> Floats | None:
        """Read plain numbers, or text of only digits and the decimal mark, or else give None."""
        if float in (kinds := set(map(type, cells))) and kinds <= {float, str}:
            numbers = [math.nan if cell == "" else cell for cell in cells]
            return None if str in map(type, numbers) else np.array(numbers)
        try:
            text = "\t".join(cells)  # type: ignore[arg-type]
            if _SIMPLE[self._mark].fullmatch(text) and text.count("\t") == len(cells) - 1:
                fields = text.replace(",", ".").split("\t")
                return np.array([float(field) if field else math.nan for field in fields])
        except (TypeError, ValueError):
            pass
        return None

    def value(self, cell: Cell, as_percent: bool = False, hint: str = "") -> float:
        if not isinstance(cell, str):
            return hundredth(cell) if as_percent and not has_percent(cell) else cell
        if isinstance(cell, Broken):
            raise ValueError(cell)
        if not (text := cell.strip()):
            return math.nan
        values = {
            mark: value
            for mark in (self._mark if self._declared else ".,")
            if (value := reading(text, mark, as_percent)) is not None
        }
        if not values:
            kind = "a number with that --decimal mark" if self._declared else "a number"
            raise ValueError(f"{shown(text)} is not {kind}{hint}")
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        if not self._mark:
            low, high = map(text_of, sorted(values.values()))
            cure = "name the decimal mark with --decimal point or --decimal comma"
            raise ValueError(f"{shown(text)} could be {low} or {high}; {cure}")
        if self._mark not in text and not self._told:
            self._told = True
            cause = f"since other numbers have {self._mark!r} as the decimal mark"
            self._table.warn(f"read {shown(text)} as {text_of(values[self._mark])}, {cause}")
        return values[self._mark]
