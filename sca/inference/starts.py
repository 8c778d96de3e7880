"""From a model's starting values, which may be poor, to the neighbourhood of an optimum."""

from dataclasses import dataclass

import numpy as np

from sca.inference.descent import BoundedObjective, Point, descend, positive_definite
from sca.inference.problem import Parameters
from sca.inference.transforms import MAX_LOGIT, Logit

_ROUGH = 0.02  # a phase ends when a step's predicted fall is under this
_STEPS = 500  # or after this many


def finite_start(bounded: BoundedObjective, x: np.ndarray) -> Point:
    """The start, or failing that a point ever farther from it where the model can be computed."""
    start = bounded.at(x)
    if np.isfinite(start.objective):
        return start
    random = np.random.default_rng(0)
    for spread in np.geomspace(1e-3, 3, 40):
        point = bounded.at(
            start.x + spread * bounded.step_limit(start.x) * random.normal(size=len(x))
        )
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
    logit = Logit(bounded.lower, bounded.upper)
    function, u = _OnLogitScale(bounded, logit), logit.from_parameters(start.x)
    least = np.where(logit.applies, -MAX_LOGIT, bounded.lower)
    most = np.where(logit.applies, MAX_LOGIT, bounded.upper)
    curvature, known = np.zeros((len(u), len(u))), np.zeros(len(u), bool)
    for last in np.unique(phase):
        moving = (phase <= last) & (bounded.lower < bounded.upper)
        lower, upper = np.where(moving, least, u), np.where(moving, most, u)
        part = _Phase(function, lower, upper, bounded.workers, bounded.on_step)
        point = part.at(u)
        if not np.isfinite(point.objective):
            return start, None
        hessian = part.measure_hessian(point, known) + curvature * np.outer(known, known)
        curvature = positive_definite(hessian, part.step_limit(u))
        point, curvature = descend(
            part, point, curvature, tolerance=np.inf, gain=_ROUGH, max_steps=_STEPS, damping=1.0
        )
        u, known = point.x, moving
    x, slope = logit.to_parameters(u)
    end = bounded.at(x)
    if not end.objective <= start.objective:
        return start, None
    return end, curvature / np.outer(slope, slope)


@dataclass(frozen=True)
class _OnLogitScale:
    """An objective whose parameters with two bounds are on the logit scale."""

    natural: BoundedObjective
    logit: Logit

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        x, slope = self.logit.to_parameters(u)
        objective, gradient = self.natural.function(x)
        return objective, gradient * slope


@dataclass(frozen=True)
class _Phase(BoundedObjective):
    """Parameters of later phases are held by their bounds."""

    function: _OnLogitScale

    def step_limit(self, x: np.ndarray) -> np.ndarray:
        natural, slope = self.function.logit.to_parameters(x)
        limit = self.function.natural.step_limit(natural) / slope
        return np.asarray(np.where(self.function.logit.applies, np.minimum(limit, 1), limit))
