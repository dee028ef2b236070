"""Heuristics against the optimum of one instance."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from benchmarks.gaps import Optimum, exact_options, solve_exactly
from benchmarks.trials import (
    Heuristic,
    Trial,
    check_names,
    check_runs,
    paper_trials,
    run_trial,
    seeds_for,
)
from milp.options import Options
from milp.result import Progress
from wearcheck.objective import OBJECTIVES
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.schedule import Schedule


@dataclass(frozen=True)
class Score:
    """One heuristic's outcome. After a failure, all but ``runtime`` and ``failure`` are None.

    The ``value`` goes by the instance's objective, and the gap is (value - optimum) / optimum. Over
    an optimum of 0 it is 0 for an optimal schedule, and infinite for any other. It lies from
    ``gap_low`` to ``gap_high``. ``gap`` is None unless the optimum is proved.

    With several ``runs``, each has its own ``seed`` and schedule, and the figures are their means.
    """

    runtime: float
    failure: str | None = None
    total_tardiness: float | None = None
    gap: float | None = None
    gap_low: float | None = None
    gap_high: float | None = None
    schedule: Schedule | None = None
    seed: int | None = None
    runs: tuple["Score", ...] = ()
    value: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each heuristic's score by name, and what is known of the optimum."""

    instance: Instance
    optimum: Optimum
    scores: Mapping[str, Score]

    @classmethod
    def of(cls, instance: Instance, optimum: Optimum, trials: Mapping[str, Trial]) -> "Comparison":
        optimum = optimum.improved_by(trials.values())
        return cls(instance, optimum, {name: _score(t, optimum) for name, t in trials.items()})

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "format_version": self.instance.format_version,
            "objective": self.instance.objective,
            "warnings": list(self.instance.notes.warnings),
            "optimum": {"status": self.optimum.status, **self._fields(self.optimum)},
            "scores": {name: self._fields(score) for name, score in self.scores.items()},
        }

    def __repr__(self) -> str:
        optimum = self.optimum
        if optimum.proved:
            heading = f"Optimum {optimum.value:.8g}, proved by {optimum.method}"
        else:
            heading = (
                f"Optimum unproved, from {optimum.lower_bound:.8g} to "
                f"{optimum.value:.8g}, after {optimum.method}"
            )
        measure = OBJECTIVES[self.instance.objective].capitalize()
        rows = [("Heuristic", measure, "Gap" if optimum.proved else "Gap interval", "Time")]
        failures = []
        for name, score in self.scores.items():
            rows.append(_row(name, score))
            if score.failure:
                failures.append(f"{name} failed: {score.failure}")
            elif score.runs:
                runs = sorted(score.runs, key=lambda run: run.value or 0.0)
                for label, run in (("best", runs[0]), ("worst", runs[-1])):
                    rows.append(_row(f"  {label} of {len(runs)} runs", run))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        ]
        if any(math.inf in (score.gap_low, score.gap_high) for score in self.scores.values()):
            excess = "tardiness" if self.instance.objective == "tardiness" else "other value"
            failures.append(f"Any {excess} is infinitely far (inf) from an optimum of 0.")
        failures += [f"Warning: {text}" for text in self.instance.notes.warnings]
        return "\n".join([f"{heading} in {optimum.runtime:.2f} s", *lines, *failures])

    def _fields(self, outcome: Score | Optimum) -> dict[str, Any]:
        # JSON has no infinity; Python's float() and JavaScript's Number() both read this word.
        fields: dict[str, Any] = {
            k: "Infinity" if v == math.inf else v for k, v in vars(outcome).items()
        }
        if fields.get("seed") is None:
            fields.pop("seed", None)
        if fields.pop("runs", None) and isinstance(outcome, Score):
            fields["runs"] = [self._fields(run) for run in outcome.runs]
        schedule = outcome.schedule
        return fields if schedule is None else fields | schedule.to_dict(self.instance)


def compare(
    instance: Instance,
    heuristics: Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic] = (),
    *,
    method: str = "auto",
    time_limit: float | None = 60,
    seed: int = 0,
    variant: str = "described",
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
    runs: int | None = None,
    objective: str | None = None,
) -> Comparison:
    """Score the paper's eight heuristics, and any of your own, against the optimum.

    Args:
        instance: The jobs and machines.
        heuristics: A function from an ``Instance`` to a schedule, a list of them, or a mapping
            from name to function. An exception or an invalid schedule is recorded as that
            heuristic's failure.
        method: The exact method: ``auto``, ``columns``, ``levels`` or ``compact``.
        time_limit: Seconds for the exact method, or None. If they run out, gaps are intervals.
        seed: Decides ties in the paper's heuristics.
        variant: The paper's heuristics as ``described`` or as ``published``.
        threads: The most cores that the exact method uses.
        progress: As for ``solve``.
        runs: Call each function that has a parameter ``seed`` this often, with seeds that count
            up from ``seed``.
        objective: What to score by, in place of the instance's own. The paper's heuristics still
            aim at tardiness. Yours get the instance with this objective.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"compare needs an Instance, not {type(instance).__name__}: "
            "wearsched.read(path) makes one from a file"
        )
    instance = instance.with_objective(objective)
    limit = math.inf if time_limit is None else time_limit
    options = exact_options(Options(method, limit, seed, variant, threads=threads))
    named = _by_name(heuristics)
    check_runs(runs)
    optimum = Optimum.of(solve_exactly(instance, options, progress))
    trials = paper_trials(instance, options.variant, seed)
    for name, heuristic in named.items():
        seeds = seeds_for(heuristic, seed, runs)
        trials[name] = Trial.of_runs([run_trial(heuristic, instance, each) for each in seeds])
    return Comparison.of(instance, optimum, trials)


def _by_name(
    heuristics: Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic],
) -> dict[str, Heuristic]:
    if isinstance(heuristics, Mapping):
        named = {str(name): function for name, function in heuristics.items()}
    else:
        several = isinstance(heuristics, Iterable) and not isinstance(heuristics, str)
        functions: Any = heuristics if several else [heuristics]
        named = {}
        for number, function in enumerate(functions, start=1):
            name = getattr(function, "__name__", type(function).__name__)
            named[f"{name} {number}" if name in named else name] = function
    for function in named.values():
        if not callable(function):
            raise InputError(
                f"a heuristic is a function from an Instance to a schedule, not {function!r}"
            )
    check_names(named)
    return named


def _score(trial: Trial, optimum: Optimum) -> Score:
    runs = tuple(_score(run, optimum) for run in trial.runs)
    if trial.value is None:
        return Score(trial.runtime, trial.failure, seed=trial.seed, runs=runs)
    low, high = optimum.gap(trial.value)
    return Score(
        runtime=trial.runtime,
        value=trial.value,
        total_tardiness=trial.total_tardiness,
        gap=low if optimum.proved else None,
        gap_low=low,
        gap_high=high,
        schedule=trial.schedule,
        seed=trial.seed,
        runs=runs,
    )


def _row(name: str, score: Score) -> tuple[str, str, str, str]:
    value = "failed" if score.failure else f"{score.value:.8g}"
    return name, value, _gap_text(score), f"{1000 * score.runtime:,.2f} ms"


def _gap_text(score: Score) -> str:
    if score.gap_low is None or score.gap_high is None:
        return ""
    if score.gap is not None:
        return f"{score.gap:.2%}".replace("inf%", "inf")
    return f"{score.gap_low:.2%} to {score.gap_high:.2%}".replace("inf%", "inf")
