"""A table as HTML, Markdown, LaTeX or terminal text. All of its content stays plain text."""

import re
import textwrap
from collections.abc import Callable
from html import escape

from rich.cells import cell_len

from wearsched.report.table import Entry, Table

_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # Braces keep these from being read as an argument of the line break before them.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "\N{MULTIPLICATION SIGN}": r"$\times$",
        "\N{SUPERSCRIPT TWO}": r"$^2$",
    }
)


def html_table(table: Table) -> str:
    def row(tag: str, cells: list[str]) -> str:
        starts = [f'<{tag} class="label">'] * table.labels + [f"<{tag}>"] * len(cells)
        return "".join(f"{start}{cell}</{tag}>" for start, cell in zip(starts, cells, strict=False))

    header, *rows = _grid(table, escape, "<b>{}</b>", '<span class="paper">({})</span>')
    body = "\n".join(f"<tr>{row('td', cells)}</tr>" for cells in rows)
    return (
        f'<h3 id="{table.key}">{escape(table.title)}</h3>\n'
        f'<p class="note">{escape(table.note)}</p>\n'
        f'<div class="scroll"><table>\n<thead><tr>{row("th", header)}</tr></thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )


def markdown_table(table: Table) -> str:
    header, *rows = _grid(table, markdown_text, "**{}**", "({})")
    rule = ["---"] * table.labels + ["---:"] * (len(header) - table.labels)
    lines = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
    return f"## {markdown_text(table.title)}\n\n{lines}\n\n{markdown_text(table.note)}\n"


def latex_table(table: Table) -> str:
    grid = _grid(table, latex_text, r"\textbf{{{}}}", "({})")
    header, *rows = (" & ".join(cells) + r" \\" for cells in grid)
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    lines = (
        r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{latex_text(f'{table.title}. {table.note}')}}}\label{{tab:{table.key}}} \\",
        rf"\toprule {header} \midrule \endfirsthead",
        rf"\toprule {header} \midrule \endhead",
        r"\bottomrule \endfoot",
        *rows,
        r"\end{longtable}",
        r"\endgroup",
    )
    return "\n".join(lines) + "\n"


def plain_table(table: Table) -> str:
    grid = _grid(table, str, "{}", "({})")
    widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < table.labels else space + cell

    lines = ["  ".join(padded(*pair) for pair in enumerate(cells)) for cells in grid]
    return "\n".join([*lines, "", textwrap.fill(table.note, 80)])


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)


def latex_text(text: str) -> str:
    return text.translate(_LATEX)


def _grid(table: Table, quote: Callable[[str], str], bold: str, paper: str) -> list[list[str]]:
    """The header and the rows, quoted, with the two formats applied."""

    def cell(entry: Entry) -> str:
        text = bold.format(quote(entry.text)) if entry.bold else quote(entry.text)
        return text if entry.paper is None else f"{text} {paper.format(quote(entry.paper))}"

    return [list(map(quote, table.header)), *([cell(e) for e in row] for row in table.rows)]
