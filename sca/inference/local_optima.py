"""A cheap search for other optima near the one found.

It scans outward along a few straight lines. If the objective has one minimum it rises all
the way; where it dips, a new descent starts.
"""

from collections.abc import Iterable
from functools import partial
from itertools import compress

import numpy as np

from sca._runtime.threads import thread_map
from sca.inference.descent import (
    BoundedObjective,
    Descent,
    Point,
    cubic_minimum,
    descend,
)

_ALONE, _PROFILED = 3, 2  # parameters moved with the others held, and with them following
_PROBED = (
    30  # more parameters, moved alone and only if a probe finds the objective far from quadratic
)
_PROBE = 3.0  # standard errors
_DISTANCES = (2, 3, 4.5, 7, 11, 18, 30)  # in standard errors
_MAX_RISE = 20  # a rise in the objective past which a scan ends
_ROUNDS, _DESCENTS = 5, 6  # descents in each round

SAME_OBJECTIVE = 1e-3
"""Optima closer than this in the objective count as one."""


def descend_from(
    bounded: BoundedObjective,
    starts: Iterable[tuple[Point, np.ndarray | None]],
    known: Iterable[Descent] = (),
) -> list[Descent]:
    """The known optima and those below these starts (with their curvatures), the best first.

    A descent that did not converge is kept only if nothing is lower.
    """
    found = list(known)

    def converged(descent: Descent) -> bool:
        return bounded.converged(descent.point)

    for start, curvature in starts:
        if not np.isfinite(start.objective):
            continue
        optima = list(filter(converged, found))
        descent = descend(bounded, start, curvature, stop=partial(_near, found=optima))
        if _near(descent.point, optima):
            continue
        ranked = sorted(
            [*found, descent], key=lambda d: d.point.objective + SAME_OBJECTIVE * (not converged(d))
        )
        found = ranked[:1]
        for other in filter(converged, ranked[1:]):
            if other.point.objective - found[-1].point.objective > SAME_OBJECTIVE:
                found.append(other)
    return found


def search(
    bounded: BoundedObjective, found: list[Descent], hessian: np.ndarray | None = None
) -> list[Descent]:
    """These optima and those found from the best of them, the best first.

    Each curvature is measured where it is used, unless the `hessian` of the best is given. With one
    that BFGS left, or one from another valley, rounding errors could decide which optimum is found.
    """
    for _ in range(_ROUNDS):
        point = found[0].point
        best = Descent(point, bounded.curvature(point, hessian))
        hessian = None  # a further round starts from another optimum
        rays, more = _rays(bounded, best)
        rays += compress(
            more, thread_map(partial(_not_quadratic, bounded, best.point), more, bounded.workers)
        )
        scans = thread_map(partial(_line_scan, bounded, best.point), rays, bounded.workers)
        dips = sorted(filter(None, scans), key=lambda point: point.objective)[:_DESCENTS]
        found = descend_from(bounded, ((dip, None) for dip in dips), [best, *found[1:]])
        if found[0].point.objective > best.point.objective - SAME_OBJECTIVE:
            break
    return found


def off_plateau(
    bounded: BoundedObjective, found: list[Descent], start: np.ndarray
) -> list[Descent]:
    """With one more descent, in which what is not determined goes back to its start.

    A curve by age that has become a step has no slope that would lead it back.
    """
    best, curvature = found[0]
    errors = np.sqrt(abs(np.diag(np.linalg.inv(curvature))))
    if not (flat := errors > bounded.step_limit(best.x)).any():
        return found
    again = bounded.at(np.where(flat, start, best.x))
    if not np.isfinite(again.objective):
        return found
    return descend_from(bounded, [descend(bounded, again)], found)  # which is near at first


def _near(point: Point, found: list[Descent]) -> bool:
    """Whether a point is within half a standard error of a known optimum, and no lower."""
    return any(
        point.objective >= known.objective
        and (point.x - known.x) @ curvature @ (point.x - known.x) < 0.25
        for known, curvature in found
    )


def _rays(bounded: BoundedObjective, best: Descent) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Steps of one standard error, both ways, for the parameters that the fit is most tied to.

    Ridges come from sharp terms, such as a cap on F, and those make some parameter stiff. The
    second list is to be probed first.
    """
    x = best.point.x
    inside = np.flatnonzero(bounded.inside(x))
    block = best.curvature[np.ix_(inside, inside)]
    scale = np.outer(*2 * [np.sqrt(np.diag(block))])
    covariance = np.linalg.inv(block / scale + 1e-10 * np.eye(len(inside))) / scale

    def stiffest(spread: np.ndarray, ranks: slice) -> list[np.ndarray]:
        errors = np.sqrt(abs(np.diag(spread)))
        chosen = np.argsort(errors / bounded.step_limit(x)[inside])[ranks]
        rays = np.zeros((len(chosen), len(x)))
        rays[:, inside] = spread[chosen] / errors[chosen, None]
        return [*rays, *-rays]

    alone = np.diag(1 / np.diag(block))
    rays = stiffest(alone, slice(_ALONE)) + stiffest(covariance, slice(_PROFILED))
    return rays, stiffest(alone, slice(_ALONE, _ALONE + _PROBED))


def _not_quadratic(bounded: BoundedObjective, start: Point, ray: np.ndarray) -> bool:
    """Whether the ray is far from a parabola, whose slope at a point is twice that of its chord."""
    point = bounded.at(start.x + _PROBE * ray)
    rise, slope = point.objective - start.objective, point.gradient @ (point.x - start.x)
    return bool(np.isfinite(rise) and not 1.4 * rise <= slope <= 3 * rise)


def _line_scan(bounded: BoundedObjective, start: Point, ray: np.ndarray) -> Point | None:
    """A point on the ray that seems to lie in another valley."""
    last = start
    for distance in _DISTANCES:
        point = bounded.at(start.x + distance * ray)
        step = point.x - last.x
        if not np.isfinite(point.objective) or not step.any():
            break
        rise, slope = point.objective - last.objective, point.gradient @ step
        if slope < -SAME_OBJECTIVE or rise < -SAME_OBJECTIVE:
            return point
        share = cubic_minimum(rise, max(last.gradient @ step, 1e-12), slope)
        if share and last is not start:
            between = bounded.at(last.x + share * step)
            if between.objective < start.objective + _MAX_RISE:
                return between
        if point.objective > start.objective + _MAX_RISE:
            break
        last = point
    return None
