"""One web page with the totals, the chart and the tables. It loads nothing and runs no script."""

import itertools
from html import escape

from wearcore.evaluation import Evaluation
from wearsched.output.answers import change_lines, load_table
from wearsched.output.image import gantt_svg
from wearsched.output.objective_text import shows_lateness
from wearsched.output.summary import (
    MachineTable,
    Outcome,
    column_names,
    evaluation_of,
    facts,
    late_table,
    machine_tables,
    name_columns,
    trailing_columns,
    verdict,
    warnings_of,
)
from wearsched.output.text import count, visible
from wearsched.output.times import unit_of

_MOST_NAMED, _LONGEST_LINE = 20, 24
# The heading and the chart share the first screen, and the chart takes the rest.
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
.text { text-align: left; }
.long { min-width: 10rem; max-width: 18rem; white-space: normal; overflow-wrap: anywhere; }
.late td:first-child, .late .tardiness { color: #9c3d00; font-weight: 600; }
#late, #changes, #load { margin-top: 1rem; }
.latest { flex: none; color: #9c3d00; white-space: nowrap; overflow: hidden;
  text-overflow: ellipsis; }
.pause { color: #666; font-style: italic; }
@page { size: landscape; margin: 10mm; }
@media print {
  body { font-size: 10pt; margin: 0; }
  header { display: contents; }
  body { display: flex; flex-direction: column; }
  .latest { display: none; }
  table { font-size: 8.5pt; }
  th, td { padding: .1rem .4rem; }
  h2, section p { break-after: avoid; }
  figure, #load, .machines, footer { order: 1; }
  figure { break-inside: avoid; }
  figure svg { max-height: 92vh; }
  .warnings { max-height: none; font-size: 9pt; }
  .machines { display: block; }
  section { margin-bottom: 1rem; overflow: visible; }
  .machines section, #load { break-inside: avoid; }
  tr { break-inside: avoid; }
}
"""


def page_html(outcome: Outcome) -> str:
    evaluation = evaluation_of(outcome)
    header, texts = column_names(evaluation), len(name_columns(evaluation))
    classes = _classes(evaluation, header, texts, tardiness=texts + 3)
    late, (title, lead) = (evaluation.tardiness > 0).tolist(), map(escape, verdict(outcome))
    read = {"Read from": visible(evaluation.instance.notes.summary)}
    items = "".join(f"<li>{escape(text)}</li>" for text in warnings_of(outcome))
    warnings = f'<ul class="warnings">{items}</ul>' if items else ""
    sections = "\n".join(
        _section(table, header, classes, late) for table in machine_tables(evaluation)
    )
    latest, listing = _late_jobs(evaluation)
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
{latest}
{warnings}
<figure aria-label="Gantt chart. The tables below hold the same figures.">
{gantt_svg(outcome, for_page=True)}</figure>
</header>
{_changes(outcome)}
{listing}
{_load(evaluation)}
<div class="machines">
{sections}
</div>
<footer>
<h2>How this plan was made</h2>
{_definitions(facts(outcome) | read)}
</footer>
</body>
</html>
"""


def _definitions(texts: dict[str, str]) -> str:
    items = (f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in texts.items() if text)
    return "\n".join(["<dl>", *items, "</dl>"])


def _changes(outcome: Outcome) -> str:
    if not (lines := change_lines(outcome)):
        return ""
    return f'<section id="changes"><h2>Against the earlier plan</h2>{_definitions(lines)}</section>'


def _load(evaluation: Evaluation) -> str:
    header, *rows = load_table(evaluation)
    unit = unit_of(evaluation)
    caption = f"In {unit}, until the last job ends" if unit else "Until the last job ends"
    table = _table(header, [("", row) for row in rows], ["text"])
    return f'<section id="load"><h2>Load</h2><p>{caption}</p>{table}</section>'


def _classes(evaluation: Evaluation, header: list[str], texts: int, tardiness: int) -> list[str]:
    """Return each column's class. The first ``texts`` hold text, and so do the last labels."""
    labels = len(trailing_columns(evaluation))
    classes = ["text"] * texts + [""] * (len(header) - texts - labels) + ["text"] * labels
    if shows_lateness(evaluation.instance):
        classes[tardiness] = "tardiness"
    return classes


def _late_jobs(evaluation: Evaluation) -> tuple[str, str]:
    """A line that names the latest, and a table of them all. On paper, that comes first."""
    (header, *rows), names = late_table(evaluation), len(name_columns(evaluation))
    if not rows:
        return "", ""
    amounts = (row[names + 3] for row in rows[:_MOST_NAMED])
    if "Days late" in header[names:]:
        amounts = (count(int(days), "day") if days.isdigit() else days for days in amounts)
    line = ", ".join(f"{row[0]} ({amount})" for row, amount in zip(rows, amounts, strict=False))
    classes = _classes(evaluation, header, names + 1, tardiness=names + 3)
    table = _table(header, [("late", row) for row in rows], classes)
    return (
        f'<p class="latest">Late: {escape(line)}{", ..." * (len(rows) > _MOST_NAMED)}</p>',
        f'<section id="late"><h2>Late jobs</h2>{table}</section>',
    )


def _section(table: MachineTable, header: list[str], classes: list[str], late: list[bool]) -> str:
    kinds = ("pause" if job is None else "late" * late[job] for job in table.jobs)
    body = _table(header, list(zip(kinds, table.rows, strict=True)), classes) if table.rows else ""
    return f"<section><h2>{escape(table.name)}</h2><p>{escape(table.caption)}</p>{body}</section>"


def _table(header: list[str], rows: list[tuple[str, list[str]]], classes: list[str]) -> str:
    """Each row comes with its class, and ``classes`` are those of the first columns."""

    def opening(tag: str, kind: str) -> str:
        return f'<{tag} class="{kind}">' if kind else f"<{tag}>"

    def cells(tag: str, texts: list[str]) -> str:
        pairs = zip(texts, itertools.chain(classes, itertools.repeat("")), strict=False)
        kinds = ((text, kind + " long" * (len(text) > _LONGEST_LINE)) for text, kind in pairs)
        return "".join(f"{opening(tag, kind)}{escape(text)}</{tag}>" for text, kind in kinds)

    body = "\n".join(f"{opening('tr', kind)}{cells('td', row)}</tr>" for kind, row in rows)
    return f"<table>\n<thead><tr>{cells('th', header)}</tr></thead>\n{body}\n</table>"
