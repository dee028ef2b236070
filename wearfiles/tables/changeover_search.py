"""Finding a table of changeovers: the times to change a machine from one family to another.

It is a from-to *matrix*, whose *corner* is the header cell over the rows' names, or a *list* with a
row for each pair. A *side* is "from" or "to". A table is *expected* if the user, or the name of its
sheet, says that it holds changeovers, and then its header need not.

A *family* is a kind of job, such as those of one material.
"""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from wearcore.changeovers import MOST_PAIRS
from wearcore.errors import InputError, SizeError
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Row, Sheet, as_cell, is_blank, shown, text_of
from wearfiles.tables.found import SEARCHED_ROWS, FoundTable
from wearfiles.tables.headings import Heading, parse_heading, unit_named
from wearfiles.tables.names import name_of, protect, restore
from wearfiles.tables.vocabulary import TIME_UNITS, Role, fold, words

CORNER = "from \\ to"
_SIDES: dict[str, Role] = {
    **dict.fromkeys(("from", "desde", "de", "previous", "old", "von"), "from"),
    **dict.fromkeys(("to", "hacia", "a", "next", "new", "nach"), "to"),
}
_CORNER_OPENING = re.compile(r"(?i)\s*(from|to|desde|changeovers?)\b")
_BRACKETS = re.compile(r"[(\[\uff08]([^)\]\uff09]*)[)\]\uff09]")


def find_changeovers(sheet: Sheet, rows: Iterable[Row], expected: bool) -> FoundTable | None:
    """Return the table of changeovers, if its header is among the first of the rows."""
    filled = (row for row in rows if not all(map(is_blank, row.cells)))
    above: list[Row] = []
    for row in itertools.islice(filled, SEARCHED_ROWS):
        # A unit may stand in the corner, in a title above it, or in the sheet's name.
        titles = [*(text_of(cell) for each in above for cell in each.cells), sheet.title]
        unit = next(filter(None, map(_unit_in, titles)), None)
        if headings := changeover_headings(row, expected, unit):
            return FoundTable(sheet, above, row, headings, filled)
        above.append(row)
    return None


def changeover_headings(row: Row, expected: bool, unit: str | None = None) -> list[Heading] | None:
    """Return the row's headings if it is the header of a list or a matrix, and otherwise None.

    ``unit`` is that of the times, unless the header names its own.
    """
    texts = [name_of(cell) for cell in row.cells]
    sides = list(map(_sides_named, texts))
    if ["from"] in sides and ["to"] in sides and not any(len(each) > 1 for each in sides):
        headings = [
            _list_heading(parse_heading(text), named, expected, unit)
            for text, named in zip(texts, sides, strict=True)
        ]
        if any(heading.role == "changeover" for heading in headings):
            return headings
        if not expected:
            return None
    return _matrix_headings(row, sides, expected, unit)


def _matrix_headings(
    row: Row, sides: list[list[Role]], expected: bool, unit: str | None
) -> list[Heading] | None:
    """Return the headings of a matrix, or None. A column of times has its family as ``phrase``.

    ``sides`` has those that each cell names.
    """
    texts = [name_of(cell) for cell in row.cells]
    filled = [column for column, text in enumerate(texts) if text.strip()]
    if len(filled) < 2:
        return None
    headings = [Heading(text.strip()) for text in texts]
    corner = filled[0]
    first_role = parse_heading(texts[corner]).role
    if first_role == "machine":
        headings[corner] = Heading(texts[corner], "machine")
        corner += 1
    elif corner and not sides[corner] and first_role not in ("setup", "family"):
        # The first text is a family's name, so the corner is the empty cell before it.
        corner -= 1
    families = [column for column in filled if column > corner]
    are_words = len(families) > 1 and not any(looks_numeric(row.cells[c]) for c in families)
    says_only_from = fold(_BRACKETS.sub("", texts[corner])) in ("from", "desde")
    says_both_sides = len(sides[corner]) > 1 and bool(_CORNER_OPENING.match(texts[corner]))
    if not families or not (expected or says_both_sides or (says_only_from and are_words)):
        return None
    unit = _unit_in(texts[corner]) or unit
    side_of_rows = sides[corner][0] if sides[corner] else "from"
    headings[corner] = Heading(texts[corner], side_of_rows, unit=unit)
    for column in families:
        name = restore(texts[column])
        headings[column] = Heading(name, "changeover", name, machine=name, unit=unit)
    return headings


def _list_heading(parsed: Heading, sides: list[Role], expected: bool, unit: str | None) -> Heading:
    """Return what a header cell means in a list, given what it would mean among jobs."""
    own_unit = _unit_in(parsed.text)
    role = sides[0] if sides else parsed.role
    if role == "setup" or (expected and (role == "time" or (own_unit and not role))):
        role = "changeover"
    is_used = role in ("from", "to", "machine", "changeover")
    return Heading(parsed.text, role if is_used else None, unit=own_unit or unit)


def _sides_named(text: str) -> list[Role]:
    """Return which of "from" and "to" a header cell says. In a corner, the rows' comes first."""
    parts = [fold(word[0]) for word in words(text[:200])]
    # These two are also parts of names.
    parts = [part for part in parts if part not in ("a", "de") or {"a", "de"} <= {*parts}]
    sides = list(dict.fromkeys(_SIDES[part] for part in parts if part in _SIDES))
    # A corner may say "to (columns), from (rows)". "Colour" is no column.
    axes = [part[:3] for part in parts if part.startswith(("row", "col")) and "colo" not in part]
    return sides[::-1] if axes == ["col", "row"] else sides


def _unit_in(text: str) -> str | None:
    """Return the first unit of time that a header or a title names, or None."""
    for part in map(fold, _BRACKETS.findall(text[:200])):
        if (unit := unit_named("min" if part == "m" else part)) in TIME_UNITS:
            return unit
    # Outside brackets, a letter or a word such as "Day" could be a machine's name.
    for word in words(text[:200]):
        if len(word[0]) > 2 and (unit := unit_named(word[0])) in ("seconds", "minutes", "hours"):
            return unit
    return None


def stated_changeovers(place: str, value: object) -> FoundTable:
    """Return one time, or ``{from: {to: time}}``, as a table."""
    if isinstance(value, Mapping):
        return _stated_matrix(place, value)
    roles: tuple[Role, ...] = ("changeover", "from", "to")
    sheet = Sheet(place, iter([Row(-1, [as_cell(value), "", ""])]), keys=["any change"])
    headings = [Heading(role, role) for role in roles]
    return FoundTable(sheet, [], Row(-1, list(roles)), headings, sheet.rows)


def _stated_matrix(place: str, matrix: Mapping[Any, Any]) -> FoundTable:
    """Return ``{from: {to: time}}`` as a matrix whose rows are placed by their keys."""
    if not matrix or not all(row and isinstance(row, Mapping) for row in matrix.values()):
        form = '{ Red = { Blue = "0:30" }, Blue = { Red = "1:00" } }'
        raise InputError(f"{place}: write the changeovers from each family, as in {form}")
    targets = list(dict.fromkeys(itertools.chain.from_iterable(matrix.values())))
    if len(matrix) * len(targets) > 2 * MOST_PAIRS:
        raise SizeError(f"{place}: the changeovers pass the limit of {MOST_PAIRS:,} pairs")
    # The name comes last, where one that starts with # cannot make its row a comment.
    rows = (
        Row(-1, [*map(as_cell, map(row.get, targets)), protect(str(name), from_formulas=False)])
        for name, row in matrix.items()
    )
    headings = [
        Heading(name, "changeover", name, machine=name, quoted=True) for name in map(str, targets)
    ]
    sheet = Sheet(place, rows, keys=[f"from {shown(str(name))}" for name in matrix])
    return FoundTable(sheet, [], Row(-1, []), [*headings, Heading("from", "from")], rows)
