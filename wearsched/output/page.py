"""One web page with the totals, the chart and the tables. It loads nothing and runs no script."""

from html import escape

from wearsched.output.image import gantt_svg
from wearsched.output.summary import (
    MachineTable,
    Outcome,
    column_names,
    evaluation_of,
    facts,
    headline,
    machine_tables,
    warnings_of,
)

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 1.5rem; }
h1 { font-size: 1.5rem; margin: 0 0 .7rem; }
h2 { font-size: 1.1rem; margin: 0; overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1.2rem; margin: 0; }
dt, section p { color: #555; }
dd, section p { margin: 0; }
figure { margin: 1.5rem 0; overflow-x: auto; }
.machines { display: flex; flex-wrap: wrap; gap: 1.5rem 3rem; }
section { max-width: 100%; overflow-x: auto; break-inside: avoid; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: .3rem; }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #ddd; }
tr > :first-child { text-align: left; min-width: 3rem; max-width: 18rem; overflow-wrap: anywhere; }
.late td:nth-child(5) { color: #9c3d00; font-weight: 600; }
.pause { color: #666; font-style: italic; }
@media print { svg { max-width: 100%; max-height: 95vh; height: auto; } }
"""


def page_html(outcome: Outcome) -> str:
    evaluation = evaluation_of(outcome)
    header = "".join(f"<th>{name}</th>" for name in column_names(evaluation))
    late = (evaluation.tardiness > 0).tolist()
    totals = "\n".join(
        f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in facts(outcome).items()
    )
    warnings = "".join(f"<p><b>{escape(text)}</b></p>\n" for text in warnings_of(outcome))
    sections = "\n".join(_section(table, header, late) for table in machine_tables(evaluation))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Schedule: {escape(headline(outcome))}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Schedule</h1>
{warnings}<dl>
{totals}
</dl>
<figure aria-label="Gantt chart. The tables below hold the same figures.">
{gantt_svg(outcome)}</figure>
<div class="machines">
{sections}
</div>
</body>
</html>
"""


def _section(table: MachineTable, header: str, late: list[bool]) -> str:
    rows = "\n".join(
        ('<tr class="pause">' if job is None else '<tr class="late">' if late[job] else "<tr>")
        + "".join(f"<td>{escape(cell)}</td>" for cell in row)
        + "</tr>"
        for job, row in zip(table.jobs, table.rows, strict=True)
    )
    body = f"<table>\n<thead><tr>{header}</tr></thead>\n{rows}\n</table>" if rows else ""
    return f"<section><h2>{escape(table.name)}</h2><p>{escape(table.caption)}</p>{body}</section>"
