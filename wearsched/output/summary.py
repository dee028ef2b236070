"""What the terminal and the web page both say about a schedule."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from milp.result import Result, Start
from wearcore.control import StopReason
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import some_of
from wearcore.worktime import ALWAYS, seconds_a
from wearsched.output.labels import MOST_LEADING, labels_of, split_labels
from wearsched.output.pauses import pauses
from wearsched.output.prospects import late_even_if_first
from wearsched.output.risk_text import chance_text, risk_facts, risk_sentence
from wearsched.output.text import (
    bound_text,
    brief_text,
    count,
    gap_text,
    level_text,
    shorten,
    total_text,
    visible,
)
from wearsched.output.times import Times, unit_of

Outcome: TypeAlias = Result | Evaluation

_LONGEST_LABEL = 60
# From this gap on, it is given as a time too.
_WIDE_GAP = 0.01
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
    """One machine's jobs and pauses in running order. Its rows are as ``column_names``."""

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
    text = f"{_objective(evaluation)} {brief_text(evaluation.total_tardiness)}"
    if isinstance(outcome, Result):
        text += " (optimal)" if outcome.status == "optimal" else f" (gap {gap_text(outcome.gap)})"
    return f"{text}; {_late(evaluation)}"


def verdict(outcome: Outcome) -> tuple[str, str]:
    """For a planner: how many jobs are late, and then by how much and whether that is the least."""
    evaluation, unit = evaluation_of(outcome), unit_of(evaluation_of(outcome))
    end = Times(evaluation).moments([evaluation.finish.max()], begins=False)[0]
    ending, risk = f"The last job ends at {end}.", risk_sentence(evaluation.risk)
    stated = " at the stated times" * bool(risk)
    if not evaluation.num_late:
        return f"No job of {evaluation.instance.num_jobs:,} is late", ending + risk
    total, worst = brief_text(evaluation.tardiness.sum()), int(evaluation.tardiness.argmax())
    text = f"Late by {total}{f' {unit}' if unit else ''} in all"
    text += f" ({brief_text(evaluation.total_tardiness)} weighted)" * _weighted(evaluation)
    name = shorten(visible(evaluation.instance.jobs[worst]), 60)
    days = Times(evaluation).days_late()[worst]
    name += f", {count(days, 'calendar day')}" if days else ""
    text += f", and at most by {brief_text(evaluation.tardiness[worst])} (job {name}). {ending}"
    if isinstance(outcome, Result) and outcome.status == "optimal":
        text += f" No plan has a smaller total{stated}."
    elif isinstance(outcome, Result):
        text += f" Another plan could save at most {_gap(outcome)}{stated}."
    return _late(evaluation), text + risk


def facts(outcome: Outcome) -> dict[str, str]:
    """The value of a schedule and, for a result, what is proved and how it was found."""
    evaluation = evaluation_of(outcome)
    total = total_text(evaluation.total_tardiness)
    value = f"{total} (mean {total_text(evaluation.mean_tardiness)}, {_late(evaluation)})"
    clock = _clock_facts(evaluation)
    if not isinstance(outcome, Result):
        return {"Status": "valid", _objective(evaluation): value, **risk_facts(evaluation), **clock}
    bound = bound_text(outcome.lower_bound)
    proved = outcome.status == "optimal"
    status = "optimal" if proved else "feasible (a better schedule may exist)"
    return {
        "Status": status + ", at the stated times" * bool(evaluation.risk),
        _objective(evaluation): value,
        **risk_facts(evaluation),
        **clock,
        **({} if outcome.moved is None else {"Moved": _moved(outcome.moved)}),
        "Lower bound": f"{bound} (rounded down)" if proved and bound != total else bound,
        "Gap": _gap(outcome),
        "Method": outcome.method,
        "Start": _start(outcome.start),
        "Stopped": f"after {outcome.runtime:.2f} s: {STOP_REASONS[outcome.stop_reason]}",
    }


def _gap(result: Result) -> str:
    """Return the gap as a percentage and, where it is wide, as a time too."""
    unit = unit_of(result.evaluation)
    if result.gap < _WIDE_GAP or unit is None:
        return gap_text(result.gap)
    amount = brief_text(result.total_tardiness - result.lower_bound)
    weighted = "weighted " if _weighted(result.evaluation) else ""
    return f"{gap_text(result.gap)} ({amount} {weighted}{unit})"


def _clock_facts(evaluation: Evaluation) -> dict[str, str]:
    """Return which hours the times count, and a total that holds under any other hours."""
    unit, calendar = unit_of(evaluation), evaluation.instance.notes.calendar
    if calendar is None:
        return {"Times in": unit} if unit else {}
    clock = {"Times in": f"{unit} from {calendar.start:%Y-%m-%d %H:%M}"}
    if calendar.shifts != ALWAYS:
        clock["Times in"] += f", {seconds_a('weeks', calendar.shifts) / 3600:g} a week"
    if calendar.pauses and (hours := Times(evaluation).calendar_tardiness()):
        total = f"{brief_text(hours)} {'weighted hours' if _weighted(evaluation) else 'hours'}"
        clock["Calendar time"] = f"{total} late in all, with nights and days off"
    return clock


def warnings_of(outcome: Outcome) -> list[str]:
    return [f"Warning: {visible(text)}" for text in outcome.warnings]


def name_columns(evaluation: Evaluation, leading: int = MOST_LEADING) -> list[list[str]]:
    """Return the jobs' names and their ``leading`` labels: a header, and a text for each job."""
    instance = evaluation.instance
    labels = _label_columns(instance, split_labels(instance, leading)[0])
    return [["Job", *map(visible, instance.jobs)], *labels]


def trailing_columns(evaluation: Evaluation, leading: int = MOST_LEADING) -> list[list[str]]:
    """Return the other labels, which stand after the figures."""
    return _label_columns(evaluation.instance, split_labels(evaluation.instance, leading)[1])


def _label_columns(instance: Instance, headers: list[str]) -> list[list[str]]:
    labels = labels_of(instance)
    columns = (
        [header, *(labels[header].get(job, "") for job in instance.jobs)] for header in headers
    )
    return [[shorten(visible(text), _LONGEST_LABEL) for text in column] for column in columns]


def late_table(evaluation: Evaluation) -> list[list[str]]:
    """A header, and a row for each late job, the latest first."""
    times, instance, late = Times(evaluation), evaluation.instance, evaluation.tardiness
    columns = [
        *name_columns(evaluation),
        ["Machine", *(visible(instance.machines[machine]) for machine in evaluation.machine)],
        ["Due", *times.moments(instance.due, begins=False)],
        ["Finish", *times.moments(evaluation.finish, begins=False)],
        [
            f"Late, in {unit}" if (unit := unit_of(evaluation)) else "Late by",
            *map(times.length, late),
        ],
    ]
    days = times.days_late()
    if times.calendar:
        columns[-3][1:] = (times.due_text(due) if due else "" for due in times.due_dates())
        columns.insert(-1, ["Days late", *(str(each or "same day") for each in days)])
    hopeless = late_even_if_first(evaluation)
    columns.append(["Late even if first", *("yes" if each else "no" for each in hopeless)])
    columns += trailing_columns(evaluation)
    order = sorted(late.nonzero()[0].tolist(), key=lambda job: (-(days[job] or 0), -late[job]))
    return [[column[job + 1] for column in columns] for job in (-1, *order)]


def column_names(evaluation: Evaluation, leading: int = MOST_LEADING) -> list[str]:
    """Return the header of a machine's table: the job, some labels, the figures, and the rest."""
    before = [column[0] for column in name_columns(evaluation, leading)]
    after = [column[0] for column in trailing_columns(evaluation, leading)]
    return before + _figure_names(evaluation) + after


def _figure_names(evaluation: Evaluation) -> list[str]:
    optional = {
        "Late chance": evaluation.risk,
        "Performance": wears(evaluation),
        "Weight": _weighted(evaluation),
        "Release": evaluation.instance.release.any(),
    }
    return ["Start", "Finish", "Due", "Tardiness", *(name for name in optional if optional[name])]


def wears(evaluation: Evaluation) -> bool:
    return bool((evaluation.performance_after < 1).any())


def machine_tables(evaluation: Evaluation, leading: int = MOST_LEADING) -> list[MachineTable]:
    instance, times, header = evaluation.instance, Times(evaluation), _figure_names(evaluation)
    names = name_columns(evaluation, leading)
    trailing = trailing_columns(evaluation, leading)
    releases = zip(instance.release, times.moments(instance.release, begins=True), strict=True)
    columns = {
        "Start": times.moments(evaluation.start, begins=True),
        "Finish": times.moments(evaluation.finish, begins=False),
        "Due": times.dues(),
        "Tardiness": times.lateness(),
        "Late chance": [*map(chance_text, evaluation.risk.late_chance.values())]
        if evaluation.risk
        else [],
        "Performance": list(map(level_text, evaluation.performance)),
        "Weight": [f"{weight:g}" for weight in instance.weights],
        "Release": [text if release else "-" for release, text in releases],
    }
    rests, before = list(pauses(evaluation)), dict[tuple[int, int], list[list[str]]]()
    changeovers = Counter(pause.machine for pause in rests if pause.kind == "changeover")
    starts = times.moments((pause.start for pause in rests), begins=True)
    ends = times.moments((pause.end for pause in rests), begins=False)
    for pause, start, end in zip(rests, starts, ends, strict=True):
        cells = [f"({pause.kind})", *[""] * (len(names) - 1), start, end]
        cells += [""] * (len(header) - 2 + len(trailing))
        before.setdefault((pause.machine, pause.position), []).append(cells)
    tables = []
    for machine, jobs in enumerate(evaluation.schedule):
        caption = (
            _caption(evaluation, jobs, changeovers[machine], columns["Finish"]) if jobs else "idle"
        )
        table = MachineTable(visible(instance.machines[machine]), caption, [], [])
        for position in range(len(jobs) + 1):
            for cells in before.get((machine, position), ()):
                table.jobs.append(None)
                table.rows.append(cells)
            for job in jobs[position : position + 1]:
                table.jobs.append(job)
                table.rows.append(
                    [each[job + 1] for each in names]
                    + [columns[name][job] for name in header]
                    + [each[job + 1] for each in trailing]
                )
        tables.append(table)
    return tables


def _caption(
    evaluation: Evaluation, jobs: tuple[int, ...], changeovers: int, finishes: list[str]
) -> str:
    late = sum(1 for job in jobs if evaluation.tardiness[job])
    services = len(evaluation.schedule.services.intersection(jobs))
    text = f"{count(len(jobs), 'job')}, {late:,} late"
    for noun, number in ("service", services), ("changeover", changeovers):
        text += f", {count(number, noun)}" * bool(number)
    level = f" with {level_text(evaluation.performance_after[jobs[-1]])} performance"
    return f"{text}, ends at {finishes[jobs[-1]]}" + level * wears(evaluation)


def _weighted(evaluation: Evaluation) -> bool:
    return bool((evaluation.instance.weights != 1).any())


def _objective(evaluation: Evaluation) -> str:
    return "Total weighted tardiness" if _weighted(evaluation) else "Total tardiness"


def _late(evaluation: Evaluation) -> str:
    return f"{evaluation.num_late:,} of {count(evaluation.instance.num_jobs, 'job')} late"


def _moved(jobs: tuple[str, ...]) -> str:
    if not jobs:
        return "no job changed machine"
    return f"{count(len(jobs), 'job')} changed machine: {visible(some_of(list(jobs), 40))}"


def _start(start: Start | None) -> str:
    if start is None:
        return "none"
    name = "your initial schedule" if start.name == "initial" else start.name
    text = f"{name}, {total_text(start.total_tardiness)} (gap {gap_text(start.gap)})"
    if start.improved_tardiness is None:
        return text
    return f"{text}; {total_text(start.improved_tardiness)} after local search"
