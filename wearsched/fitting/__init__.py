"""Estimating wear from a machine's history. docs/uncertainty.md has the model."""

from wearsched.fitting.summary import Fit, fit

__all__ = ["Fit", "fit"]
