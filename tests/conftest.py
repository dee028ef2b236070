"""Settings for all the tests.

The solver warns when it discards a bound that some schedule beats. That is a bug in a proof, so
here the warning fails any test, in any process.
"""

import compileall
import gc
import os

import pytest

from milp.preparing import prepare
from milp.run import DISCARDED

_FILTER = f"error:{DISCARDED}:RuntimeWarning"


def pytest_configure(config):
    """Turn that warning into an error, here and in the processes that the tests start."""
    config.addinivalue_line("filterwarnings", _FILTER)
    inherited = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = f"{inherited},{_FILTER}" if inherited else _FILTER


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the workers of ``-n`` would each do so."""
    if session.config.getoption("numprocesses", None):
        # Tests start many processes, and those may be told to keep no bytecode.
        for package in session.config.rootpath.glob("*/__init__.py"):
            compileall.compile_dir(package.parent, quiet=2)
        prepare("columns", without_wear=True, with_changeovers=True)


def pytest_collection_finish():
    """Spare the collector what has been imported, which it would go through again and again."""
    gc.freeze()
