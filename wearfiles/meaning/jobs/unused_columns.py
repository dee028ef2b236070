"""Reviewing the columns of a jobs' table that the mapping does not use.

To pass over the wrong column is to solve another problem. So one that would surely change the
problem is refused, and one that could gets a warning, which is a *doubt*. A column of plain text
becomes a *label*, which is shown beside its job in the plan.
"""

import re
from collections.abc import Collection
from string import digits
from typing import NamedTuple

from wearfiles.cells.dates import looks_like_date
from wearfiles.cells.numerals import looks_numeric
from wearfiles.cells.rows import is_blank, text_of
from wearfiles.meaning.jobs.mapping import ColumnMapping, present
from wearfiles.meaning.matching import filter_columns
from wearfiles.meaning.shop.machine_table import Roster, numbered_machines
from wearfiles.meaning.units import duration_parts
from wearfiles.tables.headings import MANY_PIECES, is_note
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import (
    MEASURE_HEADERS,
    NO,
    ONE_PIECE,
    PACKS,
    PHRASES,
    ROUTINGS,
    YES,
    Role,
    fold,
    key,
    resembles,
)

LIST_SEPARATOR = re.compile(r"[,;/&+|\n]| or | and | y | o ")
_PRECEDENCE = re.compile(r"predeces+or|successor|precedence|depends|prerequisite")
_SEQUENCE_DEPENDENT_SETUP = re.compile(r"(setup|changeover)(time)?(from|after|to|matrix)")
# A column holds categories, such as a status, if it has no more distinct texts than this...
_FEW_WORDS = 3
# ...or than this, if they recur.
_MOST_CATEGORIES = 12
_LONGEST_MEASURE = 16
# What would put a column with each of these roles to use.
_ADVICE: dict[Role | None, str] = {
    "priority": "; --priority weighs them",
    "quantity": "; no time is a piece-time or a rate",
    "family": "; --changeover gives the times between them",
    "tool": "; the role tool keeps each on one machine at a time",
    "cavities": "; the role cavities divides a time per piece",
    "scrap": "; the role scrap adds to a quantity",
}


class Doubt(NamedTuple):
    """What an unused column holds, in words for the user, and whether it still makes a label."""

    contents: str
    is_label: bool = False


def review_unused_columns(
    table: Table, mapping: ColumnMapping, hints: Hints, roster: Roster
) -> tuple[tuple[int, ...], dict[int, str]]:
    """Return the columns that are labels, and what each doubtful one holds. Warn of the latter."""
    used = {
        *present(mapping.job, mapping.machine, mapping.due_time),
        *mapping.kind_columns,
        *mapping.numeric_columns,
        *mapping.eligibility,
        *filter_columns(table, hints),
    }
    unused = table.unused_columns([*used, *present(mapping.objective_column)])
    if hints.shop_names_columns:
        if unnamed := [column for column in unused if not table.headings[column].declared]:
            cure = "add each to its [columns], if only as 'label' or 'ignore'"
            table.warn(f"{hints.shop} does not name {table.labels(unnamed)}, so unused; {cure}")
        unused = [column for column in unused if column not in unnamed]
    for column in unused:
        _refuse_if_misleading(table, column, used, mapping.job)
    machines = {*roster.names, *roster.groups, *mapping.machine_names}
    machines.update(numbered_machines(hints.num_machines or 0))
    if mapping.machine is not None:
        machines.update(table.names(mapping.machine))
    doubts = {c: doubt for c in unused if (doubt := doubt_about(table, c, mapping.job, machines))}
    if doubts:
        held = ", ".join(f"{table.label(c)} ({doubt.contents})" for c, doubt in doubts.items())
        cure = "choose rows with --only, or give each a role with --column, if only label or ignore"
        table.warn(f"not used, but could matter: {held}; {cure}")
    texts = [c for c in unused if (c not in doubts or doubts[c].is_label) and not table.is_empty(c)]
    quantity = present(mapping.quantity) or table.columns_with("quantity")[:1]
    labels = [
        c for c in present(*texts, *quantity, *mapping.kind_columns) if table.headings[c].text
    ]
    return tuple(sorted(labels)), {column: doubt.contents for column, doubt in doubts.items()}


def doubt_about(table: Table, column: int, job: int, machines: Collection[str]) -> Doubt | None:
    """Return why an unused column could matter, or None if it is empty or just text.

    ``job`` is the column of the jobs' names, and ``machines`` has all names that stand for one.
    """
    heading = table.headings[column]
    jobs = table.names(job)
    cells = set(zip(jobs, table.columns[column], strict=True))
    pairs = {(name, text_of(cell).strip()) for name, cell in cells if not is_blank(cell)}
    texts = {text for _, text in pairs}
    if not texts or heading.role == "label" or is_note(heading.text):
        return None
    if len(pairs) > len({name for name, _ in pairs}):
        return Doubt(f"differs between one job's rows, of which only one is run: {ROUTINGS}")
    counts_pieces = any(other.per_piece for other in table.headings)
    if counts_pieces and _are_measures(heading.text, texts):
        return Doubt("units of measure, but each quantity is taken as it stands")
    if all(text.casefold() in (*YES, *NO, "-") and not text.isdigit() for text in texts):
        return Doubt("yes or no")
    if 2 * sum(bool(looks_numeric(text) or duration_parts(text)) for text in texts) >= len(texts):
        if heading.role == "quantity" and counts_pieces:
            return Doubt("another quantity")
        return Doubt("numbers" + _ADVICE.get(heading.role, ""))
    if 2 * sum(map(looks_like_date, texts)) >= len(texts):
        return Doubt("dates")
    parts = {text: {text, *map(str.strip, LIST_SEPARATOR.split(text))} for text in texts}
    if {fold(part) for each in parts.values() for part in each} & set(map(fold, machines)):
        return Doubt("names of machines, which bar no other")
    if {part for name, text in pairs for part in parts[text] if part != name}.intersection(jobs):
        return Doubt("names of jobs, but no job waits for another")
    are_few_words = len(texts) <= _FEW_WORDS and all(re.fullmatch(r"\D{1,24}", t) for t in texts)
    recur = len(texts) <= min(_MOST_CATEGORIES, 0.75 * len(pairs))
    if recur or are_few_words or heading.role not in (None, "job"):
        return Doubt("few distinct words" + _ADVICE.get(heading.role, ""), is_label=True)
    return None


def _are_measures(header: str, texts: set[str]) -> bool:
    """Return whether a column could say that a quantity counts thousands, dozens or boxes."""
    if key(header) in MEASURE_HEADERS:
        return not all(key(text) in ONE_PIECE for text in texts)
    # A long text, such as "Bolt M8, box of 100 pcs", describes the part.
    short = [text for text in texts if len(text) <= _LONGEST_MEASURE]
    return any(MANY_PIECES.search(text) or key(text).strip(digits) in PACKS for text in short)


def _refuse_if_misleading(table: Table, column: int, used: Collection[int], job: int) -> None:
    """Refuse an unused column of predecessors, of changeovers, or of numbers that were meant."""
    heading = table.headings[column]
    if table.is_empty(column) or heading.declared or is_note(heading.text):
        return
    header = key(heading.text[:200])
    jobs = set(table.names(job))
    named_after_jobs = [c for c in table.unused_columns(used) if table.headings[c].text in jobs]
    is_in_matrix = len(named_after_jobs) > 1 and column in named_after_jobs
    advice = table.ignore_advice(column)
    if _PRECEDENCE.search(header):
        cause = f"{ROUTINGS}, nor are jobs that wait for others; delete the column"
        raise table.error(f"{cause}, {advice}", column=column)
    if _SEQUENCE_DEPENDENT_SETUP.search(header) or is_in_matrix:
        cause = "changeovers go in a from-to matrix, for --changeover; delete the column"
        raise table.error(f"{cause}, {advice}", column=column, options=["changeover"])
    if not table.has_numbers(column):
        return
    if not heading.text and column - 1 in used:
        row = next(r for r, cell in enumerate(table.columns[column]) if not is_blank(cell))
        cause = "this column has numbers but no header; give it one, or delete it"
        raise table.error(cause, row, column)
    if heading.role is None and heading.unit != "mass":
        roles = {table.headings[other].role for other in used}
        first_word = key(re.split(r"[\W_]|(?<=[a-z])(?=[A-Z])", heading.text[:200])[0])
        if "wear" not in roles and resembles(first_word, PHRASES["wear"]):
            cause = "this looks like a misspelt column of wear; head it e_<machine> or 'wear'"
            raise table.error(f"{cause}, {advice}", column=column)
        if "weight" not in roles and resembles(header, ("weight", "peso")):
            cause = "this looks like a misspelt column of weights; head it 'weight'"
            raise table.error(f"{cause}, {advice}", column=column)
