"""From a model's starting values, which may be poor, to the neighbourhood of an optimum."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sca.inference.descent import BoundedObjective, Point, descend
from sca.inference.problem import Parameters
from sca.inference.transforms import from_logits, to_logits

_ROUGH = 0.02  # a phase ends when a step's predicted fall is under this
_STEPS = 500  # or after this many
_OFF_BOUND = 1e-4  # the share of its range by which a start on a bound is moved inside
_MAX_LOGIT = 20.0


def finite_start(bounded: BoundedObjective, x: np.ndarray) -> Point:
    """The start, or failing that a point ever farther from it where the model can be computed."""
    start = bounded.at(x)
    if np.isfinite(start.objective):
        return start
    random, limit = np.random.default_rng(0), bounded.step_limit(start.x)
    for spread in np.geomspace(1e-3, 3, 40):
        point = bounded.at(start.x + spread * limit * random.normal(size=len(x)))
        if np.isfinite(point.objective):
            return point
    return start


def cold_start(bounded: BoundedObjective, table: Parameters) -> tuple[Point, np.ndarray | None]:
    """A rough fit from the table's starting values, and the curvature there.

    Parameters are released phase by phase, or a good start for selectivity would be bent to mend a
    bad one for the stock's scale. Bounded ones move on the logit scale, where a rate that starts
    a hundred times too small is a few steps away, and no early step lands on a bound.
    """
    start = finite_start(bounded, np.asarray(table.values, float)[table.free])
    if not np.isfinite(start.objective) or not len(start.x):
        return start, None
    phase = np.ones(len(start.x)) if table.phase is None else table.phase[table.free]
    logit = _OnLogitScale(bounded)
    least = np.where(logit.applies, -_MAX_LOGIT, bounded.lower)
    most = np.where(logit.applies, _MAX_LOGIT, bounded.upper)
    u = np.clip(logit.of(start.x), least, most)
    curvature, known = np.zeros((len(u), len(u))), np.zeros(len(u), bool)
    for last in np.unique(phase):
        moving = (phase <= last) & (bounded.lower < bounded.upper)
        lower, upper = np.where(moving, least, u), np.where(moving, most, u)
        part = _Phase(logit, lower, upper, bounded.workers, bounded.on_step)
        point = part.at(u)
        if not np.isfinite(point.objective):
            return start, None
        hessian = part.measure_hessian(point, known) + curvature * np.outer(known, known)
        curvature = part.curvature(point, hessian)
        point, curvature = descend(
            part, point, curvature, tolerance=np.inf, gain=_ROUGH, max_steps=_STEPS, damping=1.0
        )
        u, known = point.x, moving
    x, slope = logit.to_parameters(u)
    end = bounded.at(x)
    if not end.objective <= start.objective:
        return start, None
    return end, curvature / np.outer(slope, slope)


class _OnLogitScale:
    """An objective whose parameters with two bounds are on the logit scale."""

    def __init__(self, natural: BoundedObjective) -> None:
        self.natural, lower, upper = natural, natural.lower, natural.upper
        self.applies = np.isfinite(upper - lower) & (lower < upper)
        self._lower, self._upper = np.where(self.applies, [lower, upper], [[-np.inf], [np.inf]])
        self.to_parameters = partial(from_logits, lower=self._lower, upper=self._upper)

    def of(self, x: np.ndarray) -> np.ndarray:
        on_bound = (x <= self._lower) | (x >= self._upper)
        margin = _OFF_BOUND * np.where(on_bound, self._upper - self._lower, 0)
        inside = np.clip(x, self._lower + margin, self._upper - margin)
        return to_logits(inside, self._lower, self._upper)

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        x, slope = self.to_parameters(u)
        objective, gradient = self.natural.function(x)
        return objective, gradient * slope


@dataclass(frozen=True)
class _Phase(BoundedObjective):
    """Parameters of later phases are held by their bounds."""

    function: _OnLogitScale

    def step_limit(self, x: np.ndarray) -> np.ndarray:
        natural, slope = self.function.to_parameters(x)
        limit = self.function.natural.step_limit(natural) / slope
        return np.asarray(np.where(self.function.applies, np.minimum(limit, 1), limit))
