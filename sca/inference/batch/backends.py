"""Where the runs of a batch are done."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice

import jax

from sca._runtime.threads import cores, done_soon, thread_pool
from sca.errors import InputError
from sca.inference.batch.cluster import Cluster, connect
from sca.inference.batch.runs import RunResult
from sca.inference.batch.work import Job, failed, work

Backend = Callable[[Iterable[Job], int], Iterator[tuple[Job, RunResult]]]
"""Takes jobs and their number, and gives each with its outcome as it ends."""

MAX_WORKERS = 1024


@contextmanager
def open_backend(choice: object = None, workers: int | None = None) -> Iterator[Backend]:
    """The back end for a name, a Dask scheduler's address or a Dask `Client`."""
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    workers = workers or cores()
    if choice is None:
        choice = "threads" if jax.default_backend() == "cpu" else "device"
    with ExitStack() as stack:
        if choice not in ("threads", "device"):
            yield partial(_on_cluster, Cluster(connect(choice, workers, stack)))
            return
        threads = partial(_on_threads, stack.enter_context(thread_pool(workers)), workers)
        if choice == "device":
            from sca.inference.batch.device import solved

            yield lambda jobs, count: threads(solved(jobs), count)
        else:
            yield threads


def _on_threads(
    pool: Executor, workers: int, jobs: Iterable[Job], count: int
) -> Iterator[tuple[Job, RunResult]]:
    shared = (replace(job, workers=max(workers // count, 1)) for job in jobs)
    for job, future in _finished(pool, shared, lambda: 2 * workers):
        yield job, future.result()


def _on_cluster(
    cluster: Cluster, jobs: Iterable[Job], count: int
) -> Iterator[tuple[Job, RunResult]]:
    """Dask itself hands a dead worker's runs to another, and gives up on one that kills several."""
    from distributed import KilledWorker

    with cluster.watched() as pool:
        for job, future in _finished(pool, jobs, lambda: 4 * max(cluster.threads(), 1)):
            try:
                yield job, future.result()
            except KilledWorker:
                yield job, failed(job, RuntimeError("every worker that took this run died"))


def _finished(
    pool: Executor, jobs: Iterable[Job], window: Callable[[], int]
) -> Iterator[tuple[Job, Future[RunResult]]]:
    """Jobs as they end. Only a few are under way at once, so memory does not grow with them.

    `window` says how many. It is asked again and again, and may raise to end the wait.
    """
    waiting = iter(jobs)
    running: dict[Future[RunResult], Job] = {}
    try:
        while True:
            for job in islice(waiting, max(window() - len(running), 0)):
                running[pool.submit(work, job)] = job
            if not running:
                return
            for future in sorted(done_soon(running), key=Future.cancelled):
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()
