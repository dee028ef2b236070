"""Scoring heuristics against the optimum of one instance, which is ``wearsched.compare``.

A *trial* is what a heuristic gave, and its *score* adds its gap to the optimum. If the exact method
runs out of time, the optimum is known only to lie in an interval, and so is each gap.
"""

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
    """Holds one heuristic's value and gap. After a ``failure``, it has no value, gap or schedule.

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
    """Holds each heuristic's score by name, and what is known of the optimum. Prints as a table."""

    instance: Instance
    optimum: Optimum
    scores: Mapping[str, Score]

    @classmethod
    def of(cls, instance: Instance, optimum: Optimum, trials: Mapping[str, Trial]) -> "Comparison":
        """Return the scores of these trials. One that beats an unproved optimum replaces it."""
        optimum = optimum.improved_by(trials.values())
        scores = {name: _score(trial, optimum) for name, trial in trials.items()}
        return cls(instance, optimum, scores)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain data, as ``--json`` prints it."""
        return {
            "format_version": self.instance.format_version,
            "objective": self.instance.objective,
            "warnings": list(self.instance.notes.warnings),
            "optimum": {"status": self.optimum.status, **self._fields(self.optimum)},
            "scores": {name: self._fields(score) for name, score in self.scores.items()},
        }

    def __repr__(self) -> str:
        """Return a line on the optimum, a table of the scores, and any notes."""
        return "\n".join([self._heading(), *_aligned(self._rows()), *self._notes()])

    def _heading(self) -> str:
        """Return the line that says what is known of the optimum, and how long that took."""
        optimum = self.optimum
        if optimum.proved:
            known = f"Optimum {optimum.value:.8g}, proved by {optimum.method}"
        else:
            known = (
                f"Optimum unproved, from {optimum.lower_bound:.8g} to "
                f"{optimum.value:.8g}, after {optimum.method}"
            )
        return f"{known} in {optimum.runtime:.2f} s"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        """Return the table's header and rows. Several runs add rows for the best and the worst."""
        measure = OBJECTIVES[self.instance.objective].capitalize()
        rows = [("Heuristic", measure, "Gap" if self.optimum.proved else "Gap interval", "Time")]
        for name, score in self.scores.items():
            rows.append(_row(name, score))
            if score.runs and not score.failure:
                runs = sorted(score.runs, key=lambda run: run.value or 0.0)
                rows.append(_row(f"  best of {len(runs)} runs", runs[0]))
                rows.append(_row(f"  worst of {len(runs)} runs", runs[-1]))
        return rows

    def _notes(self) -> list[str]:
        """Return the lines under the table: failures, what an infinite gap means, and warnings."""
        scores = self.scores
        notes = [
            f"{name} failed: {score.failure}" for name, score in scores.items() if score.failure
        ]
        if any(math.inf in (score.gap_low, score.gap_high) for score in scores.values()):
            excess = "tardiness" if self.instance.objective == "tardiness" else "other value"
            notes.append(f"Any {excess} is infinitely far (inf) from an optimum of 0.")
        return notes + [f"Warning: {text}" for text in self.instance.notes.warnings]

    def _fields(self, outcome: Score | Optimum) -> dict[str, Any]:
        """Return a score or the optimum as data for JSON, without a seed or runs that it lacks."""
        # JSON has no infinity; Python's float() and JavaScript's Number() both read this word.
        fields: dict[str, Any] = {
            key: "Infinity" if value == math.inf else value for key, value in vars(outcome).items()
        }
        if isinstance(outcome, Score):
            if outcome.seed is None:
                del fields["seed"]
            del fields["runs"]
            if outcome.runs:
                fields["runs"] = [self._fields(run) for run in outcome.runs]
        if outcome.schedule is not None:
            fields |= outcome.schedule.to_dict(self.instance)
        return fields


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
    options = exact_options(
        Options(method=method, time_limit=limit, seed=seed, variant=variant, threads=threads)
    )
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
    """Return the user's heuristics by name, and refuse any that is no function or has a bad name.

    Unless a mapping names them, each goes by its function's name, with a number if that is
    repeated.
    """
    if isinstance(heuristics, Mapping):
        named = {str(name): function for name, function in heuristics.items()}
    else:
        are_several = isinstance(heuristics, Iterable) and not isinstance(heuristics, str)
        functions: Any = heuristics if are_several else [heuristics]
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
    """Return a trial with its gap to the optimum, and likewise each of its runs."""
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
    """Return the table's cells for one score: its name, value, gap and time."""
    value = "failed" if score.failure else f"{score.value:.8g}"
    return name, value, _gap_text(score), f"{1000 * score.runtime:,.2f} ms"


def _gap_text(score: Score) -> str:
    """Return a score's gap as a percentage or a range of them, or nothing if it failed."""
    if score.gap_low is None or score.gap_high is None:
        return ""
    if score.gap is not None:  # The optimum is proved.
        return f"{score.gap:.2%}".replace("inf%", "inf")
    return f"{score.gap_low:.2%} to {score.gap_high:.2%}".replace("inf%", "inf")


def _aligned(rows: list[tuple[str, str, str, str]]) -> list[str]:
    """Return a table's lines, with the first column flush left and the others flush right."""
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for name, *figures in rows:
        cells = [figure.rjust(width) for figure, width in zip(figures, widths, strict=True)]
        lines.append("  ".join([name.ljust(name_width), *cells]))
    return lines
