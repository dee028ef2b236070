"""Solving the position models, ``levels`` and ``compact``. Start reading at ``solve``."""
