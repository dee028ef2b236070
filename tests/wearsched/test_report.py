"""Guards a study's report: its figures are right, unproved ones are labelled, names stay text."""

import base64
import re
import sys
from dataclasses import replace
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from benchmarks.cases import Draw, InstanceFile, ShopOptions
from benchmarks.paper import paper_table
from benchmarks.study.design import Design
from benchmarks.study.measures import Measures
from benchmarks.study.results import write_results
from milp.options import Options
from tests.studies import PINNED_CELL, made_up, pinned_study, read_results
from tests.wearsched.running import run
from wearcore.generator import PAPER_GRID
from wearsched.report.content import report_sections
from wearsched.report.files import write_report
from wearsched.report.markup import escape_latex, plain_table
from wearsched.report.summary import summary_table
from wearsched.report.table import Table, format_percent_range

AWKWARD_NAMES = ["<script>x</script>", "$\\frac{a_b$", "_a|b*c* [d](e) 5%", "=1+1", "旋盤 & Ñu"]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def written_page(folder, records):
    cells = tuple({record.case.cell for record in records})
    write_report(Measures(records), Design(cells, 2, Options()), [{"python": "3"}], folder)
    return (folder / "report.html").read_text("utf-8")


def chart_texts(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    return [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


@pytest.fixture(scope="module")
def awkward_report(tmp_path_factory):
    """Users' heuristics, one of which always fails; a zero optimum; and a bound of 0."""
    rng = np.random.default_rng(0)
    own = dict(zip(AWKWARD_NAMES, [150, 160, 170, 180, None], strict=True))
    records = [
        made_up(rng.uniform(100, 300, 8), (100, 100), cell, replication, own)
        for cell in PAPER_GRID[:3]
        for replication in range(2)
    ]
    records[0] = made_up([0] + [9] * 7, (0, 0), PAPER_GRID[0], 0, own)
    records[2] = made_up([200] * 8, (100, 0), PAPER_GRID[1], 0, own)
    folder = tmp_path_factory.mktemp("report")
    write_results(records, Design(PAPER_GRID[:3], 2, Options()), folder)
    return folder, written_page(folder, records)


def test_the_page_is_self_contained_and_has_every_part(awkward_report):
    _, page = awkward_report
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.{5})', page)
    )
    assert len(chart_texts(page)) == 6
    for part in ("Table 4", "Table 5", "Table 6", "ANOVA of mean tardiness", "95% CI", "(12.1)"):
        assert part in page
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))


def test_unproved_gaps_are_labelled_intervals_in_tables_and_charts(awkward_report):
    folder, page = awkward_report
    for text in (
        page,
        *((folder / name).read_text("utf-8") for name in ("summary.md", "tables.tex")),
    ):
        assert "(interval)" in text
        assert "50.0 to inf" in text
        assert "leaves out 1 instance where the optimum is 0" in text
    assert all(any("(interval)" in text for text in chart) for chart in chart_texts(page)[:3])


def test_names_stay_text(awkward_report):
    folder, page = awkward_report
    markdown = MarkdownIt().enable("table").render((folder / "tables.md").read_text("utf-8"))
    for name in AWKWARD_NAMES:
        assert f'<td class="label">{escape(name)}</td>' in page
        assert f"<td>{escape(name)}</td>" in markdown
        assert all(name in chart for chart in chart_texts(page)[1:])
        assert f"\n{escape_latex(name)} & " in (folder / "tables.tex").read_text("utf-8")
    assert not re.search("<script|<i>", page + markdown)
    assert {"'=1+1", AWKWARD_NAMES[4]} <= {row["method"] for row in read_results(folder)}
    assert escape_latex("[a_b] & 5% $\\") == r"{[}a\_b{]} \& 5\% \$\textbackslash{}"


def test_one_instance_without_optima_or_statsmodels(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    page = written_page(tmp_path, [made_up(range(1, 9))])
    assert ".[anova]" in page
    assert "no optima" in page
    assert "Gap %" not in page


def test_a_study_in_which_nothing_is_ever_late(tmp_path):
    page = written_page(tmp_path, [made_up([0] * 8, (0, 0), cell) for cell in PAPER_GRID[:2]])
    assert "too little data" in page


def test_the_command_writes_the_report(tmp_path):
    folder = pinned_study(tmp_path)
    ran = run("study", "--out", folder, *PINNED_CELL, "--method", "compact", "--replications", 2)
    assert ran.returncode == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "Every optimum is proved" in page
    assert "ANOVA of the gap" in page
    assert "AMD EPYC" in page


def test_a_report_on_files_has_a_row_for_each_and_nothing_of_the_papers_design(tmp_path):
    totals = ([None] * 8, *[range(110, 118)] * 4)
    records = [
        replace(made_up(values, (100, 100), own={"mine": 105}), case=InstanceFile(name, (2, 5)))
        for name, values in zip(AWKWARD_NAMES, totals, strict=True)
    ]
    design = Design((), 1, Options(), files=tuple(record.case for record in records))
    write_report(Measures(records), design, [], tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f'<td class="label">{escape(name)}</td>' in page for name in AWKWARD_NAMES)
    assert "Paired tests" in page
    assert not re.search(r"Table \d|Figure \d|ANOVA|\bnan\b", re.sub(r'src="[^"]*"', "", page))


def test_shops_are_not_set_beside_the_papers_figures():
    draw = Draw(0, PAPER_GRID[0], 0, ShopOptions(kind="alike"))
    measures = Measures([replace(made_up(range(1, 9)), case=draw)])
    assert "The paper's tables" not in report_sections(measures)
    table = summary_table(measures)
    assert "Ratio to paper" not in table.header
    assert not any(entry.published for row in table.rows for entry in row)


def test_the_summary_by_hand():
    cell = PAPER_GRID[0]
    totals = [2 * cell.n * value for value in paper_table(4)[cell].values()]
    table = summary_table(Measures([made_up(totals, (400, 400))]))
    first, last = (dict(zip(table.header, row, strict=True)) for row in table.rows[::8])
    texts = [entry.text for entry in first.values()]
    assert texts == ["TR-d", "16.3", "0.0", "21.0", "-", "0.0", "2.000", "1.00"]
    assert "over its own in the paper" in table.note
    assert (first["Error %"].published, first["Best %"].published) == ("31.9", "18.0")
    assert (last["Heuristic"].text, last["Gap %"].text) == ("best of eight", "4.0")


def test_a_table_of_zeros_is_left_out():
    blocks = report_sections(Measures([made_up([500] * 8, (400, 400))]))["Gap to the optimum"]
    assert "Share solved optimally, %: 0 throughout." in blocks
    assert [block.key for block in blocks if isinstance(block, Table)] == ["gaps", "exact"]


def test_the_summary_fits_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = plain_table(summary_table(Measures([made_up(range(500, 508), (300, 400))])))
    assert max(map(len, text.split("\n"))) <= 80
    assert "Time ms" in text


def test_an_interval_is_rounded_outwards():
    assert format_percent_range(0.12399, 0.12401) == "12.3 to 12.5"
