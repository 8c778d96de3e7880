"""Descent to the nearest minimum within bounds, for any function that gives its gradient.

This is BFGS on a full matrix. The matrix starts as a measured Hessian, so the units of the
parameters do not matter, and is measured again whenever the steps since have cost as much.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sca._runtime.threads import thread_map

TOLERANCE = 1e-4
"""The largest gradient of a converged fit, in the parameters' own units."""


class Point(NamedTuple):
    """Values of the free parameters, with the objective and its gradient there."""

    x: np.ndarray
    objective: float  # infinite where the model cannot be computed
    gradient: np.ndarray


@dataclass(frozen=True)
class BoundedObjective:
    """A function that returns an objective and its gradient, and the bounds of its parameters."""

    function: Callable[[np.ndarray], tuple[float, np.ndarray]]
    lower: np.ndarray
    upper: np.ndarray
    workers: int | None = None
    on_step: Callable[[float], None] | None = None  # told the objective after each step
    difference: float = 1e-6  # the relative step by which the Hessian is measured

    def at(self, x: np.ndarray) -> Point:
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        return Point(x, *self.function(x))

    def stepped(self, x: np.ndarray, step: np.ndarray) -> Point:
        """A step to a bound ends on it, where the plain sum could fall a rounding error short."""
        ends = [step <= self.lower - x, step >= self.upper - x]
        return self.at(np.select(ends, [self.lower, self.upper], x + step))

    def step_limit(self, x: np.ndarray) -> np.ndarray:
        """How far each parameter may go in one step."""
        width = np.where(self.lower < self.upper, self.upper - self.lower, np.inf)
        return np.asarray(np.minimum(width / 4, np.maximum(abs(x), 1)))

    def to_bound(self, point: Point) -> np.ndarray:
        """The distance downhill to each parameter's bound."""
        return np.asarray(np.where(point.gradient > 0, point.x - self.lower, self.upper - point.x))

    def inside(self, x: np.ndarray) -> np.ndarray:
        """Which parameters are not on a bound."""
        return (self.lower < x) & (x < self.upper)

    def converged(self, point: Point) -> bool:
        return self.max_gradient(point) < TOLERANCE

    def max_gradient(self, point: Point) -> float:
        """The largest gradient among the parameters that no bound holds."""
        if not np.isfinite(point.objective):
            return np.inf
        return float(np.max(abs(point.gradient), where=self.to_bound(point) > 0, initial=0))

    def measure_hessian(self, point: Point, known: np.ndarray | bool = False) -> np.ndarray:
        """The Hessian by differences of the gradient, which needs no other compiled program.

        It is left zero among the parameters that are `known`.
        """
        x, limit = point.x, self.step_limit(point.x)
        steps = self.difference * np.clip(abs(x), 1e-2 * limit, limit)
        steps = np.where(x + steps > self.upper, -steps, steps)
        moving = self.lower < self.upper
        measured = moving & ~np.asarray(known)

        def column(i: int) -> np.ndarray:
            for step in (steps[i], -steps[i]):
                near = x.copy()
                near[i] += step
                other = self.at(near)
                if np.isfinite(other.objective) and other.x[i] != x[i]:
                    return np.asarray((other.gradient - point.gradient) / (other.x[i] - x[i]))
            return np.zeros_like(x)

        hessian = np.zeros((len(x), len(x)))
        if measured.any():
            hessian[measured] = thread_map(column, np.flatnonzero(measured).tolist(), self.workers)
        both_ways = (hessian + hessian.T) * np.outer(moving, moving)
        return np.asarray(both_ways / (1 + np.outer(measured, measured)))

    def curvature(self, point: Point, hessian: np.ndarray | None = None) -> np.ndarray:
        """From the Hessian there, which is measured unless it is given."""
        hessian = self.measure_hessian(point) if hessian is None else hessian
        return positive_definite(hessian, self.step_limit(point.x))


class Descent(NamedTuple):
    """Where a descent ended."""

    point: Point
    curvature: np.ndarray  # positive definite, and near the Hessian


def positive_definite(hessian: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The Hessian with downward curvature turned upward, so that Newton's step goes downhill."""
    hessian = np.where(np.isfinite(hessian), hessian, 0)
    scaled = hessian * np.outer(limit, limit)
    # Far from a minimum a diagonal can be near zero in a row that is not, and mislead as a scale.
    size = np.maximum(abs(np.diag(scaled)), 1e-8)
    size = np.maximum(size, np.max(scaled**2 / np.maximum.outer(size, size), axis=1, initial=0))
    scale = np.sqrt(size)
    roots, vectors = np.linalg.eigh(scaled / np.outer(scale, scale))
    vectors = vectors * (scale / limit)[:, None]
    return np.asarray((vectors * np.maximum(abs(roots), 1e-9)) @ vectors.T)


@np.errstate(all="ignore")  # a step that is not finite is refused, and needs no warning
def descend(
    bounded: BoundedObjective,
    point: Point,
    curvature: np.ndarray | None = None,
    *,
    tolerance: float = TOLERANCE,
    gain: float = 1e-9,
    stop: Callable[[Point], bool] | None = None,
    max_steps: int | None = None,
    damping: float = 1e-2,
    period: int | None = None,
) -> Descent:
    """Go downhill until the gradient is under `tolerance` and the predicted fall under `gain`.

    It also ends where no step helps, or where `stop` says so: the caller checks the gradient.
    `damping` is that of the first step, and `period` the steps between measured curvatures.
    """
    size = int(np.sum(bounded.lower < bounded.upper))
    period = period or max(size, 12)
    age, idle = 1, 0  # steps since the curvature was measured, and such rounds without gain
    mark = point.objective
    if curvature is None:
        curvature = bounded.curvature(point)
        age, damping = 0, 1.0
    for _ in range(max_steps or 1000 + 20 * size):
        step = _step(bounded, point, curvature, damping)
        predicted = -point.gradient @ step / 2
        if (predicted < gain and bounded.max_gradient(point) < tolerance) or (stop and stop(point)):
            break
        found, length = _line_search(bounded, point, step)
        if found is not None:
            curvature = _bfgs(curvature, found.x - point.x, found.gradient - point.gradient)
            damping = max(damping / 3, 1e-6) if length >= 1 else min(damping * 3, 1.0)
            point, age = found, age + 1
            if bounded.on_step:
                bounded.on_step(point.objective)
        elif age == 0:
            if damping > 1e5:
                break
            damping = max(damping * 100, 1.0)  # tends to steepest descent
            continue
        if found is None or age >= period:
            idle = idle + 1 if mark - point.objective < 1e-7 else 0
            if idle > 3:
                break
            curvature = bounded.curvature(point)
            age, mark = 0, point.objective
    return Descent(point, curvature)


def _step(
    bounded: BoundedObjective, point: Point, curvature: np.ndarray, damping: float
) -> np.ndarray:
    """Newton's step, damped where the slope is steep for the room left, and kept within bounds.

    The damping is after Coleman and Li (1996). It fades with the gradient.
    """
    x, _, gradient = point
    room, limit = bounded.to_bound(point), bounded.step_limit(x)
    arrived = room <= 1e-9 * limit
    distance = np.where(arrived, limit, np.minimum(room, limit))
    matrix = curvature + np.diag(damping * abs(gradient) / distance)
    scale = 1 / np.sqrt(np.diag(matrix))
    matrix *= np.outer(scale, scale)
    least, most = np.maximum(bounded.lower - x, -limit), np.minimum(bounded.upper - x, limit)

    step = -np.sign(gradient) * np.where(arrived, room, 0.0)
    loose = ~arrived
    first = None
    for _ in range(6):
        pull = gradient * scale + matrix @ np.where(loose, 0, step / scale)
        block = matrix if loose.all() else matrix[np.ix_(loose, loose)]
        step[loose] = -solve(block, pull[loose]) * scale[loose]
        first = step.copy() if first is None else first
        beyond = (step < least) | (step > most)
        if not beyond.any():
            break
        step = np.clip(step, least, most)
        loose &= ~beyond
    scaled = step / scale
    if gradient @ step + scaled @ matrix @ scaled / 2 < 0 or first is None:
        return np.asarray(step)
    return np.asarray(np.clip(first / max(1.0, np.max(abs(first) / limit, initial=0)), least, most))


def solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrix, vector)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(matrix, vector)[0])


def _line_search(
    bounded: BoundedObjective, start: Point, step: np.ndarray
) -> tuple[Point | None, float]:
    """A lower point along `step`, and how many steps away it is."""
    slope = start.gradient @ step
    if not slope < 0:
        return None, 0.0
    noise = 1e-12 * max(abs(start.objective), 1)
    best, best_length, length = None, 0.0, 1.0
    for _ in range(20):
        point = bounded.stepped(start.x, length * step)
        if np.array_equal(point.x, start.x):
            break
        rise = point.objective - start.objective
        end_slope = point.gradient @ step if np.isfinite(rise) else np.inf
        # The last steps gain less than the objective's rounding error, but the slope still tells.
        lower = rise <= 1e-4 * length * slope or (rise <= noise and abs(end_slope) < -0.9 * slope)
        if lower and (best is None or point.objective < best.objective):
            best, best_length = point, length
            within_limit = np.all(3 * length * abs(step) <= bounded.step_limit(start.x))
            if length < 1 or end_slope > 0.7 * slope or not within_limit:
                break
            length *= 3
        elif best is not None:
            break
        else:
            share = cubic_minimum(rise, slope * length, end_slope * length)
            length *= 0.25 if share is None else min(max(share, 0.1), 0.6)
    return best, best_length


def cubic_minimum(rise: float, slope: float, end_slope: float) -> float | None:
    """Where in (0, 1) the cubic with this rise and these slopes at its ends has a minimum."""
    if not max(abs(rise), abs(slope), abs(end_slope)) < 1e150:
        return None
    square, cube = 3 * rise - 2 * slope - end_slope, slope + end_slope - 2 * rise
    discriminant = square**2 - 3 * cube * slope
    if discriminant <= 0 or (below := square + discriminant**0.5) == 0:
        return None
    return -slope / below if 0 < -slope / below < 1 else None


def _bfgs(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ change
    if not bend > 0:
        return curvature
    if seen < 0.2 * bend:
        share = 0.8 * bend / (bend - seen)
        change, seen = share * change + (1 - share) * expected, 0.2 * bend
    updated = curvature + np.outer(change, change / seen) - np.outer(expected, expected / bend)
    return updated if np.isfinite(updated).all() and np.all(np.diag(updated) > 0) else curvature
