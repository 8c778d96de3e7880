"""The one third derivative that is compiled. Like `derivatives`, it stands apart for the cache."""

import jax
from jax import Array
from jax.typing import ArrayLike

from sca.inference.derivatives import Static, hessian_times
from sca.inference.problem import Tree


def curvature_gradient(static: Static, values: Array, arrays: Tree, along: ArrayLike) -> Array:
    """The gradient of the curvature in one direction, `along` · Hessian · `along`."""
    return jax.jvp(lambda v: hessian_times(static, v, arrays, along), (values,), (along,))[1]
