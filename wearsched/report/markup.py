"""Writing a table as HTML, Markdown, LaTeX or text for a terminal.

Tables hold names that users chose, so each format escapes all of their text. An entry may carry a
*published* figure from the paper that the study repeats, which is shown in brackets after it.
"""

import re
import textwrap
from collections.abc import Callable
from html import escape

from rich.cells import cell_len

from wearsched.output.terminal import terminal_width
from wearsched.report.table import Entry, Table

_LATEX_ESCAPES = str.maketrans(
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
_COLUMN_GAP = "  "
# Published figures are padded to this width in a terminal, so that the study's own line up.
_PUBLISHED_WIDTH = len(" (12.3)")
_NOTE_WIDTH = 80


def html_table(table: Table) -> str:
    """Return the table as HTML, under its title and note."""

    def published_span(figure: str) -> str:
        """Return a published figure in a span, which keeps its width even when it is empty."""
        return f' <span class="paper">{_in_brackets(figure).strip()}</span>'

    header, *rows = _cell_texts(table, escape, "<b>{}</b>", published_span)
    head = _html_row("th", header, table.label_columns)
    body = "\n".join(_html_row("td", cells, table.label_columns) for cells in rows)
    return (
        f'<h3 id="{table.key}">{escape(table.title)}</h3>\n'
        f'<p class="note">{escape(table.note)}</p>\n'
        f'<div class="scroll"><table>\n<thead>{head}</thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )


def markdown_table(table: Table) -> str:
    """Return the table as Markdown, with its title above and its note below."""
    header, *rows = _cell_texts(table, escape_markdown, "**{}**", _in_brackets)
    alignments = ["---"] * table.label_columns + ["---:"] * (len(header) - table.label_columns)
    lines = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, alignments, *rows))
    return f"## {escape_markdown(table.title)}\n\n{lines}\n\n{escape_markdown(table.note)}\n"


def latex_table(table: Table) -> str:
    """Return the table as a LaTeX ``longtable``, with its title and note as the caption."""
    texts = _cell_texts(table, escape_latex, r"\textbf{{{}}}", _in_brackets)
    header, *rows = (" & ".join(cells) + r" \\" for cells in texts)
    alignments = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    caption = escape_latex(f"{table.title}. {table.note}")
    lines = (
        r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{alignments}}}",
        rf"\caption{{{caption}}}\label{{tab:{table.key}}} \\",
        rf"\toprule {header} \midrule \endfirsthead",
        rf"\toprule {header} \midrule \endhead",
        r"\bottomrule \endfoot",
        *rows,
        r"\end{longtable}",
        r"\endgroup",
    )
    return "\n".join(lines) + "\n"


def plain_table(table: Table) -> str:
    """Return the table in aligned columns for a terminal, with its note below and no title.

    A table that is too wide is split into parts, one under another, which each repeat the labels.
    """
    rows = _cell_texts(
        table, str, "{}", lambda figure: _in_brackets(figure).ljust(_PUBLISHED_WIDTH)
    )
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(text: str, column: int) -> str:
        """Pad a text to its column's width, with labels to the left and figures to the right."""
        padding = " " * (widths[column] - cell_len(text))
        return text + padding if column < table.label_columns else padding + text

    parts = []
    for columns in _split_columns(widths, table.label_columns):
        lines = (_COLUMN_GAP.join(padded(row[c], c) for c in columns) for row in rows)
        parts.append("\n".join(lines))
    return "\n\n".join([*parts, textwrap.fill(table.note, _NOTE_WIDTH)])


def escape_markdown(text: str) -> str:
    """Return the text with a backslash before each character that Markdown could interpret."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)


def escape_latex(text: str) -> str:
    """Return LaTeX source that prints the text as it is."""
    return text.translate(_LATEX_ESCAPES)


def _html_row(tag: str, cells: list[str], label_columns: int) -> str:
    """Return a row of ``th`` or ``td`` elements, of which the first few are styled as labels."""
    labels = [f'<{tag} class="label">{cell}</{tag}>' for cell in cells[:label_columns]]
    figures = [f"<{tag}>{cell}</{tag}>" for cell in cells[label_columns:]]
    return f"<tr>{''.join(labels + figures)}</tr>"


def _split_columns(widths: list[int], label_columns: int) -> list[list[int]]:
    """Group the columns' indices into parts that fit the terminal, each led by the label columns.

    Every part has at least one column of figures, even if it is then too wide.
    """
    parts: list[list[int]] = []
    for column in range(label_columns, len(widths)):
        if parts:
            used = sum(widths[earlier] + len(_COLUMN_GAP) for earlier in parts[-1])
            if used + widths[column] <= terminal_width():
                parts[-1].append(column)
                continue
        parts.append([*range(label_columns), column])
    return parts


def _in_brackets(figure: str) -> str:
    """Return a space and the published figure in brackets, or nothing if there is no figure."""
    return f" ({figure})" if figure else ""


def _cell_texts(
    table: Table,
    escape_text: Callable[[str], str],
    bold_template: str,
    format_published: Callable[[str], str],
) -> list[list[str]]:
    """Return the header and then each row, as texts in one output format.

    ``format_published`` gives what follows an entry's own text. It is called for every entry of a
    column that has any published figure, with "" for an entry that lacks one.
    """
    published_columns = {
        column for row in table.rows for column, entry in enumerate(row) if entry.published
    }

    def cell_text(entry: Entry, column: int) -> str:
        """Return one entry, escaped and with its emphasis and published figure."""
        text = escape_text(entry.text)
        if entry.bold:
            text = bold_template.format(text)
        if column in published_columns:
            text += format_published(escape_text(entry.published or ""))
        return text

    header = [escape_text(name) for name in table.header]
    body = [[cell_text(entry, column) for column, entry in enumerate(row)] for row in table.rows]
    return [header, *body]
