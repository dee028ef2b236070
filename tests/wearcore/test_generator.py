"""Generated instances follow the paper's design or their kind of shop, and never change."""

import numpy as np
import pytest

from benchmarks.cases import checksum
from wearcore.errors import InputError
from wearcore.generator import PAPER_GRID, generate


def test_the_generator_follows_the_papers_design():
    instance = generate(2000, 5, "high", 3.5, seed=4)
    assert np.unique(instance.processing).tolist() == list(range(1, 100))
    assert (instance.wear.min(), instance.wear.max()) == pytest.approx((0.05, 0.10), abs=1e-3)
    shortest = instance.processing.min(axis=1)
    slack, widest = instance.due - shortest, shortest.mean() * 2000 / (5 * 3.5)
    assert not (slack % 1).any()
    assert 0 <= slack.min() < 0.01 * widest < 0.99 * widest < slack.max() <= widest
    assert len(set(PAPER_GRID)) == 54


def test_the_generator_depends_on_its_arguments_alone():
    assert generate(9, 2, seed=1) == generate(9, 2, seed=1)
    assert generate(9, 2, seed=1) != generate(9, 2, seed=2)
    assert generate(9, 2, replication=1) != generate(9, 2)


def test_each_kind_has_the_machines_that_it_names():
    def ratios(kind):
        times = generate(200, 4, kind=kind).processing
        return times / times[:, :1]

    assert (ratios("identical") == 1).all()
    assert 0.05 < np.abs(ratios("alike") - 1).max() < 0.25
    assert np.ptp(ratios("speeds"), axis=0).max() < 0.04 < np.ptp(ratios("speeds"))
    assert (ratios("types")[:, :2] == ratios("types")[:, 2:]).all()
    assert np.ptp(ratios("types")) > 0.5
    assert len(np.unique(generate(200, 4, kind="products").processing, axis=0)) == 6
    assert ratios("unrelated").max() > 4


@pytest.mark.parametrize(("wear", "level"), [("none", 1), ("low", 0.7), ("high", 0.5)])
def test_an_even_share_of_the_jobs_leaves_the_stated_performance(wear, level):
    losses = generate(3000, 10, wear, kind="identical").wear[:, 0]
    assert np.prod(1 - losses) ** 0.1 == pytest.approx(level, abs=0.015)


def test_due_dates_and_weights_follow_their_options():
    instance = generate(2000, 4, tightness=2.5, kind="identical", spread=0.2, weights=5)
    horizon = 1.15 * instance.processing[:, 0].sum() / 4
    assert [instance.due.min(), instance.due.max()] == pytest.approx(
        [0.3 * horizon, 0.5 * horizon], rel=0.01
    )
    assert set(instance.weights) == {1, 2, 3, 4, 5}


def test_weights_leave_the_papers_instance_as_it_is():
    assert checksum(generate(20, 5, weights=9)) == checksum(generate(20, 5))


def test_a_shop_never_changes():
    assert checksum(generate(30, 3, seed=1, kind="types")) == "5e6e07ea312b18eb"


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"kind": "mixed"}, "paper, identical"),
        ({"spread": 0.5}, "needs a kind"),
        ({"kind": "alike", "spread": -1}, "0 or more"),
        ({"weights": 0}, "whole number"),
        ({"weights": 2.5}, "whole number"),
    ],
)
def test_bad_options_are_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        generate(5, 2, **wrong)
