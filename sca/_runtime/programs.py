"""Compiled programs, shared by the threads of a process and kept on disk for the next one."""

import pickle
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from functools import cached_property, lru_cache, partial
from itertools import starmap
from typing import Any, Generic, NamedTuple, TypeVar, TypeVarTuple, cast, overload

import jax
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef
from jax.typing import ArrayLike

from sca._runtime import internals, preloading
from sca._runtime.effort import options
from sca._runtime.fingerprint import describe, digest, machine, source_digest
from sca._runtime.setup import start_jax
from sca._runtime.threads import cores, holding, in_background
from sca.errors import InputError

start_jax()

StaticT = TypeVar("StaticT", bound=Hashable)
Args = TypeVarTuple("Args")
Result = TypeVar("Result")

counts: Counter[str] = Counter()
"""How many programs this process has `compiled`, `loaded` from disk, or left to JAX (`jitted`)."""

_lock = threading.Lock()
# Tracing holds Python's lock. In turn, one program compiles while the next is traced.
_tracing = threading.RLock()
# With no more of them than cores, the gradient is ready first, and a fit starts on it.
_compiling = threading.Semaphore(cores())


class Program(Generic[*Args, Result]):
    """`function(static, *args)`, compiled once for each structure and size of `args`."""

    def __init__(self, function: Callable[..., Result], static: Hashable) -> None:
        self._function, self._static = function, static
        self._executables: dict[Hashable, Callable[[*Args], Result]] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def __call__(self, *args: *Args, calls: int | None = None) -> Result:
        if internals.may_be_traced(jax.tree.leaves(args)):
            return self._jitted(*args)
        return self.compile(*args, calls=calls)(*args)

    @cached_property
    def _jitted(self) -> Callable[[*Args], Result]:
        """The plain way, which needs none of JAX's internals and keeps nothing on disk."""
        return cast("Callable[[*Args], Result]", jax.jit(partial(self._function, self._static)))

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

    def _build(self, args: tuple[object, ...], calls: int | None) -> Callable[[*Args], Result]:
        _require_64_bits(args)
        try:
            built, event = self._load_or_compile(args, calls)
            executable = cast("Callable[[*Args], Result]", built)
        except InputError:
            raise
        except Exception:
            executable, event = self._jitted, "jitted"
        if event == "jitted":
            jax.eval_shape(executable, *args)  # if the fault is the function's own, it shows here
        with _lock:
            counts[event] += 1
        return executable

    def _load_or_compile(
        self, args: tuple[object, ...], calls: int | None
    ) -> tuple["_OnTrees", str]:
        """A program is known by its source where that can vouch for it, and else by its trace."""
        leaves, inputs = jax.tree.flatten(args)
        with holding(_tracing):  # so that threads keep the order in which they were started
            source = self._source(leaves, inputs, calls is None)
        key = _disk_key(source)
        if key and (found := preloading.load(key)):
            return _OnTrees(found.run, inputs, pickle.loads(found.outputs)), "loaded"

        def on_leaves(*leaves: Array) -> list[Array]:
            result = self._function(self._static, *jax.tree.unflatten(inputs, leaves))
            outputs.append(jax.tree.structure(result))
            return jax.tree.leaves(result)

        outputs: list[PyTreeDef] = []  # tracing tells the structure of the result
        with holding(_tracing):
            traced = jax.jit(on_leaves).trace(*leaves)
            lowered = internals.lowered(traced)
        effort = options(traced, calls)
        if not source and (contents := internals.contents(lowered)):
            key = _disk_key(describe((contents, effort), set()))
            if key and (found := preloading.load(key)):
                return _OnTrees(found.run, inputs, outputs[0]), "loaded"
        with holding(_compiling):
            run = lowered.compile(effort)
        if key:
            structure = pickle.dumps(outputs[0]) if source else b""
            internals.store(key, internals.Executable(run, structure))
        return _OnTrees(run, inputs, outputs[0]), "compiled"

    def _source(self, leaves: list[Array], inputs: PyTreeDef, much_used: bool) -> str | None:
        """The call and the code that it runs, in words; None if any of that code is a user's."""
        modules, outline = {__name__}, internals.outline(inputs)
        call = describe((self._function, self._static, much_used, outline), modules)
        sizes = [(leaf.shape, str(leaf.dtype)) for leaf in leaves]
        code = source_digest(modules)
        return f"{call} {sizes} {code}" if outline and code else None


def _disk_key(description: str | None) -> str | None:
    return digest(description, made_for) if description and (made_for := machine()) else None


class _OnTrees(NamedTuple):
    """An executable that takes and gives trees."""

    run: Callable[..., Sequence[object]]
    inputs: PyTreeDef
    outputs: PyTreeDef

    def __call__(self, *args: object) -> Any:
        return self.outputs.unflatten(self.run(*self.inputs.flatten_up_to(args)))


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

    `static` may hold functions. If they and `function` all stand at the top level of modules of
    `sca`, a later process loads the program without tracing. Otherwise it traces first.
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
