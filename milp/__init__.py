"""Exact solving: HiGHS, warm starts, column generation and the certified result."""
