"""Calling functions in child processes, which can be killed and which end with their parent.

Each child is a fresh interpreter, since the HiGHS solver hangs after a fork. ``multiprocessing``
does not serve: a Dask worker may not use it, and its children outlive a killed parent.

The parent pickles a *request* to the child's standard input: a function, its arguments, and whether
it streams. The child answers with *messages* on its standard output. The last is the *reply*, which
holds the result or the exception. Any earlier ones are what a streaming function has sent.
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
_CHILD_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
)
# A child writes this line once its pipe is its own. What comes before was printed as it started.
_GREETING = b"wearsched child ready\n"
# This variable is set from a child's launch until it serves. An application that finds it set was
# launched in Python's place, and must not launch yet another copy of itself.
_LAUNCHED = "WEARSCHED_CHILD_LAUNCHED"
# How often a waiting parent checks for a stop and for a dead child.
_WAKE_SECONDS = 0.05
# Set in a process that is itself a child.
_is_child = threading.Event()


class ChildDied(Exception):
    """The child process ended before it answered."""


class Cancelled(ChildDied):
    """The parent itself ended the child, because the work was stopped or the pool closed."""

    def __str__(self) -> str:
        return "the work was called off"


class NoChild(ChildDied):
    """No child process could be started, so none of the work was begun. Its argument says why."""

    def __str__(self) -> str:
        return f"no child process can start here, as {self.args[0]}"


class _Process(subprocess.Popen[bytes]):
    """A child process. ``has_greeted`` says whether it has come as far as to serve requests."""

    has_greeted = False


class _Message(NamedTuple):
    """One pickled object from a child. The last for each request is the reply."""

    pickled: bytes
    is_last: bool


class Children:
    """A pool of child processes, with one for each thread that calls at the same time.

    Children are started on demand, and idle ones are used again. ``close`` ends them all.
    """

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._closed = False
        self._lock = threading.Lock()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Run ``function(*arguments)`` in a child, and return its result or raise its exception.

        A child may be killed for no fault of the call, so the call is tried once more if its child
        dies. Raises ``NoChild`` where none can start, as in a frozen application.
        """
        request = pickle.dumps((function, arguments, False))
        try:
            reply = self._run_request(request)
        except ChildDied:
            reply = self._run_request(request)
        return cast(T, _result_of(reply))

    def stream(
        self,
        function: Callable[..., T],
        *arguments: object,
        receive: Callable[[Any], None],
        stopped: Callable[[], bool],
    ) -> T:
        """Run ``function(send, *arguments)`` in a child, and pass on what it sends meanwhile.

        Each ``send(value)`` there becomes a ``receive(value)`` here. The result is as for ``call``,
        but a child that dies is not replaced. Raises ``Cancelled`` once ``stopped()`` is true.
        """
        request = pickle.dumps((function, arguments, True))
        return cast(T, _result_of(self._run_request(request, receive, stopped)))

    def _run_request(
        self,
        request: bytes,
        receive: Callable[[Any], None] = lambda _: None,
        stopped: Callable[[], bool] = lambda: False,
    ) -> bytes:
        """Send a pickled request to a child, and return its pickled reply.

        Earlier messages go to ``receive``. Unless the child replies, it is killed and not reused.
        """
        child = self._acquire()
        answered = False
        inbox: queue.SimpleQueue[_Message | None] = queue.SimpleQueue()
        try:
            # A thread waits on the pipes: a blocked read sees neither a stop nor every Ctrl-C.
            threading.Thread(target=_relay, args=(child, request, inbox), daemon=True).start()
            while not stopped():
                try:
                    message = inbox.get(timeout=_WAKE_SECONDS)
                except queue.Empty:
                    # Processes that a dead child had forked would keep its pipe open.
                    if child.poll() is not None:
                        _kill_group_led_by(child.pid)
                    continue
                if message is None:
                    raise Cancelled if self._closed else _death_error(child)
                if message.is_last:
                    answered = True
                    return message.pickled
                receive(pickle.loads(message.pickled))
            raise Cancelled
        finally:
            self._release(child, reuse=answered)

    def close(self) -> None:
        """End every child, at work or not, and refuse further calls."""
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            for child in self._busy:
                _kill(child)
        for child in idle:
            _kill_and_reap(child)

    def _acquire(self) -> _Process:
        """Return an idle child that is still alive, or else a new one, and mark it as busy."""
        with self._lock:
            if self._closed:
                raise Cancelled
            while self._idle and self._idle[-1].poll() is not None:
                _kill_and_reap(self._idle.pop())
            child = self._idle.pop() if self._idle else _start_child()
            self._busy.add(child)
            return child

    def _release(self, child: _Process, reuse: bool) -> None:
        """Put a busy child back among the idle ones if it can be reused, and otherwise end it."""
        with self._lock:
            self._busy.remove(child)
            if reuse and not self._closed:
                self._idle.append(child)
                return
        _kill_and_reap(child)


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve() -> None:
    """Answer requests until the parent closes the pipe or dies. This is all that a child does."""
    _is_child.set()
    os.environ.pop(_LAUNCHED, None)
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    # What the called code reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    replies.write(_GREETING)
    replies.flush()
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        """Queue each request. Once the pipe ends, exit at once, even in the middle of a call."""
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            _kill_group_led_by(os.getpid())
            os._exit(0)

    def send(content: object, is_last: bool) -> None:
        """Send one message to the parent. Several threads may do so at once."""
        message = _Message(pickle.dumps(content), is_last)
        with sending, contextlib.suppress(OSError):
            _send_pickled(replies, message)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(_execute(waiting.get(), partial(send, is_last=False)), is_last=True)


def _execute(request: bytes, send: Callable[[object], None]) -> tuple[Any, BaseException | None]:
    """Run a pickled request, and return its result and its exception, of which one is None."""
    try:
        function, arguments, streams = pickle.loads(request)
        if streams:
            arguments = (send, *arguments)
        return function(*arguments), None
    except BaseException as error:
        error.add_note(f"In the child process:\n{traceback.format_exc()}")
        return None, error


def _result_of(reply: bytes) -> object:
    """Return the result in a pickled reply, or raise the exception in it."""
    outcome, error = pickle.loads(reply)
    if error is not None:
        raise error
    return outcome


def _relay(child: _Process, request: bytes, inbox: queue.SimpleQueue[_Message | None]) -> None:
    """Send one request to a child, and put its messages in ``inbox``, up to and with the reply.

    If the child is gone before then, None is put there instead.
    """
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        while not child.has_greeted:
            if not (line := child.stdout.readline()):
                raise EOFError
            child.has_greeted = line.endswith(_GREETING)
        _send_pickled(child.stdin, request)
        while not (message := pickle.load(child.stdout)).is_last:
            inbox.put(message)
        inbox.put(message)
    except Exception:  # A pipe that is cut or closed midway can raise almost anything.
        inbox.put(None)


def _send_pickled(pipe: IO[bytes], message: bytes | _Message) -> None:
    """Pickle an object into a pipe, and flush it so that the other side gets it at once."""
    pickle.dump(message, pipe)
    pipe.flush()


def _death_error(child: _Process) -> ChildDied:
    """Make sure that a child whose pipe broke has ended, and return the error that says how."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(timeout=1)
    _kill(child)
    if not child.has_greeted:
        return NoChild(f"{sys.executable} ended at once, with exit code {child.wait()}")
    return ChildDied(f"its process ended with exit code {child.wait()}")


def _start_child() -> _Process:
    """Launch a new child process, or raise ``NoChild`` if that is not possible here."""
    if not sys.executable:
        raise NoChild("the path of Python is unknown")
    if getattr(sys, "frozen", False) or _LAUNCHED in os.environ:
        raise NoChild(f"{sys.executable} is an application, and not Python itself")
    # In a session of its own, or a process group on Windows, a child sees no Ctrl-C even while it
    # starts. What the child starts stays in that session, and so ends with it.
    try:
        return _Process(
            [sys.executable, "-P", "-c", _CHILD_PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {_LAUNCHED: "1"},
            start_new_session=not _is_child.is_set(),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise NoChild(f"{sys.executable} cannot be run: {error.strerror}") from None


def _kill_and_reap(child: _Process) -> None:
    """Kill a child, close its pipes, and wait until it has gone."""
    with contextlib.suppress(OSError), child:
        _kill(child)
    child.wait()


def _kill(child: _Process) -> None:
    """Kill a child that is still running, with any processes that it has started."""
    if child.poll() is None:
        _kill_group_led_by(child.pid)
        child.kill()


def _kill_group_led_by(process: int) -> None:
    """Kill the process group that this process id leads, if there is one. Windows has none."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # It leads no group, or has just ended.
            os.killpg(process, signal.SIGKILL)
