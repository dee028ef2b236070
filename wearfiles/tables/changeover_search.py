"""Finding a table of changeovers: a from-to matrix, or a row for each pair of families."""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from wearcore.changeovers import MOST_PAIRS
from wearcore.errors import InputError, SizeError
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Row, Sheet, as_cell, is_blank, shown, text_of
from wearfiles.tables.found import SEARCHED_ROWS, Found
from wearfiles.tables.headings import Heading, parse_heading, unit_named
from wearfiles.tables.names import name_of, protect, restore
from wearfiles.tables.vocabulary import TIME_UNITS, Role, fold, words

CORNER = "from \\ to"
_SIDES: dict[str, Role] = {
    **dict.fromkeys(("from", "desde", "de", "previous", "old", "von"), "from"),
    **dict.fromkeys(("to", "hacia", "a", "next", "new", "nach"), "to"),
}
_OPENING = re.compile(r"(?i)\s*(from|to|desde|changeovers?)\b")
_BRACKETS = re.compile(r"[(\[\uff08]([^)\]\uff09]*)[)\]\uff09]")


def find_changeovers(sheet: Sheet, rows: Iterable[Row], expected: bool) -> Found | None:
    """Where it is ``expected``, the first row with several cells will do as its header."""
    filled, above = (row for row in rows if not all(map(is_blank, row.cells))), list[Row]()
    for row in itertools.islice(filled, SEARCHED_ROWS):
        # A unit may stand in the corner, in a title above it, or in the sheet's name.
        titles = [*(text_of(cell) for each in above for cell in each.cells), sheet.title]
        unit = next(filter(None, map(_unit_in, titles)), None)
        if headings := changeover_headings(row, expected, unit):
            return Found(sheet, above, row, headings, filled, None)
        above.append(row)
    return None


def changeover_headings(row: Row, expected: bool, unit: str | None = None) -> list[Heading] | None:
    """In a matrix, the ``phrase`` of each column of times is its family."""
    texts = [name_of(cell) for cell in row.cells]
    filled = [column for column, text in enumerate(texts) if text.strip()]
    parsed, sides = list(map(parse_heading, texts)), list(map(_sides, texts))
    headings = [Heading(text.strip()) for text in texts]
    if ["from"] in sides and ["to"] in sides and not any(len(each) > 1 for each in sides):
        listed = [_listed(*pair, expected, unit) for pair in zip(parsed, sides, strict=True)]
        if any(each.role == "changeover" for each in listed):
            return listed
        if not expected:
            return None
    if len(filled) < 2:
        return None
    corner = filled[0]
    if parsed[corner].role == "machine":
        headings[corner], corner = Heading(texts[corner], "machine"), corner + 1
    elif corner and not sides[corner] and parsed[corner].role not in ("setup", "family"):
        corner -= 1
    names = [column for column in filled if column > corner]
    is_worded = len(names) > 1 and not any(looks_numeric(row.cells[column]) for column in names)
    is_bare = fold(_BRACKETS.sub("", texts[corner])) in ("from", "desde")
    is_plain = (len(sides[corner]) > 1 and bool(_OPENING.match(texts[corner]))) or (
        is_bare and is_worded
    )
    if not names or not (is_plain or expected):
        return None
    unit = _unit_in(texts[corner]) or unit
    headings[corner] = Heading(texts[corner], (sides[corner] or ["from"])[0], unit=unit)
    for column in names:
        name = restore(texts[column])
        headings[column] = Heading(name, "changeover", name, machine=name, unit=unit)
    return headings


def _listed(heading: Heading, sides: list[Role], expected: bool, unit: str | None) -> Heading:
    """A header of the table with a row for each pair."""
    own, role = _unit_in(heading.text), sides[0] if sides else heading.role
    if role == "setup" or (expected and (role == "time" or (own and not role))):
        role = "changeover"
    is_used = role in ("from", "to", "machine", "changeover")
    return Heading(heading.text, role if is_used else None, unit=own or unit)


def _sides(text: str) -> list[Role]:
    """Which of "from" and "to" a header says. In a corner, that of the rows comes first."""
    parts = [fold(word[0]) for word in words(text[:200])]
    # These two are also parts of names.
    parts = [part for part in parts if part not in ("a", "de") or {"a", "de"} <= {*parts}]
    sides = list(dict.fromkeys(_SIDES[part] for part in parts if part in _SIDES))
    axes = [part[:3] for part in parts if part.startswith(("row", "col")) and "colo" not in part]
    return sides[::-1] if axes == ["col", "row"] else sides


def _unit_in(text: str) -> str | None:
    """Outside brackets, a single letter or a day could be a machine's name."""
    inner = [fold(part) for part in _BRACKETS.findall(text[:200])]
    units = [unit_named("min" if part == "m" else part) for part in inner]
    units += (unit_named(word[0]) for word in words(text[:200]) if len(word[0]) > 2)
    return next(
        (u for i, u in enumerate(units) if u in TIME_UNITS[: 6 if i < len(inner) else 3]), None
    )


def stated_changeovers(place: str, value: object) -> Found:
    """Return one time, or ``{from: {to: time}}``, as a table."""
    if isinstance(value, Mapping):
        return _stated_matrix(place, value)
    roles: tuple[Role, ...] = ("changeover", "from", "to")
    sheet = Sheet(place, iter([Row(-1, [as_cell(value), "", ""])]), keys=["any change"])
    headings = [Heading(role, role) for role in roles]
    return Found(sheet, [], Row(-1, list(roles)), headings, sheet.rows, None)


def _stated_matrix(place: str, matrix: Mapping[Any, Any]) -> Found:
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
    return Found(sheet, [], Row(-1, []), [*headings, Heading("from", "from")], rows, None)
