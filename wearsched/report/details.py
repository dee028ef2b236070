"""The tables of a study's report, other than its summary.

A study runs the eight heuristics of "the paper", and any of the user's, on many instances. Its
``Measures`` hold arrays with a row for each instance and a column for each heuristic, so a boolean
mask of rows picks a group of instances. A *size* is a pair of m machines and n jobs. A *cell* is a
size with a tightness of the due dates (est) and a level of wear (det).

A heuristic's *error* is its relative excess over the best of the eight, and its *gap* is its
relative excess over the optimum. Where an optimum is unproved, a gap is known only as an interval.

A *record* has the results on one instance, which its *case* names. It holds a *trial* for each
heuristic: that heuristic's run on the instance.
"""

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
from wearcore.generator import DesignCell
from wearsched.output.text import total_text
from wearsched.report.table import (
    MISSING,
    Entry,
    Table,
    format_number,
    format_percent,
    format_percent_bounds,
    plain_entries,
)

# The numbers that the paper gives to its tables of results.
TARDINESS_TABLE = 4
ERROR_TABLE = 5
BEST_SHARE_TABLE = 6

_CELL_HEADER = ("est", "det", "m", "n")
_SIZE_HEADER = ("m", "n")
_MAX_FAILURES_SHOWN = 20
_SMALLEST_P_SHOWN = 0.001


def paper_tables(measures: Measures) -> list[Table]:
    """Return the paper's Tables 4, 5 and 6, computed anew on the study's instances."""
    return [
        _table_beside_paper(
            measures,
            TARDINESS_TABLE,
            "Mean tardiness",
            lambda rows, heuristic: mean(measures.response[rows, heuristic]),
        ),
        _table_beside_paper(
            measures,
            ERROR_TABLE,
            "Error against the best of the eight, %",
            lambda rows, heuristic: (
                100 * mean(measures.error[rows & measures.has_error, heuristic])
            ),
        ),
        _table_beside_paper(
            measures,
            BEST_SHARE_TABLE,
            "Share of instances on which each is best, %",
            lambda rows, heuristic: 100 * mean(measures.is_best[rows, heuristic]),
            places=0,
            higher_is_better=True,
        ),
    ]


def _table_beside_paper(
    measures: Measures,
    table_number: int,
    title: str,
    statistic: Callable[[Bools, int], float],
    places: int = 1,
    higher_is_better: bool = False,
) -> Table:
    """Return a table of a statistic by cell and heuristic, beside the paper's figures for it.

    ``statistic`` takes the mask of a cell's instances and a heuristic's index. The best figure of
    each row is bold.
    """
    published = paper_table(table_number)
    best_of = max if higher_is_better else min
    body = []
    for cell, rows in measures.cells.items():
        values = [statistic(rows, heuristic) for heuristic in range(len(measures.heuristics))]
        best = best_of((value for value in values if not math.isnan(value)), default=None)
        published_texts = {
            name: format_number(value, places) for name, value in published.get(cell, {}).items()
        }
        entries = [
            Entry(format_number(value, places), published_texts.get(name), bold=value == best)
            for name, value in zip(measures.heuristics, values, strict=True)
        ]
        body.append(_cell_labels(cell) + entries)
    note = "The best of each row is in bold."
    if published.keys() & measures.cells.keys():
        note += " The paper's figures are in brackets; its instances were other draws."
    return Table(
        key=f"table{table_number}",
        title=f"{title} (the paper's Table {table_number})",
        note=note,
        header=(*_CELL_HEADER, *measures.heuristics),
        rows=body,
        label_columns=len(_CELL_HEADER),
    )


def optimal_share_table(measures: Measures, gaps: Gaps) -> Table:
    """Return the share of the instances of each size that each heuristic solves optimally."""
    body = [
        _size_labels(size) + _group_entries(measures, gaps, rows, gaps.share_optimal)
        for size, rows in measures.sizes.items()
    ]
    return Table(
        key="optimal",
        title="Share solved optimally, %",
        note=_proof_note(gaps),
        header=(*_SIZE_HEADER, *measures.names),
        rows=body,
        label_columns=len(_SIZE_HEADER),
    )


def mean_gap_table(measures: Measures, gaps: Gaps) -> Table:
    """Return each heuristic's mean gap by cell, or by size if the instances came from files."""
    label_header: tuple[str, ...]
    if measures.cells:
        label_header = _CELL_HEADER
        groups = [(_cell_labels(cell), rows) for cell, rows in measures.cells.items()]
    else:
        label_header = _SIZE_HEADER
        groups = [(_size_labels(size), rows) for size, rows in measures.sizes.items()]
    return Table(
        key="gaps",
        title="Mean gap to the optimum, %",
        note=_proof_note(gaps),
        header=(*label_header, *measures.names),
        rows=[labels + _group_entries(measures, gaps, rows, gaps.mean) for labels, rows in groups],
        label_columns=len(label_header),
    )


def _group_entries(
    measures: Measures, gaps: Gaps, rows: Bools, bounds: Callable[[int, Bools], tuple[float, float]]
) -> list[Entry]:
    """Return each heuristic's percentage for the group of instances that ``rows`` marks.

    ``bounds`` takes a heuristic's index and that mask, and gives the least and the most that the
    figure can be. An entry is a range unless all of the group's optima are proved.
    """
    is_exact = bool(gaps.proved[rows].all())
    return plain_entries(
        format_percent_bounds(bounds(heuristic, rows), is_exact)
        for heuristic in range(len(measures.names))
    )


def _proof_note(gaps: Gaps) -> str:
    """Return the note that says whether a table's figures rest on proved optima."""
    if gaps.exact:
        return "Every optimum is proved."
    return "A row with an unproved optimum gives intervals that hold the true figures."


def instance_table(measures: Measures, gaps: Gaps) -> Table:
    """Return a row for each instance, with its best known value and each heuristic's gap."""
    body = []
    for row, record in enumerate(measures.records):
        optimum = record.optimum
        assert optimum is not None
        gap_bounds = zip(gaps.low[row].tolist(), gaps.high[row].tolist(), strict=True)
        texts = (
            str(record.case),
            *map(str, record.case.size),
            total_text(optimum.value),
            "yes" if optimum.proved else "no",
            *(format_percent_bounds(bounds, optimum.proved) for bounds in gap_bounds),
        )
        body.append(plain_entries(texts))
    return Table(
        key="instances",
        title="Gap to the optimum on each instance, %",
        note="Where the best known total is not proved optimal, a gap is an interval.",
        header=("Instance", *_SIZE_HEADER, "Best known", "Proved", *measures.names),
        rows=body,
    )


def runs_table(measures: Measures) -> Table | None:
    """Return the best, mean and worst gap of each heuristic that ran with several seeds.

    Returns None if no heuristic did.
    """
    best_mean_and_worst = [
        measures.gaps_of(values)
        for values in (measures.best_run, measures.total, measures.worst_run)
    ]
    body = []
    for heuristic, name in enumerate(measures.heuristics):
        num_runs = measures.runs[heuristic]
        if num_runs > 1:
            gap_texts = [
                format_percent_bounds(gaps.mean(heuristic), gaps.exact)
                for gaps in best_mean_and_worst
            ]
            body.append(plain_entries([name, f"{num_runs:,}", *gap_texts]))
    if not body:
        return None
    reference = "best run of any heuristic" if measures.gaps is None else "optimum"
    note = (
        f"The gap to the {reference} of the best, the mean and the worst run on an instance, "
        "averaged over the instances."
    )
    header = ("Heuristic", "Runs", "Best gap %", "Mean gap %", "Worst gap %")
    return Table("runs", "Runs", note, header, body)


def paired_table(measures: Measures) -> Table:
    """Return a row for each tested pair of heuristics, on whether one is significantly better."""
    body = [
        [
            Entry(pair.first),
            Entry(pair.second),
            *plain_entries(f"{times:,}" for times in (pair.wins, pair.ties, pair.losses)),
            Entry(format_percent(pair.difference, places=2)),
            Entry(_format_p_value(pair.p)),
            Entry(_format_p_value(pair.corrected_p), bold=pair.corrected_p < 1 - CONFIDENCE),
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
    return Table("paired", "Paired tests", note, header, body, label_columns=2)


def exact_method_table(measures: Measures) -> Table:
    """Return, for each size, how many optima the exact method proved and how long it took."""
    body = []
    for size, rows in measures.sizes.items():
        optima = [record.optimum for record in compress(measures.records, rows) if record.optimum]
        seconds = [optimum.runtime for optimum in optima]
        open_gaps = [optimum.open_gap for optimum in optima if not optimum.proved]
        figures = (
            str(len(optima)),
            str(len(optima) - len(open_gaps)),
            format_number(float(np.median(seconds)), places=3),
            format_number(max(seconds), places=3),
            format_percent(max(open_gaps, default=math.nan), places=3),
        )
        body.append(_size_labels(size) + plain_entries(figures))
    header = (*_SIZE_HEADER, "Instances", "Proved", "Median s", "Longest s", "Widest open gap %")
    note = (
        "Seconds of the solve that gave each optimum, on one thread. An open gap is (best known - "
        "lower bound) / best known."
    )
    return Table("exact", "The exact method", note, header, body, label_columns=len(_SIZE_HEADER))


def failure_table(measures: Measures) -> Table | None:
    """Return the commonest ways in which heuristics failed, or None if none did.

    Each row has a heuristic and its message, the first instance that gave it, and how many did.
    """
    counts: Counter[tuple[str, str]] = Counter()
    first_instance: dict[tuple[str, str], str] = {}
    for record in measures.records:
        for name, trial in record.trials.items():
            if trial.failure is not None:
                counts[name, trial.failure] += 1
                first_instance.setdefault((name, trial.failure), str(record.case))
    if not counts:
        return None
    body = [
        plain_entries([name, message, first_instance[name, message], f"{times:,}"])
        for (name, message), times in counts.most_common(_MAX_FAILURES_SHOWN)
    ]
    header = ("Heuristic", "Failure", "First instance", "Times")
    note = "The commonest ones. results.csv lists all."
    return Table("failures", "Failures", note, header, body, label_columns=3)


def anova_table(key: str, response_name: str, anova: Anova) -> Table:
    """Return an analysis of variance as a table, with a row for each effect and the residual.

    ``response_name`` says what was analysed, and ``key`` tells this table from the other analyses.
    """
    body = []
    for term in anova.terms:
        texts = (
            term.source,
            f"{term.freedom:,}",
            format_number(term.squares),
            format_number(term.squares / term.freedom),
            format_number(term.f),
            _format_p_value(term.p),
        )
        body.append(plain_entries(texts))
    header = ("Source", "df", "Sum of squares", "Mean square", "F", "p")
    note = (
        "The paper's eight heuristics, with main effects and two-way interactions. "
        f"R\N{SUPERSCRIPT TWO} = {anova.r_squared:.1%}."
    )
    return Table(f"anova-{key}", f"ANOVA of {response_name}", note, header, body)


def _format_p_value(p: float) -> str:
    """Return a p-value to three places, ``<0.001`` for a smaller one, or a dash for NaN."""
    if math.isnan(p):
        return MISSING
    if p < _SMALLEST_P_SHOWN:
        return f"<{_SMALLEST_P_SHOWN}"
    return f"{p:.3f}"


def _cell_labels(cell: DesignCell) -> list[Entry]:
    """Return the entries that name a cell at the start of its row."""
    return plain_entries([f"{cell.est:g}", cell.det, str(cell.m), str(cell.n)])


def _size_labels(size: tuple[int, int]) -> list[Entry]:
    """Return the entries for the numbers of machines and jobs, at the start of a size's row."""
    return plain_entries(map(str, size))
