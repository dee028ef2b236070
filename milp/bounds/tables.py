"""The grids of time and slowness on which the completion bound is computed."""

import math
from typing import NamedTuple

import numpy as np

from milp.bounds.batches import Batches, make_batches
from milp.bounds.envelope import Envelope
from milp.bounds.items import Items, Machine, Start
from wearcore.arrays import Floats, Ints
from wearcore.objective import latest_finish

# Keeps each grid's end clear of rounding errors.
_CLEARANCE = 1e-9
# Time and slowness lose about the same when rows / columns = log range / this.
_ROUNDED_ASPECT, _INTERPOLATED_ASPECT = 4.0, 3.0
# Noise of deviation 1 adds at most (r - √(r² - 1)) / 2 to the expected tardiness, where r is the
# root mean square of the lateness. That is below this minimum plus a tent of this taper and width.
_MINIMUM, TAPER, _WIDTH = 0.042, 0.0917, 6.0
_SKETCH_SPREAD = 2
_MOST_ADDED_ROWS = 2  # for each row of true slownesses
# A step of log slowness that no wear gets anywhere in, and a range past which rows would overflow.
_ENDLESS, _WIDEST_RANGE = 1e300, 200.0


class Table(NamedTuple):
    """The completion bound on a grid of log slowness, in rows, and of working time, in columns.

    The values are by row and column, and the last row is 0. With changeovers, each node has
    ``layers``, as ``milp.bounds.batches`` explains. They are at ``[column * layers + layer, row]``.

    A state between nodes is rounded down, or else ``interpolated``. Interpolating is like rounding
    at random, which can move a finish by up to ``drift``.
    """

    value: Floats
    columns: int
    layers: int
    top_row: int  # A slower state counts as being in this row.
    begin: Ints  # the first column that a row's states can have
    slowness: Floats  # of each row
    time_step: float
    log_step: float
    interpolated: bool
    drift: float
    service: int  # the whole columns that one takes, or 0 if the table has none
    first: Start
    waits: bool
    machine: Machine
    batches: Batches
    changeover_steps: Floats  # the changeovers of ``batches``, in columns
    layer_after: Ints  # each job, if it began a batch


def rounded_table(machine: Machine, items: Items, cells: float) -> Table:
    """An unfilled grid of about ``cells`` cells that covers every state of a useful sequence."""
    grid, time = _Grid(machine, items, cells, _ROUNDED_ASPECT), items["time"]
    # A power of two divides whole numbers, so that without wear they are not rounded at all.
    grid.time_step = 2.0 ** round(math.log2(grid.time_step))
    if grid.log_range == 0 and grid.time_step < 1 and time.any():
        while not (time % (2 * grid.time_step)).any():
            grid.time_step *= 2
    if grid.time_step > grid.service:
        grid.time_step = 2.0 ** math.floor(math.log2(grid.service))
    items["rebate"] = items["tent"] = 0.0
    return grid.table(grid.times(0.0) + grid.time_step, 0, interpolated=False)


def interpolated_table(machine: Machine, items: Items, cells: float) -> Table:
    """As ``rounded_table``, but far tighter where many jobs are late. Sets the items' rebates."""
    grid = _Grid(machine, items, cells, _INTERPOLATED_ASPECT, may_cut=False)
    spent = np.sort(items["time"]).cumsum() * (1 - _CLEARANCE)

    def jobs_by(time: Floats) -> Ints:
        return np.searchsorted(spent, time, side="right")

    def drift_by(time: Floats) -> Floats:
        # One rounding where a completion starts, and one after each job.
        roundings = 1 + jobs_by(time)
        swing = np.expm1(np.minimum(roundings * grid.log_step, 1.0))
        drift: Floats = roundings * grid.time_step + swing * time
        return drift

    def deviation(finish: Floats) -> Floats:
        roundings = jobs_by(finish)
        spread = finish * math.expm1(grid.log_step) * np.exp(roundings * grid.log_step)
        noise: Floats = np.sqrt(roundings) * np.hypot(grid.time_step, spread) / 2
        return noise

    # Each rounding can add a row. Where those would be most of the table, wear is too slight to
    # need interpolating. A release time would cut off the early half of the noise, and bias it,
    # and so would downtime or a least performance.
    added_rows = 2 + int(jobs_by(np.array([grid.horizon]))[0]) if grid.log_range else 0
    is_biased = items["release"].any() or len(machine.pauses) or items["slowest"][0] < math.inf
    if added_rows > _MOST_ADDED_ROWS * grid.rows or is_biased:
        return rounded_table(machine, items, cells)
    true_cells = cells * grid.rows / (grid.rows + added_rows)
    grid = _Grid(machine, items, true_cells, _INTERPOLATED_ASPECT, may_cut=False)
    drift = float(drift_by(np.array([grid.horizon]))[0])
    if drift >= grid.horizon:
        return rounded_table(machine, items, cells)
    latest = np.minimum(items["deadline"], grid.horizon)
    greatest = deviation(latest)
    items["rebate"] = _MINIMUM * greatest
    items["tent"] = _WIDTH * deviation(np.clip(items["due"] + _WIDTH * greatest, 0, latest))
    times = grid.times(drift)
    true_by = np.minimum(times + drift_by(np.minimum(times + drift, grid.horizon)), grid.horizon)
    table = grid.table(true_by, 1 + jobs_by(true_by), interpolated=True, drift=drift)
    # Whole columns add no noise.
    return table._replace(changeover_steps=np.floor(table.changeover_steps))


def sketch(machine: Machine, items: Items, cells: float) -> Table:
    """An interpolated grid that makes no gap for noise. It is no bound, only a good guess."""
    grid = _Grid(machine, items, cells, _INTERPOLATED_ASPECT)
    blurred = grid.times(0.0) + _SKETCH_SPREAD * grid.time_step
    return grid.table(blurred, _SKETCH_SPREAD, interpolated=True)


class _Grid:
    """Steps that cover every time and slowness at which a sequence of distinct items can end."""

    def __init__(
        self, machine: Machine, items: Items, cells: float, aspect: float, may_cut: bool = True
    ) -> None:
        """With ``may_cut``, a table with layers may end at a slowness that calls for a service."""
        self._machine = machine
        self._batches = make_batches(machine, items)
        cells /= math.sqrt(self._batches.layer_count)
        self._items, self._envelope = items, Envelope(items)
        self.horizon = float(min(items["deadline"].max(), _longest(items) * (1 + _CLEARANCE)))
        if (machine.shortest < machine.changeover).any():
            # Here the deadlines do not say how long a job can earn.
            earning = latest_finish(items["weight"], items["due"], items["dual"]).max()
            self.horizon = min(self.horizon, max(0.0, earning))
        self.log_range = self._envelope.log_range(self.horizon)
        self.service = float(items["service"][0]) if self.log_range else math.inf
        if self.service > self.horizon:
            self.service = math.inf
        self._is_cut = may_cut and self._batches.layer_count > 1 and self.service < math.inf
        if self._is_cut:
            self.log_range = min(self.log_range, _log_slowness_worth_a_service(items))
        self.rows = max(1, round(math.sqrt(cells * min(self.log_range / aspect, 1))))
        self.log_step = max(self.log_range, _CLEARANCE) * (1 + _CLEARANCE)
        if self.service * cells < self.rows * self.horizon:
            self.rows = int(self.service * cells / self.horizon)
        too_wide = items["service"][0] < math.inf and self.log_range > _WIDEST_RANGE
        if self.rows == 0 or self.service < 1e-280 or too_wide:
            # As if services took no time, and so nothing wore.
            self.rows, self.log_range, self.log_step, self.service = 1, 0.0, _ENDLESS, math.inf
        self.time_step = max(self.horizon * self.rows / cells, 1e-290)
        if self._batches.layer_count > 1:
            # Here a job that is shorter than a column could not earn in the table.
            shortest = max(items["time"].min(), items["time"].mean() / 8, self.time_step / 4)
            self.time_step = min(self.time_step, shortest * (1 - _CLEARANCE))
        self.log_step /= self.rows
        if self.service < math.inf:
            whole = math.ceil(self.service / self.time_step)
            self.time_step = self.service / whole * (1 - _CLEARANCE)

    def times(self, drift: float) -> Floats:
        columns = int((self.horizon + drift) * (1 + _CLEARANCE) / self.time_step) + 3
        return np.arange(columns, dtype=np.float64) * self.time_step

    def table(
        self, until: Floats, spread: Ints | int, interpolated: bool, drift: float = 0.0
    ) -> Table:
        """A column's states have true times up to ``until``, and are up to ``spread`` rows from
        their true slowness, rounded down."""
        begin, columns = np.zeros(2, np.int64), len(until)
        if self.log_range > 0:
            levels = np.arange(self.rows + 1, dtype=np.float64) * self.log_step
            highest = np.searchsorted(self._envelope.soonest(levels), until, side="right") - 1
            highest = np.maximum.accumulate(np.minimum(highest, self.rows - 1) + spread)
            begin = np.minimum(np.searchsorted(highest, np.arange(highest[-1] + 2)), columns - 1)
        with np.errstate(over="ignore"):
            slowness = np.exp(np.arange(len(begin)) * self.log_step)
        items, batches = self._items, self._batches
        layer_after = np.zeros(items["job"].max() + 1, np.int64)
        shape = len(begin), columns
        if batches.layer_count > 1:
            shape = columns * batches.layer_count, len(begin)
            layer_after[items["job"]] = batches.arc_layer[batches.first_arc[:-1]]
        return Table(
            value=np.zeros(shape),
            columns=columns,
            layers=batches.layer_count,
            top_row=len(begin) - (2 if self._is_cut else 1),
            begin=begin,
            slowness=slowness,
            time_step=self.time_step,
            log_step=self.log_step,
            interpolated=interpolated,
            drift=drift,
            service=int(min(self.service / self.time_step, columns)) * (self.service < math.inf),
            first=Start(0.0, float(items["first_slowness"][0]), self._machine.family),
            waits=bool(items["release"].any()),
            machine=self._machine,
            batches=batches,
            changeover_steps=batches.changeover / self.time_step,
            layer_after=layer_after,
        )


def _log_slowness_worth_a_service(items: Items) -> float:
    """Return a log slowness at which no good sequence stays for long. It need not be exact."""
    wear = items["log_slowdown"]
    with np.errstate(all="ignore"):
        rate = np.nanmax(wear / items["time"], initial=0)
    # At a steady rate of wear, the best time to service is at the square root of this.
    due_at = math.sqrt(2 * items["service"][0] * rate) if rate < math.inf else math.inf
    return float(max(1.6 * due_at, math.log(items["first_slowness"][0])) + wear.max())


def size_factor(machine: Machine, items: Items) -> float:
    """A table with layers has this many times the cells asked for, and each layer as many fewer."""
    return math.sqrt(make_batches(machine, items).layer_count)


def _longest(items: Items) -> float:
    """No sequence takes more working time, if it has each service that saves the next job time."""
    work, last_release = items["time"].sum(), items["release"].max()
    last_release += items["changeover"].sum()
    if items["service"][0] < math.inf:
        return float(last_release + work + items["service"].sum())
    return float(last_release + work * math.exp(items["log_slowdown"].sum()))


def extent(items: Items, net_duals: Floats) -> tuple[float, float]:
    """The time after which no item earns its net dual, and the greatest slowness until then."""
    net = net_duals[items["job"]]
    if not net.any():
        return 0.0, 1.0
    with np.errstate(over="ignore"):
        earns_until = np.minimum(
            items["deadline"], latest_finish(items["weight"], items["due"], net)
        )
    horizon = max(0.0, min(earns_until[net > 0].max(), _longest(items)))
    return horizon, math.exp(min(Envelope(items).log_range(horizon), _WIDEST_RANGE))
