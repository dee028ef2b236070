"""Laying out the grid of time and slowness on which a completion table is computed.

A completion table holds, for each time and slowness of one machine, a lower bound on what further
jobs can add to a sequence's cost less duals. The jobs are its *items*. Its rows are steps of log
slowness, and its columns are steps of working time. This module makes empty tables of three kinds,
which differ in how they treat a state between grid points:

- A *rounded* table rounds the state down, which makes no job later.
- An *interpolated* table interpolates. That equals the mean over rounding the state at random, so a
  job's finish is right on average, but has *noise*. Noise adds to the mean tardiness, and each item
  gets a *correction* that takes at least as much off again. The *drift* is the most that all the
  roundings together can move a finish.
- A *coarse* table interpolates with no regard for noise. It is no bound, and only guides the duals.

docs/bounds.md derives the drift and the correction.

A job's *dual* is the reward for running it, and it *earns* while its cost is below that. A *useful*
sequence takes each service that makes the next job end sooner; no other need be considered. With
changeovers, each cell has several *layers*, one for each memory of the jobs just run. Every item
repeats its machine's data, so ``items["service"][0]`` is the machine's time for a service.

A job takes its base time times the machine's *slowness*, which is 1 / performance, and then
multiplies the slowness by its *wear factor*. A *service* is maintenance that restores a machine's
full performance.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.batches import Batches, make_batches
from milp.bounds.envelope import Envelope
from milp.bounds.items import InitialState, Items, Machine
from wearcore.arrays import Floats, Ints
from wearcore.objective import latest_finish

# Noise of deviation 1 adds at most (r - √(r² - 1)) / 2 to the expected tardiness, where r is the
# root mean square of the lateness. That is below FLAT + SLOPE * max(0, WIDTH - r).
_FLAT_CORRECTION = 0.042
CORRECTION_SLOPE = 0.0917
_CORRECTION_WIDTH = 6.0

# Steps and ends are moved by this share, to keep them clear of rounding errors.
_ROUNDING_MARGIN = 1e-9
# The steps of time and of slowness lose about the same when rows / columns = log range / this.
_ROUNDED_ASPECT = 4.0
_INTERPOLATED_ASPECT = 3.0
# A coarse table has room for states that stray by this many rows and columns.
_COARSE_MARGIN = 2
# An interpolated table may add this many rows for its drift, for each row of true slownesses.
_MOST_DRIFT_ROWS = 2
# With services, a table leaves wear out if log slowness can pass the first of these, since rows
# would overflow, or if a service is shorter than the second. It then has one row, whose step is the
# third: so vast that every slowness falls in that row.
_WIDEST_LOG_RANGE = 200.0
_SHORTEST_SERVICE = 1e-280
_ENDLESS_LOG_STEP = 1e300
_SHORTEST_TIME_STEP = 1e-290
# A service is overdue at this multiple of the log slowness at which one is best.
_OVERDUE_FACTOR = 1.6


class Table(NamedTuple):
    """A completion table: its values, its grid, and what filling it needs to know of the machine.

    Without changeovers, the values are at ``[row, column]``. With them, each cell has several
    layers, as ``milp.bounds.batches`` explains, and they are at ``[column * layers + layer, row]``.
    The last row is never filled, and stays 0.
    """

    value: Floats
    columns: int
    layers: int
    top_row: int  # A slower state counts as being in this row.
    first_column: Ints  # for each row, the soonest at which a sequence can be so slow
    slowness: Floats  # of each row
    time_step: float  # from one column to the next
    log_step: float  # of log slowness, from one row to the next
    interpolated: bool
    drift: float  # It is 0 in a rounded table and in a coarse one.
    service_columns: int  # the whole columns that a service takes, or 0 if the table has none
    initial: InitialState
    has_releases: bool  # It may then pay to wait for a later column.
    machine: Machine
    batches: Batches
    changeover_columns: Floats  # the changeover times of ``batches``, in columns
    layer_after_job: Ints  # the layer that each job of the shop leads to, if it begins a batch


def rounded_table(machine: Machine, items: Items, cells: float) -> Table:
    """Return an empty rounded table of about so many cells, and clear the items' corrections."""
    grid = _Grid(machine, items, cells, _ROUNDED_ASPECT)
    time = items["time"]
    # A power of two divides whole numbers, so that without wear they are not rounded at all.
    grid.time_step = 2.0 ** round(math.log2(grid.time_step))
    if grid.log_range == 0 and grid.time_step < 1 and time.any():
        # A longer step is as exact, as long as it divides every time.
        while not (time % (2 * grid.time_step)).any():
            grid.time_step *= 2
    if grid.time_step > grid.service:
        grid.time_step = 2.0 ** math.floor(math.log2(grid.service))
    items["flat_correction"] = 0.0
    items["correction_width"] = 0.0
    return grid.make_table(grid.column_times(0.0) + grid.time_step, 0, interpolated=False)


def interpolated_table(machine: Machine, items: Items, cells: float) -> Table:
    """Return an empty interpolated table of about so many cells, and set the items' corrections.

    It is far tighter than a rounded table where many jobs are late. Where interpolating would be
    invalid, or not worth its cells, the table is a rounded one after all.
    """
    # A release time would cut off the early half of the noise, and so bias it. So would downtime,
    # or a least performance.
    if items["release"].any() or len(machine.pauses) or items["slowest"][0] < math.inf:
        return rounded_table(machine, items, cells)
    grid = _Grid(machine, items, cells, _INTERPOLATED_ASPECT, may_cap_rows=False)
    # Each rounding can add a row. Where those would be most of the table, wear is too slight to
    # need interpolating.
    drift_rows = 0
    if grid.log_range:
        drift_rows = 2 + int(_most_jobs_by(items, np.array([grid.horizon]))[0])
    if drift_rows > _MOST_DRIFT_ROWS * grid.rows:
        return rounded_table(machine, items, cells)
    cells_for_true_rows = cells * grid.rows / (grid.rows + drift_rows)
    grid = _Grid(machine, items, cells_for_true_rows, _INTERPOLATED_ASPECT, may_cap_rows=False)
    drift = float(_drift_by(grid, np.array([grid.horizon]))[0])
    if drift >= grid.horizon:
        return rounded_table(machine, items, cells)

    _set_corrections(grid, items)
    times = grid.column_times(drift)
    column_drift = _drift_by(grid, np.minimum(times + drift, grid.horizon))
    latest_true_time = np.minimum(times + column_drift, grid.horizon)
    extra_rows = 1 + _most_jobs_by(items, latest_true_time)
    table = grid.make_table(latest_true_time, extra_rows, interpolated=True, drift=drift)
    # Changeovers of whole columns add no noise.
    return table._replace(changeover_columns=np.floor(table.changeover_columns))


def coarse_table(machine: Machine, items: Items, cells: float) -> Table:
    """Return an empty coarse table of about so many cells. It gives an estimate, not a bound."""
    grid = _Grid(machine, items, cells, _INTERPOLATED_ASPECT)
    latest_true_time = grid.column_times(0.0) + _COARSE_MARGIN * grid.time_step
    return grid.make_table(latest_true_time, _COARSE_MARGIN, interpolated=True)


def size_factor(machine: Machine, items: Items) -> float:
    """Return how many times more values a table stores than the cells that were asked for.

    This is the square root of its number of layers, since each layer gets as many times fewer.
    """
    return math.sqrt(make_batches(machine, items).layer_count)


def extent(items: Items, net_duals: Floats) -> tuple[float, float]:
    """Return the time after which no item earns its net dual, and the greatest slowness by then.

    A *net dual* is what a job earns in a table. There is one for each job of the shop.
    """
    item_duals = net_duals[items["job"]]
    if not item_duals.any():
        return 0.0, 1.0
    with np.errstate(over="ignore"):
        earns_until = latest_finish(items["weight"], items["due"], item_duals)
    earns_until = np.minimum(items["deadline"], earns_until)
    horizon = max(0.0, min(earns_until[item_duals > 0].max(), _longest_sequence_time(items)))
    log_slowness = min(Envelope(items).greatest_log_slowness(horizon), _WIDEST_LOG_RANGE)
    return horizon, math.exp(log_slowness)


class _Grid:
    """Chooses the steps of a grid that covers every state of a useful sequence of distinct items.

    The grid has about ``cells`` cells, and the greater the ``aspect``, the fewer of them are rows.
    If it ``may_cap_rows``, a grid with layers and services ends where a service is overdue, and
    slower states are rounded down to its top row.

    Attributes:
        horizon: The working time after which no item can earn.
        log_range: The greatest log slowness that the rows cover.
        service: The time of a service, or inf if the table has none: the machine has none, nothing
            wears, or a service would outlast the horizon.
        rows: How many steps of ``log_step`` cover ``log_range``.
        time_step: The length of a column.
    """

    def __init__(
        self, machine: Machine, items: Items, cells: float, aspect: float, may_cap_rows: bool = True
    ) -> None:
        self.items = items
        self._machine = machine
        self._batches = make_batches(machine, items)
        self._envelope = Envelope(items)  # how soon the items can reach each slowness
        self.horizon = _horizon(machine, items)
        self.log_range = self._envelope.greatest_log_slowness(self.horizon)
        self.service = float(items["service"][0]) if self.log_range else math.inf
        if self.service > self.horizon:
            self.service = math.inf
        has_layers = self._batches.layer_count > 1
        # Layers leave few cells for each, so those go to the slownesses that matter.
        self._caps_rows = may_cap_rows and has_layers and self.service < math.inf
        if self._caps_rows:
            self.log_range = min(self.log_range, _overdue_log_slowness(items))

        # The square root is a compromise: more layers make the table both larger and coarser.
        cells_per_layer = cells / math.sqrt(self._batches.layer_count)
        self.rows = self._choose_rows(cells_per_layer, aspect)
        is_too_wide = items["service"][0] < math.inf and self.log_range > _WIDEST_LOG_RANGE
        if self.rows == 0 or self.service < _SHORTEST_SERVICE or is_too_wide:
            # Free services would undo all wear, and make no job later. So the table is still a
            # bound if it has neither wear nor services.
            self.rows = 1
            self.log_range = 0.0
            self.log_step = _ENDLESS_LOG_STEP
            self.service = math.inf
        else:
            covered = max(self.log_range, _ROUNDING_MARGIN) * (1 + _ROUNDING_MARGIN)
            self.log_step = covered / self.rows
        self.time_step = self._choose_time_step(cells_per_layer)

    def _choose_rows(self, cells: float, aspect: float) -> int:
        """Return the number of rows, or 0 if even one leaves a column longer than a service."""
        rows = max(1, round(math.sqrt(cells * min(self.log_range / aspect, 1))))
        if self.service * cells < rows * self.horizon:
            # A service must take at least one column, so rows are given up for more columns.
            rows = int(self.service * cells / self.horizon)
        return rows

    def _choose_time_step(self, cells: float) -> float:
        """Return the length of a column, such that a service takes a whole number of them."""
        step = max(self.horizon * self.rows / cells, _SHORTEST_TIME_STEP)
        if self._batches.layer_count > 1:
            # With layers, a job that is shorter than a column loses its net dual. So the step
            # shrinks towards the shortest job, as far as that is affordable.
            time = self.items["time"]
            shortest = max(time.min(), time.mean() / 8, step / 4)
            step = min(step, shortest * (1 - _ROUNDING_MARGIN))
        if self.service < math.inf:
            service_columns = math.ceil(self.service / step)
            step = self.service / service_columns * (1 - _ROUNDING_MARGIN)
        return step

    def column_times(self, drift: float) -> Floats:
        """Return the time of each column, up to a few columns past the horizon plus ``drift``."""
        columns = int((self.horizon + drift) * (1 + _ROUNDING_MARGIN) / self.time_step) + 3
        return np.arange(columns, dtype=np.float64) * self.time_step

    def make_table(
        self,
        latest_true_time: Floats,
        extra_rows: Ints | int,
        interpolated: bool,
        drift: float = 0.0,
    ) -> Table:
        """Return an empty table on this grid.

        For each column, ``latest_true_time`` is the latest true time of a state that can be placed
        in it, and ``extra_rows`` is how far such a state can lie above its true slowness's row.
        """
        batches = self._batches
        columns = len(latest_true_time)
        first_column = self._first_columns(latest_true_time, extra_rows)
        rows = len(first_column)
        with np.errstate(over="ignore"):
            slowness = np.exp(np.arange(rows) * self.log_step)
        layer_after_job = np.zeros(self.items["job"].max() + 1, np.int64)
        shape = rows, columns
        if batches.layer_count > 1:
            shape = columns * batches.layer_count, rows
            layer_after_job[self.items["job"]] = batches.arc_layer[batches.first_arc[:-1]]
        service_columns = 0
        if self.service < math.inf:
            service_columns = int(min(self.service / self.time_step, columns))
        return Table(
            value=np.zeros(shape),
            columns=columns,
            layers=batches.layer_count,
            top_row=rows - 2 if self._caps_rows else rows - 1,
            first_column=first_column,
            slowness=slowness,
            time_step=self.time_step,
            log_step=self.log_step,
            interpolated=interpolated,
            drift=drift,
            service_columns=service_columns,
            initial=InitialState(0.0, float(self.items["first_slowness"][0]), self._machine.family),
            has_releases=bool(self.items["release"].any()),
            machine=self._machine,
            batches=batches,
            changeover_columns=batches.changeover / self.time_step,
            layer_after_job=layer_after_job,
        )

    def _first_columns(self, latest_true_time: Floats, extra_rows: Ints | int) -> Ints:
        """Return the first column in which each row can hold a state, with one row past the last.

        The arguments are those of ``make_table``.
        """
        if not self.log_range > 0:
            return np.zeros(2, np.int64)
        log_slowness = np.arange(self.rows + 1, dtype=np.float64) * self.log_step
        soonest = self._envelope.soonest(log_slowness)
        highest_true_row = np.searchsorted(soonest, latest_true_time, side="right") - 1
        highest_row = np.minimum(highest_true_row, self.rows - 1) + extra_rows
        highest_row = np.maximum.accumulate(highest_row)
        first_column = np.searchsorted(highest_row, np.arange(highest_row[-1] + 2))
        return np.minimum(first_column, len(latest_true_time) - 1)


def _horizon(machine: Machine, items: Items) -> float:
    """Return a working time after which no item of a useful sequence can end with a profit."""
    longest = _longest_sequence_time(items) * (1 + _ROUNDING_MARGIN)
    horizon = float(min(items["deadline"].max(), longest))
    if (machine.shortest_changeover < machine.changeover).any():
        # With such shortcuts, the items' deadlines do not say how long they can earn.
        earns_until = latest_finish(items["weight"], items["due"], items["dual"]).max()
        horizon = min(horizon, max(0.0, earns_until))
    return horizon


def _longest_sequence_time(items: Items) -> float:
    """Return an upper bound on the working time of a useful sequence of distinct items.

    With services, no job of such a sequence takes longer than a service and its own base time.
    """
    base_time = items["time"].sum()
    waits_and_changeovers = items["release"].max() + items["longest_changeover"].sum()
    if items["service"][0] < math.inf:
        return float(waits_and_changeovers + base_time + items["service"].sum())
    return float(waits_and_changeovers + base_time * math.exp(items["log_wear_factor"].sum()))


def _overdue_log_slowness(items: Items) -> float:
    """Return a log slowness that good sequences seldom pass, since a service would have paid.

    Any estimate is valid, because slower states are rounded down to it.
    """
    log_wear_factor = items["log_wear_factor"]
    with np.errstate(all="ignore"):
        wear_rate = np.nanmax(log_wear_factor / items["time"], initial=0)
    # At a steady rate of wear, this is the log slowness at which a service is best.
    best = math.sqrt(2 * items["service"][0] * wear_rate) if wear_rate < math.inf else math.inf
    initial = math.log(items["first_slowness"][0])
    return float(max(_OVERDUE_FACTOR * best, initial) + log_wear_factor.max())


def _set_corrections(grid: _Grid, items: Items) -> None:
    """Give each item a correction that covers what noise can add to its expected tardiness."""
    last_finish = np.minimum(items["deadline"], grid.horizon)
    greatest_deviation = _deviation_at(grid, last_finish)
    items["flat_correction"] = _FLAT_CORRECTION * greatest_deviation
    # For a finish past this, the flat part is enough.
    last_near_due = np.clip(items["due"] + _CORRECTION_WIDTH * greatest_deviation, 0, last_finish)
    items["correction_width"] = _CORRECTION_WIDTH * _deviation_at(grid, last_near_due)


def _most_jobs_by(items: Items, times: Floats) -> Ints:
    """Return the most distinct items that can have ended by each of these times."""
    soonest_finishes = np.sort(items["time"]).cumsum() * (1 - _ROUNDING_MARGIN)
    return np.searchsorted(soonest_finishes, times, side="right")


def _drift_by(grid: _Grid, finishes: Floats) -> Floats:
    """Return the most that rounding at random can move each of these true finishes."""
    # There is one rounding where the table is looked up, and one after each job.
    roundings = 1 + _most_jobs_by(grid.items, finishes)
    # Where the cap applies, the drift exceeds the finish anyway, and the grid is not used.
    stretch = np.expm1(np.minimum(roundings * grid.log_step, 1.0))
    drift: Floats = roundings * grid.time_step + stretch * finishes
    return drift


def _deviation_at(grid: _Grid, finishes: Floats) -> Floats:
    """Return a bound on the standard deviation of the noise in each of these true finishes."""
    roundings = _most_jobs_by(grid.items, finishes)
    # This is how far one step of slowness can move the finish.
    row_effect = finishes * math.expm1(grid.log_step) * np.exp(roundings * grid.log_step)
    deviation: Floats = np.sqrt(roundings) * np.hypot(grid.time_step, row_effect) / 2
    return deviation
