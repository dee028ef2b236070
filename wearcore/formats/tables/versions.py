"""The version of the stored formats."""

from wearcore.errors import InputError
from wearcore.formats.cells.rows import shown

FORMAT_VERSION = 1


def check_version(place: str, version: object) -> None:
    """Refuse a ``format_version`` that this release does not know."""
    text = str(version).strip().removesuffix(".0")
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) >= 1):
        raise InputError(f"{place}: format_version must be a whole number, not {shown(text)}")
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"{place}: format_version {text} is newer than this release reads "
            f"(up to {FORMAT_VERSION}); upgrade wearsched"
        )
