"""Priors, as negative log densities with SS3's constants."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from sca.engine.shape import Arrays, Shape
from sca.model import parameter as kinds

_MARGIN = 1e-4  # keeps the beta forms finite on a bound


def _gamma(x: Array, p: Arrays) -> Array:
    scale, shape = p["sd"] ** 2 / p["mean"], (p["mean"] / p["sd"]) ** 2
    return shape * jnp.log(scale) + gammaln(shape) - (shape - 1) * jnp.log(x) + x / scale


def _beta(x: Array, p: Arrays) -> Array:
    below, above = p["mean"] - p["lower"], p["upper"] - p["mean"]
    count = (below * above / p["sd"] ** 2 - 1) / (below + above)
    from_lower = jnp.log((_MARGIN + x - p["lower"]) / (_MARGIN + below))
    from_upper = jnp.log((_MARGIN + p["upper"] - x) / (_MARGIN + above))
    return (1 - count * below) * from_lower + (1 - count * above) * from_upper


def _symmetric_beta(x: Array, p: Arrays) -> Array:
    span = p["upper"] - p["lower"]
    product = (x - p["lower"] + _MARGIN) * (p["upper"] - x + _MARGIN)
    return -p["strength"] * jnp.log(4 * product / span**2)


DENSITIES: dict[type, Callable[[Array, Arrays], Array]] = {
    kinds.Normal: lambda x, p: 0.5 * ((x - p["mean"]) / p["sd"]) ** 2,
    kinds.Lognormal: lambda x, p: 0.5 * ((jnp.log(x) - p["log_mean"]) / p["sd"]) ** 2,
    kinds.Gamma: _gamma,
    kinds.Beta: _beta,
    kinds.SymmetricBeta: _symmetric_beta,
}


def _total(kind: type, values: Array, p: Arrays) -> Array:
    # A prior that does not count is worked out at a harmless value, so that it gives no NaN.
    x = jnp.where(p["counts"], values[p["index"]], p["harmless"])
    return jnp.sum(DENSITIES[kind](x, p), where=p["counts"])


def priors(shape: Shape, values: Array, arrays: Arrays) -> Array:
    each = zip(shape.priors, arrays["priors"], strict=True)
    return sum((_total(kind, values, p) for kind, p in each), jnp.zeros(()))


def soft_bounds(values: Array, arrays: Arrays) -> Array:
    return _total(kinds.SymmetricBeta, values, arrays["soft_bounds"])
