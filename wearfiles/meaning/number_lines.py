"""Lines of numbers with spaces between them, of which the literature's formats are made."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from wearcore.errors import InputError
from wearcore.limits import check_size
from wearfiles.cells.rows import shown

# Parts of the patterns that tell these formats apart.
BLANKS = r"(?:\s|#[^\r\n]*)*+"
COUNT = r"\d{1,9}"
LINE_END = r"[ \t]*(?=[#\r\n]|$)"

_NUMBER = re.compile(r"\d{1,15}(?:\.\d{1,30})?", re.ASCII)


class NumberLines:
    """Gives the lines that hold anything, one at a time. ``#`` starts a comment.

    ``row`` is the number of the line that was given last.
    """

    def __init__(self, text: str) -> None:
        self.row = 1
        self._text = text.replace("\r\n", "\n").replace("\r", "\n")
        self._matches = re.finditer(r"(?m)^[ \t\f\v]*+([^#\n]+)", self._text)
        self._position = 0

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        match = next(self._matches)
        self.row += self._text.count("\n", self._position, match.start())
        self._position = match.start()
        return match[1].strip(" \t")

    def line(self, meaning: str) -> str:
        """Return the next line, which must be there."""
        if (line := next(self, None)) is None:
            raise InputError(f"the file ends here, before {meaning}")
        return line

    def numbers(self, count: int, meaning: str) -> list[str]:
        """Return the words of the next line, which must be so many numbers of 0 or more."""
        words = self.line(meaning).split()
        for word in words:
            if not _NUMBER.fullmatch(word):
                raise InputError(f"expected {meaning}, but {shown(word)} is no number of 0 or more")
        if len(words) != count:
            raise InputError(f"expected {count} numbers for {meaning}, but found {len(words)}")
        return words

    def expect(self, word: str, meaning: str) -> None:
        """Pass the next line, which must hold just this word."""
        if (line := self.line(f"{word!r}, {meaning}")).casefold() != word.casefold():
            raise InputError(f"expected {word!r}, {meaning}, not {shown(line)}")

    def expect_end(self) -> None:
        """Refuse any further line, since it could change the problem."""
        if (line := next(self, None)) is not None:
            raise InputError(f"expected the end of the file, not {shown(line)}")

    @contextmanager
    def placing_errors(self, name: str, authors: str) -> Iterator[None]:
        """Give each error the file, the row, and the format that the file was taken to have."""
        try:
            yield
        except InputError as error:
            taken = f"the file begins as those of {authors} do"
            raise type(error)(f"{name}, row {self.row}: {error} ({taken})") from None


def check_counts(num_jobs: int, num_machines: int) -> None:
    """Refuse the numbers of jobs and machines that a file announces, if no instance has them."""
    check_size(num_jobs, num_machines)
    if not num_jobs or not num_machines:
        raise InputError("an instance needs at least one job and one machine")
