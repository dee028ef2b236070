"""Crossover takes each group of machines from the better of two schedules, and loses nothing."""

import numpy as np
import pytest

from heuristics.crossover import best_of_both
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule


def test_each_machine_keeps_its_better_order_with_its_own_services():
    shop = Instance([[1, 1], [5, 5]] * 2, 0.5, [0] * 4, service=1)
    first_is_good = evaluate(shop, Schedule([[0, 1], [3, 2]], services=[1]))
    second_is_good = evaluate(shop, Schedule([[1, 0], [2, 3]], services=[3]))
    best = best_of_both(first_is_good, second_is_good)
    assert best.schedule == Schedule([[0, 1], [2, 3]], services=[1, 3])
    assert best.total_tardiness == 2 * (1 + 7)


def test_the_outcome_is_a_schedule_and_no_worse_than_either():
    rng = np.random.default_rng(0)
    shop = Instance(rng.uniform(1, 9, (9, 6)), 0.1, rng.uniform(0, 9, 9))
    better_than_both = 0
    for _ in range(100):
        machine = rng.integers(0, 6, 9)
        pair = []
        for _ in range(2):
            machine[rng.integers(0, 9, 2)] = rng.integers(0, 6, 2)
            order = rng.permutation(9)
            pair.append(evaluate(shop, [order[machine[order] == k].tolist() for k in range(6)]))
        least = min(known.total_tardiness for known in pair)
        total = best_of_both(*pair).total_tardiness
        assert total < least or total == pytest.approx(least)
        better_than_both += total < least - 1e-9
    assert better_than_both > 30
