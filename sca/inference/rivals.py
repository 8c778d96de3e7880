"""A cheap search for other optima near the one found.

It walks outward along the directions in which a profile of one parameter would go. On a surface
with one minimum the objective rises all the way; where it dips, a new descent starts.
"""

import numpy as np

from sca.inference.descent import TOLERANCE, Descent, Landscape, Point, cubic_minimum, descend
from sca.runtime.threads import thread_map

_DIRECTIONS = 6
_DISTANCES = (2, 4, 8, 16, 32)  # in standard errors
_HOPELESS = 20  # a rise in the objective past which the walk ends
_ROUNDS = 5

SAME_OBJECTIVE = 1e-3
"""Optima closer than this in the objective count as one."""


def distinct(found: list[Descent]) -> list[Descent]:
    """One of each optimum, the best first."""
    kept: list[Descent] = []
    for descent in sorted(found, key=lambda d: d.point.objective):
        if not kept or descent.point.objective - kept[-1].point.objective > SAME_OBJECTIVE:
            kept.append(descent)
    return kept


def search(land: Landscape, found: list[Descent]) -> list[Descent]:
    """These optima and those found from the best of them, the best first."""
    found = distinct(found)
    for _ in range(_ROUNDS):
        best = found[0]
        walks = thread_map(
            lambda d, b=best: _walk(land, b.point, d), _rays(land, best), land.workers
        )  # type: ignore[misc]
        for dip in sorted(filter(None, walks), key=lambda point: point.objective)[:3]:
            rival = descend(land, dip, best.curvature, stop=lambda p: _near(p, found))
            settled = land.max_gradient(rival.point) < TOLERANCE
            better = rival.point.objective < best.point.objective - SAME_OBJECTIVE
            if (settled or better) and not _near(rival.point, found):
                found[:] = distinct([*found, rival])
        if found[0].point.objective > best.point.objective - SAME_OBJECTIVE:
            break
    return found


def _near(point: Point, found: list[Descent]) -> bool:
    """Whether a point is within half a standard error of a known optimum, and no lower."""
    return any(
        point.objective >= known.objective
        and (point.x - known.x) @ curvature @ (point.x - known.x) < 0.25
        for known, curvature in found
    )


def _rays(land: Landscape, best: Descent) -> list[np.ndarray]:
    """Steps of one standard error, both ways, for the parameters that the fit is most tied to."""
    x = best.point.x
    inside = np.flatnonzero((land.lower < x) & (x < land.upper))
    block = best.curvature[np.ix_(inside, inside)]
    scale = np.outer(*2 * [np.sqrt(np.diag(block))])
    covariance = np.linalg.inv(block / scale + 1e-10 * np.eye(len(inside))) / scale
    errors = np.sqrt(abs(np.diag(covariance)))
    rays = []
    for i in np.argsort(errors / land.reach(x)[inside])[:_DIRECTIONS]:
        ray = np.zeros_like(x)
        ray[inside] = covariance[i] / errors[i]
        rays += [ray, -ray]
    return rays


def _walk(land: Landscape, start: Point, ray: np.ndarray) -> Point | None:
    """A point on the ray that seems to lie in another valley."""
    last = start
    for distance in _DISTANCES:
        point = land.at(start.x + distance * ray)
        step = point.x - last.x
        if not np.isfinite(point.objective) or not step.any():
            break
        rise, slope = point.objective - last.objective, point.gradient @ step
        if slope < -SAME_OBJECTIVE or rise < -SAME_OBJECTIVE:
            return point
        share = cubic_minimum(rise, max(last.gradient @ step, 1e-12), slope)
        if share and last is not start:
            between = land.at(last.x + share * step)
            if between.objective < start.objective + _HOPELESS:
                return between
        if point.objective > start.objective + _HOPELESS:
            break
        last = point
    return None
