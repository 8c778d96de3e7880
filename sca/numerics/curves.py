"""Curves of age and length, shared by the stock model and the life-history analyses."""

import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid
from jax.typing import ArrayLike


def von_bertalanffy(age: ArrayLike, linf: ArrayLike, k: ArrayLike, t0: ArrayLike) -> Array:
    """Mean length at age."""
    return grow(0.0, jnp.subtract(age, t0), linf, k)


def grow(length: ArrayLike, years: ArrayLike, linf: ArrayLike, k: ArrayLike) -> Array:
    """The length reached after some years of von Bertalanffy growth."""
    return jnp.add(linf, jnp.subtract(length, linf) * jnp.exp(-jnp.multiply(k, years)))


def power_law(x: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Weight or fecundity at size."""
    return jnp.multiply(a, jnp.power(x, b))


def logistic(x: ArrayLike, x50: ArrayLike, slope: ArrayLike) -> Array:
    """A share that passes one half at `x50`, and rises where `slope` is positive."""
    return sigmoid(jnp.multiply(slope, jnp.subtract(x, x50)))
