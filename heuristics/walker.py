"""The Python face of the search's kernels: one plan, and the steps that change it."""

import math

import numpy as np

from heuristics.space import Space
from heuristics.steps import Acceptance, take_steps
from heuristics.ties import NO_TIES, Ties
from heuristics.walk import make_walk
from wearcore.arrays import Floats, Ints
from wearcore.control import Control
from wearcore.kernels.plan import make_plan, to_schedule
from wearcore.kernels.sampled import sample_plan
from wearcore.kernels.shop import Shop, encode
from wearcore.kernels.tools import make_tooling
from wearcore.objective import is_makespan
from wearcore.schedule import Schedule
from wearcore.work import PYTHON_STEP


class Walker:
    """Changes a plan by steps of local search, and remembers the best that it has been.

    Args:
        key: Seeds its choices.
        shop: Has the costs that guide it, if those are not the space's own.
        usual: For each job, the machine that a move penalty holds it to, or -1.
        ties: If given, a move must win by these as well.
        factors: Samples of the jobs' times, as multiples. The cost is then the mean over those.
    """

    def __init__(
        self,
        space: Space,
        start: Schedule,
        key: str,
        control: Control,
        *,
        shop: Shop | None = None,
        usual: Ints | None = None,
        ties: Ties = NO_TIES,
        factors: Floats | None = None,
    ) -> None:
        self.shop = shop = shop or space.shop
        tools = space.instance.tools
        self._flag = control.flag
        self._plan = make_plan(shop, start)
        self._walk = make_walk(shop, self._plan, key, is_makespan(space.instance))
        self._samples = None if factors is None else sample_plan(shop, self._plan, factors)
        self._tooling = make_tooling(shop, self._plan, tools) if tools else None
        self._usual = np.full(len(shop.due), -1, np.int64) if usual is None else usual
        self._ties = ties
        self._locked = np.array([*map(len, encode(shop, space.fixed)), 0], np.int64)
        self.work = 0.0  # in nominal seconds

    def take_steps(
        self,
        steps: int,
        temperature: float = 0.0,
        makespan_weight: float = 0.0,
        move_penalty: float = 0.0,
    ) -> int:
        """Take steps, and return how many of them made a move."""
        plan = self._plan._replace(makespan_weight=makespan_weight)
        acceptance = Acceptance(temperature, move_penalty, self._usual, self._locked, self._ties)
        moves, work = take_steps(
            self.shop, plan, self._walk, acceptance, self._samples, self._tooling, steps, self._flag
        )
        self.work += (work + PYTHON_STEP // 2) / 1e9
        return moves

    @property
    def schedule(self) -> Schedule:
        """The present schedule. Like ``best_schedule``, it lacks the services that are forced."""
        return to_schedule(self._plan.jobs, self._plan.length)

    @property
    def machines(self) -> Ints:
        """Each job's present machine."""
        return self._walk.machine_of

    @property
    def value(self) -> float:
        """The present value of the objective, or its mean over the samples."""
        if self._walk.value[0] == math.inf:
            self.take_steps(0)
        return float(self._walk.value[0])

    @property
    def mean_end(self) -> float:
        """The mean of the times at which the machines now end, without any waits for tools."""
        length = self._plan.length
        return float(self._plan.at["time"][np.arange(len(length)), length].mean())

    @property
    def best_schedule(self) -> Schedule:
        return to_schedule(self._walk.best.jobs, self._walk.best.length)

    @property
    def best_value(self) -> float:
        return float(self._walk.best.value[0])
