"""Silencing a library's warnings, without disturbing the caller's other threads."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# The libraries swap the list of filters themselves, which would undo another block's filter.
_one_at_a_time = threading.RLock()
_this_thread = threading.local()


class _MatchesWhileQuiet(type):
    """A metaclass under which every class counts as a subclass, but only in a quiet thread."""

    def __subclasscheck__(cls, _: type) -> bool:
        return getattr(_this_thread, "is_quiet", False)


class _InQuietThread(Warning, metaclass=_MatchesWhileQuiet):
    """As a filter's category, it matches any warning, but only in a thread that asked for quiet."""


@contextmanager
def ignoring_warnings(message: str = "") -> Iterator[None]:
    """Ignore, inside the block, this thread's warnings whose text matches the pattern ``message``.

    Only one thread at a time can be in such a block. ``warnings.catch_warnings`` does not serve: it
    would silence every thread, and then discard the filters that they set meanwhile.
    """
    entry = ("ignore", re.compile(message), _InQuietThread, None, 0)
    with _one_at_a_time:
        filters: Any = warnings.filters
        was_quiet = getattr(_this_thread, "is_quiet", False)
        try:
            _this_thread.is_quiet = True
            filters.insert(0, entry)
            yield
        finally:
            _this_thread.is_quiet = was_quiet
            with suppress(ValueError):  # Another thread has reset the filters.
                filters.remove(entry)
