"""Where jobs run: in this process, on this computer's cores, or on a Dask cluster."""

import logging
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from rmcore.errors import InputError

Work = Callable[[], Any]
WORKER_SETTINGS = {
    # A worker has one core.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # It keeps its memory from job to job, which is quicker than asking for it again, and no leak.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TOP_PAD_"), str(2**25)),
    **dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "LOKY_MAX_MEMORY_LEAK_SIZE"), str(2 * 10**9)),
}
CONNECT_SECONDS = 15
WAIT_SECONDS = 30  # For a cluster's first worker, or for one to come back.
WATCH_SECONDS = 5  # Between looks at whether a cluster still has workers.


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Work], Future[Any]]
    slots: int  # How many jobs to have under way. Each holds a market's data.
    watch: Callable[[], object] = lambda: None  # Raises if no job can finish any more.

    def finished(self, running: Collection[Future[Any]]) -> set[Future[Any]]:
        """Wait for at least one."""
        while not (done := wait(running, WATCH_SECONDS, FIRST_COMPLETED).done):
            self.watch()
        if any(future.cancelled() for future in done):
            raise InputError("The cluster has dropped a job. What was done is saved: run again.")
        return done


def at_once(work: Work) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


HERE = Pool(at_once, 1)


@contextmanager
def pool_of(workers: int | None, scheduler: str | None, jobs: int) -> Iterator[Pool]:
    # Unlike multiprocessing, loky does not run the main script again, starts afresh after a
    # crash, and counts only the cores that a container may use.
    import loky

    if scheduler:
        with _cluster(scheduler) as pool:
            yield pool
    elif (size := min(workers or loky.cpu_count(), jobs)) == 1:
        yield HERE
    else:

        def submit(work: Work) -> Future[Any]:
            executor = loky.get_reusable_executor(size, env=WORKER_SETTINGS)
            sent = at_once(partial(executor.submit, work))  # A worker may die at this moment.
            return sent if sent.exception() else sent.result()

        yield Pool(submit, size + 1)


@contextmanager
def _cluster(scheduler: str) -> Iterator[Pool]:
    try:
        from distributed import Client

        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError as error:
        raise InputError('A scheduler needs Dask: pip install "dask[distributed]".') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error

    def threads() -> int:
        try:
            if not client.nthreads():
                logging.getLogger(__name__).warning("Waiting for a worker at %s.", scheduler)
                client.wait_for_workers(1, timeout=WAIT_SECONDS)
            return sum(client.nthreads().values())
        except TimeoutError as error:
            raise InputError(
                f"The Dask scheduler at {scheduler} has had no workers for {WAIT_SECONDS} s. "
                f"Start one with: dask worker {scheduler}"
            ) from error
        except (OSError, RuntimeError, AttributeError) as error:
            raise InputError(
                f"The Dask scheduler at {scheduler} has stopped answering. What was done is saved."
            ) from error

    with client:
        yield Pool(client.get_executor(pure=False).submit, 2 * max(threads(), 1), threads)
