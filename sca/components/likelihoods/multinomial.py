"""The multinomial likelihood of compositions."""

import jax.numpy as jnp
import numpy as np

from sca.components.likelihoods.base import CompositionLikelihood
from sca.numerics.trees import Array


class Multinomial(CompositionLikelihood, listed=False):
    """−n Σ observed × log(expected), less its value at a perfect fit."""

    def nll(self, observed: Array, expected: Array, n: Array, used: Array) -> Array:
        return -n[:, 0] * jnp.sum(observed * jnp.log(expected), 1)

    def draw(self, random: np.random.Generator, expected: Array, n: Array) -> Array:
        fish = np.maximum(np.round(n[:, 0]), 1).astype(int)
        return random.multinomial(fish, expected / expected.sum(1, keepdims=True))

    def _constant(self, observed: np.ndarray, n: np.ndarray) -> np.ndarray:
        return np.asarray(n * np.sum(observed * np.log(np.where(observed > 0, observed, 1)), 1))
