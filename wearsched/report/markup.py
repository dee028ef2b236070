"""A table as HTML, Markdown, LaTeX or terminal text. All of its content stays plain text."""

import re
import textwrap
from collections.abc import Callable
from html import escape

from rich.cells import cell_len

from wearsched.output.terminal import terminal_width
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

    def beside(paper: str) -> str:
        return f' <span class="paper">{_brackets(paper).strip()}</span>'

    header, *rows = _grid(table, escape, "<b>{}</b>", beside)
    body = "\n".join(f"<tr>{row('td', cells)}</tr>" for cells in rows)
    return (
        f'<h3 id="{table.key}">{escape(table.title)}</h3>\n'
        f'<p class="note">{escape(table.note)}</p>\n'
        f'<div class="scroll"><table>\n<thead><tr>{row("th", header)}</tr></thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )


def markdown_table(table: Table) -> str:
    header, *rows = _grid(table, markdown_text, "**{}**")
    rule = ["---"] * table.labels + ["---:"] * (len(header) - table.labels)
    lines = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
    return f"## {markdown_text(table.title)}\n\n{lines}\n\n{markdown_text(table.note)}\n"


def latex_table(table: Table) -> str:
    grid = _grid(table, latex_text, r"\textbf{{{}}}")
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
    grid = _grid(table, str, "{}", lambda paper: _brackets(paper).ljust(7))
    widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < table.labels else space + cell

    # A table that is too wide is printed in parts, each with the labels.
    labels, parts = list(range(table.labels)), list[list[int]]()
    for column in range(table.labels, len(widths)):
        if not parts or sum(widths[c] + 2 for c in (*parts[-1], column)) - 2 > terminal_width():
            parts.append([*labels])
        parts[-1].append(column)
    blocks = (
        "\n".join("  ".join(padded(c, cells[c]) for c in part) for cells in grid) for part in parts
    )
    return "\n\n".join([*blocks, textwrap.fill(table.note, 80)])


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)


def latex_text(text: str) -> str:
    return text.translate(_LATEX)


def _brackets(paper: str) -> str:
    return paper and f" ({paper})"


def _grid(
    table: Table, quote: Callable[[str], str], bold: str, beside: Callable[[str], str] = _brackets
) -> list[list[str]]:
    """The header and the rows, quoted.

    ``beside`` words the paper's figure. It is given "" for a gap in a column that has some.
    """
    paired = {column for row in table.rows for column, entry in enumerate(row) if entry.paper}

    def cell(column: int, entry: Entry) -> str:
        text = bold.format(quote(entry.text)) if entry.bold else quote(entry.text)
        return text + beside(quote(entry.paper or "")) if column in paired else text

    body = ([cell(*pair) for pair in enumerate(row)] for row in table.rows)
    return [list(map(quote, table.header)), *body]
