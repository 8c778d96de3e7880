"""Compiled programs, shared by the threads of a process and kept on disk for the next one."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from functools import lru_cache, partial
from itertools import starmap
from typing import Any, Generic, TypeVar, TypeVarTuple, overload

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from sca._runtime import executables, preloading
from sca._runtime.effort import options
from sca._runtime.fingerprint import describe, describe_tree, digest, machine, source_digest
from sca._runtime.setup import start_jax
from sca._runtime.threads import holding, in_background
from sca.errors import InputError

start_jax()

StaticT = TypeVar("StaticT", bound=Hashable)
Args = TypeVarTuple("Args")
Result = TypeVar("Result")

counts: Counter[str] = Counter()
"""How many programs this process has `compiled`, and how many it has `loaded` from disk."""

_lock = threading.Lock()
# Tracing holds Python's lock. In turn, one program compiles while the next is traced.
_tracing = threading.RLock()


class Program(Generic[*Args, Result]):
    """`function(static, *args)`, compiled once for each structure and size of `args`."""

    def __init__(self, function: Callable[..., Result], static: Hashable) -> None:
        self._function, self._static = function, static
        self._executables: dict[Hashable, Callable[[*Args], Result]] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def __call__(self, *args: *Args, calls: int | None = None) -> Result:
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(args)):
            return self._function(self._static, *args)  # under the caller's own jit or grad
        return self.compile(*args, calls=calls)(*args)

    def compile(self, *args: *Args, calls: int | None = None) -> Callable[[*Args], Result]:
        """The executable for arguments like these, which may be `jax.ShapeDtypeStruct`s.

        In a tight loop, call this once and pass it arrays from `jax.device_put`. Say about how
        many `calls` a run makes, if they are few, so that compiling can take less trouble.
        """
        leaves, structure = jax.tree.flatten(args)
        arrays = (leaf if hasattr(leaf, "dtype") else np.asarray(leaf) for leaf in leaves)
        sizes = tuple((array.shape, array.dtype) for array in arrays)
        key = (structure, sizes, calls is None)
        if key not in self._executables:
            with holding(self._locks.setdefault(key, threading.Lock())):
                if key not in self._executables:
                    abstract = jax.tree.unflatten(structure, starmap(jax.ShapeDtypeStruct, sizes))
                    self._executables[key] = self._build(abstract, calls)
        return self._executables[key]

    def start_compiling(
        self, *args: *Args, calls: int | None = None
    ) -> Future[Callable[[*Args], Result]]:
        """Compile on another thread. A call that needs the result waits for it."""
        return in_background(lambda: self.compile(*args, calls=calls))

    def _build(self, args: tuple[Any, ...], calls: int | None) -> Callable[[*Args], Result]:
        _require_64_bits(args)
        with holding(_tracing):  # so that threads keep the order in which they were started
            key = self._disk_key(args, calls is None)
        executable = preloading.load(key) if key else None
        event = "loaded" if executable else "compiled"
        if executable is None:
            with holding(_tracing):
                traced = jax.jit(partial(self._function, self._static)).trace(*args)
                lowered = traced.lower()
            executable = lowered.compile(options(traced.jaxpr.jaxpr, calls))
            if key:
                executables.store(key, executable)
        with _lock:
            counts[event] += 1
        return executable

    def _disk_key(self, args: tuple[Any, ...], much_used: bool) -> str | None:
        modules = {__name__}
        call = describe((self._function, self._static, much_used), modules)
        inputs = describe_tree(args, modules)
        source = source_digest(modules)
        return source and digest(call, inputs, source, machine())


# A function's leading JAX arrays, such as the parameters' values, may be given as NumPy's.
@overload
def program(
    function: Callable[[StaticT, Array, Array, *Args], Result], static: StaticT
) -> Program[ArrayLike, ArrayLike, *Args, Result]: ...
@overload
def program(
    function: Callable[[StaticT, Array, *Args], Result], static: StaticT
) -> Program[ArrayLike, *Args, Result]: ...
@overload
def program(
    function: Callable[[StaticT, *Args], Result], static: StaticT
) -> Program[*Args, Result]: ...
def program(function: Callable[..., Any], static: Hashable) -> object:
    """The compiled form of `function(static, *args)`, where `args` are trees of arrays.

    `static` may hold functions. The program is kept on disk if all of them, and `function`, stand
    at the top level of a module of `sca`: only then can we tell when their source has changed.
    """
    with _lock:
        return _shared(function, static)


_shared: Callable[[Callable[..., Any], Hashable], object] = lru_cache(maxsize=256)(Program)


def compile_count() -> int:
    """How many programs this process has built, whether by compiling or from the disk."""
    return counts.total()


def _require_64_bits(args: tuple[Any, ...]) -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError("sca needs 64-bit numbers, but jax_enable_x64 has been switched off")
    for path, leaf in jax.tree.leaves_with_path(args):
        if jax.numpy.issubdtype(leaf.dtype, np.floating) and leaf.dtype != np.float64:
            place = jax.tree_util.keystr(path)
            raise InputError(f"sca needs 64-bit numbers, but argument {place} is {leaf.dtype}")
