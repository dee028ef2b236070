"""The sentence that says how a jobs' table was read, so that the user can spot a wrong guess.

It gives the jobs and machines, the unit and the calendar, *remarks* on the machines' hours and
changeovers, and the header of each column that was used.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

from collections.abc import Sequence
from typing import Any

from wearcore.worktime import ALWAYS, Calendar, working_seconds_per
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.jobs.grid import Grid
from wearfiles.meaning.jobs.mapping import ColumnMapping, present
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.headings import Heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table

_MOST_LISTED = 8


def summarise(
    table: Table,
    mapping: ColumnMapping,
    grid: Grid,
    time_reader: TimeReader,
    hints: Hints,
    num_left_out: int,
    remarks: list[str],
) -> str:
    """Return the summary, and give it as a notice too unless there was nothing to interpret.

    ``num_left_out`` counts the rows that ``--only`` has dropped.
    """
    jobs = _counted(len(grid.jobs), "job")
    parts = [f"{jobs} on {listed(grid.machines)}, {_describe_time(time_reader, hints)}"]
    if num_left_out:
        parts.append(f"--only left out {_counted(num_left_out, 'row')}")
    headers = _headers_by_role(table, mapping)
    columns = "; ".join(f"{role} = {listed(texts, 3)}" for role, texts in headers.items())
    summary = f"{table.place}: {'; '.join(parts + remarks)}. Columns: {columns}"
    are_our_headers = all(
        text == role or text.startswith(("p_", "e_"))
        for role, texts in headers.items()
        for text in texts
    )
    if num_left_out or time_reader.unit or not are_our_headers:
        table.notify(summary)
    return summary


def _counted(count: int, noun: str) -> str:
    """Return the count with its noun, as in "1 job" or "2 jobs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _describe_time(time_reader: TimeReader, hints: Hints) -> str:
    """Return the unit, the start, the hours of a week, the order of dates and the closed days."""
    calendar = hints.calendar
    # The plan's calendar also has the hours that only some machines work.
    plan = time_reader.hints.calendar
    shifts = plan.shifts if plan and plan.shifts != ALWAYS else hints.shifts
    if not time_reader.unit:
        text = "no unit named"
    elif calendar and shifts:
        text = f"in working {time_reader.unit}"
    else:
        text = f"in {time_reader.unit}"
    if calendar:
        text += f" from {calendar.start:%Y-%m-%d %H:%M}"
    if shifts:
        text += f", {working_seconds_per('weeks', shifts) / 3600:g} hours a week"
    if calendar:
        closed = [f"{day}" for day in calendar.closed if day >= calendar.start.date()]
        ahead = (pause for pause in calendar.breaks if pause[1] > calendar.start)
        closed += [f"{since:%Y-%m-%d %H:%M}..{until:%Y-%m-%d %H:%M}" for since, until in ahead]
        if time_reader.date_order:
            text += f"; dates {time_reader.date_order}"
        text += f"; closed {listed(closed) or 'on no day'}"
    return text


def _headers_by_role(table: Table, mapping: ColumnMapping) -> dict[str, list[str]]:
    """Return the headers of the columns that are used, by the user's word for what they give."""
    is_wear_rate = any(table.headings[column].per_time for column in mapping.wear)
    columns: dict[str, Sequence[int | None]] = {
        "job": [mapping.job],
        "due": [mapping.due],
        "release": [mapping.release],
        "machine": [mapping.machine, *mapping.eligibility],
        _kind_of_time(table.headings[mapping.times[0]]): mapping.times,
        "quantity": [mapping.quantity],
        "cavities": [mapping.cavities],
        "scrap": [mapping.scrap],
        "setup": mapping.setups,
        "wear rate" if is_wear_rate else "wear": mapping.wear,
        "weight": [mapping.weight],
        "family": [mapping.family],
        "tool": [mapping.tool],
        "copies": [mapping.copies],
        "wear family": [mapping.wear_family],
        "objective": [mapping.objective_column],
        "label": [column for column in mapping.labels if column not in mapping.kind_columns],
    }
    return {
        role: [table.headings[column].text for column in used]
        for role, each in columns.items()
        if (used := present(*each))
    }


def _kind_of_time(heading: Heading) -> str:
    """Return what a time column holds, such as "time", "time per piece" or "rate"."""
    pieces = "piece" if heading.batch == 1 else f"{heading.batch:,} pieces"
    if heading.per_time:
        return "rate" if heading.batch == 1 else f"rate in {pieces}"
    return f"time per {pieces}" if heading.per_piece else "time"


def floor_remarks(
    machines: list[str],
    keywords: dict[str, Any],
    calendars: dict[int, Calendar],
    shop: Calendar | None,
) -> list[str]:
    """Return remarks on the machines' own hours, downtime, changeovers and copies of tools.

    ``keywords`` are the instance's. One changeover is quoted, to show a matrix that was read the
    wrong way round.
    """
    remarks = [] if shop is None else _own_hours(machines, calendars, shop)[:_MOST_LISTED]
    if down := [name for name, spans in zip(machines, keywords["downtime"], strict=True) if spans]:
        remarks.append(f"downtime on {listed(down)}")
    if rule := next(filter(None, keywords["changeover"] or ()), None):
        matrix = rule if isinstance(rule, dict) else {}
        examples = (
            f"changeovers such as {time:g} from {shown(before)} to {shown(after)}"
            for before, row in matrix.items()
            for after, time in row.items()
            if before != after
        )
        remarks.append(next(examples, "changeovers"))
    if counts := [f"{count} of {shown(tool)}" for tool, count in keywords["copies"].items()]:
        if len(counts) > _MOST_LISTED:
            counts[_MOST_LISTED:] = ["..."]
        remarks.append(f"copies of tools: {', '.join(counts)}")
    return remarks


def _own_hours(machines: list[str], calendars: dict[int, Calendar], shop: Calendar) -> list[str]:
    """Return a remark for each set of machines that work other hours than the shop does."""
    alike: dict[Calendar, list[str]] = {}
    for machine, own in calendars.items():
        if own != shop:
            alike.setdefault(own, []).append(machines[machine])
    remarks = []
    for own, names in alike.items():
        verb, owner = ("works", "its") if len(names) == 1 else ("work", "their")
        weekly_hours = working_seconds_per("weeks", own.shifts) / 3600
        text = f"{listed(names)} {verb} {weekly_hours:g} hours a week"
        if (own.closed, own.breaks) != (shop.closed, shop.breaks):
            text += f", with closed times of {owner} own"
        remarks.append(text)
    return remarks
