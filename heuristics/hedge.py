"""Local search for the least expected total."""

import math
from collections import deque

import numpy as np

from heuristics.risk import even_samples, sampled_plan
from heuristics.sampled_moves import take_sampled_moves
from heuristics.search import Cooling, Walker
from heuristics.steady import away, with_machines_matched
from heuristics.walk import Climate, Walk, make_walk
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.plan import Plan, to_schedule
from wearcore.kernels.sampled import sampled_shop
from wearcore.kernels.shop import Shop
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services
from wearcore.streams import uniforms

# Each cooling has new samples, so that none is learnt by heart. More then choose between them.
_SAMPLES, _FINE_SAMPLES, _TRIAL_SAMPLES, _MOST_TIMES = 128, 1024, 4096, 2**21
_STEPS_A_PAIR, _CYCLE_STEPS_A_PAIR = 100, 4.0
# As shares of a typical job's weighted time.
_HOT, _WARM, _COLD, _FROZEN, _TOLLS = 0.15, 0.03, 0.003, 0.0005, (0.003, 0.01, 0.03, 0.1, 0.3, 1, 5)
_LAST_SHARE, _STEADYING_SHARE = 0.15, 0.2


class Hedger(Walker):
    """The ``fixed`` jobs stay first, with their services. Their times vary too."""

    _make_shop = staticmethod(sampled_shop)
    _with_services = staticmethod(with_forced_services)

    def __init__(
        self,
        start: Evaluation,
        fixed: Schedule,
        variation: float,
        seed: int,
        control: Control,
        seconds: float,
        iterations: int | None = None,
    ) -> None:
        jobs = start.instance.num_jobs
        self._fixed, self._variation, self._toll = fixed, variation, 0.0
        self._locked = np.array(
            [len(run) + len(fixed.services & {*run}) for run in fixed], np.int64
        )
        self._most = max(_SAMPLES, 2 ** int(math.log2(_MOST_TIMES / jobs)))
        trial = min(_TRIAL_SAMPLES, self._most)
        self._trial = even_samples(jobs, trial, variation, f"hedge/{seed}")
        self._count, self._samples = _SAMPLES, self._trial
        self._usual = np.full(jobs, -1, np.int64)
        steps = _STEPS_A_PAIR * jobs**2 if iterations is None else iterations
        super().__init__(start, steps, f"hedge/{seed}", control, seconds)

    def cost(self, known: Evaluation) -> float:
        plan = sampled_plan(self.shop, known.schedule, self._trial)
        return float(plan.cost_before[np.arange(len(plan.length)), plan.length].sum())

    def offer(self, schedule: Schedule) -> None:
        deque(self._report(schedule), maxlen=0)

    def search(self, steadies: bool) -> None:
        """If it ``steadies`` afterwards, a share of the budget is left for that."""
        end, pairs = 1 - _STEADYING_SHARE * steadies, len(self._usual) ** 2
        while self.goes_on(end - _LAST_SHARE):
            heat = _WARM * (_HOT / _WARM) ** uniforms(self.next_key(), 1).item()
            steps = min(_CYCLE_STEPS_A_PAIR * pairs, self._iterations / 4)
            cooling = Cooling(
                heat, _COLD, 0, 0, steps, min(end - _LAST_SHARE, self._progress + 0.3)
            )
            deque(self.cool(self.best.schedule, cooling), maxlen=0)
        self._count = min(_FINE_SAMPLES, self._most)
        deque(self.cool(self.best.schedule, Cooling(2 * _COLD, _FROZEN, 0, 0, until=end)), maxlen=0)
        self._drop_idle_services()

    def steady(self, plans: list[Evaluation], usual: Ints, leeway: float) -> Evaluation:
        """Within ``leeway`` of the least cost, a plan with few jobs off their ``usual`` machine."""
        most, self._usual = self.least + leeway, usual

        def rank(known: Evaluation) -> tuple[bool, int, float]:
            return (cost := self.cost(known)) > most, away(known.machine, usual), cost

        matched = [] if any(self._fixed) else [with_machines_matched(self.best, usual)]
        found = min(*plans, *matched, self.best, key=rank)
        for toll in _TOLLS if leeway else ():
            self._toll, until = toll * self.unit, self._progress + _STEADYING_SHARE / len(_TOLLS)
            plan, walk = self._begin(self.shop, found.schedule)
            deque(
                self._anneal(self.shop, plan, walk, Cooling(_COLD, _FROZEN, 0, 0, until=until)), 0
            )
            schedule = self._with_services(self._instance, to_schedule(plan.jobs, plan.length))
            found = min(found, evaluate(self._instance, schedule), key=rank)
        return found

    def _drop_idle_services(self) -> None:
        fixed = {job for jobs in self._fixed for job in jobs}
        for job in sorted(self.best.schedule.services - fixed):
            if self._control.stopped:
                return
            fewer = Schedule(self.best.schedule, self.best.schedule.services - {job})
            if self._with_services(self._instance, fewer) == fewer:
                known = evaluate(self._instance, fewer)
                if (cost := self.cost(known)) <= self.least:
                    self.best, self.least = known, cost

    def _begin(self, shop: Shop, schedule: Schedule) -> tuple[Plan, Walk]:
        key = self.next_key()
        self._samples = even_samples(len(self._usual), self._count, self._variation, key)
        plan = sampled_plan(shop, schedule, self._samples)
        return plan, make_walk(self._instance, plan, key)._replace(usual=self._usual)

    def _take(
        self, shop: Shop, plan: Plan, walk: Walk, moves: int, rebuilds: int, climate: Climate
    ) -> None:
        climate, flag = climate._replace(toll=self._toll), self._control.flag
        take_sampled_moves(shop, plan, walk, self._samples, self._locked, moves, climate, flag)
