"""Prints for the command line: results go to stdout, and everything else goes to stderr."""

import contextlib
import io
import os
import sys
from typing import TextIO

from wearcore.errors import InputError
from wearsched.output.text import visible


def tolerate_any_encoding() -> None:
    """Print an escape, and not a traceback, for a letter that the console lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_result(text: str, encoding: str | None = None) -> None:
    """Write the text to stdout, ending in a newline.

    An ``encoding`` is for the content of a file, such as CSV: from then on, stdout uses it and
    leaves line endings as they are. A reader that stops early, as ``head`` does, is no error. Any
    other failure, such as a full disk, raises ``InputError``, which the user sees as a message.
    """
    if encoding and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, newline="")
    try:
        print(text, end="" if text.endswith("\n") else "\n", flush=True)
    except BrokenPipeError:
        _discard(sys.stdout)
    except OSError as error:
        _discard(sys.stdout)
        raise InputError(f"cannot print the result: {error.strerror}") from None


def stderr_is_terminal() -> bool:
    """Return whether someone may be watching stderr, so that progress is worth showing."""
    return sys.stderr is not None and sys.stderr.isatty()


def tell(message: str) -> None:
    """Write a message to stderr, with control characters spelt out. A broken stream is no error."""
    if sys.stderr is None:
        return
    try:
        print("\n".join(map(visible, message.split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def notify(notice: str) -> None:
    """Write a notice to stderr: as a warning if it may change the answer, or else as a note."""
    from wearcore.notes import Warned

    tell(f"{'Warning' if isinstance(notice, Warned) else 'Note'}: {notice}")


def _discard(stream: TextIO) -> None:
    """Point a broken stream at the null device, so that Python's flush at exit succeeds."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
