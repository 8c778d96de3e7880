"""How deviations follow one another through time."""

from abc import abstractmethod
from itertools import accumulate

import jax.numpy as jnp
import numpy as np

from sca.components.base import Component
from sca.errors import InputError
from sca.numerics.trees import Array


class Process(Component):
    """The base class of time processes, for the `process` of some deviations.

    The series `x` has a deviation for each year, divided by the deviations' standard deviation.
    """

    @abstractmethod
    def nll(self, x: Array) -> Array:
        """Each year's negative log-density given the years before it, with its constants."""

    def draw(self, random: np.random.Generator, years: int) -> np.ndarray:
        """A new series, for simulations."""
        raise InputError(f"{type(self).__name__} needs a `draw` method to be simulated")

    def residual(self, x: Array) -> Array:
        """What the years before do not explain of each year. By default, all of it."""
        return x

    def _trial(self, x: Array) -> Array:
        return self.nll(x) + self.residual(x)


class Autoregressive(Process, listed=False):
    """AR(1) with a variance of one: x[t] = ρ x[t − 1] + √(1 − ρ²) ε[t], from zero.

    `rho` may differ by year, and is zero in a year that starts afresh. With `walk` at one, and no
    `rho`, it is a random walk. SS3's penalties have no `constants`.
    """

    rho: Array | float
    walk: Array | float = 0.0
    constants: bool = True

    def residual(self, x: Array) -> Array:
        return (x - (self.rho + self.walk) * lagged(x)) / jnp.sqrt(1 - self.rho**2)

    def log_sd(self) -> Array:
        """Of a year, given the one before."""
        return jnp.log1p(-(self.rho**2)) / 2

    def nll(self, x: Array) -> Array:
        squares = 0.5 * self.residual(x) ** 2
        return squares + self.log_sd() + np.log(2 * np.pi) / 2 if self.constants else squares

    def draw(
        self, random: np.random.Generator, years: int, sd: float = 1.0, last: float | None = None
    ) -> np.ndarray:
        """It goes on from the `last` year's value, or else starts with the series' own spread."""

        def step(before: float, shock: float) -> float:
            return float((self.rho + self.walk) * before + np.sqrt(1 - self.rho**2) * shock)

        return np.array([*accumulate(sd * random.normal(size=years), step, initial=last)])[-years:]


def lagged(x: Array) -> Array:
    """Each element's predecessor on the last axis, and zero for the first."""
    return jnp.concatenate([jnp.zeros_like(x[..., :1]), x[..., :-1]], -1)
