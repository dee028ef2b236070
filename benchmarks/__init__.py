"""Experiments: the paper's study, gap statistics and speed measurements."""
