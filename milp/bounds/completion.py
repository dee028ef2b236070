"""Filling a completion table of either kind. ``milp.bounds.cells`` says what one holds."""

import numpy as np

from milp.bounds.items import Items
from milp.bounds.layered import count_layered_uses, fill_layered
from milp.bounds.rows import count_row_uses, fill_by_rows
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints


def fill(table: Table, items: Items, flag: Ints) -> float:
    """Fill the table. Return the bound on any sequence's value, or -inf if stopped."""
    return (fill_layered if table.layers > 1 else fill_by_rows)(table, items, flag)


def count_uses(table: Table, items: Items) -> Floats:
    """Return how often the best sequences of a filled sketch run each item, on average."""
    uses = np.zeros(len(items))
    (count_layered_uses if table.layers > 1 else count_row_uses)(table, items, uses)
    return uses
