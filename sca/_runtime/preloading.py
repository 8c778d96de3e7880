"""A head start on loading the programs that the same command needed last time.

Loading takes about as long as importing and reading a model, and can use another core meanwhile.
A program is still found by its own key, so a wrong guess changes no result.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from sca._runtime import cache, internals
from sca._runtime.fingerprint import digest, machine
from sca._runtime.setup import start_jax
from sca._runtime.threads import cores, result_of, thread_pool

_guessed: dict[str, Future[internals.Executable | None]] = {}
_asked: dict[str, None] = {}  # in order


@contextmanager
def preloading(*command: str) -> Iterator[None]:
    """Start on the programs that the block asked for when this command last ran."""
    if "jax" in sys.modules or cores() == 1:  # there is nothing to overlap
        yield
        return
    name = digest("preloading", ascii(command))
    with thread_pool(1) as pool:
        if listed := cache.read(name):
            start_jax()
            made_for, *keys = listed.decode().split()
            if made_for == machine():  # another's machine code is not safe even to load
                _guessed.update({key: pool.submit(internals.load, key) for key in keys})
        try:
            yield
        finally:  # a command ends by `SystemExit`
            if _asked:
                cache.write(name, " ".join([machine() or "unknown", *_asked]).encode())


def load(key: str) -> internals.Executable | None:
    """As `internals.load`, with whatever head start there is."""
    _asked[key] = None
    guess = _guessed.pop(key, None)
    return internals.load(key) if guess is None or guess.cancel() else result_of(guess)
