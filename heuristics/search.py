"""Local search: simulated annealing, repeated from perturbed schedules while the budget lasts.

A *walker* changes a schedule by random steps, and accepts a worse one the more readily, the higher
the temperature. A *cooling* is one geometric fall of the temperature. A *full* cooling has a number
of steps that goes with the square of the number of jobs.

The first coolings start hot, and each is longer than the last. After those, the search goes in
*cycles*. Each *kicks* the current schedule, by annealing it for a while under distorted weights. It
then cools the schedule under the true ones, and goes on from the outcome unless that is much worse.

A *relative* temperature, like those of ``Cooling`` and ``Parameters``, is a multiple of
``Search.temperature_unit``. *Work* is an estimate of the seconds spent, which reads no clock.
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
from wearcore.seeded_random import uniforms

# Each of the first coolings is this many times as long as the last.
_COOLING_GROWTH = 6
# A cooling is split into calls of the walker, each at one temperature.
_FEWEST_CALLS = 16
_MOST_CALLS = 64
_STEPS_WORTH_A_CALL = 1_000
_MOST_STEPS_IN_FIRST_CALL = 100
_MOST_WORK_PER_CALL = 0.01
# While a cooling lasts, its improvements are taken over at most once in this much work.
_WORK_BETWEEN_OFFERS = 0.1
# A kick makes one late job this many times heavier, or one long job this many times lighter. In the
# second case, the late jobs gain up to this multiple of their weight.
_KICK_HEAVIER = 10
_KICK_LIGHTER = 50
_KICK_LATE_GAIN = 3
# A cycle uses up to this many random numbers, apart from those of its walkers.
_DRAWS_PER_CYCLE = 6
# Costs that are this close, relatively, count as the same.
_SAME_COST = 1e-4
# The search has settled once so many cycles have come back to the best cost, each from above this
# share of the hot temperature.
_RETURNS_TO_SETTLE = 4
_HOT_ENOUGH_TO_COUNT = 0.4
# It is exhausted once it has found nothing for the length of so many full coolings.
_COOLINGS_TO_EXHAUST = 60


class Cooling(NamedTuple):
    """A fall of relative temperature over so many steps, or the rest of the budget if less."""

    hottest: float
    coldest: float
    steps: float = math.inf


def _typical_weight(shop: Shop) -> float:
    """Return the geometric mean of the positive weights, which a few huge ones do not swamp."""
    weights = shop.weight[shop.weight > 0]
    return float(np.exp(np.log(weights).mean())) if len(weights) else 1.0


def _typical_duration(shop: Shop) -> float:
    """Return how long a typical job takes on its fastest machine, with a changeover. It is > 0."""
    duration = float(shop.time.min(axis=0).mean()) + shop.typical_changeover
    return duration or 1.0


def typical_delay_cost(shop: Shop) -> float:
    """Return what it costs to make a typical job late, by the length of a typical job."""
    return _typical_weight(shop) * (1.0 if shop.counts_late else _typical_duration(shop))


def kicked_weights(known: Evaluation, draws: Iterator[float]) -> Floats:
    """Return distorted weights, under which other jobs than in ``known`` are best left late.

    Good schedules differ in which jobs they let be very late. Changing that takes many moves at
    once, and the true cost rewards none of the first. ``known`` must have a late job, and ``draws``
    gives random numbers from 0 to 1.
    """
    weights = known.instance.weights.copy()
    costs = costs_by_job(known)
    if next(draws) < 0.5:
        # One late job is pressed to be on time.
        weights[_pick(costs, next(draws))] *= _KICK_HEAVIER
        return weights
    # One long, light job may be late, and the late ones are pressed to take its place.
    time_per_weight = (known.finish - known.start) / (weights + weights.mean() / 100)
    chances = (time_per_weight / (time_per_weight.max() or 1)) ** 2
    weights[_pick(chances, next(draws))] /= _KICK_LIGHTER
    kicked: Floats = weights * (1 + _KICK_LATE_GAIN * next(draws) * costs / costs.max())
    return kicked


def _pick(chances: Floats, draw: float) -> int:
    """Return an index, in proportion to ``chances``, for a random ``draw`` from 0 to 1."""
    totals = np.cumsum(chances)
    return min(len(totals) - 1, int(np.searchsorted(totals, draw * totals[-1], side="right")))


def _draw_cycle(draws: Iterator[float], affordable: float) -> tuple[float, float]:
    """Return a random relative temperature and length for a cycle, each uniform on a log scale.

    The length is in full coolings, and so is what the rest of the budget makes ``affordable``.
    """
    shortest, longest = Parameters.cycle_lengths
    # The budget should hold several of the longest, unless those would be short.
    longest = min(longest, max(affordable / 5, 3 * shortest))
    length = min(affordable, shortest * (longest / shortest) ** next(draws))
    # A hotter start needs more steps to cool, so a short cycle or budget limits the temperature.
    hottest = max(Parameters.warm, Parameters.hot * min(affordable, max(0.7, length)))
    temperature = Parameters.warm * (hottest / Parameters.warm) ** next(draws)
    return temperature, length


class Search:
    """Seeks cheaper schedules than ``best``, which is ``start`` at first. The ``key`` seeds it.

    Its methods that search are generators, which yield every few milliseconds. Unless a budget goes
    by the clock, or ``control`` stops them, the arguments alone decide the outcome. A subclass may
    bring its own cost and moves, by overriding ``cost``, ``make_walker`` and ``take_steps``.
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
        self._steps_at_last_gain = 0
        self._returns_to_best = 0
        self._current = start  # The next cycle begins here.
        self._full_steps = Parameters.steps_per_pair * self.instance.num_jobs**2
        # The steps of each of the first coolings that are still to come.
        self._first_coolings = [self._full_steps / _COOLING_GROWTH**power for power in (2, 1, 0)]
        self._typical_duration = _typical_duration(self.shop)
        self._typical_delay_cost = typical_delay_cost(self.shop)
        self._typical_changeover = self.shop.typical_changeover

    def cost(self, known: Evaluation) -> float:
        """Return what the search minimises, which here is the value of the objective."""
        return known.value

    def make_walker(self, start: Schedule) -> Walker:
        """Return a walker from this schedule, with a new seed."""
        return Walker(self.space, start, self.next_key(), self.control)

    def next_key(self) -> str:
        """Return a seed that this search has not used yet."""
        self._keys_used += 1
        return f"{self._key}/{self._keys_used}"

    @property
    def temperature_unit(self) -> float:
        """About the cost of the moves that decide what kind of schedule comes out."""
        delay_cost = self._typical_delay_cost
        if self.shop.counts_late:
            return Parameters.unit_for_late_jobs * delay_cost
        if is_makespan(self.instance):
            return Parameters.unit_for_makespan * delay_cost
        # It lies between the typical cost of a delay and the jobs' mean cost in the best schedule.
        # So it is lower where few jobs are late, and higher where many are.
        mean_cost = self.best_cost / self.instance.num_jobs
        unit = float(delay_cost**0.6 * (mean_cost or delay_cost) ** 0.4)
        # To break up a run of short changeovers, a long one must delay the late jobs for a while.
        late_weight = float(self.instance.weights @ (costs_by_job(self.best) > 0))
        changeover_cost = self._typical_changeover * late_weight / self.instance.num_machines
        return max(unit, Parameters.unit_for_changeovers * changeover_cost)

    @property
    def is_exhausted(self) -> bool:
        """Whether the search has long been in vain."""
        steps_in_vain = self._steps_done - self._steps_at_last_gain
        return steps_in_vain >= _COOLINGS_TO_EXHAUST * self._full_steps

    @property
    def is_settled(self) -> bool:
        """Whether the search keeps coming back to its best cost, or is exhausted."""
        return self._returns_to_best >= _RETURNS_TO_SETTLE or self.is_exhausted

    def offer(self, known: Evaluation) -> None:
        """Take over whatever part of a schedule improves the best so far, and go on from that."""
        if known is self.best:
            return
        known = self._crossover(self.best, known)
        cost = self.cost(known)
        if cost < self.best_cost:
            if cost < self.best_cost * (1 - _SAME_COST):
                self._returns_to_best = 0
                self._steps_at_last_gain = self._steps_done
            self.best = self._current = known
            self.best_cost = cost

    def _crossover(self, one: Evaluation, other: Evaluation) -> Evaluation:
        """Return the cheaper parts of two schedules, or ``other`` if costs do not split by part."""
        if self.space.is_coupled or is_makespan(self.instance):
            return other
        return best_of_both(one, other)

    def run(self, budget: Budget) -> Iterator[None]:
        """Search until the budget is used up. Another call goes on where this one ends."""
        while self._first_coolings and self._may_go_on(budget):
            steps = self._first_coolings.pop(0)
            # A budget that is too short to rebuild a schedule can still refine one.
            can_rebuild = budget.steps_left > steps / _COOLING_GROWTH
            hottest = Parameters.hot if can_rebuild else Parameters.warm
            # If too little would be left for what comes next, this cooling takes the whole budget.
            if budget.steps_left < steps * (_COOLING_GROWTH / 2 if self._first_coolings else 1.5):
                steps = math.inf
                self._first_coolings.clear()
            cooling = Cooling(hottest, Parameters.cold, steps)
            yield from self.cool(self.best.schedule, cooling, budget)
        while self._may_go_on(budget):
            self.is_cycling = True
            yield from self._cycle(budget)

    def _may_go_on(self, budget: Budget) -> bool:
        """Return whether there is budget left, cost left to save, and no order to stop."""
        return budget.used < 1 and self.best_cost > 0 and not self.control.stopped

    def _cycle(self, budget: Budget) -> Iterator[None]:
        """Kick the current schedule, cool it, and go on from there unless it is much worse."""
        draws = iter(uniforms(self.next_key(), _DRAWS_PER_CYCLE).tolist())
        hottest, length = _draw_cycle(draws, affordable=budget.steps_left / self._full_steps)
        steps = length * self._full_steps
        start = self._current.schedule
        # A makespan has no weights to distort.
        if not is_makespan(self.instance):
            shop = self.shop._replace(weight=kicked_weights(self._current, draws))
            walker = Walker(self.space, start, self.next_key(), self.control, shop=shop)
            yield from self._anneal(walker, Cooling(hottest, hottest / 2, steps / 4), budget)
            start = walker.schedule
        best_cost = self.best_cost
        outcome = yield from self.cool(start, Cooling(hottest / 2, Parameters.cold, steps), budget)
        is_back_at_best = abs(outcome.value - best_cost) <= _SAME_COST * best_cost
        if is_back_at_best and hottest > _HOT_ENOUGH_TO_COUNT * Parameters.hot:
            self._returns_to_best += 1
        # The outcome is accepted as annealing accepts a move. If not, its better parts still are.
        temperature = Parameters.cycle_temperature * self.temperature_unit
        tolerance = -temperature * math.log(1 - next(draws))
        if outcome.value < self._current.value + tolerance:
            self._current = outcome
        else:
            outcome = self._crossover(self._current, outcome)
            self._current = min(self._current, outcome, key=lambda known: known.value)

    def cool(
        self, start: Schedule, cooling: Cooling, budget: Budget
    ) -> Generator[None, None, Evaluation]:
        """Anneal from a schedule, and return the best one met. It may improve ``best`` too."""
        walker = self.make_walker(start)
        work_at_last_offer = self.work
        for _ in self._anneal(walker, cooling, budget):
            if walker.best_value == 0:
                break
            is_offer_due = self.work > work_at_last_offer + _WORK_BETWEEN_OFFERS
            if is_offer_due and walker.best_value < self.best_cost:
                self.offer(self.space.evaluate_with_services(walker.best_schedule))
                work_at_last_offer = self.work
            yield
        outcome = self.space.evaluate_with_services(walker.best_schedule)
        self.offer(outcome)
        return outcome

    def _anneal(self, walker: Walker, cooling: Cooling, budget: Budget) -> Iterator[None]:
        """Take a cooling's steps, a few milliseconds' worth at a time, and charge the budget.

        The temperature follows the share of the steps that are done, or of the budget that was
        left, whichever is greater. So a cooling that runs out of budget still ends cold.
        """
        planned_steps = min(cooling.steps, budget.steps_left)
        used_before = budget.used
        steps_done = 0
        progress = 0.0
        while progress < 1 and self._may_go_on(budget):
            relative_temperature = cooling.hottest * (cooling.coldest / cooling.hottest) ** progress
            steps = self._steps_per_call(planned_steps)
            work_before = walker.work
            self.take_steps(walker, steps, relative_temperature, progress)
            work = walker.work - work_before
            steps_done += steps
            self._steps_done += steps
            self.work += work
            budget.steps_done += steps
            budget.work_done += work
            progress_by_budget = (budget.used - used_before) / (1 - used_before)
            progress = max(steps_done / cooling.steps, progress_by_budget)
            yield

    def take_steps(
        self, walker: Walker, steps: int, relative_temperature: float, progress: float
    ) -> None:
        """Let a walker take the next steps of a cooling, whose ``progress`` goes from 0 to 1."""
        temperature = relative_temperature * self.temperature_unit
        # A cost on each machine's end gives jobs that are on time a reason to make room. It fades
        # out from 70% to 90% of the cooling, since the last steps must see the true cost alone.
        fade = min(1, max(0, 4.5 - 5 * progress))
        makespan_weight = math.sqrt(temperature * self._typical_delay_cost) / self._typical_duration
        makespan_weight *= Parameters.makespan_weight * fade
        if is_makespan(self.instance):
            # Jobs count as late after a target, which rises from the machines' mean end towards
            # the walker's makespan.
            imbalance = (1 - progress) * (walker.value - walker.mean_end)
            target = walker.value - max(imbalance, Parameters.makespan_target_margin * temperature)
            walker.shop = self.space.shop_within(target)
        walker.take_steps(steps, temperature, makespan_weight)

    def _steps_per_call(self, planned_steps: float) -> int:
        """Return how many of a cooling's steps to take at once: worth a call, and yet soon over."""
        worth_a_call = min(planned_steps / _FEWEST_CALLS, _STEPS_WORTH_A_CALL)
        by_cooling = max(planned_steps / _MOST_CALLS, worth_a_call)
        # Before the first call, nothing is known of how long a step takes.
        by_work: float = _MOST_STEPS_IN_FIRST_CALL
        if self.work:
            by_work = _MOST_WORK_PER_CALL * self._steps_done / self.work
        return max(1, math.ceil(min(planned_steps, by_cooling, by_work)))
