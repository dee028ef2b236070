"""Ways to spare a test the work that it is not about."""

from unittest import mock

from heuristics.search import Search
from milp.tuning import FirstSchedule


def short_lateness_ascent():
    """Return a context in which the lateness bound takes a tenth of its usual steps.

    On a few jobs, those steps are most of a solve. The bound is then weaker, so a test of that
    bound itself must not use this.
    """
    return mock.patch("milp.bounds.lateness._SUBGRADIENT_STEPS", 30)


def short_first_search():
    """Return a context in which the search before a position model is as short as for ``columns``.

    That is ample for a few jobs, and a poorer start only leaves more for the model to do.
    """
    return mock.patch.object(
        FirstSchedule, "STEPS_PER_JOB_FOR_POSITIONS", FirstSchedule.STEPS_PER_JOB_FOR_COLUMNS
    )


def small_coarse_tables():
    """Return a context in which duals are tuned on tables of a size that suits a few jobs."""
    return mock.patch("milp.bounds.repeats._COARSE_CELLS", (600, 2_000))


def search_ends_at(optimum):
    """Return a context in which local search ends once it has reached this optimum.

    The rest of its budget could find nothing better. A search that falls short still uses it all.
    """
    may_go_on = Search._may_go_on

    def until_optimal(search, budget):
        return search.best_cost > optimum * (1 + 1e-9) and may_go_on(search, budget)

    return mock.patch.object(Search, "_may_go_on", until_optimal)


def one_heuristic():
    """Return a context in which a warm start tries one of the paper's heuristics, not all eight.

    The start is then poorer, which leaves more for the method under test to do.
    """
    return mock.patch("milp.improve.HEURISTICS", ("TR-p",))


def no_tidying():
    """Return a context in which a solve returns its best schedule as it was found."""
    return mock.patch("milp.finishing.tidy", lambda space, known, control: known)
