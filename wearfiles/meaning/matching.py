"""Matching the names in a table to known ones, even if they were retyped or saved anew.

A spreadsheet turns 007 into 7, and a person types "press a" for "Press A". Two names that differ
only in such ways have the same *loose form*.
"""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

import numpy as np

from wearfiles.cells.numerals import reading
from wearfiles.cells.rows import listed, shown
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import fold, key, resembles


class NameIndex:
    """Finds a name's place, even if a spreadsheet has changed its case or dropped its zeros."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._loose: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            self._loose.setdefault(loose_form(name), []).append(index)

    def matches(self, text: str) -> list[int]:
        """Return the place of this very name, or else those of all that it could stand for."""
        return [self._exact[text]] if text in self._exact else self._loose.get(loose_form(text), [])

    def get(self, text: str) -> int | None:
        """Return the place of the one name that this could be, or None."""
        matches = self.matches(text)
        return matches[0] if len(matches) == 1 else None


def match_names(
    table: Table, column: int, names: Sequence[str], noun: str, optional: Collection[int] = ()
) -> dict[int, int]:
    """Return the index in ``names`` of each row's name in the column, by row.

    Empty cells are left out. An unknown name is refused, unless its row is ``optional``.
    """
    index = NameIndex(names)
    indices = {}
    for row, text in enumerate(table.names(column)):
        matches = index.matches(text)
        if text and len(matches) == 1:
            indices[row] = matches[0]
        elif text and (matches or row not in optional):
            close = get_close_matches(text[:100], [name[:100] for name in names], 1)
            hint = f"; did you mean {shown(close[0])}?" if close else ""
            raise table.error(f"unknown {noun} {shown(text)}{hint}", row, column)
    return indices


def loose_form(name: str) -> str:
    """Return what survives of a name that is retyped, or that a spreadsheet takes for a number."""
    number = reading(name.replace(",", "."), ".")
    return fold(name.lstrip("'")) if number is None else f"{number:.15g}"


def name_pattern(name: str) -> str:
    """Return what M1 and M10 have in common, or Press A and Press B: the name less its number."""
    return fold(re.sub(r"\d+|(?<=\s)\w$", "0", name))


def filter_columns(table: Table, hints: Hints) -> list[int]:
    """Return the columns by which ``--only`` chooses rows."""
    return [table.column_headed(header, "--only", ["only"]) for header in hints.only]


def wanted_rows(table: Table, hints: Hints) -> Table:
    """Return the rows that ``--only`` asks for, once every declared header is found to be there."""
    source = f"[columns] in {hints.shop}" if hints.shop_names_columns else "--column"
    for header in hints.columns:
        table.column_headed(header, source)
    is_kept = np.ones(table.num_rows, np.bool_)
    for column, values in zip(filter_columns(table, hints), hints.only.values(), strict=True):
        names = table.names(column)
        present = {loose_form(name): name for name in dict.fromkeys(names)}
        wanted = {loose_form(value): value for value in values}
        is_kept &= [loose_form(name) in wanted for name in names]
        contents = f"{table.label(column)} has {listed(present.values())}"
        if not is_kept.any():
            raise table.error(f"--only leaves no row: {contents}", options=["only"])
        keys = tuple(map(key, values))
        dropped = [name for form, name in present.items() if form not in wanted]
        if near := [name for name in dropped if key(name) in keys or resembles(key(name), keys)]:
            table.warn(f"--only leaves out the rows with {listed(near)} in {table.label(column)}")
        if absent := [value for form, value in wanted.items() if form not in present]:
            table.warn(f"--only asks for {listed(absent)}, but {contents}")
    return table.with_rows(is_kept.tolist())
