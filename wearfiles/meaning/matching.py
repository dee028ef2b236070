"""Matching the names in a table to those of an instance."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from wearfiles.cells.numerals import reading
from wearfiles.cells.rows import shown
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import fold


class NameIndex:
    """Finds a name's place, even if a spreadsheet has changed its case or dropped its zeros."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._loose: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            self._loose.setdefault(as_resaved(name), []).append(index)

    def matches(self, text: str) -> list[int]:
        """Return the place of this very name, or else those of all that it could stand for."""
        return [self._exact[text]] if text in self._exact else self._loose.get(as_resaved(text), [])

    def get(self, text: str) -> int | None:
        """Return the place of the one name that this could be, or None."""
        matches = self.matches(text)
        return matches[0] if len(matches) == 1 else None


def match_names(
    table: Table, column: int, names: Sequence[str], kind: str, optional: Collection[int] = ()
) -> dict[int, int]:
    """Row to index in ``names``, for each row with a name. It may be unknown in ``optional``."""
    index = NameIndex(names)
    indices = {}
    for row, text in enumerate(table.names(column)):
        matches = index.matches(text)
        if text and len(matches) == 1:
            indices[row] = matches[0]
        elif text and (matches or row not in optional):
            close = get_close_matches(text[:100], [name[:100] for name in names], 1)
            hint = f"; did you mean {shown(close[0])}?" if close else ""
            raise table.error(f"unknown {kind} {shown(text)}{hint}", row, column)
    return indices


def as_resaved(name: str) -> str:
    """What survives of a name that is retyped, or that a spreadsheet turns from 007 into 7."""
    number = reading(name.replace(",", "."), ".")
    return fold(name.lstrip("'")) if number is None else f"{number:.15g}"


def name_pattern(name: str) -> str:
    """What M1 and M10 have in common, or Press A and Press B."""
    return fold(re.sub(r"\d+|(?<=\s)\w$", "0", name))
