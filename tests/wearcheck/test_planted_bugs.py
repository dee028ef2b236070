"""A bug in the solver's pruning can make it claim a false optimum. The checker must refuse each."""

import numpy as np
import pytest

from milp import improve, pipeline
from milp.columns.goal import Goal
from milp.columns.node import Columns
from milp.columns.pricing import exact
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.labelling import LabellingPricer
from milp.columns.pricing.local_search import HeuristicPricer
from milp.columns.tree import closing, search
from milp.tuning import Enumerating
from tests.certificates import certify, verdict_on
from tests.oracles import subset_dp
from tests.samples import identical, known_first

pytestmark = pytest.mark.filterwarnings("ignore:a lower bound was discarded")


def after(patch, owner, name, change):
    """Make a function return ``change(its result, *its arguments)``."""
    original = getattr(owner, name)
    patch.setattr(owner, name, lambda *given: change(original(*given), *given))


def a_table_that_is_too_high(patch):
    def halved(bound, table, *_):
        table.value[:] /= 2
        return bound

    after(patch, exact, "fill", halved)


def deadlines_that_are_too_early(patch):
    def sooner(items, *_):
        items["deadline"] *= 0.7
        return items

    after(patch, exact, "make_items", sooner)


def a_job_that_pricing_overlooks(patch):
    after(patch, exact, "make_items", lambda items, *_: items[:-1])


def labels_dropped_in_silence(patch):
    patch.setattr(exact, "bytes_per_label", lambda _: 5e7)

    def as_if_complete(found, items, table, query, flag):
        least = (
            query.threshold if query.enumerates else min([0, query.threshold, *found.values[:1]])
        )
        return found._replace(limit=least, complete=True)

    after(patch, exact, "find_sequences", as_if_complete)


def an_enumeration_that_loses_columns(patch):
    def halved(found, *_):
        is_even = np.arange(len(found.columns.cost)) % 2 == 0
        return found._replace(columns=found.columns._subset(is_even))

    after(patch, LabellingPricer, "columns_within", halved)


def a_partition_that_gives_up(patch):
    def nothing(found, enumeration, duals, bounds, budget, *_):
        return found._replace(complete=True, cost=budget, columns=None)

    after(patch, closing, "cheapest_partition", nothing)


def fixing_that_overlooks_the_gap(patch):
    patch.setattr(closing.Enumerator, "partition_small_gaps", lambda *_: None)
    partition = closing._solve_partitioning

    def only_below_the_root(generation, *rest):
        return generation.node.depth > 0 and partition(generation, *rest)

    patch.setattr(closing, "_solve_partitioning", only_below_the_root)
    fix = Enumeration.after_fixing
    patch.setattr(Enumeration, "after_fixing", lambda self, duals, _: fix(self, duals, 0.0))


def a_branch_that_is_too_tight(patch):
    patch.setattr(Enumerating, "MOST_COLUMNS", -1)
    patch.setattr(closing.Enumerator, "enumerate_whole_gap", lambda *_: None)

    def tightened(children, *_):
        for child in children:
            child.deadline = child.deadline * 0.8
        return children

    after(patch, search, "branch", tightened)


def rounding_up_fractional_bounds(patch):
    patch.setattr(Goal, "rounds_up", True)


def wear_that_is_overcounted(patch):
    def harsher(_, goal, *__):
        goal.shop = goal.shop._replace(wear_factor=goal.shop.wear_factor**3)

    after(patch, Goal, "__init__", harsher)


def shop(seed):
    return identical(seed, 8, 3, wear=0.15, scale=0.05)


# For each bug, two shops on which it is known to give a false optimum.
KNOWN_SEEDS = {
    a_table_that_is_too_high: (1, 4),
    deadlines_that_are_too_early: (4, 7),
    a_job_that_pricing_overlooks: (4, 5),
    labels_dropped_in_silence: (3, 11),
    an_enumeration_that_loses_columns: (45, 56),
    a_partition_that_gives_up: (45, 56),
    fixing_that_overlooks_the_gap: (45, 76),
    a_branch_that_is_too_tight: (151, 162),
    rounding_up_fractional_bounds: (11, 14),
    wear_that_is_overcounted: (3, 4),
}


@pytest.mark.parametrize("plant", KNOWN_SEEDS)
def test_each_false_optimum_is_refused(plant, monkeypatch):
    pipeline.prepare("columns")
    # Local search would find the optimum, and so hide the bug.
    monkeypatch.setattr(HeuristicPricer, "find_columns", lambda *_: Columns.empty())
    monkeypatch.setattr(improve, "replace_hopeless_start", lambda _: None)
    plant(monkeypatch)
    caught = 0
    for seed in known_first(KNOWN_SEEDS[plant], range(200)):
        instance = shop(seed)
        optimum = subset_dp(instance)
        result, certificate = certify(instance, warm_start=False, time_limit=1)
        if result.status == "optimal" and result.lower_bound > optimum * (1 + 1e-9):
            assert not verdict_on(certificate).valid
            caught += 1
        if caught == 2:
            return
    pytest.fail("the bug gave too few false optima to test the checker")
