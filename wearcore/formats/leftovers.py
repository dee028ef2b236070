"""Columns that were not understood: refused if they may be misspelt, otherwise named."""

import re
from collections.abc import Iterable

from wearcore.formats.cells import is_blank, text_of
from wearcore.formats.numerals import reading
from wearcore.formats.table import Table
from wearcore.formats.vocabulary import NOTES, PHRASES, PRIORITIES, fold, key, resembles, words

OR_IGNORE = "or start its header with 'note' to have it ignored"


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
    # Each way to read the header as a word and a machine, in either order.
    cuts = [("".join(parts[:cut]), "".join(parts[cut:])) for cut in range(len(parts) + 1)]
    cuts += [(rest, word) for word, rest in cuts]
    phrases = {*parts, *(word for word, _ in cuts)}
    machines = {key(name) for time in times if (name := table.headings[time].machine)}
    glued = [(whole[: -len(m)], m) for m in machines if (whole := "".join(parts)).endswith(m)]
    if not has_wear and (
        any(resembles(phrase, PHRASES["wear"]) for phrase in phrases | {w for w, _ in glued})
        or any(
            rest in machines and (len(word) <= 2 or _holds_fractions(table, column))
            for word, rest in cuts + glued
        )
    ):
        return "wear; head it e_<machine> or 'wear'"
    if not table.having("weight") and any(resembles(p, ("weight", "peso")) for p in phrases):
        return "weights; head it 'weight'"
    patterns = set(map(name_pattern, machines))
    usual = tuple({table.headings[time].phrase for time in times})
    glued = [(whole[:cut], whole[cut:]) for cut in (1, 2) if (whole := "".join(parts))]
    for word, rest in cuts + glued if machines else []:
        is_numbered = name_pattern(rest) in patterns and not (rest.isdigit() and len(word) > 2)
        is_marked = len(word) <= 2 and heading.text.lower().startswith(word + "_")
        is_slip = resembles(word, usual) and word not in usual
        if (
            rest
            and rest not in machines
            and (is_numbered or is_slip or (is_marked and _is_p(word)))
        ):
            return "times; head it p_<machine>"
    return None


def _is_p(word: str) -> bool:
    """Whether ``word`` is p with a letter too many, or a key beside it."""
    return "p" in word or word in ("o", "l")


def _holds_fractions(table: Table, column: int) -> bool:
    texts = map(text_of, table.columns[column])
    values = [value for text in texts if (value := reading(text.replace(",", "."), "."))]
    return table.headings[column].unit == "%" or all(0 < value < 1 for value in values)
