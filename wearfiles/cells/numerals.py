"""Numbers as people write them."""

import re
from decimal import Decimal

from wearfiles.cells.rows import Cell, Percent

MARKS = {"point": ".", "comma": ","}

_PLAIN_FORMS = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u2019": "'"}
    | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
)
_GRAMMARS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))? *(?P<percent>%?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_ACCOUNTING = re.compile(r"\((.+)\)|(.+)-")


def reading(text: str, mark: str, as_percent: bool = False) -> float | None:
    """The value of ``text`` if ``mark`` is the decimal mark; None if it is then no number."""
    text = (text if text.isascii() else text.translate(_PLAIN_FORMS)).strip()
    if text.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(text)):
        text = "-" + (negative[1] or negative[2])
    if not (match := _GRAMMARS[mark].fullmatch(text)):
        return None
    whole = match["whole"].replace(match["group"] or " ", "")
    # Moving the exponent makes 5.38% exactly 0.0538; dividing by 100 would not.
    power = int(match["power"] or 0) - (2 if match["percent"] or as_percent else 0)
    return float(f"{match['sign']}{whole or 0}.{match['part'] or 0}e{power}")


def hundredth(value: float) -> float:
    return float(Decimal(repr(value)).scaleb(-2))


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(reading(cell, mark) is not None for mark in ".,")


def has_percent(cell: Cell) -> bool:
    return "%" in cell or "\uff05" in cell if isinstance(cell, str) else isinstance(cell, Percent)
