"""Numbers and names that can be read, but look to mean another thing."""

import re
from collections.abc import Iterable

import numpy as np

from wearcore.arrays import Floats
from wearcore.instance import NEVER, Instance
from wearcore.notes import Warned
from wearfiles.cells.dates import DAY_NUMBERS
from wearfiles.cells.rows import Notify, listed, shown, text_of
from wearfiles.meaning.layout import Layout
from wearfiles.meaning.leftovers import LIST_SEPARATOR
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.table import Table

# Minutes that are taken for hours give sixty times the work.
_DWARFS = 6
# What people vary in a name. A mark between two digits, as in 1.5, does tell names apart.
_VARIED = re.compile(
    r"(?<=[^\W\d])[^\w+]+(?=\w)"  # a mark after a letter
    r"|(?<=\d)[^\w+]+(?=[^\W\d])"  # a mark before a letter
    r"|(?<!\d)(?<!\d[.,])0+(?=\d)"  # leading zeros
)


def check_not_dates(table: Table, column: int, due: Floats, times: Floats) -> None:
    """Catch dates that have turned into numbers, which would leave every job on time."""
    due = due[due < NEVER]
    with np.errstate(over="ignore"):
        work = np.where(np.isfinite(times), times, 0).max(axis=1).sum()
    if not due.size or due.min() / 10 < work:
        return
    first, cure = text_of(due[0]), "say when the plan begins with --start, and it is read as one"
    year, month, day = due // 10_000, due // 100 % 100, due % 100
    if np.all(np.isin(month, range(1, 13)) & (day <= 31) & (year >= 2000) & (year < 2100)):
        raise table.error(f"{first} looks like a calendar date; {cure}", 0, column)
    if DAY_NUMBERS[0] <= due.min() and due.max() <= DAY_NUMBERS[1]:
        if any(word in table.headings[column].phrase for word in ("date", "fecha")):
            cause = f"{first} looks like a calendar date that lost its format; {cure}"
            raise table.error(cause, 0, column)
        table.warn(f"is {first} a calendar date that lost its format? If so, {cure}")
    elif due.min() > 10_000 and not (due % 1).any() and table.headings[column].unit is None:
        cure = "If it is a date, give --start and --dates"
        table.warn(f"{first} in {table.label(column)} is far beyond all the work. {cure}")


def warn_of_doubts(table: Table, layout: Layout, instance: Instance) -> None:
    unit, dated = instance.notes.unit, np.abs(instance.due[instance.due < NEVER])
    work = instance.processing.min(axis=1).sum() / instance.num_machines
    horizon = np.quantile(dated, 0.8, method="higher") if dated.size else 0
    is_ours = table.headings[layout.times[0]].text.startswith("p_")
    if unit and not is_ours and work > _DWARFS * horizon > 0:
        role = "piece-time(s)" if table.headings[layout.times[0]].per_piece else "time(min)"
        cure = f"if the unit is another, name it, as in {table.option(role, layout.times[0])}"
        table.warn(
            f"the work dwarfs the due dates: {table.labels(layout.times)}, taken as {unit}, gives "
            f"{work:,.1f} {unit} a machine, and the jobs are due within {horizon:,.1f}; {cure}"
        )
    if layout.weight is None or instance.objective == "makespan":
        return
    if not (heading := table.headings[layout.weight]).declared:
        job, weights = table.headings[layout.job], instance.weights
        is_plain = job.phrase in ("job", "trabajo") and weights.max() <= 100
        if (
            heading.phrase in ("weight", "peso")
            and not is_plain
            and (job.text, heading.text) != ("job", "weight")
        ):
            options = (table.option(role, layout.weight) for role in ("weight", "label"))
            cure = "confirm that with {}, or if it is a mass, add {}".format(*options)
            table.warn(f"{table.label(layout.weight)} was taken for the cost of lateness; {cure}")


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
    spellings: dict[str, list[str]] = {}
    for name in filter(None, dict.fromkeys(names)):
        spellings.setdefault(_VARIED.sub("", as_resaved(name)), []).append(name)
    if alike := [listed(forms) for forms in spellings.values() if len(forms) > 1]:
        more = f" (as are {'; '.join(alike[1:12])})" if alike[1:] else ""
        cause = f"{alike[0]} are planned as different {noun}{more}"
        notify(Warned(f"{place}: {cause}; if one, spell them alike"))


def _warn_of_families(place: str, instance: Instance, notify: Notify) -> None:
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
