"""The rows under a header, by column, with what is needed to name the place of a fault."""

import copy
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from wearcore.errors import InputError, SizeError
from wearcore.limits import MAX_JOBS
from wearcore.notes import Warned
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import Broken, Cell, Notify, Row, is_blank, listed, shown, text_of, typed
from wearfiles.tables.found import Found
from wearfiles.tables.headings import Heading
from wearfiles.tables.names import name_of, restore
from wearfiles.tables.versions import check_version
from wearfiles.tables.vocabulary import PHRASES, Role, fold

# Room for totals and notes among the rows of the largest table.
_SPARE_ROWS = 1_000
# A row may end before the other columns, unless they hold numbers.
_NEEDED = ("job", "due", "time", "wear", "weight", "machine", "position", "start", "from", "actual")
# A job may well be called #12.
_COMMENT = re.compile(r"\s*(```|#(?!\d))")


class Table:
    """Columns are numbered from 0, and so are rows, among the data; ``lines`` has their numbers."""

    def __init__(self, found: Found, notify: Notify, noun: str = "jobs") -> None:
        self._noun = noun
        self.place = found.sheet.place
        self.separator = found.sheet.separator
        self.header_line = found.header.number
        self.notify = notify
        self.sheet = found.sheet
        rows = self._body(found)
        width = max(len(found.headings), max(len(row.cells) for row in rows))
        self.headings = found.headings + [Heading("")] * (width - len(found.headings))
        self.lines = [row.number for row in rows]
        columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
        self.columns: list[tuple[Cell, ...]] = list(columns)
        self.columns += [("",) * len(rows)] * (width - len(self.columns))
        for column in self.having("format_version"):
            for version in set(self.columns[column]) - {""}:
                check_version(self.place, version)
        if self.separator:
            self._check_widths(rows, len(found.headings))
            self._check_quotes(self.separator)
        self._check_titles(found.above)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.place_of(row, column)}: {cause}")

    def warn(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        place = self.place if row is None else self.place_of(row, column)
        self.notify(Warned(f"{place}: {cause}"))

    def place_of(self, row: int | None, column: int | None) -> str:
        """A place in a data row, or else in the header."""
        line = self.header_line if row is None else self.lines[row]
        place = self.place if line < 0 else f"{self.place}, row {line}"
        if self.sheet.keys and row is not None:
            place = f"{self.place}, {self.sheet.keys[row]}"
            return place if column is None else f"{place}, key {self.label(column)}"
        return place if column is None else f"{place}, column {self.label(column)}"

    def label(self, column: int) -> str:
        return shown(text) if (text := self.headings[column].text) else str(column + 1)

    def labels(self, columns: Iterable[int]) -> str:
        return listed(self.headings[column].text or f"column {column + 1}" for column in columns)

    def having(self, role: Role) -> list[int]:
        columns = enumerate(self.headings)
        return [index for index, heading in columns if role == heading.role or role in heading.also]

    @property
    def version(self) -> int:
        """The format version that the table states, or 0 if it states none."""
        cells = (cell for column in self.having("format_version") for cell in self.columns[column])
        return max((int(float(cell)) for cell in set(cells) - {""}), default=0)

    def claiming(self, role: Role) -> list[int]:
        """Those that the user gave the role, or else all that have it."""
        columns = self.having(role)
        return [column for column in columns if self.headings[column].declared] or columns

    def only(self, columns: list[int], meaning: str) -> int | None:
        """The one column among ``columns``, if any."""
        if len(columns) > 1:
            cause = f"the columns {self.labels(columns)} each give {meaning}; keep one"
            raise self.error(
                cause + self._advice("ignore", self.headings[columns[-1]].text, ", or")
            )
        return columns[0] if columns else None

    def required(self, role: Role, meaning: str) -> int:
        columns = _job_columns(self.headings) if role == "job" else self.having(role)
        if (column := self.only(columns, meaning)) is None:
            raise self.missing(meaning, role, f"head one {role!r}")
        return column

    def headed(self, header: str, option: str) -> int:
        for column, heading in enumerate(self.headings):
            if fold(heading.text) == fold(header):
                return column
        raise self.error(f"{option} names {shown(header)}, but the columns are {self._headers()}")

    def _headers(self) -> str:
        return listed((heading.text for heading in self.headings if heading.text), 60)

    def missing(self, meaning: str, role: Role, cure: str) -> InputError:
        cure += self._advice(role, "HEADER", ", or name it with")
        return self.error(f"no column gives {meaning}; {cure}. The columns are {self._headers()}")

    def option(self, role: str, column: int) -> str:
        return self._advice(role, self.headings[column].text, "").strip()

    def or_ignore(self, column: int) -> str:
        advice = self._advice("ignore", self.headings[column].text, "or leave it out with")
        return advice or "or start its header with 'note' to have it ignored"

    def _advice(self, role: str, header: str, opening: str) -> str:
        """``--column`` is for the jobs and the log alone."""
        option = typed(f"{role}={header}", longest=100)
        return f"{opening} --column {option}" if self._noun in ("jobs", "rows") else ""

    def has_numbers(self, column: int) -> bool:
        return any(map(looks_numeric, dict.fromkeys(self.columns[column])))

    def is_empty(self, column: int) -> bool:
        return all(map(is_blank, self.columns[column]))

    def names(self, column: int) -> list[str]:
        """A column of names, with "" for an empty cell."""
        cells = self.columns[column]
        names = {cell: restore(name_of(cell)) for cell in dict.fromkeys(cells)}
        for cell in names:
            if isinstance(cell, Broken):
                raise self.error(cell, cells.index(cell), column)
        return [names[cell] for cell in cells]

    def unique_names(self, column: int, kind: str) -> list[str]:
        names, first = self.names(column), dict[str, int]()
        for row, name in enumerate(names):
            if not name:
                raise self.error(f"the {kind} has no name; add one, or delete the row", row, column)
            if first.setdefault(name, row) != row:
                cause = f"duplicate {kind} {shown(name)}, also in row {self.lines[first[name]]}"
                raise self.error(f"{cause}; each {kind} needs its own", row, column)
        return names

    def drop_totals(self, rows: Collection[int]) -> None:
        if rows:
            lines = ", ".join(str(self.lines[row]) for row in sorted(rows)[:12])
            self.notify(f"{self.place}: ignored the totals in row {lines}")
            self.keep([row not in rows for row in range(len(self.lines))])
        if not self.lines:
            raise self.error(f"there are no {self._noun} under the header")

    def clear(self, column: int, is_void: Callable[[str], bool]) -> None:
        void = {cell for cell in set(self.columns[column]) if type(cell) is str and is_void(cell)}
        self.columns[column] = tuple("" if cell in void else cell for cell in self.columns[column])

    def derived(self, rows: list[int], column: int, *columns: Iterable[Cell]) -> "Table":
        """Parts of the cells of one column, as columns whose faults are placed in those cells."""
        table, keys = copy.copy(self), self.sheet.keys
        table.sheet = replace(self.sheet, keys=[keys[row] for row in rows] if keys else ())
        table.lines, table.columns = [self.lines[row] for row in rows], list(map(tuple, columns))
        table.headings = [self.headings[column]] * len(columns)
        return table

    def keep(self, kept: list[bool]) -> None:
        self.lines = list(itertools.compress(self.lines, kept))
        self.columns = [tuple(itertools.compress(cells, kept)) for cells in self.columns]

    def _body(self, found: Found) -> list[Row]:
        # In the long layout a job has many rows, so there it is the names that are counted.
        job = _job_columns(found.headings)[:1] if {"machine", "time"} <= found.roles else []
        rows: list[Row] = []
        jobs: set[Cell] = set()
        for row in found.below:
            if row.cells != found.header.cells and not _is_comment(row):
                rows.append(row)
                jobs.add(row.cells[job[0]] if job and job[0] < len(row.cells) else row.number)
                if len(jobs) > MAX_JOBS + _SPARE_ROWS and self._noun.endswith("jobs"):
                    raise SizeError(f"{self.place} has more jobs than the limit of {MAX_JOBS:,}")
        if notes := _footnotes(rows):
            self.notify(f"{self.place}: ignored the text from row {rows[-notes].number} on")
            del rows[-notes:]
        if not rows:
            raise self.error(f"there are no {self._noun} under the header")
        return rows

    def _check_widths(self, rows: list[Row], width: int) -> None:
        """A cell too many or too few puts its neighbours under the wrong header."""
        counts = Counter(len(row.cells) for row in rows)
        if counts.keys() == {width}:
            return
        usual = counts.most_common(1)[0][0]
        needed = max((c for c in range(width) if self._is_needed(c)), default=0) + 1
        for index, (_, cells) in enumerate(rows):
            is_odd = self.separator == "," and len(cells) != usual
            spills = len(cells) > width and (is_odd or not all(map(is_blank, cells[width:])))
            if spills or len(cells) < needed:
                quotes = f"put quotes around any name or number that contains {self.separator!r}"
                cure = quotes if spills else "give every column a cell, even an empty one"
                cause = f"the header has {width} cells, but this row has {len(cells)}"
                raise self.error(f"{cause}; {cure}", index)

    def _is_needed(self, column: int) -> bool:
        role = self.headings[column].role
        return role in _NEEDED or (role != "format_version" and self.has_numbers(column))

    def _check_quotes(self, separator: str) -> None:
        """Two stray quotes in a column of notes would swallow the jobs between them."""
        least = len(self.headings) - 1
        for column, heading in enumerate(self.headings):
            for row, cell in enumerate(self.columns[column] if heading.role not in _NEEDED else ()):
                text = text_of(cell)
                if ("\n" in text or "\r" in text) and text.count(separator) >= least:
                    cause = 'a quote (") opens here and takes in the rows below; remove it'
                    raise self.error(cause, row, column)

    def _check_titles(self, above: list[Row]) -> None:
        numeric = {*self.having("due"), *self.having("time")}
        for number, cells in above:
            if sum(looks_numeric(cell) for c, cell in enumerate(cells) if c in numeric) > 1:
                cause = f"this looks like a job, but is above the header in row {self.header_line}"
                raise InputError(f"{self.place}, row {number}: {cause}; move it down, or delete it")
        if titles := [row for row in above if not _is_comment(row)]:
            text = listed((next(c for c in row.cells if not is_blank(c)) for row in titles), 3)
            self.notify(f"{self.place}: ignored {text} above the header")


def _job_columns(headings: list[Heading]) -> list[int]:
    """The columns with the best claim to name the jobs: "job" comes before "order" or "ID"."""
    claims = {column: heading for column, heading in enumerate(headings) if heading.role == "job"}
    ranks = {c: -1 if h.declared else PHRASES["job"].index(h.phrase) for c, h in claims.items()}
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def _lone_text(row: Row) -> str:
    first = row.cells[0]
    return first.strip() if isinstance(first, str) and all(map(is_blank, row.cells[1:])) else ""


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and bool(_COMMENT.match(first) and _lone_text(row))


def _footnotes(rows: list[Row]) -> int:
    """How many rows at the end are phrases, one to a row, set apart by an empty row."""
    count = 0
    for index in range(len(rows) - 1, 0, -1):
        text = _lone_text(rows[index])
        if ":" not in text and len(text.split()) < 3:
            break
        if rows[index].number > rows[index - 1].number + 1:
            count = len(rows) - index
    return count
