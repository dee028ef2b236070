"""Users' names and our figures, as safe and honest text."""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

# Control codes drive a terminal and are illegal in SVG; these others reorder or break a line.
_HIDDEN_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_HIDDEN = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")
_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"
_EXACT = Context(prec=800)


def visible(text: str) -> str:
    """``text`` on one line, with control characters spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if character in _HIDDEN or unicodedata.category(character) in _HIDDEN_CATEGORIES
        else character
        for character in text
    )


def shorten(text: str, length: int) -> str:
    """Cut from the middle, because names often differ only at their ends."""
    if len(text) <= length:
        return text
    head = (length - 1) // 2
    return f"{text[:head]}{_ELLIPSIS}{text[head + 1 - length :]}"


def short_forms(names: Sequence[str]) -> list[list[str]]:
    """Ways to write all the names, each shorter than the last, that keep them apart."""
    words = [re.findall(r"[^\s,;:/|()]+", name) for name in names]
    uses = Counter(word for each in words for word in set(each))
    # A word of its own, and best a number, is what people know a job by.
    own = [
        min((word for word in each if uses[word] == 1), key=str.isalpha, default=None)
        for each in words
    ]
    keys = [word or name for word, name in zip(own, names, strict=True)]
    head = _shared(keys) if len(keys) > 1 else 0
    tail = _shared([key[head:][::-1] for key in keys]) if len(keys) > 1 else 0
    cores = [key[head : len(key) - tail] for key in keys]
    needed = dict.fromkeys(cores, 1)
    for first, second in itertools.pairwise(sorted(cores)):
        shared = _shared([first, second]) + 1
        needed[first], needed[second] = max(needed[first], shared), max(needed[second], shared)
    cuts = []
    for key, core in zip(keys, cores, strict=True):
        size = len(core) if core.isdigit() else max(needed[core], 4)
        cut = _ELLIPSIS * bool(head) + core[:size] + _ELLIPSIS * bool(tail or size < len(core))
        cuts.append(cut if core and len(cut) < len(key) else key)
    ways = [list(names)]
    for way in keys, cuts:
        ways += [way] * (way not in ways and len(set(way)) == len(way))
    return ways


def _shared(texts: Sequence[str]) -> int:
    """The length of the start that they have in common."""
    columns = zip(*texts, strict=False)
    return sum(1 for _ in itertools.takewhile(lambda letters: len(set(letters)) == 1, columns))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def total_text(value: float) -> str:
    """An objective value: six decimals at most, but never fewer than six digits."""
    return _rounded(value, _places(value, digits=6, least=6), None)


def brief_text(value: float) -> str:
    """For a heading: two decimals at most, but never fewer than three digits."""
    return _rounded(value, _places(value, digits=3, least=2), None)


def bound_text(bound: float) -> str:
    """As ``total_text``, but rounded down, so that what is shown is still a lower bound."""
    return _rounded(bound, _places(bound, digits=6, least=6), ROUND_FLOOR)


def gap_text(gap: float) -> str:
    """A percentage, rounded up, so that only a gap of zero reads as 0%."""
    if 0 < gap < 1e-6:
        return "<0.0001%"
    percent = float(Decimal(repr(float(gap))) * 100)
    return _rounded(percent, _places(percent, digits=2, least=2), ROUND_CEILING) + "%"


def time_places(horizon: float) -> int:
    """The decimals that suit the times of a schedule that ends at ``horizon``."""
    return _places(horizon, digits=4, least=2)


def time_text(value: float, places: int) -> str:
    """A time with fixed decimals, or in short form if these would hide it or run on."""
    if value and not 10.0**-places <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value + 0.0:.{places}f}" if places <= 12 else f"{value:.4g}"


def level_text(level: float) -> str:
    """A machine's performance, which is never zero."""
    return f"{level:.1%}" if level >= 0.001 else f"{100 * level:.2g}%"


def _places(value: float, digits: int, least: int) -> int:
    return max(least, digits - 1 - math.floor(math.log10(abs(value)))) if value else least


def _rounded(value: float, places: int, rounding: str | None) -> str:
    number = Decimal(repr(float(value)))
    plain = value == 0 or 1e-6 <= abs(value) < 1e15
    unit = Decimal(1).scaleb(number.adjusted() - 6 if abs(value) >= 1e15 else -places)
    number = number.quantize(unit, rounding, _EXACT).normalize(_EXACT)
    return f"{number:f}" if plain else f"{number:e}"
