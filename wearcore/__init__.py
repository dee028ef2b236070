"""Instances, schedules, the evaluator, the generator and the file formats."""

__version__ = "0.1.0"
