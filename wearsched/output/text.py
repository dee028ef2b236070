"""Formats users' names and our numbers as text that is safe to print and does not mislead."""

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
_EXACT = Context(prec=800)  # enough digits for any float
_LEAST_LETTERS_KEPT = 4
# From here on, a number is written with an exponent.
_HUGE = 1e15


def visible(text: str) -> str:
    """Return ``text`` on one line, with control characters spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if character in _HIDDEN or unicodedata.category(character) in _HIDDEN_CATEGORIES
        else character
        for character in text
    )


def shorten(text: str, length: int) -> str:
    """Cut text to ``length`` from the middle, as names often differ only at their ends."""
    if len(text) <= length:
        return text
    head = (length - 1) // 2
    return f"{text[:head]}{_ELLIPSIS}{text[head + 1 - length :]}"


def short_forms(names: Sequence[str]) -> list[list[str]]:
    """Return up to three ways to write the list of names, from the fullest to the shortest.

    They are the names themselves, a distinctive word of each, and the part of that word which
    differs: "WO-24117 Gear", "WO-24117" and "…117". A way that repeats an earlier one, or that
    makes two names alike, is left out.
    """
    words = _distinctive_words(names)
    forms = [list(names)]
    for form in words, _distinctive_parts(words):
        if form not in forms and len(set(form)) == len(form):
            forms.append(form)
    return forms


def _distinctive_words(names: Sequence[str]) -> list[str]:
    """Return, for each name, a word that is in no other name, or else the whole name."""
    words_of_each = [re.findall(r"[^\s,;:/|()]+", name) for name in names]
    uses = Counter(word for words in words_of_each for word in set(words))
    chosen = []
    for name, words in zip(names, words_of_each, strict=True):
        unique = [word for word in words if uses[word] == 1]
        # People know a job by its number, so a word that is not all letters comes first.
        chosen.append(min(unique, key=str.isalpha, default=name))
    return chosen


def _distinctive_parts(words: list[str]) -> list[str]:
    """Return each word cut down to what tells it from the others, with "…" for what is cut.

    The prefix and the suffix that all share are dropped. Of the *core* that remains, a number is
    kept whole, and anything else as far as it is needed. A word stays if that saves nothing.
    """
    prefix = suffix = 0
    if len(words) > 1:
        prefix = _common_prefix_length(words)
        suffix = _common_prefix_length([word[prefix:][::-1] for word in words])
    cores = [word[prefix : len(word) - suffix] for word in words]
    letters_needed = dict.fromkeys(cores, _LEAST_LETTERS_KEPT)
    # A core has the most in common with its neighbours in sorted order.
    for neighbours in itertools.pairwise(sorted(cores)):
        to_differ = _common_prefix_length(neighbours) + 1
        for core in neighbours:
            letters_needed[core] = max(letters_needed[core], to_differ)
    parts = []
    for word, core in zip(words, cores, strict=True):
        kept = core if core.isdigit() else core[: letters_needed[core]]
        before = _ELLIPSIS if prefix else ""
        after = _ELLIPSIS if suffix or kept != core else ""
        part = before + kept + after
        parts.append(part if core and len(part) < len(word) else word)
    return parts


def chance_text(chance: float) -> str:
    """Return a probability as a whole percentage. Only exactly 0 is "-", and only 1 is "100%"."""
    if 0 < chance < 0.005:
        return "<1%"
    if 0.995 <= chance < 1:
        return ">99%"
    return f"{chance:.0%}" if chance else "-"


def _common_prefix_length(texts: Sequence[str]) -> int:
    """Return the length of the prefix that all the texts share."""
    columns = zip(*texts, strict=False)
    return sum(1 for _ in itertools.takewhile(lambda letters: len(set(letters)) == 1, columns))


def count(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or the plural: "1 job", or "1,200 jobs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def total_text(value: float) -> str:
    """Return an objective's value to six decimals, or to six digits if that is more."""
    return _rounded(value, _decimal_places(value, digits=6, least=6), None)


def brief_text(value: float) -> str:
    """Return a value for a sentence: to two decimals, or three digits if that is more."""
    return _rounded(value, _decimal_places(value, digits=3, least=2), None)


def bound_text(bound: float) -> str:
    """Return a lower bound as ``total_text`` would, but rounded down, so that it remains one."""
    return _rounded(bound, _decimal_places(bound, digits=6, least=6), ROUND_FLOOR)


def gap_text(gap: float) -> str:
    """Return a relative gap as a percentage, rounded up, so that only a gap of zero reads as 0%."""
    if 0 < gap < 1e-6:
        return "<0.0001%"
    percent = float(Decimal(repr(float(gap))) * 100)
    return _rounded(percent, _decimal_places(percent, digits=2, least=2), ROUND_CEILING) + "%"


def time_places(horizon: float) -> int:
    """Return how many decimals suit the times of a schedule that ends at ``horizon``."""
    return _decimal_places(horizon, digits=4, least=2)


def time_text(value: float, places: int) -> str:
    """Return a time with ``places`` decimals, or in short form if that would hide it or run on."""
    if value and not 10.0**-places <= abs(value) < _HUGE:
        return f"{value:.3g}"
    if places > 12:
        return f"{value:.4g}"
    return f"{value + 0.0:.{places}f}"  # Adding 0.0 turns -0.0 into 0.0.


def level_text(level: float) -> str:
    """Return a machine's performance as a percentage. A tiny one is not rounded to zero."""
    return f"{level:.1%}" if level >= 0.001 else f"{100 * level:.2g}%"


def _decimal_places(value: float, digits: int, least: int) -> int:
    """Return the decimals, at least ``least``, that show ``digits`` significant digits."""
    return max(least, digits - 1 - math.floor(math.log10(abs(value)))) if value else least


def _rounded(value: float, places: int, rounding: str | None) -> str:
    """Return a value rounded to ``places`` decimals, without trailing zeros.

    ``rounding`` is a mode of ``decimal``, or None for the nearest. A tiny or a huge value gets an
    exponent, and a huge one is cut to seven digits.
    """
    number = Decimal(repr(float(value)))
    last_digit = Decimal(1).scaleb(number.adjusted() - 6 if abs(value) >= _HUGE else -places)
    number = number.quantize(last_digit, rounding, _EXACT).normalize(_EXACT)
    needs_no_exponent = value == 0 or 1e-6 <= abs(value) < _HUGE
    return f"{number:f}" if needs_no_exponent else f"{number:e}"
