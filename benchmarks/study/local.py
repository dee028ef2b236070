"""Running tasks on this machine."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

from benchmarks.children import Children
from benchmarks.study.work import Outcome, Task, run_in_worker, run_task
from heuristics.names import HEURISTICS
from milp.pipeline import prepare
from wearcore.jit import on_compile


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
            futures = [threads.submit(run_in_worker, task, children) for task in tasks]
            for future in as_completed(futures):
                yield future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
