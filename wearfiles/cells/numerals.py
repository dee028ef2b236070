"""Reading numbers as people write them, such as "1.234,5", "1 234.5", "(5)" and "5.38%".

A text can mean different numbers, depending on whether the decimal *mark* is a point or a comma.
"""

import re
from decimal import Decimal

from wearfiles.cells.rows import Cell, Percent

# The decimal marks, by the names that ``--decimal`` takes.
DECIMAL_MARKS = {"point": ".", "comma": ","}

# Typographic minus signs, spaces and apostrophes, and the full-width forms of ASCII characters.
_PLAIN_FORMS = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u2019": "'"}
    | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
)
# Thousands may be grouped by the other mark, by spaces or by apostrophes, but only in threes.
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<decimals>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))? *(?P<percent>%?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Accounting programs write minus five as "(5)" or "5-".
_ACCOUNTING_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")


def reading(text: str, mark: str, as_percent: bool = False) -> float | None:
    """Return the number that a text means under this decimal mark, or None if it then means none.

    A percentage is returned as a fraction. With ``as_percent``, a bare number is a percentage too.
    """
    text = (text if text.isascii() else text.translate(_PLAIN_FORMS)).strip()
    if text.endswith((")", "-")) and (negative := _ACCOUNTING_NEGATIVE.fullmatch(text)):
        text = "-" + (negative[1] or negative[2])
    if not (match := _NUMBER_BY_MARK[mark].fullmatch(text)):
        return None
    whole = match["whole"].replace(match["group"] or " ", "")
    # Moving the exponent makes 5.38% exactly 0.0538; dividing by 100 would not.
    power = int(match["power"] or 0) - (2 if match["percent"] or as_percent else 0)
    return float(f"{match['sign']}{whole or 0}.{match['decimals'] or 0}e{power}")


def hundredth(value: float) -> float:
    """Return a value divided by 100 in decimal arithmetic, so that 5.38 gives exactly 0.0538."""
    return float(Decimal(repr(value)).scaleb(-2))


def looks_numeric(cell: Cell) -> bool:
    """Return whether a cell is a number, or text that is one under either decimal mark."""
    return not isinstance(cell, str) or any(reading(cell, mark) is not None for mark in ".,")


def has_percent(cell: Cell) -> bool:
    """Return whether a cell has a percent sign, in its text or by its format in a workbook."""
    if isinstance(cell, str):
        return "%" in cell or "\N{FULLWIDTH PERCENT SIGN}" in cell
    return isinstance(cell, Percent)
