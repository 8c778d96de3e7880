"""The files that this process has read, which stay when results are written beside them.

A `Model` or a `Fit` does not know its files, so the readers note them here.
"""

import os
from contextlib import suppress
from os import PathLike

_read: set[tuple[str, int]] = set()


def note_read(path: str | PathLike[str]) -> None:
    with suppress(OSError, ValueError):
        _read.add(_state(path))


def was_read(path: str | PathLike[str]) -> bool:
    """Whether the file has been read since it was last written."""
    return _state(path) in _read


def forget_reads() -> None:
    _read.clear()


def _state(path: str | PathLike[str]) -> tuple[str, int]:
    return os.path.normcase(os.path.realpath(path)), os.stat(path).st_mtime_ns
