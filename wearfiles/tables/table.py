"""A table: the cells under a header, by column, with what is needed to name the place of a fault.

A table never changes: dropping rows or blanking cells gives a new one.

A *heading* is what one header cell says of its column, and its *role* is what the column holds,
such as "due". A role is *declared* if the user gave it, and is otherwise guessed from the wording.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

from wearcore.errors import InputError, input_error, options_of
from wearcore.notes import Warned
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import (
    Broken,
    Cell,
    Notify,
    Sheet,
    is_blank,
    listed,
    shown,
    typed,
)
from wearfiles.tables.headings import Heading
from wearfiles.tables.names import name_of, restore
from wearfiles.tables.vocabulary import PHRASES, Role, fold


class RowKind(Enum):
    """What the rows of a table are. The value is the word for them in a message."""

    JOBS = "jobs"
    SCHEDULED_JOBS = "scheduled jobs"
    LOG_ENTRIES = "rows"
    MACHINES = "machines"
    CHANGEOVERS = "changeovers"


@dataclass(frozen=True, eq=False)
class Table:
    """Cells by column. A ``row`` or a ``column`` is an index from 0, among the data alone.

    Attributes:
        notify: Takes each notice and warning for the user.
        header_number: The header's row as the file numbers it, or below 0 if there is none.
        row_numbers: Likewise for each row of data.
        identity: Shared with the tables that are made from this one and keep its columns' order.
    """

    sheet: Sheet
    kind: RowKind
    notify: Notify
    header_number: int
    headings: tuple[Heading, ...]
    row_numbers: tuple[int, ...] = ()
    columns: tuple[tuple[Cell, ...], ...] = ()
    identity: object = field(default_factory=object)

    @property
    def place(self) -> str:
        """The file, and any sheet, as a message names them."""
        return self.sheet.place

    @property
    def num_rows(self) -> int:
        """The number of rows of data."""
        return len(self.row_numbers)

    @property
    def is_from_shop_file(self) -> bool:
        """Whether it was made from the keys of a shop file or a mapping, and not from rows."""
        return bool(self.sheet.keys)

    @property
    def version(self) -> int:
        """The format version that the table states, or 0 if it states none."""
        columns = self.columns_with("format_version")
        stated = {cell for column in columns for cell in self.columns[column]} - {""}
        return max((int(float(cell)) for cell in stated), default=0)

    # Finding columns

    def columns_with(self, role: Role) -> list[int]:
        """Return all the columns that have this role."""
        return [
            column
            for column, heading in enumerate(self.headings)
            if role == heading.role or role in heading.other_roles
        ]

    def candidates(self, role: Role) -> list[int]:
        """Return the columns declared to have this role, or else those guessed to have it."""
        columns = self.columns_with(role)
        return [column for column in columns if self.headings[column].declared] or columns

    def at_most_one(self, columns: Sequence[int], meaning: str) -> int | None:
        """Return the one column, or None if there is none. Refuse several that give ``meaning``."""
        if len(columns) > 1:
            cause = f"the columns {self.labels(columns)} each give {meaning}; keep one"
            advice = self._column_advice(", or", "ignore", self.headings[columns[-1]].text)
            raise self.error(cause + advice)
        return columns[0] if columns else None

    def required_column(self, role: Role, meaning: str) -> int:
        """Return the one column with this role. ``meaning`` says in an error what it gives."""
        columns = job_columns(self.headings) if role == "job" else self.columns_with(role)
        if (column := self.at_most_one(columns, meaning)) is None:
            raise self.missing_column(meaning, role, f"head one {role!r}")
        return column

    def column_headed(self, header: str, source: str, options: Iterable[str] = ()) -> int:
        """Return the first column with this header, or raise an error that ``source`` names it."""
        for column, heading in enumerate(self.headings):
            if fold(heading.text) == fold(header):
                return column
        cause = f"{source} names {shown(header)}, but the columns are {self._all_headers()}"
        raise self.error(cause, options=options)

    def unused_columns(self, used: Iterable[int]) -> list[int]:
        """Return the other columns that have a header or data, and are not to be ignored."""
        skipped = {*used, *self.columns_with("format_version"), *self.columns_with("ignore")}
        return [
            column
            for column, heading in enumerate(self.headings)
            if column not in skipped and (heading.text or not self.is_empty(column))
        ]

    # Reading cells

    def has_numbers(self, column: int) -> bool:
        """Return whether any cell of the column looks like a number."""
        return any(map(looks_numeric, dict.fromkeys(self.columns[column])))

    def is_empty(self, column: int) -> bool:
        """Return whether every cell of the column is blank."""
        return all(map(is_blank, self.columns[column]))

    def names(self, column: int) -> list[str]:
        """Return the column's cells as names, with "" for an empty one. Refuse a broken cell."""
        cells = self.columns[column]
        names = {cell: restore(name_of(cell)) for cell in dict.fromkeys(cells)}
        for cell in names:
            if isinstance(cell, Broken):
                raise self.error(cell, cells.index(cell), column)
        return [names[cell] for cell in cells]

    def unique_names(self, column: int, noun: str) -> list[str]:
        """Return the column's names, and refuse any that is empty or repeated."""
        names = self.names(column)
        first_rows: dict[str, int] = {}
        for row, name in enumerate(names):
            if not name:
                raise self.error(f"the {noun} has no name; add one, or delete the row", row, column)
            if (first := first_rows.setdefault(name, row)) != row:
                cause = f"duplicate {noun} {shown(name)}, also in row {self.row_numbers[first]}"
                raise self.error(f"{cause}; each {noun} needs its own", row, column)
        return names

    # Making other tables from this one

    def with_headings(self, headings: Iterable[Heading]) -> "Table":
        """Return the same cells under other headings."""
        return replace(self, headings=tuple(headings))

    def with_roles_removed(self, columns: Collection[int]) -> "Table":
        """Return the table in which these columns have no role."""
        return self.with_headings(
            replace(heading, role=None) if column in columns else heading
            for column, heading in enumerate(self.headings)
        )

    def with_cells(self, column: int, cells: Iterable[Cell]) -> "Table":
        """Return the table with other cells in one column."""
        columns = (*self.columns[:column], tuple(cells), *self.columns[column + 1 :])
        return replace(self, columns=columns)

    def with_blanks(self, columns: Iterable[int], means_none: Callable[[str], bool]) -> "Table":
        """Return the table with an empty cell for each text in these columns that means none."""
        table = self
        for column in columns:
            cells = table.columns[column]
            void = {cell for cell in set(cells) if type(cell) is str and means_none(cell)}
            table = table.with_cells(column, ("" if cell in void else cell for cell in cells))
        return table

    def with_rows(self, is_kept: Sequence[bool]) -> "Table":
        """Return the table of only the rows that are marked."""
        return replace(
            self,
            row_numbers=tuple(itertools.compress(self.row_numbers, is_kept)),
            columns=tuple(tuple(itertools.compress(cells, is_kept)) for cells in self.columns),
        )

    def without_totals(self, totals: Collection[int]) -> "Table":
        """Return the table without these rows of totals, and say so. Some row must be left."""
        table = self
        if totals:
            numbers = ", ".join(str(self.row_numbers[row]) for row in sorted(totals)[:12])
            self.notify(f"{self.place}: ignored the totals in row {numbers}")
            table = self.with_rows([row not in totals for row in range(self.num_rows)])
        if not table.num_rows:
            raise self.no_rows_error()
        return table

    def of_parts(self, rows: Sequence[int], column: int, *parts: Iterable[Cell]) -> "Table":
        """Return a table whose columns are ``parts`` of the cells of one column.

        Its row i comes from ``rows[i]``, and a fault in it is placed in that cell of this table.
        """
        keys = self.sheet.keys
        return replace(
            self,
            sheet=replace(self.sheet, keys=[keys[row] for row in rows] if keys else ()),
            headings=(self.headings[column],) * len(parts),
            row_numbers=tuple(self.row_numbers[row] for row in rows),
            columns=tuple(map(tuple, parts)),
            identity=object(),
        )

    # Wording errors and warnings

    def error(
        self,
        cause: str,
        row: int | None = None,
        column: int | None = None,
        options: Iterable[str] = (),
    ) -> InputError:
        """Return an error that names its place. ``options`` are those that the cause names."""
        return input_error(f"{self.place_of(row, column)}: {cause}", options)

    def placed(
        self, error: ValueError, row: int | None = None, column: int | None = None
    ) -> InputError:
        """Return another error's message and options, with a place in this table before them."""
        return self.error(str(error), row, column, options_of(error))

    def no_rows_error(self) -> InputError:
        """Return the error for a header with nothing under it."""
        return self.error(f"there are no {self.kind.value} under the header")

    def missing_column(self, meaning: str, role: Role, cure: str) -> InputError:
        """Return the error for a table in which no column gives ``meaning``."""
        cure += self._column_advice(", or name it with", role, "HEADER")
        headers = self._all_headers()
        return self.error(f"no column gives {meaning}; {cure}. The columns are {headers}")

    def warn(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        """Warn the user about a cell, a row, or without a ``row`` the whole table."""
        place = self.place if row is None else self.place_of(row, column)
        self.notify(Warned(f"{place}: {cause}"))

    def place_of(self, row: int | None, column: int | None) -> str:
        """Return how a message names a place in a row of data, or else in the header."""
        if self.is_from_shop_file and row is not None:
            place = f"{self.place}, {self.sheet.keys[row]}"
            return place if column is None else f"{place}, key {self.label(column)}"
        number = self.header_number if row is None else self.row_numbers[row]
        place = self.place if number < 0 else f"{self.place}, row {number}"
        return place if column is None else f"{place}, column {self.label(column)}"

    def label(self, column: int) -> str:
        """Return how a message names the column: by its quoted header, or else by its number."""
        text = self.headings[column].text
        return shown(text) if text else str(column + 1)

    def labels(self, columns: Iterable[int]) -> str:
        """Return how a message lists several columns."""
        return listed(self.headings[column].text or f"column {column + 1}" for column in columns)

    def column_option(self, role: str, column: int) -> str:
        """Return the ``--column`` option that would give the column this role."""
        return self._column_advice("", role, self.headings[column].text).strip()

    def ignore_advice(self, column: int) -> str:
        """Return the end of a message, which says how to have the column ignored."""
        advice = self._column_advice("or leave it out with", "ignore", self.headings[column].text)
        return advice or "or start its header with 'note' to have it ignored"

    def _column_advice(self, opening: str, role: str, header: str) -> str:
        """Return ``opening`` and a ``--column`` option, or "" if that is not for this table."""
        if self.kind not in (RowKind.JOBS, RowKind.LOG_ENTRIES):
            return ""
        return f"{opening} --column {typed(f'{role}={header}', longest=100)}"

    def _all_headers(self) -> str:
        """Return the headers as a message lists them."""
        return listed((heading.text for heading in self.headings if heading.text), 60)


def job_columns(headings: Sequence[Heading]) -> list[int]:
    """Return the columns with the best claim to name the jobs: "job" goes before "ID"."""
    ranks = {
        column: -1 if heading.declared else PHRASES["job"].index(heading.phrase)
        for column, heading in enumerate(headings)
        if heading.role == "job"
    }
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]
