"""The Dirichlet-multinomial likelihood of compositions (Thorson et al. 2017)."""

import math

import jax.numpy as jnp
import numpy as np

from sca.components.likelihoods.multinomial import Multinomial
from sca.components.parameter import Value
from sca.numerics.smooth import log_gamma
from sca.numerics.trees import Array


class DirichletMultinomial(Multinomial, listed=False):
    """log Γ(n + β) − log Γ(β) − Σ [log Γ(n o + β e) − log Γ(β e)], less the log of n! / Π (n o)!.

    o and e are the observed and expected proportions. β is exp(`log_beta`), or else
    n exp(`log_theta`).
    """

    log_theta: Value | None = None
    log_beta: Value | None = None

    def nll(self, observed: Array, expected: Array, n: Array, used: Array) -> Array:
        beta = self._beta(n)
        prior = beta * jnp.where(used, expected, 1.0)
        bins = log_gamma(n * observed + prior) - log_gamma(prior)
        return (log_gamma(n + beta) - log_gamma(beta))[:, 0] - bins.sum(1)

    def draw(self, random: np.random.Generator, expected: Array, n: Array) -> Array:
        return super().draw(random, self._draw_shares(random, expected, n), n)

    def _draw_shares(self, random: np.random.Generator, expected: Array, n: Array) -> Array:
        return np.array([random.dirichlet(x) for x in np.maximum(self._beta(n) * expected, 1e-300)])

    def effective_n(self, n: Array) -> Array:
        return n * (1 + self._beta(n)) / (n + self._beta(n))

    def _beta(self, n: Array) -> Array:
        if self.log_theta is not None:
            return n * _exp(self.log_theta)
        return _exp(0.0 if self.log_beta is None else self.log_beta)

    def _constant(self, observed: np.ndarray, n: np.ndarray) -> np.ndarray:
        gammaln = np.vectorize(math.lgamma, otypes=[float])  # SciPy's takes longer to import
        return np.asarray(gammaln(1 + n[:, None] * observed).sum(1) - gammaln(n + 1))


def _exp(x: Array | float) -> Array:
    """NumPy's arrays stay out of JAX, which would compile for each size as data are drawn."""
    return np.exp(x) if isinstance(x, np.ndarray) else jnp.exp(x)
