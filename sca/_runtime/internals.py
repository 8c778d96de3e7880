"""All use of JAX's internals and experimental API. Each function says what it gives if they fail.

A new JAX that breaks one of these makes `sca` slower, and changes no result.
"""

import math
import pickle
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from sca._runtime import cache

if TYPE_CHECKING:  # a command starts to load its programs before it has imported JAX
    from jax.stages import Compiled, Lowered, Traced

_WHILE_PASSES = 10  # a guess, for loops that run until they converge


class Executable(NamedTuple):
    """Machine code from arrays to arrays.

    It knows no trees, so that a thread can load it before their classes have been imported.
    """

    run: "Compiled"
    outputs: bytes  # the structure of the result, pickled; empty if the caller will trace it


def may_be_traced(leaves: Iterable[object]) -> bool:
    """Whether these arrays are under a caller's own `jit` or `grad`; true if we cannot tell."""
    with suppress(Exception):
        from jax.core import Tracer

        return any(isinstance(leaf, Tracer) for leaf in leaves)
    return True


def outline(structure: object) -> tuple[object, ...] | None:
    """The class and static fields of each node in a tree's structure, or else None."""

    def walk(node: Any) -> tuple[object, ...]:
        return node.node_data(), *map(walk, node.children())

    with suppress(Exception):
        return walk(structure)
    return None


def work(traced: "Traced") -> float:
    """About how many numbers one call computes, or else infinity."""
    with suppress(Exception):
        return _work(traced.jaxpr)
    return math.inf


def _work(jaxpr: Any) -> float:
    total = 0.0
    for step in jaxpr.eqns:
        if inner := [part for part in step.params.values() if hasattr(part, "eqns")]:
            passes = _WHILE_PASSES if step.primitive.name == "while" else 1
            total += step.params.get("length", passes) * sum(map(_work, inner))
        else:
            total += sum(getattr(x.aval, "size", 0) for x in step.outvars)
    return total


def lowered(traced: "Traced") -> "Lowered":
    """Without the name and Python stack of each operation, which only a profiler reads; or with."""
    with ExitStack() as settings:
        with suppress(Exception):
            from jax._src import config

            settings.enter_context(config.traceback_in_locations_limit(0))
        result: Lowered = traced.lower()
    with suppress(Exception):
        from jaxlib.mlir.passmanager import PassManager

        module: Any = result.compiler_ir()
        PassManager.parse("builtin.module(strip-debuginfo)", module.context).run(module.operation)
    return result


def contents(lowered: Any) -> tuple[object, ...] | None:
    """All that decides what a lowered program computes; None if unknown, or if it calls Python.

    Its text alone says neither which arguments it reads nor, from JAX 0.12, what its arrays of
    constants hold.
    """
    with suppress(Exception):
        settings, constants = lowered._lowering.compile_args, lowered._lowering.const_args
        if not settings["host_callbacks"]:
            return lowered.as_text(), sorted(settings["kept_var_idx"]), *constants
    return None


def memory_use(compiled: Any) -> int | None:
    """The bytes that a call of what `Program.compile` gave needs on its device, or else None."""
    with suppress(Exception):
        use = compiled.run.memory_analysis()
        return int(use.temp_size_in_bytes + use.argument_size_in_bytes)
    return None


def devices() -> list[str] | None:
    """The kind of each device and the version of its driver, or else None."""
    with suppress(Exception):
        import jax

        return [f"{d.device_kind} {d.client.platform_version}" for d in jax.devices()]
    return None


def store(key: str, executable: Executable) -> None:
    """Put an executable in the compile cache, if it runs on one device and can be serialised."""
    with suppress(Exception):
        import jax
        from jax.experimental.serialize_executable import serialize

        run, outputs = executable
        if all(len(x.device_set) == 1 for x in jax.tree.leaves(run.output_shardings)):
            cache.write(key, zlib.compress(pickle.dumps((serialize(run), outputs)), 1))


def load(key: str) -> Executable | None:
    """The executable, or None if the cache has no sound one."""
    if (stored := cache.read(key)) is None:
        return None
    with suppress(Exception):  # whatever is wrong with the entry, compiling afresh mends it
        import jax
        from jax.experimental.serialize_executable import deserialize_and_load

        content = zlib.decompress(stored)
        if b"lapack_" in content:
            # JAX links LAPACK when it first lowers a call to it; without that the process crashes.
            jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))
        (code, takes, gives), outputs = pickle.loads(content)
        run = deserialize_and_load(code, takes, gives, execution_devices=jax.local_devices()[:1])
        return Executable(run, outputs)
    return None
