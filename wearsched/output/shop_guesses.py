"""The roles that only a draft of a shop file guesses, since the user goes on to check them.

``read`` takes a column for tools, groups of machines or wear families only if it is *declared* to
be one, since a wrong guess would change the problem. A draft declares them on the user's behalf.

A *family* is a kind of job, such as those of one material.
"""

from dataclasses import replace

from wearfiles.cells.rows import text_of
from wearfiles.meaning.matching import loose_form
from wearfiles.meaning.shop.floor import ShopFloor
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import MACHINE_GROUPS, MATERIALS, Role, key


def with_draft_guesses(table: Table, hints: Hints, floor: ShopFloor) -> Table:
    """Return the table with the columns declared that look like tools, groups and materials."""
    if tools := table.candidates("tool"):
        table = _with_declared(table, tools[0], "tool")
    needs_machines = not table.columns_with("machine") and hints.num_machines is None
    if needs_machines and (groups := _unused_with_header(table, MACHINE_GROUPS)):
        table = _with_declared(table, groups[0], "machine", lists_machines=True)
    if not table.columns_with("wear-family") and (families := _wear_families(table, floor)):
        table = _with_declared(table, families[0], "wear-family")
    return table


def names_groups(table: Table, column: int | None) -> bool:
    """Return whether this column's header speaks of groups of machines."""
    return column is not None and key(table.headings[column].text) in MACHINE_GROUPS


def _wear_families(table: Table, floor: ShopFloor) -> list[int]:
    """Return the unused columns that hold a fit's families, or else that name a material."""
    taken = [*table.columns_with("family"), *table.columns_with("tool")]
    if floor.fitted is None:
        return _unused_with_header(table, MATERIALS) if taken else []
    fitted = set(map(loose_form, floor.fitted.families))

    def count_matches(column: int) -> int:
        """Return how many of the column's cells name a fitted family."""
        return sum(loose_form(text_of(cell).strip()) in fitted for cell in table.columns[column])

    unused = [column for column, heading in enumerate(table.headings) if heading.role is None]
    best = max([*taken, *unused], key=count_matches, default=None)
    return [best] if best in unused and 2 * count_matches(best) > table.num_rows else []


def _unused_with_header(table: Table, phrases: tuple[str, ...]) -> list[int]:
    """Return the columns that have no role, and one of these phrases as their header."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if not heading.role and key(heading.text) in phrases
    ]


def _with_declared(table: Table, column: int, role: Role, lists_machines: bool = False) -> Table:
    """Return the table with this role declared for the column, unless the user has declared one."""
    heading = table.headings[column]
    if heading.declared:
        return table
    heading = replace(heading, role=role, declared=True, lists_machines=lists_machines)
    return table.with_headings((*table.headings[:column], heading, *table.headings[column + 1 :]))
