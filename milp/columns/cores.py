"""Proving a shop one core at a time. ``milp.columns.parts`` says what those are."""

import dataclasses
import math
from collections import deque
from contextlib import closing

from heuristics.budget import Budget
from heuristics.construct import complete
from milp import improve
from milp.columns.parts import Part, grow_core, independent_parts
from milp.columns.solve import prove
from milp.effort import allowed, work_for_hard_core
from milp.proofs import added_up
from milp.run import Run
from milp.side_search import SideSearch
from milp.tuning import Cores
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services


def solve_columns(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    Raises ``MemoryError`` if the proof needs more than the memory budget.
    """
    parts = independent_parts(run.instance, splits="independent parts" in run.rules)
    waiting = deque(sorted(parts, key=lambda part: len(part.jobs)))
    with closing(SideSearch(run)) as search:
        while waiting and not run.control.stopped:
            part = waiting.popleft()
            grow_core(run, part, search)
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


def _work_for_core(run: Run, part: Part, others: int) -> float:
    """Return the most work that the part's core may have, while so many other parts wait."""
    if not part.is_hard and part.core_size < len(part.jobs):
        return allowed(run, "easy core")
    return work_for_hard_core(run, others)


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
        super().__init__(instance, options, exact_instance=run.exact_instance, control=control)
        self._proof = proof

    def offer_bound(self, source: str, bound: float) -> None:
        super().offer_bound(source, bound)
        self._proof.pass_on(self.lower_bound)

    def discard_bounds(self, source: str) -> None:
        super().discard_bounds(source)
        self._proof.run.discard_bounds("cores")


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
    def has_own_thread(self) -> bool:
        return self._search.has_own_thread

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
        if core.proof.bound > self.part.proof.bound:
            proof = core.proof.about_jobs(self._jobs)
            self.part.proof = proof.about_machines(self.part.machines, run.instance.num_machines)
            run.offer_proof(added_up([part.proof for part in self._parts]))
        run.absorb(core)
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
