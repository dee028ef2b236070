"""Benchmarks of the solver's speed and memory: see ``python -m benchmarks.speed --help``.

Each command builds a list of tasks, has ``runner`` measure them, and prints tables with ``report``.
"""
