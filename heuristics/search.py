"""Local search by population annealing.

A *round* cools several copies of a schedule side by side. At each stage the worst copies give way
to the best, so that the effort goes to the kinds of schedule that promise most. A short round has
only one copy, and is plain simulated annealing. Rounds get longer while the budget lasts.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.parameters import Parameters
from heuristics.walker import Walker
from wearcore.arrays import Floats
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.shop import Shop, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

# The user counts in iterations of this many steps.
STEPS_PER_ITERATION = 10
_STEPS_PER_SECOND = 500_000  # a first guess
_GROWTH = 4  # of one round over the last
_STAGES = 32
_CALLS_PER_STAGE = 4
_MOST_COPIES = 64
_MOST_WORK_PER_CALL = 0.01
_WORK_BETWEEN_REPORTS = 0.1
# Two rounds agree if their costs are this close, relatively.
_SAME_COST = 1e-4


@dataclass
class Budget:
    """A number of steps or of seconds, whichever is used up first.

    The seconds are nominal ones, of work, unless there is a ``clock`` that counts from 0.
    """

    steps: float = math.inf
    seconds: float = math.inf
    clock: Callable[[], float] | None = None
    steps_done: int = 0
    work_done: float = 0.0

    @property
    def used(self) -> float:
        """The share that is used up."""
        if self.steps <= 0 or self.seconds <= 0:
            return 1.0
        seconds_done = self.work_done if self.clock is None else self.clock()
        return max(self.steps_done / self.steps, seconds_done / self.seconds)

    @property
    def steps_left(self) -> float:
        """About how many more steps fit, at the pace so far."""
        if self.steps_done == 0 or self.used == 0:
            return min(self.steps, self.seconds * _STEPS_PER_SECOND)
        return self.steps_done * (1 / self.used - 1)

    def part(self, share: float) -> "Budget":
        """Return a new budget of that share of the steps, and of the seconds as work."""
        return Budget(share * self.steps, share * self.seconds)


def typical_weight(shop: Shop) -> float:
    """Return the geometric mean of the positive weights, which a few huge ones do not swamp."""
    weights = shop.weight[shop.weight > 0]
    return float(np.exp(np.log(weights).mean())) if len(weights) else 0.0


def temperature_unit(shop: Shop) -> float:
    """Return what it costs to delay a typical late job by the length of a typical job."""
    duration = float(shop.time.min(axis=0).mean()) + shop.typical_changeover
    return typical_weight(shop) * duration or 1.0


class Search:
    """Seeks cheaper schedules than ``best``. The ``key`` seeds its choices.

    Its methods that search are generators, which yield every few milliseconds. Unless a budget has
    a clock, or ``control`` stops them, the arguments alone decide the outcome.
    """

    def __init__(self, start: Evaluation, key: str, control: Control) -> None:
        self.instance = start.instance
        self.control = control
        self.shop = self.make_shop()
        self.best = start
        self.best_cost = self.cost(start)
        self.work = 0.0
        self._key = key
        self._steps_done = 0
        self._walkers_made = 0
        self._round_costs: list[float] = []
        self._full_cooling = Parameters.steps_per_pair * self.instance.num_jobs**2
        self._round_steps = self._full_cooling / _GROWTH**3
        self._weight = typical_weight(self.shop)
        self.unit = temperature_unit(self.shop)

    def make_shop(self) -> Shop:
        return make_shop(self.instance)

    def make_walker(self, start: Schedule) -> Walker:
        return Walker(self.shop, start, self.next_key(), self.control)

    def cost(self, known: Evaluation) -> float:
        """Return what the search lowers."""
        return known.total_tardiness

    def completed(self, schedule: Schedule) -> Evaluation:
        """Evaluate a walker's schedule, with the services that it lacks."""
        return evaluate(self.instance, with_sure_services(self.instance, schedule))

    def next_key(self) -> str:
        """Return a new seed."""
        self._walkers_made += 1
        return f"{self._key}/{self._walkers_made}"

    def offer(self, known: Evaluation) -> float:
        """Keep a schedule if it is the best so far, and return its cost."""
        cost = self.cost(known)
        if cost < self.best_cost:
            self.best = known
            self.best_cost = cost
        return cost

    @property
    def is_settled(self) -> bool:
        """Whether a round with several copies, and another, have each reached the best cost."""
        has_been_long = self._round_steps > _GROWTH * self._full_cooling
        reached = [cost <= self.best_cost * (1 + _SAME_COST) for cost in self._round_costs]
        return has_been_long and sum(reached) >= 2

    def run(self, budget: Budget) -> Iterator[None]:
        """Cool in longer and longer rounds, until the budget is used up."""
        while self.goes_on(budget):
            steps = self._round_steps
            if budget.steps_left < steps / _GROWTH:
                # Too little is left to rebuild a schedule as good, so refine the best one.
                yield from self.cool(self.best.schedule, Parameters.warm, budget)
                return
            if budget.steps_left < steps * _GROWTH:
                steps = math.inf
            cost = yield from self.cool(self.best.schedule, self._melting_heat(), budget, steps)
            self._round_costs.append(cost)
            self._round_steps = min(self._round_steps * _GROWTH, _MOST_COPIES * self._full_cooling)

    def _melting_heat(self) -> float:
        """Return a temperature, in units, at which a schedule soon forgets what it was."""
        # Each changeover delays all the late jobs after it, so batches hold together until hotter.
        late_weight = self.instance.weights @ (self.best.tardiness > 0) / self.instance.num_machines
        return Parameters.hot + float(self.best.changeover.mean() * late_weight) / self.unit

    def goes_on(self, budget: Budget) -> bool:
        """Return whether there is budget left, and anything to gain."""
        return budget.used < 1 and self.best_cost > 0 and not self.control.stopped

    def cool(
        self, start: Schedule, hottest: float, budget: Budget, steps: float = math.inf
    ) -> Generator[None, None, float]:
        """Take one round, of so many steps or of all that is left. Return its least cost."""
        planned = min(steps, budget.steps_left)
        copies = int(np.clip(planned / self._full_cooling, 1, _MOST_COPIES))
        walkers = [self.make_walker(start) for _ in range(copies)]
        leader = walkers[0]  # the one that has had the least cost
        stage_costs = np.zeros(copies)
        first_step = budget.steps_done
        first_used = budget.used
        reported_at = self.work
        progress = 0.0
        while progress < 1 and leader.best_total > 0 and self.goes_on(budget):
            batch = self._steps_per_call(planned / copies)
            for copy, walker in enumerate(walkers):
                self._take_steps(walker, batch, hottest, progress, budget)
                stage_costs[copy] += walker.total
                leader = min(leader, walker, key=lambda each: each.best_total)
                yield
            is_report_due = self.work > reported_at + _WORK_BETWEEN_REPORTS
            if is_report_due and leader.best_total < self.best_cost:
                self.offer(self.completed(leader.best_schedule))
                reported_at = self.work
            stage = int(progress * _STAGES)
            by_budget = (budget.used - first_used) / (1 - first_used)
            progress = max((budget.steps_done - first_step) / steps, by_budget)
            if int(progress * _STAGES) > stage:
                self._replace_worst(walkers, stage_costs)
                stage_costs[:] = 0
        return self.offer(self.completed(leader.best_schedule))

    def _steps_per_call(self, planned: float) -> int:
        """Return a number of steps that is worth a call, and yet soon over."""
        share = max(planned / _STAGES / _CALLS_PER_STAGE, 5 * self.instance.num_jobs)
        # Calls start small, because nothing is known yet of how long a step takes.
        by_work = _MOST_WORK_PER_CALL * self._steps_done / self.work if self.work else 100
        return math.ceil(min(planned, share, by_work))

    def _take_steps(
        self, walker: Walker, steps: int, hottest: float, progress: float, budget: Budget
    ) -> None:
        """Take steps at the temperature that is due, and keep the accounts."""
        heat = hottest * (Parameters.cold / hottest) ** progress
        # The last steps must see the true cost alone.
        fading = min(1.0, max(0.0, 4.5 - 5 * progress))
        makespan_weight = Parameters.makespan_weight * self._weight * math.sqrt(heat) * fading
        work_before = walker.work
        walker.take_steps(steps, heat * self.unit, makespan_weight)
        self._steps_done += steps
        self.work += walker.work - work_before
        budget.steps_done += steps
        budget.work_done += walker.work - work_before

    def _replace_worst(self, walkers: list[Walker], costs: Floats) -> None:
        """Replace the worst quarter of the copies by copies of the best quarter."""
        order = np.argsort(costs, kind="stable")
        for rank in range((len(walkers) + 1) // 4):
            walkers[order[-1 - rank]] = self.make_walker(walkers[order[rank]].schedule)
