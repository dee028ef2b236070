"""Estimating how fast machines wear, from a log of the jobs that they have run.

``fit_log`` reads the log and gathers the results. ``machine`` gives one machine's figures, from the
``model`` that is chosen for it, the ``regression`` under that, and a test on ``held_out`` jobs.
docs/uncertainty.md explains the method.
"""

from wearsched.fitting.fit_log import Fit, fit

__all__ = ["Fit", "fit"]
