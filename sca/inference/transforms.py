"""Coordinates in which bounded parameters may take any value.

Each parameter is a share of the way between two bounds, or a distance from its only bound. A rough
fit and MCMC take the logit of that share. An optimum on a bound would then be infinitely far away,
so fits on a device take an angle.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import log_sigmoid, sigmoid
from jax.typing import ArrayLike

from sca.inference.descent import positive_definite
from sca.inference.problem import Parameters

_LOGISTIC_PRECISION = 3 / np.pi**2  # that of a flat prior between bounds, on the logit scale
_OFF_BOUND = 1e-4  # the share of its range by which a start on a bound is moved inside
MAX_LOGIT = 20.0


class Logit:
    """The logit scale for each parameter that has two bounds, in NumPy: it compiles nothing."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.applies = np.isfinite(upper - lower) & (lower < upper)
        self._lower = np.where(self.applies, lower, 0)
        self._width = np.where(self.applies, upper - lower, 1)

    def to_parameters(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and their slopes."""
        share = 1 / (1 + np.exp(-np.where(self.applies, u, 0)))
        x, slope = self._lower + self._width * share, self._width * share * (1 - share)
        return np.where(self.applies, x, u), np.where(self.applies, slope, 1)

    def from_parameters(self, x: np.ndarray) -> np.ndarray:
        share = np.where(self.applies, (x - self._lower) / self._width, 0.5)
        inside = (share > 0) & (share < 1)
        share = np.where(inside, share, np.clip(share, _OFF_BOUND, 1 - _OFF_BOUND))
        logit = np.clip(np.log(share / (1 - share)), -MAX_LOGIT, MAX_LOGIT)
        return np.where(self.applies, logit, x)


class ParameterSpace(NamedTuple):
    """The free parameters. Those `logged` have a prior that is flat in their logarithm."""

    values: np.ndarray  # of all parameters
    free: np.ndarray  # their places in `values`
    logged: np.ndarray
    lower: np.ndarray  # on the log scale where `logged`
    upper: np.ndarray

    @classmethod
    def of(cls, table: Parameters, logged: np.ndarray | None = None) -> "ParameterSpace":
        free = np.flatnonzero(table.free & (table.lower < table.upper))
        logged = np.zeros(len(free), bool) if logged is None else logged[free]
        lower, upper = (_log_where(logged, bound[free]) for bound in (table.lower, table.upper))
        return cls(np.asarray(table.values, float), free, logged, lower, upper)


class NormalApproximation(NamedTuple):
    """A normal approximation about an optimum: `centre + factor @ z` for standard normal `z`."""

    centre: np.ndarray
    factor: np.ndarray


def constrain(space: ParameterSpace, unbounded: Array) -> tuple[Array, Array]:
    """All the parameters, and the log Jacobian that keeps the prior flat between the bounds."""
    below, above = jnp.isfinite(space.lower), jnp.isfinite(space.upper)
    distance = jnp.exp(jnp.where(below ^ above, unbounded, 0))
    x = _within(space.lower, space.upper, sigmoid(unbounded), distance, unbounded)
    cases = [below & above, below, above]
    logit_slope = log_sigmoid(unbounded) + log_sigmoid(-unbounded)
    log_jacobian = jnp.select(cases, [logit_slope, unbounded, unbounded], 0.0).sum()
    x = jnp.where(space.logged, jnp.exp(jnp.where(space.logged, x, 0)), x)
    return jnp.asarray(space.values).at[space.free].set(x), log_jacobian


def normal_approximation(
    space: ParameterSpace, x: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> NormalApproximation:
    """The normal approximation at an optimum `x` of the free parameters.

    An estimate on a bound is infinitely far away here, so it is first moved in by about the
    distance over which the objective rises by one.
    """
    stretch = np.where(space.logged, x, 1)
    x, gradient = _log_where(space.logged, x), gradient * stretch
    hessian = np.nan_to_num(hessian * np.outer(stretch, stretch), posinf=0, neginf=0)
    span = space.upper - space.lower
    steepness = abs(gradient) + np.sqrt(abs(np.diag(hessian)))
    margin = np.minimum(1 / np.maximum(steepness, 1e-9), np.where(np.isfinite(span), span / 4, 1))
    x = np.clip(x, space.lower + margin, space.upper - margin)

    low, high = x - space.lower, space.upper - x
    below, above = np.isfinite(low), np.isfinite(high)
    low, high = np.where(below, low, 1), np.where(above, high, 1)
    cases = [below & above, below, above]
    centre = np.select(cases, [np.log(low / high), np.log(low), np.log(high)], x)
    slope = np.select(cases, [low * high / (low + high), low, -high], 1)
    from_bounds = np.where(below | above, _LOGISTIC_PRECISION + abs(gradient * slope), 1e-4)
    upward = positive_definite(hessian * np.outer(slope, slope), np.ones(len(x)))
    precision = upward + np.diag(from_bounds)
    scale = np.sqrt(np.diag(precision))
    factor = np.linalg.inv(np.linalg.cholesky(precision / np.outer(scale, scale))).T
    return NormalApproximation(centre, factor / scale[:, None])


def from_angles(angles: Array, lower: ArrayLike, upper: ArrayLike) -> Array:
    """Parameters within bounds, as in MINUIT: an optimum on a bound is a smooth one in angles."""
    return _within(lower, upper, jnp.sin(angles) ** 2, angles**2, angles)


def to_angles(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angles for `x`, and the slope of `from_angles`; off any bound, where that is zero."""
    below, above = np.isfinite(lower), np.isfinite(upper)
    width = np.where(below & above, upper - lower, 1)
    gap = np.where(below, x - lower, np.where(above, upper - x, 0))
    turn = np.arcsin(np.sqrt(np.clip(gap / np.maximum(width, 1e-300), 1e-8, 1 - 1e-8)))
    root = np.sqrt(np.maximum(gap, 1e-8))
    cases = [below & above, below, above]
    slope = np.select(cases, [width * np.sin(2 * turn), 2 * root, -2 * root], 1.0)
    return np.select(cases, [turn, root, root], x), slope


def _within(
    lower: ArrayLike, upper: ArrayLike, share: Array, distance: Array, plain: Array
) -> Array:
    """A `share` of the way between two bounds, a `distance` from one, or `plain` with none."""
    below, above = jnp.isfinite(lower), jnp.isfinite(upper)
    low, high = jnp.where(below, lower, 0), jnp.where(above, upper, 0)
    choices = [low + (high - low) * share, low + distance, high - distance]
    return jnp.select([below & above, below, above], choices, plain)


def _log_where(chosen: np.ndarray, x: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.where(chosen, np.log(np.where(chosen, x, 1)), x)
