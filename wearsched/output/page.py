"""One web page with the totals, the chart and the tables. It loads nothing and runs no script."""

from html import escape

from wearsched.output.image import gantt_svg
from wearsched.output.summary import (
    MachineTable,
    Outcome,
    column_names,
    evaluation_of,
    facts,
    machine_tables,
    verdict,
    warnings_of,
)
from wearsched.output.text import visible

# The heading and the chart share the first screen, and the chart takes what the heading leaves.
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 0 1.5rem; }
header { display: flex; flex-direction: column; max-height: 100vh; box-sizing: border-box;
  padding: .8rem 0 .4rem; }
h1 { font-size: 1.5rem; margin: 0; }
h2 { font-size: 1.1rem; margin: 0; overflow-wrap: anywhere; }
p, dd { margin: 0; overflow-wrap: anywhere; }
.warnings { margin: .4rem 0 0; padding: .3rem .7rem .3rem 1.6rem; background: #fff4d6;
  border-left: 4px solid #b57600; font-size: .9rem; max-height: 25vh; overflow-y: auto;
  flex: none; }
figure { margin: .3rem 0 0; min-height: 0; display: flex; }
figure svg { width: 100%; height: auto; }
.machines { display: flex; flex-wrap: wrap; gap: 1.5rem 3rem; margin: 1rem 0 2rem; }
section { max-width: 100%; overflow-x: auto; }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1.2rem; margin: .3rem 0; }
dt, section p, footer { color: #555; }
footer { margin-bottom: 1.5rem; break-inside: avoid; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: .3rem; }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #ddd;
  white-space: nowrap; }
tr > :first-child { text-align: left; min-width: 3rem; max-width: 18rem; white-space: normal;
  overflow-wrap: anywhere; }
.late td:first-child, .late td:nth-child(5) { color: #9c3d00; font-weight: 600; }
.pause { color: #666; font-style: italic; }
@page { size: landscape; margin: 10mm; }
@media print {
  body { font-size: 10pt; margin: 0; }
  header { padding: 0; max-height: 98vh; break-inside: avoid; }
  .warnings { max-height: none; font-size: 9pt; }
  .machines { display: block; }
  section { display: inline-block; vertical-align: top; margin: 0 2rem 1rem 0; overflow: visible; }
  tr { break-inside: avoid; }
}
"""


def page_html(outcome: Outcome) -> str:
    evaluation = evaluation_of(outcome)
    header = "".join(f"<th>{name}</th>" for name in column_names(evaluation))
    late, (title, lead) = (evaluation.tardiness > 0).tolist(), map(escape, verdict(outcome))
    read = {"Read from": visible(evaluation.instance.notes.summary)}
    details = "\n".join(
        f"<dt>{label}</dt><dd>{escape(text)}</dd>"
        for label, text in (facts(outcome) | read).items()
        if text
    )
    items = "".join(f"<li>{escape(text)}</li>" for text in warnings_of(outcome))
    warnings = f'<ul class="warnings">{items}</ul>' if items else ""
    sections = "\n".join(_section(table, header, late) for table in machine_tables(evaluation))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Schedule: {title}</title>
<style>{_STYLE}</style>
</head>
<body>
<header>
<h1>{title}</h1>
<p>{lead}</p>
{warnings}
<figure aria-label="Gantt chart. The tables below hold the same figures.">
{gantt_svg(outcome, for_page=True)}</figure>
</header>
<div class="machines">
{sections}
</div>
<footer>
<h2>How this plan was made</h2>
<dl>
{details}
</dl>
</footer>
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
