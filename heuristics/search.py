"""Local search: simulated annealing, repeated from kicks while the budget lasts."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from heuristics.kicks import kick
from heuristics.moves import take_moves
from heuristics.rebuild import rebuild
from heuristics.walk import Climate, Walk, make_walk
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.plan import Plan, make_plan, to_schedule
from wearcore.kernels.shop import Shop, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services
from wearcore.streams import uniforms
from wearcore.work import PYTHON_STEP, WORK

# A step is one rebuild, or this many small moves.
MOVES_A_STEP = 50
_STEPS_A_SECOND = 60_000
_STAGES, _MOST_STEPS_A_CALL = 16, 250
# Temperatures are shares of a typical job's weighted time.
_HOT, _WARM, _POLISHING, _MILD, _COLD, _FROZEN = 0.6, 0.25, 0.05, 0.02, 0.004, 0.001
# Steps for each pair of jobs.
_SHORT_CYCLE, _LONG_CYCLE, _LEAST_FOR_CYCLES = 0.08, 0.8, 4.0
_MELTS, _MELTING, _MELT = 0.5, 1.0, 12.0  # their share of the cycles, their heat and their steps
_FIRST_SHARE, _LAST_SHARE = 0.2, 0.12
_STEPS_BETWEEN_REPORTS = 10_000


class Cooling(NamedTuple):
    hottest: float
    coldest: float
    rebuilds: float  # their share of the steps
    pressure: float
    steps: float = math.inf
    until: float = 1.0  # or until this share of the whole budget is spent


def search(
    start: Evaluation,
    iterations: int,
    seed: int | str,
    control: Control,
    seconds: float = math.inf,
    by_clock: bool = False,
) -> Iterator[Schedule | None]:
    """Yield better and better schedules, the last the best, and None every few milliseconds.

    The search lasts for ``iterations`` steps or for ``seconds`` of work, whichever ends first. The
    arguments alone decide the outcome, unless those go ``by_clock`` or ``control`` stops it.
    """
    walker = Walker(start, iterations, f"search/{seed}", control, seconds, by_clock)
    times = start.instance.processing
    # Rebuilding follows each job's few fast machines. Small moves do more on similar machines.
    unrelated = np.median(times, axis=1).sum() > 1.3 * times.min(axis=1).sum()
    first = Cooling(_HOT, _COLD, 0.7 if unrelated else 0.1, 0.5)
    if min(iterations, seconds * _STEPS_A_SECOND) < _LEAST_FOR_CYCLES * len(times) ** 2:
        yield from walker.cool(start.schedule, first._replace(coldest=_FROZEN))
    else:
        yield from walker.cool(start.schedule, first._replace(until=_FIRST_SHARE))
        yield from _cycle(walker, first.rebuilds)
        yield from walker.cool(walker.best.schedule, Cooling(_MILD, _FROZEN, 0.1, 0.5))
    yield walker.best.schedule


def polish(start: Evaluation, iterations: int, seed: int | str, control: Control) -> Schedule:
    """Anneal too mildly to change what kind of schedule this is."""
    walker = Walker(start, iterations, f"polish/{seed}", control, math.inf)
    for _ in walker.cool(start.schedule, Cooling(_POLISHING, _COLD, 0.3, 0.3)):
        pass
    return walker.best.schedule


def _cycle(walker: "Walker", rebuilds: float) -> Iterator[Schedule | None]:
    """Kick, cool, and go on from the outcome unless it is much worse."""
    current, pairs = walker.best, len(walker.shop.due) ** 2
    while walker.goes_on(1 - _LAST_SHARE):
        draws = iter(uniforms(walker.next_key(), 10).tolist())
        heat = _MILD * (_WARM / _MILD) ** next(draws)
        steps = pairs * _SHORT_CYCLE * (_LONG_CYCLE / _SHORT_CYCLE) ** next(draws)
        share = rebuilds if next(draws) < 0.7 else 0.8 - rebuilds
        cooling = Cooling(heat, heat / 2, share, next(draws), steps / 3, 1 - _LAST_SHARE)
        shaken, kind = current.schedule, next(draws)
        if current.instance.changeovers and kind > 1 - _MELTS:
            # Runs with short changeovers set while it is still hot, and no kick breaks them up.
            melt = Cooling(_MELTING, _POLISHING, 0.0, 0.0, pairs * _MELT, cooling.until)
            shaken = yield from walker.wander(walker.shop, shaken, melt)
        elif kind < 0.85:
            shaken = yield from walker.wander(kick(walker.shop, current, draws), shaken, cooling)
        yield from walker.cool(
            shaken, cooling._replace(hottest=heat / 2, coldest=_COLD, steps=steps)
        )
        tolerance = -0.2 * walker.unit * math.log(1 - next(draws))
        if walker.latest.total_tardiness < current.total_tardiness + tolerance:
            current = walker.latest


class Walker:
    """Anneals within one budget. ``latest`` is the best schedule of the last cooling."""

    def __init__(
        self,
        start: Evaluation,
        iterations: int,
        key: str,
        control: Control,
        seconds: float,
        by_clock: bool = False,
    ) -> None:
        self.best = self.latest = start
        self.shop, self._instance = self._make_shop(start.instance), start.instance
        self.least = self.cost(start)
        self._typical = float((self.shop.weight * self.shop.time.min(axis=0)).mean())
        self._keys = (f"{key}/{number}" for number in itertools.count())
        self._control, self._clock = control, attrgetter("elapsed" if by_clock else "work")
        self._began, self._reported_at = self._clock(control), 0
        self._iterations, self._seconds, self._done = iterations, max(seconds, 1e-9), 0

    _make_shop: Callable[[Instance], Shop] = staticmethod(make_shop)
    _with_services = staticmethod(with_sure_services)

    def cost(self, known: Evaluation) -> float:
        """What the search lowers."""
        return known.total_tardiness

    @property
    def unit(self) -> float:
        """Of temperature. Where many jobs are late, each move and changeover costs more."""
        best, unit = self.best, self._typical + self.best.mean_tardiness / 10
        if self._instance.changeovers:
            late_weight = self._instance.weights @ (best.tardiness > 0) / len(self.shop.time)
            unit += float(best.changeover.mean() * late_weight)
        return unit

    @property
    def _progress(self) -> float:
        spent: float = (self._clock(self._control) - self._began) / self._seconds
        return max(self._done / self._iterations, spent) if self._iterations else 1.0

    def goes_on(self, until: float) -> bool:
        return self._progress < until and self.least > 0 and not self._control.stopped

    def next_key(self) -> str:
        return next(self._keys)

    def wander(
        self, shop: Shop, start: Schedule, cooling: Cooling
    ) -> Generator[None, None, Schedule]:
        """Returns where annealing in another shop ends."""
        plan, walk = self._begin(shop, start)
        yield from self._anneal(shop, plan, walk, cooling)
        return to_schedule(plan.jobs, plan.length)

    def cool(self, schedule: Schedule, cooling: Cooling) -> Iterator[Schedule | None]:
        """Anneal, and now and then yield a schedule that is the best so far."""
        plan, walk = self._begin(self.shop, schedule)
        for _ in self._anneal(self.shop, plan, walk, cooling):
            yield None
            due = self._done > self._reported_at + _STEPS_BETWEEN_REPORTS
            if walk.least[0] < self.least and (due or walk.least[0] == 0):
                yield from self._report(to_schedule(walk.best.jobs, walk.best.length))
        yield from self._report(to_schedule(walk.best.jobs, walk.best.length))

    def _begin(self, shop: Shop, schedule: Schedule) -> tuple[Plan, Walk]:
        plan = make_plan(shop, schedule)
        return plan, make_walk(self._instance, plan, self.next_key())

    def _take(
        self, shop: Shop, plan: Plan, walk: Walk, moves: int, rebuilds: int, climate: Climate
    ) -> None:
        take_moves(shop, plan, walk, moves, climate, self._control.flag)
        rebuild(shop, plan, walk, rebuilds, climate, self._control.flag)

    def _report(self, schedule: Schedule) -> Iterator[Schedule | None]:
        schedule = self._with_services(self._instance, schedule)
        self.latest, self._reported_at = evaluate(self._instance, schedule), self._done
        if (cost := self.cost(self.latest)) < self.least:
            self.best, self.least = self.latest, cost
            yield schedule

    def _anneal(self, shop: Shop, plan: Plan, walk: Walk, cooling: Cooling) -> Iterator[None]:
        began, done, flag = self._progress, 0, self._control.flag
        planned = min(cooling.steps, (cooling.until - began) * self._iterations)
        weight = float(self.shop.weight.mean())
        while done < planned and self.goes_on(cooling.until):
            stage = max(done / planned, (self._progress - began) / (cooling.until - began))
            heat = cooling.hottest * (cooling.coldest / cooling.hottest) ** stage
            pressure = (
                cooling.pressure * weight * math.sqrt(10 * heat) * min(1, max(0, 4.5 - 5 * stage))
            )
            climate = Climate(heat * self.unit, pressure)
            # Calls start small, because a step on a long machine is slow.
            steps = math.ceil(min(planned / _STAGES, _MOST_STEPS_A_CALL, 8 + self._done / 8))
            rebuilds = round(steps * cooling.rebuilds)
            self._take(shop, plan, walk, (steps - rebuilds) * MOVES_A_STEP, rebuilds, climate)
            flag[WORK] += PYTHON_STEP
            done, self._done = done + steps, self._done + steps
            yield
