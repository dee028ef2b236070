"""Ways to spare a test the work that it is not about."""

from unittest import mock


def short_lateness_ascent():
    """Return a context in which the lateness bound takes a tenth of its usual steps.

    On a few jobs, those steps are most of a solve. The bound is then weaker, so a test of that
    bound itself must not use this.
    """
    return mock.patch("milp.bounds.lateness._SUBGRADIENT_STEPS", 30)
