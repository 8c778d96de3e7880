"""Harvest control rules: what to take, given the stock's biomass.

Each is a pure function that broadcasts, and works under `jit`, `grad` and `vmap`. `biomass` may be
a relative index, if the thresholds are on the same scale.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

import sca.engine  # noqa: F401  (starts JAX in 64 bits)
from sca.numerics.extremes import clipped


def constant_f(biomass: ArrayLike, f: ArrayLike) -> Array:
    """Fishing mortality that ignores the stock's size."""
    return jnp.multiply(f, jnp.ones(jnp.shape(biomass)))


def ramp(
    biomass: ArrayLike, f_target: ArrayLike, threshold: ArrayLike, closure: ArrayLike = 0.0
) -> Array:
    """Fishing mortality: `f_target` from `threshold` up, falling in a line to none at `closure`.

    A closure at or above the threshold leaves no slope: the fishery is shut below the closure.
    """
    width = jnp.subtract(threshold, closure)
    above = jnp.subtract(biomass, closure)
    sloped = clipped(above / jnp.where(width > 0, width, 1.0), 0.0, 1.0)
    return jnp.multiply(f_target, jnp.where(width > 0, sloped, above >= 0))


def constant_catch(biomass: ArrayLike, catch: ArrayLike) -> Array:
    """Catch: the quota, or all there is."""
    return jnp.minimum(catch, biomass)


def constant_escapement(biomass: ArrayLike, escapement: ArrayLike) -> Array:
    """Catch: whatever exceeds the escapement."""
    return jnp.maximum(jnp.subtract(biomass, escapement), 0.0)
