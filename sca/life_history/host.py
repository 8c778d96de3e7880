"""The engine's functions for NumPy arrays."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from sca.engine.dynamics import survival as equations
from sca.numerics import curves


def _elementwise(function: Callable[..., jax.Array]) -> Callable[..., np.ndarray]:
    """Run in pieces of one of two sizes, since JAX would compile again for every new shape."""
    compiled = jax.jit(function)

    def call(*arguments: ArrayLike) -> Any:
        arrays = np.broadcast_arrays(*arguments)
        count = arrays[0].size
        size = 512 if count <= 2048 else 32768
        padded = np.ones((len(arrays), -(-count // size) * size))
        for row, array in zip(padded, arrays, strict=True):
            row[:count].reshape(array.shape)[...] = array
        result = np.empty(padded.shape[1])
        for start in range(0, count, size):
            result[start : start + size] = compiled(*padded[:, start : start + size])
        return result[:count].reshape(arrays[0].shape)[()]

    return call


von_bertalanffy = _elementwise(curves.von_bertalanffy)
grow = _elementwise(curves.grow)
power_law = _elementwise(curves.power_law)
logistic = _elementwise(curves.logistic)
survival = _elementwise(equations.survival)
caught = _elementwise(equations.caught)
