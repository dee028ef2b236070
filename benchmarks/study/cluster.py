"""Running tasks on a Dask cluster."""

import threading
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from benchmarks.study.work import Outcome, Task, run_in_worker
from benchmarks.trials import describe_error
from wearcore.children import Children
from wearcore.errors import InputError

# On a Dask worker, each study's processes. Solves cannot share one: Pyomo hangs across threads.
_children: dict[str, Children] = {}
_children_lock = threading.Lock()
_WATCH_SECONDS = 0.5
_UNWANTED = ("cancelled", "released", "forgotten")


def run_on_cluster(
    tasks: Sequence[Task], address: str, notify: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Yield outcomes as they finish. Dask gives a lost worker's tasks to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in wearsched\'s folder, run pip install ".[dask]"'
        ) from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    study = f"wearsched-{uuid.uuid4().hex}"
    with client:
        try:
            if not client.nthreads():
                notify(f"waiting for a worker to join {address}")
            futures = [
                client.submit(_run, task, study, key=f"{study}-{order}", priority=-order)
                for order, task in enumerate(tasks)
            ]
            for _, outcome in as_completed(futures, loop=client.loop, with_results=True):
                if isinstance(outcome, CancelledError):
                    raise outcome
                yield outcome
        except (CancelledError, KilledWorker, ImportError, OSError) as error:
            raise InputError(
                f"the cluster at {address} failed ({describe_error(error)}). Check that it runs, "
                "with wearsched installed throughout; the same command then resumes"
            ) from None


def _run(task: Task, study: str) -> Outcome:
    from distributed import get_worker

    with _children_lock:
        if study not in _children:
            _children[study] = Children()
            threading.Thread(target=_clear_up, args=(study, get_worker()), daemon=True).start()
        children = _children[study]
    return run_in_worker(task, children)


def _clear_up(study: str, worker: Any) -> None:
    """End a study's processes once Dask has dropped its tasks, as it does when the client goes.

    The client cannot be the one to ask: it may be killed, and must not wait for a frozen worker.
    """
    while True:
        time.sleep(_WATCH_SECONDS)
        with _children_lock:
            tasks = list(worker.state.tasks.values())
            wanted = (task.key for task in tasks if task.state not in _UNWANTED)
            if not any(str(key).startswith(study) for key in wanted):
                _children.pop(study).close()
                return
