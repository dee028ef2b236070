"""Columns that were not understood: refused if they may be misspelt, otherwise named."""

import re
from collections.abc import Iterable

from wearcore.formats.cells.numerals import reading
from wearcore.formats.cells.rows import is_blank, text_of
from wearcore.formats.tables.table import Table
from wearcore.formats.tables.vocabulary import (
    NOTES,
    PHRASES,
    PRIORITIES,
    fold,
    key,
    resembles,
    words,
)

OR_IGNORE = "or start its header with 'note' to have it ignored"

# The letter p doubled, or a key beside it.
_SLIPS_FOR_P = ("pp_", "o_", "l_")


def name_pattern(name: str) -> str:
    """What M1, M2 and M10 have in common."""
    return re.sub(r"\d+", "0", fold(name))


def unused_columns(table: Table, used: Iterable[int]) -> list[int]:
    skipped = {*used, *table.having("format_version")}
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in skipped and (heading.text or not table.is_empty(column))
    ]


def account_for_leftovers(table: Table, used: set[int], times: list[int], has_wear: bool) -> None:
    columns = unused_columns(table, used)
    numeric = [column for column in columns if table.has_numbers(column)]
    for column in numeric:
        if not table.headings[column].text and column - 1 in used:
            row = next(r for r, cell in enumerate(table.columns[column]) if not is_blank(cell))
            cause = "this column has numbers but no header; give it one, or delete it"
            raise table.error(cause, row, column)
        if meant := _likely_meaning(table, column, times, has_wear):
            cause = f"this looks like a misspelt column of {meant}, {OR_IGNORE}"
            raise table.error(cause, column=column)
    if columns:
        notice = f"{table.place}: ignored the column{'s' * (len(columns) > 1)} "
        notice += table.labels(columns)
        if numeric and not has_wear:
            notice += "; no column gives wear, so there is none"
        is_ranked = any(key(table.headings[column].text) in PRIORITIES for column in numeric)
        if is_ranked and not table.having("weight"):
            notice += "; if a larger priority matters more, head that column 'weight'"
        table.notify(notice)


def _likely_meaning(table: Table, column: int, times: list[int], has_wear: bool) -> str | None:
    heading = table.headings[column]
    parts = [fold(word[0]) for word in words(heading.text[:200])]
    if not parts or parts[0] in NOTES or heading.unit == "mass" or heading.role:
        return None
    machines = {key(name) for time in times if (name := table.headings[time].machine)}
    splits = _splits(parts, machines)
    phrases = {*parts, *(word for word, _ in splits)}
    if not table.having("weight") and any(resembles(p, ("weight", "peso")) for p in phrases):
        return "weights; head it 'weight'"
    if not has_wear:
        beside_machine = [word for word, rest in splits if rest in machines]
        if (
            any(resembles(phrase, PHRASES["wear"]) for phrase in phrases)
            or any(len(word) <= 2 for word in beside_machine)
            or (beside_machine and _holds_fractions(table, column))
        ):
            return "wear; head it e_<machine> or 'wear'"
    if _names_another_machine(table, column, times, splits):
        return "times; head it p_<machine>"
    return None


def _splits(parts: list[str], machines: set[str]) -> list[tuple[str, str]]:
    """Each way to take a header for a word and a machine."""
    whole = "".join(parts)
    cuts = {len("".join(parts[:count])) for count in range(len(parts) + 1)}
    cuts |= {len(whole) - len(machine) for machine in machines if whole.endswith(machine)}
    splits = [(whole[:cut], whole[cut:]) for cut in cuts]
    return splits + [(rest, word) for word, rest in splits] + [(whole[0], whole[1:])]


def _names_another_machine(
    table: Table, column: int, times: list[int], splits: list[tuple[str, str]]
) -> bool:
    machines = {key(table.headings[time].machine or "") for time in times}
    patterns = set(map(name_pattern, machines))
    usual = tuple({table.headings[time].phrase for time in times})
    text = table.headings[column].text.lower()
    return text.startswith(_SLIPS_FOR_P) or any(
        (name_pattern(rest) in patterns and (len(word) <= 2 or not rest.isdigit()))
        or (resembles(word, usual) and word not in usual)
        for word, rest in splits
        if rest and rest not in machines
    )


def _holds_fractions(table: Table, column: int) -> bool:
    texts = map(text_of, table.columns[column])
    values = [value for text in texts if (value := reading(text.replace(",", "."), "."))]
    return table.headings[column].unit == "%" or all(0 < value < 1 for value in values)
