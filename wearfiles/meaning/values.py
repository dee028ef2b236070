"""The times and wear of a table, each refused where its meaning is in doubt."""

import numpy as np

from wearcore.arrays import Bools, Floats
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.layout import Layout
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table


def read_times(table: Table, layout: Layout, numbers: Numbers, clock: Clock) -> Floats:
    """A column for each time column, with ``inf`` where the job cannot run."""
    hint = ", or a time such as 1:30 or 2h; leave the cell empty if the job cannot run there"
    times = np.column_stack([clock.durations(numbers, table, c, hint) for c in layout.times])
    is_wide = bool(layout.machines and not layout.flags)
    for index in np.flatnonzero(np.isnan(times).all(axis=0) & is_wide).tolist():
        machine, column = shown(layout.machines[index]), layout.times[index]
        wear = layout.wear[index] if layout.wear else None
        if wear is not None and table.headings[wear].machine and table.has_numbers(wear):
            cause = f"machine {machine} has wear but no times; fill them in, or delete its columns"
            raise table.error(cause, column=column)
        table.warn(f"machine {machine} has no times, so it runs no job")
    odd_zeros = (times == 0) & (times > 0).any(axis=1, keepdims=True)
    for row, index in np.argwhere(odd_zeros)[:1].tolist():
        cause = "0 is a time, so the job runs here at once; an empty cell bars a machine"
        table.warn(cause, row, layout.times[index])
    return np.where(np.isnan(times), np.inf, times)


def not_negative(table: Table, column: int, values: Floats, noun: str) -> Floats:
    for row in np.flatnonzero(values < 0)[:1].tolist():
        raise table.error(f"the {noun} is {values[row]:g}; it must be 0 or more", row, column)
    return values


def read_wear(
    table: Table, layout: Layout, numbers: Numbers, can_run: Bools, wear_percent: bool
) -> Floats:
    """Fractions, shaped like the times."""
    if not layout.wear:
        return np.zeros(can_run.shape)
    values: dict[int, Floats] = {}
    for column in dict.fromkeys(layout.wear):
        needed = can_run[:, np.equal(layout.wear, column)].sum(axis=1) > 0
        if not needed.all():
            _note_idle_wear(table, column, needed)
            cells = zip(table.columns[column], needed.tolist(), strict=True)
            table.columns[column] = tuple(cell if used else "" for cell, used in cells)
        as_percent = wear_percent or table.headings[column].unit == "%"
        values[column] = wear = numbers.read(column, allow_percent=True, as_percent=as_percent)
        for row in np.flatnonzero(np.isnan(wear) & needed)[:1].tolist():
            raise table.error("the wear is empty; write 0 for none", row, column)
        for row in np.flatnonzero((wear >= 1) & (wear < 100))[:1].tolist():
            if not (as_percent or has_percent(cell := table.columns[column][row])):
                cause = f"the wear is {text_of(cell).strip()}, but must be a fraction below 1"
                cure = "if it is a percentage, add % signs or use --wear-percent"
                raise table.error(f"{cause}; {cure}", row, column)
    if not wear_percent:
        _check_scale(table, values)
    return np.nan_to_num(np.column_stack([values[column] for column in layout.wear]))


def _note_idle_wear(table: Table, column: int, can_run: Bools) -> None:
    """Wear beside an empty time hints that the time was forgotten."""
    for row in np.flatnonzero(~can_run).tolist():
        if looks_numeric(cell := table.columns[column][row]) and text_of(cell).strip("0.,% "):
            table.warn("there is wear but no time, so the job cannot run there", row, column)
            return


def _check_scale(table: Table, values: dict[int, Floats]) -> None:
    """Look for bare numbers that may be on another scale than the one they were read on."""
    headed = [column for column in values if table.headings[column].unit == "%"]
    signs = (map(has_percent, table.columns[column]) for column in values)
    if not headed and not any(map(any, signs)):
        return
    signed = {column: np.array([*map(has_percent, table.columns[column])]) for column in values}
    bare = {column: np.flatnonzero((wear > 0) & ~signed[column]) for column, wear in values.items()}
    doubtful = [column for column in headed if bare[column].size]
    if doubtful and all(values[column][bare[column]].max() < 0.01 for column in doubtful):
        column, row = doubtful[0], int(bare[doubtful[0]][0])
        cause = f"under a % header, {shown(table.columns[column][row])} could be a percentage or a"
        cure = "use --wear-percent if it is a percentage, or else take % out of the header"
        raise table.error(f"{cause} fraction; {cure}", row, column)
    for column in [column for column in values if column not in headed and bare[column].size][:1]:
        row = int(bare[column][0])
        share = f"{100 * values[column][row]:g}%"
        table.warn(f"unlike other wear this has no % sign, so it was read as {share}", row, column)
