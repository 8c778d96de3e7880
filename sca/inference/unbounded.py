"""Coordinates in which bounded parameters may take any value, and are roughly standard normal."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import log_sigmoid, sigmoid

from sca.inference.descent import positive_definite
from sca.inference.problem import Parameters

_LOGISTIC_PRECISION = 3 / np.pi**2  # that of a flat prior between bounds, on the logit scale


class Space(NamedTuple):
    """The free parameters. Those `logged` have a prior that is flat in their logarithm."""

    values: np.ndarray  # of all parameters
    free: np.ndarray  # their places in `values`
    logged: np.ndarray
    lower: np.ndarray  # on the log scale where `logged`
    upper: np.ndarray

    @classmethod
    def of(cls, table: Parameters, logged: np.ndarray | None = None) -> "Space":
        free = np.flatnonzero(table.free & (table.lower < table.upper))
        logged = np.zeros(len(free), bool) if logged is None else logged[free]
        lower, upper = (_log_where(logged, bound[free]) for bound in (table.lower, table.upper))
        return cls(np.asarray(table.values, float), free, logged, lower, upper)


class Frame(NamedTuple):
    """A normal approximation about an optimum: `centre + factor @ z` for standard normal `z`."""

    centre: np.ndarray
    factor: np.ndarray


def constrain(space: Space, unbounded: Array) -> tuple[Array, Array]:
    """All the parameters, and the log Jacobian that keeps the prior flat between the bounds."""
    below, above = jnp.isfinite(space.lower), jnp.isfinite(space.upper)
    lower, upper = jnp.where(below, space.lower, 0), jnp.where(above, space.upper, 0)
    growth = jnp.exp(jnp.where(below ^ above, unbounded, 0))
    cases = [below & above, below, above]
    between = lower + (upper - lower) * sigmoid(unbounded)
    x = jnp.select(cases, [between, lower + growth, upper - growth], unbounded)
    logit_slope = log_sigmoid(unbounded) + log_sigmoid(-unbounded)
    log_jacobian = jnp.select(cases, [logit_slope, unbounded, unbounded], 0.0).sum()
    x = jnp.where(space.logged, jnp.exp(jnp.where(space.logged, x, 0)), x)
    return jnp.asarray(space.values).at[space.free].set(x), log_jacobian


def frame_at(space: Space, x: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> Frame:
    """The frame at an optimum `x` of the free parameters.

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
    return Frame(centre, factor / scale[:, None])


def _log_where(chosen: np.ndarray, x: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.where(chosen, np.log(np.where(chosen, x, 1)), x)
