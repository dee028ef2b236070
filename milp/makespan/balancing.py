"""Turning the LP's blocks into a schedule, by annealing over blocks.

The LP says which blocks are cheap, but any rounding of it leaves the machines' loads far apart.
Local search over sequences evens them out only by spoiling the blocks, since it must find each
block's order and services by single moves. Here those follow from the block's jobs.

Each load is charged at its machine's price, plus a penalty on its squared distance from the mean.
The penalty starts slight and grows, while the temperature falls.
"""

import math
from typing import NamedTuple

import numpy as np

from milp.columns.node import Columns
from milp.makespan.blocks import Lanes
from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, kernel
from wearcore.kernels.random_bits import RandomState, below, random_state, uniform
from wearcore.kernels.shop import NO_JOB
from wearcore.schedule import Schedule
from wearcore.work import BLOCK_TRADE, JOB_TRADED, PYTHON_STEP

# The chances of each kind of step. Their exact values matter little.
_SWAP_SIMILAR = 0.45
_SWAP_ANY = 0.25
_TO_EMPTY_BLOCK = 0.1
_WHOLE_BLOCKS = 0.15
_MORE_JOBS = 0.2
_SIMILAR = 6  # Jobs are similar within so many places, in the order by time.
# A machine whose time is free in the LP still counts with this share of the mean price.
_LEAST_WEIGHT = 0.1
_HOPELESS = 12  # times the temperature


class _Data(NamedTuple):
    """What the search knows of a shop. Tables are by lane, and then by job."""

    time: Floats
    slowdown: Floats
    rank: Ints  # in the running order
    machine: Ints  # by lane
    overhead: Floats
    by_time: Ints  # the jobs, shortest first
    weight: Floats  # by machine: its price, as a multiple of the mean price
    origin: Floats  # and its load while it has no jobs


class _State(NamedTuple):
    """A schedule as blocks. The first lanes have the first rows. The last two are for trials."""

    jobs: Ints  # by block, in running order
    size: Ints
    lane: Ints
    length: Floats
    spare: Ints  # a stack of unused blocks, with its height in the last entry
    first_count: int
    block_of: Ints
    load: Floats
    best_block_of: Ints
    best_lane: Ints
    best_makespan: Floats  # one entry
    random: RandomState


class Balancer:
    """Anneals a schedule that is given as blocks, each with its lane as its group."""

    def __init__(self, lanes: Lanes, prices: Floats, start: Columns, key: str) -> None:
        self._lanes = lanes
        num_jobs = lanes.time.shape[1]
        self.work = 0.0  # in nominal seconds
        self._data = _Data(
            time=lanes.time,
            slowdown=lanes.slowdown,
            rank=lanes.last_to_first[:, ::-1].argsort(axis=1),
            machine=lanes.machine,
            overhead=lanes.overhead,
            by_time=np.argsort(lanes.time.min(axis=0), kind="stable"),
            weight=np.maximum(len(prices) * prices, _LEAST_WEIGHT),
            origin=lanes.origin,
        )
        first_count = int(lanes.is_first.sum())
        rows = first_count + num_jobs + 3
        self._state = state = _State(
            jobs=np.zeros((rows, num_jobs), np.int64),
            size=np.zeros(rows, np.int64),
            lane=np.zeros(rows, np.int64),
            length=np.zeros(rows),
            spare=np.append(np.arange(first_count, rows - 2), num_jobs + 1),
            first_count=first_count,
            block_of=np.zeros(num_jobs, np.int64),
            load=lanes.origin.copy(),
            best_block_of=np.zeros(num_jobs, np.int64),
            best_lane=np.zeros(rows, np.int64),
            best_makespan=np.array([math.inf]),
            random=random_state(key),
        )
        state.lane[:first_count] = range(first_count)
        for jobs, lane in zip(start.jobs, start.group.tolist(), strict=True):
            block = lane
            if lane >= first_count:
                state.spare[-1] -= 1
                block = state.spare[state.spare[-1]]
            held = jobs[jobs != NO_JOB]
            state.jobs[block, : len(held)] = held
            state.size[block] = len(held)
            state.lane[block] = lane
            state.block_of[held] = block

    def take_steps(self, steps: int, temperature: float, penalty: float) -> None:
        """Try so many trades."""
        _take_steps(self._data, self._state, temperature, penalty, steps)
        jobs_per_block = len(self._state.block_of) / np.count_nonzero(self._state.size[:-2])
        self.work += (steps * (BLOCK_TRADE + JOB_TRADED * jobs_per_block) + PYTHON_STEP) / 1e9

    @property
    def best_value(self) -> float:
        """The least makespan so far."""
        return float(self._state.best_makespan[0])

    @property
    def best_schedule(self) -> Schedule:
        """The schedule that has that makespan."""
        state = self._state
        blocks = np.unique(state.best_block_of)
        sequences = []
        for block in blocks:
            jobs = np.flatnonzero(state.best_block_of == block)
            sequences.append(jobs[self._data.rank[state.best_lane[block], jobs].argsort()])
        return self._lanes.to_schedule(Columns.of(sequences, state.best_lane[blocks]))


@kernel
def _take_steps(data: _Data, state: _State, temperature: float, penalty: float, steps: int) -> None:
    """Try so many trades between two blocks, and make those that the temperature allows."""
    trial = len(state.size) - 2
    for block in range(trial):
        _set_length(data, state, block, _length(data, state, block))
    mean = _after_move(data, state)
    for _ in range(steps):
        ours, theirs = _draw_trade(data, state)
        if ours == theirs:
            continue
        our_length = _length(data, state, trial)
        their_length = _length(data, state, trial + 1)
        our_machine = data.machine[state.lane[ours]]
        their_machine = data.machine[state.lane[theirs]]
        our_change = our_length - state.length[ours]
        their_change = their_length - state.length[theirs]
        if our_machine == their_machine:
            our_change += their_change
            their_change = 0.0
        cost = 0.0
        for machine, change in (our_machine, our_change), (their_machine, their_change):
            excess = state.load[machine] - mean
            cost += data.weight[machine] * change * (1 + penalty * (2 * excess + change))
        if not cost < _HOPELESS * temperature:
            continue
        if cost <= -temperature * math.log(1 - uniform(state.random)):
            if theirs >= state.first_count and state.size[theirs] == 0:
                state.spare[-1] -= 1
            _adopt(data, state, theirs, trial + 1, their_length)
            _adopt(data, state, ours, trial, our_length)
            mean = _after_move(data, state)


@inlined
def _draw_trade(data: _Data, state: _State) -> tuple[int, int]:
    """Choose two blocks, and write into the trial rows what a trade of jobs would make of them."""
    random = state.random
    count = len(data.by_time)
    kind = uniform(random)
    place = below(random, count)
    other_place = below(random, count)
    if kind < _SWAP_SIMILAR:
        other_place = min(count - 1, max(0, place - _SIMILAR + below(random, 2 * _SIMILAR + 1)))
    job = data.by_time[place]
    other = data.by_time[other_place]
    ours = state.block_of[job]
    theirs = state.block_of[other]
    if kind > _SWAP_SIMILAR + _SWAP_ANY:
        other = NO_JOB
    if kind > 1 - _TO_EMPTY_BLOCK:
        theirs = _draw_new_block(data, state)
    if ours == theirs:
        return ours, theirs

    trial = len(state.size) - 2
    state.lane[trial] = state.lane[ours]
    state.lane[trial + 1] = state.lane[theirs]
    state.size[trial] = state.size[trial + 1] = 0
    manner = uniform(random)
    for source, home, away in (ours, trial, trial + 1), (theirs, trial + 1, trial):
        for position in range(state.size[source]):
            each = state.jobs[source, position]
            moves = each in (job, other) or manner < _WHOLE_BLOCKS
            if not moves and manner > 1 - _MORE_JOBS:
                moves = uniform(random) < 1 / 3
            _insert(data, state, away if moves else home, each)
    return ours, theirs


@inlined
def _draw_new_block(data: _Data, state: _State) -> int:
    """Return a random lane's one first block, or else a spare block that is given that lane."""
    lane = below(state.random, len(data.machine))
    if lane < state.first_count:
        return lane
    block: int = state.spare[state.spare[-1] - 1]
    state.lane[block] = lane
    return block


@inlined
def _insert(data: _Data, state: _State, block: int, job: int) -> None:
    """Put a job in its place in a block."""
    jobs = state.jobs[as_index(block)]
    rank = data.rank[as_index(state.lane[block])]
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
    lane = as_index(state.lane[block])
    length = 0.0
    for position in range(state.size[block] - 1, -1, -1):
        job = as_index(state.jobs[block, as_index(position)])
        length = data.time[lane, job] + data.slowdown[lane, job] * length
    return float(length + data.overhead[lane]) if state.size[block] else 0.0


@inlined
def _set_length(data: _Data, state: _State, block: int, length: float) -> None:
    """Set a block's length, and bring its machine's load up to date."""
    state.load[data.machine[state.lane[block]]] += length - state.length[block]
    state.length[block] = length


@inlined
def _adopt(data: _Data, state: _State, block: int, trial: int, length: float) -> None:
    """Give a block the jobs of a trial row. One that is left empty becomes a spare."""
    state.size[block] = state.size[trial]
    for position in range(state.size[trial]):
        state.jobs[block, position] = state.jobs[trial, position]
        state.block_of[state.jobs[trial, position]] = block
    _set_length(data, state, block, length)
    if state.size[block] == 0 and block >= state.first_count:
        state.spare[state.spare[-1]] = block
        state.spare[-1] += 1


@inlined
def _after_move(data: _Data, state: _State) -> float:
    """Keep the schedule if it is the best so far, and return the weighted mean of its loads."""
    makespan = total = weights = 0.0
    for machine, load in enumerate(state.load):
        # An idle machine's load may be off by a rounding error.
        if load - data.origin[machine] > 1e-9 * abs(load):
            makespan = max(makespan, load)
            total += data.weight[machine] * load
            weights += data.weight[machine]
    if makespan < state.best_makespan[0] * (1 - 1e-12):
        state.best_makespan[0] = makespan
        for job, block in enumerate(state.block_of):
            state.best_block_of[job] = block
            state.best_lane[block] = state.lane[block]
    return total / weights if weights else 0.0
