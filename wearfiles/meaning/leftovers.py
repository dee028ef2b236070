"""Columns that are not used. What each holds decides whether it could matter, or is a label."""

import re
from collections.abc import Collection, Iterable
from string import digits

from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import is_blank, text_of
from wearfiles.meaning.units import duration_parts
from wearfiles.tables.headings import MANY_PIECES
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import (
    MEASURE_HEADERS,
    NO,
    NOTES,
    ONE_PIECE,
    PACKS,
    PHRASES,
    ROUTINGS,
    YES,
    fold,
    key,
    resembles,
)

LIST_SEPARATOR = re.compile(r"[,;/&+|\n]| or | and | y | o ")
_PRECEDENCE = re.compile(r"predeces+or|successor|precedence|depends|prerequisite")
_AFTER_A_JOB = re.compile(r"(setup|changeover)(time)?(from|after|to|matrix)")
_FEW_WORDS, _MOST_CATEGORIES = 3, 12
_LONGEST_MEASURE = 16
_CURES = {
    "priority": "; --priority weighs them",
    "quantity": "; no time is a piece-time or a rate",
    "family": "; --changeover gives the times between them",
    "tool": "; the role tool keeps each on one machine at a time",
    "cavities": "; the role cavities divides a time per piece",
    "scrap": "; the role scrap adds to a quantity",
}


def unused_columns(table: Table, used: Iterable[int]) -> list[int]:
    skipped = {*used, *table.having("format_version"), *table.having("ignore")}
    spare = (column for column in range(len(table.headings)) if column not in skipped)
    return [column for column in spare if table.headings[column].text or not table.is_empty(column)]


def is_note(header: str) -> bool:
    return key(re.split(r"[\W_]", header[:200])[0]) in NOTES


def why_it_matters(table: Table, column: int, job: int, machines: Collection[str]) -> str | None:
    """What the column holds, unless that is just text."""
    heading, jobs = table.headings[column], table.names(job)
    cells = set(zip(jobs, table.columns[column], strict=True))
    pairs = {(name, text_of(cell).strip()) for name, cell in cells if not is_blank(cell)}
    texts, named = {text for _, text in pairs}, {name for name, _ in pairs}
    if not texts or heading.role == "label" or is_note(heading.text):
        return None
    if len(pairs) > len(named):
        return f"differs between one job's rows, of which only one is run: {ROUTINGS}"
    if any(other.per_piece for other in table.headings) and _are_measures(heading.text, texts):
        return "units of measure, but each quantity is taken as it stands"
    parts = {text: {text, *map(str.strip, LIST_SEPARATOR.split(text))} for text in texts}
    if all(text.casefold() in (*YES, *NO, "-") and not text.isdigit() for text in texts):
        return "yes or no"
    if 2 * sum(bool(looks_numeric(text) or duration_parts(text)) for text in texts) >= len(texts):
        if heading.role == "quantity" and any(other.per_piece for other in table.headings):
            return "another quantity"
        return "numbers" + _CURES.get(heading.role or "", "")
    if 2 * sum(map(looks_like_date, texts)) >= len(texts):
        return "dates"
    if {fold(part) for each in parts.values() for part in each} & set(map(fold, machines)):
        return "names of machines, which bar no other"
    if {part for name, text in pairs for part in parts[text] if part != name}.intersection(jobs):
        return "names of jobs, but no job waits for another"
    are_words = all(re.fullmatch(r"\D{1,24}", text) for text in texts)
    recur = len(texts) <= min(_MOST_CATEGORIES, 0.75 * len(pairs))
    if recur or (are_words and len(texts) <= _FEW_WORDS) or heading.role not in (None, "job"):
        return "few distinct words" + _CURES.get(heading.role or "", "")
    return None


def _are_measures(header: str, texts: set[str]) -> bool:
    """Return whether a column could say that a quantity counts thousands, dozens or boxes."""
    if key(header) in MEASURE_HEADERS:
        return not all(key(text) in ONE_PIECE for text in texts)
    # A long text, such as "Bolt M8, box of 100 pcs", describes the part.
    short = [text for text in texts if len(text) <= _LONGEST_MEASURE]
    return any(MANY_PIECES.search(text) or key(text).strip(digits) in PACKS for text in short)


def refuse_if_misleading(table: Table, column: int, used: Collection[int], job: int) -> None:
    """Leaving out such a column would give the optimum of another problem."""
    heading, cause = table.headings[column], None
    word, roles = key(heading.text[:200]), {table.headings[other].role for other in used}
    if table.is_empty(column) or heading.declared or is_note(heading.text):
        return
    jobs = set(table.names(job))
    by_job = [c for c in unused_columns(table, used) if table.headings[c].text in jobs]
    if _PRECEDENCE.search(word):
        cause = f"{ROUTINGS}, nor are jobs that wait for others; delete the column"
    elif _AFTER_A_JOB.search(word) or (len(by_job) > 1 and column in by_job):
        cause = "changeovers go in a from-to matrix, for --changeover; delete the column"
    elif table.has_numbers(column) and not heading.text and column - 1 in used:
        row = next(r for r, cell in enumerate(table.columns[column]) if not is_blank(cell))
        cause = "this column has numbers but no header; give it one, or delete it"
        raise table.error(cause, row, column)
    elif table.has_numbers(column) and heading.role is None and heading.unit != "mass":
        first = key(re.split(r"[\W_]|(?<=[a-z])(?=[A-Z])", heading.text[:200])[0])
        if "wear" not in roles and resembles(first, PHRASES["wear"]):
            cause = "this looks like a misspelt column of wear; head it e_<machine> or 'wear'"
        elif "weight" not in roles and resembles(word, ("weight", "peso")):
            cause = "this looks like a misspelt column of weights; head it 'weight'"
    if cause:
        raise table.error(f"{cause}, {table.or_ignore(column)}", column=column)
