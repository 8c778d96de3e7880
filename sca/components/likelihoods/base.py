"""The base classes of likelihoods: for single values, and for compositions."""

from abc import abstractmethod

import numpy as np

from sca.components.base import Component
from sca.errors import InputError
from sca.numerics.trees import Array

Z95 = 1.959964
_SAMPLES = 3  # in a trial


class ValueLikelihood(Component):
    """The base class for the `error` of an index, of discards or of mean size.

    Each argument has an item for each observation. Set `log = True` in your class to work on
    the log scale: `observed`, `expected` and what is drawn are then logarithms.
    """

    log = False

    @abstractmethod
    def nll(self, observed: Array, expected: Array, sd: Array) -> Array:
        """The negative log-likelihood of each observation."""

    def draw(self, random: np.random.Generator, expected: Array, sd: Array) -> Array:
        """New observations, for simulations."""
        raise InputError(f"{type(self).__name__} needs a `draw` method to be simulated")

    def residual(self, observed: Array, expected: Array, sd: Array) -> Array:
        """Residuals that are standard normal if the model is right. By default, Pearson's."""
        return self._pearson(observed, expected, sd)

    def _pearson(self, observed: Array, expected: Array, sd: Array) -> Array:
        return (observed - expected) / sd

    def _margin(self) -> Array | float:
        """Half of a 95% interval, in SDs."""
        return Z95

    def _trial(self, x: Array) -> Array:
        return self.nll(x, x, x)


class CompositionLikelihood(Component):
    """The base class for the `error` of length, age and other compositions.

    `observed` and `expected` are proportions by (sample, bin), with the sexes side by side. The
    sample size `n`, and each parameter, is a column with a row for each sample.
    """

    @abstractmethod
    def nll(self, observed: Array, expected: Array, n: Array, used: Array) -> Array:
        """The negative log-likelihood of each sample.

        `used` is false in the bins that were pooled or not sampled. Nothing is observed in
        those, and next to nothing is expected.
        """

    def draw(self, random: np.random.Generator, expected: Array, n: Array) -> Array:
        """New counts by (sample, bin), for simulations."""
        raise InputError(f"{type(self).__name__} needs a `draw` method to be simulated")

    def residual(self, observed: Array, expected: Array, n: Array) -> Array:
        """By (sample, bin). By default, Pearson's residuals at the effective sample size."""
        variance = np.maximum(expected * (1 - expected), 1e-300) / self.effective_n(n)
        return np.asarray((observed - expected) / np.sqrt(variance))

    def effective_n(self, n: Array) -> Array:
        """The size of a multinomial sample that varies as much. By default, `n`."""
        return n

    def _constant(self, observed: np.ndarray, n: np.ndarray) -> np.ndarray:
        """The part of each sample's `nll` that no parameter moves, which is worked out once."""
        return np.zeros(len(n))

    def _trial(self, x: Array) -> Array:
        x = x + np.zeros((_SAMPLES, 1))
        return self.nll(x, x, x[:, :1], x > 0) * self.effective_n(x[:, :1]).sum()

    @staticmethod
    def _trial_shapes(size: int) -> tuple[tuple[int, ...], ...]:
        return ((_SAMPLES,),)
