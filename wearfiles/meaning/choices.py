"""Applying ``--only`` and ``--priority`` to a table."""

import numpy as np

from wearcore.arrays import Floats
from wearfiles.cells.rows import listed
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import key, resembles


def keep_only(table: Table, hints: Hints) -> list[int]:
    """Drop the rows that ``--only`` does not want. Returns the columns that it looked at."""
    columns = [table.headed(header, "--only") for header in hints.only]
    kept = np.ones(len(table.lines), np.bool_)
    for column, values in zip(columns, hints.only.values(), strict=True):
        names = table.names(column)
        present = {as_resaved(name): name for name in dict.fromkeys(names)}
        wanted = {as_resaved(value): value for value in values}
        kept &= [as_resaved(name) in wanted for name in names]
        has = f"{table.label(column)} has {listed(present.values())}"
        if not kept.any():
            raise table.error(f"--only leaves no row: {has}")
        alike = tuple(map(key, values))
        dropped = [name for form, name in present.items() if form not in wanted]
        if near := [name for name in dropped if key(name) in alike or resembles(key(name), alike)]:
            table.warn(f"--only leaves out the rows with {listed(near)} in {table.label(column)}")
        if absent := [value for name, value in wanted.items() if name not in present]:
            table.warn(f"--only asks for {listed(absent)}, but {has}")
    table.keep(kept.tolist())
    return columns


def weights_by_priority(table: Table, column: int, hints: Hints) -> Floats:
    """NaN for an empty cell, unless that is given a weight too."""
    weights = {"": np.nan} | {as_resaved(value): weight for value, weight in hints.priority.items()}
    names = table.names(column)
    if unknown := [name for name in dict.fromkeys(names) if as_resaved(name) not in weights]:
        cause = f"--priority gives no weight for {listed(unknown)}"
        raise table.error(cause, names.index(unknown[0]), column)
    return np.array([weights[as_resaved(name)] for name in names])
