"""Instances, schedules, the evaluator and the generator."""

__version__ = "0.4.0"
