"""XLA's executables, into the compile cache and out of it."""

import pickle
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sca._runtime import cache, internals


class Executable(NamedTuple):
    """Machine code from arrays to arrays.

    It knows no trees, so that a thread can load it before their classes have been imported.
    """

    run: Callable[..., Sequence[object]]
    outputs: bytes  # the structure of the result, pickled; empty if the caller has traced it


def store(key: str, executable: Executable) -> None:
    if code := internals.serialise(executable.run):
        cache.write(key, pickle.dumps((code, executable.outputs)))


def load(key: str) -> Executable | None:
    """The executable, or None if the cache has no sound one."""
    if (stored := cache.read(key)) is None:
        return None
    code, outputs = pickle.loads(stored)
    return Executable(run, outputs) if (run := internals.deserialise(code)) else None
