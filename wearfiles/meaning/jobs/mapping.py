"""The mapping from the columns of a jobs' table to what they give, and how it is applied.

A table has one of three shapes:

- *wide*: a row for each job, and a time column for each machine;
- *long*: one time column and a column of machines, with a row for each job and machine;
- one time column for all machines, perhaps with a yes-or-no *eligibility* column for each.

A *family* is a kind of job, such as those of one material.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.rows import text_of
from wearfiles.tables.headings import Heading
from wearfiles.tables.names import name_of
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import says_none

# From this version of our format, a column of tools is read, and every name in it is exact.
TOOLS_VERSION = 4
_NO_TOOL = ("-", "\N{EN DASH}", "none", "n/a", "no tool")


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """Which column gives what. Each number is a column's index, and None stands for no column.

    Attributes:
        headings: What each column's header means, once the others and the cells are considered.
        objective: The name of the objective, whether a column states it or not.
        due: None only if the objective needs no due dates.
        due_time: A column with the time of day that belongs to the due date.
        machine: The column of machines, in the long shape.
        machine_names: The machine of each eligibility column, or else of each time column. It is
            empty if no header names a machine.
        wear: A column for each of ``times``, or none at all.
        setups: A column, or None, for each of ``times``.
        copies: How many there are of the row's tool.
        wear_family: The names that fitted wear goes by.
        labels: The columns whose text is shown beside each job in a plan.
        doubts: For each unused column that could matter, a phrase that says what it holds.
    """

    headings: tuple[Heading, ...]
    objective: str
    objective_column: int | None
    job: int
    due: int | None
    due_time: int | None
    release: int | None
    weight: int | None
    machine: int | None
    machine_names: tuple[str, ...]
    eligibility: tuple[int, ...]
    times: tuple[int, ...]
    wear: tuple[int, ...]
    setups: tuple[int | None, ...]
    quantity: int | None
    cavities: int | None
    scrap: int | None
    family: int | None
    tool: int | None
    copies: int | None
    wear_family: int | None
    labels: tuple[int, ...] = ()
    doubts: Mapping[int, str] = field(default_factory=lambda: MappingProxyType({}))

    @property
    def timed_columns(self) -> list[int]:
        """The columns that hold lengths of time or dates."""
        return present(self.due, self.release, *self.times, *self.setups)

    @property
    def numeric_columns(self) -> list[int]:
        """The columns that hold numbers, times included."""
        counts = self.quantity, self.cavities, self.scrap, self.copies
        return present(*self.timed_columns, *self.wear, self.weight, *counts)

    @property
    def kind_columns(self) -> list[int]:
        """The columns that say what kind of job each is."""
        return present(self.family, self.tool, self.wear_family)

    def apply(self, table: Table) -> Table:
        """Return the table as it is to be read, given the one that the mapping was guessed for.

        It has the mapping's headings, due dates joined with their times of day, and empty cells in
        place of words such as "none" where a value is optional.
        """
        table = table.with_headings(self.headings)
        if self.due is not None and self.due_time is not None:
            table = with_times_of_day(table, self.due, self.due_time)
        if table.version < TOOLS_VERSION:
            table = table.with_blanks(present(self.tool), _says_no_tool)
        return table.with_blanks(present(self.release, self.scrap, *self.setups), says_none)


def present(*columns: int | None) -> list[int]:
    """Return the columns that are not None, each once."""
    return [column for column in dict.fromkeys(columns) if column is not None]


def with_times_of_day(table: Table, dates: int, times: int) -> Table:
    """Return the table in which each date of one column is followed by the time in another."""
    texts = (text_of(cell).strip() for cell in table.columns[times])
    joined = (
        f"{name_of(cell)} {text}" if text and looks_like_date(cell) else cell
        for cell, text in zip(table.columns[dates], texts, strict=True)
    )
    return table.with_cells(dates, joined)


def _says_no_tool(text: str) -> bool:
    """Return whether a cell's text stands for no tool, and is not the name of one."""
    return text.strip().casefold() in _NO_TOOL
