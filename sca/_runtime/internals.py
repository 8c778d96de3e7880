"""All use of JAX's internals and experimental API. Each function says what it gives if they fail.

A new JAX that breaks one of these makes `sca` slower, and changes no result.
"""

import math
import pickle
import zlib
from collections.abc import Callable, Iterable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

if TYPE_CHECKING:  # a command starts to load its programs before it has imported JAX
    from jax.stages import Compiled, Traced

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Default = TypeVar("Default")

_WHILE_PASSES = 10  # a guess, for loops that run until they converge


def _or_else(
    default: Default,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result | Default]]:
    def guard(function: Callable[Arguments, Result]) -> Callable[Arguments, Result | Default]:
        @wraps(function)
        def guarded(*args: Arguments.args, **named: Arguments.kwargs) -> Result | Default:
            try:
                return function(*args, **named)
            except Exception:
                return default

        return guarded

    return guard


@_or_else(True)
def may_be_traced(leaves: Iterable[object]) -> bool:
    """Whether these arrays are under a caller's own `jit` or `grad`; true if we cannot tell."""
    from jax.core import Tracer

    return any(isinstance(leaf, Tracer) for leaf in leaves)


@_or_else(None)
def outline(tree: object) -> tuple[object, ...] | None:
    """The class and static fields of each node of a tree, or else None."""
    import jax

    def walk(node: Any) -> tuple[object, ...]:
        return node.node_data(), *map(walk, node.children())

    return walk(jax.tree.structure(tree))


@_or_else(math.inf)
def work(traced: "Traced") -> float:
    """About how many numbers one call computes, or else infinity."""

    def count(jaxpr: Any) -> float:
        total = 0.0
        for step in jaxpr.eqns:
            if inner := [part for part in step.params.values() if hasattr(part, "eqns")]:
                passes = _WHILE_PASSES if step.primitive.name == "while" else 1
                total += step.params.get("length", passes) * sum(map(count, inner))
            else:
                total += sum(getattr(x.aval, "size", 0) for x in step.outvars)
        return total

    return count(traced.jaxpr)


@_or_else(None)
def contents(lowered: Any) -> tuple[object, ...] | None:
    """All that decides what a lowered program computes, or else None, as if it calls Python.

    Its text alone says neither which arguments it reads nor, from JAX 0.12, what its arrays of
    constants hold.
    """
    settings = lowered._lowering.compile_args
    if settings["host_callbacks"]:
        return None
    return lowered.as_text(), sorted(settings["kept_var_idx"]), *lowered._lowering.const_args


@_or_else(None)
def memory_use(executable: Any) -> int | None:
    """The bytes that one call needs on its device, or else None."""
    use = executable.memory_analysis()
    return int(use.temp_size_in_bytes + use.argument_size_in_bytes)


@_or_else(None)
def devices() -> list[str] | None:
    """The kind of each device and the version of its driver, or else None."""
    import jax

    return [f"{device.device_kind} {device.client.platform_version}" for device in jax.devices()]


@_or_else(None)
def serialise(executable: Any) -> bytes | None:
    """An executable as bytes, or else None. It must run on one device."""
    import jax
    from jax.experimental.serialize_executable import serialize

    if any(len(x.device_set) > 1 for x in jax.tree.leaves(executable.output_shardings)):
        return None
    return zlib.compress(pickle.dumps(serialize(executable)), 1)


@_or_else(None)
def deserialise(stored: bytes) -> "Compiled | None":
    """The executable that `serialise` was given, or else None."""
    import jax
    from jax.experimental.serialize_executable import deserialize_and_load

    content = zlib.decompress(stored)
    if b"lapack_" in content:
        # JAX links LAPACK when it first lowers a call to it; without that the process crashes.
        jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))
    code, inputs, outputs = pickle.loads(content)
    executable: Compiled = deserialize_and_load(
        code, inputs, outputs, execution_devices=jax.local_devices()[:1]
    )
    return executable
