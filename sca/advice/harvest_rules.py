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
    """Fishing mortality that ignores the stock's size: `f`, in the shape of `biomass`."""
    return jnp.multiply(f, jnp.ones(jnp.shape(biomass)))


def ramp(
    biomass: ArrayLike, f_target: ArrayLike, threshold: ArrayLike, closure: ArrayLike = 0.0
) -> Array:
    """Fishing mortality that falls in a straight line as the stock's biomass falls.

    Args:
        biomass: the stock's biomass, or a relative index of it.
        f_target: the fishing mortality, a rate a year, from `threshold` up.
        threshold: the biomass below which fishing is cut, on the scale of `biomass`.
        closure: the biomass at which fishing stops. One at or above the threshold leaves no slope:
            the fishery is shut below the closure.
    """
    width = jnp.subtract(threshold, closure)
    above = jnp.subtract(biomass, closure)
    sloped = clipped(above / jnp.where(width > 0, width, 1.0), 0.0, 1.0)
    return jnp.multiply(f_target, jnp.where(width > 0, sloped, above >= 0))


def constant_catch(biomass: ArrayLike, catch: ArrayLike) -> Array:
    """The catch under a fixed quota: `catch`, or all of `biomass` if that is less.

    Both are in the same unit, which is that of the result.
    """
    return jnp.minimum(catch, biomass)


def constant_escapement(biomass: ArrayLike, escapement: ArrayLike) -> Array:
    """The catch that leaves a fixed biomass in the sea: what `biomass` has over `escapement`.

    Both are in the same unit, which is that of the result. It is never negative.
    """
    return jnp.maximum(jnp.subtract(biomass, escapement), 0.0)
