"""A walker: one schedule, and the compiled steps of local search that change it.

This is the Python interface to those steps. Its callers choose the temperature of the annealing,
and when to stop.
"""

import math

import numpy as np

from heuristics.space import Space
from heuristics.steps import Acceptance, take_steps
from heuristics.ties import NO_TIE_BREAK, TieBreak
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
    """Changes a schedule by steps of local search, and remembers the best that it has been.

    Args:
        space: Has the instance, and the jobs that must stay first on their machines.
        start: The schedule to begin with.
        key: Seeds its choices.
        control: Can stop it between any two steps.
        shop: Has the weights and due dates that guide it, if those are not the space's own.
        home: For each job, the machine that a move penalty holds it to, or -1.
        tie_break: If given, a move must win by this as well.
        factors: Samples of the jobs' times as multiples of the stated ones, by job and sample. The
            cost is then the mean over those.
    """

    def __init__(
        self,
        space: Space,
        start: Schedule,
        key: str,
        control: Control,
        *,
        shop: Shop | None = None,
        home: Ints | None = None,
        tie_break: TieBreak = NO_TIE_BREAK,
        factors: Floats | None = None,
    ) -> None:
        shop = shop or space.shop
        self.shop = shop
        tools = space.instance.tools
        self._flag = control.flag
        self._plan = make_plan(shop, start)
        self._walk = make_walk(shop, self._plan, key, is_makespan(space.instance))
        self._samples = None if factors is None else sample_plan(shop, self._plan, factors)
        self._tooling = make_tooling(shop, self._plan, tools) if tools else None
        self._home = np.full(len(shop.due), -1, np.int64) if home is None else home
        self._tie_break = tie_break
        # The last entry is for the plan's spare row, from which services come.
        fixed_lengths = [len(sequence) for sequence in encode(shop, space.fixed)]
        self._locked = np.array([*fixed_lengths, 0], np.int64)
        self.work = 0.0  # an estimate of the seconds spent, which reads no clock

    def take_steps(
        self,
        steps: int,
        temperature: float = 0.0,
        makespan_weight: float = 0.0,
        move_penalty: float = 0.0,
    ) -> int:
        """Take steps at one temperature, and return how many of them made a move.

        Moves are judged with two more costs: ``makespan_weight`` for each unit of time until each
        machine ends, and ``move_penalty`` for each job that is off its home machine.
        """
        plan = self._plan._replace(makespan_weight=makespan_weight)
        acceptance = Acceptance(
            temperature=temperature,
            move_penalty=move_penalty,
            home=self._home,
            locked=self._locked,
            tie_break=self._tie_break,
        )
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
            self.take_steps(0)  # This computes it.
        return float(self._walk.value[0])

    @property
    def mean_end(self) -> float:
        """The mean of the times at which the machines end, without any waits for tools."""
        length = self._plan.length
        return float(self._plan.at["time"][np.arange(len(length)), length].mean())

    @property
    def best_schedule(self) -> Schedule:
        """The schedule of least value so far."""
        return to_schedule(self._walk.best.jobs, self._walk.best.length)

    @property
    def best_value(self) -> float:
        """The least value so far, or inf before any call of ``take_steps``."""
        return float(self._walk.best.value[0])
