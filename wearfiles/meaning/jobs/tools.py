"""How many copies there are of each tool, as the jobs' table or the shop file says.

A tool is a mould, die or fixture that a job needs. Each copy is on one machine at a time.
"""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

import numpy as np

from wearcore.errors import InputError
from wearcore.tools import checked_count
from wearfiles.cells.rows import shown
from wearfiles.meaning.matching import NameIndex, loose_form
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table


def copies_in_table(table: Table, tool: int, column: int, numbers: NumberReader) -> dict[str, int]:
    """Return the counts that stand beside the tools. Those of one tool must agree, or be empty."""
    names = table.names(tool)
    counts = numbers.read(table, column)
    copies: dict[str, int] = {}
    first_rows: dict[str, int] = {}
    for row in np.flatnonzero(~np.isnan(counts)).tolist():
        name = names[row]
        if not name:
            raise table.error("there is a count of copies, but no tool", row, column)
        try:
            count = checked_count(name, counts.item(row))
        except InputError as error:
            raise table.placed(error, row, column) from None
        first_number = table.row_numbers[first_rows.setdefault(name, row)]
        if copies.setdefault(name, count) != count:
            cause = f"tool {shown(name)} has another count of copies in row {first_number}"
            raise table.error(f"{cause}; make them agree", row, column)
    return copies


def copies_in_shop_file(
    shop: str | None,
    stated: Mapping[str, int],
    needed: Iterable[str | None],
    unplanned: Collection[str] = (),
) -> dict[str, int]:
    """Return the stated counts for the tools that are needed, under the jobs' spelling.

    Any other tool must be among the ``unplanned``: those of the rows that were left out.
    """
    tools = [name for name in dict.fromkeys(needed) if name]
    place = f"{shop}, key 'copies'"
    if stated and not tools and not unplanned:
        raise InputError(f"{place}: no job needs a tool; give a column the role 'tool'")
    copies = {}
    index = NameIndex(tools if stated else ())
    for name, count in stated.items():
        alike = index.matches(name)
        if len(alike) == 1:
            copies[tools[alike[0]]] = count
        elif alike or loose_form(name) not in map(loose_form, unplanned):
            close = get_close_matches(name[:100], [tool[:100] for tool in tools], 1)
            cure = f"did you mean {shown(close[0])}?" if close else "correct it, or delete it"
            raise InputError(f"{place}: unknown tool {shown(name)}, which no job names; {cure}")
    return copies
