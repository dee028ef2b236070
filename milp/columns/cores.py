"""The method ``columns``: proving a shop piece by piece, with branch and price for each piece.

Where groups of machines share no job, each group is a *part*, and the parts' optima add up.

Within a part, lateness mostly comes from a crowd of jobs that are due early. Taking jobs out delays
no other, so a bound on the jobs that are due first, the *core*, holds for the whole part. A core is
far easier to prove. It grows until its bound meets the best schedule, or it is the whole part.

*Work* is counted in nominal seconds, and not by the clock.

A *service* is maintenance that restores a machine's full performance.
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
from milp.effort import work_allowed, work_for_hard_core
from milp.proofs import NO_PROOF, Proof, added_up
from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.side_search import SideSearch
from milp.tuning import Cores
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearcore.objective import costs_by_job
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services


def solve_columns(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    The parts take turns, smallest first, and each turn tries one core. Raises ``MemoryError`` if
    the proof needs more than the memory budget.
    """
    parts = independent_parts(run.instance, may_split="independent parts" in run.rules)
    waiting = deque(sorted(parts, key=lambda part: len(part.jobs)))
    with closing(SideSearch(run)) as search:
        while waiting and not run.control.stopped:
            part = waiting.popleft()
            part.core_size = _next_core_size(run, part, search)
            if part.core_size == run.instance.num_jobs:
                prove(run, search)
                return
            work = _work_for_core(run, part, others=len(waiting))
            part.is_core_done = _CoreProof(run, parts, part, search).attempt(work)
            part.is_hard |= not part.is_core_done
            if not part.is_core_done or part.core_size < len(part.jobs):
                waiting.append(part)
            if len(parts) > 1:
                waiting = deque(each for each in waiting if not each.is_proved(run))


@dataclasses.dataclass(eq=False)
class Part:
    """Some machines, all the jobs that they can run, by due date, and how far their proof is."""

    machines: list[int]
    jobs: list[int]
    bound: float = 0.0
    proof: Proof = NO_PROOF  # the best of its cores', in a certified run
    core_size: int = 0  # of the last core that was tried
    is_core_done: bool = False  # That core's proof ran to its end.
    is_hard: bool = False  # Only a core with all the jobs that matter is still worth trying.

    def cost(self, known: Evaluation) -> float:
        """Return what the part's jobs cost in a schedule of the whole shop."""
        return float(costs_by_job(known)[self.jobs].sum())

    def is_proved(self, run: Run) -> bool:
        """Return whether the part's bound meets its cost in the run's best schedule."""
        assert run.best is not None
        return self.bound >= self.cost(run.best) * (1 - OPTIMALITY_GAP)

    def core(self, instance: Instance, size: int) -> Instance:
        """Return the shop that has only the part's machines and its first ``size`` jobs."""
        return instance.subset(self.jobs[:size]).on_machines(self.machines)

    def core_schedule(self, schedule: Schedule, size: int) -> Schedule:
        """Return a schedule of the whole shop, cut down and renumbered for the core of a size."""
        kept = schedule.renumbered({job: place for place, job in enumerate(self.jobs[:size])})
        return Schedule((kept[machine] for machine in self.machines), kept.services)


def whole_shop_as_part(instance: Instance) -> Part:
    """Return the part that has all machines and all jobs. The jobs of weight 0 come last."""
    by_due_date = np.lexsort((instance.due, instance.weights == 0))
    return Part(list(range(instance.num_machines)), by_due_date.tolist())


def independent_parts(instance: Instance, may_split: bool) -> list[Part]:
    """Return the groups of machines that share no job with the others, or else the whole shop."""
    whole = whole_shop_as_part(instance)
    if not may_split or instance.eligible.all(axis=1).any():
        return [whole]
    by_due_date = np.array(whole.jobs)
    eligible = instance.eligible[by_due_date]
    parts = []
    is_left = np.ones(instance.num_jobs, bool)
    while is_left.any():
        # From one job's machines, follow shared jobs to more machines until none is new.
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


def _next_core_size(run: Run, part: Part, search: SideSearch) -> int:
    """Return how many jobs the part's next core should have.

    This may run ``search`` for a while, and marks the part as hard if the core has long sequences.
    """
    assert run.best is not None
    count = len(part.jobs)
    is_mostly_late = 2 * np.count_nonzero(run.best.tardiness[part.jobs]) > count
    is_all_needed = count <= Cores.FEW_JOBS or (is_mostly_late and part.core_size == 0)
    if is_all_needed or "cores" not in run.rules or _is_quick_to_prove(run.instance):
        return count
    # A poor schedule has late jobs everywhere, and so says little about which ones matter.
    search.warm_up(work_allowed(run, "search before cores"))
    cost = part.cost(run.best)
    size = _size_that_costs(run.best, part, part.bound + Cores.SHARE_OF_GAP * (cost - part.bound))
    size = max(size, math.ceil(part.core_size * (Cores.GROWTH if part.is_core_done else 1)))
    part.is_hard |= has_long_sequences(make_shop(part.core(run.instance, size)))
    if part.is_hard:
        jobs_that_matter = _size_that_costs(run.best, part, Cores.HARD_SHARE_OF_COST * cost)
        # The jobs just after the last late one still crowd those before them.
        size = max(size, math.ceil(Cores.HARD_GROWTH * jobs_that_matter))
    return count if size > Cores.NEARLY_ALL * count else size


def _is_quick_to_prove(instance: Instance) -> bool:
    """Return whether sequences are short, and most jobs are far quicker on some machines.

    The LP of such a shop is nearly exact, and solving it takes less than choosing a core.
    """
    if instance.num_jobs > Cores.SHORT_SEQUENCE * instance.num_machines:
        return False
    times = np.where(instance.eligible, instance.processing, np.nan)
    has_quick_machine = np.nanmedian(times, axis=1) > Cores.FAR_QUICKER * np.nanmin(times, axis=1)
    return bool(has_quick_machine.mean() > 0.5)


def _size_that_costs(known: Evaluation, part: Part, cost: float) -> int:
    """Return the fewest of the part's first jobs that cost so much without the other jobs.

    They keep their order in the ``known`` schedule, so no smaller core could prove that cost.
    """

    def costs_enough(size: int) -> bool:
        """Return whether the known schedule, cut down to a core of this size, reaches the cost."""
        core = part.core(known.instance, size)
        return evaluate(core, part.core_schedule(known.schedule, size)).value >= cost

    return bisect.bisect(range(len(part.jobs)), False, lo=1, key=costs_enough)


def _work_for_core(run: Run, part: Part, others: int) -> float:
    """Return the most work that the part's core may have, while so many other parts wait."""
    if not part.is_hard and part.core_size < len(part.jobs):
        return work_allowed(run, "easy core")
    return work_for_hard_core(run, others)


class _CoreRun(Run):
    """The solve of one core, which passes each of its bounds on to the run of the whole shop."""

    def __init__(
        self, proof: "_CoreProof", instance: Instance, control: Control, work: float
    ) -> None:
        """Set up the solve of the core's ``instance``, with steps sized for so much ``work``."""
        run = proof.run
        share = len(proof.part.jobs) / run.instance.num_jobs
        # Its steps are sized by a time limit, of which a proof can expect about half.
        time_limit = min(share * run.options.time_limit, 2 * work)
        options = dataclasses.replace(run.options, time_limit=time_limit)
        super().__init__(instance, options, may_round_up=run.may_round_up, control=control)
        self._core_proof = proof

    def offer_bound(self, source: str, bound: float) -> None:
        """Record a bound on the core, and pass the core's best bound on to the whole shop."""
        super().offer_bound(source, bound)
        self._core_proof.pass_on(self.lower_bound)

    def discard_bounds(self, source: str) -> None:
        """Void a faulty source's bounds, and with them all that cores gave the whole shop."""
        super().discard_bounds(source)
        self._core_proof.run.discard_bounds("cores")


class _CoreProof:
    """One attempt on a part's present core. Meanwhile, local search goes on in the whole shop.

    It stands in for that search in the core's proof, so that it can translate its schedules.
    """

    def __init__(self, run: Run, parts: list[Part], part: Part, search: SideSearch) -> None:
        """Prepare an attempt on ``part``, one of the ``parts`` whose bounds add up in ``run``."""
        self.run = run
        self.part = part
        self._parts = parts
        self._search = search
        self._jobs = part.jobs[: part.core_size]
        self._last_shared: Evaluation | None = None

    def attempt(self, work: float) -> bool:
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
                    improve.offer_search(
                        core, Budget(steps, work_allowed(core, "search in a core"))
                    )
                prove(core, self)
            finally:
                self._hand_over_proof(core)
                run.absorb(core)
                self._hand_over_schedule(core)
        return control.reason != "time limit"

    @property
    def has_own_thread(self) -> bool:
        """Whether the whole shop's search is using one of the run's threads."""
        return self._search.has_own_thread

    def give_turn(self, at_root: bool) -> None:
        """Give the whole shop's search its turn, and let the core learn what that finds."""
        self._search.give_turn(at_root)
        self._share_best()

    def pass_on(self, bound: float) -> None:
        """Offer the whole run a bound on this part, added to those on the others."""
        self.part.bound = max(self.part.bound, bound)
        total = math.fsum(part.bound for part in self._parts)
        self.run.offer_bound("cores", total)

    def _share_best(self) -> None:
        """Offer the core its share of the whole shop's best schedule, if that is new."""
        best = self.run.best
        if best is not None and best is not self._last_shared:
            self._last_shared = best
            self._core.offer_schedule(self.part.core_schedule(best.schedule, len(self._jobs)))

    def _hand_over_proof(self, core: Run) -> None:
        """Make the core's proof the part's, if it is better, and offer the sum over all parts."""
        if core.proof.bound > self.part.proof.bound:
            proof = core.proof.about_jobs(self._jobs)
            num_machines = self.run.instance.num_machines
            self.part.proof = proof.about_machines(self.part.machines, num_machines)
            self.run.offer_proof(added_up([part.proof for part in self._parts]))

    def _hand_over_schedule(self, core: Run) -> None:
        """Offer the whole run its best schedule, with the core's best on the part's machines.

        The part's other jobs are inserted where they add least.
        """
        run = self.run
        best = run.best
        assert best is not None
        assert core.best is not None
        found = core.best.schedule.renumbered(dict(enumerate(self._jobs)))
        sequences = list(best.schedule)
        for machine, jobs in zip(self.part.machines, found, strict=True):
            sequences[machine] = jobs
        services = found.services | best.schedule.services.difference(self.part.jobs)
        whole = complete(run.space.shop, Schedule(sequences, services), run.control.flag)
        whole = with_sure_services(run.instance, whole)
        if run.options.may_search and len(self._jobs) < len(self.part.jobs):
            improve.offer_polished(run, whole)
        else:
            run.offer_schedule(whole)
