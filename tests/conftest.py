"""Settings for all the tests.

The solver warns when it discards a bound that some schedule beats. That is a bug in a proof, so
here the warning fails any test, in any process.
"""

import gc
import os

import pytest

from milp.run import DISCARDED
from tests.compiling import collect_garbage_seldom, compile_everything

_FILTER = f"error:{DISCARDED}:RuntimeWarning"


def pytest_configure(config):
    """Turn that warning into an error, here and in the processes that the tests start."""
    config.addinivalue_line("filterwarnings", _FILTER)
    inherited = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = f"{inherited},{_FILTER}" if inherited else _FILTER


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the workers of ``-n`` would each do so."""
    collect_garbage_seldom()
    if session.config.getoption("numprocesses", None):
        # The workers fill the cores, so numpy's own threads would only get in their way.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        compile_everything()


def pytest_collection_finish():
    """Spare the collector what has been imported, which it would go through again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """Let ``fsync`` only check that its file is open. No test can see more without a power cut."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)
        yield
