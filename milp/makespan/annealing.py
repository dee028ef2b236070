"""Local search for a makespan, by simulated annealing over blocks.

A block is a set of jobs between two services, and a machine's *load* is the time at which its
blocks end. The LP says which blocks are cheap, but any rounding of it leaves the loads far apart.
Local search over sequences evens them out only by spoiling the blocks, since it must find each
block's order and services by single moves. Here a step trades jobs between two blocks, and their
order and services follow.

Each load is charged at its machine's price, plus a penalty on its squared distance from the mean.
The penalty starts slight and grows, while the temperature falls.
"""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from heuristics.budget import Budget
from heuristics.parameters import Parameters
from heuristics.search import Search
from milp.columns.node import Columns
from milp.effort import work_allowed
from milp.makespan.blocks import BlockKinds
from milp.result import relative_gap
from milp.run import Run
from wearcore.arrays import Floats, Ints
from wearcore.evaluation import evaluate
from wearcore.kernels.jit import as_index, inlined, kernel
from wearcore.kernels.random_bits import RandomState, random_below, random_state, uniform
from wearcore.kernels.shop import NO_JOB
from wearcore.objective import with_common_due_date
from wearcore.schedule import Schedule
from wearcore.work import BLOCK_TRADE, JOB_TRADED, PYTHON_STEP

# From hot to cold. The unit is what a job loses to wear and to services, or at least _LEAST_LOSS of
# its time.
_TEMPERATURES = 0.04, 0.008
_PENALTIES = 0.0005, 10.0
_LEAST_LOSS = 0.02
_TRADES_A_STEP = 10
_WIDE_GAP = 0.005
_STEPS_PER_PAIR_FOR_A_DEADLINE = 500  # of jobs

# The chances of each kind of trade. Their exact values matter little.
_SWAP_SIMILAR = 0.45
_SWAP_ANY = 0.25
_TO_NEW_BLOCK = 0.1
_WHOLE_BLOCKS = 0.15
_MORE_JOBS = 0.2
_SIMILAR = 6  # Jobs are similar within so many places, in the order by time.
# A machine whose time is free in the LP still counts with this share of the mean price.
_LEAST_WEIGHT = 0.1
# A trade that costs this many times the temperature is refused without a random draw.
_HOPELESS = 12


def is_gap_wide(run: Run) -> bool:
    """Return whether the bound is so far below the best makespan that the LP is a poor guide.

    That is usual where moving a single job changes the loads by much, as on unrelated machines.
    """
    return relative_gap(run.upper_bound, run.lower_bound) > _WIDE_GAP


def offer_search_for_deadline(run: Run, start: Schedule, deadline: float) -> None:
    """Offer what a short search makes of a schedule, with this deadline as every job's due date.

    Tardiness rewards a gain on any machine that ends late, and a makespan only on the last.
    """
    if not run.options.may_search:
        return
    instance = with_common_due_date(run.instance, deadline)
    search = Search(evaluate(instance, start), f"deadline/{run.options.seed}", run.control)
    steps = _STEPS_PER_PAIR_FOR_A_DEADLINE * instance.num_jobs**2
    deque(search.run(Budget(steps, work_allowed(run, "first search"))), maxlen=0)
    run.control.add_work(search.work)
    run.offer_schedule(search.best.schedule)


class BlockSearch(Search):
    """The usual local search, with trades between blocks in place of moves on sequences.

    Its first coolings start from the LP's ``rounded`` blocks. The ``prices`` are the LP's, for each
    machine's time. While the LP is a poor guide, every other cycle has the usual moves instead.
    """

    def __init__(self, run: Run, kinds: BlockKinds, prices: Floats, rounded: Schedule) -> None:
        assert run.best is not None
        super().__init__(run.best, f"blocks/{run.options.seed}", run.control, run.space)
        self._run = run
        self._cycles = 0
        self._kinds = kinds
        self._prices = prices
        self._rounded = rounded
        # Trades matter if they cost about as much as a job loses to wear and to services.
        shortest = run.instance.processing.min(axis=1)
        working_time = (run.lower_bound - run.instance.ready).clip(min=0).sum()
        loss = max(working_time - shortest.sum(), _LEAST_LOSS * shortest.sum())
        self._loss_per_job = float(loss / len(shortest)) or 1.0

    def make_walker(self, start: Schedule) -> Any:
        """Return what takes a cooling's steps. Until the cycles begin, it starts from the LP."""
        if self.is_cycling:
            self._cycles += 1
            if self._cycles % 2 and is_gap_wide(self._run):
                return super().make_walker(start)
        blocks = self._kinds.to_blocks(start if self.is_cycling else self._rounded)
        return BlockAnnealer(self._kinds, self._prices, blocks, self.next_key())

    def take_steps(
        self, walker: Any, steps: int, relative_temperature: float, progress: float
    ) -> None:
        """Take a cooling's next steps, with the temperature and the penalty that suit this heat."""
        if not isinstance(walker, BlockAnnealer):
            super().take_steps(walker, steps, relative_temperature, progress)
            return
        coldness = math.log(relative_temperature / Parameters.hot) / math.log(
            Parameters.cold / Parameters.hot
        )
        temperature = _between(_TEMPERATURES, coldness) * self._loss_per_job
        penalty = _between(_PENALTIES, coldness) / self._loss_per_job
        walker.take_steps(_TRADES_A_STEP * steps, temperature, penalty)


def _between(ends: tuple[float, float], share: float) -> float:
    """Return the number that lies this share of the way between two, geometrically."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)


class _Data(NamedTuple):
    """What the annealer knows of a shop."""

    time: Floats  # by kind of block and job
    wear_factor: Floats  # likewise: the factor by which a job lengthens all that follow it
    rank: Ints  # likewise: the job's place in the best running order
    machine: Ints  # by kind
    service: Floats  # by kind: the time before each block
    by_time: Ints  # the jobs, shortest first
    weight: Floats  # by machine: its price, as a multiple of the mean price
    idle_load: Floats  # by machine: its load while it has no jobs


class _State(NamedTuple):
    """A schedule as blocks, one a row, and the best schedule so far.

    The machines' first blocks have the first rows, for good. The last two rows hold the two blocks
    as a trade would leave them.
    """

    jobs: Ints  # by block, in running order
    size: Ints
    kind: Ints
    length: Floats
    spare: Ints  # a stack of unused blocks, with its height in the last entry
    first_count: int
    block_of: Ints  # by job
    load: Floats  # by machine
    best_block_of: Ints
    best_kind: Ints
    best_makespan: Floats  # one entry
    random: RandomState


class BlockAnnealer:
    """Anneals a schedule that is given as blocks, each with its kind as its group."""

    def __init__(self, kinds: BlockKinds, prices: Floats, start: Columns, key: str) -> None:
        """Begin at ``start``, with each machine's price of time. ``key`` seeds the random draws."""
        self._kinds = kinds
        self.work = 0.0  # in nominal seconds
        self._data = _Data(
            time=kinds.time,
            wear_factor=kinds.wear_factor,
            rank=kinds.last_to_first[:, ::-1].argsort(axis=1),
            machine=kinds.machine,
            service=kinds.service,
            by_time=np.argsort(kinds.time.min(axis=0), kind="stable"),
            weight=np.maximum(len(prices) * prices, _LEAST_WEIGHT),
            idle_load=kinds.idle_load,
        )
        self._state = _new_state(kinds, start, key)

    def take_steps(self, steps: int, temperature: float, penalty: float) -> None:
        """Try so many trades, and count their work."""
        _take_steps(self._data, self._state, temperature, penalty, steps)
        jobs_per_block = len(self._state.block_of) / np.count_nonzero(self._state.size[:-2])
        self.work += (steps * (BLOCK_TRADE + JOB_TRADED * jobs_per_block) + PYTHON_STEP) / 1e9

    @property
    def best_value(self) -> float:
        """The least makespan so far."""
        return float(self._state.best_makespan[0])

    @property
    def best_schedule(self) -> Schedule:
        """The schedule that has the least makespan so far."""
        state = self._state
        blocks = np.unique(state.best_block_of)
        sequences = []
        for block in blocks:
            jobs = np.flatnonzero(state.best_block_of == block)
            sequences.append(jobs[self._data.rank[state.best_kind[block], jobs].argsort()])
        return self._kinds.to_schedule(Columns.of(sequences, state.best_kind[blocks]))


def _new_state(kinds: BlockKinds, start: Columns, key: str) -> _State:
    """Return the state that holds the blocks of ``start``, whose lengths are yet to be set."""
    num_jobs = kinds.time.shape[1]
    first_count = int(kinds.is_first.sum())
    # Each job may have a block of its own, with one to spare and two for a trade.
    rows = first_count + num_jobs + 3
    state = _State(
        jobs=np.zeros((rows, num_jobs), np.int64),
        size=np.zeros(rows, np.int64),
        kind=np.zeros(rows, np.int64),
        length=np.zeros(rows),
        spare=np.append(np.arange(first_count, rows - 2), num_jobs + 1),
        first_count=first_count,
        block_of=np.zeros(num_jobs, np.int64),
        load=kinds.idle_load.copy(),
        best_block_of=np.zeros(num_jobs, np.int64),
        best_kind=np.zeros(rows, np.int64),
        best_makespan=np.array([math.inf]),
        random=random_state(key),
    )
    state.kind[:first_count] = range(first_count)
    for padded, kind in zip(start.jobs, start.group.tolist(), strict=True):
        block = kind
        if kind >= first_count:
            state.spare[-1] -= 1
            block = state.spare[state.spare[-1]]
        jobs = padded[padded != NO_JOB]
        state.jobs[block, : len(jobs)] = jobs
        state.size[block] = len(jobs)
        state.kind[block] = kind
        state.block_of[jobs] = block
    return state


@kernel
def _take_steps(data: _Data, state: _State, temperature: float, penalty: float, steps: int) -> None:
    """Try so many trades between two blocks, and make those that the temperature allows."""
    trial = len(state.size) - 2
    for block in range(trial):
        _set_length(data, state, block, _length(data, state, block))
    mean_load = _record_loads(data, state)
    for _ in range(steps):
        ours, theirs = _draw_trade(data, state)
        if ours == theirs:
            continue
        our_length = _length(data, state, trial)
        their_length = _length(data, state, trial + 1)
        our_machine = data.machine[state.kind[ours]]
        their_machine = data.machine[state.kind[theirs]]
        our_change = our_length - state.length[ours]
        their_change = their_length - state.length[theirs]
        if our_machine == their_machine:
            our_change += their_change
            their_change = 0.0
        cost = 0.0
        for machine, change in (our_machine, our_change), (their_machine, their_change):
            excess = state.load[machine] - mean_load
            cost += data.weight[machine] * change * (1 + penalty * (2 * excess + change))
        if not cost < _HOPELESS * temperature:
            continue
        if cost <= -temperature * math.log(1 - uniform(state.random)):
            is_new_block = theirs >= state.first_count and state.size[theirs] == 0
            if is_new_block:
                state.spare[-1] -= 1
            _adopt(data, state, theirs, trial + 1, their_length)
            _adopt(data, state, ours, trial, our_length)
            mean_load = _record_loads(data, state)


@inlined
def _draw_trade(data: _Data, state: _State) -> tuple[int, int]:
    """Choose two blocks, and write into the last two rows what a trade would make of them.

    A trade moves a job or swaps two, sometimes with a few more or with their whole blocks. Return
    the two blocks, which are the same if the draw has failed.
    """
    random = state.random
    count = len(data.by_time)
    sort_of_trade = uniform(random)
    place = random_below(random, count)
    other_place = random_below(random, count)
    if sort_of_trade < _SWAP_SIMILAR:
        other_place = min(
            count - 1, max(0, place - _SIMILAR + random_below(random, 2 * _SIMILAR + 1))
        )
    job = data.by_time[place]
    other = data.by_time[other_place]
    ours = state.block_of[job]
    theirs = state.block_of[other]
    if sort_of_trade > _SWAP_SIMILAR + _SWAP_ANY:
        other = NO_JOB
    if sort_of_trade > 1 - _TO_NEW_BLOCK:
        theirs = _draw_new_block(data, state)
    if ours == theirs:
        return ours, theirs

    trial = len(state.size) - 2
    state.kind[trial] = state.kind[ours]
    state.kind[trial + 1] = state.kind[theirs]
    state.size[trial] = 0
    state.size[trial + 1] = 0
    extent = uniform(random)
    for source, stay_row, move_row in (ours, trial, trial + 1), (theirs, trial + 1, trial):
        for position in range(state.size[source]):
            each = state.jobs[source, position]
            moves = each in (job, other) or extent < _WHOLE_BLOCKS
            if not moves and extent > 1 - _MORE_JOBS:
                moves = uniform(random) < 1 / 3
            _insert(data, state, move_row if moves else stay_row, each)
    return ours, theirs


@inlined
def _draw_new_block(data: _Data, state: _State) -> int:
    """Draw a kind, and return its one first block, or else a spare block of that kind."""
    kind = random_below(state.random, len(data.machine))
    if kind < state.first_count:
        return kind
    block: int = state.spare[state.spare[-1] - 1]
    state.kind[block] = kind
    return block


@inlined
def _insert(data: _Data, state: _State, block: int, job: int) -> None:
    """Put a job into a block, at its place in the best running order."""
    jobs = state.jobs[as_index(block)]
    rank = data.rank[as_index(state.kind[block])]
    position = as_index(state.size[block])
    while position > 0 and rank[as_index(jobs[position - 1])] > rank[as_index(job)]:
        jobs[position] = jobs[position - 1]
        position -= 1
    jobs[position] = job
    state.size[block] += 1


@inlined
def _length(data: _Data, state: _State, block: int) -> float:
    """Return the time that a block takes with its service, or 0 if it is empty."""
    block = as_index(block)
    kind = as_index(state.kind[block])
    length = 0.0
    for position in range(state.size[block] - 1, -1, -1):
        job = as_index(state.jobs[block, as_index(position)])
        length = data.time[kind, job] + data.wear_factor[kind, job] * length
    return float(length + data.service[kind]) if state.size[block] else 0.0


@inlined
def _set_length(data: _Data, state: _State, block: int, length: float) -> None:
    """Set a block's length, and bring its machine's load up to date."""
    state.load[data.machine[state.kind[block]]] += length - state.length[block]
    state.length[block] = length


@inlined
def _adopt(data: _Data, state: _State, block: int, trial: int, length: float) -> None:
    """Give a block the jobs of the row ``trial``. One that is left empty becomes a spare."""
    state.size[block] = state.size[trial]
    for position in range(state.size[trial]):
        state.jobs[block, position] = state.jobs[trial, position]
        state.block_of[state.jobs[trial, position]] = block
    _set_length(data, state, block, length)
    if state.size[block] == 0 and block >= state.first_count:
        state.spare[state.spare[-1]] = block
        state.spare[-1] += 1


@inlined
def _record_loads(data: _Data, state: _State) -> float:
    """Keep the schedule if it is the best so far, and return the weighted mean of its loads."""
    makespan = 0.0
    weighted_loads = 0.0
    weights = 0.0
    for machine, load in enumerate(state.load):
        # An idle machine's load may be off by a rounding error.
        if load - data.idle_load[machine] > 1e-9 * abs(load):
            makespan = max(makespan, load)
            weighted_loads += data.weight[machine] * load
            weights += data.weight[machine]
    if makespan < state.best_makespan[0] * (1 - 1e-12):
        state.best_makespan[0] = makespan
        for job, block in enumerate(state.block_of):
            state.best_block_of[job] = block
            state.best_kind[block] = state.kind[block]
    return weighted_loads / weights if weights else 0.0
