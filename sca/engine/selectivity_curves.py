"""Selectivity curves. Each serves length and age; `CURVES` lists them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import sigmoid

from sca.engine.shape import Bound
from sca.model import selectivity as kinds
from sca.numerics.curves import logistic
from sca.numerics.extremes import capped, floored, highest
from sca.numerics.smooth import step

NIL = 1e-6  # stands for zero where a logarithm or a ratio may follow


class Grid(NamedTuple):
    x: Array  # the middles of length bins, or ages
    edges: Array  # the lower edges, or ages
    width: Array  # of a typical bin
    by_length: bool

    def within(self, first: float | None, last: float | None) -> Array:
        lower, upper = -np.inf if first is None else first, np.inf if last is None else last
        return (self.edges >= lower - 1e-9) & (self.edges <= upper + 1e-9)

    def place(self, edge: float) -> Array:
        return jnp.sum(self.edges < edge - 1e-9)


def _logistic(c: Bound, grid: Grid) -> Array:
    return c.scale * logistic(grid.x, c.midpoint, np.log(19) / c.width)


def _limb(x: Array, centre: Array, log_width: Array) -> Array:
    return jnp.exp(-((x - centre) ** 2) / jnp.exp(log_width))


def _either(applies: Array | None, anchored: Array, free: Array) -> Array:
    return anchored if applies is None else free + applies * (anchored - free)


def _double_normal(c: Bound, grid: Grid) -> Array:
    lowest = grid.x[0] if c.taper_below is None else grid.x[grid.place(c.taper_below)]
    largest = grid.x[-1] if c.last is None else grid.x[grid.place(c.last)]
    x = jnp.clip(grid.x, lowest if c.first is None else None, largest)
    shoulder = c.peak + grid.width
    shoulder += (0.99 * largest - shoulder) * sigmoid(c.plateau)

    rising, falling = _limb(x, c.peak, c.log_ascending), _limb(x, shoulder, c.log_descending)
    if c.start is None:
        rising = c.scale * rising
    else:
        start, least = sigmoid(c.start), _limb(lowest, c.peak, c.log_ascending)
        anchored = start + (c.scale - start) * (rising - least) / (1 - least)
        rising = _either(c.start_applies, anchored, c.scale * rising)
    if c.end is None:
        falling = c.scale * falling
    else:
        end = c.end if c.end_form == "plain" else sigmoid(c.end)
        end *= c.scale if c.end_form == "relative" else 1
        spread = jnp.exp(c.log_descending)  # expm1 keeps its digits where the limb is nearly flat
        fallen = jnp.expm1(-((x - shoulder) ** 2) / spread)
        fallen /= jnp.expm1(-((largest - shoulder) ** 2) / spread)
        falling = _either(c.end_applies, c.scale + (end - c.scale) * fallen, c.scale * falling)

    top = c.scale + (falling - c.scale) * step(x - shoulder, 20)
    curve = rising + (top - rising) * step(x - c.peak, 20)
    if c.first is not None:
        return jnp.where(grid.within(c.first, None), curve, NIL)
    return curve if c.taper_below is None else curve * jnp.minimum(grid.x / lowest, 1) ** 2


def _window(c: Bound, grid: Grid) -> Array:
    return jnp.where(grid.within(c.first, c.last), 1.0, 1e-10 * grid.by_length)


def _double_logistic(c: Bound, grid: Grid) -> Array:
    falling_midpoint = c.falling_midpoint + c.link * c.rising_midpoint
    curve = logistic(grid.x, c.rising_midpoint, c.rising_slope)
    curve *= logistic(grid.x, falling_midpoint, -c.falling_slope)
    inside = grid.within(c.first, None)
    curve = curve * inside + NIL * grid.by_length
    return jnp.where(inside | grid.by_length, curve / highest(curve), NIL)


def _peaked_logistic(c: Bound, grid: Grid) -> Array:
    x, shoulder, end = grid.x, c.peak + c.width, sigmoid(c.end)
    margin, sharpness = (1.0001, 10) if grid.by_length else (1.00001, 30)

    def limb(first: Array, last: Array, logit: Array, slope: Array, low: float) -> Array:
        """From 0 at `first` to 1 at `last`, and a half at its midpoint."""
        midpoint = first + sigmoid(logit) * (last - first)
        slope = jnp.exp(slope) if grid.by_length else slope
        least, most = (
            logistic(first, midpoint, slope) * low,
            logistic(last, midpoint, slope) * margin,
        )
        power = np.log(0.5) / jnp.log((0.5 - least) / (most - least))
        return jnp.abs((logistic(x, midpoint, slope) - least) / (most - least)) ** power

    low = 0.9999 if c.smooth else 0.9999999
    rising = limb(grid.edges[0], c.peak, c.rising_midpoint, c.rising_slope, low)
    rising = c.start + (1 - c.start) * rising
    falling = 1 + (end - 1) * limb(shoulder, x[-1], c.falling_midpoint, c.falling_slope, 0.9999)
    if not c.smooth:
        return jnp.where(x < c.peak // 1, rising, jnp.where(x > shoulder // 1, falling, 1.0))
    curve = rising + (1 - rising) * logistic(x, c.peak, sharpness)
    curve += (falling - curve) * logistic(x, shoulder, sharpness)
    return curve + (end - curve) * logistic(x, x[-1], sharpness) * grid.by_length


def _normal_plateau(c: Bound, grid: Grid) -> Array:
    x, shoulder = grid.x, c.peak + (0.99 * grid.edges[-1] - c.peak) * sigmoid(c.plateau)
    falling = _limb(floored(x, shoulder), shoulder, c.log_descending)
    return jnp.where(x < c.peak, _limb(x, c.peak, c.log_ascending), falling)


def _half_normal(c: Bound, grid: Grid) -> Array:
    peak = sigmoid(c.peak) * grid.x[-1]
    return _limb(capped(grid.x, peak), peak, c.log_ascending)


def _exponential_logistic(c: Bound, grid: Grid) -> Array:
    ahead = c.rate * (grid.x[0] + c.peak * (grid.x[-1] - grid.x[0]) - grid.x)
    return jnp.exp(c.dome * ahead - jnp.logaddexp(jnp.log1p(-c.dome), jnp.log(c.dome) + ahead))


def _level(log_curve: Array, reference: tuple[float, float] | None, grid: Grid) -> Array:
    """The mean over the reference range, or else the peak."""
    if reference is None:
        return highest(log_curve)
    return jnp.mean(log_curve, where=grid.within(*reference))


def _log_linear(c: Bound, grid: Grid) -> Array:
    points = jnp.append(grid.x[0] - 1e-9, jnp.linspace(c.span[0], c.span[1], len(c.values)))
    log_curve = jnp.interp(grid.x, points, jnp.append(-10.0, c.values))
    return jnp.exp(log_curve - _level(log_curve, c.reference, grid))


def _piecewise_linear(c: Bound, grid: Grid) -> Array:
    return jnp.interp(grid.edges, jnp.append(0.0, c.points), jnp.append(0.0, c.values))


def _spline(c: Bound, grid: Grid) -> Array:
    knots, gaps = np.array(c.knots, float), np.diff(c.knots)
    # Continuity of the slope gives linear equations for the curvatures at the knots.
    system = (
        np.diag(np.r_[gaps, 0] + np.r_[0, gaps]) / 3 + (np.diag(gaps, 1) + np.diag(gaps, -1)) / 6
    )
    chords = jnp.diff(c.values) / gaps
    for row, slope in ((0, c.first_slope), (-1, c.last_slope)):
        if slope is None:
            system[row] = np.eye(len(knots))[row]
    first = chords[0] if c.first_slope is None else c.first_slope
    last = chords[-1] if c.last_slope is None else c.last_slope
    slopes = jnp.concatenate([first[None], chords, last[None]])
    curvature = np.linalg.inv(system) @ jnp.diff(slopes)

    beyond = jnp.minimum(jnp.sum(grid.x <= knots[-1]), len(grid.x) - 1)
    x = jnp.minimum(grid.x, grid.x[beyond])
    piece = jnp.clip(jnp.sum(x[:, None] >= knots, 1) - 1, 0, len(gaps) - 1)
    gap, left, right = jnp.asarray(gaps)[piece], piece, piece + 1
    b = (x - jnp.asarray(knots)[piece]) / gap
    a = 1 - b
    bend = (a**3 - a) * curvature[left] + (b**3 - b) * curvature[right]
    log_curve = a * c.values[left] + b * c.values[right] + bend * gap**2 / 6
    counted = jnp.arange(len(x)) >= (jnp.sum(x < knots[0]) - 1) * c.nil_below
    level = _level(jnp.where(counted | bool(c.reference), log_curve, -jnp.inf), c.reference, grid)
    return jnp.exp(log_curve - level) * ((x >= knots[0]) | (not c.nil_below))


def _random_walk(c: Bound, grid: Grid) -> Array:
    log_curve = (grid.x[:, None] >= np.array(c.steps_keys)) @ c.steps
    curve = jnp.exp(log_curve - _level(log_curve, c.reference, grid) + c.log_scale)
    return curve * grid.within(c.first, c.last)


def _logit_by_age(c: Bound, grid: Grid) -> Array:
    logit = jnp.interp(grid.x, jnp.array(c.values_keys, float), c.values)
    shift = (9 if c.reference is None else 8) - _level(logit, c.reference, grid)
    return sigmoid(logit + shift) * jnp.exp(c.log_scale) * grid.within(min(c.values_keys), None)


CURVES: dict[type, Callable[[Bound, Grid], Array]] = {
    kinds.Logistic: _logistic,
    kinds.DoubleNormal: _double_normal,
    kinds.Window: _window,
    kinds.DoubleLogistic: _double_logistic,
    kinds.PeakedLogistic: _peaked_logistic,
    kinds.NormalPlateau: _normal_plateau,
    kinds.HalfNormal: _half_normal,
    kinds.ExponentialLogistic: _exponential_logistic,
    kinds.LogLinear: _log_linear,
    kinds.PiecewiseLinear: _piecewise_linear,
    kinds.Spline: _spline,
    kinds.RandomWalk: _random_walk,
    kinds.LogitByAge: _logit_by_age,
}
