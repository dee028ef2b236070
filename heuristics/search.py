"""Local search: simulated annealing, repeated from kicks while the budget lasts.

The first coolings start hot, and each is longer than the last. After those, the search goes in
cycles: kick the present schedule, cool it from a random temperature, and go on from the outcome
unless that is much worse.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from heuristics.budget import Budget
from heuristics.crossover import best_of_both
from heuristics.parameters import Parameters
from heuristics.space import Space
from heuristics.walker import Walker
from wearcore.arrays import Floats
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.kernels.shop import Shop
from wearcore.objective import costs_by_job, is_makespan
from wearcore.schedule import Schedule
from wearcore.streams import uniforms

_GROWTH = 6  # of each of the first coolings over the last
_CALLS_PER_COOLING = 16, 64
_STEPS_WORTH_A_CALL = 1_000
_MOST_WORK_PER_CALL = 0.01
_WORK_BETWEEN_REPORTS = 0.1
# Costs that are this close, relatively, count as the same. The search has settled once so many hot
# coolings have come back to the best.
_SAME_COST = 1e-4
_RETURNS_TO_SETTLE = 4
_FAR_AWAY = 0.4  # of the hot temperature
# So it has once it has been in vain for the length of so many full coolings.
_COOLINGS_TO_SETTLE = 60


class Cooling(NamedTuple):
    """A fall of temperature over so many steps, or over the rest of the budget if that is less."""

    hottest: float
    coldest: float
    steps: float = math.inf


def typical_weight(shop: Shop) -> float:
    """Return the geometric mean of the positive weights, which a few huge ones do not swamp."""
    weights = shop.weight[shop.weight > 0]
    return float(np.exp(np.log(weights).mean())) if len(weights) else 1.0


def typical_duration(shop: Shop) -> float:
    """Return how long a typical job takes, with its changeover."""
    return float(shop.time.min(axis=0).mean()) + shop.typical_changeover or 1.0


def typical_delay_cost(shop: Shop) -> float:
    """Return what it costs to make a typical job later, by the length of a typical job."""
    return typical_weight(shop) * (1.0 if shop.counts_late else typical_duration(shop))


def temperature_unit(delay_cost: float, mean_cost: float) -> float:
    """Return about the cost of the moves that decide what kind of schedule comes out.

    That lies between the typical cost of a delay and the jobs' mean cost, so it is lower where few
    jobs are late, and higher where many are.
    """
    return float(delay_cost**0.6 * (mean_cost or delay_cost) ** 0.4)


def kicked_weights(known: Evaluation, draws: Iterator[float]) -> Floats:
    """Return weights under which another job than in ``known`` is the one to give up on.

    Good schedules differ in which jobs they let be very late. Changing that takes many moves at
    once, and the true cost rewards none of the first. ``known`` must have a late job.
    """
    weights = known.instance.weights.copy()
    costs = costs_by_job(known)
    if next(draws) < 0.5:
        # One late job must be on time.
        weights[_pick(costs, next(draws))] *= 10
        return weights
    # One long, light job may be late, and the late ones are pressed to take its place.
    appeal = (known.finish - known.start) / (weights + weights.mean() / 100)
    weights[_pick((appeal / (appeal.max() or 1)) ** 2, next(draws))] /= 50
    pressed: Floats = weights * (1 + 3 * next(draws) * costs / costs.max())
    return pressed


def _draw_cycle(draws: Iterator[float], affordable: float) -> tuple[float, float]:
    """Return a cycle's heat, and its length. That and ``affordable`` are in full coolings."""
    shortest, longest = Parameters.cycle_lengths
    # The budget should hold several of the longest, unless those would be short.
    longest = min(longest, max(affordable / 5, 3 * shortest))
    length = min(affordable, shortest * (longest / shortest) ** next(draws))
    # What is melted takes long to set, so a short cycle or budget limits the heat.
    hottest = max(Parameters.warm, Parameters.hot * min(affordable, max(0.7, length)))
    heat = Parameters.warm * (hottest / Parameters.warm) ** next(draws)
    return heat, length


def _pick(chances: Floats, draw: float) -> int:
    """Return an index, in proportion to ``chances``, for a ``draw`` from 0 to 1."""
    totals = np.cumsum(chances)
    return min(len(totals) - 1, int(np.searchsorted(totals, draw * totals[-1], side="right")))


class Search:
    """Seeks cheaper schedules than ``best``. The ``key`` seeds its choices.

    Its methods that search are generators, which yield every few milliseconds. Unless a budget goes
    by the clock, or ``control`` stops them, the arguments alone decide the outcome.
    """

    def __init__(
        self, start: Evaluation, key: str, control: Control, space: Space | None = None
    ) -> None:
        self.instance = start.instance
        self.control = control
        self.space = space or Space(start.instance)
        self.shop = self.space.shop
        self.best = start
        self.best_cost = self.cost(start)
        self.work = 0.0
        self.is_cycling = False  # The first coolings are over.
        self._key = key
        self._keys_used = 0
        self._steps_done = 0
        self._returns = 0
        self._improved_at = 0  # in steps
        self._current = start
        self._full_steps = Parameters.steps_per_pair * self.instance.num_jobs**2
        self._first_coolings = [self._full_steps / _GROWTH**power for power in (2, 1, 0)]
        self._duration = typical_duration(self.shop)
        self._delay_cost = typical_delay_cost(self.shop)
        self._changeover = self.shop.typical_changeover

    def make_walker(self, start: Schedule) -> Walker:
        """Return a walker from this schedule, with a new seed."""
        return Walker(self.space, start, self.next_key(), self.control)

    def cost(self, known: Evaluation) -> float:
        """Return what the search lowers."""
        return known.value

    def _combined(self, one: Evaluation, other: Evaluation) -> Evaluation:
        """Return the better parts of two schedules, or ``other`` if parts have no cost apart."""
        if self.space.is_coupled or is_makespan(self.instance):
            return other
        return best_of_both(one, other)

    def next_key(self) -> str:
        """Return a new seed."""
        self._keys_used += 1
        return f"{self._key}/{self._keys_used}"

    @property
    def unit(self) -> float:
        """The unit of temperature, at the best schedule so far."""
        if self.shop.counts_late:
            return Parameters.unit_for_late_jobs * self._delay_cost
        if is_makespan(self.instance):
            return Parameters.unit_for_makespan * self._delay_cost
        unit = temperature_unit(self._delay_cost, self.best_cost / self.instance.num_jobs)
        # To break up a run of short changeovers, a long one must delay the late jobs for a while.
        late_weight = float(self.instance.weights @ (costs_by_job(self.best) > 0))
        changeover_cost = self._changeover * late_weight / self.instance.num_machines
        return max(unit, Parameters.changeover_heat * changeover_cost)

    @property
    def is_exhausted(self) -> bool:
        """Whether the search has long been in vain."""
        return self._steps_done - self._improved_at >= _COOLINGS_TO_SETTLE * self._full_steps

    @property
    def is_settled(self) -> bool:
        """Whether the search keeps coming back to its best cost, or is exhausted."""
        return self._returns >= _RETURNS_TO_SETTLE or self.is_exhausted

    def offer(self, known: Evaluation) -> None:
        """Keep whatever of a schedule improves the best so far, and go on from that."""
        if known is self.best:
            return
        known = self._combined(self.best, known)
        cost = self.cost(known)
        if cost < self.best_cost:
            if cost < self.best_cost * (1 - _SAME_COST):
                self._returns = 0
                self._improved_at = self._steps_done
            self.best = self._current = known
            self.best_cost = cost

    def run(self, budget: Budget) -> Iterator[None]:
        """Search until the budget is used up. Another call goes on where this one ends."""
        while self._first_coolings and self._goes_on(budget):
            steps = self._first_coolings.pop(0)
            # A budget that is too short to rebuild a schedule can still refine one.
            hottest = Parameters.hot if budget.steps_left > steps / _GROWTH else Parameters.warm
            if budget.steps_left < steps * (_GROWTH / 2 if self._first_coolings else 1.5):
                steps = math.inf
                self._first_coolings.clear()
            cooling = Cooling(hottest, Parameters.cold, steps)
            yield from self.cool(self.best.schedule, cooling, budget)
        while self._goes_on(budget):
            self.is_cycling = True
            yield from self._cycle(budget)

    def _cycle(self, budget: Budget) -> Iterator[None]:
        """Kick the current schedule, cool it, and go on from there unless it is much worse."""
        draws = iter(uniforms(self.next_key(), 6).tolist())
        heat, length = _draw_cycle(draws, affordable=budget.steps_left / self._full_steps)
        steps = length * self._full_steps
        kicked = self._current.schedule
        if not is_makespan(self.instance):
            shop = self.shop._replace(weight=kicked_weights(self._current, draws))
            walker = Walker(self.space, kicked, self.next_key(), self.control, shop=shop)
            yield from self._anneal(walker, Cooling(heat, heat / 2, steps / 4), budget)
            kicked = walker.schedule
        best_cost = self.best_cost
        outcome = yield from self.cool(kicked, Cooling(heat / 2, Parameters.cold, steps), budget)
        is_same = abs(outcome.value - best_cost) <= _SAME_COST * best_cost
        self._returns += is_same and heat > _FAR_AWAY * Parameters.hot
        tolerance = -Parameters.cycle_temperature * self.unit * math.log(1 - next(draws))
        if outcome.value < self._current.value + tolerance:
            self._current = outcome
        else:
            outcome = self._combined(self._current, outcome)
            self._current = min(self._current, outcome, key=lambda known: known.value)

    def cool(
        self, start: Schedule, cooling: Cooling, budget: Budget
    ) -> Generator[None, None, Evaluation]:
        """Anneal from a schedule, and return the best that this came by."""
        walker = self.make_walker(start)
        reported_at = self.work
        for _ in self._anneal(walker, cooling, budget):
            if walker.best_value == 0:
                break
            is_report_due = self.work > reported_at + _WORK_BETWEEN_REPORTS
            if is_report_due and walker.best_value < self.best_cost:
                self.offer(self.space.completed(walker.best_schedule))
                reported_at = self.work
            yield
        outcome = self.space.completed(walker.best_schedule)
        self.offer(outcome)
        return outcome

    def _goes_on(self, budget: Budget) -> bool:
        return budget.used < 1 and self.best_cost > 0 and not self.control.stopped

    def _anneal(self, walker: Walker, cooling: Cooling, budget: Budget) -> Iterator[None]:
        """Take a cooling's steps, a few milliseconds' worth at a time, and keep the accounts."""
        planned = min(cooling.steps, budget.steps_left)
        first_used = budget.used
        steps_done = 0
        progress = 0.0
        while progress < 1 and self._goes_on(budget):
            heat = cooling.hottest * (cooling.coldest / cooling.hottest) ** progress
            steps = self._steps_per_call(planned)
            work_before = walker.work
            self.take_steps(walker, steps, heat, progress)
            steps_done += steps
            self._steps_done += steps
            budget.steps_done += steps
            self.work += walker.work - work_before
            budget.work_done += walker.work - work_before
            by_budget = (budget.used - first_used) / (1 - first_used)
            progress = max(steps_done / cooling.steps, by_budget)
            yield

    def take_steps(self, walker: Walker, steps: int, heat: float, progress: float) -> None:
        """Take a cooling's next steps. Its ``progress`` goes from 0 to 1."""
        temperature = heat * self.unit
        makespan_weight = math.sqrt(temperature * self._delay_cost) / self._duration
        # The last steps must see the true cost alone.
        makespan_weight *= Parameters.makespan_weight * min(1, max(0, 4.5 - 5 * progress))
        if is_makespan(self.instance):
            # Jobs are charged as late after a time that rises from the machines' mean end.
            imbalance = (1 - progress) * (walker.value - walker.mean_end)
            target = walker.value - max(imbalance, Parameters.ambition * temperature)
            walker.shop = self.space.shop_within(target)
        walker.take_steps(steps, temperature, makespan_weight)

    def _steps_per_call(self, planned: float) -> int:
        """Return a number of steps that is worth a call, and yet soon over."""
        fewest_calls, most_calls = _CALLS_PER_COOLING
        share = max(planned / most_calls, min(planned / fewest_calls, _STEPS_WORTH_A_CALL))
        # The first call is small, because nothing is known yet of how long a step takes.
        by_work = _MOST_WORK_PER_CALL * self._steps_done / self.work if self.work else 100
        return max(1, math.ceil(min(planned, share, by_work)))
