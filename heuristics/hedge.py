"""Hedging: local search for the least expected weighted tardiness, when the jobs' times vary.

The expectation is a mean over *samples*, each of which multiplies every job's time by a random
factor. Each cooling of the annealing draws new samples, so that the schedule is not fitted to any
one set. A larger, fixed set judges between the coolings' outcomes.

A *service* is maintenance that restores a machine's full performance.
"""

import math

from heuristics.budget import Budget
from heuristics.parameters import Parameters
from heuristics.replanning import count_moved, with_machines_matched
from heuristics.risk import stratified_factors
from heuristics.search import Cooling, Search
from heuristics.space import Space
from heuristics.tidy import drop_idle_services
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.schedule import Schedule

# The numbers of samples: in each of the coarse coolings, in the fine one after them, and to judge.
_COARSE_COOLINGS = 5
_COARSE_SAMPLES = 128
_FINE_SAMPLES = 1024
_JUDGING_SAMPLES = 4096
# A large instance gets fewer, so that samples times jobs stay within this.
_MOST_SAMPLED_TIMES = 2**21
# Shares of the budget: for the fine cooling, and for staying close to an earlier plan.
_FINE_SHARE = 0.15
_STAYING_CLOSE_SHARE = 0.2
# The penalties to try for each job that is off its home machine, in units of temperature.
_MOVE_PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 5)


class Hedger(Search):
    """A search whose cost is the mean weighted tardiness over samples of the jobs' times.

    The ``variation`` is a time's standard deviation over its mean. The ``fixed`` jobs stay first,
    with their services, and their times vary too.
    """

    def __init__(
        self, start: Evaluation, fixed: Schedule, variation: float, seed: int, control: Control
    ) -> None:
        jobs = start.instance.num_jobs
        key = f"hedge/{seed}"
        self._variation = variation
        # The number of samples must be a power of two.
        self._most_samples = max(_COARSE_SAMPLES, 2 ** int(math.log2(_MOST_SAMPLED_TIMES / jobs)))
        self._sample_count = _COARSE_SAMPLES
        judging_count = min(_JUDGING_SAMPLES, self._most_samples)
        self._judging_factors = stratified_factors(jobs, judging_count, variation, key)
        super().__init__(start, key, control, Space(start.instance, fixed, is_coupled=True))

    def make_walker(self, start: Schedule, home: Ints | None = None) -> Walker:
        """Return a walker from this schedule with new samples, and any home machines for jobs."""
        key = self.next_key()
        jobs = self.instance.num_jobs
        factors = stratified_factors(jobs, self._sample_count, self._variation, key)
        return Walker(self.space, start, key, self.control, home=home, factors=factors)

    def cost(self, known: Evaluation) -> float:
        """Return a schedule's mean weighted tardiness over the samples that judge."""
        factors = self._judging_factors
        return Walker(self.space, known.schedule, "", self.control, factors=factors).value

    def hedge(self, budget: Budget, stays_close: bool) -> None:
        """Improve ``best`` by several coolings on few samples, and a last, cold one on many.

        ``stays_close`` says that the caller will then bring the plan closer to an earlier one, so
        a share of the budget is left for that.
        """
        coarse_share = 1 - _FINE_SHARE
        if stays_close:
            coarse_share -= _STAYING_CLOSE_SHARE
        coarse = Cooling(Parameters.warm * 3, Parameters.cold)
        for _ in range(_COARSE_COOLINGS):
            self._cool_best(coarse, budget.part(coarse_share / _COARSE_COOLINGS))
        self._sample_count = min(_FINE_SAMPLES, self._most_samples)
        fine = Cooling(2 * Parameters.cold, Parameters.cold / 4)
        self._cool_best(fine, budget.part(_FINE_SHARE))
        self.best = drop_idle_services(self.space, self.best, self.cost, self.control)
        self.best_cost = self.cost(self.best)

    def _cool_best(self, cooling: Cooling, budget: Budget) -> None:
        """Run one cooling from the best schedule to its end, and keep any improvement."""
        for _ in self.cool(self.best.schedule, cooling, budget):
            pass

    def stay_close(
        self, plans: list[Evaluation], home: Ints, leeway: float, budget: Budget
    ) -> Evaluation:
        """Return a plan that costs at most ``leeway`` more than the best, and moves few jobs.

        A job has moved if it is off its ``home`` machine, which is -1 for a job that has none. The
        given ``plans`` are candidates, and so are the outcomes of annealing under ever higher
        penalties for moved jobs.
        """
        most_cost = self.best_cost + leeway

        def rank(known: Evaluation) -> tuple[bool, int, float]:
            """Return a key that puts cheap enough plans first, then fewer moves, then less cost."""
            cost = self.cost(known)
            return cost > most_cost, count_moved(known.machine, home), cost

        matched = [] if any(self.space.fixed) else [with_machines_matched(self.best, home)]
        found = min(*plans, *matched, self.best, key=rank)
        if not leeway:
            return found
        for penalty in _MOVE_PENALTIES:
            part = budget.part(_STAYING_CLOSE_SHARE / len(_MOVE_PENALTIES))
            found = min(found, self._cool_with_penalty(found, home, penalty, part), key=rank)
        return found

    def _cool_with_penalty(
        self, start: Evaluation, home: Ints, penalty: float, budget: Budget
    ) -> Evaluation:
        """Return where a cold annealing ends, if each job off its home machine costs a penalty."""
        walker = self.make_walker(start.schedule, home)
        steps = len(home)
        while budget.used < 1 and not self.control.stopped:
            unit = self.temperature_unit
            temperature = Parameters.cold * (1 - budget.used) * unit
            walker.take_steps(steps, temperature, move_penalty=penalty * unit)
            budget.steps_done += steps
            budget.work_done = walker.work
        return self.space.evaluate_with_services(walker.schedule)
