"""Running a study's tasks, one for each instance, on a Dask cluster.

A Dask worker runs tasks in threads, but solves cannot share a process: Pyomo hangs across threads.
So each worker hands its tasks on to child processes, of which it keeps a pool for each study.
"""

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

# On a Dask worker: the child processes of each study, by the study's key.
_children: dict[str, Children] = {}
_children_lock = threading.Lock()
_WATCH_SECONDS = 0.5
# The states of a Dask task that no client waits for.
_UNWANTED = ("cancelled", "released", "forgotten")


def run_on_cluster(
    tasks: Sequence[Task], address: str, notify: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Submit the tasks to the scheduler at ``address``, and yield their outcomes as they finish.

    Earlier tasks have priority, and Dask gives a lost worker's tasks to the others. ``notify`` is
    told if there is no worker yet.
    """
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
    study_key = f"wearsched-{uuid.uuid4().hex}"
    with client:
        try:
            if not client.nthreads():
                notify(f"waiting for a worker to join {address}")
            futures = [
                client.submit(
                    _run_on_dask_worker,
                    task,
                    study_key,
                    key=f"{study_key}-{order}",
                    priority=-order,
                )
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


def _run_on_dask_worker(task: Task, study_key: str) -> Outcome:
    """Run a task in one of its study's child processes. This is what a Dask worker calls.

    A study's first task on a worker makes the pool, and starts the thread that will close it.
    """
    from distributed import get_worker

    with _children_lock:
        if study_key not in _children:
            _children[study_key] = Children()
            watcher = threading.Thread(
                target=_close_when_unwanted, args=(study_key, get_worker()), daemon=True
            )
            watcher.start()
        children = _children[study_key]
    return run_in_worker(task, children)


def _close_when_unwanted(study_key: str, worker: Any) -> None:
    """End a study's processes once Dask has dropped its tasks, as it does when the client goes.

    The client cannot be the one to ask: it may be killed, and must not wait for a frozen worker.
    """
    while True:
        time.sleep(_WATCH_SECONDS)
        with _children_lock:
            tasks = list(worker.state.tasks.values())
            wanted = (task.key for task in tasks if task.state not in _UNWANTED)
            if not any(str(key).startswith(study_key) for key in wanted):
                _children.pop(study_key).close()
                return
