"""Builds the web page of a schedule, with its totals, its Gantt chart and its tables.

The page is one file, which loads nothing and runs no script. A *class* here is a class of CSS.
"""

import itertools
from html import escape

from wearcore.evaluation import Evaluation
from wearsched.output.gantt.image import gantt_svg
from wearsched.output.objective_text import shows_lateness
from wearsched.output.planner_facts import change_facts, load_table
from wearsched.output.summary import Outcome, evaluation_of, facts, title_and_lead, warnings_of
from wearsched.output.tables import (
    late_table,
    leading_columns,
    machine_table_header,
    machine_tables,
    trailing_columns,
)
from wearsched.output.text import count, visible
from wearsched.output.times import unit_of

_MOST_LATE_JOBS_NAMED = 20
_LONGEST_UNWRAPPED_CELL = 24
# In either kind of table, this many columns stand between the leading labels and the lateness.
_COLUMNS_BEFORE_LATENESS = 3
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
    """Return the whole HTML document for a result or an evaluated schedule."""
    evaluation = evaluation_of(outcome)
    title, lead = map(escape, title_and_lead(outcome))
    source = {"Read from": visible(evaluation.instance.notes.summary)}
    items = "".join(f"<li>{escape(text)}</li>" for text in warnings_of(outcome))
    warnings = f'<ul class="warnings">{items}</ul>' if items else ""
    late_line, late_section = _late_jobs(evaluation)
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
{late_line}
{warnings}
<figure aria-label="Gantt chart. The tables below hold the same figures.">
{gantt_svg(outcome, for_page=True)}</figure>
</header>
{_changes_section(outcome)}
{late_section}
{_load_section(evaluation)}
<div class="machines">
{_machine_sections(evaluation)}
</div>
<footer>
<h2>How this plan was made</h2>
{_definition_list(facts(outcome) | source)}
</footer>
</body>
</html>
"""


def _definition_list(texts: dict[str, str]) -> str:
    """Return a ``<dl>`` of the texts by their headings, leaving out any that is empty."""
    items = (f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in texts.items() if text)
    return "\n".join(["<dl>", *items, "</dl>"])


def _changes_section(outcome: Outcome) -> str:
    """Return the section that compares a plan with the one before it, or "" if there was none."""
    if not (lines := change_facts(outcome)):
        return ""
    body = _definition_list(lines)
    return f'<section id="changes"><h2>Against the earlier plan</h2>{body}</section>'


def _load_section(evaluation: Evaluation) -> str:
    """Return the section on how each machine's time is used."""
    header, *rows = load_table(evaluation)
    unit = unit_of(evaluation)
    caption = f"In {unit}, until the last job ends" if unit else "Until the last job ends"
    table = _table(header, [("", row) for row in rows], ["text"])
    return f'<section id="load"><h2>Load</h2><p>{caption}</p>{table}</section>'


def _column_classes(evaluation: Evaluation, num_columns: int, num_text_columns: int) -> list[str]:
    """Return the class of each column in a table of jobs.

    The first ``num_text_columns`` and the trailing labels are aligned as text, and the rest as
    numbers. The column that says how late a job is stands out.
    """
    num_trailing = len(trailing_columns(evaluation))
    num_figures = num_columns - num_text_columns - num_trailing
    classes = ["text"] * num_text_columns + [""] * num_figures + ["text"] * num_trailing
    if shows_lateness(evaluation.instance):
        classes[len(leading_columns(evaluation)) + _COLUMNS_BEFORE_LATENESS] = "tardiness"
    return classes


def _late_jobs(evaluation: Evaluation) -> tuple[str, str]:
    """Return a line that names the latest jobs, and a section that lists all the late ones.

    Both are empty if no job is late.
    """
    header, *rows = late_table(evaluation)
    if not rows:
        return "", ""
    num_leading = len(leading_columns(evaluation))
    counts_days = "Days late" in header[num_leading:]
    named = []
    for row in rows[:_MOST_LATE_JOBS_NAMED]:
        lateness = row[num_leading + _COLUMNS_BEFORE_LATENESS]
        if counts_days and lateness.isdigit():
            lateness = count(int(lateness), "day")
        named.append(f"{row[0]} ({lateness})")
    if len(rows) > _MOST_LATE_JOBS_NAMED:
        named.append("...")
    # The machine's name is text too.
    classes = _column_classes(evaluation, len(header), num_text_columns=num_leading + 1)
    table = _table(header, [("late", row) for row in rows], classes)
    return (
        f'<p class="latest">Late: {escape(", ".join(named))}</p>',
        f'<section id="late"><h2>Late jobs</h2>{table}</section>',
    )


def _machine_sections(evaluation: Evaluation) -> str:
    """Return a section for each machine, with the table of its jobs and pauses."""
    header = machine_table_header(evaluation)
    classes = _column_classes(evaluation, len(header), len(leading_columns(evaluation)))
    sections = []
    for table in machine_tables(evaluation):
        rows = []
        for job, cells in zip(table.jobs, table.rows, strict=True):
            if job is None:
                rows.append(("pause", cells))
            else:
                rows.append(("late" if evaluation.tardiness[job] > 0 else "", cells))
        body = _table(header, rows, classes) if rows else ""
        heading = f"<h2>{escape(table.name)}</h2><p>{escape(table.caption)}</p>"
        sections.append(f"<section>{heading}{body}</section>")
    return "\n".join(sections)


def _table(header: list[str], rows: list[tuple[str, list[str]]], column_classes: list[str]) -> str:
    """Return a ``<table>``. Each of ``rows`` is the row's class, and the texts of its cells."""
    body = "\n".join(
        _element("tr", row_class, _cells("td", texts, column_classes)) for row_class, texts in rows
    )
    head = _cells("th", header, column_classes)
    return f"<table>\n<thead><tr>{head}</tr></thead>\n{body}\n</table>"


def _cells(tag: str, texts: list[str], column_classes: list[str]) -> str:
    """Return the cells of one row. Columns beyond the last of ``column_classes`` have none."""
    cells = []
    for text, css_class in itertools.zip_longest(texts, column_classes, fillvalue=""):
        if len(text) > _LONGEST_UNWRAPPED_CELL:
            css_class += " long"
        cells.append(_element(tag, css_class, escape(text)))
    return "".join(cells)


def _element(tag: str, css_class: str, html: str) -> str:
    """Return an element around ``html``, with a class unless that is empty."""
    attribute = f' class="{css_class}"' if css_class else ""
    return f"<{tag}{attribute}>{html}</{tag}>"
