"""Saying how a table was read."""

from typing import Any

from wearcore.worktime import ALWAYS, Calendar, seconds_a
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.layout import Layout
from wearfiles.tables.headings import Heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table


def summarise(
    table: Table,
    layout: Layout,
    size: tuple[int, list[str]],
    clock: Clock,
    hints: Hints,
    left_out: int,
    remarks: list[str],
) -> str:
    """Unless the table says it all in our own words, this is a notice too."""
    time, calendar, unit = table.headings[layout.times[0]], hints.calendar, clock.unit
    plan = clock.hints.calendar
    shifts = plan.shifts if plan and plan.shifts != ALWAYS else hints.shifts
    wear_rate = any(table.headings[column].per for column in layout.wear)
    roles: dict[str, list[int | None]] = {
        "job": [layout.job],
        "due": [layout.due],
        "release": [layout.release],
        "machine": [layout.machine, *layout.flags],
        _kind_of_time(time): [*layout.times],
        "quantity": [layout.quantity],
        "cavities": [layout.cavities],
        "scrap": [layout.scrap],
        "setup": layout.setups,
        "wear rate" if wear_rate else "wear": [*layout.wear],
        "weight": [layout.weight],
        "family": [layout.family],
        "tool": [layout.tool],
        "copies": [layout.copies],
        "wear family": [layout.wear_family],
        "objective": [layout.objective_column],
        "label": [column for column in layout.labels if column not in layout.named],
    }
    (jobs, machines), parts, is_plain = size, [], not (left_out or unit)
    for role, columns in roles.items():
        if texts := [table.headings[c].text for c in dict.fromkeys(columns) if c is not None]:
            parts.append(f"{role} = {listed(texts, 3)}")
            is_plain &= all(text == role or text.startswith(("p_", "e_")) for text in texts)
    times = f"in {'working ' * bool(calendar and shifts)}{unit}" if unit else "no unit named"
    times += f" from {calendar.start:%Y-%m-%d %H:%M}" if calendar else ""
    times += f", {seconds_a('weeks', shifts) / 3600:g} hours a week" if shifts else ""
    if calendar:
        closed = [f"{day}" for day in calendar.closed if day >= calendar.start.date()]
        ahead = (pause for pause in calendar.breaks if pause[1] > calendar.start)
        closed += [f"{since:%Y-%m-%d %H:%M}..{until:%Y-%m-%d %H:%M}" for since, until in ahead]
        times += f"; dates {clock.order}" if clock.order else ""
        times += f"; closed {listed(closed) or 'on no day'}"
    summary = f"{table.place}: {jobs:,} job{'s' * (jobs != 1)} on {listed(machines)}, {times}"
    summary += f"; --only left out {left_out:,} row{'s' * (left_out != 1)}" * bool(left_out)
    summary += "".join(f"; {remark}" for remark in remarks)
    summary += f". Columns: {'; '.join(parts)}"
    if not is_plain:
        table.notify(summary)
    return summary


def _kind_of_time(heading: Heading) -> str:
    pieces = "piece" if heading.batch == 1 else f"{heading.batch:,} pieces"
    if heading.per:
        return "rate" if heading.batch == 1 else f"rate in {pieces}"
    return f"time per {pieces}" if heading.per_piece else "time"


def floor_remarks(
    machines: list[str],
    given: dict[str, Any],
    calendars: dict[int, Calendar],
    shop: Calendar | None,
) -> list[str]:
    """Enough to show a matrix that was read the wrong way round, or hours that were not meant."""
    remarks = [] if shop is None else _own_hours(machines, calendars, shop)[:8]
    if down := [name for name, spans in zip(machines, given["downtime"], strict=True) if spans]:
        remarks.append(f"downtime on {listed(down)}")
    for rule in [rule for rule in given["changeover"] or () if rule][:1]:
        rows = rule.items() if isinstance(rule, dict) else ()
        pairs = ((a, b, time) for a, row in rows for b, time in row.items() if a != b)
        example = next((f"{t:g} from {shown(a)} to {shown(b)}" for a, b, t in pairs), None)
        remarks.append(f"changeovers such as {example}" if example else "changeovers")
    if given["copies"]:
        counts = [f"{count} of {shown(tool)}" for tool, count in given["copies"].items()]
        remarks.append(f"copies of tools: {', '.join(counts[:8])}{', ...' * (len(counts) > 8)}")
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
        text = f"{listed(names)} {verb} {seconds_a('weeks', own.shifts) / 3600:g} hours a week"
        if (own.closed, own.breaks) != (shop.closed, shop.breaks):
            text += f", with closed times of {owner} own"
        remarks.append(text)
    return remarks
