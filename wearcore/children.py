"""Function calls in child processes that end with their parent.

Each child is a fresh interpreter, since HiGHS hangs after a fork. ``multiprocessing`` does not
serve: a Dask worker may not use it, and its children outlive a killed parent.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NamedTuple, TypeVar, cast

T = TypeVar("T")

# The parent alone decides what Ctrl-C means, even where a batch system signals every process.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
)
# A child writes this line once its pipe is its own. What comes before was printed as it started.
_GREETING = b"wearsched child ready\n"
# Set from a child's launch until it serves. A program that finds it was launched in Python's place.
_LAUNCHED = "WEARSCHED_CHILD_LAUNCHED"
_WAKE_SECONDS = 0.05
_serving = threading.Event()


class ChildDied(Exception):
    """The process ended before it answered."""


class CalledOff(ChildDied):
    """The parent itself ended the process."""

    def __str__(self) -> str:
        return "the work was called off"


class NoChild(ChildDied):
    """No process came to serve, so none of the work was begun."""

    def __str__(self) -> str:
        return f"no child process can start here, as {self.args[0]}"


class _Process(subprocess.Popen[bytes]):
    has_greeted = False


class _Message(NamedTuple):
    pickled: bytes
    is_last: bool


class Children:
    """A child for each thread that calls at the same time. Idle children are used again."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._closed = False
        self._lock = threading.Lock()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Return or raise what ``function(*arguments)`` does in a child.

        A child may be killed for no fault of the call, so the first to die is replaced. Raises
        ``NoChild`` where none can start, as in a frozen application.
        """
        request = pickle.dumps((function, arguments, False))
        try:
            reply = self._exchange(request)
        except ChildDied:
            reply = self._exchange(request)
        return cast(T, _unpack(reply))

    def stream(
        self,
        function: Callable[..., T],
        *arguments: object,
        receive: Callable[[Any], None],
        stopped: Callable[[], bool],
    ) -> T:
        """As ``call``, for ``function(send, *arguments)``. ``receive`` gets all that it sends.

        Raises ``CalledOff`` once ``stopped()`` is true. A child that dies is not replaced.
        """
        request = pickle.dumps((function, arguments, True))
        return cast(T, _unpack(self._exchange(request, receive, stopped)))

    def _exchange(
        self,
        request: bytes,
        receive: Callable[[Any], None] = lambda _: None,
        stopped: Callable[[], bool] = lambda: False,
    ) -> bytes:
        child, answered = self._take(), False
        inbox: queue.SimpleQueue[_Message | None] = queue.SimpleQueue()
        try:
            # A thread waits on the pipes: a blocked read sees neither a stop nor every Ctrl-C.
            threading.Thread(target=_relay, args=(child, request, inbox), daemon=True).start()
            while not stopped():
                try:
                    message = inbox.get(timeout=_WAKE_SECONDS)
                except queue.Empty:
                    if child.poll() is not None:  # What it forked would keep the pipe open.
                        _kill_group_led_by(child.pid)
                    continue
                if message is None:
                    raise CalledOff if self._closed else _death_of(child)
                if message.is_last:
                    answered = True
                    return message.pickled
                receive(pickle.loads(message.pickled))
            raise CalledOff
        finally:
            self._release(child, reuse=answered)

    def close(self) -> None:
        """End every child, at work or not."""
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            for child in self._busy:
                _kill(child)
        for child in idle:
            _end(child)

    def _take(self) -> _Process:
        with self._lock:
            if self._closed:
                raise CalledOff
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            child = self._idle.pop() if self._idle else _start()
            self._busy.add(child)
            return child

    def _release(self, child: _Process, reuse: bool) -> None:
        with self._lock:
            self._busy.remove(child)
            if reuse and not self._closed:
                self._idle.append(child)
                return
        _end(child)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve() -> None:
    """A child's life: answer calls until the parent closes the pipe, or dies."""
    _serving.set()
    os.environ.pop(_LAUNCHED, None)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the called code reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    replies.write(_GREETING)
    replies.flush()
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            _kill_group_led_by(os.getpid())
            os._exit(0)

    def send(content: object, is_last: bool) -> None:
        message = _Message(pickle.dumps(content), is_last)
        with sending, contextlib.suppress(OSError):
            _write(replies, message)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(_answer(waiting.get(), partial(send, is_last=False)), is_last=True)


def _answer(request: bytes, send: Callable[[object], None]) -> tuple[Any, BaseException | None]:
    try:
        function, arguments, streams = pickle.loads(request)
        return (function(send, *arguments) if streams else function(*arguments)), None
    except BaseException as error:
        error.add_note(f"In the child process:\n{traceback.format_exc()}")
        return None, error


def _unpack(reply: bytes) -> object:
    outcome, error = pickle.loads(reply)
    if error is not None:
        raise error
    return outcome


def _relay(child: _Process, request: bytes, inbox: queue.SimpleQueue[_Message | None]) -> None:
    """Send one request, and pass on the child's messages up to its last. None means it is gone."""
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        while not child.has_greeted:
            if not (line := child.stdout.readline()):
                raise EOFError
            child.has_greeted = line.endswith(_GREETING)
        _write(child.stdin, request)
        while not (message := pickle.load(child.stdout)).is_last:
            inbox.put(message)
        inbox.put(message)
    except Exception:  # A pipe that is cut or closed midway can raise almost anything.
        inbox.put(None)


def _write(pipe: IO[bytes], message: bytes | _Message) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _death_of(child: _Process) -> ChildDied:
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(timeout=1)
    _kill(child)
    if not child.has_greeted:
        return NoChild(f"{sys.executable} ended at once, with exit code {child.wait()}")
    return ChildDied(f"its process ended with exit code {child.wait()}")


def _start() -> _Process:
    if not sys.executable:
        raise NoChild("the path of Python is unknown")
    if getattr(sys, "frozen", False) or _LAUNCHED in os.environ:
        raise NoChild(f"{sys.executable} is an application, and not Python itself")
    # In a session of its own, or a process group on Windows, a child sees no Ctrl-C even while it
    # starts. What the child starts stays in that session, and so ends with it.
    try:
        return _Process(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {_LAUNCHED: "1"},
            start_new_session=not _serving.is_set(),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise NoChild(f"{sys.executable} cannot be run: {error.strerror}") from None


def _end(child: _Process) -> None:
    with contextlib.suppress(OSError), child:
        _kill(child)
    child.wait()


def _kill(child: _Process) -> None:
    if child.poll() is None:
        _kill_group_led_by(child.pid)
        child.kill()


def _kill_group_led_by(process: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # It leads no group, or has just ended.
            os.killpg(process, signal.SIGKILL)
