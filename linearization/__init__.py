"""The position models: the paper's nonlinear model, written as mixed-integer linear programs.

``layout`` decides which job may take which position, ``levels`` lists the performances that a
machine can have there, and ``builder`` writes the Pyomo model. ``network``, ``fixing`` and
``ascent`` prune a layout first. docs/model.md explains the method.
"""
