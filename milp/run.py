"""The state of one solve: the best schedule and the best lower bound that any step has offered.

Every schedule is evaluated afresh here. Every bound is filed under its *source*, the name of the
method that proved it. A bound above the value of a known schedule must come from a bug, so its
source is then discarded, with a warning, and cannot make a schedule look optimal.

*Fixed jobs* are those that the user has put first on their machines. They are usually not in the
run's instance, but they count in the gap and in the progress that is reported.
"""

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

# The warning about a false bound begins with these words, by which tests make it an error.
DISCARDED = "a lower bound was discarded"


class Run:
    """Collects the schedules and bounds of a solve, and stops it once the two meet.

    Schedules and bounds may be offered from several threads.

    Attributes:
        may_round_up: Whether the instance's numbers may be taken as exact. Only then may a bound
            be rounded up because they are all whole.
        space: The schedules that local search may visit.
        rules: The optional bounds and pruning rules that are valid in this run.
        control: The time limit, the stop flag and the count of work.
        phase: The name of the step under way, for reports of progress.
        best: The best schedule so far.
        proof: The best proof so far for a certificate.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        fixed_value: float = 0.0,
        may_round_up: bool = True,
        control: Control | None = None,
        space: Space | None = None,
    ) -> None:
        """Begin with no schedule and no bound.

        ``fixed_value`` is the value of any jobs that were fixed beforehand, and that ``instance``
        therefore lacks. It counts towards the value of the whole plan.
        """
        self.instance = instance
        self.options = options
        self.may_round_up = may_round_up
        self.space = space or Space(instance)
        self.rules = valid_rules(instance, options.certify)
        self.control = control or Control(options.time_limit)
        self.phase = "starting"
        self.statistics: dict[str, float] = {}
        self.warnings: list[str] = []
        self.best: Evaluation | None = None
        self.proof = NO_PROOF
        self._fixed_value = fixed_value
        self._best_value = math.inf  # ``best.value``, which would be recomputed at each reading
        self._bounds: dict[str, float] = {}  # by source
        self._discarded_sources: set[str] = set()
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
        """The relative gap between the best schedule and the best bound, with the fixed jobs."""
        value = self.with_fixed_jobs(self.upper_bound)
        return relative_gap(value, self.with_fixed_jobs(self.lower_bound))

    def with_fixed_jobs(self, value: float) -> float:
        """Return the value of a whole schedule, given that of the jobs that are not fixed."""
        if is_makespan(self.instance):
            return max(self._fixed_value, value)
        return self._fixed_value + value

    def without_fixed_jobs(self, whole_value: float) -> float:
        """Return the most that the other jobs may cost, if the whole may cost ``whole_value``."""
        return whole_value if is_makespan(self.instance) else whole_value - self._fixed_value

    @property
    def stop_reason(self) -> StopReason:
        """Why the run ended. A proof that arrived while it was stopping still counts."""
        if self.best is not None and self._gap <= OPTIMALITY_GAP:
            return "optimal"
        return "finished" if self.control.reason in (None, "optimal") else self.control.reason

    def offer_schedule(self, schedule: ScheduleLike) -> Evaluation:
        """Return a schedule's evaluation, and keep it if it is the best so far.

        A new best discards any bound that it contradicts, and stops the run if it closes the gap.
        """
        evaluation = evaluate(self.instance, schedule)
        with self._lock:
            if (value := evaluation.value) < self.upper_bound:
                self.best = evaluation
                self._best_value = value
                self._discard_contradicted_bounds()
                self._stop_if_closed()
        return evaluation

    def offer_bound(self, source: str, bound: float) -> None:
        """Record a proved lower bound, unless its source has given a better one or is discarded."""
        with self._lock:
            if bound > self._bounds.get(source, 0.0) and source not in self._discarded_sources:
                self._bounds[source] = float(bound)
                self._discard_contradicted_bounds()
                self._stop_if_closed()

    def discard_bounds(self, source: str) -> None:
        """Use no bound from this source, past or to come."""
        with self._lock:
            self._bounds.pop(source, None)
            self._discarded_sources.add(source)

    def offer_proof(self, proof: Proof) -> None:
        """Keep a proof for the certificate, if its bound is the best so far."""
        if proof.bound > self.proof.bound:
            self.proof = proof

    def warn(self, text: str) -> None:
        """Tell the user, in the result, of something that may change the answer."""
        self.warnings.append(text)

    def count(self, name: str, amount: float = 1) -> None:
        """Add to one of the statistics, which starts at 0."""
        self.statistics[name] = self.statistics.get(name, 0) + amount

    def absorb(self, other: "Run") -> None:
        """Take over the warnings and the counts of a run on a part of this one's problem."""
        self.warnings += other.warnings
        for name, amount in other.statistics.items():
            self.count(name, amount)

    def progress(self) -> Progress:
        """Return a snapshot of the run. Its value and its bound include the fixed jobs."""
        with self._lock:
            value = None if self.best is None else self.with_fixed_jobs(self.upper_bound)
            bound = self.with_fixed_jobs(self.lower_bound)
        gap = None if value is None else relative_gap(value, bound)
        return Progress(
            phase=self.phase,
            elapsed=self.control.elapsed,
            total_tardiness=value,
            lower_bound=bound,
            gap=gap,
            value=value,
        )

    def _discard_contradicted_bounds(self) -> None:
        """Discard each source whose bound is above the best schedule's value, and warn of it."""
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
        """Stop the run if the schedule is proved optimal, or is within the requested gap."""
        if self.best is None:
            return
        if self._gap <= OPTIMALITY_GAP:
            self.control.stop("optimal")
        elif self._gap <= self.options.gap:
            self.control.stop("gap")
