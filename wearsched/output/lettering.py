"""Fitting text into the boxes of a chart. All lengths are in points."""

import functools
import textwrap
from dataclasses import dataclass

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font
from rich.cells import cell_len

SMALLEST_SIZE = 6.0
LINE_HEIGHT = 1.15


@dataclass(frozen=True)
class Label:
    text: str
    size: float
    rotation: int = 0

    @property
    def width(self) -> float:
        lines = self.text.split("\n")
        if self.rotation:
            return len(lines) * self.size * LINE_HEIGHT
        return max(text_width(line, self.size) for line in lines)


def text_width(text: str, size: float) -> float:
    return size * sum(map(_advance, text))


def fit(text: str, width: float, height: float, size: float) -> Label | None:
    """Level if it can be, or else turned."""
    for rotation, length, depth in (0, width - 2, height), (90, height - 2, width):
        lines = _wrap(text, length, size) if depth >= size * LINE_HEIGHT else []
        if lines and len(lines) * size * LINE_HEIGHT <= depth and (not rotation or height > width):
            return Label("\n".join(lines), size, rotation)
    return None


def font_families(text: str) -> list[str]:
    """The default font, then installed fonts that have the letters of ``text`` which it lacks."""
    families = list(rcParams["font.family"])
    default = FT2Font(font_manager.findfont(font_manager.FontProperties()))
    missing = {code for code in map(ord, set(text)) if not default.get_char_index(code)}
    for entry in font_manager.fontManager.ttflist:
        if not missing:
            break
        if (entry.style, entry.weight) != ("normal", 400) or "Last Resort" in entry.name:
            continue
        try:
            covered = missing & FT2Font(entry.fname).get_charmap().keys()
        except (OSError, RuntimeError):  # The font was removed after matplotlib listed it.
            continue
        if covered:
            families.append(entry.name)
            missing -= covered
    return families


def _wrap(text: str, length: float, size: float) -> list[str]:
    """Lines no longer than ``length``, broken between words; none if that cannot be done."""
    whole = text_width(text, size)
    if whole <= length:
        return [text]
    if length <= 0:
        return []
    lines = textwrap.wrap(
        text,
        max(1, int(len(text) * length / whole)),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines if all(text_width(line, size) <= length for line in lines) else []


@functools.cache
def _advance(letter: str) -> float:
    """The width of a letter at size 1 in matplotlib's own font, which is wider than most."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if not font.get_char_index(ord(letter)):
        return 0.6 * cell_len(letter)
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100
