"""From a model's starting values, which may be poor, to the slopes of an optimum."""

from dataclasses import dataclass

import numpy as np

from sca.inference.descent import Landscape, Point, descend, positive_definite
from sca.inference.problem import Parameters

_ROUGH = 0.02  # a phase ends when a step promises less than this
_STEPS = 500  # or after this many
_EDGE = 20.0  # on the logit scale
_OFF_BOUND = 1e-4  # the share of its range by which a start on a bound is moved inside


def finite_start(land: Landscape, x: np.ndarray) -> Point:
    """The start, or failing that a point ever farther from it where the model can be computed."""
    start = land.at(x)
    if np.isfinite(start.objective):
        return start
    random = np.random.default_rng(0)
    for spread in np.geomspace(1e-3, 3, 40):
        point = land.at(start.x + spread * land.reach(start.x) * random.normal(size=len(x)))
        if np.isfinite(point.objective):
            return point
    return start


def cold_start(land: Landscape, table: Parameters) -> tuple[Point, np.ndarray | None]:
    """A rough fit from the table's starting values, and the curvature there.

    Parameters are released phase by phase, or a good start for selectivity would be bent to mend a
    bad one for the stock's scale. Bounded ones move on the logit scale, where a rate that starts
    a hundred times too small is a few steps away, and no early step lands on a bound.
    """
    start = finite_start(land, np.asarray(table.values, float)[table.free])
    if not np.isfinite(start.objective) or not len(start.x):
        return start, None
    phase = np.ones(len(start.x)) if table.phase is None else table.phase[table.free]
    logit = _Logit(land)
    u = logit.inverse(start.x)
    curvature, known = np.zeros((len(u), len(u))), np.zeros(len(u), bool)
    for last in np.unique(phase):
        moving = (phase <= last) & (land.lower < land.upper)
        edge = np.where(logit.bounded, _EDGE, np.inf)
        lower = np.where(moving, np.where(logit.bounded, -edge, land.lower), u)
        upper = np.where(moving, np.where(logit.bounded, edge, land.upper), u)
        part = _Stretched(logit, lower, upper, land.workers, land.watch)
        point = part.at(u)
        if not np.isfinite(point.objective):
            return start, None
        hessian = part.measure_hessian(point, known) + curvature * np.outer(known, known)
        curvature = positive_definite(hessian, part.reach(u))
        point, curvature = descend(
            part, point, curvature, tolerance=np.inf, gain=_ROUGH, max_steps=_STEPS, caution=1.0
        )
        u, known = point.x, moving
    x, slope = logit.forward(u)
    end = land.at(x)
    if not end.objective <= start.objective:
        return start, None
    return end, curvature / np.outer(slope, slope)


class _Logit:
    """A landscape's function, with each parameter that has two bounds on the logit scale."""

    def __init__(self, land: Landscape) -> None:
        self.land = land
        self.bounded = np.isfinite(land.upper - land.lower) & (land.lower < land.upper)
        self._lower = np.where(self.bounded, land.lower, 0)
        self._width = np.where(self.bounded, land.upper - land.lower, 1)

    def forward(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and their slopes."""
        share = 1 / (1 + np.exp(-np.where(self.bounded, u, 0)))
        x, slope = self._lower + self._width * share, self._width * share * (1 - share)
        return np.where(self.bounded, x, u), np.where(self.bounded, slope, 1)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        share = np.where(self.bounded, (x - self._lower) / self._width, 0.5)
        share = np.where(
            (share > 0) & (share < 1), share, np.clip(share, _OFF_BOUND, 1 - _OFF_BOUND)
        )
        return np.where(self.bounded, np.clip(np.log(share / (1 - share)), -_EDGE, _EDGE), x)

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        x, slope = self.forward(u)
        objective, gradient = self.land.function(x)
        return objective, gradient * slope


@dataclass(frozen=True)
class _Stretched(Landscape):
    function: _Logit

    def reach(self, x: np.ndarray) -> np.ndarray:
        natural, slope = self.function.forward(x)
        reach = self.function.land.reach(natural) / slope
        return np.where(self.function.bounded, np.minimum(reach, 1), reach)
