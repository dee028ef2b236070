"""Checks for the jobs' numbers and names that can be read, but look to mean another thing.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import NEVER, Instance
from wearcore.notes import Warned
from wearfiles.cells.dates import DAY_NUMBERS
from wearfiles.cells.rows import Notify, listed, shown, text_of
from wearfiles.meaning.jobs.mapping import ColumnMapping
from wearfiles.meaning.jobs.unused_columns import LIST_SEPARATOR
from wearfiles.meaning.matching import loose_form
from wearfiles.tables.headings import Heading
from wearfiles.tables.table import Table

# Of the work to the time for it. Minutes that are taken for hours give sixty times the work.
_UNLIKELY_WORK_RATIO = 6
# What people vary in a name. A mark between two digits, as in 1.5, does tell names apart.
_VARIED = re.compile(
    r"(?<=[^\W\d])[^\w+]+(?=\w)"  # a mark after a letter
    r"|(?<=\d)[^\w+]+(?=[^\W\d])"  # a mark before a letter
    r"|(?<!\d)(?<!\d[.,])0+(?=\d)"  # leading zeros
)


def check_not_dates(table: Table, column: int, moments: Floats, processing: Floats) -> None:
    """Refuse, or warn of, due or release times that look like dates which turned into numbers.

    They are suspect only if all are ten times beyond the end of the work, as such dates would be.
    """
    moments = moments[moments < NEVER]
    with np.errstate(over="ignore"):
        most_work = np.where(np.isfinite(processing), processing, 0).max(axis=1).sum()
    if not moments.size or moments.min() / 10 < most_work:
        return
    heading = table.headings[column]
    first = text_of(moments[0])
    cure = "say when the plan begins with --start, and it is read as one"
    # As in 20270301.
    year = moments // 10_000
    month = moments // 100 % 100
    day = moments % 100
    if np.all(np.isin(month, range(1, 13)) & (day <= 31) & (year >= 2000) & (year < 2100)):
        raise table.error(f"{first} looks like a calendar date; {cure}", 0, column)
    # As a spreadsheet counts days.
    if DAY_NUMBERS[0] <= moments.min() and moments.max() <= DAY_NUMBERS[1]:
        if any(word in heading.phrase for word in ("date", "fecha")):
            cause = f"{first} looks like a calendar date that lost its format; {cure}"
            raise table.error(cause, 0, column)
        table.warn(f"is {first} a calendar date that lost its format? If so, {cure}")
    elif moments.min() > 10_000 and not (moments % 1).any() and heading.unit is None:
        cure = "If it is a date, give --start and --dates"
        table.warn(f"{first} in {table.label(column)} is far beyond all the work. {cure}")


def warn_of_doubts(table: Table, mapping: ColumnMapping, instance: Instance) -> None:
    """Warn if the times look to be in another unit, or the weights look to be masses."""
    _warn_of_unit(table, mapping.times, instance)
    if mapping.weight is not None and instance.objective != "makespan":
        _warn_of_mass(table, mapping.weight, table.headings[mapping.job], instance.weights)


def _warn_of_unit(table: Table, times: Sequence[int], instance: Instance) -> None:
    """Warn if an export's work is many times what could be done before most jobs are due."""
    unit = instance.notes.unit
    heading = table.headings[times[0]]
    due = np.abs(instance.due[instance.due < NEVER])
    work = instance.processing.min(axis=1).sum() / instance.num_machines
    horizon = np.quantile(due, 0.8, method="higher") if due.size else 0
    if unit and not heading.text.startswith("p_") and work > _UNLIKELY_WORK_RATIO * horizon > 0:
        role = "piece-time(s)" if heading.per_piece else "time(min)"
        cure = f"if the unit is another, name it, as in {table.column_option(role, times[0])}"
        table.warn(
            f"the work dwarfs the due dates: {table.labels(times)}, taken as {unit}, gives "
            f"{work:,.1f} {unit} a machine, and the jobs are due within {horizon:,.1f}; {cure}"
        )


def _warn_of_mass(table: Table, column: int, job: Heading, weights: Floats) -> None:
    """Warn that a column headed "weight" may be a mass, unless the table is in a scheduler's words.

    ``job`` is the heading over the jobs' names.
    """
    heading = table.headings[column]
    is_ours = (job.text, heading.text) == ("job", "weight")
    is_plain = job.phrase in ("job", "trabajo") and weights.max() <= 100
    if heading.phrase in ("weight", "peso") and not (heading.declared or is_ours or is_plain):
        as_weight = table.column_option("weight", column)
        as_label = table.column_option("label", column)
        cure = f"confirm that with {as_weight}, or if it is a mass, add {as_label}"
        table.warn(f"{table.label(column)} was taken for the cost of lateness; {cure}")


def warn_of_names(place: str, instance: Instance, notify: Notify) -> None:
    """Tell of families and tools that may be planned as two only because one is misspelt."""
    if instance.changeovers:
        _warn_of_families(place, instance, notify)
    tools = instance.tools.names
    if instance.tool != instance.family or not instance.changeovers:
        _warn_of_spellings(place, "tools", tools, notify)
    for name in tools:
        parts = [part.strip() for part in LIST_SEPARATOR.split(name)]
        if len(parts) > 1 and any(part in tools for part in parts):
            cause = f"{shown(name)} is planned as a tool of its own"
            notify(Warned(f"{place}: {cause}, since a job can need only one"))
            break


def _warn_of_spellings(place: str, noun: str, names: Iterable[str | None], notify: Notify) -> None:
    """Warn of names that differ only in case, punctuation or leading zeros."""
    spellings: dict[str, list[str]] = {}
    for name in filter(None, dict.fromkeys(names)):
        spellings.setdefault(_VARIED.sub("", loose_form(name)), []).append(name)
    if alike := [listed(forms) for forms in spellings.values() if len(forms) > 1]:
        more = f" (as are {'; '.join(alike[1:12])})" if alike[1:] else ""
        cause = f"{alike[0]} are planned as different {noun}{more}"
        notify(Warned(f"{place}: {cause}; if one, spell them alike"))


def _warn_of_families(place: str, instance: Instance, notify: Notify) -> None:
    """Warn of families spelt in two ways, and note a machine set up for no job's family."""
    families = dict.fromkeys(instance.family or ())
    # A misspelt name in a rule is refused, unless a * stands in for the right one.
    rules = dict.fromkeys(instance.changeovers.rules)
    beside_wildcards = (name for rule in rules for name in rule.named_beside_wildcards)
    names = (*families, *instance.set_up_for, *beside_wildcards)
    _warn_of_spellings(place, "families", names, notify)
    setups = zip(instance.machines, instance.set_up_for, strict=True)
    if unused := [(machine, name) for machine, name in setups if name and name not in families]:
        pairs = ", ".join(f"{shown(name)} on {shown(machine)}" for machine, name in unused[:12])
        notify(f"{place}: no job is of the family {pairs}, so a changeover comes first")
