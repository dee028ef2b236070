"""Sums up a schedule in words, for the terminal, the web page, the workbook and the chart's title.

An *outcome* is either the ``Result`` of a solve, which has a proved lower bound and so a *gap*, or
the mere ``Evaluation`` of a schedule. *Facts* are lines of text by their headings, such as
"Status". A *risk* estimates the lateness if the jobs' times vary from the *stated times*, and is
never proved. To *hedge* is to seek the plan with the least such estimate.
"""

from collections.abc import Sequence
from typing import TypeAlias

from milp.result import Result, Start
from wearcore.control import StopReason
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import needs_due_dates
from wearcore.risk import Risk
from wearcore.schedule import some_of
from wearcore.worktime import ALWAYS, working_seconds_per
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
from wearsched.output.text import (
    bound_text,
    brief_text,
    count,
    gap_text,
    shorten,
    total_text,
    visible,
)
from wearsched.output.times import Times, unit_of, with_unit

Outcome: TypeAlias = Result | Evaluation

_LONGEST_JOB_NAME = 60
_MOST_NAMES_LISTED = 40
# From this gap on, it is given as a time too.
_WIDE_GAP = 0.01
# A smaller share of the total is a rounding error.
_NEGLIGIBLE_SHARE = 1e-9
_STOP_REASONS: dict[StopReason, str] = {
    "optimal": "the optimum was proved",
    "gap": "the requested gap was reached",
    "time limit": "the time limit was reached",
    "interrupt": "interrupted",
    "memory limit": "the memory limit was reached",
    "solver died": "the solver's process died",
    "finished": "the method ran to its end",
}


def evaluation_of(outcome: Outcome) -> Evaluation:
    """Return the timed schedule of an outcome, or raise ``InputError`` if it is no outcome."""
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
    if evaluation.instance.objective == "late-jobs" and not is_weighted(evaluation.instance):
        return late_text(evaluation) + proof
    if not shows_lateness(evaluation.instance):
        return value_heading(evaluation) + proof
    return f"{value_heading(evaluation)}{proof}; {late_text(evaluation)}"


def title_and_lead(outcome: Outcome) -> tuple[str, str]:
    """Return a title, and a few sentences to follow it. Both put the objective first."""
    evaluation = evaluation_of(outcome)
    instance = evaluation.instance
    ending = f"The last job ends at {end_text(evaluation)}."
    none_late = f"No job of {instance.num_jobs:,} is late"
    risk = _risk_sentence(evaluation)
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
        title = with_unit(value_heading(evaluation), evaluation)
        sentences = [proof, ending]
        if evaluation.num_late:
            sentences += [f"{late_text(evaluation)}.", lateness]
        elif shows_lateness(instance):
            sentences.append(f"{none_late}.")
    return title, " ".join(filter(None, sentences)) + risk


def _lateness_sentence(evaluation: Evaluation) -> str:
    """Return by how much the jobs are late in all, and which is the latest."""
    instance = evaluation.instance
    worst = int(evaluation.tardiness.argmax())
    text = f"Late by {with_unit(brief_text(evaluation.tardiness.sum()), evaluation)} in all"
    if is_weighted(instance):
        text += f" ({brief_text(evaluation.total_tardiness)} weighted)"
    name = shorten(visible(instance.jobs[worst]), _LONGEST_JOB_NAME)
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
    return f"Another plan could save at most {_gap_with_amount(outcome)}{whole}{stated}."


def facts(outcome: Outcome) -> dict[str, str]:
    """Return the facts on a schedule's value and, for a result, on its proof and its search."""
    evaluation = evaluation_of(outcome)
    schedule_facts = value_facts(evaluation) | _risk_facts(evaluation) | _clock_facts(evaluation)
    if not isinstance(outcome, Result):
        return {"Status": "valid", **schedule_facts}
    is_optimal = outcome.status == "optimal"
    status = "optimal" if is_optimal else "feasible (a better schedule may exist)"
    if evaluation.risk:
        status += ", at the stated times"
    bound = bound_text(outcome.lower_bound)
    if is_optimal and bound != total_text(evaluation.value):
        bound += " (rounded down)"
    if outcome.objective != "tardiness" and shows_lateness(outcome.instance):
        bound += f", on the {objective_name(outcome.instance)}"
    lines = {"Status": status, **schedule_facts}
    if outcome.moved is not None:
        lines["Moved"] = _moved_text(outcome.moved)
    return lines | {
        "Lower bound": bound,
        "Gap": _gap_with_amount(outcome),
        "Method": outcome.method,
        "Start": _start_text(outcome.start),
        "Stopped": f"after {outcome.runtime:.2f} s: {_STOP_REASONS[outcome.stop_reason]}",
    }


def _gap_with_amount(result: Result) -> str:
    """Return the gap as a percentage and, where it is wide, as a time too."""
    unit = value_unit(result.evaluation)
    if result.gap < _WIDE_GAP or unit is None:
        return gap_text(result.gap)
    return f"{gap_text(result.gap)} ({brief_text(result.value - result.lower_bound)} {unit})"


def _clock_facts(evaluation: Evaluation) -> dict[str, str]:
    """Return the facts on how time is counted: its unit, its start, and the hours a week.

    If nights and days off are not counted, the lateness is also given with them, since that figure
    can be compared between plans with different working hours.
    """
    unit = unit_of(evaluation)
    calendar = evaluation.instance.notes.calendar
    if calendar is None:
        return {"Times in": unit} if unit else {}
    clock = {"Times in": f"{unit} from {calendar.start:%Y-%m-%d %H:%M}"}
    if calendar.shifts != ALWAYS:
        clock["Times in"] += f", {working_seconds_per('weeks', calendar.shifts) / 3600:g} a week"
    if calendar.pauses and (hours := Times(evaluation).calendar_tardiness()):
        weighted = "weighted " if is_weighted(evaluation.instance) else ""
        total = f"{brief_text(hours)} {weighted}hours"
        clock["Calendar time"] = f"{total} late in all, with nights and days off"
    return clock


def warnings_of(outcome: Outcome) -> list[str]:
    """Return the outcome's warnings as printable lines, each beginning with "Warning:"."""
    return [f"Warning: {visible(text)}" for text in outcome.warnings]


def _moved_text(jobs: tuple[str, ...]) -> str:
    """Return which jobs are on another machine than in the initial schedule."""
    if not jobs:
        return "no job changed machine"
    return f"{count(len(jobs), 'job')} changed machine: {name_list(jobs)}"


def _start_text(start: Start | None) -> str:
    """Return the first schedule's source and value, and what local search made of it."""
    if start is None:
        return "none"
    name = "your initial schedule" if start.name == "initial" else start.name
    assert start.value is not None
    text = f"{name}, {total_text(start.value)} (gap {gap_text(start.gap)})"
    if start.improved_value is None:
        return text
    return f"{text}; {total_text(start.improved_value)} after local search"


def _risk_sentence(evaluation: Evaluation) -> str:
    """Return a sentence on the risk with a space before it, or "" if there is no risk."""
    if (risk := evaluation.risk) is None:
        return ""
    total = f"a {_risk_measure_name(evaluation)} of {brief_text(risk.expected_tardiness)}"
    late = _expected_late_jobs_text(risk)
    return f" If times vary by {100 * risk.variation:g}%, expect {late} and {total}."


def _risk_facts(evaluation: Evaluation) -> dict[str, str]:
    """Return the facts on any risk: the expected tardiness, and what hedging cost and gained."""
    if (risk := evaluation.risk) is None:
        return {}
    expected = brief_text(risk.expected_tardiness)
    details = (
        f"{100 * risk.variation:g}% variation, {_expected_late_jobs_text(risk)}, "
        f"standard error {risk.standard_error:.2g}"
    )
    lines = {f"Expected {_risk_measure_name(evaluation)}": f"{expected} ({details})"}
    if (unhedged := risk.unhedged) is None:
        return lines
    if unhedged.expected_tardiness == risk.expected_tardiness:
        return lines | {"Hedging": "found no plan with a lower expected total"}
    lost = evaluation.total_tardiness - unhedged.total_tardiness
    cost = brief_text(lost) if lost > _NEGLIGIBLE_SHARE * unhedged.total_tardiness else "nothing"
    gain = f"cut the expected total from {brief_text(unhedged.expected_tardiness)} to {expected}"
    hedging = f"gave up {cost} at the stated times, and {gain}; a lower one may exist"
    return lines | {"Hedging": hedging}


def _risk_measure_name(evaluation: Evaluation) -> str:
    """Return the word for what a risk estimates, which is tardiness whatever the objective."""
    return "total" if evaluation.instance.objective == "tardiness" else "tardiness"


def _expected_late_jobs_text(risk: Risk) -> str:
    """Return how many jobs are late on average, such as "2.3 jobs late"."""
    return f"{sum(risk.late_chance.values()):.1f} jobs late"


def name_list(names: Sequence[str]) -> str:
    """Return the names quoted on one printable line. Of very many, the rest are only counted."""
    return visible(some_of(list(names), _MOST_NAMES_LISTED))
