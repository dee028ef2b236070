"""The paper's experiment, with optima: many instances, each given to every heuristic.

A ``design`` lists the instances, and ``plan`` makes a task of each that is unfinished. ``local`` or
``cluster`` runs the tasks, whose ``work`` gives a ``record`` each. The ``store`` keeps those in the
study's folder. ``measures``, ``anova`` and ``paired`` analyse them, and ``results`` writes the CSV.
"""
