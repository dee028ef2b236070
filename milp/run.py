"""The state of one solve: the best schedule and the best bound that any step has offered."""

import math
import threading
import warnings

from heuristics.space import Space
from milp.needs import valid_rules
from milp.options import Options
from milp.proofs import NO_PROOF, Proof
from milp.result import OPTIMALITY_GAP, Progress, relative_gap
from wearcore.control import Control, StopReason
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.objective import is_makespan
from wearcore.schedule import ScheduleLike

DISCARDED = "a lower bound was discarded"


class Run:
    """Methods offer schedules and bounds here; it stops them once the two meet.

    ``sunk`` is the value of the user's fixed jobs, which are not in ``instance``. Unless it is an
    ``exact_instance``, its whole numbers do not allow a bound to be rounded up. Local search keeps
    to the ``space``.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        sunk: float = 0.0,
        exact_instance: bool = True,
        control: Control | None = None,
        space: Space | None = None,
    ) -> None:
        self.exact_instance = exact_instance
        self.proof = NO_PROOF
        self._sunk = sunk
        self.instance = instance
        self.space = space or Space(instance)
        self.options = options
        self.rules = valid_rules(instance, options.certify)
        self.control = control or Control(options.time_limit)
        self.phase = "starting"
        self.statistics: dict[str, float] = {}
        self.warnings: list[str] = []
        self.best: Evaluation | None = None
        self._best_value = math.inf
        self._bounds: dict[str, float] = {}
        self._discredited: set[str] = set()
        self._lock = threading.RLock()

    @property
    def upper_bound(self) -> float:
        """The value of the best schedule, or infinity."""
        return math.inf if self.best is None else self._best_value

    @property
    def lower_bound(self) -> float:
        """The best bound from a source that no known schedule contradicts."""
        with self._lock:
            return min(max(self._bounds.values(), default=0.0), self.upper_bound)

    @property
    def _gap(self) -> float:
        value = self.with_fixed_jobs(self.upper_bound)
        return relative_gap(value, self.with_fixed_jobs(self.lower_bound))

    def with_fixed_jobs(self, value: float) -> float:
        """Return the value of a whole schedule, given that of the jobs that are not fixed."""
        return max(self._sunk, value) if is_makespan(self.instance) else self._sunk + value

    def without_fixed_jobs(self, total: float) -> float:
        """Return the most that the other jobs may have, for a whole schedule to have this value."""
        return total if is_makespan(self.instance) else total - self._sunk

    @property
    def stop_reason(self) -> StopReason:
        """Why the run ended. A proof that arrived while it was stopping still counts."""
        if self.best is not None and self._gap <= OPTIMALITY_GAP:
            return "optimal"
        return "finished" if self.control.reason in (None, "optimal") else self.control.reason

    def offer_schedule(self, schedule: ScheduleLike) -> Evaluation:
        """Evaluate a schedule, and keep it if it is the best so far."""
        evaluation = evaluate(self.instance, schedule)
        with self._lock:
            if (value := evaluation.value) < self.upper_bound:
                self.best = evaluation
                self._best_value = value
                self._discard_beaten_bounds()
                self._stop_if_closed()
        return evaluation

    def offer_bound(self, source: str, bound: float) -> None:
        """Record a proved bound. If a schedule ever beats it, all from ``source`` is void."""
        with self._lock:
            if bound > self._bounds.get(source, 0.0) and source not in self._discredited:
                self._bounds[source] = float(bound)
                self._discard_beaten_bounds()
                self._stop_if_closed()

    def discard_bounds(self, source: str) -> None:
        """Use no bound from this source, past or to come."""
        with self._lock:
            self._bounds.pop(source, None)
            self._discredited.add(source)

    def offer_proof(self, proof: Proof) -> None:
        """Keep a proof for the certificate, if its bound is the best so far."""
        if proof.bound > self.proof.bound:
            self.proof = proof

    def warn(self, text: str) -> None:
        """Tell the user, in the result, of something that may change the answer."""
        self.warnings.append(text)

    def count(self, name: str, amount: float = 1) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    def absorb(self, other: "Run") -> None:
        """Take over the warnings and the counts of a run on a part of this one's problem."""
        self.warnings += other.warnings
        for name, amount in other.statistics.items():
            self.count(name, amount)

    def progress(self) -> Progress:
        with self._lock:
            value = None if self.best is None else self.with_fixed_jobs(self.upper_bound)
            bound = self.with_fixed_jobs(self.lower_bound)
        gap = None if value is None else relative_gap(value, bound)
        return Progress(self.phase, self.control.elapsed, value, bound, gap, value)

    def _discard_beaten_bounds(self) -> None:
        for source, bound in list(self._bounds.items()):
            if bound > self.upper_bound * (1 + OPTIMALITY_GAP):
                self.discard_bounds(source)
                self.count("discarded_bounds")
                text = (
                    f"{DISCARDED}: {source!r} claimed {bound!r}, but a schedule costs "
                    f"{self.upper_bound!r}. This is a fault in wearsched. The schedule is valid, "
                    "and the result uses no bound from that source. Please report the instance"
                )
                self.warn(text)
                # A study or a comparison keeps no Result, and must not lose this.
                warnings.warn(text, RuntimeWarning, stacklevel=1)

    def _stop_if_closed(self) -> None:
        if self.best is not None:
            if self._gap <= OPTIMALITY_GAP:
                self.control.stop("optimal")
            elif self._gap <= self.options.gap:
                self.control.stop("gap")
