"""A discarded bound is a bug in a proof, so it fails any test, in any process."""

import os

from milp.run import DISCARDED

_FILTER = f"error:{DISCARDED}:RuntimeWarning"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", _FILTER)
    inherited = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = f"{inherited},{_FILTER}" if inherited else _FILTER
