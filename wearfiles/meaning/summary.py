"""Saying how a table was read."""

from wearcore.worktime import seconds_a
from wearfiles.cells.rows import listed
from wearfiles.meaning.layout import Layout
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table


def summarise(
    table: Table,
    layout: Layout,
    size: tuple[int, list[str]],
    unit: str | None,
    hints: Hints,
    left_out: int,
) -> str:
    """Unless the table says it all in our own words, this is a notice too."""
    per_piece = any(table.headings[column].per_piece for column in layout.times)
    roles: dict[str, list[int | None]] = {
        "job": [layout.job],
        "due": [layout.due],
        "release": [layout.release],
        "machine": [layout.machine, *layout.flags],
        "time per piece" if per_piece else "time": [*layout.times],
        "quantity": [layout.quantity],
        "setup": layout.setups,
        "wear": [*layout.wear],
        "weight": [layout.weight],
    }
    (jobs, machines), parts, is_plain = size, [], not (left_out or unit)
    for role, columns in roles.items():
        if texts := [table.headings[c].text for c in dict.fromkeys(columns) if c is not None]:
            parts.append(f"{role} = {listed(texts, 3)}")
            is_plain &= all(text == role or text.startswith(("p_", "e_")) for text in texts)
    clock = f"in {unit}" if unit else "no unit named"
    if hints.calendar:
        clock = (
            f"in {'working ' * bool(hints.shifts)}hours from {hints.calendar.start:%Y-%m-%d %H:%M}"
        )
    if hints.shifts:
        clock += f", {seconds_a('weeks', hints.shifts) / 3600:g} hours a week"
    summary = f"{table.place}: {jobs:,} job{'s' * (jobs != 1)} on {listed(machines, 6)}, {clock}"
    summary += f"; --only left out {left_out:,} row{'s' * (left_out != 1)}" * bool(left_out)
    summary += f". Columns: {'; '.join(parts)}"
    if not is_plain:
        table.notify(summary)
    return summary
