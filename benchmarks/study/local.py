"""Running tasks on this machine."""

import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress

from benchmarks.study.work import Outcome, Task, run_in_worker, run_task
from heuristics.names import HEURISTICS
from milp.preparing import prepare
from wearcore.children import Children
from wearcore.kernels.jit import on_compile


def prepare_for(tasks: Sequence[Task], compiling: Callable[[], None]) -> None:
    """Compile once, so that every worker finds the kernels in the cache."""
    with on_compile(compiling):
        prepare(next((task.options.method for task in tasks if task.solve), HEURISTICS[0]))


def run_locally(tasks: Sequence[Task], workers: int) -> Generator[Outcome, None, None]:
    """Yield outcomes as they finish. Closing the generator ends the workers at once."""
    # A solve always gets a worker: here it would take Ctrl-C as a request for its best schedule.
    if workers == 1 and not any(task.solve for task in tasks):
        with closing(Children()) as host:
            for task in tasks:
                yield run_task(task, host)
        return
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
    """Wait in short spells, since an endless wait can miss a Ctrl-C."""
    while True:
        with suppress(queue.Empty):
            return done.get(timeout=0.1)
