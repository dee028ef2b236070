"""Choosing the pieces of a shop to prove: its independent parts, and in each the jobs that matter.

Where groups of machines share no job, each group is a *part*, and the parts' optima add up.

Within a part, lateness mostly comes from a crowd of jobs that are due early. Taking jobs out delays
no other, so a bound on the jobs that are due first, the *core*, holds for the whole part. A core is
far easier to prove. It grows until its bound meets the best schedule, or it is the whole part.
"""

import bisect
import dataclasses
import math

import numpy as np

from milp.columns.solve import has_long_sequences
from milp.effort import allowed
from milp.proofs import NO_PROOF, Proof
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.side_search import SideSearch
from milp.tuning import Cores
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearcore.objective import costs_by_job
from wearcore.schedule import Schedule


@dataclasses.dataclass(eq=False)
class Part:
    """Some machines, and all the jobs that they can run, by due date."""

    machines: list[int]
    jobs: list[int]
    bound: float = 0.0
    proof: Proof = NO_PROOF  # the best of its cores', in a certified run
    core_size: int = 0  # of the last core that was tried
    is_core_done: bool = False  # Its proof ran to its end.
    is_hard: bool = False  # Only a core with all the jobs that matter is worth trying now.

    def cost(self, known: Evaluation) -> float:
        """Return what the part's jobs cost in a schedule of the whole shop."""
        return float(costs_by_job(known)[self.jobs].sum())

    def is_proved(self, run: Run) -> bool:
        """Return whether the part's bound meets its cost in the run's best schedule."""
        assert run.best is not None
        return self.bound >= self.cost(run.best) * (1 - OPTIMALITY_GAP)

    def core(self, instance: Instance, size: int) -> Instance:
        """Return the shop that has only the part's machines and its first jobs."""
        return instance.subset(self.jobs[:size]).on_machines(self.machines)

    def restrict(self, schedule: Schedule, size: int) -> Schedule:
        """Return a schedule of the whole shop as one of the part's first jobs."""
        kept = schedule.renumbered({job: place for place, job in enumerate(self.jobs[:size])})
        return Schedule((kept[machine] for machine in self.machines), kept.services)


def independent_parts(instance: Instance, splits: bool) -> list[Part]:
    """Return the groups of machines that share no job with the others, or else the whole shop."""
    # Jobs that cost nothing come last.
    by_due_date = np.lexsort((instance.due, instance.weights == 0))
    eligible = instance.eligible[by_due_date]
    if not splits or eligible.all(axis=1).any():
        return [Part(list(range(instance.num_machines)), by_due_date.tolist())]
    parts = []
    is_left = np.ones(instance.num_jobs, bool)
    while is_left.any():
        machines = eligible[is_left.argmax()]
        while True:
            jobs = eligible[:, machines].any(axis=1)
            reached = eligible[jobs].any(axis=0)
            if (reached == machines).all():
                break
            machines = reached
        parts.append(Part(np.flatnonzero(machines).tolist(), by_due_date[jobs].tolist()))
        is_left &= ~jobs
    return parts


def grow_core(run: Run, part: Part, search: SideSearch) -> None:
    """Choose the part's next core."""
    assert run.best is not None
    count = len(part.jobs)
    is_mostly_late = 2 * np.count_nonzero(run.best.tardiness[part.jobs]) > count
    is_all_needed = count <= Cores.FEW_JOBS or (is_mostly_late and part.core_size == 0)
    if is_all_needed or "cores" not in run.rules or _is_quick_to_prove(run.instance):
        part.core_size = count
        return
    # A poor schedule has late jobs everywhere, and so says little about which ones matter.
    search.warm_up(allowed(run, "search before cores"))
    cost = part.cost(run.best)
    size = _size_that_costs(run.best, part, part.bound + Cores.SHARE_OF_GAP * (cost - part.bound))
    size = max(size, math.ceil(part.core_size * (Cores.GROWTH if part.is_core_done else 1)))
    part.is_hard |= has_long_sequences(make_shop(part.core(run.instance, size)))
    if part.is_hard:
        # The jobs just after the last late one still crowd those before them.
        size = max(size, math.ceil(Cores.MARGIN * _size_that_costs(run.best, part, 0.999 * cost)))
    part.core_size = count if size > Cores.NEARLY_ALL * count else size


def _is_quick_to_prove(instance: Instance) -> bool:
    """Return whether sequences are short, and most jobs are far quicker on some machines.

    The LP of such a shop is nearly exact, and solving it takes less than choosing a core.
    """
    if instance.num_jobs > Cores.SHORT_SEQUENCE * instance.num_machines:
        return False
    times = np.where(instance.eligible, instance.processing, np.nan)
    has_favourites = np.nanmedian(times, axis=1) > Cores.FAR_QUICKER * np.nanmin(times, axis=1)
    return bool(has_favourites.mean() > 0.5)


def _size_that_costs(known: Evaluation, part: Part, cost: float) -> int:
    """Return the fewest of the part's first jobs that cost so much without the other jobs.

    They keep their order in ``known``, so no smaller core could prove that cost.
    """

    def costs_enough(size: int) -> bool:
        core = part.core(known.instance, size)
        return evaluate(core, part.restrict(known.schedule, size)).value >= cost

    return bisect.bisect(range(len(part.jobs)), False, lo=1, key=costs_enough)
