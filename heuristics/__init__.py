"""Finding good schedules without proving anything. docs/heuristics.md explains the methods.

- ``construct`` and ``rules`` are the paper's construction heuristics, TR and UR.
- ``search`` is simulated annealing. It drives a ``walker``, whose compiled ``steps`` draw a
  ``neighbourhood``, price its ``moves``, and keep their state in a ``walk``.
- ``tidy`` (with ``ties``) and ``replanning`` use the same steps to choose among equal schedules.
- ``risk`` judges a schedule when the jobs' times vary, and ``hedge`` searches under that variation.
"""
