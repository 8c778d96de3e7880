"""Survival, and the time that fish live in a period, shared by every analysis that kills them."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def survival(z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """The share alive after some years at total mortality `z`."""
    return jnp.exp(-jnp.multiply(z, years))


def time_alive(z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """Years lived in a period, per fish alive at its start. `z` must be positive."""
    return _mean_survival(jnp.multiply(z, years)) * years


@jax.custom_jvp
def _mean_survival(z: Array) -> Array:
    return (1 - jnp.exp(-z)) / z


@_mean_survival.defjvp
def _mean_survival_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """The exact derivative as one factor, which makes the reverse pass of the F solver cheap."""
    (z,), (change,) = primals, tangents
    alive, inverse = jnp.exp(-z), 1 / z
    mean = (1 - alive) * inverse
    return mean, change * ((alive - mean) * inverse)


def caught(f: ArrayLike, z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """The share that dies of fishing mortality `f`, which is a part of `z`."""
    return jnp.multiply(f, time_alive(z, years))
