"""The report as one HTML page that needs no other file and runs no script."""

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
    numbered = list(enumerate(sections, start=1))
    links = "".join(f'<a href="#part{n}">{escape(heading)}</a>' for n, heading in numbered)
    body = "\n".join(
        f'<section>\n<h2 id="part{n}">{escape(heading)}</h2>\n'
        + "\n".join(map(_block, sections[heading]))
        + "\n</section>"
        for n, heading in numbered
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{escape(title)}</h1>\n<p>{escape(introduction)}</p>\n<nav>{links}</nav>\n"
        f"{body}\n</body>\n</html>\n"
    )


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return html_table(block)
    if isinstance(block, Chart):
        image = io.BytesIO()
        block.figure.savefig(image, format="svg", metadata={"Date": None})
        source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
        return (
            f'<h3>{escape(block.title)}</h3>\n<p class="note">{escape(block.note)}</p>\n'
            f'<img alt="Chart: {escape(block.title)}" src="{source}">'
        )
    return f"<p>{escape(block)}</p>"
