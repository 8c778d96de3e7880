"""A Dask cluster: reaching it, and noticing when it can do no more."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import ExitStack, contextmanager
from typing import Any

from sca.errors import InputError, InputWarning, suggest

_NAMES = ("threads", "device", "dask")
_LOGS = (
    *("distributed.client", "distributed.batched", "distributed.core"),
    *("tornado.application", "asyncio", "concurrent.futures"),
)
_ASK_EVERY = 1.0  # seconds
_RESUME = "Run the same batch into the same results folder again, and it will do only what is left"


class Cluster:
    """A client's scheduler. It has as long to answer, or to find a worker, as it had to connect."""

    def __init__(self, client: Any) -> None:
        import dask

        self._client = client
        self._name = f"the Dask scheduler at {getattr(client.scheduler, 'address', 'its address')}"
        timeout = dask.config.get("distributed.comm.timeouts.connect")
        self._patience = dask.utils.parse_timedelta(timeout)
        self._threads, self._asked = 0, -float("inf")
        self._empty_since: float | None = None

    @contextmanager
    def watched(self) -> Iterator[Executor]:
        """The cluster's executor. Whatever shows that the scheduler is gone becomes one error."""
        try:
            yield self._client.get_executor(pure=False)
        except InputError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"{self._name} was lost, or dropped the runs. {_RESUME}") from None

    def threads(self) -> int:
        """How many runs the workers can do at once."""
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._asked > _ASK_EVERY:
            self._threads = sum(self._client.nthreads(callback_timeout=self._patience).values())
            self._asked = time.monotonic()
            self._check_workers()
        return self._threads

    def _check_workers(self) -> None:
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._asked
            warnings.warn(f"{self._name} has no workers; waiting", InputWarning, stacklevel=1)
        elif self._asked - self._empty_since > self._patience and not self._has_ordered_workers():
            raise InputError(
                f"{self._name} has had no workers for {self._patience:g} s. Start some. {_RESUME}"
            )

    def _has_ordered_workers(self) -> bool:
        """As of a job queue, which may take hours to start them."""
        return bool(getattr(self._client.cluster, "plan", None))


def connect(choice: Any, workers: int, stack: ExitStack) -> Any:
    """A Dask client for "dask", an address or a client. `stack` closes what is opened here."""
    if hasattr(choice, "get_executor"):
        return choice  # the caller's, so it stays open
    if not isinstance(choice, str) or (choice != "dask" and ":" not in choice):
        hint = suggest(str(choice), _NAMES)
        raise InputError(f"{choice!r} is neither a back end nor a scheduler's address{hint}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("this back end needs Dask: install sca-jax[cluster]") from None
    for log in map(logging.getLogger, _LOGS):
        log.addFilter(_is_no_error)
        stack.callback(log.removeFilter, _is_no_error)
    if choice == "dask":
        choice = stack.enter_context(local_cluster(workers))
    try:
        return stack.enter_context(Client(choice, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {choice}: {error}") from None


def _is_no_error(record: logging.LogRecord) -> bool:
    """A client that loses its scheduler logs a traceback for each run. Our error says it all."""
    return record.levelno < logging.ERROR and not record.exc_info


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
