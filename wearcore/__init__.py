"""The problem itself: instances, schedules, their evaluation, and what all the solvers share."""

__version__ = "0.4.0"
