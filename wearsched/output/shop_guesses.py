"""The roles that only a draft of a shop file guesses, since the user goes on to check them."""

from dataclasses import replace

from wearfiles.cells.rows import text_of
from wearfiles.meaning.floor import Floor
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_GROUPS, MATERIALS, Role, key


def declare_guesses(table: Table, hints: Hints, floor: Floor) -> None:
    """Give their roles to the columns that look like tools, groups of machines and materials."""
    for column in table.claiming("tool")[:1]:
        _declare(table, column, "tool")
    if not table.having("machine") and hints.machines is None:
        for column in _headed(table, MACHINE_GROUPS)[:1]:
            _declare(table, column, "machine")
            table.headings[column] = replace(table.headings[column], several=True)
    if not table.having("wear-family"):
        for column in _wear_families(table, floor)[:1]:
            _declare(table, column, "wear-family")


def names_groups(table: Table, column: int | None) -> bool:
    """Return whether this column's header speaks of groups of machines."""
    return column is not None and key(table.headings[column].text) in MACHINE_GROUPS


def _wear_families(table: Table, floor: Floor) -> list[int]:
    """Return the spare columns that hold a fit's families, or else that name a material."""
    if floor.fitted is None:
        has_other_family = table.having("tool") or table.having("family")
        return _headed(table, MATERIALS) if has_other_family else []
    fitted = set(map(as_resaved, floor.fitted.families))

    def matches(column: int) -> int:
        return sum(as_resaved(text_of(cell).strip()) in fitted for cell in table.columns[column])

    taken = [*table.having("family"), *table.having("tool")]
    spare = [column for column, heading in enumerate(table.headings) if heading.role is None]
    best = max([*taken, *spare], key=matches, default=None)
    return [best] if best in spare and 2 * matches(best) > len(table.lines) else []


def _headed(table: Table, phrases: tuple[str, ...]) -> list[int]:
    headings = enumerate(table.headings)
    return [
        column for column, heading in headings if not heading.role and key(heading.text) in phrases
    ]


def _declare(table: Table, column: int, role: Role) -> None:
    heading = table.headings[column]
    if not heading.declared:
        table.headings[column] = replace(heading, role=role, declared=True)
