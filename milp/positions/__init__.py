"""Solving the position models, ``levels`` and ``compact``."""
