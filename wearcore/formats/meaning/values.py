"""The times, wear and due dates of a table, each refused where its meaning is in doubt."""

import numpy as np

from wearcore.arrays import Bools, Floats
from wearcore.formats.cells.numerals import has_percent, looks_numeric
from wearcore.formats.cells.rows import shown, text_of
from wearcore.formats.meaning.layout import Layout
from wearcore.formats.tables.number_columns import Numbers
from wearcore.formats.tables.table import Table

# The years 2010 to 2060, as spreadsheets count days.
_DAY_NUMBERS = (40_179, 58_806)


def read_times(table: Table, layout: Layout, numbers: Numbers) -> Floats:
    """A column for each time column, with ``inf`` where the job cannot run."""
    hint = "; leave the cell empty if the job cannot run on this machine"
    times = np.column_stack([numbers.read(column, hint=hint) for column in layout.times])
    for index in np.flatnonzero(np.isnan(times).all(axis=0)).tolist() if layout.machines else []:
        machine, column = shown(layout.machines[index]), layout.times[index]
        wear = layout.wear[index] if layout.wear else None
        if wear is not None and table.headings[wear].machine and table.has_numbers(wear):
            cause = f"machine {machine} has wear but no times; fill them in, or delete its columns"
            raise table.error(cause, column=column)
        table.notify(f"{table.place}: machine {machine} has no times, so it runs no job")
    return np.where(np.isnan(times), np.inf, times)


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
                raise table.error(
                    f"the wear is {text_of(cell).strip()}, but must be a fraction below 1; if it "
                    "is a percentage, add % signs or use --wear-percent",
                    row,
                    column,
                )
    if not wear_percent:
        _check_scale(table, values)
    return np.nan_to_num(np.column_stack([values[column] for column in layout.wear]))


def check_not_dates(table: Table, column: int, due: Floats, times: Floats) -> None:
    """Catch dates that have turned into numbers, which would leave every job on time."""
    due = due[~np.isnan(due)]
    with np.errstate(over="ignore"):
        work = np.where(np.isfinite(times), times, 0).max(axis=1).sum()
    if not due.size or due.min() / 10 < work:
        return
    first = text_of(due[0])
    cure = "due dates count from the start of the schedule, in the unit of the processing times"
    year, month, day = due // 10_000, due // 100 % 100, due % 100
    if np.all((year >= 2000) & (year < 2100) & np.isin(month, range(1, 13)) & (day <= 31)):
        raise table.error(f"{first} looks like a calendar date; {cure}", 0, column)
    if _DAY_NUMBERS[0] <= due.min() and due.max() <= _DAY_NUMBERS[1]:
        if any(word in table.headings[column].phrase for word in ("date", "fecha")):
            cause = f"{first} looks like a calendar date that lost its format; {cure}"
            raise table.error(cause, 0, column)
        table.notify(f"{table.place}: is {first} a calendar date that lost its format? All {cure}")


def _note_idle_wear(table: Table, column: int, can_run: Bools) -> None:
    """Wear beside an empty time hints that the time was forgotten."""
    for row in np.flatnonzero(~can_run).tolist():
        if looks_numeric(cell := table.columns[column][row]) and text_of(cell).strip("0.,% "):
            place = table.place_of(row, column)
            table.notify(f"{place}: there is wear but no time, so the job cannot run there")
            return


def _check_scale(table: Table, values: dict[int, Floats]) -> None:
    """Look for bare numbers that may be on another scale than the one they were read on."""
    headed = [column for column in values if table.headings[column].unit == "%"]
    signs = (map(has_percent, table.columns[column]) for column in values)
    if not headed and not any(map(any, signs)):
        return
    bare = {
        column: np.flatnonzero((wear > 0) & ~np.array([*map(has_percent, table.columns[column])]))
        for column, wear in values.items()
    }
    doubtful = [column for column in headed if bare[column].size]
    if doubtful and all(values[column][bare[column]].max() < 0.01 for column in doubtful):
        column, row = doubtful[0], int(bare[doubtful[0]][0])
        raise table.error(
            f"under a % header, {shown(table.columns[column][row])} could be a percentage or a "
            "fraction; use --wear-percent if it is a percentage, or else take % out of the header",
            row,
            column,
        )
    for column in [column for column in values if column not in headed and bare[column].size][:1]:
        row = int(bare[column][0])
        table.notify(
            f"{table.place_of(row, column)}: unlike other wear this has no % sign, "
            f"so it was read as {100 * values[column][row]:g}%"
        )
