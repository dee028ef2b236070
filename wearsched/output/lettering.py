"""Measures text, and fits it into the boxes of a chart. Lengths and font sizes are in points."""

import functools
import textwrap
from dataclasses import dataclass

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font
from rich.cells import cell_len

SMALLEST_SIZE = 6.0
LINE_HEIGHT = 1.15  # as a multiple of the font size
_PADDING = 2  # in all, before and after a line
_REGULAR_WEIGHT = 400


@dataclass(frozen=True)
class Label:
    """Text that is ready to draw: broken into lines, with a font size and a rotation in degrees."""

    text: str
    size: float
    rotation: int = 0

    @property
    def width(self) -> float:
        """The horizontal room that the label takes."""
        lines = self.text.split("\n")
        if self.rotation:
            return len(lines) * self.size * LINE_HEIGHT
        return max(text_width(line, self.size) for line in lines)


def text_width(text: str, size: float) -> float:
    """Return the width of one line of text at this font size."""
    return size * sum(map(_letter_width, text))


def fit_label(text: str, width: float, height: float, size: float) -> Label | None:
    """Return the text wrapped to fit a box at this font size, or None if it cannot be.

    It is horizontal if possible. In a box that is taller than wide, it may run upwards instead.
    """
    orientations = [(0, width, height)]
    if height > width:
        orientations.append((90, height, width))
    for rotation, along, across in orientations:
        if across >= size * LINE_HEIGHT:
            lines = _wrap(text, along - _PADDING, size)
            if lines and len(lines) * size * LINE_HEIGHT <= across:
                return Label("\n".join(lines), size, rotation)
    return None


def font_families(text: str) -> list[str]:
    """Return the default font, and then installed fonts for any letters that it lacks."""
    families = list(rcParams["font.family"])
    default = FT2Font(font_manager.findfont(font_manager.FontProperties()))
    missing = {code for code in map(ord, set(text)) if not default.get_char_index(code)}
    for entry in font_manager.fontManager.ttflist:
        if not missing:
            break
        # The Last Resort font has only a placeholder for each letter.
        if (entry.style, entry.weight) != (
            "normal",
            _REGULAR_WEIGHT,
        ) or "Last Resort" in entry.name:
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
    """Break text between words into lines no wider than ``length``. Return none if that fails."""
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
def _letter_width(letter: str) -> float:
    """Return a letter's width at size 1 in matplotlib's own font, which is wider than most.

    The width of a letter that this font lacks is estimated from its width on a terminal.
    """
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if not font.get_char_index(ord(letter)):
        return 0.6 * cell_len(letter)
    # FreeType measures at size 100 and one pixel a point, in 65,536ths of a pixel.
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100
