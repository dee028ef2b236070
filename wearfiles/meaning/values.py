"""The times, wear and due dates of a table, each refused where its meaning is in doubt."""

import numpy as np

from wearcore.arrays import Bools, Floats
from wearcore.instance import NEVER, Instance
from wearfiles.cells.dates import DAY_NUMBERS
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import shown, text_of
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.layout import Layout
from wearfiles.tables.number_columns import Numbers
from wearfiles.tables.table import Table

# Minutes that are taken for hours give sixty times the work.
_DWARFS = 6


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


def check_not_dates(table: Table, column: int, due: Floats, times: Floats) -> None:
    """Catch dates that have turned into numbers, which would leave every job on time."""
    due = due[due < NEVER]
    with np.errstate(over="ignore"):
        work = np.where(np.isfinite(times), times, 0).max(axis=1).sum()
    if not due.size or due.min() / 10 < work:
        return
    first, cure = text_of(due[0]), "say when the plan begins with --start, and it is read as one"
    year, month, day = due // 10_000, due // 100 % 100, due % 100
    if np.all(np.isin(month, range(1, 13)) & (day <= 31) & (year >= 2000) & (year < 2100)):
        raise table.error(f"{first} looks like a calendar date; {cure}", 0, column)
    if DAY_NUMBERS[0] <= due.min() and due.max() <= DAY_NUMBERS[1]:
        if any(word in table.headings[column].phrase for word in ("date", "fecha")):
            cause = f"{first} looks like a calendar date that lost its format; {cure}"
            raise table.error(cause, 0, column)
        table.warn(f"is {first} a calendar date that lost its format? If so, {cure}")
    elif due.min() > 10_000 and not (due % 1).any() and table.headings[column].unit is None:
        table.warn(
            f"{first} in {table.label(column)} is far beyond all the work. If it is a date, give "
            "--start and --dates"
        )


def warn_of_doubts(table: Table, layout: Layout, instance: Instance) -> None:
    """Question the numbers that look to mean another thing, unless the words are our own."""
    unit, dated = instance.notes.unit, np.abs(instance.due[instance.due < NEVER])
    work = instance.processing.min(axis=1).sum() / instance.num_machines
    horizon = np.quantile(dated, 0.8, method="higher") if dated.size else 0
    is_ours = table.headings[layout.times[0]].text.startswith("p_")
    if unit and not is_ours and work > _DWARFS * horizon > 0:
        role = "piece-time(s)" if table.headings[layout.times[0]].per_piece else "time(min)"
        cure = f"if the unit is another, name it, as in {table.option(role, layout.times[0])}"
        table.warn(
            f"the work dwarfs the due dates: {table.labels(layout.times)}, taken as {unit}, gives "
            f"{work:,.1f} {unit} a machine, and the jobs are due within {horizon:,.1f}; {cure}"
        )
    if layout.weight is not None and not (heading := table.headings[layout.weight]).declared:
        job, weights = table.headings[layout.job], instance.weights
        is_plain = job.phrase in ("job", "trabajo") and weights.max() <= 100
        if (
            heading.phrase in ("weight", "peso")
            and not is_plain
            and (job.text, heading.text) != ("job", "weight")
        ):
            options = (table.option(role, layout.weight) for role in ("weight", "label"))
            cure = "confirm that with {}, or if it is a mass, add {}".format(*options)
            table.warn(f"{table.label(layout.weight)} was taken for the cost of lateness; {cure}")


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
    bare = {
        column: np.flatnonzero((wear > 0) & ~np.array([*map(has_percent, table.columns[column])]))
        for column, wear in values.items()
    }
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
