"""Calls in child processes."""

import os
import sys
from contextlib import closing

import psutil
import pytest

from tests.studies import has_ended, wait_for
from wearcore.children import ChildDied, Children


def test_a_child_is_used_again_and_survives_errors_and_printing():
    with closing(Children()) as children:
        child = children.call(os.getpid)
        assert child != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            children.call(int, "x")
        assert children.call(os.write, 1, b"noise\n") == 6
        assert children.call(os.read, 0, 1) == b""
        assert children.call(os.getpid) == child


def test_a_call_that_ends_its_process_is_reported_and_the_next_one_works():
    with closing(Children()) as children:
        with pytest.raises(ChildDied, match="exit code 7"):
            children.call(os._exit, 7)
        assert children.call(abs, -1) == 1
    with pytest.raises(ChildDied, match="called off"):
        children.call(abs, -1)


def test_a_child_that_dies_once_is_replaced(tmp_path):
    mark = tmp_path / "died"
    code = f"import os\nif not os.path.exists({str(mark)!r}): os.mkdir({str(mark)!r}); os._exit(9)"
    with closing(Children()) as children:
        assert children.call(exec, code, {}) is None
    assert mark.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_what_a_child_started_ends_with_it():
    with closing(Children()) as children:
        started = psutil.Process(children.call(os.spawnlp, os.P_NOWAIT, "sleep", "sleep", "9999"))
        assert not has_ended(started)
    wait_for(lambda: has_ended(started))
