"""Error distributions for single values and for compositions, as negative log-likelihoods."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from sca.engine.shape import Arrays, Table
from sca.numerics.smooth import normal_cdf

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


class Prediction(NamedTuple):
    """For each row of a table."""

    expected: Array  # for compositions, proportions by (row, sex, bin)
    spread: Array  # the SD on the scale of the errors, or the effective sample size
    misfit: Array  # the negative log-likelihood, before any weight


def value_misfit(table: Table, a: Arrays, centre: Array, sd: Array, log_sd: Array) -> Prediction:
    """`centre` is on the scale of the errors, as `a["observed"]` is: the log where `a["log"]`."""
    z = (a["observed"] - centre + 0.5 * sd**2 * a["mean_unbiased"]) / sd
    misfit, constant = 0.5 * z**2, log_sd * jnp.log(sd)
    if "t" in table.options:
        heavy = 0.5 * (a["freedom"] + 1) * jnp.log1p(z**2 / a["freedom"])
        misfit = jnp.where(a["t"], heavy, misfit)
    if "truncated" in table.options:  # the sign of this term is SS3's
        mass = normal_cdf((1 - centre) / sd) - normal_cdf(-centre / sd)
        constant = jnp.where(a["truncated"], -jnp.log(jnp.where(a["truncated"], mass, 1)), constant)
    expected = jnp.where(a["log"], jnp.exp(centre * a["log"]), centre)
    return Prediction(expected, sd, misfit + constant)


def on_error_scale(x: Array, log: Array, added: Array | float) -> Array:
    return jnp.where(log, jnp.log(jnp.where(log, x + added, 1.0)), x)


def composition_misfit(table: Table, v: Array, a: Arrays, expected: Array) -> Prediction:
    """Multinomial, less its value at a perfect fit, or Dirichlet-multinomial."""
    n, observed = a["sample_size"], a["observed"]
    positive = jnp.where(a["used"], expected + 1e-100, 1.0)
    misfit = a["constant"] - n * jnp.sum(observed * jnp.log(positive), (1, 2))
    if "dirichlet" not in table.options:
        return Prediction(expected, n, misfit)
    precision = jnp.exp(v[a["log_precision"]]) * a["precision_factor"]
    prior = precision[:, None, None] * positive
    bins = log_gamma(n[:, None, None] * observed + prior) - log_gamma(prior)
    dirichlet = a["constant"] + log_gamma(n + precision) - log_gamma(precision) - bins.sum((1, 2))
    effective = n * (1 + precision) / (n + precision)
    return Prediction(
        expected,
        jnp.where(a["dirichlet"], effective, n),
        jnp.where(a["dirichlet"], dirichlet, misfit),
    )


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
