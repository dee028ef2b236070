"""Errors that say which options of ``read`` they speak of.

A message names an option as the command line does, as in ``--hours``. If the option came from a
shop file instead, the user must be sent to its key there. So such an error lists its options in a
field. The functions here add that field to the errors of the layers below.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from wearcore.errors import InputError
from wearfiles.cells.dates import Moment, parse_date
from wearfiles.cells.decoding import decode
from wearfiles.cells.rows import Notify
from wearfiles.cells.source import Source


class OptionError(InputError):
    """Bad input whose message names ``options``, which are keywords of ``read``, in that order."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


def options_of(error: Exception) -> tuple[str, ...]:
    """Return the options that the error speaks of, which are none for most errors."""
    return error.options if isinstance(error, OptionError) else ()


def input_error(message: str, options: Iterable[str]) -> InputError:
    """Return an ``OptionError`` if there are any options, and otherwise a plain ``InputError``."""
    named = tuple(options)
    return OptionError(message, *named) if named else InputError(message)


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Turn a ``ValueError`` into an ``OptionError`` whose message begins with this option."""
    try:
        yield
    except ValueError as error:
        raise OptionError(f"--{option}: {error}", option, *options_of(error)) from None


def read_date(text: str, order: str | None, near: datetime) -> Moment:
    """Return what ``parse_date`` does, but raise ``OptionError`` if ``--dates`` would settle it."""
    try:
        return parse_date(text, order, near)
    except ValueError as error:
        orders = ("day-first", "month-first")
        if order not in orders and any(_is_date(text, each, near) for each in orders):
            raise OptionError(str(error), "dates") from None
        raise


def _is_date(text: str, order: str, near: datetime) -> bool:
    """Return whether the text is a valid date in this order of day and month."""
    with suppress(ValueError):
        parse_date(text, order, near)
        return True
    return False


def read_text(
    source: Source, encoding: str | None, notify: Notify, names: Iterable[str] = ()
) -> str:
    """Return what ``decode`` does, but raise ``OptionError`` if the bytes misfit the encoding."""
    try:
        return decode(source, encoding, notify, names)
    except InputError as error:
        if isinstance(error.__context__, UnicodeDecodeError):
            raise OptionError(str(error), "encoding") from None
        raise
