"""Work side by side. XLA lets go of Python's lock while it compiles and while it runs."""

import os
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# On Windows, Ctrl-C is not noticed until a wait ends, so no wait on a thread is longer than this.
_MOMENT = 0.1  # seconds

_lock = threading.Lock()
_holders: list[None] = []
_limit = ExitStack()


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> list[Result]:
    """`map` on threads, one for each core by default."""
    items = list(items)
    workers = min(workers or cores(), len(items))
    if workers <= 1:
        return [function(item) for item in items]
    with thread_pool(workers) as pool:
        return [result_of(future) for future in [pool.submit(function, item) for item in items]]


@contextmanager
def thread_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that start nothing more after the block, and that its end does not wait for."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def result_of(future: Future[Result]) -> Result:
    """`future.result()`, which Ctrl-C can stop."""
    while not future.done():
        done_soon([future])
    return future.result()


def done_soon(futures: Collection[Future[Result]]) -> set[Future[Result]]:
    """Those that are done, as soon as any is or a moment has passed."""
    return wait(futures, _MOMENT, FIRST_COMPLETED).done


@contextmanager
def holding(lock: Any) -> Iterator[None]:
    """`with lock`, which Ctrl-C can stop. For a lock that another thread may hold for long."""
    while not lock.acquire(timeout=_MOMENT):
        pass
    try:
        yield
    finally:
        lock.release()


def in_background(function: Callable[..., Result], *args: Any) -> Future[Result]:
    """Start a call on a thread of its own."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *args)
    pool.shutdown(wait=False)
    return future


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep NumPy's linear algebra on the calling thread, while any thread is in this block.

    Its idle threads spin on cores that the model needs, and its rounding varies with their number.
    """
    with _lock:
        if not _holders:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limit.close()


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
