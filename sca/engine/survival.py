"""Survival and Baranov's catch equation, shared by every analysis that kills fish."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def survival(z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """The share alive after some years at total mortality `z`."""
    return jnp.exp(-jnp.multiply(z, years))


def time_alive(z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """Years lived in a period, per fish alive at its start. `z` must be positive."""
    return (1 - survival(z, years)) / z


def caught(f: ArrayLike, z: ArrayLike, years: ArrayLike = 1.0) -> Array:
    """The share that dies of fishing mortality `f`, which is a part of `z`."""
    return jnp.multiply(f, time_alive(z, years))
