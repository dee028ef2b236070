"""Proving a shop piece by piece: its independent parts, and in each part the jobs that matter.

Where groups of machines share no job, each group is a *part*, and the parts' optima add up.

Within a part, lateness mostly comes from a crowd of jobs that are due early. Taking jobs out delays
no other, so a bound on the jobs that are due first, the *core*, holds for the whole part. A core is
far easier to prove. It grows until its bound meets the best schedule, or it is the whole part.
"""

import bisect
import dataclasses
import math
from collections import deque
from contextlib import closing

import numpy as np

from heuristics.budget import Budget
from heuristics.construct import complete
from milp import improve
from milp.columns.solve import has_long_sequences, prove
from milp.effort import allowed
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.side_search import SideSearch
from milp.tuning import Cores
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services


@dataclasses.dataclass(eq=False)
class Part:
    """Some machines, and all the jobs that they can run, by due date."""

    machines: list[int]
    jobs: list[int]
    bound: float = 0.0
    core_size: int = 0  # of the last core that was tried
    is_core_done: bool = False  # Its proof ran to its end.
    is_hard: bool = False  # Only a core with all the jobs that matter is worth trying now.

    def cost(self, known: Evaluation) -> float:
        """Return what the part's jobs cost in a schedule of the whole shop."""
        return float(known.instance.weights[self.jobs] @ known.tardiness[self.jobs])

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


def solve_columns(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    Raises ``MemoryError`` if the proof needs more than the memory budget.
    """
    parts = independent_parts(run.instance, splits="independent parts" in run.rules)
    waiting = deque(sorted(parts, key=lambda part: len(part.jobs)))
    with closing(SideSearch(run)) as search:
        while waiting and not run.control.stopped:
            part = waiting.popleft()
            _grow_core(run, part, search)
            if part.core_size == run.instance.num_jobs:
                prove(run, search)
                return
            work = _work_for_core(run, part, others=len(waiting))
            part.is_core_done = _CoreProof(run, parts, part, search).take(work)
            part.is_hard |= not part.is_core_done
            if not part.is_core_done or part.core_size < len(part.jobs):
                waiting.append(part)
            if len(parts) > 1:
                waiting = deque(each for each in waiting if not each.is_proved(run))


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


def _grow_core(run: Run, part: Part, search: SideSearch) -> None:
    """Choose the part's next core."""
    assert run.best is not None
    count = len(part.jobs)
    is_mostly_late = 2 * np.count_nonzero(run.best.tardiness[part.jobs]) > count
    is_all_needed = count <= Cores.FEW_JOBS or (is_mostly_late and part.core_size == 0)
    if is_all_needed or "cores" not in run.rules:
        part.core_size = count
        return
    # A poor schedule has late jobs everywhere, and so says little about which ones matter.
    search.warm_up(allowed(run, "search before cores"))
    cost = part.cost(run.best)
    size = _size_that_costs(run.best, part, part.bound + Cores.SHARE_OF_GAP * (cost - part.bound))
    size = max(size, math.ceil(part.core_size * (Cores.GROWTH if part.is_core_done else 1)))
    part.is_hard |= has_long_sequences(run.instance, size, len(part.machines))
    if part.is_hard:
        # The jobs just after the last late one still crowd those before them.
        size = max(size, math.ceil(Cores.MARGIN * _size_that_costs(run.best, part, 0.999 * cost)))
    part.core_size = count if size > Cores.NEARLY_ALL * count else size


def _size_that_costs(known: Evaluation, part: Part, cost: float) -> int:
    """Return the fewest of the part's first jobs that cost so much without the other jobs.

    They keep their order in ``known``, so no smaller core could prove that cost.
    """

    def costs_enough(size: int) -> bool:
        core = part.core(known.instance, size)
        return evaluate(core, part.restrict(known.schedule, size)).total_tardiness >= cost

    return bisect.bisect(range(len(part.jobs)), False, lo=1, key=costs_enough)


def _work_for_core(run: Run, part: Part, others: int) -> float:
    """Return the most work that the part's core may have, while so many other parts wait."""
    if not part.is_hard and part.core_size < len(part.jobs):
        return allowed(run, "easy core")
    if others == 0:
        return math.inf
    # Local search is likely to take over half of what is left.
    left = max(run.options.time_limit - run.control.work, allowed(run, "easy core"))
    return 0.45 * left / (others + 1)


class _CoreRun(Run):
    """The solve of one core, which passes each of its bounds on."""

    def __init__(
        self, proof: "_CoreProof", instance: Instance, control: Control, work: float
    ) -> None:
        run = proof.run
        share = len(proof.part.jobs) / run.instance.num_jobs
        # Its steps are sized by a time limit, of which a proof can expect about half.
        time_limit = min(share * run.options.time_limit, 2 * work)
        options = dataclasses.replace(run.options, time_limit=time_limit)
        # With changeovers, the checker rounds a bound up only if all jobs' data are whole.
        is_exact = run.exact_instance and not (options.certify and run.instance.changeovers)
        super().__init__(instance, options, exact_instance=is_exact, control=control)
        self._proof = proof

    def offer_bound(self, source: str, bound: float) -> None:
        super().offer_bound(source, bound)
        self._proof.pass_on(self.lower_bound)


class _CoreProof:
    """One attempt on a part's present core. Meanwhile, local search goes on in the whole shop."""

    def __init__(self, run: Run, parts: list[Part], part: Part, search: SideSearch) -> None:
        self.run = run
        self.part = part
        self._parts = parts
        self._search = search
        self._jobs = part.jobs[: part.core_size]
        self._shared: Evaluation | None = None

    def take(self, work: float) -> bool:
        """Try to prove the core within so much work. Return whether it ended before that."""
        run = self.run
        run.count("cores")
        run.phase = "lower bound"
        instance = self.part.core(run.instance, len(self._jobs))
        with run.control.subtask(work) as control:
            self._core = core = _CoreRun(self, instance, control, work)
            self._share_best()
            try:
                if run.options.may_search:
                    steps = Cores.SEARCH_STEPS_PER_PAIR * instance.num_jobs**2
                    improve.offer_search(core, Budget(steps, allowed(core, "search in a core")))
                prove(core, self)
            finally:
                self._report(core)
        return control.reason != "time limit"

    @property
    def has_own_core(self) -> bool:
        return self._search.has_own_core

    def attend(self, at_root: bool) -> None:
        """Give the whole shop's search its turn, and let the core learn what that finds."""
        self._search.attend(at_root)
        self._share_best()

    def pass_on(self, bound: float) -> None:
        """Offer the whole run a bound on this part, added to those on the others."""
        self.part.bound = max(self.part.bound, bound)
        total = math.fsum(part.bound for part in self._parts)
        self.run.offer_bound("cores", total)

    def _share_best(self) -> None:
        best = self.run.best
        if best is not None and best is not self._shared:
            self._shared = best
            self._core.offer_schedule(self.part.restrict(best.schedule, len(self._jobs)))

    def _report(self, core: Run) -> None:
        """Hand the core's proof, counts and best schedule to the whole run."""
        run = self.run
        bound, proof = core.certified
        run.offer_proof(bound, proof | {"jobs": [self._jobs[job] for job in proof["jobs"]]})
        run.warnings += core.warnings
        for name, count in core.statistics.items():
            run.count(name, count)
        best = run.best
        assert best is not None
        assert core.best is not None
        found = core.best.schedule.renumbered(dict(enumerate(self._jobs)))
        sequences = list(best.schedule)
        for machine, jobs in zip(self.part.machines, found, strict=True):
            sequences[machine] = jobs
        services = found.services | best.schedule.services.difference(self.part.jobs)
        whole = complete(make_shop(run.instance), Schedule(sequences, services), run.control.flag)
        whole = with_sure_services(run.instance, whole)
        if run.options.may_search and len(self._jobs) < len(self.part.jobs):
            improve.offer_polished(run, whole)
        else:
            run.offer_schedule(whole)
