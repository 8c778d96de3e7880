"""Coordinates in which a posterior's curved ridges are straight.

As steepness falls, the recruitment deviations must all rise, and not in proportion. A sampler's
straight steps leave such a ridge, and diverge. So each position is moved by the ridge's departure
from a straight line. That is a shear: it keeps volumes, so the posterior needs no Jacobian, and is
the same however well the ridge was traced.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from sca.inference.descent import BoundedObjective, descend

Potential = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""With its gradient, at a position that the normal approximation has standardised."""

_MOST = 6
_PROBE = 2.5  # standard errors
_CURVED = 10.0  # the slope across a straight line at a probe, past which its ridge is traced
_KNOTS = np.linspace(-6, 6, 25)
_MAX_RISE = 15.0  # in the potential, past which a ridge holds no mass
_STEPS = 50


class Ridges(NamedTuple):
    """Each is a natural cubic spline in the distance along its axis."""

    axes: np.ndarray  # (ridge, coordinate): at right angles, and of unit length
    coefficients: np.ndarray  # (ridge, term, coordinate), with none along its own or earlier axes

    def followed(self, z: Array) -> Array:
        return z + jnp.einsum("rt,rtc->c", _terms(self.axes @ z), self.coefficients)


def find_ridges(potential: Potential, factor: np.ndarray) -> Ridges | None:
    """Those of the parameters that are the most curved. `factor` has a row for each parameter."""
    lines = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    slopes = np.array([_slope_across(potential, line) for line in lines])
    chosen = [i for i in np.argsort(-slopes)[:_MOST] if slopes[i] > _CURVED]
    if not chosen:
        return None
    # Two parameters can share a ridge, and only one that keeps rising along it can mark its length.
    chosen.sort(key=lambda i: _turns_back(potential, lines[i]))
    axes = np.linalg.qr(lines[chosen].T)[0].T
    return Ridges(axes, np.array([_traced(potential, axes[: i + 1]) for i in range(len(axes))]))


def _slope_across(potential: Potential, line: np.ndarray) -> float:
    """It is zero for a normal posterior."""
    probes = [potential(distance * line) for distance in (-_PROBE, _PROBE)]
    across = [slope - line * (line @ slope) for value, slope in probes if np.isfinite(value)]
    return float(max(map(np.linalg.norm, across), default=0))


def _turns_back(potential: Potential, line: np.ndarray) -> bool:
    """Whether the ridge gets no farther along the line than a probe."""
    origin = np.zeros_like(line)
    ends = [_lowest(potential, line[None], distance, origin)[1] for distance in (-_PROBE, _PROBE)]
    return not max(ends) < potential(origin)[0] + _MAX_RISE


def _lowest(
    potential: Potential, held: np.ndarray, distance: float, start: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best shift across the `held` axes, at a distance along the last, and its potential."""

    def across(shift: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = potential(distance * held[-1] + shift - held.T @ (held @ shift))
        return value, slope - held.T @ (held @ slope)

    unbounded, unit = np.full(len(start), np.inf), np.eye(len(start))
    bounded = BoundedObjective(across, -unbounded, unbounded, workers=1)
    if np.isfinite((end := bounded.at(start)).objective):
        end, _ = descend(bounded, end, unit, tolerance=np.inf, gain=1e-3, max_steps=_STEPS)
    return end.x - held.T @ (held @ end.x), end.objective


def _traced(potential: Potential, held: np.ndarray) -> np.ndarray:
    """The spline through the lowest points across the `held` axes, at knots along the last."""
    middle = len(_KNOTS) // 2
    centre, least = _lowest(potential, held, 0, np.zeros(held.shape[1]))
    shifts = {middle: centre}
    for way in (-1, 1):
        for knot in range(middle + way, middle + way * (middle + 1), way):
            last = shifts[knot - way]
            guess = 2 * last - shifts.get(knot - 2 * way, last)
            shift, value = _lowest(potential, held, _KNOTS[knot], guess)
            if not value < least + _MAX_RISE:
                break
            shifts[knot] = shift
    return _spline({knot: shift - centre for knot, shift in shifts.items()})


def _spline(heights: dict[int, np.ndarray]) -> np.ndarray:
    """The coefficients of `_terms`. Past the last of these knots, the spline goes on straight."""
    used, values = [*heights, -2, -1], np.array([*heights.values()])
    rows = np.asarray(_terms(_KNOTS[list(heights)]))[:, used]
    system = np.vstack([rows, np.c_[rows[:, -2:].T, np.zeros((2, 2))]])
    coefficients = np.zeros((len(_KNOTS) + 2, values.shape[1]))
    coefficients[used] = np.linalg.lstsq(system, np.pad(values, ((0, 2), (0, 0))))[0]
    return coefficients


def _terms(distances: ArrayLike) -> Array:
    t = jnp.asarray(distances)[:, None]
    return jnp.hstack([abs(t - _KNOTS) ** 3, jnp.ones_like(t), t])
