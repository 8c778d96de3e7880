"""Where the runs of a batch are done."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import jax

from sca.errors import InputError, suggest
from sca.inference.batch.runs import Outcome
from sca.inference.batch.work import Job, failed, work
from sca.runtime.threads import cores

Backend = Callable[[Iterable[Job], int], Iterator[tuple[Job, Outcome]]]
"""Takes jobs and their number, and gives each with its outcome as it ends."""

MAX_WORKERS = 1024
_NAMES = ("threads", "device", "dask")


@contextmanager
def open_backend(choice: Any = None, workers: int | None = None) -> Iterator[Backend]:
    """The back end for a name, a Dask scheduler's address or a Dask `Client`."""
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    workers = workers or cores()
    if choice is None:
        choice = "threads" if jax.default_backend() == "cpu" else "device"
    with ExitStack() as stack:
        if choice not in ("threads", "device"):
            yield partial(_on_cluster, _client(choice, workers, stack))
            return
        threads = partial(_on_threads, stack.enter_context(ThreadPoolExecutor(workers)), workers)
        if choice == "device":
            from sca.inference.batch.device import solved

            yield lambda jobs, count: threads(solved(jobs), count)
        else:
            yield threads


def _on_threads(
    pool: Executor, workers: int, jobs: Iterable[Job], count: int
) -> Iterator[tuple[Job, Outcome]]:
    shared = (replace(job, workers=max(workers // count, 1)) for job in jobs)
    for job, future in _finished(pool, shared, lambda: 2 * workers):
        yield job, future.result()


def _on_cluster(client: Any, jobs: Iterable[Job], count: int) -> Iterator[tuple[Job, Outcome]]:
    """Dask itself hands a dead worker's runs to another, and gives up on one that kills several."""
    from distributed import KilledWorker

    def window() -> int:
        return 4 * max(sum(client.nthreads().values()), 1)

    for job, future in _finished(client.get_executor(pure=False), jobs, window):
        try:
            yield job, future.result()
        except KilledWorker:
            yield job, failed(job, RuntimeError("every worker that took this run died"))


def _finished(
    pool: Executor, jobs: Iterable[Job], window: Callable[[], int]
) -> Iterator[tuple[Job, Future[Outcome]]]:
    """Jobs as they end. Only a few are under way at once, so memory does not grow with them."""
    waiting = iter(jobs)
    running: dict[Future[Outcome], Job] = {}
    try:
        while True:
            for job in islice(waiting, max(window() - len(running), 0)):
                running[pool.submit(work, job)] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()


def _client(choice: Any, workers: int, stack: ExitStack) -> Any:
    if hasattr(choice, "get_executor"):
        return choice  # the caller's, so it stays open
    if not isinstance(choice, str) or (choice != "dask" and ":" not in choice):
        hint = suggest(str(choice), _NAMES)
        raise InputError(f"{choice!r} is neither a back end nor a scheduler's address{hint}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("this back end needs Dask: install sca-jax[cluster]") from None
    if choice == "dask":
        choice = stack.enter_context(local_cluster(workers))
    try:
        return stack.enter_context(Client(choice, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {choice}: {error}") from None


def local_cluster(workers: int) -> Any:
    """Worker processes on this machine, which listen on loopback only and serve no dashboard."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Without this the scheduler would still serve its health pages on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
