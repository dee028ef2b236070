"""Names an instance's objective, and puts a schedule's *value* by that objective into words.

The objective is ``tardiness``, ``late-jobs``, ``completion`` or ``makespan``.
"""

from wearcore.evaluation import Evaluation
from wearcore.instance import Instance, needs_due_dates
from wearsched.output.text import brief_text, count, total_text
from wearsched.output.times import Times, unit_of


def shows_lateness(instance: Instance) -> bool:
    """Return whether there is anything to say of due dates and late jobs."""
    return instance.has_due_dates or needs_due_dates(instance.objective)


def is_weighted(instance: Instance) -> bool:
    """Return whether any job has a weight other than 1."""
    return bool((instance.weights != 1).any())


def objective_name(instance: Instance) -> str:
    """Return what the instance minimises, as it stands within a sentence."""
    match instance.objective:
        case "late-jobs":
            return "weight of late jobs" if is_weighted(instance) else "number of late jobs"
        case "completion":
            return f"total {_weighted(instance)}completion time"
        case "makespan":
            return "makespan"
    return _tardiness_name(instance)


def late_text(evaluation: Evaluation) -> str:
    """Return how many of the jobs are late."""
    return f"{evaluation.num_late:,} of {count(evaluation.instance.num_jobs, 'job')} late"


def value_facts(evaluation: Evaluation) -> dict[str, str]:
    """Return lines by heading: the schedule's value, and its tardiness if that is another thing.

    The tardiness is left out if the instance has nothing to do with due dates.
    """
    instance = evaluation.instance
    label = objective_name(instance).capitalize()
    value = total_text(evaluation.value)
    lines = {}
    match instance.objective:
        case "late-jobs":
            lines[label] = f"{value} (of {total_text(instance.weights.sum())})"
        case "completion":
            lines[label] = f"{value} (mean {total_text(evaluation.value / instance.num_jobs)})"
        case "makespan" if instance.notes.calendar:
            lines[label] = f"{value} (until {end_text(evaluation)})"
        case "makespan":
            lines[label] = value
    if shows_lateness(instance):
        details = f"mean {total_text(evaluation.mean_tardiness)}, {late_text(evaluation)}"
        total = total_text(evaluation.total_tardiness)
        lines[_tardiness_name(instance).capitalize()] = f"{total} ({details})"
    return lines


def end_text(evaluation: Evaluation) -> str:
    """Return the time or the date at which the last job ends."""
    return Times(evaluation).moment_texts([evaluation.finish.max()], begins=False)[0]


def value_unit(evaluation: Evaluation) -> str | None:
    """Return the unit of time in which the value counts, if it has one."""
    instance = evaluation.instance
    unit = unit_of(evaluation)
    if unit is None or instance.objective == "late-jobs":
        return None
    return unit if instance.objective == "makespan" else f"{_weighted(instance)}{unit}"


def value_heading(evaluation: Evaluation) -> str:
    """Return the objective's name with the schedule's value, for a title."""
    return f"{objective_name(evaluation.instance).capitalize()} {brief_text(evaluation.value)}"


def _tardiness_name(instance: Instance) -> str:
    """Return "total tardiness" or "total weighted tardiness"."""
    return f"total {_weighted(instance)}tardiness"


def _weighted(instance: Instance) -> str:
    """Return the word "weighted" and a space if the jobs have weights, or else nothing."""
    return "weighted " if is_weighted(instance) else ""
