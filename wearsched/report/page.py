"""Writing a study's report as one HTML page, which needs no other file and runs no script.

The page is a series of sections. Each holds *blocks*, which are tables, charts and paragraphs.
"""

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape

from wearsched.report.content import Block, Chart
from wearsched.report.markup import html_table
from wearsched.report.table import Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 1080px; margin: 0 auto; padding: 1.5rem 1.25rem 4rem; }
h1 { font-size: 1.7rem; margin: 0 0 .4rem; }
h2 { font-size: 1.3rem; margin-top: 2.4rem; border-bottom: 2px solid #d0d7de; }
h3 { font-size: 1.02rem; margin: 1.8rem 0 .2rem; }
p { max-width: 56rem; }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.4rem; }
a { color: #0b5cad; }
img { max-width: 100%; height: auto; }
.note { color: #57606a; font-size: .88rem; margin: 0 0 .6rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .86rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .55rem; text-align: right; white-space: nowrap; }
th { border-bottom: 1.5px solid #57606a; }
tbody tr:nth-child(even) { background: #f3f5f7; }
.label { text-align: left; }
#failures ~ .scroll td { white-space: normal; }
.paper { color: #626b75; font-size: .88em; display: inline-block; min-width: 3.7em;
  text-align: left; }
@media print { nav { display: none; } .scroll { overflow: visible; } table { font-size: 7pt; } }
"""


def html_page(title: str, introduction: str, sections: Mapping[str, Sequence[Block]]) -> str:
    """Return the whole page, with a link to each section. ``sections`` is keyed by heading."""
    links = []
    parts = []
    for number, (heading, blocks) in enumerate(sections.items(), start=1):
        links.append(f'<a href="#part{number}">{escape(heading)}</a>')
        content = "\n".join(map(_block_html, blocks))
        parts.append(
            f'<section>\n<h2 id="part{number}">{escape(heading)}</h2>\n{content}\n</section>'
        )
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{escape(title)}</h1>\n<p>{escape(introduction)}</p>\n<nav>{''.join(links)}</nav>\n"
        f"{body}\n</body>\n</html>\n"
    )


def _block_html(block: Block) -> str:
    """Return a table, a chart or a paragraph as HTML."""
    if isinstance(block, Table):
        return html_table(block)
    if isinstance(block, Chart):
        return _chart_html(block)
    return f"<p>{escape(block)}</p>"


def _chart_html(chart: Chart) -> str:
    """Return a chart's title and note, and its figure as an SVG image embedded in the page."""
    image = io.BytesIO()
    # Without the date, the same study gives the same page.
    chart.figure.savefig(image, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<h3>{escape(chart.title)}</h3>\n<p class="note">{escape(chart.note)}</p>\n'
        f'<img alt="Chart: {escape(chart.title)}" src="{source}">'
    )
