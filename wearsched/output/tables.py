"""Builds the tables of text that the terminal, the web page and the chart's tooltips share.

A *label* is a column of the user's file, such as the customer, that is shown beside each job. The
*leading* labels stand between a job's name and its *figures*, which are its times and other
numbers. The *trailing* labels stand after those. A *pause* is a time at which a machine runs no
job, such as a service, and has a row of its own.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearsched.output.objective_text import is_weighted, shows_lateness
from wearsched.output.pauses import pauses
from wearsched.output.text import chance_text, count, level_text, shorten, visible
from wearsched.output.times import Times, unit_of
from wearsched.output.unavoidable_lateness import late_even_if_first

# More labels than this before a job's times would push those out of view.
MOST_LEADING = 3
_LONGEST_LABEL = 60


class Column(NamedTuple):
    """A column's header, and its text for each job in the instance's order."""

    header: str
    cells: list[str]


@dataclass(frozen=True)
class MachineTable:
    """One machine's jobs and pauses in running order, under ``machine_table_header``."""

    name: str
    caption: str
    jobs: list[int | None]  # the job of each row, or None for a pause
    rows: list[list[str]]


def has_wear(evaluation: Evaluation) -> bool:
    """Return whether any job leaves its machine below full performance."""
    return bool((evaluation.performance_after < 1).any())


def labels_of(instance: Instance) -> Mapping[str, Mapping[str, str]]:
    """Return the labels' texts, by header and then by job name.

    The family and the tool are labels too, unless they only repeat the names or another label.
    """
    labels = dict(instance.notes.labels)
    for role, names in ("family", instance.family), ("tool", instance.tool):
        texts = {job: name for job, name in zip(instance.jobs, names or (), strict=False) if name}
        if texts and names != instance.jobs and texts not in labels.values():
            labels[role] = texts
    return labels


def split_labels(
    instance: Instance, most_leading: int = MOST_LEADING
) -> tuple[list[str], list[str]]:
    """Return the headers of the leading and of the trailing labels, each in the file's order.

    The tool, the family and the quantity are the first to be chosen as leading.
    """
    headers = list(labels_of(instance))
    preferred = [instance.notes.headers.get(role, role) for role in ("tool", "family", "quantity")]
    ranked = [header for header in dict.fromkeys(preferred + headers) if header in headers]
    leading = [header for header in headers if header in ranked[:most_leading]]
    trailing = [header for header in headers if header not in leading]
    return leading, trailing


def leading_columns(evaluation: Evaluation, most_leading: int = MOST_LEADING) -> list[Column]:
    """Return the columns before the figures: the jobs' names, and the leading labels."""
    instance = evaluation.instance
    headers, _ = split_labels(instance, most_leading)
    return [Column("Job", list(map(visible, instance.jobs))), *_label_columns(instance, headers)]


def trailing_columns(evaluation: Evaluation, most_leading: int = MOST_LEADING) -> list[Column]:
    """Return the columns after the figures, which hold the labels that do not lead."""
    _, headers = split_labels(evaluation.instance, most_leading)
    return _label_columns(evaluation.instance, headers)


def _label_columns(instance: Instance, headers: list[str]) -> list[Column]:
    """Return a column for each of these labels, with its texts made printable and short."""
    labels = labels_of(instance)
    columns = []
    for header in headers:
        texts = [header, *(labels[header].get(job, "") for job in instance.jobs)]
        shown_header, *cells = (shorten(visible(text), _LONGEST_LABEL) for text in texts)
        columns.append(Column(shown_header, cells))
    return columns


def late_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a header, and a row for each late job, the latest first."""
    instance = evaluation.instance
    tardiness = evaluation.tardiness
    times = Times(evaluation)
    days_late = times.days_late()
    unit = unit_of(evaluation)
    if times.calendar:
        dues = [times.due_day_text(due) if due else "" for due in times.stated_due_dates()]
    else:
        dues = times.moment_texts(instance.due, begins=False)
    columns = [
        *leading_columns(evaluation),
        Column("Machine", [visible(instance.machines[machine]) for machine in evaluation.machine]),
        Column("Due", dues),
        Column("Finish", times.moment_texts(evaluation.finish, begins=False)),
    ]
    if times.calendar:
        columns.append(Column("Days late", [str(days or "same day") for days in days_late]))
    unavoidable = late_even_if_first(evaluation)
    columns += [
        Column(f"Late, in {unit}" if unit else "Late by", list(map(times.number_text, tardiness))),
        Column("Late even if first", ["yes" if each else "no" for each in unavoidable]),
        *trailing_columns(evaluation),
    ]
    late_jobs = tardiness.nonzero()[0].tolist()
    late_jobs.sort(key=lambda job: (-(days_late[job] or 0), -tardiness[job]))
    rows = [[column.cells[job] for column in columns] for job in late_jobs]
    return [[column.header for column in columns], *rows]


def machine_table_header(evaluation: Evaluation, most_leading: int = MOST_LEADING) -> list[str]:
    """Return the header of a machine's table: the job, some labels, the figures, and the rest."""
    before = [column.header for column in leading_columns(evaluation, most_leading)]
    after = [column.header for column in trailing_columns(evaluation, most_leading)]
    return before + _figure_headers(evaluation) + after


def _figure_headers(evaluation: Evaluation) -> list[str]:
    """Return the headers of those figures that say something about this schedule."""
    is_shown = {
        "Start": True,
        "Finish": True,
        "Due": shows_lateness(evaluation.instance),
        "Tardiness": shows_lateness(evaluation.instance),
        "Late chance": evaluation.risk,
        "Performance": has_wear(evaluation),
        "Weight": is_weighted(evaluation.instance),
        "Release": evaluation.instance.release.any(),
    }
    return [header for header in is_shown if is_shown[header]]


def _figure_cells(evaluation: Evaluation) -> dict[str, list[str]]:
    """Return each job's figures as text, by header, whether or not they will be shown."""
    instance = evaluation.instance
    times = Times(evaluation)
    chances = evaluation.risk.late_chance.values() if evaluation.risk else ()
    releases = zip(instance.release, times.moment_texts(instance.release, begins=True), strict=True)
    return {
        "Start": times.moment_texts(evaluation.start, begins=True),
        "Finish": times.moment_texts(evaluation.finish, begins=False),
        "Due": times.due_texts(),
        "Tardiness": times.tardiness_texts(),
        "Late chance": list(map(chance_text, chances)),
        "Performance": list(map(level_text, evaluation.performance)),
        "Weight": [f"{weight:g}" for weight in instance.weights],
        "Release": [text if release else "-" for release, text in releases],
    }


def machine_tables(evaluation: Evaluation, most_leading: int = MOST_LEADING) -> list[MachineTable]:
    """Return a table for each machine, with a row for each of its jobs and pauses."""
    leading = leading_columns(evaluation, most_leading)
    figures = _figure_cells(evaluation)
    columns = [
        *leading,
        *(Column(header, figures[header]) for header in _figure_headers(evaluation)),
        *trailing_columns(evaluation, most_leading),
    ]
    pause_rows = _pause_rows(evaluation, start_column=len(leading), num_columns=len(columns))
    has_changeover = evaluation.available > evaluation.changeover_from
    changeovers = Counter(evaluation.machine[has_changeover])
    tables = []
    for machine, jobs in enumerate(evaluation.schedule):
        table = MachineTable(
            name=visible(evaluation.instance.machines[machine]),
            caption=_caption(evaluation, jobs, changeovers[machine], figures["Finish"]),
            jobs=[],
            rows=[],
        )
        for position in range(len(jobs) + 1):
            for row in pause_rows.get((machine, position), ()):
                table.jobs.append(None)
                table.rows.append(row)
            if position < len(jobs):
                table.jobs.append(jobs[position])
                table.rows.append([column.cells[jobs[position]] for column in columns])
        tables.append(table)
    return tables


def _pause_rows(
    evaluation: Evaluation, start_column: int, num_columns: int
) -> dict[tuple[int, int], list[list[str]]]:
    """Return the pauses' rows, by machine and by the position of the job that follows them.

    A row has the kind of pause in place of a job's name, its start and its end, and nothing else.
    """
    times = Times(evaluation)
    all_pauses = list(pauses(evaluation))
    starts = times.moment_texts((pause.start for pause in all_pauses), begins=True)
    ends = times.moment_texts((pause.end for pause in all_pauses), begins=False)
    rows: dict[tuple[int, int], list[list[str]]] = {}
    for pause, start, end in zip(all_pauses, starts, ends, strict=True):
        row = [""] * num_columns
        row[0] = f"({pause.kind})"
        row[start_column : start_column + 2] = start, end
        rows.setdefault((pause.machine, pause.position), []).append(row)
    return rows


def _caption(
    evaluation: Evaluation, jobs: tuple[int, ...], changeovers: int, finish_texts: list[str]
) -> str:
    """Return a line that sums up the machine with these jobs, such as "2 jobs, ends at 8.00"."""
    if not jobs:
        return "idle"
    parts = [count(len(jobs), "job")]
    if shows_lateness(evaluation.instance):
        num_late = sum(1 for job in jobs if evaluation.tardiness[job])
        parts.append(f"{num_late:,} late")
    if services := evaluation.schedule.services.intersection(jobs):
        parts.append(count(len(services), "service"))
    if changeovers:
        parts.append(count(changeovers, "changeover"))
    ending = f"ends at {finish_texts[jobs[-1]]}"
    if has_wear(evaluation):
        ending += f" with {level_text(evaluation.performance_after[jobs[-1]])} performance"
    return ", ".join([*parts, ending])
