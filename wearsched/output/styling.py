"""Draws in our own style without disturbing the caller's global matplotlib settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rcParams, style

from wearcore.quiet import ignoring_warnings


@contextmanager
def own_style(settings: dict[str, Any]) -> Iterator[None]:
    """Apply matplotlib's defaults and then ``settings`` within the block, one thread at a time.

    Only what this changed is put back, so a setting that another thread makes meanwhile stands.
    """
    # A letter in no installed font is a box in a PNG; a browser finds its own font.
    # This block also holds the lock by which threads take turns.
    with ignoring_warnings("Glyph .* missing from"):
        theirs = rcParams.copy()
        style.use(["default", settings])
        ours = {key: value for key, value in rcParams.copy().items() if value != theirs[key]}
        try:
            yield
        finally:
            rcParams.update({key: theirs[key] for key in ours if rcParams[key] == ours[key]})
