"""Filling a completion table, by the method that suits its layout.

A completion table bounds what further jobs can add to the *value* of a machine's sequence, which is
its cost less its jobs' duals. The jobs are its *items*. A table has layers only where there are
changeovers. ``milp.bounds.cells`` says what a table holds, and reads it.
"""

import math

import numpy as np

from milp.bounds.cells import fit_items_to_table, least_value
from milp.bounds.items import Items
from milp.bounds.layered import count_layered_uses, fill_layered
from milp.bounds.rows import count_row_uses, fill_by_rows
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints


def fill(table: Table, items: Items, flag: Ints) -> float:
    """Fill the table, and return a lower bound on any sequence's value, or -inf if stopped.

    This raises the multipliers of the items that the table cannot hold.
    """
    fit_items_to_table(table, items)
    if table.layers > 1:
        fill_layered(table, items, flag)
    else:
        fill_by_rows(table, items, flag)
    return -math.inf if flag[0] else least_value(table, items)


def count_uses(table: Table, items: Items) -> Floats:
    """Return how often the best sequences of a filled coarse table run each item, on average.

    The table's bound falls at about this rate as the item's dual rises, so it guides the duals.
    """
    uses = np.zeros(len(items))
    if table.layers > 1:
        count_layered_uses(table, items, uses)
    else:
        count_row_uses(table, items, uses)
    return uses
