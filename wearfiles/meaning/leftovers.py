"""Columns that are not used: refused if they are misspelt or beyond us, and otherwise named."""

import re
from collections.abc import Iterable

from wearfiles.cells.numerals import reading
from wearfiles.cells.rows import is_blank, text_of, typed
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import (
    CHANGEOVERS,
    NOTES,
    PHRASES,
    ROLES,
    ROUTINGS,
    TIME_UNITS,
    UNITS,
    fold,
    key,
    resembles,
    words,
)

# The letter p doubled, or a key beside it.
_SLIPS_FOR_P = ("pp_", "o_", "l_")
_AFTER_A_JOB = re.compile(
    r"(?:setup|changeover)(?:time)?(?:from|after|to|matrix)|^(?:prev|previous|from)(?:job|product|family)"
)
_PRECEDENCE = re.compile(r"predecessor|successor|precedence|depends|prerequisite|predecesor")
# Words of a column that may matter, what leaving it out means, and the option that would use it.
_MATTERS = (
    (
        "status state estado done complete completed stage shipped cancelled canceled hold",
        "every row is planned",
        "--only {}=VALUE,...",
    ),
    ("setup setups changeover change prep preparacion", "it adds no time", "--column setup={}"),
    (
        "release released ready available arrival earliest start material liberacion r",
        "no job waits for it",
        "--column release={}",
    ),
    (
        "quantity qty pieces pcs cantidad piezas",
        "it multiplies no time",
        "--column quantity={} with a time per piece (--column piece-time=HEADER)",
    ),
    (
        "priority prio rank urgency urgent rush prioridad",
        "it sets no weight",
        "--column priority={} with --priority VALUE=WEIGHT,...",
    ),
    ("weight penalty importance w", "it sets no weight", "--column weight={}"),
    (
        "deadline hard due promised latest",
        "no job is held to it, and hard deadlines are not modelled",
        "--column due={}",
    ),
    (
        "operation operations op step routing after operacion",
        "each row is a job of its own, in any order",
        "",
    ),
    (
        "machine machines resource maquina workcenter eligible assigned",
        "it bars no machine",
        "--column machine={}",
    ),
    ("performance service maintenance", "it belongs in the machines' table", "--machines FILE"),
    (
        "time hours minutes duration tiempo",
        "it adds no time",
        "--column time={} or --column setup={}",
    ),
)


def name_pattern(name: str) -> str:
    """What M1, M2 and M10 have in common."""
    return re.sub(r"\d+", "0", fold(name))


def unused_columns(table: Table, used: Iterable[int]) -> list[int]:
    skipped = {*used, *table.having("format_version"), *table.having("ignore")}
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in skipped and (heading.text or not table.is_empty(column))
    ]


def why_it_matters(header: str, role: str | None = None) -> str | None:
    """What it means to leave out a column of this name, and how to have it used."""
    parts = _words(header)
    if not parts or parts[0] in NOTES:
        return None
    names = {*parts, "".join(parts), "operation" if role == "position" else role}
    for known, effect, option in _MATTERS:
        # A lone letter counts only as the whole header.
        if any(word in names and (len(word) > 1 or parts == [word]) for word in known.split()):
            return effect + f"; to use it, add {option}".replace("{}", typed(header)) * bool(option)
    return None


def account_for_leftovers(
    table: Table, used: set[int], times: list[int], has_wear: bool, job: int
) -> None:
    columns, plain = unused_columns(table, used), []
    _refuse_what_is_not_modelled(table, [c for c in columns if not table.is_empty(c)], job)
    for column in columns:
        heading, numeric = table.headings[column], table.has_numbers(column)
        if numeric and not heading.text and column - 1 in used:
            row = next(r for r, cell in enumerate(table.columns[column]) if not is_blank(cell))
            cause = "this column has numbers but no header; give it one, or delete it"
            raise table.error(cause, row, column)
        if numeric and (meant := _likely_meaning(table, column, times, has_wear)):
            cause = f"this looks like a misspelt column of {meant}, {table.or_ignore(column)}"
            raise table.error(cause, column=column)
        role = heading.role or ("time" if heading.unit in TIME_UNITS else None)
        effect = why_it_matters(heading.text, role) or _why_cells_matter(table, column)
        if effect and heading.unit != "mass" and not table.is_empty(column):
            table.warn(f"the column {table.label(column)} is not used, so {effect}")
        else:
            plain.append(column)
    if plain:
        notice = f"{table.place}: ignored the column{'s' * (len(plain) > 1)} {table.labels(plain)}"
        if not has_wear and any(_holds_fractions(table, column) for column in plain):
            notice += "; no column gives wear, so there is none"
        table.notify(notice)


def _why_cells_matter(table: Table, column: int) -> str | None:
    texts = {text_of(cell).strip() for cell in set(table.columns[column])} - {""}
    if not texts or key(table.headings[column].text).startswith(NOTES):
        return None
    if all(UNITS.get(key(text)) in TIME_UNITS for text in texts) and max(map(len, texts)) > 1:
        return "no time is converted; name the unit in the header or the cell"
    return (
        "it bars no machine; if it is one, head it as 'Machine 1'" if texts <= {"x", "X"} else None
    )


def _words(header: str) -> list[str]:
    return [fold(word[0]) for word in words(header[:200])]


def _refuse_what_is_not_modelled(table: Table, columns: list[int], job: int) -> None:
    jobs, by_job = set(map(key, dict.fromkeys(table.names(job)))) - {""} if columns else set(), []
    for column in columns:
        heading = table.headings[column]
        whole = "".join(_words(heading.text))
        if whole.startswith(NOTES):
            continue
        if heading.role == "setup" or heading.role is None:
            by_job += [column] * (
                key(heading.machine or heading.text) in jobs and table.has_numbers(column)
            )
        if _AFTER_A_JOB.search(whole) or len(by_job) > 1:
            raise table.error(
                f"{CHANGEOVERS}; delete the column, {table.or_ignore(column)}", column=column
            )
        if _PRECEDENCE.search(whole):
            cause = f"{ROUTINGS}, nor are jobs that wait for others; delete the column"
            raise table.error(f"{cause}, {table.or_ignore(column)}", column=column)


def _likely_meaning(table: Table, column: int, times: list[int], has_wear: bool) -> str | None:
    heading, parts = table.headings[column], _words(table.headings[column].text)
    if not parts or parts[0] in NOTES or heading.unit == "mass" or heading.role:
        return None
    machines = {key(name) for time in times if (name := table.headings[time].machine)}
    splits = _splits(parts, machines)
    if not table.having("weight") and len(parts) == 1 and resembles(parts[0], ("weight", "peso")):
        return "weights; head it 'weight'"
    if not has_wear:
        misspelt = any(
            resembles(word, PHRASES["wear"]) for word in (*parts, *(w for w, _ in splits))
        )
        if misspelt or (
            any(rest in machines for _, rest in splits) and _holds_fractions(table, column)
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
    machines = {key(table.headings[time].machine or "") for time in times} - {""}
    patterns = set(map(name_pattern, machines))
    usual = tuple({table.headings[time].phrase for time in times})
    text = table.headings[column].text.lower()
    return text.startswith(_SLIPS_FOR_P) or any(
        (name_pattern(rest) in patterns and (len(word) <= 2 or not rest.isdigit()))
        or (resembles(word, usual) and word not in ROLES and table.headings[column].unit is None)
        for word, rest in splits
        if rest and rest not in machines
    )


def _holds_fractions(table: Table, column: int) -> bool:
    texts = map(text_of, table.columns[column])
    values = [value for text in texts if (value := reading(text.replace(",", "."), "."))]
    return table.headings[column].unit == "%" or (bool(values) and all(0 < v < 1 for v in values))
