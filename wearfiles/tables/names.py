"""Keeping names exact in tables, where spaces are trimmed and ``=`` starts a formula.

A name that would not survive is written after an apostrophe, as it is typed in a spreadsheet.
"""

from wearfiles.cells.rows import Broken, Cell, Dated, text_of
from wearfiles.tables.vocabulary import TOTALS, key

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def protect(name: str, *, from_formulas: bool) -> str:
    """Return the text to write for a name, so that ``restore`` gives the name back.

    A CSV file must be protected ``from_formulas``. A workbook need not be, as it types its cells.
    """
    if not from_formulas and name.startswith(_FORMULA_STARTS) and name == name.strip():
        return "'" + name if announces_total(name) else name
    return "'" + name if _is_fragile(name) else name


def name_of(cell: Cell) -> str:
    """Return a cell's text as a name. A workbook's date is given without a time of midnight."""
    return cell.removesuffix(" 00:00:00") if isinstance(cell, Dated) else text_of(cell)


def label_of(cell: Cell) -> str:
    """Return a cell's text to show beside a job, or "" if the cell has no usable value."""
    return "" if isinstance(cell, Broken) else name_of(cell).strip()


def restore(text: str) -> str:
    """Return the name that a cell's text stands for: trimmed, unless it was protected."""
    marked = text.lstrip()
    return marked[1:] if marked.startswith("'") and _is_fragile(marked[1:]) else text.strip()


def announces_total(text: str) -> bool:
    """Return whether the text could label a row of totals, as "Total" and "Total March" do."""
    parts = text[:60].split()
    return bool(parts) and parts[0][0] != "'" and (key(parts[0]) in TOTALS or is_total(text))


def is_total(text: str) -> bool:
    """Return whether the text is nothing but a word such as "total" or "average"."""
    return len(text) < 60 and key(text) in TOTALS


def _is_fragile(name: str) -> bool:
    """Return whether the name would be trimmed, run as a formula, or taken for a row of totals."""
    bare = name.lstrip("'")
    return bare != bare.strip() or bare.startswith(_FORMULA_STARTS) or announces_total(bare)
