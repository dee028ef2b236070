"""Running a study's tasks, one for each instance, in worker processes on this machine."""

import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress

from benchmarks.study.work import Outcome, Task, run_in_worker, run_task
from heuristics.names import HEURISTICS
from milp.preparing import prepare
from wearcore.children import Children
from wearcore.kernels.jit import on_compile

_WAIT_SECONDS = 0.1


def compile_for(tasks: Sequence[Task], compiling: Callable[[], None]) -> None:
    """Compile the kernels that the tasks need, so that every worker finds them in the cache.

    ``compiling`` is called if they are not in the cache already.
    """
    exact_methods = (task.options.method for task in tasks if task.solve)
    with on_compile(compiling):
        prepare(next(exact_methods, HEURISTICS[0]))


def run_locally(tasks: Sequence[Task], workers: int) -> Generator[Outcome, None, None]:
    """Run the tasks, ``workers`` at a time, and yield their outcomes as they finish.

    Closing the generator ends the workers at once.
    """
    # A solve always gets a worker: here it would take Ctrl-C as a request for its best schedule.
    if workers == 1 and not any(task.solve for task in tasks):
        with closing(Children()) as host:
            for task in tasks:
                yield run_task(task, host)
        return
    # Each thread only waits for a worker process.
    with ThreadPoolExecutor(workers) as threads, closing(Children()) as children:
        try:
            done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
            for task in tasks:
                threads.submit(run_in_worker, task, children).add_done_callback(done.put)
            for _ in tasks:
                yield _next_done(done).result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _next_done(done: queue.SimpleQueue[Future[Outcome]]) -> Future[Outcome]:
    """Return the next finished future. It waits in short spells, or it could miss a Ctrl-C."""
    while True:
        with suppress(queue.Empty):
            return done.get(timeout=_WAIT_SECONDS)
