"""Child processes answer calls, end with their parent, and report a death or a failed start."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from functools import partial

import psutil
import pytest

from tests.studies import has_ended, wait_for
from tests.wearcore.child_tasks import count_then
from wearcore.children import Cancelled, ChildDied, Children, NoChild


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


def streamed(last_step, received, stopped=lambda: False):
    with closing(Children()) as children:
        return children.stream(count_then, last_step, receive=received.append, stopped=stopped)


def test_messages_arrive_in_order_before_the_answer():
    received = []
    assert streamed(partial(abs, -5), received) == 5
    assert received == [0, 1, 2]


def test_a_stream_that_dies_keeps_its_messages_and_is_not_repeated():
    received = []
    with pytest.raises(ChildDied, match="exit code 7"):
        streamed(partial(os._exit, 7), received)
    assert received == [0, 1, 2]


def test_a_stop_ends_a_child_that_has_gone_silent():
    received, before = [], psutil.Process().children()
    with pytest.raises(Cancelled):
        streamed(partial(time.sleep, 9999), received, stopped=lambda: len(received) == 3)
    assert set(psutil.Process().children()) <= set(before)


def test_ctrl_c_that_is_sent_to_a_child_does_not_disturb_its_call():
    code = "import signal\nsignal.raise_signal(signal.SIGINT)"
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with closing(Children()) as children:
            children.call(exec, code, {})
    except KeyboardInterrupt:
        pytest.fail("the child was interrupted")
    finally:
        signal.signal(signal.SIGINT, usual)


def test_on_windows_a_child_gets_a_process_group_that_ctrl_c_does_not_reach(monkeypatch):
    flags, popen = [], subprocess.Popen.__init__

    def recorded(*arguments, creationflags=0, **options):
        flags.append(creationflags)
        return popen(*arguments, **options)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess.Popen, "__init__", recorded)
    with closing(Children()) as children:
        children.call(abs, -1)
    assert flags == [0x200]


def test_pipes_with_high_descriptors_work():
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        assert stack.enter_context(closing(Children())).call(abs, -1) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_death_is_noticed_although_a_fork_holds_the_pipe():
    code = "import os, time\nif os.fork(): os._exit(7)\ntime.sleep(9999)"
    with closing(Children()) as children, pytest.raises(ChildDied, match="exit code 7"):
        children.call(exec, code, {})


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("executable", "", "path of Python is unknown"),
        ("executable", None, "path of Python is unknown"),
        ("executable", "no-such-python", "no-such-python cannot be run"),
        ("executable", __file__, "cannot be run"),
        ("frozen", True, "is an application"),
    ],
)
def test_where_python_cannot_be_started_the_cause_is_given(monkeypatch, name, value, cause):
    monkeypatch.setattr(sys, name, value, raising=False)
    with closing(Children()) as children, pytest.raises(NoChild, match=cause):
        children.call(abs, -1)


def run_at_startup(code, folder, monkeypatch):
    (folder / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def test_what_a_child_prints_as_it_starts_is_passed_over(tmp_path, monkeypatch):
    code = "import os\nos.write(1, b'Welcome\\n' * 50_000 + b'\\x80.')\nprint('buffered')"
    run_at_startup(code, tmp_path, monkeypatch)
    with closing(Children()) as children:
        assert children.call(len, bytes(10**6)) == 10**6


def test_an_application_that_is_started_in_place_of_python_starts_no_more(tmp_path, monkeypatch):
    """Not every frozen program says that it is. This one gives up at its third launch."""
    application = f"""
import os, sys
sys.path[:] = {sys.path!r}
from wearcore.children import Children, NoChild
with open({str(tmp_path / "launches")!r}, "a") as launches:
    launches.write("x")
try:
    if os.path.getsize(launches.name) < 3:
        Children().stream(abs, receive=print, stopped=bool)
except NoChild:
    pass
os._exit(3)
"""
    run_at_startup(application, tmp_path, monkeypatch)
    with pytest.raises(NoChild, match="ended at once, with exit code 3"):
        streamed(int, [])
    assert (tmp_path / "launches").read_text() == "x"
