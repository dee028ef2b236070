"""What the terminal and the web page both say about a schedule."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from milp.result import Result, Start
from wearcore.control import StopReason
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance, needs_due_dates
from wearcore.schedule import some_of
from wearcore.worktime import ALWAYS, seconds_a
from wearsched.output.labels import MOST_LEADING, labels_of, split_labels
from wearsched.output.objective_text import (
    end_text,
    is_weighted,
    late_text,
    objective_name,
    shows_lateness,
    value_facts,
    value_heading,
    value_unit,
)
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
    """Return a chart's title: the value, how far it is proved, and how many jobs are late."""
    evaluation = evaluation_of(outcome)
    proof = ""
    if isinstance(outcome, Result):
        proof = " (optimal)" if outcome.status == "optimal" else f" (gap {gap_text(outcome.gap)})"
    if _is_count_of_late_jobs(evaluation.instance):
        return late_text(evaluation) + proof
    if not shows_lateness(evaluation.instance):
        return value_heading(evaluation) + proof
    return f"{value_heading(evaluation)}{proof}; {late_text(evaluation)}"


def verdict(outcome: Outcome) -> tuple[str, str]:
    """Return a title and a few sentences for a planner. Both begin with the objective."""
    evaluation = evaluation_of(outcome)
    instance = evaluation.instance
    ending = f"The last job ends at {end_text(evaluation)}."
    none_late = f"No job of {instance.num_jobs:,} is late"
    risk = risk_sentence(evaluation)
    if needs_due_dates(instance.objective) and not evaluation.num_late:
        return none_late, ending + risk
    proof = _proof_sentence(outcome)
    lateness = _lateness_sentence(evaluation)
    if instance.objective == "tardiness":
        title = late_text(evaluation)
        sentences = [lateness, ending, proof]
    elif instance.objective == "late-jobs":
        title = late_text(evaluation)
        if is_weighted(instance):
            title += f", with a weight of {brief_text(evaluation.value)}"
        sentences = [proof, lateness, ending]
    else:
        title = " ".join(filter(None, (value_heading(evaluation), unit_of(evaluation))))
        sentences = [proof, ending]
        if evaluation.num_late:
            sentences += [f"{late_text(evaluation)}.", lateness]
        elif shows_lateness(instance):
            sentences.append(f"{none_late}.")
    return title, " ".join(filter(None, sentences)) + risk


def _lateness_sentence(evaluation: Evaluation) -> str:
    """Return by how much the jobs are late in all, and which is the latest."""
    instance = evaluation.instance
    unit = unit_of(evaluation)
    worst = int(evaluation.tardiness.argmax())
    text = f"Late by {brief_text(evaluation.tardiness.sum())}{f' {unit}' if unit else ''} in all"
    if is_weighted(instance):
        text += f" ({brief_text(evaluation.total_tardiness)} weighted)"
    name = shorten(visible(instance.jobs[worst]), 60)
    if days := Times(evaluation).days_late()[worst]:
        name += f", {count(days, 'calendar day')}"
    return f"{text}, and at most by {brief_text(evaluation.tardiness[worst])} (job {name})."


def _proof_sentence(outcome: Outcome) -> str:
    """Return what is proved of a result's value. Nothing is proved of a mere evaluation."""
    if not isinstance(outcome, Result):
        return ""
    stated = " at the stated times" if outcome.risk else ""
    name = "total" if outcome.objective == "tardiness" else objective_name(outcome.instance)
    if outcome.status == "optimal":
        return f"No plan has a smaller {name}{stated}."
    whole = "" if outcome.objective == "tardiness" else f" of the {name}"
    return f"Another plan could save at most {_gap(outcome)}{whole}{stated}."


def facts(outcome: Outcome) -> dict[str, str]:
    """The value of a schedule and, for a result, what is proved and how it was found."""
    evaluation = evaluation_of(outcome)
    total = total_text(evaluation.value)
    clock = _clock_facts(evaluation)
    if not isinstance(outcome, Result):
        return {"Status": "valid", **value_facts(evaluation), **risk_facts(evaluation), **clock}
    bound = bound_text(outcome.lower_bound)
    proved = outcome.status == "optimal"
    if proved and bound != total:
        bound += " (rounded down)"
    if outcome.objective != "tardiness" and shows_lateness(outcome.instance):
        bound += f", on the {objective_name(outcome.instance)}"
    status = "optimal" if proved else "feasible (a better schedule may exist)"
    return {
        "Status": status + ", at the stated times" * bool(evaluation.risk),
        **value_facts(evaluation),
        **risk_facts(evaluation),
        **clock,
        **({} if outcome.moved is None else {"Moved": _moved(outcome.moved)}),
        "Lower bound": bound,
        "Gap": _gap(outcome),
        "Method": outcome.method,
        "Start": _start(outcome.start),
        "Stopped": f"after {outcome.runtime:.2f} s: {STOP_REASONS[outcome.stop_reason]}",
    }


def _gap(result: Result) -> str:
    """Return the gap as a percentage and, where it is wide, as a time too."""
    unit = value_unit(result.evaluation)
    if result.gap < _WIDE_GAP or unit is None:
        return gap_text(result.gap)
    return f"{gap_text(result.gap)} ({brief_text(result.value - result.lower_bound)} {unit})"


def _clock_facts(evaluation: Evaluation) -> dict[str, str]:
    """Return which hours the times count, and a total that holds under any other hours."""
    unit, calendar = unit_of(evaluation), evaluation.instance.notes.calendar
    if calendar is None:
        return {"Times in": unit} if unit else {}
    clock = {"Times in": f"{unit} from {calendar.start:%Y-%m-%d %H:%M}"}
    if calendar.shifts != ALWAYS:
        clock["Times in"] += f", {seconds_a('weeks', calendar.shifts) / 3600:g} a week"
    if calendar.pauses and (hours := Times(evaluation).calendar_tardiness()):
        weighted = "weighted " if is_weighted(evaluation.instance) else ""
        total = f"{brief_text(hours)} {weighted}hours"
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
        "Due": shows_lateness(evaluation.instance),
        "Tardiness": shows_lateness(evaluation.instance),
        "Late chance": evaluation.risk,
        "Performance": wears(evaluation),
        "Weight": is_weighted(evaluation.instance),
        "Release": evaluation.instance.release.any(),
    }
    return ["Start", "Finish", *(name for name in optional if optional[name])]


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
    text = count(len(jobs), "job")
    if shows_lateness(evaluation.instance):
        text += f", {late:,} late"
    for noun, number in ("service", services), ("changeover", changeovers):
        text += f", {count(number, noun)}" * bool(number)
    level = f" with {level_text(evaluation.performance_after[jobs[-1]])} performance"
    return f"{text}, ends at {finishes[jobs[-1]]}" + level * wears(evaluation)


def _is_count_of_late_jobs(instance: Instance) -> bool:
    return instance.objective == "late-jobs" and not is_weighted(instance)


def _moved(jobs: tuple[str, ...]) -> str:
    if not jobs:
        return "no job changed machine"
    return f"{count(len(jobs), 'job')} changed machine: {visible(some_of(list(jobs), 40))}"


def _start(start: Start | None) -> str:
    if start is None:
        return "none"
    name = "your initial schedule" if start.name == "initial" else start.name
    assert start.value is not None
    text = f"{name}, {total_text(start.value)} (gap {gap_text(start.gap)})"
    if start.improved_value is None:
        return text
    return f"{text}; {total_text(start.improved_value)} after local search"
