"""Running tasks on a Dask cluster."""

import contextlib
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError

from benchmarks.study.work import Outcome, Task, run_in_worker
from benchmarks.trials import describe_error
from wearcore.children import Children
from wearcore.errors import InputError

# On a Dask worker, each study's processes. Solves cannot share one: Pyomo hangs across threads.
_children: dict[str, Children] = {}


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
    study = uuid.uuid4().hex
    with client:
        try:
            if not client.nthreads():
                notify(f"waiting for a worker to join {address}")
            futures = [
                client.submit(_run, task, study, key=f"wearsched-{study}-{order}", priority=-order)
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
        finally:
            if client.status == "running":
                with contextlib.suppress(Exception):
                    client.run(_close, study, on_error="ignore")


def _run(task: Task, study: str) -> Outcome:
    return run_in_worker(task, _children.setdefault(study, Children()))


def _close(study: str) -> None:
    # The closed entry stays, so that a task still queued starts no new process.
    _children.setdefault(study, Children()).close()
