"""Local search for the least expected total, when the jobs' times vary."""

import math
from collections import deque

from heuristics.budget import Budget
from heuristics.parameters import Parameters
from heuristics.risk import even_factors
from heuristics.search import Cooling, Search
from heuristics.space import Space
from heuristics.steady import count_moved, with_machines_matched
from heuristics.tidy import drop_idle_services
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.schedule import Schedule

# Each cooling has new samples, so that none is learnt by heart. A larger set judges between them.
_COARSE_SAMPLES = 128
_FINE_SAMPLES = 1024
_JUDGING_SAMPLES = 4096
_MOST_SAMPLED_TIMES = 2**21
_COOLINGS = 5
# Shares of the budget: for the last, fine cooling, and for moving fewer jobs.
_FINE_SHARE = 0.15
_STEADYING_SHARE = 0.2
# As shares of the unit of temperature.
_MOVE_PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 5)


class Hedger(Search):
    """A search whose cost is the mean total over samples of the jobs' times.

    The ``fixed`` jobs stay first, with their services. Their times vary too.
    """

    def __init__(
        self, start: Evaluation, fixed: Schedule, variation: float, seed: int, control: Control
    ) -> None:
        jobs = start.instance.num_jobs
        self._variation = variation
        self._most_samples = max(_COARSE_SAMPLES, 2 ** int(math.log2(_MOST_SAMPLED_TIMES / jobs)))
        self._sample_count = _COARSE_SAMPLES
        judging_count = min(_JUDGING_SAMPLES, self._most_samples)
        self._judging_factors = even_factors(jobs, judging_count, variation, f"hedge/{seed}")
        space = Space(start.instance, fixed, is_coupled=True)
        super().__init__(start, f"hedge/{seed}", control, space)

    def make_walker(self, start: Schedule, usual: Ints | None = None) -> Walker:
        """Return a walker from this schedule, with new samples."""
        key = self.next_key()
        factors = even_factors(self.instance.num_jobs, self._sample_count, self._variation, key)
        return Walker(self.space, start, key, self.control, usual=usual, factors=factors)

    def cost(self, known: Evaluation) -> float:
        """Return a schedule's mean total over the samples that judge."""
        factors = self._judging_factors
        return Walker(self.space, known.schedule, "", self.control, factors=factors).value

    def hedge(self, budget: Budget, steadies: bool) -> None:
        """Lower the expected total. If it ``steadies`` afterwards, budget is left for that."""
        coarse_share = 1 - _FINE_SHARE - _STEADYING_SHARE * steadies
        for _ in range(_COOLINGS):
            part = budget.part(coarse_share / _COOLINGS)
            deque(
                self.cool(self.best.schedule, Cooling(Parameters.warm * 3, Parameters.cold), part),
                maxlen=0,
            )
        self._sample_count = min(_FINE_SAMPLES, self._most_samples)
        fine = Cooling(2 * Parameters.cold, Parameters.cold / 4)
        deque(self.cool(self.best.schedule, fine, budget.part(_FINE_SHARE)), maxlen=0)
        self.best = drop_idle_services(self.space, self.best, self.cost, self.control)
        self.best_cost = self.cost(self.best)

    def steady(
        self, plans: list[Evaluation], usual: Ints, leeway: float, budget: Budget
    ) -> Evaluation:
        """Return a plan within ``leeway`` of the best, with few jobs off their usual machine."""
        most = self.best_cost + leeway

        def rank(known: Evaluation) -> tuple[bool, int, float]:
            cost = self.cost(known)
            return cost > most, count_moved(known.machine, usual), cost

        matched = [] if any(self.space.fixed) else [with_machines_matched(self.best, usual)]
        found = min(*plans, *matched, self.best, key=rank)
        for penalty in _MOVE_PENALTIES if leeway else ():
            part = budget.part(_STEADYING_SHARE / len(_MOVE_PENALTIES))
            walker = self.make_walker(found.schedule, usual)
            while part.used < 1 and not self.control.stopped:
                heat = Parameters.cold * (1 - part.used)
                walker.take_steps(len(usual), heat * self.unit, move_penalty=penalty * self.unit)
                part.steps_done += len(usual)
                part.work_done = walker.work
            found = min(found, self.space.completed(walker.schedule), key=rank)
        return found
