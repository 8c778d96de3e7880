"""XLA's executables, into the compile cache and out of it."""

import pickle
import zlib
from contextlib import suppress
from typing import Any

from sca._runtime import cache


def store(key: str, executable: Any) -> None:
    from jax.experimental.serialize_executable import serialize

    with suppress(Exception):  # not every program can be serialised: one with callbacks, say
        cache.write(key, zlib.compress(pickle.dumps(serialize(executable)), 1))


def load(key: str) -> Any:
    """The executable, or None if the cache has no sound one."""
    if (stored := cache.read(key)) is None:
        return None
    import jax
    from jax.experimental.serialize_executable import deserialize_and_load

    try:
        content = zlib.decompress(stored)
        if b"lapack_" in content:
            # JAX links LAPACK when it first lowers a call to it; without that the process crashes.
            jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))
        code, inputs, outputs = pickle.loads(content)
        devices = jax.local_devices()[:1]
        return deserialize_and_load(code, inputs, outputs, execution_devices=devices)
    except Exception:  # whatever is wrong with the entry, compiling afresh mends it
        return None
