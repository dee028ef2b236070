"""A MIP solve that can be stopped at any moment.

HiGHS heeds no interrupt during the root LP, which takes many seconds on a large model.
Such a model is solved in a child process, which streams its progress and can be killed.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from milp.highs import HighsError, Mip, Outcome, solve_mip
from wearcore.arrays import Floats
from wearcore.control import Control

# Below this, HiGHS answers an interrupt about as fast as a child starts.
MAX_ENTRIES_IN_PROCESS = 15_000
_POLL_SECONDS = 0.05


def solve_mip_stoppably(
    mip: Mip,
    control: Control,
    on_incumbent: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    **options: Any,
) -> Outcome:
    """As ``solve_mip``. If the child is killed, only the callbacks have seen its results."""
    if len(mip.entries) <= MAX_ENTRIES_IN_PROCESS:
        return solve_mip(mip, control, on_incumbent=on_incumbent, on_bound=on_bound, **options)
    # multiprocessing would run the user's script again, and fails inside its own pools.
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    pipe = subprocess.PIPE
    child = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
    )
    assert child.stdin is not None
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(child, (mip, options), messages), daemon=True)
    relay.start()
    handlers: dict[str, Callable[[Any], None]] = {"incumbent": on_incumbent, "bound": on_bound}
    nodes = 0
    try:
        while not control.stopped:
            try:
                kind, payload = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if kind in handlers:
                handlers[kind](payload)
            elif kind == "nodes":
                nodes = payload
            elif isinstance(payload, Outcome):
                return payload
            else:
                raise payload
        return Outcome(nodes=nodes)
    finally:
        child.kill()
        relay.join()
        with contextlib.suppress(OSError):
            child.stdin.close()
        child.wait()


def _relay(
    child: subprocess.Popen[bytes], job: object, messages: queue.SimpleQueue[tuple[str, Any]]
) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    with child.stdout, contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            messages.put(pickle.load(child.stdout))
    # The child may have died, for example out of memory. What it reported until then stands.
    messages.put(("end", Outcome()))


def _serve() -> None:
    def send(kind: str, payload: object) -> None:
        pickle.dump((kind, payload), sys.stdout.buffer)
        sys.stdout.buffer.flush()

    def exit_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    mip, options = pickle.load(sys.stdin.buffer)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    callbacks: dict[str, Any] = {
        f"on_{kind}": partial(send, kind) for kind in ("incumbent", "bound", "nodes")
    }
    try:
        send("end", solve_mip(mip, Control(), **callbacks, **options))
    except HighsError as error:
        send("end", error)


if __name__ == "__main__":
    _serve()
