"""Writing a study's report into its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.cases import PAPERS_OBJECTIVE
from benchmarks.paper import CITATION
from benchmarks.study.design import Design
from benchmarks.study.measures import Measures
from wearcore.atomic import write_atomically
from wearsched.output.styling import own_style
from wearsched.output.text import count
from wearsched.report.content import sections
from wearsched.report.markup import latex_table, markdown_table, markdown_text
from wearsched.report.page import html_page
from wearsched.report.table import Entry, Table

REPORT_FILE = "report.html"

_LATEX_START = "% \\input this file after \\usepackage{booktabs,longtable}.\n"
_CHART_STYLE = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": "#e6e8eb",
    "svg.fonttype": "none",
    "svg.hashsalt": "wearsched",
    "text.parse_math": False,
}


def write_report(
    measures: Measures, design: Design, environments: Sequence[Mapping[str, str]], folder: Path
) -> None:
    """Write ``report.html``, ``summary.md``, ``tables.md`` and ``tables.tex``."""
    title = "Tardiness heuristics on machines that wear"
    if measures.objective != PAPERS_OBJECTIVE:
        title = f"Heuristics by {measures.response_name}, on machines that wear"
    introduction = _introduction(measures, design)
    with own_style(_CHART_STYLE):
        content = sections(measures)
        content["Versions and hardware"] = [_environment_table(environments)]
        page = html_page(title, introduction, content)
    tables = [block for blocks in content.values() for block in blocks if isinstance(block, Table)]
    markdown = [f"# {title}\n\n{markdown_text(introduction)}\n", *map(markdown_table, tables)]
    files = {
        REPORT_FILE: page,
        "summary.md": markdown_table(tables[0]),
        "tables.md": "\n".join(markdown),
        "tables.tex": "\n".join([_LATEX_START, *map(latex_table, tables)]),
    }
    for name, text in files.items():
        write_atomically(folder / name, text.encode())


def _introduction(measures: Measures, design: Design) -> str:
    options, planned = design.options, len(design.cases())
    if design.files:
        source = f"{count(planned, 'instance')} from files"
    else:
        shop = "".join(f", {name} {value}" for name, value in design.shop.to_dict().items())
        source = (
            f"{count(design.replications, 'replication')} of {count(len(design.cells), 'cell')}, "
            f"drawn with seed {options.seed}{shop}"
        )
    sentences = [f"{source}. TR and UR run in the {options.variant} variant."]
    if measures.objective != PAPERS_OBJECTIVE:
        sentences.append(f"They aim at tardiness, and are scored by {measures.response_name}.")
    if options.variant == "described" and measures.is_papers:
        sentences.append("It is the published variant that reproduces the paper's tables.")
    if len(measures.records) < planned:
        sentences.append(f"Only {len(measures.records):,} of the {planned:,} instances finished.")
    if design.takes_optima:
        sentences.append("Optima were taken from an earlier run, and their schedules re-checked.")
    if design.solves:
        limit = design.settings()["time_limit"]
        within = "with no time limit" if limit is None else f"with {limit:g} s for each instance"
        which = "The rest" if design.takes_optima else "Optima"
        sentences.append(f"{which} were sought by the method {options.method}, {within}.")
    sentences.append(f"The paper is {CITATION}.")
    if design.files:
        sentences.append("An instance has m machines and n jobs.")
    else:
        sentences.append(
            "Its factors are m (machines), n (jobs), det (wear) and est (tightness of the due "
            "dates)."
        )
    return " ".join(sentences)


def _environment_table(environments: Sequence[Mapping[str, str]]) -> Table:
    items = dict.fromkeys(item for environment in environments for item in environment)
    rows = [[Entry(item), *(Entry(e.get(item, "")) for e in environments)] for item in items]
    header = ["Item", *(f"Set-up {number}" for number in range(1, len(environments) + 1))]
    note = "Each set-up that ran instances of this study."
    return Table("environment", "Set-ups", note, header, rows, len(header))
