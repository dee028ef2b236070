"""Writing a study's report into its folder.

A *study* runs scheduling heuristics on many instances, and compares them with the optima. By
default it repeats the experiment of "the paper", whose heuristics are called TR and UR. Its
``Design`` says what was to be run, and its ``Measures`` hold the results. A *cell* is one
combination of the settings from which instances are drawn.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.cases import PAPERS_OBJECTIVE
from benchmarks.paper import CITATION
from benchmarks.study.design import Design
from benchmarks.study.measures import Measures
from wearcore.atomic import write_atomically
from wearsched.output.styling import own_style
from wearsched.output.text import count
from wearsched.report.content import report_sections
from wearsched.report.markup import escape_markdown, latex_table, markdown_table
from wearsched.report.page import html_page
from wearsched.report.table import Table, plain_entries

REPORT_FILE = "report.html"

_LATEX_HEADER = "% \\input this file after \\usepackage{booktabs,longtable}.\n"
_CHART_STYLE = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": "#e6e8eb",
    # Text stays text, and the ids in an SVG are the same on every run.
    "svg.fonttype": "none",
    "svg.hashsalt": "wearsched",
    # A heuristic's name may have dollar signs in it.
    "text.parse_math": False,
}


def write_report(
    measures: Measures, design: Design, environments: Sequence[Mapping[str, str]], folder: Path
) -> None:
    """Write ``report.html``, ``summary.md``, ``tables.md`` and ``tables.tex``.

    ``environments`` has the versions and hardware of each set-up that ran instances.
    """
    title = "Tardiness heuristics on machines that wear"
    if measures.objective != PAPERS_OBJECTIVE:
        title = f"Heuristics by {measures.response_name}, on machines that wear"
    introduction = _introduction(measures, design)
    with own_style(_CHART_STYLE):
        sections = report_sections(measures)
        sections["Versions and hardware"] = [_environment_table(environments)]
        page = html_page(title, introduction, sections)
    blocks = [block for section in sections.values() for block in section]
    tables = [block for block in blocks if isinstance(block, Table)]
    summary = tables[0]
    markdown = [f"# {title}\n\n{escape_markdown(introduction)}\n", *map(markdown_table, tables)]
    files = {
        REPORT_FILE: page,
        "summary.md": markdown_table(summary),
        "tables.md": "\n".join(markdown),
        "tables.tex": "\n".join([_LATEX_HEADER, *map(latex_table, tables)]),
    }
    for name, text in files.items():
        write_atomically(folder / name, text.encode())


def _introduction(measures: Measures, design: Design) -> str:
    """Return the opening paragraph, which says what was run and where the optima came from."""
    variant = design.options.variant
    sentences = [_instances_sentence(design), f"TR and UR run in the {variant} variant."]
    if measures.objective != PAPERS_OBJECTIVE:
        sentences.append(f"They aim at tardiness, and are scored by {measures.response_name}.")
    if variant == "described" and measures.is_papers:
        sentences.append("It is the published variant that reproduces the paper's tables.")
    planned = len(design.cases())
    if len(measures.records) < planned:
        sentences.append(f"Only {len(measures.records):,} of the {planned:,} instances finished.")
    if design.takes_optima:
        sentences.append("Optima were taken from an earlier run, and their schedules re-checked.")
    if design.solves:
        sentences.append(_solving_sentence(design))
    sentences.append(f"The paper is {CITATION}.")
    if design.files:
        sentences.append("An instance has m machines and n jobs.")
    else:
        sentences.append(
            "Its factors are m (machines), n (jobs), det (wear) and est (tightness of the due "
            "dates)."
        )
    return " ".join(sentences)


def _instances_sentence(design: Design) -> str:
    """Return a sentence on the study's instances: how many files, or else how they were drawn.

    A *replication* is one instance drawn for each cell. Of the generator's options, the sentence
    lists those that differ from the paper's.
    """
    if design.files:
        return f"{count(len(design.cases()), 'instance')} from files."
    shop_options = "".join(f", {name} {value}" for name, value in design.shop.to_dict().items())
    return (
        f"{count(design.replications, 'replication')} of {count(len(design.cells), 'cell')}, "
        f"drawn with seed {design.options.seed}{shop_options}."
    )


def _solving_sentence(design: Design) -> str:
    """Return a sentence on the exact method that sought the optima, and its time limit."""
    limit = design.settings()["time_limit"]
    limit_text = "with no time limit" if limit is None else f"with {limit:g} s for each instance"
    subject = "The rest" if design.takes_optima else "Optima"
    return f"{subject} were sought by the method {design.options.method}, {limit_text}."


def _environment_table(environments: Sequence[Mapping[str, str]]) -> Table:
    """Return a table of versions and hardware, with a column for each set-up that ran instances."""
    items = dict.fromkeys(item for environment in environments for item in environment)
    rows = [
        plain_entries([item, *(environment.get(item, "") for environment in environments)])
        for item in items
    ]
    header = ["Item", *(f"Set-up {number}" for number in range(1, len(environments) + 1))]
    return Table(
        key="environment",
        title="Set-ups",
        note="Each set-up that ran instances of this study.",
        header=header,
        rows=rows,
        label_columns=len(header),
    )
