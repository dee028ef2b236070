"""A table that has been found, and not yet read."""

from collections.abc import Iterator
from dataclasses import dataclass

from wearcore.errors import InputError
from wearfiles.cells.rows import Row, Sheet
from wearfiles.tables.headings import Heading
from wearfiles.tables.vocabulary import Role

SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Found:
    """A sheet, divided at its likeliest header. ``fault`` is what cut the search short."""

    sheet: Sheet
    above: list[Row]
    header: Row
    headings: list[Heading]
    below: Iterator[Row]
    fault: InputError | None

    @property
    def roles(self) -> set[Role]:
        return {heading.role for heading in self.headings if heading.role}
