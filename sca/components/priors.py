"""Priors. Each gives its negative log-density at `x`, with SS3's constants."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import jax.numpy as jnp
from jax.scipy.special import gammaln

from sca.components.checks import NOT_NEGATIVE, POSITIVE
from sca.numerics.trees import Array

_MARGIN = 1e-4  # keeps the beta forms finite on a bound


@dataclass(frozen=True)
class Normal:
    """A normal prior with this mean and standard deviation."""

    mean: float
    sd: Annotated[float, POSITIVE]

    def _nll(self, x: Array, lower: Array, upper: Array) -> Array:
        return 0.5 * ((x - self.mean) / self.sd) ** 2


@dataclass(frozen=True)
class Lognormal:
    """A normal prior on the logarithm, with no Jacobian."""

    log_mean: float
    sd: Annotated[float, POSITIVE]

    def _nll(self, x: Array, lower: Array, upper: Array) -> Array:
        return 0.5 * ((jnp.log(x) - self.log_mean) / self.sd) ** 2


@dataclass(frozen=True)
class Gamma:
    """A gamma prior with this mean and standard deviation."""

    mean: Annotated[float, POSITIVE]
    sd: Annotated[float, POSITIVE]

    def _nll(self, x: Array, lower: Array, upper: Array) -> Array:
        scale, shape = self.sd**2 / self.mean, (self.mean / self.sd) ** 2
        return shape * jnp.log(scale) + gammaln(shape) - (shape - 1) * jnp.log(x) + x / scale


@dataclass(frozen=True)
class Beta:
    """A beta prior between the parameter's bounds, with this mean and standard deviation."""

    mean: float
    sd: Annotated[float, POSITIVE]

    def _nll(self, x: Array, lower: Array, upper: Array) -> Array:
        below, above = self.mean - lower, upper - self.mean
        count = (below * above / self.sd**2 - 1) / (below + above)
        from_lower = jnp.log((_MARGIN + x - lower) / (_MARGIN + below))
        from_upper = jnp.log((_MARGIN + upper - x) / (_MARGIN + above))
        return (1 - count * below) * from_lower + (1 - count * above) * from_upper


@dataclass(frozen=True)
class SymmetricBeta:
    """A prior that keeps a parameter off its bounds, the more so the larger `strength` is."""

    strength: Annotated[float, NOT_NEGATIVE]

    def _nll(self, x: Array, lower: Array, upper: Array) -> Array:
        product = (x - lower + _MARGIN) * (upper - x + _MARGIN)
        return -self.strength * jnp.log(4 * product / (upper - lower) ** 2)


Prior: TypeAlias = Normal | Lognormal | Gamma | Beta | SymmetricBeta
