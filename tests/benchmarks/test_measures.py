"""The study's statistics, against figures worked out by hand or by another library."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from benchmarks.study.anova import anova
from benchmarks.study.design import grid
from benchmarks.study.measures import Measures, margin
from benchmarks.study.paired import holm, paired_tests
from benchmarks.trials import Trial
from tests.studies import made_up


def test_one_value_has_no_confidence_interval():
    assert math.isnan(margin(np.array([1.0, math.nan])))


def test_error_share_best_and_gap():
    totals = [110.0, 130.0, 120.0]
    measures = Measures(
        [
            made_up([total, 120] + [200] * 6, (100, 100), own={"mine": own})
            for total, own in zip(totals, [100, None, 150], strict=True)
        ]
    )
    assert measures.error[:, 0] == pytest.approx([0, 130 / 120 - 1, 0])
    assert measures.is_best[:, [0, 1, 8]].tolist() == [[1, 0, 1], [0, 1, 0], [1, 1, 0]]
    assert measures.gaps.mean(0) == pytest.approx((0.2, 0.2))
    assert measures.gaps.mean(8) == pytest.approx((0.25, 0.25))
    assert measures.gaps.mean(9)[0] == pytest.approx(0.5 / 3)
    assert measures.gaps.share_optimal(8) == pytest.approx((1 / 3, 1 / 3))
    expected = stats.ttest_1samp([0.1, 0.2, 0.2], 0).confidence_interval()
    assert measures.gaps.confidence(9) == pytest.approx(tuple(expected), rel=1e-4)


def test_unproved_optima_give_intervals_and_zero_optima_count_only_in_shares():
    rest = [200] * 7
    gaps = Measures(
        [
            made_up([100, *rest], (100, 80)),
            made_up([110, *rest], (100, 100)),
            made_up([0, *rest], (0, 0)),
        ]
    ).gaps
    assert not gaps.exact
    assert gaps.mean(0) == pytest.approx((0.05, 0.175))
    assert gaps.mean(1) == pytest.approx((1, 1.25))
    assert gaps.share_optimal(0) == pytest.approx((1 / 3, 2 / 3))


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([(5, 20), (5, 50), (10, 40), (10, 100)], {"m": ["5", "10"], "n/m": ["4", "10"]}),
        ([(2, 8), (2, 10), (3, 8), (3, 10)], {"m": ["2", "3"], "n": ["8", "10"]}),
        ([(2, 8)], {}),
    ],
)
def test_the_factors_are_those_that_vary(sizes, expected):
    measures = Measures([made_up([1] * 8, cell=cell) for cell in grid([2], ["low"], sizes)])
    assert {name: list(levels) for name, levels in measures.factors.items()} == expected


def test_anova_has_the_sums_of_squares_of_a_balanced_design():
    cells = grid([2, 5], ["low", "high"], [(2, 8)])
    values = np.random.default_rng(0).uniform(1, 9, (2, 2, 3, 8))  # est, det, replication, rule
    pairs = zip(itertools.product(cells, range(3)), values.reshape(-1, 8), strict=True)
    measures = Measures([made_up(row, None, *draw) for draw, row in pairs])
    terms = anova(measures, measures.total, measures.has_error).terms
    squares = {term.source: term.squares for term in terms}
    centred = values - values.mean()
    assert squares["est"] == pytest.approx(48 * (centred.mean((1, 2, 3)) ** 2).sum())
    assert squares["heuristic"] == pytest.approx(12 * (centred.mean((0, 1, 2)) ** 2).sum())
    assert sum(squares.values()) == pytest.approx((centred**2).sum())
    assert sum(term.freedom for term in terms) == 95


def test_anova_declines_what_it_cannot_estimate():
    cells = grid([2, 5], ["low"], [(2, 8)])
    saturated = Measures([made_up(range(1 + i, 25, 3), cell=c) for i, c in enumerate(cells)])
    constant = Measures([made_up([5] * 8, replication=number) for number in range(3)])
    for measures in (saturated, constant):
        assert anova(measures, measures.total, measures.has_error) is None


def test_best_mean_and_worst_gaps_of_runs():
    def record(*totals):
        runs = [Trial(1.0, total, failure=None if total else "no") for total in totals]
        plain = made_up([200] * 8, (100, 100))
        return replace(plain, trials=plain.trials | {"mine": Trial.of_runs(runs)})

    measures = Measures([record(100, 110, 150), record(120, 120, 120), record(100, None, 100)])
    totals = (measures.best_run, measures.total, measures.worst_run)
    assert [measures.gaps_of(each).mean(8)[0] for each in totals] == pytest.approx([0.1, 0.2, 0.35])


def test_paired_tests_have_the_exact_p_value_and_holms_correction():
    records = [
        made_up([110 + i] + [100] * 7, (100, 100), own={"mine": None if i == 6 else 100})
        for i in range(7)
    ]
    first, *others = paired_tests(Measures(records))
    assert (first.first, first.second, first.wins, first.losses) == ("mine", "TR-d", 6, 0)
    assert (first.difference, first.p) == pytest.approx((-0.125, 2 / 2**6))
    assert first.corrected_p == pytest.approx(8 * first.p)
    assert [(pair.ties, pair.corrected_p) for pair in others] == [(6, 1)] * 7
    p_values = np.random.default_rng(0).uniform(0, 0.2, 12)
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])
