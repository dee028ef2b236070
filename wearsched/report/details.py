"""The report's longer tables: by cell, by size, by instance, and the statistical tests."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import compress

import numpy as np

from benchmarks.paper import paper_table
from benchmarks.study.anova import Anova
from benchmarks.study.measures import CONFIDENCE, Gaps, Measures, mean
from benchmarks.study.paired import paired_tests
from wearcore.arrays import Bools
from wearcore.generator import Cell
from wearsched.output.text import total_text
from wearsched.report.table import MISSING, Entry, Table, bounded_percent, number, percent

_CELL_HEADER = ("est", "det", "m", "n")
_MOST_FAILURES_SHOWN = 20


def paper_tables(measures: Measures) -> list[Table]:
    """The paper's Tables 4, 5 and 6 on our instances, with its figures beside ours."""
    usable = measures.has_error

    def table(
        paper_number: int, title: str, value: Callable[[Bools, int], float], shares: bool = False
    ) -> Table:
        published, places = paper_table(paper_number), 0 if shares else 1
        body = []
        for cell, rows in measures.cells.items():
            values = [value(rows, column) for column in range(len(measures.heuristics))]
            best = (max if shares else min)((v for v in values if not math.isnan(v)), default=None)
            theirs = {name: number(v, places) for name, v in published.get(cell, {}).items()}
            entries = (
                Entry(number(v, places), theirs.get(name), bold=v == best)
                for name, v in zip(measures.heuristics, values, strict=True)
            )
            body.append([*_cell_labels(cell), *entries])
        note = "The best of each row is in bold."
        if published.keys() & measures.cells.keys():
            note += " The paper's figures are in brackets; its instances were other draws."
        header = (*_CELL_HEADER, *measures.heuristics)
        title = f"{title} (the paper's Table {paper_number})"
        return Table(f"table{paper_number}", title, note, header, body, len(_CELL_HEADER))

    return [
        table(4, "Mean tardiness", lambda rows, column: mean(measures.response[rows, column])),
        table(
            5,
            "Error against the best of the eight, %",
            lambda rows, column: 100 * mean(measures.error[rows & usable, column]),
        ),
        table(
            6,
            "Share of instances on which each is best, %",
            lambda rows, column: 100 * mean(measures.is_best[rows, column]),
            shares=True,
        ),
    ]


def gap_tables(measures: Measures, gaps: Gaps) -> list[Table]:
    """The share solved optimally by size, and the mean gap by cell or, for files, by size."""
    columns = range(len(measures.names))

    def entries(rows: Bools, ends: Callable[[int, Bools], tuple[float, float]]) -> list[Entry]:
        proved = bool(gaps.proved[rows].all())
        return [Entry(bounded_percent(ends(column, rows), proved)) for column in columns]

    note = "Every optimum is proved."
    if not gaps.exact:
        note = "A row with an unproved optimum gives intervals that hold the true figures."
    sizes = [([Entry(str(m)), Entry(str(n))], rows) for (m, n), rows in measures.sizes.items()]
    cells = [(_cell_labels(cell), rows) for cell, rows in measures.cells.items()]
    shares = [[*labels, *entries(rows, gaps.share_optimal)] for labels, rows in sizes]
    means = [[*labels, *entries(rows, gaps.mean)] for labels, rows in cells or sizes]
    groups = _CELL_HEADER if cells else ("m", "n")
    by_size, by_group = ("m", "n", *measures.names), (*groups, *measures.names)
    return [
        Table("optimal", "Share solved optimally, %", note, by_size, shares, 2),
        Table("gaps", "Mean gap to the optimum, %", note, by_group, means, len(groups)),
    ]


def instance_table(measures: Measures, gaps: Gaps) -> Table:
    """Return a row for each instance, with its optimum and each heuristic's gap."""
    body = []
    for row, record in enumerate(measures.records):
        assert record.optimum is not None
        ends = zip(gaps.low[row].tolist(), gaps.high[row].tolist(), strict=True)
        texts = (
            str(record.case),
            *map(str, record.case.size),
            total_text(record.optimum.value),
            "yes" if record.optimum.proved else "no",
            *(bounded_percent(pair, record.optimum.proved) for pair in ends),
        )
        body.append([Entry(text) for text in texts])
    header = ("Instance", "m", "n", "Best known", "Proved", *measures.names)
    note = "Where the best known total is not proved optimal, a gap is an interval."
    return Table("instances", "Gap to the optimum on each instance, %", note, header, body)


def runs_table(measures: Measures) -> Table | None:
    """Return the best, mean and worst gap of each heuristic that has several runs."""
    totals = (measures.best_run, measures.total, measures.worst_run)
    gaps = [measures.gaps_of(values) for values in totals]
    body = [
        [
            Entry(name),
            Entry(f"{runs:,}"),
            *(Entry(bounded_percent(each.mean(column), each.exact)) for each in gaps),
        ]
        for column, (name, runs) in enumerate(zip(measures.heuristics, measures.runs, strict=True))
        if runs > 1
    ]
    reference = "best run of any heuristic" if measures.gaps is None else "optimum"
    note = (
        f"The gap to the {reference} of the best, the mean and the worst run on an instance, "
        "averaged over the instances."
    )
    header = ("Heuristic", "Runs", "Best gap %", "Mean gap %", "Worst gap %")
    return Table("runs", "Runs", note, header, body) if body else None


def paired_table(measures: Measures) -> Table:
    body = [
        [
            Entry(pair.first),
            Entry(pair.second),
            *(Entry(f"{times:,}") for times in (pair.wins, pair.ties, pair.losses)),
            Entry(percent(pair.difference, 2)),
            Entry(_p_value(pair.p)),
            Entry(_p_value(pair.corrected_p), bold=pair.corrected_p < 1 - CONFIDENCE),
        ]
        for pair in paired_tests(measures)
    ]
    header = ("Heuristic", "Against", "Better", "Equal", "Worse", "Difference %", "p", "Holm's p")
    note = (
        "Wilcoxon's two-sided signed-rank test on each instance's gap to the best known schedule, "
        "with Holm's correction for the number of pairs. A negative mean difference favours the "
        "first. Instances on which either failed, or whose best known total is 0, are left out. "
        f"Bold is significant at {1 - CONFIDENCE:.0%}."
    )
    return Table("paired", "Paired tests", note, header, body, 2)


def exact_table(measures: Measures) -> Table:
    body = []
    for (m, n), rows in measures.sizes.items():
        optima = [record.optimum for record in compress(measures.records, rows) if record.optimum]
        seconds = [optimum.runtime for optimum in optima]
        open_gaps = [optimum.open_gap for optimum in optima if not optimum.proved]
        figures = (
            *map(str, (m, n, len(optima), len(optima) - len(open_gaps))),
            *(number(value, 3) for value in (float(np.median(seconds)), max(seconds))),
            percent(max(open_gaps, default=math.nan), 3),
        )
        body.append([Entry(figure) for figure in figures])
    header = ("m", "n", "Instances", "Proved", "Median s", "Longest s", "Widest open gap %")
    note = (
        "Seconds of the solve that gave each optimum, on one thread. An open gap is (best known - "
        "lower bound) / best known."
    )
    return Table("exact", "The exact method", note, header, body, 2)


def failure_table(measures: Measures) -> Table | None:
    """Each distinct failure, with the first instance that shows it."""
    counts: Counter[tuple[str, str]] = Counter()
    first: dict[tuple[str, str], str] = {}
    for record in measures.records:
        for name, trial in record.trials.items():
            if trial.failure is not None:
                counts[name, trial.failure] += 1
                first.setdefault((name, trial.failure), str(record.case))
    body = [
        [Entry(text) for text in (*failure, first[failure], f"{times:,}")]
        for failure, times in counts.most_common(_MOST_FAILURES_SHOWN)
    ]
    header = ("Heuristic", "Failure", "First instance", "Times")
    note = "The commonest ones. results.csv lists all."
    return Table("failures", "Failures", note, header, body, 3) if body else None


def anova_table(key: str, response: str, anova: Anova) -> Table:
    body = [
        [
            Entry(text)
            for text in (
                term.source,
                f"{term.freedom:,}",
                number(term.squares),
                number(term.squares / term.freedom),
                number(term.f),
                _p_value(term.p),
            )
        ]
        for term in anova.terms
    ]
    header = ("Source", "df", "Sum of squares", "Mean square", "F", "p")
    note = (
        "The paper's eight heuristics, with main effects and two-way interactions. "
        f"R\N{SUPERSCRIPT TWO} = {anova.r_squared:.1%}."
    )
    return Table(f"anova-{key}", f"ANOVA of {response}", note, header, body)


def _p_value(p: float) -> str:
    return MISSING if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def _cell_labels(cell: Cell) -> list[Entry]:
    return [Entry(text) for text in (f"{cell.est:g}", cell.det, str(cell.m), str(cell.n))]
