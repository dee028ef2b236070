"""What the terminal and the web page both say about a schedule."""

from dataclasses import dataclass
from typing import TypeAlias

from milp.result import Result, Start
from wearcore.control import StopReason
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearsched.output.pauses import pauses
from wearsched.output.text import (
    bound_text,
    count,
    gap_text,
    level_text,
    time_places,
    time_text,
    total_text,
    visible,
)

Outcome: TypeAlias = Result | Evaluation

STOP_REASONS: dict[StopReason, str] = {
    "optimal": "the optimum was proved",
    "gap": "the requested gap was reached",
    "time limit": "the time limit was reached",
    "interrupt": "interrupted",
    "memory limit": "the memory limit was reached",
    "solver died": "the solver's process died",
    "finished": "the method ran to its end",
}


@dataclass(frozen=True)
class MachineTable:
    """One machine's jobs and pauses in running order. Each row starts with a name."""

    name: str
    caption: str
    jobs: list[int | None]  # of each row; None for a pause
    rows: list[list[str]]


def evaluation_of(outcome: Outcome) -> Evaluation:
    if isinstance(outcome, Result):
        return outcome.evaluation
    if isinstance(outcome, Evaluation):
        return outcome
    raise InputError(
        f"expected a Result or an Evaluation, not {type(outcome).__name__}: "
        "wearsched.evaluate(instance, schedule) makes one from a schedule"
    )


def headline(outcome: Outcome) -> str:
    evaluation = evaluation_of(outcome)
    text = f"{_objective(evaluation)} {total_text(evaluation.total_tardiness)}"
    if isinstance(outcome, Result):
        text += " (optimal)" if outcome.status == "optimal" else f" (gap {gap_text(outcome.gap)})"
    return f"{text}; {_late(evaluation)}"


def facts(outcome: Outcome) -> dict[str, str]:
    """The value of a schedule and, for a result, what is proved and how it was found."""
    evaluation = evaluation_of(outcome)
    total = total_text(evaluation.total_tardiness)
    value = f"{total} (mean {total_text(evaluation.mean_tardiness)}, {_late(evaluation)})"
    if not isinstance(outcome, Result):
        return {"Status": "valid", _objective(evaluation): value}
    bound = bound_text(outcome.lower_bound)
    proved = outcome.status == "optimal"
    return {
        "Status": "optimal" if proved else "feasible (a better schedule may exist)",
        _objective(evaluation): value,
        "Lower bound": f"{bound} (rounded down)" if proved and bound != total else bound,
        "Gap": gap_text(outcome.gap),
        "Method": outcome.method,
        "Start": _start(outcome.start),
        "Stopped": f"after {outcome.runtime:.2f} s: {STOP_REASONS[outcome.stop_reason]}",
    }


def warnings_of(outcome: Outcome) -> list[str]:
    warnings = outcome.warnings if isinstance(outcome, Result) else ()
    return [f"Warning: {visible(text)}" for text in warnings]


def column_names(evaluation: Evaluation) -> list[str]:
    names = ["Job", "Start", "Finish", "Due", "Tardiness", "Performance"]
    return names + ["Weight"] * _weighted(evaluation) + ["Release"] * _released(evaluation)


def machine_tables(evaluation: Evaluation) -> list[MachineTable]:
    instance = evaluation.instance
    places = time_places(float(evaluation.finish.max()))
    weighted, released = _weighted(evaluation), _released(evaluation)

    def row(job: int) -> list[str]:
        times = (evaluation.start[job], evaluation.finish[job], instance.due[job])
        tardiness = evaluation.tardiness[job]
        return [
            visible(instance.jobs[job]),
            *(time_text(time, places) for time in times),
            time_text(tardiness, places) if tardiness else "-",
            level_text(evaluation.performance[job]),
            *([f"{instance.weights[job]:g}"] if weighted else []),
            *([time_text(instance.release[job], places)] if released else []),
        ]

    def caption(jobs: tuple[int, ...]) -> str:
        if not jobs:
            return "idle"
        late = sum(1 for job in jobs if evaluation.tardiness[job])
        finish = time_text(evaluation.finish[jobs[-1]], places)
        level = level_text(evaluation.performance_after[jobs[-1]])
        services = len(evaluation.schedule.services.intersection(jobs))
        counts = f"{count(len(jobs), 'job')}, {late:,} late"
        counts += f", {count(services, 'service')}" if services else ""
        return f"{counts}, ends at {finish} with {level} performance"

    before: dict[tuple[int, int], list[list[str]]] = {}
    for pause in pauses(evaluation):
        cells = [f"({pause.kind})", time_text(pause.start, places), time_text(pause.end, places)]
        cells += [""] * (len(column_names(evaluation)) - len(cells))
        before.setdefault((pause.machine, pause.position), []).append(cells)
    tables = []
    for machine, jobs in enumerate(evaluation.schedule):
        table = MachineTable(visible(instance.machines[machine]), caption(jobs), [], [])
        for position in range(len(jobs) + 1):
            for cells in before.get((machine, position), ()):
                table.jobs.append(None)
                table.rows.append(cells)
            table.jobs.extend(jobs[position : position + 1])
            table.rows.extend(map(row, jobs[position : position + 1]))
        tables.append(table)
    return tables


def _released(evaluation: Evaluation) -> bool:
    return bool(evaluation.instance.release.any())


def _weighted(evaluation: Evaluation) -> bool:
    return bool((evaluation.instance.weights != 1).any())


def _objective(evaluation: Evaluation) -> str:
    return "Total weighted tardiness" if _weighted(evaluation) else "Total tardiness"


def _late(evaluation: Evaluation) -> str:
    return f"{evaluation.num_late:,} of {count(evaluation.instance.num_jobs, 'job')} late"


def _start(start: Start | None) -> str:
    if start is None:
        return "none"
    name = "your initial schedule" if start.name == "initial" else start.name
    text = f"{name}, {total_text(start.total_tardiness)} (gap {gap_text(start.gap)})"
    if start.improved_tardiness is None:
        return text
    return f"{text}; {total_text(start.improved_tardiness)} after local search"
