"""Reading the jobs' values from their table, and refusing each where its meaning is in doubt.

The *mapping* says which column gives what, and the *grid* which row is each job's on each machine.
A job may have several rows, and these must then agree on whatever belongs to the job alone.
"""

import itertools
from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.errors import CellError, InputError
from wearcore.instance import NEVER, needs_due_dates
from wearfiles.cells.numerals import has_percent, looks_numeric
from wearfiles.cells.rows import listed, shown, text_of
from wearfiles.meaning.jobs.doubts import check_not_dates
from wearfiles.meaning.jobs.grid import NO_ROW, Grid
from wearfiles.meaning.jobs.mapping import ColumnMapping
from wearfiles.meaning.matching import loose_form
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.names import label_of
from wearfiles.tables.number_columns import NumberReader, first_true, refuse_negative
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import NO, YES

# Few shops lose less than this share, so such a percentage may be a fraction under a % header.
_UNLIKELY_SCRAP = 0.002
# Likewise for the wear that a job causes.
_UNLIKELY_WEAR = 0.01

Value = TypeVar("Value")


class ValueReader:
    """Reads the columns of a table to which its mapping has been applied.

    Attributes:
        source_rows: For each field of a job that has been read, the row that gave each job's value.
    """

    def __init__(
        self,
        table: Table,
        mapping: ColumnMapping,
        grid: Grid,
        numbers: NumberReader,
        time_reader: TimeReader,
    ) -> None:
        self._table = table
        self._mapping = mapping
        self._grid = grid
        self._numbers = numbers
        self._time_reader = time_reader
        self._hints = time_reader.hints
        self.source_rows: dict[str, Ints] = {"job": grid.last_rows, "family": grid.last_rows}

    def due(self) -> tuple[Floats, dict[str, datetime]]:
        """Return each job's due time, with ``NEVER`` for none, and the stated dates by job."""
        table = self._table
        column = self._mapping.due
        if column is None:
            return np.full(len(self._grid.jobs), NEVER), {}
        stated, dates = self._time_reader.moments_and_dates(
            self._numbers, table, column, end_of_day=True
        )
        due = self._of_each_job("due", column, stated)
        is_empty = np.isnan(due)
        if is_empty.any() and needs_due_dates(self._mapping.objective):
            if is_empty.all():
                raise table.error("the cell is empty, like all here; give due dates", 0, column)
            jobs = listed(itertools.compress(self._grid.jobs, is_empty), 5)
            table.warn(f"{table.label(column)} is empty for {jobs}, which is planned as never late")
        dates_by_job = self._by_job_name([dates.get(cell) for cell in table.columns[column]])
        return np.where(is_empty, NEVER, due), dates_by_job

    def release(self, column: int, processing: Floats) -> Floats:
        """Return each job's release time, with 0 for none, and for a date before the start."""
        stated = self._time_reader.moments(self._numbers, self._table, column, end_of_day=False)
        release: Floats = np.nan_to_num(self._of_each_job("release", column, stated))
        if self._hints.calendar:
            return release.clip(0)
        check_not_dates(self._table, column, stated, processing)
        return release

    def weights(self, column: int) -> Floats:
        """Return each job's weight, with 1 for an empty cell."""
        table = self._table
        if self._hints.priority:
            stated = self._weights_by_priority(column)
        else:
            advice = "; --priority weighs words"
            stated = self._numbers.read(table, column, allow_percent=True, advice=advice)
        weights = self._of_each_job("weight", column, stated)
        is_empty = np.isnan(weights)
        if is_empty.any():
            jobs = listed(itertools.compress(self._grid.jobs, is_empty), 5)
            outcome = "; every job weighs 1" if is_empty.all() else f", so 1, for {jobs}"
            table.notify(f"{table.place}: {table.label(column)} is empty{outcome}")
        return np.where(is_empty, 1.0, weights)

    def names(self, column: int | None, noun: str) -> list[str] | None:
        """Return each job's family or tool, as ``noun`` says, or None if no column gives it."""
        if column is None:
            return None
        table = self._table
        names = table.names(column)
        jobs = table.names(self._mapping.job)
        first_rows: dict[str, int] = {}
        for row, name in enumerate(names):
            if name and names[first := first_rows.setdefault(jobs[row], row)] != name:
                cause = f"job {shown(jobs[row])} has another {noun}"
                where = f"in row {table.row_numbers[first]}"
                raise table.error(f"{cause} {where}; make them agree", row, column)
        rows = np.array([*map(first_rows.get, self._grid.jobs, self._grid.last_rows)])
        self.source_rows[noun] = rows
        return [names[row] for row in rows]

    def labels(self) -> dict[str, dict[str, str]]:
        """Return the texts that are shown beside the jobs in a plan, by header and then by job."""
        table = self._table
        return {
            table.headings[column].text: self._by_job_name([*map(label_of, table.columns[column])])
            for column in self._mapping.labels
        }

    def work(self) -> tuple[Floats, Floats, Floats]:
        """Return each job's time, setup and wear on each machine.

        The time is for all the job's pieces and its setup, or ``inf`` where it cannot run.
        """
        grid = self._grid
        times = self._stated_times()
        wear = self._stated_wear(np.isfinite(times))
        stated = times[grid.rows, grid.time_index]
        can_run = (grid.rows != NO_ROW) & np.isfinite(stated)
        processing = np.where(can_run, stated, 0.0)
        # A negative time stays as it is, for the instance to refuse.
        is_valid = processing >= 0
        with np.errstate(over="ignore"):
            processing = self._for_all_pieces(processing, is_valid)
            setups = self._setups(is_valid)
            processing += setups
        can_run &= self._eligibility()
        if (job := first_true(~can_run.any(axis=1))) is not None:
            raise self._no_machine_error(times, job)
        processing = np.where(can_run, np.minimum(processing, np.finfo(float).max), np.inf)
        return processing, setups, self._wear_per_job(wear[grid.rows, grid.time_index], processing)

    def locate(self, error: CellError) -> InputError:
        """Return the instance's error about a job's value, placed at the cell that gave it."""
        mapping = self._mapping
        if error.machine is None:
            row = self.source_rows[error.field][error.job]
            return self._table.placed(error, row, getattr(mapping, error.field))
        columns = mapping.wear if error.field == "wear" and mapping.wear else mapping.times
        row = self._grid.rows[error.job, error.machine]
        return self._table.placed(error, row, columns[self._grid.time_index[error.machine]])

    def _of_each_job(self, name: str, column: int, values: Floats) -> Floats:
        """Return each job's value of the field with this name, given the value in each row.

        A job's rows must agree, or be empty. The first that is not is noted as the source.
        """
        table = self._table
        grid = self._grid
        stated = np.where(grid.rows == NO_ROW, np.nan, values[grid.rows])
        beyond_last = len(values)
        rows = np.where(np.isnan(stated), beyond_last, grid.rows).min(axis=1)
        rows = np.where(rows == beyond_last, grid.last_rows, rows)
        conflicts = np.argwhere((stated != values[rows, None]) & ~np.isnan(stated))
        if len(conflicts):
            job, machine = conflicts[0]
            here = f"job {shown(grid.jobs[job])} has {text_of(stated[job, machine])} here"
            there = f"{text_of(values[rows[job]])} in row {table.row_numbers[rows[job]]}"
            cause = f"{here} but {there}; make them agree"
            raise table.error(cause, grid.rows[job, machine], column)
        self.source_rows[name] = rows
        return values[rows]

    def _by_job_name(self, values: Sequence[Value | None]) -> dict[str, Value]:
        """Return the rows' values by the name of their job, without the empty ones."""
        jobs = self._table.names(self._mapping.job)
        return {job: value for job, value in zip(jobs, values, strict=True) if value}

    def _weights_by_priority(self, column: int) -> Floats:
        """Return the weight that ``--priority`` gives each row, or NaN for an unweighed blank."""
        weights = {"": np.nan}
        weights |= {loose_form(value): weight for value, weight in self._hints.priority.items()}
        names = self._table.names(column)
        if unknown := [name for name in dict.fromkeys(names) if loose_form(name) not in weights]:
            cause = f"--priority gives no weight for {listed(unknown)}"
            raise self._table.error(cause, names.index(unknown[0]), column, ["priority"])
        return np.array([weights[loose_form(name)] for name in names])

    def _stated_times(self) -> Floats:
        """Return the cells of the time columns by row, with ``inf`` for an empty one."""
        table = self._table
        mapping = self._mapping
        advice = ", or a time such as 1:30 or 2h; leave the cell empty if the job cannot run there"
        times = np.column_stack(
            [self._time_reader.durations(self._numbers, table, c, advice) for c in mapping.times]
        )
        if mapping.machine_names and not mapping.eligibility:
            for index in np.flatnonzero(np.isnan(times).all(axis=0)).tolist():
                self._check_idle_machine(index)
        # A 0 beside a true time may be meant to bar that machine.
        odd_zeros = np.argwhere((times == 0) & (times > 0).any(axis=1, keepdims=True))
        if len(odd_zeros):
            row, index = odd_zeros[0]
            cause = "0 is a time, so the job runs here at once; an empty cell bars a machine"
            table.warn(cause, row, mapping.times[index])
        return np.where(np.isnan(times), np.inf, times)

    def _check_idle_machine(self, index: int) -> None:
        """Warn that the time column at this position is empty, or refuse it if it has wear."""
        table = self._table
        mapping = self._mapping
        machine = shown(mapping.machine_names[index])
        wear = mapping.wear[index] if mapping.wear else None
        if wear is not None and table.headings[wear].machine and table.has_numbers(wear):
            cause = f"machine {machine} has wear but no times; fill them in, or delete its columns"
            raise table.error(cause, column=mapping.times[index])
        table.warn(f"machine {machine} has no times, so it runs no job")

    def _for_all_pieces(self, times: Floats, is_valid: Bools) -> Floats:
        """Return the jobs' times, in which each valid time per piece covers the whole quantity."""
        table = self._table
        mapping = self._mapping
        grid = self._grid
        headings = [table.headings[column] for column in mapping.times]
        is_per_piece = np.array([each.per_piece for each in headings])[grid.time_index] & is_valid
        if mapping.quantity is not None:
            batch_sizes = np.array([each.batch for each in headings])[grid.time_index]
            batches = self._quantities(mapping.quantity)[:, None] / batch_sizes
            times = times * np.where(is_per_piece, batches, 1)
        if mapping.cavities is not None or mapping.scrap is not None:
            good_pieces_a_cycle = np.ones(table.num_rows)
            if mapping.cavities is not None:
                good_pieces_a_cycle *= _cavities(table, mapping.cavities, self._numbers)
            if mapping.scrap is not None:
                good_pieces_a_cycle *= 1 - _scrap(table, mapping.scrap, self._numbers)
            times = times / np.where(is_per_piece, good_pieces_a_cycle[grid.rows], 1)
        return times

    def _quantities(self, column: int) -> Floats:
        """Return each job's number of pieces, which must be given."""
        stated = self._numbers.read(self._table, column)
        refuse_negative(self._table, column, stated, "quantity")
        quantities = self._of_each_job("quantity", column, stated)
        if (job := first_true(np.isnan(quantities))) is not None:
            cause = f"the cell is empty; job {shown(self._grid.jobs[job])} needs a number here"
            raise self._table.error(cause, self.source_rows["quantity"][job], column)
        return quantities

    def _setups(self, is_valid: Bools) -> Floats:
        """Return each job's setup time on each machine where its time is valid, and otherwise 0."""
        columns = self._mapping.setups
        setups = np.zeros(is_valid.shape)
        for column in set(columns):
            if column is not None:
                stated = self._time_reader.durations(self._numbers, self._table, column)
                refuse_negative(self._table, column, stated, "setup time")
                applies = np.array([each == column for each in columns])[self._grid.time_index]
                setups += np.where(applies & is_valid, np.nan_to_num(stated[self._grid.rows]), 0)
        return setups

    def _eligibility(self) -> Bools:
        """Return for each job and machine whether no yes-or-no column bars the pair."""
        table = self._table
        grid = self._grid
        is_allowed = np.ones(grid.rows.shape, np.bool_)
        names = self._mapping.machine_names if self._mapping.eligibility else ()
        for name, column in zip(names, self._mapping.eligibility, strict=True):
            texts = [text_of(cell).strip(" -").casefold() for cell in table.columns[column]]
            for row, text in enumerate(texts):
                if text not in (*YES, *NO, ""):
                    raise table.error(f"{shown(text)} is unclear; write yes or no", row, column)
            machine = grid.machines.index(grid.spellings[name])
            is_allowed[:, machine] &= [text in YES for text in texts]
        return is_allowed

    def _no_machine_error(self, times: Floats, job: int) -> InputError:
        """Return the error for a job that can run nowhere, placed at the cell to fill in."""
        table = self._table
        mapping = self._mapping
        rows = self._grid.rows[job]
        row = int(rows[rows != NO_ROW].min())
        outcome = f"so no machine can run job {shown(self._grid.jobs[job])}"
        if np.isfinite(times[row]).any():
            cause = f"no yes stands under {table.labels(mapping.eligibility)}, {outcome}; write one"
            return table.error(cause, row, mapping.eligibility[0])
        others = ", like its other times" if len(mapping.times) > 1 else ""
        cause = f"the cell is empty{others}, {outcome}; fill it in, or delete the row"
        return table.error(cause, row, mapping.times[0])

    def _stated_wear(self, has_time: Bools) -> Floats:
        """Return the wear as fractions, by row and time column. It is read only beside a time."""
        table = self._table
        columns = self._mapping.wear
        if not columns:
            return np.zeros(has_time.shape)
        values: dict[int, Floats] = {}
        for column in dict.fromkeys(columns):
            is_needed = has_time[:, np.equal(columns, column)].sum(axis=1) > 0
            if not is_needed.all():
                _warn_of_wear_without_time(table, column, is_needed)
                cells = zip(table.columns[column], is_needed.tolist(), strict=True)
                table = table.with_cells(column, (cell if used else "" for cell, used in cells))
            as_percent = self._hints.wear_percent or table.headings[column].unit == "%"
            wear = self._numbers.read(table, column, allow_percent=True, as_percent=as_percent)
            if (row := first_true(np.isnan(wear) & is_needed)) is not None:
                raise table.error("the wear is empty; write 0 for none", row, column)
            row = first_true((wear >= 1) & (wear < 100))
            if row is not None and not as_percent and not has_percent(table.columns[column][row]):
                text = text_of(table.columns[column][row]).strip()
                cause = f"the wear is {text}, but must be a fraction below 1"
                cure = "if it is a percentage, add % signs or use --wear-percent"
                raise table.error(f"{cause}; {cure}", row, column)
            values[column] = wear
        if not self._hints.wear_percent:
            _check_wear_scale(table, values)
        return np.nan_to_num(np.column_stack([values[column] for column in columns]))

    def _wear_per_job(self, wear: Floats, processing: Floats) -> Floats:
        """Return the wear, with each rate such as "1% an hour" compounded over the job's time.

        A faulty rate is left as it is, for the instance to refuse.
        """
        if not self._mapping.wear:
            return wear
        for machine, index in enumerate(self._grid.time_index):
            column = self._mapping.wear[index]
            if unit := self._table.headings[column].per_time:
                rate = wear[:, machine]
                try:
                    spent = self._time_reader.in_units(processing[:, machine], unit)
                except ValueError as error:
                    raise self._table.placed(error, column=column) from None
                valid = (rate > 0) & (rate < 1) & (spent >= 0) & (spent < np.inf)
                wear[valid, machine] = -np.expm1(np.log1p(-rate[valid]) * spent[valid])
        return wear


def _cavities(table: Table, column: int, numbers: NumberReader) -> Floats:
    """Return how many pieces a cycle makes in each row, with 1 for an empty cell."""
    counts = numbers.read(table, column)
    if (row := first_true(np.isnan(counts))) is not None:
        table.warn("the cavities are empty, so a cycle makes one piece", row, column)
    counts = np.nan_to_num(counts, nan=1.0)
    if (row := first_true((counts < 1) | (counts % 1 > 0))) is not None:
        cause = f"the count of cavities is {counts[row]:g}; it must be a whole number of 1 or more"
        raise table.error(cause, row, column)
    return counts


def _scrap(table: Table, column: int, numbers: NumberReader) -> Floats:
    """Return the share of each row's pieces that is lost, with 0 for an empty cell."""
    as_percent = table.headings[column].unit == "%"
    shares = np.nan_to_num(numbers.read(table, column, allow_percent=True, as_percent=as_percent))
    cells = table.columns[column]
    is_bare = ~np.array([has_percent(cell) for cell in cells]) & (shares != 0)
    if (row := first_true((shares < 0) | (shares >= 1))) is not None:
        cause = f"the scrap is {100 * shares[row]:g}%; it must be at least 0 and below 100%"
        if is_bare[row] and not as_percent and 0 < shares[row] < 100:
            cause += f". If these are percentages, add {table.column_option('scrap(%)', column)}"
        raise table.error(cause, row, column)
    # Under a % header all may be fractions. Beside % signs, a bare number may lack its sign.
    is_doubtful = shares.max() < _UNLIKELY_SCRAP if as_percent else (~is_bare & (shares > 0)).any()
    if is_doubtful and (row := first_true(is_bare)) is not None:
        cause = f"a scrap of {text_of(cells[row])} was read as {100 * shares[row]:g}%"
        table.warn(f"{cause}; to be sure, write it with a % sign", row, column)
    return shares


def _warn_of_wear_without_time(table: Table, column: int, has_time: Bools) -> None:
    """Warn of the first wear other than 0 beside an empty time, which may have been forgotten."""
    for row in np.flatnonzero(~has_time).tolist():
        if looks_numeric(cell := table.columns[column][row]) and text_of(cell).strip("0.,% "):
            table.warn("there is wear but no time, so the job cannot run there", row, column)
            return


def _check_wear_scale(table: Table, values: dict[int, Floats]) -> None:
    """Refuse, or warn of, wear without a % sign that may be on another scale than it was read on.

    ``values`` has the wear as it was read, by column.
    """
    under_percent = [column for column in values if table.headings[column].unit == "%"]
    if not under_percent and not any(any(map(has_percent, table.columns[c])) for c in values):
        return
    bare_rows = {}
    for column, wear in values.items():
        has_sign = np.array([*map(has_percent, table.columns[column])])
        if (rows := np.flatnonzero((wear > 0) & ~has_sign)).size:
            bare_rows[column] = rows
    doubtful = [column for column in under_percent if column in bare_rows]
    if doubtful and all(values[c][bare_rows[c]].max() < _UNLIKELY_WEAR for c in doubtful):
        column = doubtful[0]
        row = int(bare_rows[column][0])
        cell = shown(table.columns[column][row])
        cause = f"under a % header, {cell} could be a percentage or a fraction"
        cure = "use --wear-percent if it is a percentage, or else take % out of the header"
        raise table.error(f"{cause}; {cure}", row, column)
    if others := [column for column in bare_rows if column not in under_percent]:
        column = others[0]
        row = int(bare_rows[column][0])
        share = f"{100 * values[column][row]:g}%"
        table.warn(f"unlike other wear this has no % sign, so it was read as {share}", row, column)
