"""Function calls in child processes that end with their parent.

Each child is a fresh interpreter, since HiGHS hangs after a fork. ``multiprocessing`` does not
serve: a Dask worker may not use it, and its children outlive a killed parent.
"""

import contextlib
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar

T = TypeVar("T")

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_WAKE_SECONDS = 0.1
_serving = threading.Event()


class ChildDied(Exception):
    """The process ended before it answered."""


class Children:
    """A child for each thread that calls at the same time. Idle children are used again."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: set[subprocess.Popen[bytes]] = set()
        self._closed = False
        self._lock = threading.Lock()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Return or raise what ``function(*arguments)`` does in a child.

        A child may be killed for no fault of the call, so the first to die is replaced.
        """
        request = pickle.dumps((function, arguments))
        try:
            reply = self._exchange(request)
        except ChildDied:
            reply = self._exchange(request)
        outcome: T
        outcome, error = pickle.loads(reply)
        if error is not None:
            raise error
        return outcome

    def _exchange(self, request: bytes) -> bytes:
        child = self._take()
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            _send(child.stdin, request)
            _await_data(child.stdout)
            reply: bytes = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(timeout=1)
            self._release(child, reuse=False)
            raise ChildDied(f"its process ended with exit code {child.returncode}") from None
        except BaseException:
            self._release(child, reuse=False)
            raise
        self._release(child, reuse=True)
        return reply

    def close(self) -> None:
        """End every child, at work or not."""
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            for child in self._busy:
                _kill(child)
        for child in idle:
            _end(child)

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise ChildDied("the work was called off")
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            child = self._idle.pop() if self._idle else _start()
            self._busy.add(child)
            return child

    def _release(self, child: subprocess.Popen[bytes], reuse: bool) -> None:
        with self._lock:
            self._busy.remove(child)
            if reuse and not self._closed:
                self._idle.append(child)
                return
        _end(child)


def serve() -> None:
    """A child's life: answer calls until the parent closes the pipe, or dies."""
    _serving.set()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the called code reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            _kill_group_led_by(os.getpid())
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply = pickle.dumps(_answer(waiting.get()))
        with contextlib.suppress(BrokenPipeError):
            _send(replies, reply)


def _answer(request: bytes) -> tuple[Any, BaseException | None]:
    try:
        function, arguments = pickle.loads(request)
        return function(*arguments), None
    except BaseException as error:
        error.add_note(f"In the child process:\n{traceback.format_exc()}")
        return None, error


def _await_data(pipe: IO[bytes]) -> None:
    """Wake now and then: a Ctrl-C that lands just before a blocking read does not end that read."""
    while sys.platform != "win32" and not select.select([pipe], [], [], _WAKE_SECONDS)[0]:
        pass


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _start() -> subprocess.Popen[bytes]:
    # In a session of its own a child sees no Ctrl-C: the parent alone decides what that means.
    # What the child starts stays in that session, and so ends with it.
    return subprocess.Popen(
        [sys.executable, "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=not _serving.is_set(),
    )


def _end(child: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), child:
        _kill(child)
    child.wait()


def _kill(child: subprocess.Popen[bytes]) -> None:
    if child.poll() is None:
        _kill_group_led_by(child.pid)
        child.kill()


def _kill_group_led_by(process: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # It leads no group, or has just ended.
            os.killpg(process, signal.SIGKILL)
