"""Experiments on the solver and on heuristics.

- ``comparison`` scores heuristics against the optimum of one instance.
- ``study`` repeats the paper's experiment on many instances, with optima.
- ``reference`` reads and writes files of optima, such as the packaged reference set.
- ``speed`` measures the solver itself.

"The paper" is the one that ``paper.CITATION`` names. It proposes the eight TR and UR heuristics.
"""
