"""Smooth stand-ins for steps and limits. Their constants are SS3's, as results depend on them."""

import math

import jax
import jax.numpy as jnp
from jax.nn import sigmoid
from jax.typing import ArrayLike

from sca.numerics.extremes import capped
from sca.numerics.trees import Array

_STRETCH = 0.2316419
_TAIL = (1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530, 0.0)
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


@jax.custom_jvp
def normal_cdf(x: ArrayLike) -> Array:
    """Abramowitz and Stegun's formula 26.2.17, good to 1e-7 and quicker than `erfc`."""
    return _normal_cdf_and_slope(x)[0]


@normal_cdf.defjvp
def _normal_cdf_change(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """The formula's exact slope as one factor, so that the reverse pass stores one key, not ten."""
    below, slope = _normal_cdf_and_slope(primals[0])
    return below, slope * tangents[0]


def _normal_cdf_and_slope(x: ArrayLike) -> tuple[Array, Array]:
    above = jnp.greater_equal(x, 0)
    distance = jnp.where(above, x, jnp.negative(x))
    t = 1 / (1 + _STRETCH * distance)
    series = rise = jnp.zeros_like(t)
    for coefficient in _TAIL:
        series, rise = series * t + coefficient, rise * t + series
    density = jnp.exp(-0.5 * distance**2) / (2 * jnp.pi) ** 0.5
    tail = series * density
    return jnp.where(above, 1 - tail, tail), tail * distance + _STRETCH * t**2 * rise * density


def nonzero(x: Array) -> Array:
    """A fish can have no length yet, and so no spread. Derivatives must stay finite there."""
    return jnp.where(x == 0, 1e-12, x)


def bin_shares(edges: Array, mean: Array, sd: Array) -> Array:
    """The shares of a normal distribution in bins with these lower edges, open at both ends."""
    sd = nonzero(sd)
    below = normal_cdf((edges[1:] - mean[..., None]) / sd[..., None])
    end = jnp.ones_like(below, shape=(*below.shape[:-1], 1))
    return jnp.concatenate([below, end], -1) - jnp.concatenate([0 * end, below], -1)


def step(x: Array, sharpness: float) -> Array:
    """From 0 to 1 as `x` passes zero."""
    return sigmoid(sharpness * x / (1 + jnp.abs(x)))


def at_least(x: Array, floor: float) -> tuple[Array, Array]:
    """`x`, bent to stay positive once it falls under `floor`, and a penalty for having to."""
    short = capped(x, floor)
    return jnp.where(x >= floor, x, floor / (2 - short / floor)), 0.01 * (short - floor) ** 2


def log_gamma(x: Array) -> Array:
    """For positive `x`: Stirling's series at `x` + 10, which is good to rounding error.

    JAX's allows for negative numbers, so it and its derivatives are several times as costly.
    """
    z = x + 10
    inverse, series = 1 / z, jnp.zeros_like(x)
    for coefficient in reversed(_STIRLING):
        series = series * inverse**2 + coefficient
    # x(x + 1)…(x + 9) over z¹⁰, in pairs from the two ends. It cannot overflow.
    ends = x * inverse * (1 - inverse)
    rising = math.prod(ends + k * (9 - k) * inverse**2 for k in range(5))
    return (x - 0.5) * jnp.log(z) - z + series * inverse - jnp.log(rising / math.sqrt(2 * math.pi))
