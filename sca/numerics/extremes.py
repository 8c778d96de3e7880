"""Limits and peaks whose derivatives can be trusted.

JAX differentiates `max` and `min` by asking which input equals the result. XLA may round two copies
of that input differently, and then none does: the derivative is NaN, or quietly zero.
"""

import jax.numpy as jnp
from jax.typing import ArrayLike

from sca.numerics.trees import Array

_TIED = 1e-13  # as a share of the largest size


def floored(x: ArrayLike, floor: ArrayLike) -> Array:
    return jnp.where(jnp.less(x, floor), floor, x)


def capped(x: ArrayLike, cap: ArrayLike) -> Array:
    return jnp.where(jnp.greater(x, cap), cap, x)


def clipped(x: ArrayLike, floor: ArrayLike, cap: ArrayLike) -> Array:
    return capped(floored(x, floor), cap)


def highest(x: Array) -> Array:
    """The largest of all. Those that tie for it share its derivative."""
    size = jnp.max(jnp.abs(x), where=jnp.isfinite(x), initial=0)
    return jnp.mean(x, where=x >= x.max() - _TIED * size)
